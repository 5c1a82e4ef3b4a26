"""Bitvectors: open ones, and lazy expressions over them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn, overload

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core
from ._arrays import Int, Ints
from ._opened import Kind, Location, Opened, Question, require_in_range
from ._results import Result
from ._sources import Path, Source, file_name
from ._workers import interruptibly


class Bits(ABC):
    """A set of positions below a length: an open index, or an expression that is not yet computed.

    Combine them with &, |, ^ and -, and complement one within its length with ~. A combination is
    as long as its longer operand. Iterating gives the positions, and == compares only those.
    """

    length: int
    __array_ufunc__ = None  # or numpy would take this for one element, and combine it with each

    @abstractmethod
    def _result(self) -> Result:
        ...

    def count(self) -> int:
        """The number of ones."""
        return self._result().count()

    def positions(self, *, offset: int = 0, limit: int | None = None) -> NDArray[np.int64]:
        """The positions of the ones in order; past the first `offset`, and at most `limit`."""
        offset = _arrays.bounded(offset, "offset", _arrays.MAX_LENGTH)
        end = (
            _arrays.ALL
            if limit is None
            else offset + _arrays.bounded(limit, "limit", _arrays.MAX_LENGTH - 1)
        )
        result = self._result()
        ones = min(self.ones, end) if isinstance(self, Index) else result.count(end)
        return result.positions(0, offset, max(ones - offset, 0))

    def runs(self) -> NDArray[np.int64]:
        """A row of a start and an end for each stretch of ones. The end is left out."""
        runs: Any = self._result().runs()
        return runs.view(np.int64) if self.length < _arrays.MAX_LENGTH else runs  # type: ignore

    def bits(self, start: int = 0, end: int | None = None) -> NDArray[np.bool_]:
        """A boolean for each position from `start` up to `end`, by default the length."""
        end = _arrays.bounded(
            self.length if end is None else end, "end", self.length, error=IndexError
        )
        start = _arrays.bounded(start, "start", end, error=IndexError)
        handle, out = self.compute()._handle, np.empty(end - start, np.uint8)
        for part in _arrays.slices(len(out), 1 << 22):
            size = part.stop - part.start
            words = np.empty((size + 63) // 64, np.uint64)
            _core.read_bits(handle, start + part.start, start + part.stop, words)
            out[part] = np.unpackbits(
                words.astype("<u8").view(np.uint8), count=size, bitorder="little"
            )
        return out.view(np.bool_)

    def compute(self) -> "Index":
        """The same bits as an index, which answers get, rank and select. It is held in memory."""
        return in_memory(self._result().image())

    def write(self, path: Path) -> None:
        """Writes an index in one pass and bounded memory. It appears whole or not at all."""
        writer = _core.create_writer(file_name(path), 0)
        self._result().append_to(writer)
        interruptibly(lambda: _core.finish(writer))

    def __iter__(self) -> Iterator[int]:
        result, start = self._result(), 0
        while chunk := result.positions(start, 0, 1 << 14).tolist():
            yield from chunk
            start = chunk[-1] + 1

    def __contains__(self, position: Int) -> bool:
        i = _arrays.integer(position)
        return 0 <= i < self.length and self._result().positions(i, 0, 1).tolist() == [i]

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("say which array is meant: positions() or bits()")

    def __bool__(self) -> bool:
        return self._result().count(1) > 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bits):
            return NotImplemented
        return not self ^ other

    def __and__(self, other: "Bits") -> "Bits":
        return Expression("and", self, other) if isinstance(other, Bits) else NotImplemented

    def __or__(self, other: "Bits") -> "Bits":
        return Expression("or", self, other) if isinstance(other, Bits) else NotImplemented

    def __xor__(self, other: "Bits") -> "Bits":
        return Expression("xor", self, other) if isinstance(other, Bits) else NotImplemented

    def __sub__(self, other: "Bits") -> "Bits":
        return Expression("and not", self, other) if isinstance(other, Bits) else NotImplemented

    def __invert__(self) -> "Bits":
        """The library's "not" would follow the longest operand of the whole expression."""
        writer = _core.create_writer(None, 0)
        _core.append_run(writer, True, self.length)
        return in_memory(_core.finish(writer)) - self

    def __repr__(self) -> str:
        return f"<hybmap.Bits: {self.length:,} bits, not computed>"


class Expression(Bits):
    def __init__(self, word: str, left: Bits, right: Bits) -> None:
        self._word, self._left, self._right = word, left, right
        self.length = max(left.length, right.length)

    def _result(self) -> Result:
        return _evaluate(_spell(self))


class Query(Bits):
    """The result of an expression over a catalog's names, with its indexes open."""

    def __init__(self, result: Result, length: int) -> None:
        self._shared, self.length = result, length

    def _result(self) -> Result:
        return self._shared

    def __reduce__(self) -> tuple[Any, ...]:
        return in_memory, (self._shared.image(),)


