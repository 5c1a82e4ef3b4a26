"""Reading catalogs and archives."""

import os
import re
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from . import _arrays, _core
from ._bitvectors import Bits, Index, _Node, in_memory
from ._errors import ChangedError
from ._opened import wrap
from ._results import Result
from ._sources import Path, Source, file_name
from ._transactions import Transaction
from ._workers import SHORT_WORK, interruptibly

T = TypeVar("T")


def _open(source: Source, create: bool = False) -> _core.Handle:
    return (
        _core.open_catalog(source.path, create)
        if source.path
        else _core.open_catalog_reader(source.reader())
    )


@dataclass(frozen=True)
class _Member:
    source: Source
    name: str

    @property
    def reads_through_python(self) -> bool:
        return not self.source.path

    def open_index(self, flags: int) -> _core.Handle:
        return _core.get_member(_core.begin_snapshot(_open(self.source)), self.name, flags)

    def __str__(self) -> str:
        return f"{self.name!r} of {self.source}"


class Column(NamedTuple):
    """A column of a table. Its kind is "category", "list" or "ordered"."""

    name: str
    kind: str
    rows: int


class _Entries(Mapping[str, Any]):
    _source: Source
    _flags: int

    @abstractmethod
    def _read(self, job: Callable[[_core.Handle], T]) -> T:
        """Gives the job a snapshot."""

    def _list(self, prefix: str, most: int, tags: bool = False) -> list[Any]:
        return self._read(lambda moment: _core.list_members(moment, prefix, most, tags))

    def __getitem__(self, name: str) -> Any:
        if not _could_be_name(name):
            raise KeyError(name)
        handle = self._read(lambda moment: _core.get_member(moment, name, self._flags))
        return wrap(handle, _Member(self._source, name), self._flags)

    def __contains__(self, name: Any) -> bool:
        return _could_be_name(name) and self._list(name, 1) == [name]

    def names(self, prefix: str = "") -> list[str]:
        """Returns the names that start with a prefix, in byte order."""
        return self._list(prefix, _arrays.ALL)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def __len__(self) -> int:
        return len(self.names())

    def tags(self, name: str) -> dict[str, str]:
        """Returns the tags of an entry."""
        tags: dict[str, str] = dict(self._list(name, 1, True))[name]
        return tags

    def columns(self) -> list[Column]:
        """Returns the columns of the table."""
        kinds = "category", "list", "ordered"
        return [
            Column(name, kinds[kind], rows) for name, kind, rows in self._read(_core.list_columns)
        ]

    def query(self, expression: str, *, missing_ok: bool = False) -> "Query":
        """Evaluates an expression over names, such as 'price > 5 and not "town/New York"'.

        Nothing is computed until you count or read the result. Invalid syntax raises ValueError,
        and an unknown name raises KeyError. With `missing_ok`, a value that no row of its column
        has matches no rows.
        """
        flags = self._flags | _core.HYB_EVALUATE_MISSING_OK * bool(missing_ok)
        waits = SHORT_WORK * self._source.reads_through_python
        handle = interruptibly(
            lambda: self._read(lambda moment: _core.evaluate_in(moment, expression, flags)),
            SHORT_WORK if "*" in expression else waits + 1000 * len(expression),
        )
        length, size, parts = _core.describe_result(handle)
        if parts:
            raise ValueError("this names a group; use query_groups, or quote a name that ends in /")
        return Query(handle, length, size + waits, self, expression)

    def query_groups(self, expression: str, *, missing_ok: bool = False) -> dict[str, Index]:
        """Evaluates an expression over groups, such as 'exons/ and conserved/', and returns an
        index for each sequence.

        If the groups name their sequences differently, such as chr1 and 1, it raises ValueError
        unless `missing_ok` is true.
        """
        flags = self._flags | _core.HYB_EVALUATE_MISSING_OK * bool(missing_ok)

        def job(moment: _core.Handle) -> dict[str, Index]:
            handle = _core.evaluate_in(moment, expression, flags)
            *_, parts = _core.describe_result(handle)
            images = (Result(handle, part=i).image() for i in range(len(parts)))
            return dict(zip(parts, map(in_memory, images)))

        results = interruptibly(lambda: self._read(job))
        if not results:
            raise ValueError("the expression names no group; use query")
        return results

    def count_by(self, column: str, rows: Bits | None = None) -> dict[str, int]:
        """Counts the `rows`, by default all, that have each value of a column. Counts of zero are
        left out."""
        if not isinstance(rows, Bits | None):
            raise TypeError(f"rows must be an index or a query, not {type(rows).__name__}")
        given = [] if rows is None else [rows.compute(optimize="speed")._handle]
        counts = interruptibly(
            lambda: self._read(lambda moment: _core.count_by(moment, column, self._flags, *given))
        )
        return {value: count for value, count, _ in counts}

    def export(self, path: Path, prefix: str = "") -> None:
        """Writes the entries whose names start with a prefix to an archive, which is one portable
        file."""
        target, own = file_name(path), self._source.path
        if own and os.path.dirname(os.path.realpath(target)) == os.path.realpath(own):
            raise ValueError(f"{path}: is inside the catalog, whose files could be lost")
        interruptibly(
            lambda: self._read(lambda moment: _core.export_members(moment, prefix, target))
        )


