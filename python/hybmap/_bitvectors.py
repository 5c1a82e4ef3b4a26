"""Bitvectors: open ones, and lazy expressions over them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core
from ._arrays import Int
from ._opened import Kind, Location, Opened, Question, require_in_range
from ._results import Result
from ._sources import Path, Source, file_name
from ._workers import interruptibly

AND, OR, XOR, ANDNOT, NOT = range(5)  # the kinds of hyb_node
AT_LEAST = 7
FEW_LEAVES = 16
Optimize: TypeAlias = Literal["size", "speed"]


class Bits:
    """A set of positions with a length: an open index, or an expression that is not computed yet.

    Combine sets with &, |, ^ and -. The result is as long as the longer operand. ~d flips the bits
    of d up to its length. If ~d is inside an operand of & or -, d is first padded with zeros to the
    other operand's length, so x & ~d equals x - d. Iterating gives the positions of the set bits,
    and == compares only those.
    """

    length: int
    __array_ufunc__ = None  # or numpy would take this for one element, and combine it with each

    _leaves = 1  # of its tree, counting only up to a few
    _complements = False  # whether it is or holds a complement that may have to reach further

    def _node(self) -> "_Node":
        raise NotImplementedError

    def _result(self) -> Result:
        return self._node().result()

    def count(self) -> int:
        """Returns the number of set bits."""
        return self._result().count()

    def positions(self, *, offset: int = 0, limit: int | None = None) -> NDArray[np.int64]:
        """Returns the positions of the set bits in order. It skips the first `offset`, and returns
        at most `limit`."""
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
        """Returns one row for each run of set bits, with its start and its exclusive end."""
        runs: Any = self._result().runs()
        return runs.view(np.int64) if self.length < _arrays.MAX_LENGTH else runs  # type: ignore

    def bits(self, start: int = 0, end: int | None = None) -> NDArray[np.bool_]:
        """Returns a boolean for each position from `start` up to `end`, by default the length."""
        end = _arrays.bounded(
            self.length if end is None else end, "end", self.length, error=IndexError
        )
        start = _arrays.bounded(start, "start", end, error=IndexError)
        return self._result().bits(start, end)

    def compute(self, *, optimize: Optimize = "size") -> "Index":
        """Computes the set as an index in memory, which supports get, rank and select."""
        return in_memory(self._result().image(_arrays.choice(optimize, "optimize", Optimize)))

    def write(self, path: Path, *, optimize: Optimize = "size") -> None:
        """Writes the set to an index file atomically, in one pass and in bounded memory."""
        writer = _core.create_writer(
            file_name(path), 0, _arrays.choice(optimize, "optimize", Optimize)
        )
        self._result().append_to(writer)
        interruptibly(lambda: _core.finish(writer))

    def to_roaring(self, *, width: int | None = None) -> bytes:
        """Returns the bytes of a portable Roaring bitmap, which does not record the length.

        `width` is 32 or 64. By default it is 32, unless a position needs more bits.
        """
        return self._exported({None: 0, 32: 1, 64: 2}.get(width), "width must be 32 or 64")

    def to_sdsl(self, *, version: int = 2) -> bytes:
        """Returns the bytes of a stored bit_vector of SDSL 2 or 3."""
        return self._exported({2: 3, 3: 4}.get(version), "version must be 2 or 3")

    def _exported(self, format: int | None, otherwise: str) -> bytes:
        if format is None:
            raise ValueError(otherwise)
        index = self.compute()
        job = partial(_core.export_file, index._handle, format)
        return interruptibly(job, index.nbytes + (index.length // 8 if format > 2 else 0))

    def __iter__(self) -> Iterator[int]:
        return iter(self._result())

    def __contains__(self, position: Int) -> bool:
        i = _arrays.integer(position)
        return 0 <= i < self.length and self._result().positions(i, 0, 1).tolist() == [i]

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("the conversion to an array is ambiguous; call positions() or bits()")

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        """The bits as Arrow's booleans, for pyarrow.array."""
        return self._result().mask()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The same as a stream of one array, for polars.Series."""
        return _core.stream_mask(self._result().mask()[1])

    def __bool__(self) -> bool:
        return self._result().count(1) > 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bits):
            return NotImplemented
        if isinstance(self, Index) and isinstance(other, Index):
            return self.ones == other.ones and (self & other).count() == self.ones
        return not self ^ other

    def __and__(self, other: "Bits") -> "Bits":
        return Expression(AND, (self, other)) if isinstance(other, Bits) else NotImplemented

    def __or__(self, other: "Bits") -> "Bits":
        return Expression(OR, (self, other)) if isinstance(other, Bits) else NotImplemented

    def __xor__(self, other: "Bits") -> "Bits":
        return Expression(XOR, (self, other)) if isinstance(other, Bits) else NotImplemented

    def __sub__(self, other: "Bits") -> "Bits":
        return Expression(ANDNOT, (self, other)) if isinstance(other, Bits) else NotImplemented

    def __invert__(self) -> "Bits":
        return Expression(NOT, (self,))

    def __repr__(self) -> str:
        return f"<hybmap.Bits: {self.length:,} bits, not computed>"


@dataclass(slots=True)
class _Node:
    """A hyb_node: the handle of an index or a result, or else a kind and its operands."""

    what: _core.Handle | int
    operands: list["_Node"]
    nbytes: int
    leaves: int = 1
    depth: int = 0
    least: int = 0

    def result(self) -> Result:
        """Lays the tree out by levels, so that each node's operands stand together before it."""
        order = [self]
        for node in order:
            order += reversed(node.operands)
        laid_out: list[_core.Handle | tuple[int, int, int, int]] = []
        end = 0
        for node in reversed(order):
            count = len(node.operands)
            laid_out.append(
                (node.what, end, count, node.least) if isinstance(node.what, int) else node.what
            )
            end += count
        return Result(_core.evaluate(tuple(laid_out)), self.nbytes)

    def take(self, operand: "_Node") -> None:
        self.operands.append(operand)
        self.nbytes += operand.nbytes
        self.leaves += operand.leaves
        self.depth = max(self.depth, operand.depth + 1)


