"""Where a file is: at a path or a URL, in a buffer, or behind a file object."""

import io
import os
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from . import _core
from ._secrets import as_io_errors, shown
from ._urls import RemoteFile
from ._workers import PerProcess, interruptibly

Path: TypeAlias = str | os.PathLike[str]
Ranges: TypeAlias = list[tuple[int, int]]
Reader: TypeAlias = tuple[bytes, int, Callable[[Ranges], list[bytes]]]


def file_name(path: Path) -> bytes:
    if isinstance(path, str) and _is_url(path):
        raise ValueError(f"{shown(path)}: this needs a local path")
    return os.fsencode(path)


def _is_url(text: str) -> bool:
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+(://|::.*://)", text) is not None


def _reader_of_url(url: str, options: Mapping[str, Any]) -> Reader:
    file = as_io_errors(url, options, RemoteFile, url, options)
    size = as_io_errors(url, options, file.open)
    return (
        os.fsencode(shown(url)),
        size,
        lambda ranges: as_io_errors(url, options, file.read, ranges),
    )


def _read_range(file: Any, start: int, end: int) -> bytes:
    """Where it can, this leaves the file's position alone, which a child of fork shares."""
    pieces = []
    plain = type(getattr(file, "raw", file)) is io.FileIO
    if not plain:
        file.seek(start)
    while start < end and (
        piece := os.pread(file.fileno(), end - start, start) if plain else file.read(end - start)
    ):
        pieces.append(piece)
        start += len(piece)
    return b"".join(pieces)


def _read_file(file: Any, lock: PerProcess, ranges: Ranges) -> list[bytes]:
    with lock.get():
        return [_read_range(file, start, end) for start, end in ranges]


def _reader_of_file(file: Any) -> Reader:
    if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") and hasattr(file, "seek")):
        raise TypeError(
            f"give a path, a URL, a buffer or a seekable binary file, not {type(file).__name__}"
        )
    name = str(getattr(file, "name", "file object"))
    file.seek(0, os.SEEK_END)
    read = partial(_read_file, file, PerProcess(threading.Lock))
    return (
        os.fsencode(shown(name)),
        file.tell(),
        lambda ranges: as_io_errors(name, {}, read, ranges),
    )


def _is_buffer(source: Any) -> bool:
    try:
        memoryview(source).release()
    except TypeError:
        return False
    return True


@dataclass(frozen=True, repr=False)
class Source:
    """`given` is an absolute path, a URL, a buffer or a file object."""

    given: Any
    storage_options: Mapping[str, Any]

    @staticmethod
    def of(given: Any, storage_options: Mapping[str, Any] | None = None) -> "Source":
        if isinstance(given, os.PathLike) or (isinstance(given, str) and not _is_url(given)):
            given = os.fsdecode(given)
            given = given if os.path.isabs(given) else os.path.join(os.getcwd(), given)
        return Source(given, dict(storage_options or {}))

    @property
    def path(self) -> bytes | None:
        return (
            os.fsencode(self.given)
            if isinstance(self.given, str) and not _is_url(self.given)
            else None
        )

    @property
    def reads_through_python(self) -> bool:
        return not self.path and not _is_buffer(self.given)

    def reader(self) -> Reader:
        if isinstance(self.given, str):
            return _reader_of_url(self.given, self.storage_options)
        if not _is_buffer(self.given):
            return _reader_of_file(self.given)
        view = memoryview(self.given).cast("B")
        return b"buffer", len(view), lambda ranges: [bytes(view[a:b]) for a, b in ranges]

    def open_index(self, flags: int) -> _core.Handle:
        if self.reads_through_python:
            job = partial(_core.open_reader, self.reader(), flags)
        elif self.path:
            job = partial(_core.open_path, self.path, flags)
        else:
            job = partial(_core.open_buffer, self.given, flags)
        return interruptibly(job) if flags & _core.HYB_OPEN_PRELOAD else job()

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self.given, str):
            return Source, (self.given, self.storage_options)
        if _is_buffer(self.given):
            return Source, (bytes(memoryview(self.given)), {})
        raise TypeError("a file object has no location to pickle; open a path or a URL instead")

    def __repr__(self) -> str:
        if not isinstance(self.given, str):
            return f"({type(self.given).__name__})"
        return repr(self.given if self.path else shown(self.given))
