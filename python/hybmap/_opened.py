"""What open indexes of every kind share."""

import os
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from . import _arrays, _core
from ._errors import ChangedError, DamagedError, KindError
from ._sources import Source
from ._workers import interruptibly

BATCH = 1 << 16


class Kind(IntEnum):
    bitvector = 0
    plcp = 1
    wavelet = 2
    bwt = 3
    search = 5
    array = 6


class Question(IntEnum):
    get = 0
    rank0 = 1
    rank = 2
    select0 = 3
    select = 4
    plcp = 5
    text_get = 6
    text_rank = 7
    text_select = 8
    value = 9


class Location(Protocol):
    """What can open an index again."""

    @property
    def reads_through_python(self) -> bool:
        ...

    def open_index(self, flags: int) -> _core.Handle:
        ...


O_ = TypeVar("O_", bound="Opened")


class Opened:
    _kinds: ClassVar[tuple[Kind, ...]]
    _opener: ClassVar[str]

    length: int
    """The number of bits; in a text index or an array, of entries; in a search index, of bytes."""
    nbytes: int
    """The size of the file, unpacked."""

    def __init__(self, handle: _core.Handle, location: Location, flags: int) -> None:
        """Not for users: see hybmap.open."""
        kind, self.length, self._ones, self.nbytes, *rest = _core.describe(handle)
        self._documents, self._seal, self._shards, self._width = rest
        self._kind = Kind(kind)
        self._name = str(location)
        self._state: tuple[_core.Handle, Location] | None = handle, location
        self._flags = flags

    @classmethod
    def _open(
        cls: type[O_], source: Any, checked: bool, preload: bool, options: Mapping[str, Any] | None
    ) -> O_:
        flags = (0 if checked else _core.HYB_OPEN_UNCHECKED) | (
            _core.HYB_OPEN_PRELOAD if preload else 0
        )
        location = Source.of(source, options)
        try:
            index = wrap(location.open_index(flags), location, flags)
        except OSError:
            if location.path and os.path.isdir(location.path):
                advice = "for a catalog, use hybmap.open_catalog"
                raise IsADirectoryError(f"{location} is a directory; {advice}") from None
            raise
        if not isinstance(index, cls):
            what = "an array" if index._kind == Kind.array else f"a {index._kind.name} index"
            raise KindError(f"{location} is {what}; use hybmap.{index._opener}")
        return index

    def _open_state(self) -> tuple[_core.Handle, Location]:
        state = self._state
        if not state:
            raise ValueError(f"the index {self._name} is closed")
        return state

    @property
    def _handle(self) -> _core.Handle:
        return self._open_state()[0]

    def close(self) -> None:
        """Closes the file, once any calls that are running in other threads have ended."""
        self._state = None

    def __enter__(self: O_) -> O_:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def verify(self) -> None:
        """Checks every checksum and every rule of the format, and raises DamagedError if one
        fails."""
        handle = self._handle
        interruptibly(lambda: _core.verify(handle), self.nbytes)

    def _answers(self, question: Question, given: Any, limit: int, byte: int = 0) -> Any:
        """Arguments must be below `limit`. A negative one is past it, when read as unsigned."""
        handle = self._handle
        if _arrays.is_below(given, limit):
            answer = _core.ask_one(handle, question, byte, int(given))
            if 0 <= answer < _arrays.ALL:
                return answer
        arguments = _arrays.integers(given, IndexError)
        dtype = {Question.get: np.int8, Question.text_get: np.int16}.get(question, np.int64)
        answers: Any = np.empty(arguments.shape, dtype)
        flat, out = arguments.reshape(-1), answers.reshape(-1)
        byte_each = bytes([byte]) * min(flat.size, BATCH) if question >= Question.text_rank else b""
        for part in _arrays.slices(flat.size, BATCH):
            _core.ask(handle, question, byte_each, flat[part], out[part])
            if out[part].min() < 0 or (limit > 2**63 and flat[part].min() < 0):
                self._explain(question, flat[part], out[part], limit)
        if limit > 2**63:  # the one answer that may not fit
            answers = answers.view(np.uint64)
        if answers.ndim == 0 and not isinstance(given, np.ndarray):
            return int(answers)
        return answers.view(np.bool_) if question == Question.get else answers

    def _explain(self, question: Question, arguments: Any, answers: Any, limit: int) -> None:
        require_in_range(question.name.removeprefix("text_"), arguments, limit)
        if limit <= 2**63 or (answers == -1).any():
            raise DamagedError(f"{self._name}: damaged: a query in range has no answer")

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self._open_state()[1], self._flags, self._identity())

    def _identity(self) -> tuple[int, ...]:
        return self._kind.value, self.length, self._ones, self.nbytes, self._seal

    def _facts(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = f"{self._facts()}, {self.nbytes:,} bytes" if self._state else "closed"
        return f"<hybmap.{type(self).__name__} {self._name}: {facts}>"


def require_in_range(name: str, arguments: Any, limit: int) -> None:
    for argument in int(arguments.min()), int(arguments.max()):
        if not 0 <= argument < limit:
            raise IndexError(
                f"{name}({argument}) is out of range: it must be at least 0 and below {limit}"
            )


def wrap(handle: _core.Handle, location: Location, flags: int) -> Opened:
    """An object of the class for the index's kind."""
    kind = _core.describe(handle)[0]
    return next(c for c in Opened.__subclasses__() if kind in c._kinds)(handle, location, flags)


def _reopen(location: Location, flags: int, identity: tuple[int, ...]) -> Opened:
    index = wrap(location.open_index(flags), location, flags)
    if index._identity() != identity:
        raise ChangedError(f"{location} is no longer the index that was pickled")
    return index
