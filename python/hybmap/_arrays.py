"""From whatever a caller gives to what the library takes, with nothing converted silently."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

Int: TypeAlias = "int | np.integer[Any]"
Ints: TypeAlias = "NDArray[np.integer[Any]] | Sequence[Any]"
Text: TypeAlias = str | bytes | bytearray | memoryview

MAX_LENGTH = 2**63
ALL = 2**64 - 1


def slices(count: int, size: int) -> Iterator[slice]:
    """Work is cut into these so that Ctrl-C is seen between them."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def integer(value: Any) -> int:
    if isinstance(value, bool | np.bool_):
        raise TypeError("an integer is needed, not a boolean")
    return operator.index(value)


def is_below(value: Any, limit: int) -> bool:
    """Whether it is a single integer from 0 up to a limit, which needs none of numpy's work."""
    return (type(value) is int or isinstance(value, np.integer)) and 0 <= int(value) < limit


def bounded(
    value: Any, what: str, most: int, least: int = 0, error: type[Exception] = ValueError
) -> int:
    number = integer(value)
    if not least <= number <= most:
        raise error(f"{what} must be from {least} to {most}, not {number}")
    return number


def _plain(values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise TypeError("a masked array must be filled or compressed first")
    nullable = getattr(getattr(values, "dtype", None), "numpy_dtype", None)  # of pandas
    if nullable is not None and values.isna().any():
        raise TypeError("missing values must be filled or dropped first")
    return np.asarray(values, nullable)


def _are_ints(values: Any, array: NDArray[Any]) -> bool:
    if array.dtype.kind == "f":
        return False
    if not isinstance(values, list | tuple):
        return True
    flat = values if array.ndim == 1 else np.array(values, dtype=object).flat
    return {bool, np.bool_}.isdisjoint(map(type, flat))


def integers(values: Any, error: type[Exception]) -> NDArray[Any]:
    """Native 64-bit integers in a row, signed or not, in the shape given. `error` is for any that
    do not fit."""
    if isinstance(values, set | frozenset | Iterator):
        values = list(values)
    array, typed = _plain(values), hasattr(values, "dtype")
    # numpy makes integers of booleans among integers; and floats of an empty list, and of one with
    # both very large and negative numbers.
    if array.dtype == object or (
        not typed and array.dtype.kind in "iuf" and not _are_ints(values, array)
    ):
        exact = np.array(values if isinstance(values, Sequence) else array, dtype=object)
        numbers = [bounded(value, "a number", ALL, error=error) for value in exact.flat]
        return np.array(numbers, np.uint64).reshape(exact.shape)
    if array.dtype.kind == "b":
        raise TypeError("booleans are a mask, not positions; see numpy.flatnonzero, or bits=")
    if array.dtype.kind not in "iu":
        raise TypeError(f"integers are needed, not {array.dtype}")
    return np.require(array, np.dtype(array.dtype.kind + "8"), ["C", "A"])


def positions(values: Any, most: int) -> NDArray[np.uint64]:
    """A private copy, which no other thread can change once it is checked."""
    array = integers(values, ValueError).copy()
    if array.size:
        bounded(array.min(), "a position", most)
        bounded(array.max(), "a position", most)
    return array.view(np.uint64)


def mask(values: Any) -> NDArray[np.bool_]:
    array = _plain(values)
    if array.ndim != 1:
        raise ValueError(f"bits must have one dimension, not {array.ndim}")
    if array.dtype.kind not in "biu" and array.size:
        raise TypeError(f"bits must be booleans, or integers that are 0 or 1, not {array.dtype}")
    if array.dtype.kind != "b" and array.size and (array.min() < 0 or array.max() > 1):
        raise ValueError("bits must be 0 or 1; did you mean positions=?")
    return array.astype(bool, copy=False)


def encoded(text: Text) -> bytes:
    """A str is UTF-8, with the surrogates of os.fsdecode standing for other bytes."""
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    if isinstance(text, bytes):
        return text
    with suppress(TypeError):
        view = memoryview(text)
        if view.format in ["B", "b", "c"] and view.ndim:
            return bytes(view)
    raise TypeError(f"expected str or bytes, not {type(text).__name__}")


def choice(value: str, name: str, literal: Any) -> int:
    """The place of a word among those of a Literal type, which is its value in C."""
    words = list(get_args(literal))
    if value not in words:
        raise ValueError(f"{name} must be one of {words}, not {value!r}")
    return words.index(value)