# An expression inside another: its id, since == compares bits, and how far its complements reach.
_Use: TypeAlias = tuple[int, int]


class Expression(Bits):
    _least = 0

    def __init__(self, kind: int, operands: tuple[Bits, ...]) -> None:
        first, last = operands[0], operands[-1]
        self._kind, self._operands = kind, operands
        self.length = first.length if first.length > last.length else last.length
        self._leaves = min(first._leaves + last._leaves, FEW_LEAVES + 1)
        if kind == NOT or first._complements or last._complements:
            self._complements = True
        if type(last) is Expression and last._kind == kind <= XOR:
            self._operands = last, first

    def count(self) -> int:
        first, ones = self._operands[0], None
        if self._kind == NOT and not first._complements:
            return self.length - first.count()
        if type(first) is Index:
            ones = first._quick_count(self._kind, self._operands[-1])
        return super().count() if ones is None else ones

    def __contains__(self, position: Int) -> bool:
        """A combination of a few sets asks each, and needs no plan."""
        first, last, kind = self._operands[0], self._operands[-1], self._kind
        if kind > ANDNOT or self._leaves > FEW_LEAVES or self._complements:
            return super().__contains__(position)
        if position not in first:
            return kind in (OR, XOR) and position in last
        return kind == OR or (position in last) == (kind == AND)

    def _inner(self, reach: int) -> list[tuple[_Use, "Expression"]]:
        """Its operands that are expressions."""
        reach = max(reach, self.length) if self._kind in (AND, ANDNOT) else reach
        return [
            ((id(x), reach * x._complements), x) for x in self._operands if type(x) is Expression
        ]

    def _node(self) -> _Node:
        """Goes by stacks of its own, since a loop can nest deeper than Python recurses."""
        root = (id(self), 0), self
        uses: dict[_Use, int] = {}
        inner: dict[_Use, list[tuple[_Use, Expression]]] = {}
        order: list[tuple[_Use, Expression]] = []  # operands come before what uses them
        waiting: list[tuple[tuple[_Use, Expression], bool]] = [(root, False)]
        while waiting:
            top, is_ready = waiting.pop()
            use, expression = top
            if is_ready:
                order.append(top)
            elif use not in inner:
                inner[use] = expression._inner(use[1])
                waiting.append((top, True))
                for operand in inner[use]:
                    uses[operand[0]] = uses.get(operand[0], 0) + 1
                    waiting.append((operand, False))
        done: dict[_Use, _Node] = {}
        for use, expression in order:
            done[use] = expression._joined(use[1], iter(inner[use]), done, uses)
        return done[root[0]]

    def _joined(
        self,
        reach: int,
        inner: Iterator[tuple[_Use, "Expression"]],
        done: dict[_Use, _Node],
        uses: dict[_Use, int],
    ) -> _Node:
        """A chain of one operation grows in place. What is very large or deep is computed first."""
        node = _Node(self._kind, [], 0, 0, 0, self._least)
        for operand in self._operands:
            use = next(inner)[0] if type(operand) is Expression else None
            part = done[use] if use else operand._node()
            if use and (part.leaves > 16384 or part.depth > 60):
                part = done[use] = in_memory(part.result().image())._node()
            if use and part.what == self._kind < NOT and uses[use] == 1 and not node.operands:
                node = part
            else:
                node.take(part)
        if self._kind == NOT and reach > self.length:
            writer = _core.create_writer(None, 0, 0)
            _core.append_run(writer, True, reach)
            node.what = XOR
            node.take(in_memory(_core.finish(writer))._node())
        return node


