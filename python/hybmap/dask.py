"""Building and searching on Dask's workers.

Each function runs on the current scheduler. All tasks are idempotent, so Dask may retry them.
Partitions are a Dask collection, or a list of delayed objects.
"""

import glob
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import dask as _dask
import numpy as np
from numpy.typing import NDArray

from . import SearchIndex, Transaction, _core, _search, open_search
from ._arrays import Text, encoded
from ._columns import ArrowArray, arrays_of
from ._sources import Path, Source, file_name
from ._transactions import Reading, chosen_columns

__all__ = ["add_columns", "count", "find", "write_search"]

_delayed: Any = getattr(_dask, "delayed")
_compute: Any = getattr(_dask, "compute")


def _partitions(collection: Any) -> list[Any]:
    return list(collection.to_delayed() if hasattr(collection, "to_delayed") else collection)


def _write_part(path: str, documents: Any, options: dict[str, Any]) -> str:
    _search.write_search(path, documents, **options)
    return path


def write_search(directory: Path, partitions: Any, **options: Any) -> list[str]:
    """Writes a search index for each partition of (name, text) pairs, and returns their paths.

    Every worker must be able to write to the directory. The options are those of
    hybmap.write_search, but each task uses one thread by default. Search the files with count and
    find, or combine them with hybmap.join_search.
    """
    folder = os.path.abspath(os.fsdecode(file_name(directory)))
    os.makedirs(folder, exist_ok=True)
    parts = {
        os.path.join(folder, f"part-{i:05}.hyb"): part
        for i, part in enumerate(_partitions(partitions))
    }
    for stale in sorted(glob.glob(os.path.join(glob.escape(folder), "part-*.hyb"))):
        if stale not in parts:
            raise FileExistsError(f"{stale}: belongs to another build; remove it first")
    tasks = [_delayed(_write_part)(*each, {"threads": 1, **options}) for each in parts.items()]
    return list(_compute(*tasks))


def _read_partition(frame: Any, chosen: list[tuple[Any, int]]) -> list[Reading]:
    """Arrow's capsules cannot leave a worker, so such a column is sent as it is."""
    readings: list[Reading] = []
    for name, kind in chosen:
        arrays = list(arrays_of(frame[name], kind == _core.HYB_COLUMN_ORDERED))
        portable = arrays if isinstance(arrays[0], ArrowArray) else [frame[name]]
        readings += [(array, ((str(name), kind),), False) for array in portable]
    return readings


def _received(parts: Iterable[list[Reading]]) -> Iterator[Reading]:
    for sent, columns, _ in itertools.chain.from_iterable(parts):
        for array in (
            [sent]
            if isinstance(sent, ArrowArray)
            else arrays_of(sent, columns[0][1] == _core.HYB_COLUMN_ORDERED)
        ):
            yield array, columns, False


def add_columns(
    transaction: Transaction,
    partitions: Any,
    columns: Sequence[Any] = (),
    *,
    ordered: Sequence[Any] = (),
    replace: bool = False,
    append: bool = False,
) -> None:
    """Like Transaction.add_table, for partitions, whose rows are numbered consecutively.

    The workers encode the chosen columns as arrays of numbers, which must all fit in the memory of
    this machine.
    """
    chosen = chosen_columns(columns, ordered)
    read = _delayed(partial(_read_partition, chosen=chosen))
    nothing = _read_partition({name: [] for name, _ in chosen}, chosen)
    parts = _compute(*map(read, _partitions(partitions)))
    transaction._add_table(_received(parts or [nothing]), replace, append)


class _Unopened:
    """An index or its location, for a worker to open. Dask could take a path for a task's key."""

    def __init__(self, index: SearchIndex | Path, options: Mapping[str, Any] | None) -> None:
        self._index: Any = index if isinstance(index, SearchIndex) else Source.of(index, options)

    def open(self) -> SearchIndex:
        index = self._index
        return (
            index
            if isinstance(index, SearchIndex)
            else open_search(index.given, storage_options=index.storage_options)
        )


def _each(
    indexes: Iterable[SearchIndex | Path], options: Mapping[str, Any] | None
) -> list[_Unopened]:
    if isinstance(indexes, str | bytes):
        raise TypeError("indexes must be a list")
    return [_Unopened(index, options) for index in indexes]


def _count_in(index: _Unopened, patterns: list[bytes]) -> NDArray[np.int64]:
    return index.open().count(patterns)


def count(
    indexes: Iterable[SearchIndex | Path],
    patterns: Iterable[Text],
    *,
    storage_options: Mapping[str, Any] | None = None,
) -> NDArray[np.int64]:
    """Counts each of a list of patterns in all the indexes, which are open indexes, paths or
    URLs."""
    if isinstance(patterns, str | bytes):
        raise TypeError("patterns must be a list")
    each = list(map(encoded, patterns))
    shared = _delayed(each, traverse=False)
    tasks = [_delayed(_count_in)(index, shared) for index in _each(indexes, storage_options)]
    return sum(_compute(*tasks), np.zeros(len(each), np.int64))


def _find_in(unopened: _Unopened, pattern: bytes, limit: int | None) -> list[tuple[str, int]]:
    index = unopened.open()
    matches = index.find(pattern, limit=limit).tolist()
    names = {number: index.document(number).name for number in {number for number, _ in matches}}
    return [(names[number], offset) for number, offset in matches]


def find(
    indexes: Iterable[SearchIndex | Path],
    pattern: Text,
    *,
    limit: int | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> list[tuple[str, int]]:
    """Returns the document's name and the offset of each match, in the order of the indexes.
    `limit` finds only that many."""
    tasks = [
        _delayed(_find_in)(index, encoded(pattern), limit)
        for index in _each(indexes, storage_options)
    ]
    return list(itertools.islice(itertools.chain(*_compute(*tasks)), limit))