class Catalog(_Entries):
    """A mapping from names to indexes, from hybmap.open_catalog. Each call sees the latest commit.

    A value is an Index, an Array, a TextIndex or a SearchIndex. It stays valid even if its name is
    replaced or removed.
    """

    def __init__(self, source: Source, create: bool, flags: int) -> None:
        """Not for users: see hybmap.open_catalog."""
        self._source, self._flags = source, flags
        self._by_process: dict[int, _core.Handle] | None = {os.getpid(): _open(source, create)}

    @property
    def _handle(self) -> _core.Handle:
        handles, process = self._by_process, os.getpid()
        if handles is None:
            raise ValueError(f"the catalog {self._source} is closed")
        return handles.get(process) or handles.setdefault(process, _open(self._source))

    def _read(self, job: Callable[[_core.Handle], T]) -> T:
        return job(_core.begin_snapshot(self._handle))

    def close(self) -> None:
        """Closes the catalog. Its indexes, queries, snapshots and transactions stay valid."""
        self._by_process = None

    def __enter__(self) -> "Catalog":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def verify(self) -> None:
        """Checks every record and index, and raises DamagedError if one is damaged."""
        if self._source.path:
            return interruptibly(partial(_core.check_catalog, self._source.path))
        for index in self.values():
            index.verify()

    def snapshot(self) -> "Snapshot":
        """Returns a view of the entries as they are now, which later commits do not change."""
        return Snapshot(self)

    def transaction(self, timeout: float | None = None) -> Transaction:
        """Waits for any other transaction to end, and begins one. Raises TimeoutError after
        `timeout` seconds."""
        return Transaction(self._handle, self._source.path or b"", timeout)

    def __reduce__(self) -> tuple[Any, ...]:
        return Catalog, (self._source, False, self._flags)

    def __repr__(self) -> str:
        return f"<hybmap.Catalog {self._source}{': closed' if self._by_process is None else ''}>"


class Snapshot(_Entries):
    """A view of a catalog at one moment, with the same methods for reading.

    Close it soon, because the space of replaced or removed entries is not reused until then.
    Threads may share it, but their calls run one at a time.
    """

    def __init__(self, catalog: Catalog) -> None:
        """Not for users: see Catalog.snapshot."""
        self._source, self._flags, self._catalog = catalog._source, catalog._flags, catalog
        self._moment: _core.Handle | None = _core.begin_snapshot(catalog._handle)
        self._lock = threading.Lock()

    def _read(self, job: Callable[[_core.Handle], T]) -> T:
        with self._lock:
            if (moment := self._moment) is None:
                raise ValueError(f"the snapshot of {self._source} is closed")
            return job(moment)

    def close(self) -> None:
        """Ends the snapshot. Its indexes and queries stay valid."""
        self._moment = None

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<hybmap.Snapshot of {self._source}{'' if self._moment else ': closed'}>"


class Query(Bits):
    """The result of an expression over a catalog's names. It keeps its indexes open. Threads can
    share it, and a child process can use it after fork."""

    def __init__(
        self, result: _core.Handle, length: int, size: int, entries: _Entries, text: str
    ) -> None:
        """Not for users: see Catalog.query."""
        self._shared, self.length, self._entries, self._text = result, length, entries, text
        self._size = size

    def _node(self) -> _Node:
        return _Node(self._shared, [], self._size)

    @cached_property
    def _computed(self) -> Index:
        return self.compute(optimize="speed")

    def count_by(self, column: str) -> dict[str, int]:
        """Counts the rows of this result that have each value of a column. Counts of zero are left
        out.

        It is best to make the query from a snapshot that is still open. Otherwise it is evaluated
        again in a new snapshot, and raises ChangedError if a commit has changed its rows.
        """
        entries: Any = self._entries
        if isinstance(entries, Snapshot) and entries._moment:
            return entries.count_by(column, self._computed)
        with Snapshot(getattr(entries, "_catalog", entries)) as moment:
            now = moment.query(self._text, missing_ok=True)
            if now.length != self.length or now != self._computed:
                raise ChangedError("the table has changed since the query; use a snapshot for both")
            return moment.count_by(column, self._computed)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.compute().__reduce__()


def _could_be_name(name: Any) -> bool:
    return (
        isinstance(name, str)
        and not re.search("[\0\ud800-\udfff]", name)
        and 0 < len(name.encode()) <= 500
    )


def open_catalog(
    source: Any,
    *,
    create: bool = False,
    checked: bool = True,
    storage_options: Mapping[str, Any] | None = None,
) -> Catalog:
    """Opens a catalog, which is a directory, or an archive, from any source that open accepts.

    With `create`, it makes a new catalog if the path does not exist or is an empty directory.
    """
    return Catalog(
        Source.of(source, storage_options), create, 0 if checked else _core.HYB_OPEN_UNCHECKED
    )
