"""Catalogs, archives and columns."""

import gc
import io
import pathlib
import threading

import numpy as np
import pandas as pd
import pytest

import hybmap


@pytest.fixture
def store():
    return hybmap.open_catalog("store", create=True)


def contents(catalog):
    return {name: list(index) for name, index in catalog.items()}


def test_a_mapping(store):
    hybmap.write_search("words", {"a": "banana"})
    with store.transaction() as changes:
        changes.add("a", hybmap.build(positions=[1, 2]), tags={"unit": "row"})
        changes.add("ab", ~hybmap.build(positions=[2]))
        changes.add("old", hybmap.open_search("words"))
        changes.rename("old", "w\xf6rds")
        assert len(store) == 0
        with pytest.raises(hybmap.ExistsError, match="taken"):
            changes.add("a", hybmap.build(positions=[]))
        with pytest.raises(KeyError):
            changes.remove("old")
    store.export("archive")
    hybmap.pack("archive", "packed")
    image = pathlib.Path("archive").read_bytes()
    for catalog in [
        store,
        *map(hybmap.open_catalog, ["archive", "packed", image, io.BytesIO(image)]),
    ]:
        catalog.verify()
        assert (list(catalog), catalog.names("a")) == (["a", "ab", "w\xf6rds"], ["a", "ab"])
        assert (list(catalog["ab"]), catalog["w\xf6rds"].count("an")) == ([0, 1], 2)
        assert (catalog.tags("a"), list(catalog.query("a and not ab"))) == ({"unit": "row"}, [2])
        for absent in ["w", "", "a\0", "\udcff", "a" * 600, 5]:
            assert absent not in catalog and catalog.get(absent) is None
        with pytest.raises(KeyError):
            catalog.tags("w")
    with pytest.raises(hybmap.KindError):
        hybmap.open_catalog("archive").transaction()
    with pytest.raises(FileNotFoundError, match="Errno 2"):
        hybmap.open_catalog("absent")


def test_queries_outlive_changes_and_the_catalog(store):
    with store.transaction() as changes:
        for name, positions in {"a/1": [1, 2], "a/2": [3], "b/1": [2]}.items():
            changes.add(name, hybmap.build(positions=positions))
    result, parts = store.query("a/* xor b/1"), store.query_groups("a/ and not b/")
    for error, text in [(ValueError, "a/1 and"), (KeyError, "c"), (ValueError, "a/")]:
        with pytest.raises(error):
            store.query(text)
    with store.transaction() as changes:
        changes.remove("a/1")
    store.close()
    assert (list(result), contents(parts)) == ([1, 3], {"1": [1], "2": [3]})
    with pytest.raises(ValueError, match="closed"):
        store["a/2"]


