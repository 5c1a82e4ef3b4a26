"""Transactions, which change a catalog or make an archive."""

import math
import os
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

from . import _arrays, _core
from ._bitvectors import Bits, Optimize
from ._columns import arrays_of, arrow_data, is_of_pandas
from ._opened import Opened
from ._sources import Path, file_name
from ._workers import Worker
from ._writing import Form, build

T = TypeVar("T")

# Arrow's data, the names and kinds of the columns that it is for, and whether it is a whole table.
Reading = tuple[Any, tuple[tuple[str, int], ...], bool]


def chosen_columns(columns: Iterable[Any], ordered: Iterable[Any]) -> list[tuple[Any, int]]:
    if isinstance(columns, str) or isinstance(ordered, str):
        raise ValueError("columns must be a list of names")
    chosen = [(name, _core.HYB_COLUMN_CATEGORY) for name in columns] + [
        (name, _core.HYB_COLUMN_ORDERED) for name in ordered
    ]
    if not chosen:
        raise ValueError("pass columns=[...] or ordered=[...] to say what to index")
    if len({(str(name), kind) for name, kind in chosen}) < len(chosen):
        raise ValueError("columns and ordered must be a list of names, each given once")
    return chosen


def readings_of(data: Any, chosen: list[tuple[Any, int]]) -> Iterable[Reading]:
    if not is_of_pandas(data) and (capsules := arrow_data(data)):
        yield capsules, tuple((str(name), kind) for name, kind in chosen), True
        return
    if is_of_pandas(data) and data.ndim == 1:
        raise TypeError("this is a single column, not a table; use add_column")
    if isinstance(data, (str, bytes, list, tuple)) or not hasattr(data, "__getitem__"):
        raise TypeError(
            f"{type(data).__name__} is not a table: give a data frame, a dict of arrays, or an"
            " object with __arrow_c_stream__, such as the relation that DuckDB's sql() returns"
        )
    for name, kind in chosen:
        for array in arrays_of(data[name], kind == _core.HYB_COLUMN_ORDERED):
            yield array, ((str(name), kind),), False


def _end(held: list[_core.Handle], commit: bool) -> None:
    if held:
        _core.end_transaction(held.pop(), commit)