class Index(_core.Queries, Opened, Bits):
    """An open bitvector, from hybmap.open or a catalog. Any number of threads may share it.

    Given an int, queries such as get, rank and select return an int. Given an array or a list, they
    return an array of the same shape, and are many times as fast as a loop. An argument that is out
    of range raises IndexError.
    """

    _kinds, _opener = (Kind.bitvector,), "open"

    ones: int
    """The number of set bits."""

    def __init__(self, handle: _core.Handle, location: Location, flags: int) -> None:
        Opened.__init__(self, handle, location, flags)
        self.ones = self._ones
        self._set_quick(None if location.reads_through_python else handle)

    def close(self) -> None:
        """Closes the file, once any calls that are running in other threads have ended."""
        self._set_quick(None)
        super().close()

    def _node(self) -> _Node:
        return _Node(self._handle, [], self.nbytes)

    def _ask(self, question: int, given: Any) -> Any:
        """What the extension's get, rank and select leave to Python."""
        length, ones = self.length, self._ones
        limits = [length, length + 1, length + 1, length - ones, ones]
        return self._answers(Question(question), given, limits[question])

    def _search_for(self, name: str) -> Callable[..., Any]:
        """What the extension's next, prev, next0 and prev0 leave to Python."""
        return lambda i, *, default=None: self._nearest(name, i, default)

    def _nearest(self, name: str, given: Any, default: int | None) -> Any:
        if isinstance(given, np.integer):
            return getattr(self, name)(int(given), default=default)
        zeros, backwards = name.endswith("0"), name.startswith("prev")
        arguments = _arrays.integers(given, IndexError)
        positions = arguments.reshape(-1)
        if positions.size:
            # A loop that calls next(p + 1) ends by asking about the length itself.
            require_in_range(name, positions, self.length + (not backwards))
        wanted = (self.rank0 if zeros else self.rank)(positions).astype(np.int64)
        if backwards:
            wanted -= self.get(positions) == zeros
        exists = (wanted >= 0) & (wanted <= (self.length - self.ones if zeros else self.ones) - 1)
        if default is None and not exists.all():
            raise IndexError(
                f"{name}({positions[~exists][0]}) has no result; pass an integer as default="
            )
        found = np.full(positions.shape, _arrays.integer(default or 0), np.int64)
        found[exists] = (self.select0 if zeros else self.select)(wanted[exists])
        is_array = arguments.ndim or isinstance(given, np.ndarray)
        return found.reshape(arguments.shape) if is_array else int(found[0])

    def count(self) -> int:
        """Returns the number of set bits."""
        return self.ones

    def __bool__(self) -> bool:
        return self.ones > 0

    def compute(self, *, optimize: Optimize = "size") -> "Index":
        """Returns this index itself, or with optimize="speed" a re-encoded copy in memory."""
        return self if optimize == "size" else super().compute(optimize=optimize)

    def __contains__(self, position: Int) -> bool:
        i = position if type(position) is int else _arrays.integer(position)
        return 0 <= i < self.length and self.get(i) == 1

    def _facts(self) -> str:
        return f"{self.ones:,} ones in {self.length:,} bits"


def in_memory(image: bytes) -> Index:
    """For bytes that the library has just written."""
    return Index(_core.open_buffer(image, _core.HYB_OPEN_UNCHECKED), Source(image, {}), 0)


def _sets(given: Iterable[Bits], name: str) -> tuple[Bits, ...]:
    sets = () if isinstance(given, Bits) else tuple(given)
    if isinstance(given, Bits) or not all(isinstance(each, Bits) for each in sets):
        raise TypeError(f"{name} must be a list of indexes or expressions")
    return sets


def at_least(k: int, sets: Iterable[Bits]) -> Bits:
    """Returns the set of positions that are in at least k of the sets.

    Like a | b, it is computed only when it is used, and is as long as the longest set.
    """
    operands = _sets(sets, "sets")
    if not operands:
        raise ValueError("at_least needs one or more sets")
    combined = Expression(AT_LEAST, operands)
    combined._least = _arrays.bounded(k, "k", _arrays.MAX_LENGTH)
    combined.length = max(each.length for each in operands)
    combined._complements = any(each._complements for each in operands)
    return combined


def count_pairs(rows: Iterable[Bits], columns: Iterable[Bits] | None = None) -> NDArray[np.int64]:
    """Returns a matrix whose entry [i, j] is the size of the intersection of rows[i] and
    columns[j].

    `columns` defaults to `rows`. Each entry equals (rows[i] & columns[j]).count().
    """
    left = _sets(rows, "rows")
    right = left if columns is None else _sets(columns, "columns")
    down = [each.compute() for each in left]
    across = down if columns is None else [each.compute() for each in right]
    counts = np.empty((len(down), len(across)), np.int64)
    job = partial(_core.count_pairs, tuple(x._handle for x in down + across), len(down), counts)
    interruptibly(job, sum(x.nbytes for x in down + across) + counts.nbytes)
    # A complement was computed up to its own length, but in a pair it extends as far as the other.
    for shorter, longer, entries in (left, right, counts), (right, left, counts.T):
        for i, x in enumerate(shorter):
            for j, y in enumerate(longer if x._complements else ()):
                if x.length < y.length:
                    entries[i, j] = (x & y).count()
    return counts
