"""Arrays of packed numbers, or of bytes."""

import ctypes
import os
from collections.abc import Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arrays, _core
from ._arrays import Int, Ints
from ._opened import Kind, Opened, Question, require_in_range
from ._sources import Path, Source, file_name
from ._workers import interruptibly

CHUNK = 1 << 18


class Array(Opened):
    """An array of unsigned numbers of `width` bits each, from hybmap.open_array or a catalog.

    Indexing with an int, a slice or an array of positions reads only those values. numpy.asarray
    returns all values. At a width of 8, 16, 32 or 64, that is a read-only view and not a copy.
    """

    _kinds, _opener = (Kind.array,), "open_array"

    @property
    def width(self) -> int:
        """The number of bits in each value, from 1 to 64."""
        return self._width

    @property
    def dtype(self) -> np.dtype[Any]:
        """The smallest unsigned type that holds a value."""
        return np.min_scalar_type(2**self._width - 1)

    def __len__(self) -> int:
        return self.length

    @overload
    def __getitem__(self, which: Int) -> int:
        ...

    @overload
    def __getitem__(self, which: "slice | Ints") -> NDArray[Any]:
        ...

    def __getitem__(self, which: Any) -> Any:
        handle = self._handle
        if _arrays.is_below(which, self.length):
            return _core.ask_one(handle, Question.value, 0, int(which))
        if isinstance(which, slice):
            chosen = range(self.length)[which]
            if chosen.step != 1:
                return self[np.arange(chosen.start, chosen.stop, chosen.step)]
            out = np.empty(len(chosen), self.dtype)
            for part in _arrays.slices(len(out), CHUNK):
                values = np.empty(part.stop - part.start, np.uint64)
                _core.read_values(handle, chosen.start + part.start, values)
                out[part] = values
            return out
        positions = _arrays.integers(which, IndexError)
        flat, values = positions.reshape(-1), np.empty(positions.size, np.uint64)
        if flat.size:
            require_in_range("get", flat, self.length)
        for part in _arrays.slices(flat.size, CHUNK):
            _core.ask(handle, Question.value, b"", flat[part], values[part])
        if positions.ndim or isinstance(which, np.ndarray):
            return values.astype(self.dtype, copy=False).reshape(positions.shape)
        return int(values[0])

    def __iter__(self) -> Iterator[int]:
        for part in _arrays.slices(self.length, 1 << 12):
            yield from self[part].tolist()

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> NDArray[Any]:
        if self._width != 8 * self.dtype.itemsize:
            if copy is False:
                raise ValueError(f"values of {self._width} bits cannot be viewed without a copy")
            return np.asarray(self[:], dtype)
        handle = self._handle
        address = interruptibly(lambda: _core.view_values(handle), self.nbytes)
        memory = (ctypes.c_char * (self.length * self.dtype.itemsize)).from_address(address)
        setattr(memory, "index", handle)  # the file stays open for as long as numpy looks at it
        values = np.frombuffer(memoryview(memory).toreadonly(), self.dtype.newbyteorder("<"))
        return np.array(values, dtype) if copy else np.asarray(values, dtype)

    def _facts(self) -> str:
        return f"{self.length:,} values of {self._width} bits"


def _write(path: Path | None, values: Any, width: int | None) -> bytes:
    if isinstance(values, bytes | bytearray):
        values = np.frombuffer(values, np.uint8)
    plain = type(values) in (np.ndarray, np.memmap, Array) and values.dtype.kind in "iu"
    numbers = values if plain else _arrays.integers(values, ValueError)
    if isinstance(numbers, np.ndarray) and numbers.ndim != 1:
        raise ValueError(f"values must have one dimension, not {numbers.ndim}")
    unsigned = getattr(getattr(values, "dtype", None), "kind", "") == "u"
    if not unsigned and len(numbers):
        _arrays.bounded(numbers.min(), "a value", _arrays.ALL)
    if width is None and unsigned:
        width = values.width if isinstance(values, Array) else 8 * values.dtype.itemsize
    elif width is None:
        width = max(int(numbers.max(initial=0)).bit_length(), 1)
    writer = _core.create_writer(None if path is None else file_name(path), 0)
    _core.start_array(writer, _arrays.bounded(width, "width", 64, 1))
    for part in _arrays.slices(len(numbers), CHUNK):
        _core.append_words(writer, "v", _arrays.integers(numbers[part], ValueError), 0)
    return interruptibly(lambda: _core.finish(writer), len(numbers))


def write_array(path: Path, values: ArrayLike | bytes, *, width: int | None = None) -> None:
    """Writes non-negative integers, or bytes.

    By default, values of an unsigned dtype keep its width, and others get the smallest width that
    holds them all. A value that is too wide raises ValueError.
    """
    _write(os.fspath(path), values, width)


def build_array(values: ArrayLike | bytes, *, width: int | None = None) -> Array:
    """Like write_array, but returns an array in memory."""
    image = _write(None, values, width)
    return Array(_core.open_buffer(image, _core.HYB_OPEN_UNCHECKED), Source(image, {}), 0)