class Transaction:
    """A set of changes that readers see all at once. Any thread may use it.

    A with block commits it, unless the block raises an exception. A transaction that is dropped
    without a commit is aborted.
    """

    def __init__(self, catalog: _core.Handle | None, path: bytes, timeout: float | None) -> None:
        """Not for users: see Catalog.transaction and write_archive."""
        if timeout is not None and not timeout >= 0:
            raise ValueError(f"timeout must be at least 0, not {timeout}")
        wait = _arrays.ALL if timeout is None else math.ceil(min(timeout * 1000, 2**62))
        begin = (
            partial(_core.begin_transaction, catalog, wait)
            if catalog
            else partial(_core.begin_archive, path)
        )
        self._owner = os.getpid(), threading.current_thread(), os.path.realpath(path)
        self._directory = self._owner[2] if catalog else os.path.dirname(self._owner[2])
        self._lock = threading.Lock()
        self._ended_by_user = False
        # LMDB ties a transaction to one thread, so it gets one that will always be there to end it.
        self._held: list[_core.Handle] = []
        held = self._held
        self._worker = Worker(partial(_end, held, False))
        try:
            if timeout is None and any(
                other._is_open() and other._owner == self._owner for other in _open_transactions()
            ):
                raise RuntimeError(
                    "this thread already has a transaction on the catalog, and would wait for ever"
                )
            self._worker.call(lambda: held.append(begin()))
        except BaseException:
            self._worker.stop()
            raise
        _TRANSACTIONS[id(self)] = self

    def _is_open(self) -> bool:
        return self._worker.stop.alive and self._owner[0] == os.getpid()

    def _call(self, job: Callable[[_core.Handle], T], last: bool = False) -> T:
        held = self._held
        if self._owner[0] != os.getpid():
            raise RuntimeError(
                "the transaction belongs to the process that this one was forked from"
            )
        with self._lock:
            if not self._is_open():
                raise ValueError("the transaction has ended: it was committed or aborted")
            try:
                return self._worker.call(lambda: job(held[0]))
            finally:
                if last:
                    self._worker.stop()

    def add(
        self,
        name: str,
        index: Opened | Bits,
        *,
        tags: Mapping[str, str] | None = None,
        replace: bool = False,
        form: Form = "auto",
        optimize: Optimize = "size",
    ) -> None:
        """Stores a verified copy of an index of any kind, or the result of an expression.

        With `form` or `optimize`, a bitvector is encoded again, as by hybmap.write.
        """
        if not isinstance(index, (Opened, Bits)):
            raise TypeError(
                f"expected a hybmap index, not {type(index).__name__}; see hybmap.build"
            )
        if (form, optimize) != ("auto", "size"):
            if not isinstance(index, Bits):
                raise TypeError("form and optimize are only for bitvectors")
            index = build(bits=index, form=form, optimize=optimize)
        stored = (index if isinstance(index, Opened) else index.compute())._handle
        pairs = tuple((tags or {}).items())
        self._call(lambda changes: _core.add_member(changes, name, stored, pairs, replace))

    def add_column(self, name: str, keys: Iterable[Any], *, replace: bool = False) -> None:
        """Like add_table, for one category or list column: a pandas column, an array or any
        iterable."""
        arrays = arrays_of(keys, False)
        self._add_table(
            ((array, ((name, _core.HYB_COLUMN_CATEGORY),), False) for array in arrays),
            replace,
            False,
        )

    def add_table(
        self,
        data: Any,
        *,
        columns: Iterable[Any] = (),
        ordered: Iterable[Any] = (),
        replace: bool = False,
        append: bool = False,
    ) -> None:
        """Indexes columns of a pandas frame, a dict of arrays, or any object with
        __arrow_c_stream__.

        Each of `columns` gets an index NAME/VALUE for each of its values, which holds the rows that
        have that value, alone or in a list. A missing value is named by the empty string. The
        columns in `ordered` hold numbers, dates or times, for comparisons.

        `replace` replaces existing columns of these names. `append` adds rows to the existing
        table, which must have exactly these columns, and rewrites its indexes. If the library
        refuses a value or a column, the transaction is aborted.
        """
        self._add_table(readings_of(data, chosen_columns(columns, ordered)), replace, append)

    def _add_table(self, readings: Iterable[Reading], replace: bool, append: bool) -> None:
        """The data is read in the caller's thread, to which it may be tied."""
        if replace and append:
            raise ValueError("give either replace or append")
        table = _core.create_table(self._directory)
        flags = _core.HYB_CATALOG_REPLACE if replace else _core.HYB_CATALOG_APPEND if append else 0
        for reading in readings:
            self._or_abort(partial(_core.read_table, table, *reading))
        self._or_abort(lambda: self._call(lambda changes: _core.add_table(changes, table, flags)))

    def _or_abort(self, job: Callable[[], T]) -> T:
        try:
            return job()
        except BaseException:
            self.abort()
            self._ended_by_user = False
            raise

    def rename(self, name: str, new_name: str, *, replace: bool = False) -> None:
        """Renames an entry, or a whole column. Keeps the tags, and copies no file."""
        self._call(lambda changes: _core.rename_member(changes, name, new_name, replace))

    def remove(self, name: str) -> None:
        """Removes an entry, or a whole column. An index that is open stays valid."""
        self._call(lambda changes: _core.remove_member(changes, name))

    def commit(self) -> None:
        """Commits all changes atomically and durably. Raises ValueError if they would leave the
        table inconsistent."""
        held, self._ended_by_user = self._held, True
        self._call(lambda _: _end(held, True), last=True)

    def abort(self) -> None:
        """Discards the changes."""
        held, self._ended_by_user = self._held, True
        if self._is_open():
            self._call(lambda _: _end(held, False), last=True)

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is None and self._is_open():
            self.commit()
        elif kind is None and not self._ended_by_user:
            raise ValueError("nothing was committed, since a failure had aborted the transaction")
        self.abort()

    def __repr__(self) -> str:
        state = "" if self._is_open() else ": ended"
        return f"<hybmap.Transaction on {os.fsdecode(self._owner[2])!r}{state}>"


_TRANSACTIONS: "weakref.WeakValueDictionary[int, Transaction]" = weakref.WeakValueDictionary()


def _open_transactions() -> list[Transaction]:
    """The references are copied in one step, since other threads may add to them."""
    return [found for reference in _TRANSACTIONS.valuerefs() if (found := reference())]


def write_archive(path: Path) -> Transaction:
    """Begins a transaction that starts empty, and whose commit writes its entries to an archive.

    It needs no catalog. Read the archive with open_catalog.
    """
    return Transaction(None, file_name(path), 0)
