"""Tables, against plain Python on the same values, and against DuckDB where that is installed."""

import collections
import datetime as dt
import itertools
import operator
import random
import threading
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import hybmap

SIGNS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}
START = dt.datetime(1969, 12, 20)


@pytest.fixture
def store():
    return hybmap.open_catalog("store", create=True)


def add(store, data, **options):
    with store.transaction() as changes:
        changes.add_table(data, **options)


def names_of(values):
    with hybmap.write_archive("names") as changes:
        changes.add_column("c", values)
    found = hybmap.open_catalog("names")
    return {name[2:]: found[name].positions().tolist() for name in found}


def some_rows(draw, count, part):
    """Each part has new values, and numbers that are wider or finer than the last one's."""

    def column(make):
        return [None if draw.random() < 0.1 * (part % 2) else make(i) for i in range(count)]

    return {
        "town": column(lambda i: f"t{int(draw.paretovariate(1)) % 12 + part}"),
        "tags": column(lambda i: draw.choices("abcde"[: 3 + part], k=draw.randrange(3))),
        "whole": column(lambda i: draw.randrange(-(9 ** (1 + 6 * part)), 9 ** (1 + 6 * part))),
        "price": column(lambda i: round(draw.gauss(0, 50), 2 + 5 * part)),
        "exact": column(lambda i: Decimal(draw.randrange(-999, 999)).scaleb(-7 * part)),
        "time": column(
            lambda i: START + dt.timedelta(days=9 * part + i // 999, seconds=i / 8 * part)
        ),
    }


def some_filter(draw, rows, depth=3):
    """Its text, the same in SQL, and its rows."""
    way = draw.randrange(7 if depth else 4)
    if way >= 4:
        (a, x, p), (b, y, q) = (some_filter(draw, rows, depth - 1) for _ in range(2))
        word, mask = [("and", p & q), ("or", p | q), ("and not", p & ~q)][way - 4]
        return f"({a}) {word} ({b})", f"({x}) {word} ({y})", mask
    name = draw.choice(["town", "tags"] if way == 0 else ["whole", "price", "exact", "time"])
    present = np.array([value is not None for value in rows[name]])
    low, high = sorted(draw.choices([value for value in rows[name][::7] if value], k=2))
    if name == "tags":
        text, sql = f"tags/{low[0]}", f"list_contains(tags, '{low[0]}')"
        mask = [low[0] in (value or []) for value in rows[name]]
    elif name == "town":
        text, sql, mask = f"town/{low}", f"town = '{low}'", [value == low for value in rows[name]]
    else:
        values = np.array([low if value is None else value for value in rows[name]], object)
        sign = draw.choice([*SIGNS, "between"])
        if sign == "between":
            text = f'{name} between "{low}" and "{high}"'
            mask = (values >= low) & (values <= high)
        else:
            text, mask = f'{name} {sign} "{low}"', SIGNS[sign](values, low)
        sql = text.replace('"', "'")
    return text, f"coalesce({sql}, false)", present & np.array(mask, bool)


def stores_after_each_append(store, convert):
    draw, rows = random.Random(28), collections.defaultdict(list)
    for part, count in enumerate([9000, 700, 8000]):
        more = some_rows(draw, count, part)
        add(store, convert(more), columns=["town", "tags"], ordered=list(more)[2:], append=True)
        for name in more:
            rows[name] += more[name]
        store.export("archive")
        hybmap.pack("archive", "pack")
        store.verify()
        yield draw, rows, [store, hybmap.open_catalog("archive"), hybmap.open_catalog("pack")]


def as_arrays(rows):
    times = np.array(rows["time"], "M8[us]")
    whole = pd.array(rows["whole"], "Int64")
    return {**rows, "price": np.array(rows["price"], float), "time": times, "whole": whole}


@pytest.mark.parametrize("convert", [dict, as_arrays])
def test_random_filters(store, convert):
    for draw, rows, stores in stores_after_each_append(store, convert):
        for _ in range(12):
            text, _, mask = some_filter(draw, rows)
            chosen = np.flatnonzero(mask).tolist()
            towns = collections.Counter(rows["town"][i] or "" for i in chosen)
            tags = collections.Counter(tag for i in chosen for tag in set(rows["tags"][i] or []))
            for each in stores:
                found = each.query(text)
                assert (found.positions().tolist(), found.count()) == (chosen, len(chosen)), text
                assert (found.count_by("town"), found.count_by("tags")) == (towns, tags), text
                assert each.query(f"not ({text})").count() == len(mask) - len(chosen)


def test_random_filters_equal_duckdbs(store):
    duckdb, pa = pytest.importorskip("duckdb"), pytest.importorskip("pyarrow")
    for draw, rows, stores in stores_after_each_append(store, pa.table):
        duck = duckdb.connect()
        duck.register("t", pa.table({**rows, "row": range(len(rows["town"]))}))
        for _ in range(100):
            text, sql, _ = some_filter(draw, rows)
            chosen = [
                row for row, in duck.sql(f"select row from t where {sql} order by 1").fetchall()
            ]
            towns = duck.sql(f"select coalesce(town, ''), count(*) from t where {sql} group by 1")
            towns = dict(towns.fetchall())
            for each in stores:
                assert each.query(text).positions().tolist() == chosen, text
                assert each.query(text).count_by("town") == towns, text


@pytest.mark.parametrize(
    "values, answers",
    [
        (np.float32([0.1, 16777217, np.nan]), {"= 0.1": [0], "= 16777216": [1], "< inf": [0, 1]}),
        (np.array([0.1 + 0.2, 0.3, -0.0, -np.inf]), {"> 0.3": [0], "= 0": [2], "< -1e308": [3]}),
        (np.uint64([2**64 - 1, 2**64 - 2, 0]), {f"= {2**64 - 1}": [0], "> -0.5": [0, 1, 2]}),
        (
            np.int64([-(2**63), 2**63 - 1]),
            {f"<= {-2**63}": [0], f"> {2**63 - 1}": [], "< 1e30": [0, 1]},
        ),
        ([10**37 + 1, Decimal("1e-30"), 10**37], {"> 1e37": [0], "between 0 and 1e-30": [1]}),
        ([2.0**60, None, 0.1], {f"= {2**60}": [0], "= 0.10000000000000001": [2], "> 0": [0, 2]}),
        ([np.float32(0.1), np.nan], {"= 0.100000001": [0]}),
        ([2**60 + 1, 0.5], {f"= {2**60 + 1}": [0], f"= {2**60}": []}),
        ([None, None], {"< 5": [], "> 2026-01-01": []}),
        (np.array(["1600-02-29", "NaT", "2026-01-10"], "M8[D]"), {"< 2026-01-10T00:00:01": [0, 2]}),
        (np.array([-1, 0], "M8[ns]"), {"= 1969-12-31T23:59:59.999999999": [0]}),
        ([dt.time(8, 30), dt.time(17)], {"< 09:00": [0]}),
        (
            pd.Series(pd.to_datetime(["2026-01-10 00:30"]).tz_localize("Europe/Oslo")),
            {"< 2026-01-10T00:00Z": [0], "= 2026-01-10T00:30+01:00": [0]},
        ),
    ],
)
def test_comparisons_are_exact(store, values, answers):
    add(store, {"x": values}, ordered=["x"])
    assert {text: store.query(f"x {text}").positions().tolist() for text in answers} == answers


def test_zones_are_never_guessed_in_silence(store):
    times = pd.Series(pd.to_datetime(["2026-01-10 00:30"]))
    add(
        store,
        {"oslo": times.dt.tz_localize("Europe/Oslo"), "plain": times},
        ordered=["oslo", "plain"],
    )
    with pytest.raises(ValueError, match="needs a zone"):
        store.query("oslo < 2026-01-10")
    assert store.query("oslo < 2026-01-10T00:00Z").count() == 1
    for text in ["plain < 2026-01-10T00:00Z", "plain < 5"]:
        with pytest.raises(ValueError, match="holds dates or times with no zone"):
            store.query(text)


def holders(values):
    yield from [values, iter(values), np.array(values, object), pd.Series(values, dtype=object)]
    yield from [pd.Series(values), pd.Series(values, dtype="category")]
    yield from [pd.Series(values).convert_dtypes(), [[value] for value in values]]


def arrow_holders(values):
    pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    array = pa.array(values)
    yield from [
        array,
        list(array),
        array.dictionary_encode(),
        pa.chunked_array([array[:1], array[1:]]),
    ]
    yield from [pa.table({"other": array}), pl.Series(array), pl.DataFrame({"other": array})]
    yield from [
        pa.array([[value] for value in values]),
        pd.Series(pd.arrays.ArrowExtensionArray(array)),
    ]


@pytest.mark.parametrize(
    "value, name",
    [
        ("None", "None"),
        (True, "True"),
        (-7, "-7"),
        (25.0, "25"),
        (1e-5, "1e-05"),
        (np.float32(0.1), "0.1"),
        (Decimal("1.50"), "1.50"),
        (dt.date(2026, 1, 10), "2026-01-10"),
        (dt.datetime(2026, 1, 10, 8, 30, 0, 500), "2026-01-10 08:30:00.000500"),
        (dt.datetime(2026, 1, 10, tzinfo=dt.timezone.utc), "2026-01-10 00:00:00+00:00"),
        (dt.timedelta(days=2, seconds=1), "2 days, 0:00:01"),
        (pd.Timedelta(90, "s"), "0:01:30"),
        (pd.Timestamp("2026-01-10"), "2026-01-10 00:00:00"),
    ],
)
@pytest.mark.parametrize("hold", [holders, arrow_holders])
def test_a_value_has_one_name_whatever_holds_it(value, name, hold):
    for held in hold([value, None, value]):
        dtype = getattr(held, "dtype", None)
        if name == "0.1" and "64" in str(getattr(dtype, "categories", dtype)):
            continue  # pandas has made it another number
        assert names_of(held) == {name: [0, 2], "": [1]}, held


def test_other_spellings_of_a_value_have_its_name():
    assert names_of([b"a", bytearray(b"a"), memoryview(b"a")]) == {"a": [0, 1, 2]}
    time = "2026-01-10T01:02:03.000000001"
    for value, name in [(pd.Timestamp(time), time), (pd.Timedelta(5, "ns"), "5 nanoseconds")]:
        assert names_of([value]) == names_of(pd.Series([value])) == {name: [0]}


def test_floats_are_named_as_python_prints_them():
    draw = np.random.default_rng(5)
    for kind, bits in [(np.float64, np.uint64), (np.float32, np.uint32)]:
        values = draw.integers(0, np.iinfo(bits).max, 400, bits).view(kind)
        values = np.concatenate([values, (2.0 ** -np.arange(140)).astype(kind)])
        assert names_of(values) == names_of(list(values))


def test_what_has_no_meaning_is_refused(store):
    for data, options, error, words in [
        ({"x": [{"a": 1}]}, {"columns": ["x"]}, TypeError, "dict"),
        ({"x": [[1], 2]}, {"columns": ["x"]}, TypeError, "mixed"),
        ({"x": np.array([True])}, {"ordered": ["x"]}, hybmap.KindError, "boolean"),
        ({"x": [dt.timedelta(hours=11)]}, {"ordered": ["x"]}, TypeError, "duration"),
        ({"x": [1, "tall"]}, {"ordered": ["x"]}, ValueError, 'column x, row 1: "tall"'),
        ({"x": [1], "y": [1, 2]}, {"columns": ["x", "y"]}, ValueError, "x has 1 rows, and y has 2"),
        ({"x": [1], "x/y": [1]}, {"columns": ["x", "x/y"]}, ValueError, "names could collide"),
        ({"x": [1]}, {"columns": ["y"]}, KeyError, "y"),
        ({"x": [1]}, {}, ValueError, "what to index"),
        (pd.Series([1]), {"columns": [0]}, TypeError, "a single column"),
        ([{"x": 1}], {"columns": ["x"]}, TypeError, "list is not a table"),
        ("books.csv", {"columns": ["x"]}, TypeError, "str is not a table"),
    ]:
        with pytest.raises(error, match=words):
            add(store, data, **options)
    assert not store


def test_an_append_must_match(store):
    rows = {"k": ["a"], "l": [[]], "n": [1], "day": ["2026-01-10"]}
    add(store, rows, columns=["k", "l"], ordered=["n"])
    for data, columns, ordered, words in [
        (rows, "k", "n", "list column l must be given"),
        (rows, "kln", "n", "no category or list column n"),
        (rows, "l", "n", "category column k must be given"),
        ({**rows, "l": ["x"]}, "kl", "n", "a category to the column l, which is a list"),
        ({**rows, "n": rows["day"]}, "kl", "n", "to the column n, which holds numbers"),
    ]:
        with pytest.raises(ValueError, match=words):
            add(store, data, columns=list(columns), ordered=list(ordered), append=True)
    add(store, dict.fromkeys("kln", [None]), columns=["k", "l"], ordered=["n"], append=True)
    missing = pd.DataFrame(dict.fromkeys("kln", [np.nan]))
    add(store, missing, columns=["k", "l"], ordered=["n"], append=True)
    assert store.columns() == [("k", "category", 3), ("l", "list", 3), ("n", "ordered", 3)]
    assert (store.count_by("k"), store.count_by("l")) == ({"": 2, "a": 1}, {})


@pytest.mark.parametrize("value, text", [(dt.date(2026, 1, 1), "2026-01-01"), (2.0**60, 2**60)])
def test_a_column_of_nan_has_no_type(store, value, text):
    for part in [pd.Series([np.nan]), [value], pd.Series([np.nan])]:
        add(store, {"x": part}, ordered=["x"], append=True)
    assert store.query(f"x = {text}").positions().tolist() == [1]


def test_indexes_that_are_appended_to_become_columns(store):
    with store.transaction() as changes:
        for name, row in [("j/x", 0), ("j/y", 1), ("k/a", 0), ("k/b", 1)]:
            changes.add(name, hybmap.build(positions=[row], length=2), tags={"from": "1.1"})
    assert store.query("not k/z", missing_ok=True).count_by("j") == {"x": 1, "y": 1}
    add(store, {"j": ["x"], "k": ["c"]}, columns=["j", "k"], append=True)
    assert store.query("not k/a").count_by("j") == {"x": 1, "y": 1}
    assert store.tags("k/a") == {"from": "1.1"} and len(store.columns()) == 2


def test_an_absent_value_beside_indexes_of_other_lengths(store):
    add(store, {"town": ["Oslo"] * 10}, columns=["town"])
    with pytest.raises(TypeError, match="an index or a query, not str"):
        store.count_by("town", "town/Oslo")
    absent = store.query("not town/Rome", missing_ok=True)
    operations = [operator.and_, operator.or_, operator.xor, operator.sub]
    for lengths in itertools.product([0, 5, 10, 30], repeat=2):
        sets = [set(range(10)), set(range(lengths[0])), set(range(0, lengths[1], 2))]
        a, b = (hybmap.build(positions=each, length=n) for each, n in zip(sets[1:], lengths))
        for first, second in itertools.product(operations, repeat=2):
            wanted = first(sets[0], second(*sets[1:]))
            assert first(absent, second(a, b)).count() == len(wanted), (lengths, first, second)


@pytest.mark.parametrize("unit, time", [("D", 2**32), ("D", -(2**31) - 1), ("W", 2**60)])
def test_a_date_that_does_not_fit_is_refused(store, unit, time):
    for kind in ["columns", "ordered"]:
        with pytest.raises(ValueError, match="out of range"):
            add(store, {"day": np.array([time], f"M8[{unit}]")}, **{kind: ["day"]})


def test_a_snapshot_keeps_its_moment(store):
    add(store, {"k": ["a", "b"], "n": [1, 2]}, columns=["k"], ordered=["n"])
    early = store.query("n > 1")
    with store.snapshot() as moment:
        add(store, {"k": ["c"], "n": [3]}, columns=["k"], ordered=["n"], append=True)
        rows, found = moment.query("n > 1"), []
        threads = [
            threading.Thread(target=lambda: found.append(rows.count_by("k"))) for _ in range(8)
        ]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
        assert found == [{"b": 1}] * 8 and "k/c" not in moment
        assert moment.count_by("k", ~rows) == {"a": 1}
    assert store.query("n > 1").count_by("k") == {"b": 1, "c": 1}
    assert rows.positions().tolist() == [1]
    for stale in [early, rows]:
        with pytest.raises(hybmap.ChangedError):
            stale.count_by("k")
    with pytest.raises(ValueError, match="closed"):
        moment.names()


def test_a_missing_value_may_be_taken_as_empty(store):
    add(store, {"k": ["a", "b", "a"]}, columns=["k"])
    for text, rows in {
        "k/z": [],
        "not k/z*": [0, 1, 2],
        "k/a xor k/b and not k/z": [0, 1, 2],
    }.items():
        found = store.query(text, missing_ok=True)
        assert (list(found), found.count(), found.length) == (rows, len(rows), 3)
    for text, missing_ok in [("k/z", False), ("j/a", True)]:
        with pytest.raises(KeyError):
            store.query(text, missing_ok=missing_ok)
    with pytest.raises(ValueError, match=r"k is not ordered.*ordered=\["):
        store.query("k > 5")


def test_an_ordered_column_alone_asks_for_a_comparison(tmp_path):
    store = hybmap.open_catalog(tmp_path / "store", create=True)
    with store.transaction() as changes:
        changes.add_table({"day": [1, 2]}, ordered=["day"])
    with pytest.raises(hybmap.Error, match="day is an ordered column: compare it"):
        store.query("day")


def test_a_result_is_an_arrow_mask(store):
    add(store, {"n": np.arange(100)}, ordered=["n"])
    rows = store.query("n between 60 and 69")
    with store.transaction() as changes:
        changes.add_column(
            "mask", type("Mask", (), {"__arrow_c_array__": lambda _: rows.__arrow_c_array__()})()
        )
    assert store["mask/True"] == rows and store["mask/False"].ones == 90


def test_a_column_of_missing_values_may_turn_out_to_be_a_list():
    for number, later in enumerate([[("a", "b"), ("b",)], [[], []]]):
        store = hybmap.open_catalog(f"store{number}", create=True)
        for values in [[None, None], later, [["b"]]]:
            with store.transaction() as changes:
                changes.add_table({"v": values}, columns=["v"], append=True)
        assert store.query("v/b").positions().tolist() == ([2, 3, 4] if later[0] else [4])
        assert store.query("v/*").count() == (3 if later[0] else 1)
