"""Builds on two worker processes on loopback, against the same builds here."""

import os
import signal

import dask
import dask.dataframe
import pandas as pd
import pytest
from distributed import Client

import hybmap
import hybmap.dask


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as c:
        yield c


def fatal_once(marker):
    """The first worker to use the text that this makes is killed, in the middle of its build."""

    class Fatal:
        def __init__(self, items):
            self.items = items

        def __iter__(self):
            yield from self.items[:5]
            if marker and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            yield from self.items[5:]

    return Fatal


@pytest.mark.parametrize("kill", [False, True])
def test_a_search_index(random, tmp_path, kill):
    marker = tmp_path / "killed"
    documents = [(f"d{i}", "".join(random.choice(list("acgt"), 2000))) for i in range(60)]
    parts = [
        dask.delayed(fatal_once(kill and i == 30 and marker))(
            dask.delayed(documents[i : i + 10], traverse=False)
        )
        for i in range(0, 60, 10)
    ]
    paths = hybmap.dask.write_search("parts", parts)
    assert marker.exists() == kill and sorted(map(str, (tmp_path / "parts").iterdir())) == paths
    with pytest.raises(FileExistsError, match="part-00005"):
        hybmap.dask.write_search("parts", parts[:5])
    hybmap.write_search("local", documents)
    hybmap.join_search("joined", map(hybmap.open_search, paths))
    local, patterns = hybmap.open_search("local"), ["acg", "ttttt", "x"]
    expected = [(f"d{number}", offset) for number, offset in local.find("gattac").tolist()]
    for indexes in [paths, [hybmap.open_search("joined")]]:
        assert hybmap.dask.count(indexes, patterns).tolist() == local.count(patterns).tolist()
        assert hybmap.dask.find(indexes, "gattac") == expected
        assert len(set(hybmap.dask.find(indexes, "gattac", limit=3)) & set(expected)) == 3


@pytest.mark.parametrize("kill", [False, True])
def test_a_table(random, tmp_path, kill):
    marker, stores = tmp_path / "killed", [hybmap.open_catalog(n, create=True) for n in "ab"]
    table = pd.DataFrame(
        {
            "town": random.choice(["Oslo", "Bern", None], 9000),
            "age": sorted(random.integers(90, size=9000)),
        }
    )
    fatal = fatal_once(kill and marker)
    parts = dask.dataframe.from_pandas(table, npartitions=7).to_delayed()
    parts[4] = dask.delayed(lambda frame: (list(fatal([])), frame)[1])(parts[4])
    with stores[0].transaction() as spread, stores[1].transaction() as local:
        hybmap.dask.add_columns(spread, parts, table.columns)
        for column in table:
            local.add_column(column, table[column])
    assert marker.exists() == kill and len(stores[1]) == 93
    assert dict(stores[0]) == dict(stores[1])
    assert {index.length for index in stores[0].values()} == {9000}


def test_arguments_are_as_in_the_local_calls():
    store = hybmap.open_catalog("a", create=True)
    with dask.config.set(scheduler="synchronous"), store.transaction() as changes:
        hybmap.dask.add_columns(changes, [dask.delayed({"n": [1, 2]})], ordered=["n"])
    assert store.columns() == [("n", "ordered", 2)]
    with pytest.raises(TypeError, match="indexes must be a list"):
        hybmap.dask.count("one.hyb", ["x"])