@pytest.mark.parametrize(
    "keys, names",
    [
        (["x", None, "x", "y/z"], ["x", "", "x", "y/z"]),
        ([1, True, 1.0, 1.5], ["1", "True", "1", "1.5"]),
        (np.array([3, -1, 3], ">i2"), ["3", "-1", "3"]),
        (np.array([b"a", b"", b"a"]), ["a", "", "a"]),
        (np.array([2, np.nan, np.nan]), ["2", "", ""]),
        (pd.Series(["b", np.nan, "a"], index=[9, 8, 7]), ["b", "", "a"]),
        (pd.Series(["b", None, "b"], dtype=pd.CategoricalDtype(["a", "b"])), ["b", "", "b"]),
        (pd.Series([2**60 + 1, pd.NA], dtype="Int64"), [str(2**60 + 1), ""]),
        (pd.Series([True, False]), ["True", "False"]),
        (pd.Series([0.1], dtype="float32"), ["0.1"]),
        (pd.Series(pd.to_datetime(["2020-01-01", None])), ["2020-01-01 00:00:00", ""]),
        (
            np.ma.array(np.array(["2020", "2021"], "M8[ns]"), mask=[0, 1]),
            ["2020-01-01 00:00:00", ""],
        ),
        ([], []),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_column(store, keys, names):
    with store.transaction() as changes:
        changes.add_column("c", keys)
    assert contents(store) == {
        f"c/{key}": [i for i, name in enumerate(names) if name == key] for key in names
    }
    assert all(index.length == len(names) for index in store.values())


def test_what_is_no_column(store):
    with store.transaction() as changes:
        for keys in [pd.DataFrame({"a": [1]}), {"a": 1}, {"a"}, "abc", np.ones((2, 2))]:
            with pytest.raises(ValueError, match="one dimension"):
                changes.add_column("c", keys)
        changes.add_column("thread", (threading.current_thread().name for _ in "a"))
    assert list(store) == ["thread/MainThread"]


def test_a_failed_call_does_not_keep_a_dropped_transaction(store):
    gc.disable()
    try:
        store.transaction().remove("absent")
    except KeyError:
        pass
    store.transaction(timeout=100).abort()
    gc.enable()


def test_a_column_is_replaced_whole_or_not_at_all(store, random):
    keys = random.integers(300, size=20000)
    with store.transaction() as changes:
        changes.add_column("c", ["old"])
    for bad in [dict(keys=keys), dict(keys=["a", "b" * 600], replace=True)]:
        changes = store.transaction()
        with pytest.raises(ValueError):
            changes.add_column("c", **bad)
        with pytest.raises(ValueError, match="ended"):
            changes.commit()
        assert list(store) == ["c/old"]
    with store.transaction() as changes:
        changes.add_column("c", keys, replace=True)
    assert contents(store) == {
        f"c/{key}": np.flatnonzero(keys == key).tolist() for key in range(300)
    }


def test_a_block_whose_transaction_has_failed_does_not_seem_to_commit(store):
    with pytest.raises(ValueError, match="aborted"), store.transaction() as changes:
        changes.add("a", hybmap.build(positions=[1]))
        with pytest.raises(ValueError):
            changes.add_column("c", ["b" * 600])
    assert len(store) == 0


def test_an_exception_aborts(store):
    with pytest.raises(ZeroDivisionError), store.transaction() as changes:
        changes.add("a", hybmap.build(positions=[1]))
        1 / 0
    store.transaction(timeout=0).abort()
    assert len(store) == 0


def test_waiting_and_dropping_in_another_thread(store):
    held = [store.transaction()]
    held[0].add("a", hybmap.build(positions=[1]))
    with pytest.raises(TimeoutError):
        store.transaction(timeout=0.02)
    with pytest.raises(RuntimeError, match="for ever"):
        store.transaction()
    threading.Thread(target=held.clear).start()
    changes = store.transaction(timeout=100)
    changes.add("b", hybmap.build(positions=[1]))
    committing = threading.Thread(target=changes.commit)
    committing.start()
    committing.join()
    assert list(store) == ["b"]


def test_strings_are_told_apart_by_all_their_bytes(store):
    with pytest.raises(ValueError, match="null"), store.transaction() as changes:
        changes.add_column("k", pd.Series(["A", "A\0B"], dtype="string[python]"))


@pytest.mark.skipif(np.__version__ < "2", reason="needs numpy 2")
def test_a_missing_string_of_numpy(store):
    with store.transaction() as changes:
        changes.add_column("k", np.array(["a", np.nan], np.dtypes.StringDType(na_object=np.nan)))
    assert contents(store) == {"k/": [1], "k/a": [0]}


def test_replacing_a_column_keeps_one_within_its_names(store):
    with store.transaction() as changes:
        changes.add_column("price", [1, 2])
        changes.add_column("price/unit", ["kg", "g"])
        changes.add_column("price", [3, 3], replace=True)
    with store.transaction() as changes:
        changes.add_column("price", [4, 4], replace=True)
    assert contents(store) == {"price/4": [0, 1], "price/unit/g": [1], "price/unit/kg": [0]}


def test_a_copy_keeps_a_length_unknown(store):
    with store.transaction() as changes:
        changes.add("a", hybmap.build(positions=[3]), tags={"hybmap.length": "unknown"})
    with store.transaction() as changes:
        changes.add("copy", store["a"])
        changes.add("result", store.query("a"))
    for name in ["copy", "result"]:
        with pytest.raises(ValueError, match="needs the length"):
            store.query(f"not {name}")
        assert list(hybmap.build(ranges=[(0, 6)]) ^ ~store[name]) == [3]