class Index(_core.Queries, Opened, Bits):
    """An open bitvector, from hybmap.open or a catalog. Any number of threads may share it.

    get, rank, select and their kin give an int for an int. For an array or a list they give an
    array of its shape, many times as fast as a loop. An argument out of range raises IndexError.
    """

    _kinds, _opener = (Kind.bitvector,), "open"

    ones: int
    """The number of ones."""

    def __init__(self, handle: _core.Handle, location: Location, flags: int) -> None:
        Opened.__init__(self, handle, location, flags)
        self.ones = self._ones
        self._set_quick(None if location.reads_through_python else handle)

    def close(self) -> None:
        """Lets go of the file, once calls that are running in other threads have ended."""
        self._set_quick(None)
        super().close()

    def _result(self) -> Result:
        return _evaluate(_named(self))

    def _ask(self, question: int, given: Any) -> Any:
        """What the extension's get, rank and select leave to Python."""
        _, length, ones, *_ = _core.describe(self._handle)
        limits = [length, length + 1, length + 1, length - ones, ones]
        return self._answers(Question(question), given, limits[question])

    def _nearest(self, name: str, given: Any, default: int | None) -> Any:
        zeros, backwards = name.endswith("0"), name.startswith("prev")
        arguments = _arrays.integers(given, IndexError)
        positions = arguments.reshape(-1)
        if positions.size:
            require_in_range(name, positions, self.length)
        here = self.get(positions) != zeros
        wanted = (self.rank0 if zeros else self.rank)(positions).astype(np.int64) - (
            backwards & ~here
        )
        exists = (wanted >= 0) & (wanted <= (self.length - self.ones if zeros else self.ones) - 1)
        if default is None and not exists.all():
            raise IndexError(f"{name}({positions[~exists][0]}) finds none; give default= for that")
        found = np.full(positions.shape, _arrays.integer(default or 0), np.int64)
        found[exists] = (self.select0 if zeros else self.select)(wanted[exists])
        is_array = arguments.ndim or isinstance(given, np.ndarray)
        return found.reshape(arguments.shape) if is_array else int(found[0])

    @overload
    def next(self, i: Int, *, default: int | None = None) -> int:
        ...

    @overload
    def next(self, i: Ints, *, default: int | None = None) -> NDArray[np.int64]:
        ...

    def next(self, i: Any, *, default: int | None = None) -> Any:
        """The nearest one at or after position i. If there is none: `default`, or IndexError."""
        return self._nearest("next", i, default)

    @overload
    def prev(self, i: Int, *, default: int | None = None) -> int:
        ...

    @overload
    def prev(self, i: Ints, *, default: int | None = None) -> NDArray[np.int64]:
        ...

    def prev(self, i: Any, *, default: int | None = None) -> Any:
        """As next, at or before i."""
        return self._nearest("prev", i, default)

    @overload
    def next0(self, i: Int, *, default: int | None = None) -> int:
        ...

    @overload
    def next0(self, i: Ints, *, default: int | None = None) -> NDArray[np.int64]:
        ...

    def next0(self, i: Any, *, default: int | None = None) -> Any:
        """As next, for a zero."""
        return self._nearest("next0", i, default)

    @overload
    def prev0(self, i: Int, *, default: int | None = None) -> int:
        ...

    @overload
    def prev0(self, i: Ints, *, default: int | None = None) -> NDArray[np.int64]:
        ...

    def prev0(self, i: Any, *, default: int | None = None) -> Any:
        """As prev, for a zero."""
        return self._nearest("prev0", i, default)

    def count(self) -> int:
        """The number of ones."""
        return self.ones

    def compute(self) -> "Index":
        """This index itself."""
        return self

    def __contains__(self, position: Int) -> bool:
        return 0 <= _arrays.integer(position) < self.length and self.get(int(position)) == 1

    def _facts(self) -> str:
        return f"{self.ones:,} ones in {self.length:,} bits"


def in_memory(image: bytes) -> Index:
    return Index(_core.open_buffer(image, 0), Source(image, {}), 0)


class _Spelled(NamedTuple):
    """An expression in the library's syntax. An index is named by its id."""

    text: str
    word: str  # the outermost operator, or nothing for a name
    depth: int
    indexes: dict[int, Index]


def _named(index: Index) -> _Spelled:
    return _Spelled(f"{id(index):x}", "", 0, {id(index): index})


def _evaluate(spelled: _Spelled) -> Result:
    indexes = spelled.indexes.values()
    operands = tuple((b"%x" % id(index), index._handle) for index in indexes)
    return Result(_core.evaluate(spelled.text, operands), sum(index.nbytes for index in indexes))


def _joined(word: str, left: _Spelled, right: _Spelled) -> _Spelled:
    """An operand that nears the library's limits on size or nesting is computed first."""
    texts, depth, indexes, chain = [], 0, {}, word.removesuffix(" not")
    for side, negated in (left, False), (right, word != chain):
        if len(side.text) > 8000 or side.depth > 30:
            side = _named(in_memory(_evaluate(side).image()))
        bare = not side.word or (side.word == chain and not negated)
        texts.append(side.text if bare else f"({side.text})")
        depth = max(depth, side.depth + (not bare))
        indexes.update(side.indexes)
    return _Spelled(f" {word} ".join(texts), chain, depth, indexes)


def _spell(root: Bits) -> _Spelled:
    """Goes by a stack of its own, since a loop can nest expressions deeper than Python recurses."""
    done: dict[int, _Spelled] = {}
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if id(node) in done:
            continue
        if not isinstance(node, Expression):
            done[id(node)] = _named(node.compute())
        elif id(node._left) in done and id(node._right) in done:
            done[id(node)] = _joined(node._word, done[id(node._left)], done[id(node._right)])
        else:
            waiting += [node, node._left, node._right]
    return done[id(root)]
