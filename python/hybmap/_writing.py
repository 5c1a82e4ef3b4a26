"""Writing bitvectors, and packing files."""

import os
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _core
from ._arrays import MAX_LENGTH, Ints
from ._bitvectors import Bits, Index, Optimize, in_memory
from ._sources import Path, file_name
from ._workers import SHORT_WORK, interruptibly

Buffer: TypeAlias = bytes | bytearray | memoryview
Form: TypeAlias = Literal["auto", "hybrid", "sparse"]
CHUNK = 1 << 20
_FORMATS = {"roaring": 0, "sdsl": 3}  # hyb_format


def _sorted_once_each(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Sorts in place. numpy 2's unique hashes first, which is ten times as slow."""
    values.sort()
    distinct: NDArray[np.uint64] = values[np.append(True, values[1:] != values[:-1])]
    return distinct


class Writer:
    """Writes a bitvector from start to end, in bounded memory. Use it from one thread at a time.

    In a with block, the file is stored when the block ends. If the block raises an exception,
    nothing is stored.
    """

    def __init__(
        self, path: Path | None, *, form: Form = "auto", optimize: Optimize = "size"
    ) -> None:
        """If `path` is None, it writes to memory, and finish returns the bytes of the file. With
        optimize="speed", the index may be larger, and is faster to combine with others."""
        layout = _arrays.choice(form, "form", Form), _arrays.choice(optimize, "optimize", Optimize)
        self._path, self._form, self._work = path, form, 0
        self._writer: _core.Handle | None = _core.create_writer(
            None if path is None else file_name(path), *layout
        )

    @property
    def _handle(self) -> _core.Handle:
        writer = self._writer
        if not writer:
            raise ValueError("the writer has ended")
        return writer

    @property
    def length(self) -> int:
        """The number of bits so far."""
        return _core.writer_length(self._handle)

    def _append(self, unit: str, words: Any, bits: int = 0) -> None:
        self._work += words.nbytes
        _core.append_words(self._handle, unit, words, bits)

    def append_bits(self, bits: ArrayLike | Bits) -> None:
        """Appends an array of booleans, or all the bits of an index or an expression."""
        if isinstance(bits, Bits):
            self._work += bits.nbytes if isinstance(bits, Index) else SHORT_WORK
            return bits._result().append_to(self._handle)
        mask = _arrays.mask(bits)
        for part in _arrays.slices(len(mask), 16 * CHUNK):
            packed = np.packbits(mask[part], bitorder="little")
            words = np.zeros((len(packed) + 7) // 8, "<u8")
            words.view(np.uint8)[: len(packed)] = packed
            self._append("b", words.astype(np.uint64, copy=False), part.stop - part.start)

    def append_run(self, bit: bool, count: int) -> None:
        """Appends `count` copies of a bit."""
        _core.append_run(self._handle, bool(bit), _arrays.bounded(count, "count", MAX_LENGTH))

    def _require_unwritten(self, position: int) -> None:
        if position < self.length:
            raise ValueError(
                f"position {position} lies in the {self.length} bits that are already written"
            )

    def append_positions(self, positions: Ints) -> None:
        """Appends bits up to the largest of these positions, with a set bit at each.

        Positions may be in any order and may repeat. They count from the start of the bitvector,
        and must not be less than its current length.
        """
        ones = _arrays.positions(positions, MAX_LENGTH - 1)
        if ones.ndim != 1:
            raise ValueError(f"positions must have one dimension, not {ones.ndim}")
        if not (ones[1:] > ones[:-1]).all():
            ones = interruptibly(partial(_sorted_once_each, ones), ones.nbytes)
        if len(ones):
            self._require_unwritten(int(ones[0]))
        for part in _arrays.slices(len(ones), CHUNK):
            self._append("p", ones[part])

    def append_ranges(self, ranges: Ints) -> None:
        """Like append_positions, for pairs of a start and an exclusive end. They may overlap."""
        pairs = _arrays.positions(ranges, MAX_LENGTH)
        if not pairs.size:
            return
        if pairs.ndim != 2 or pairs.shape[1] != 2 or (pairs[:, 0] > pairs[:, 1]).any():
            raise ValueError("ranges must be pairs of a start and an end that is not before it")
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        if len(pairs):
            self._require_unwritten(int(pairs[0, 0]))
        pairs[:, 1] = np.maximum.accumulate(pairs[:, 1])
        pairs[1:, 0] = np.maximum(pairs[1:, 0], pairs[:-1, 1])
        for part in _arrays.slices(len(pairs), CHUNK):
            self._append("r", np.ascontiguousarray(pairs[part]))

    def _import(self, format: int, file: Any, length: int | None) -> None:
        most = _arrays.ALL if length is None else _arrays.bounded(length, "length", MAX_LENGTH)
        with memoryview(file) as view:
            self._work += view.nbytes
        interruptibly(partial(_core.import_file, self._handle, format, most, file), self._work)

    def finish(self) -> bytes:
        """Completes the index, and stores it atomically and durably.

        A writer with no path returns the bytes of the index. Any other returns b"".
        """
        headers = self.length >> 10 if self._form == "hybrid" else 0
        writer, self._writer = self._handle, None
        return interruptibly(lambda: _core.finish(writer), self._work + headers)

    def abort(self) -> None:
        """Discards the index."""
        self._writer = None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is None and self._writer:
            self.finish()
        self.abort()

    def __repr__(self) -> str:
        state = f"{self.length:,} bits" if self._writer else "ended"
        return f"<hybmap.Writer {self._path!r}: {state}>"


def _write(
    path: Path | None, length: int | None, form: Form, optimize: Optimize, **sources: Any
) -> bytes:
    given = [(name, source) for name, source in sources.items() if source is not None]
    if len(given) != 1:
        raise TypeError("give exactly one of bits=, positions=, ranges=, roaring= or sdsl=")
    [(name, source)] = given
    with Writer(path, form=form, optimize=optimize) as writer:
        if name in _FORMATS:
            writer._import(_FORMATS[name], source, length)
        else:
            getattr(writer, f"append_{name}")(source)
        if name == "sdsl" and length is not None and writer.length < length:
            raise ValueError(f"the SDSL data has only {writer.length} bits, not {length}")
        if length is not None:
            writer.append_run(
                False, _arrays.bounded(length, "length", MAX_LENGTH, writer.length) - writer.length
            )
        return writer.finish()


def write(
    path: Path,
    *,
    bits: ArrayLike | Bits | None = None,
    positions: "Ints | None" = None,
    ranges: "Ints | None" = None,
    roaring: Buffer | None = None,
    sdsl: Buffer | None = None,
    length: int | None = None,
    form: Form = "auto",
    optimize: Optimize = "size",
) -> None:
    """Writes a bitvector from one of five sources.

    `bits` is an array of booleans. `positions` are those of the set bits, and `ranges` are pairs of
    a start and an exclusive end; both may be in any order and may overlap. `roaring` is the bytes
    of a portable Roaring bitmap of either width, or of a deletion vector of Delta Lake or Iceberg.
    `sdsl` is the bytes of a stored SDSL bit_vector.

    `length` pads the bitvector with zeros, or truncates an SDSL vector.
    """
    _write(
        os.fspath(path),
        length,
        form,
        optimize,
        bits=bits,
        positions=positions,
        ranges=ranges,
        roaring=roaring,
        sdsl=sdsl,
    )


def build(
    *,
    bits: ArrayLike | Bits | None = None,
    positions: "Ints | None" = None,
    ranges: "Ints | None" = None,
    roaring: Buffer | None = None,
    sdsl: Buffer | None = None,
    length: int | None = None,
    form: Form = "auto",
    optimize: Optimize = "size",
) -> Index:
    """Like write, but returns an index in memory."""
    return in_memory(
        _write(
            None,
            length,
            form,
            optimize,
            bits=bits,
            positions=positions,
            ranges=ranges,
            roaring=roaring,
            sdsl=sdsl,
        )
    )


def pack(source: Path, target: Path, *, level: int = 3, threads: int = 1) -> None:
    """Compresses an index or an archive with zstd. The result opens like the original."""
    options = _arrays.bounded(level, "level", 22, 1), _arrays.bounded(threads, "threads", 64, 1)
    interruptibly(lambda: _core.pack(file_name(source), file_name(target), *options))


def unpack(source: Path, target: Path) -> None:
    """Restores a file that pack, or zstd itself, has compressed."""
    interruptibly(lambda: _core.unpack(file_name(source), file_name(target)))
