"""Indexes of one text: PLCP, wavelet trees and the BWT."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core
from ._arrays import Int, Ints, Text
from ._errors import DamagedError, KindError
from ._opened import Kind, Opened, Question
from ._sources import Path, file_name
from ._workers import interruptibly


class TextIndex(Opened):
    """An open text index, from hybmap.open_text or a catalog. Queries take ints or arrays."""

    _kinds, _opener = (Kind.plcp, Kind.wavelet, Kind.bwt), "open_text"

    @property
    def kind(self) -> str:
        """The kind of index: "plcp", "wavelet" or "bwt"."""
        return self._kind.name

    def _require(self, method: str, *kinds: Kind) -> None:
        if self._kind not in kinds:
            raise KindError(f"{self._name} is a {self.kind} index, which has no {method}")

    @overload
    def get(self, i: Int) -> int:
        ...

    @overload
    def get(self, i: Ints) -> NDArray[Any]:
        ...

    def get(self, i: Any) -> Any:
        """Returns entry i: a PLCP value, a byte, or 256 for the sentinel of a BWT."""
        return self._answers(
            Question.plcp if self._kind == Kind.plcp else Question.text_get, i, self.length
        )

    @overload
    def rank(self, byte: int, i: Int) -> int:
        ...

    @overload
    def rank(self, byte: int, i: Ints) -> NDArray[np.int64]:
        ...

    def rank(self, byte: int, i: Any) -> Any:
        """Counts the occurrences of a byte, from 0 to 255, before entry i."""
        self._require("rank", Kind.wavelet, Kind.bwt)
        return self._answers(
            Question.text_rank, i, self.length + 1, _arrays.bounded(byte, "a byte", 255)
        )

    @overload
    def select(self, byte: int, k: Int) -> int:
        ...

    @overload
    def select(self, byte: int, k: Ints) -> NDArray[np.int64]:
        ...

    def select(self, byte: int, k: Any) -> Any:
        """Returns the position of occurrence number k of a byte, counting from 0."""
        self._require("select", Kind.wavelet, Kind.bwt)
        return self._answers(Question.text_select, k, self.rank(byte, self.length), int(byte))

    def count(self, pattern: Text) -> int:
        """Counts the occurrences of a pattern in the text of a BWT index, including overlapping
        ones."""
        self._require("count", Kind.bwt)
        handle, sought = self._handle, _arrays.encoded(pattern)
        count = interruptibly(lambda: _core.text_count(handle, sought), 32 * len(sought))
        if count > self.length:
            raise DamagedError(f"{self._name}: damaged: a count is out of range")
        return count

    def _facts(self) -> str:
        return f"{self.kind}, {self.length:,} entries"


def write_text(path: Path, text: Text, *, kind: Literal["plcp", "wavelet", "bwt"]) -> None:
    """Writes an index of a text. To find where strings occur, see write_search instead."""
    if kind not in ["plcp", "wavelet", "bwt"]:
        raise ValueError(f"kind must be plcp, wavelet or bwt, not {kind!r}")
    writer, data = _core.create_writer(file_name(path), 0), _arrays.encoded(text)

    def job() -> None:
        _core.append_text(writer, Kind[kind], data)
        _core.finish(writer)

    interruptibly(job, 100 * len(data))
