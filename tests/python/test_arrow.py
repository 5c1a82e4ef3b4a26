"""Tables from real producers of Arrow, and masks for them. ./dev arrow installs those."""

import datetime as dt

import numpy as np
import pytest

import hybmap

pa, pl, duckdb = (pytest.importorskip(name) for name in ["pyarrow", "polars", "duckdb"])


def table_of(data, **options):
    with hybmap.write_archive("table") as changes:
        changes.add_table(data, **options)
    return hybmap.open_catalog("table")


def test_a_relation_of_duckdb_runs_once():
    connection = duckdb.connect()
    connection.execute("create sequence runs")
    relation = connection.sql("select nextval('runs') as n, i % 2 as odd from range(3000) t(i)")
    store = table_of(relation, columns=["odd"], ordered=["n"])
    assert store.query("n between 1 and 3000").count_by("odd") == {"0": 1500, "1": 1500}
    with pytest.raises(TypeError, match="is not a table"):
        table_of(connection.execute("select 1 as n"), columns=["n"])


def test_a_stream_that_fails_is_no_damage():
    late = (
        "select case when i < 2000000 then 1 else error('ran dry') end n from range(2000001) t(i)"
    )
    with pytest.raises((OSError, duckdb.Error), match="ran dry") as raised:
        table_of(duckdb.sql(late), columns=["n"])
    assert "data.mdb" not in str(raised.value)


def test_a_result_is_a_mask():
    frame = pl.DataFrame({"town": ["Oslo", "Bern", "Oslo"]})
    rows = table_of(frame, columns=["town"]).query("town/Oslo")
    for bits in [rows, rows.compute(), ~~rows]:
        assert pl.Series(bits).to_list() == pa.array(bits).to_pylist() == [True, False, True]
    assert frame.filter(pl.Series(rows)).height == 2


def test_a_slice_of_fixed_lists_is_right_or_refused():
    """polars 1.40 applies its offset twice."""
    frame = pl.DataFrame({"v": pl.Series([[i, i] for i in range(9)], dtype=pl.Array(pl.Int64, 2))})
    try:
        store = table_of(frame.slice(6), columns=["v"])
    except ValueError as error:
        assert "shorter than its parent" in str(error)
    else:
        assert {name: list(store[name]) for name in store} == {"v/6": [0], "v/7": [1], "v/8": [2]}


class Wrapped(pa.ExtensionType):
    def __init__(self, storage):
        super().__init__(storage, "test.wrapped")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls(storage)


def wrapped(storage):
    return pa.ExtensionArray.from_storage(Wrapped(storage.type), storage)


@pytest.mark.parametrize(
    "make",
    [
        lambda: wrapped(pa.array([[1], [2]])),
        lambda: wrapped(pa.array(["x"]).dictionary_encode()),
        lambda: wrapped(pa.array([{"c": 1}])),
        lambda: pa.ListArray.from_arrays([0, 1], wrapped(pa.array([1]))),
        lambda: pa.FixedShapeTensorArray.from_numpy_ndarray(np.zeros((2, 2))),
        lambda: pa.array([{"c": 1}]),
    ],
)
def test_extension_types_and_structs_are_refused(make):
    for data in [{"c": make()}, pa.table({"c": make()})]:
        with pytest.raises(TypeError, match="(extension|struct) is not supported"):
            table_of(data, columns=["c"])
    with pytest.raises(TypeError, match="is not supported"), hybmap.write_archive("x") as changes:
        changes.add_column("c", make())


@pytest.mark.parametrize("zone, name", [("+0100", "01:00:00+01:00"), ("utc", "00:00:00+00:00")])
def test_spellings_of_a_zone(zone, name):
    moments = pa.array([int(dt.datetime(2026, 1, 10, tzinfo=dt.timezone.utc).timestamp())])
    store = table_of({"at": moments.cast(pa.timestamp("s", zone))}, columns=["at"])
    assert list(store) == [f"at/2026-01-10 {name}"]
