"""Catalogs and archives, and the transactions that change a catalog."""

import math
import os
import re
import threading
import warnings
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from . import _arrays, _core
from ._bitvectors import Bits, Index, Query, in_memory
from ._columns import images_by_key
from ._errors import Error, ExistsError
from ._opened import Opened, wrap
from ._results import Result
from ._sources import CHECKED, Path, Source, file_name
from ._workers import Worker, interruptibly

# price/unit/kg may be of the column price or of price/unit, so the latter says so in a tag.
GROUP_TAG = "hybmap.group"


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


class Catalog(Mapping[str, Any]):
    """Indexes by name, from hybmap.open_catalog. Each call sees the latest commit.

    A value is an Index, an Array, a TextIndex or a SearchIndex, and stays valid whatever happens
    to its name.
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

    def _snapshot(self) -> _core.Handle:
        return _core.begin_snapshot(self._handle)

    def close(self) -> None:
        """Indexes, queries and transactions that came from it stay valid."""
        self._by_process = None

    def __enter__(self) -> "Catalog":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Any:
        if not _could_be_name(name):
            raise KeyError(name)
        return wrap(
            _core.get_member(self._snapshot(), name, self._flags),
            _Member(self._source, name),
            self._flags,
        )

    def __contains__(self, name: Any) -> bool:
        return _could_be_name(name) and _core.list_members(self._snapshot(), name, 1, False) == [
            name
        ]

    def names(self, prefix: str = "") -> list[str]:
        """The names that start with a prefix, in byte order."""
        return _core.list_members(self._snapshot(), prefix, _arrays.ALL, False)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def __len__(self) -> int:
        return len(self.names())

    def tags(self, name: str) -> dict[str, str]:
        """The tags that an entry was added with."""
        return dict(_core.list_members(self._snapshot(), name, 1, True))[name]

    def _evaluate(self, expression: str) -> tuple[_core.Handle, int, list[str]]:
        handle = interruptibly(lambda: _core.evaluate_in(self._snapshot(), expression, self._flags))
        length, parts, warning = _core.describe_result(handle)
        if warning:
            warnings.warn(warning, stacklevel=3)
        return handle, length, parts

    def query(self, expression: str) -> Bits:
        """An expression over names, such as 'age/2* and not "town/New York"', as of now.

        Nothing is computed until asked. Bad syntax is a ValueError, and an unknown name a KeyError.
        """
        handle, length, parts = self._evaluate(expression)
        if parts:
            raise ValueError("this names a group; use query_groups, or quote a name that ends in /")
        return Query(handle, length)

    def query_groups(self, expression: str) -> dict[str, Index]:
        """The result of an expression such as 'exons/ and conserved/', by the names below."""
        handle, _, parts = self._evaluate(expression)
        if not parts:
            raise ValueError("the expression names no group; use query")
        return interruptibly(
            lambda: {
                name: in_memory(Result(handle, part=i).image()) for i, name in enumerate(parts)
            }
        )

    def export(self, path: Path, prefix: str = "") -> None:
        """Seals the entries whose names start with a prefix into an archive: one portable file."""
        target, own = file_name(path), self._source.path
        if own and os.path.dirname(os.path.realpath(target)) == os.path.realpath(own):
            raise ValueError(f"{path}: is inside the catalog, whose files could be lost")
        interruptibly(lambda: _core.export_members(self._snapshot(), prefix, target))

    def verify(self) -> None:
        """Checks every record and index, and raises DamagedError."""
        if self._source.path:
            return interruptibly(partial(_core.check_catalog, self._source.path))
        for index in self.values():
            index.verify()

    def transaction(self, timeout: float | None = None) -> "Transaction":
        """Begins a change once no other runs, or raises TimeoutError after `timeout` seconds."""
        return Transaction(self, timeout)

    def __reduce__(self) -> tuple[Any, ...]:
        return Catalog, (self._source, False, self._flags)

    def __repr__(self) -> str:
        return f"<hybmap.Catalog {self._source}{': closed' if self._by_process is None else ''}>"


def _could_be_name(name: Any) -> bool:
    return (
        isinstance(name, str)
        and not re.search("[\0\ud800-\udfff]", name)
        and 0 < len(name.encode()) <= 500
    )


def _refuse_other_columns(snapshot: _core.Handle, column: str, untagged: list[str]) -> None:
    """For want of the tag: a column's indexes have, together, as many ones as they are long."""
    if not any(name.count("/") > 1 for name in untagged):
        return
    ones: Counter[str] = Counter()
    for name in untagged:
        _, length, more, *_ = _core.describe(_core.get_member(snapshot, name, 0))
        inner, slash, _ = name[len(column) + 1 :].partition("/")
        ones[inner + slash if slash else ""] += more
    if "/" in column and ones.total() < length:
        raise ExistsError(f"the names below {column}/ may be values of another column")
    for inner in ones:
        if inner and ones[inner] == length and len(ones) > 1:
            raise ExistsError(
                f"{column}/{inner} is a whole column of its own, which replacing {column}/ would "
                "remove; replace it first, and it will be kept"
            )


