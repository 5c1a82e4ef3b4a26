"""Reading the result of an expression."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core
from ._workers import SHORT_WORK, interruptibly

T = TypeVar("T")
CHUNK = 1 << 20


class Result:
    """A hyb_result that one caller reads, and nobody shares. `size` is about the bytes of its
    operands."""

    def __init__(self, handle: _core.Handle, size: int = SHORT_WORK, part: int = 0) -> None:
        self._handle, self._size, self._part = handle, size, part

    def _from(self, position: int, job: Callable[[], T], size: int = 0) -> T:
        def placed() -> T:
            _core.seek(self._handle, self._part, position)
            return job()

        return interruptibly(placed, self._size + size)

    def count(self, most: int = _arrays.ALL) -> int:
        return self._from(0, lambda: _core.skip(self._handle, most))

    def positions(self, start: int, skipped: int, most: int) -> NDArray[np.int64]:
        """Room is made for `most` of them."""
        out = np.empty(most, np.int64)

        def fill() -> int:
            _core.skip(self._handle, skipped)
            return sum(
                _core.read_result(self._handle, False, out[part])
                for part in _arrays.slices(most, CHUNK)
            )

        return out[: self._from(start, fill, out.nbytes)]

    def __iter__(self) -> Iterator[int]:
        """The first batches are short, for a loop that soon stops."""
        out = np.empty(16, np.int64)
        while count := interruptibly(
            lambda: _core.read_result(self._handle, False, out), self._size
        ):
            yield from out[:count].tolist()
            out = np.empty(min(8 * len(out), 1 << 14), np.int64)

    def bits(self, start: int, end: int) -> NDArray[np.bool_]:
        out = np.empty(end - start, np.uint8)

        def fill() -> None:
            for part in _arrays.slices(len(out), 4 * CHUNK):
                size = part.stop - part.start
                words = np.empty((size + 63) // 64, np.uint64)
                _core.read_bits(self._handle, size, words)
                out[part] = np.unpackbits(
                    words.astype("<u8").view(np.uint8), count=size, bitorder="little"
                )

        _core.seek(self._handle, self._part, start)
        interruptibly(fill, len(out))
        return out.view(np.bool_)

    def runs(self) -> NDArray[np.uint64]:
        def gather() -> list[NDArray[np.uint64]]:
            chunks = []
            while True:
                out = np.empty((CHUNK // 16, 2), np.uint64)
                chunks.append(out[: _core.read_result(self._handle, True, out)])
                if len(chunks[-1]) < len(out):
                    return chunks

        return np.concatenate(self._from(0, gather))

    def mask(self) -> tuple[object, object]:
        return self._from(0, lambda: _core.export_mask(self._handle))

    def append_to(self, writer: _core.Handle) -> None:
        self._from(0, lambda: _core.append_result(writer, self._handle))

    def image(self, optimize: int = 0) -> bytes:
        writer = _core.create_writer(None, 0, optimize)
        self.append_to(writer)
        return interruptibly(lambda: _core.finish(writer), self._size)