def _end(held: list[_core.Handle], commit: bool) -> None:
    if held:
        _core.end_transaction(held.pop(), commit)


class Transaction:
    """Changes that others see all at once. A with block commits them, unless it raises.

    Any thread may use it. One that is dropped is aborted.
    """

    def __init__(self, catalog: Catalog | bytes, timeout: float | None) -> None:
        """Not for users: see Catalog.transaction and write_archive."""
        if timeout is not None and not timeout >= 0:
            raise ValueError(f"timeout must be at least 0, not {timeout}")
        wait = _arrays.ALL if timeout is None else math.ceil(min(timeout * 1000, 2**62))
        self._snapshot: Callable[[], _core.Handle] | None = None
        if isinstance(catalog, Catalog):
            self._snapshot, path = (
                partial(_core.begin_snapshot, catalog._handle),
                catalog._source.path,
            )
            begin = partial(_core.begin_transaction, catalog._handle, wait)
        else:
            begin, path = partial(_core.begin_archive, catalog), catalog
        self._owner = os.getpid(), threading.current_thread(), os.path.realpath(path or b"")
        self._touched: dict[str, bool] = {}  # whether each name that it has changed now exists
        self._owners: dict[str, str] = {}  # the column of each name that add_column has made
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

    def _call(self, job: Callable[[_core.Handle], None], last: bool = False) -> None:
        held = self._held
        if self._owner[0] != os.getpid():
            raise RuntimeError(
                "the transaction belongs to the process that this one was forked from"
            )
        with self._lock:
            if not self._is_open():
                raise ValueError("the transaction has ended")
            try:
                self._worker.call(lambda: job(held[0]))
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
    ) -> None:
        """Verifies an index of any kind, or computes an expression, and stores a copy."""
        stored = (index if isinstance(index, Opened) else index.compute())._handle
        pairs = tuple((tags or {}).items())
        self._call(lambda changes: _core.add_member(changes, name, stored, pairs, replace))
        self._touched[name] = True

    def add_column(self, name: str, keys: Iterable[Any], *, replace: bool = False) -> None:
        """Adds an index NAME/KEY for each distinct key of a pandas column or any array, which holds
        the numbers of its rows from 0. A missing value is the empty key.

        `replace` first removes every name that starts with NAME/, but for another column's. A
        failure aborts the transaction.
        """
        self._add_group(name, images_by_key(keys), replace)

    def _add_group(self, name: str, images: Iterable[tuple[str, bytes]], replace: bool) -> None:
        prefix, touched, cancelled = name + "/", self._touched, self._worker.cancelled
        snapshot, owners = self._snapshot, self._owners
        tags = ((GROUP_TAG, name),) if "/" in name else ()

        def job(changes: _core.Handle) -> None:
            groups: dict[str, str | None] = {}
            if snapshot:
                moment = snapshot()
                groups = {
                    old: old_tags.get(GROUP_TAG)
                    for old, old_tags in _core.list_members(moment, prefix, _arrays.ALL, True)
                    if old not in touched
                }
                if replace:
                    _refuse_other_columns(moment, name, [old for old in groups if not groups[old]])
            groups |= {old: owners.get(old) for old, there in touched.items() if there}
            for old, group in groups.items():
                of_another = group and group != name and old.startswith(group)
                if not old.startswith(prefix) or (replace and of_another):
                    continue
                if not replace:
                    raise ExistsError(
                        f"{old}: the name is taken; replace=True replaces all of {prefix}"
                    )
                _core.remove_member(changes, old)
                touched[old] = False
            for key, image in images:
                if cancelled[0]:
                    raise Error("cancelled")
                _core.add_member(changes, prefix + key, _core.open_buffer(image, 0), tags, False)
                touched[prefix + key], owners[prefix + key] = True, name

        try:
            self._call(job)
        except BaseException:
            self.abort()
            self._ended_by_user = False
            raise

    def rename(self, name: str, new_name: str, *, replace: bool = False) -> None:
        """Keeps the tags, and copies no file."""
        self._call(lambda changes: _core.rename_member(changes, name, new_name, replace))
        self._touched.update({name: False, new_name: True})

    def remove(self, name: str) -> None:
        """An index that is open stays valid."""
        self._call(lambda changes: _core.remove_member(changes, name))
        self._touched[name] = False

    def commit(self) -> None:
        """Makes every change durable, or none."""
        held, self._ended_by_user = self._held, True
        self._call(lambda _: _end(held, True), last=True)

    def abort(self) -> None:
        """Changes nothing."""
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
    """Begins a transaction that starts with no entries, and whose commit publishes them as an
    archive. It needs no catalog. Read the archive with open_catalog."""
    return Transaction(file_name(path), 0)


def open_catalog(
    source: Any,
    *,
    create: bool = False,
    checked: bool = True,
    storage_options: Mapping[str, Any] | None = None,
) -> Catalog:
    """Opens a catalog, which is a directory; or an archive, from any source that open takes.

    `create` makes a catalog where there is nothing, or an empty directory.
    """
    return Catalog(Source.of(source, storage_options), create, CHECKED if checked else 0)
