"""From a column of keys to the rows of each."""

from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core


def _text_of(key: Any) -> str:
    """A whole float is spelled as an int, since one missing value turns a column into floats."""
    if key is None or key is np.ma.masked or type(key).__name__ == "NAType" or key != key:
        return ""
    if isinstance(key, np.datetime64 | np.timedelta64) and key == (
        whole := key.astype(key.dtype.str[:3] + "[us]")
    ):
        key = (key if key.dtype.str.endswith("[D]") else whole).item()  # as Python spells it
    if isinstance(key, float | np.floating) and float(key).is_integer():
        return str(int(key))
    return key.decode() if isinstance(key, bytes) else str(key)


def _holds_objects(dtype: Any) -> bool:
    """Or strings that are told apart wrongly: pandas' own end at a zero byte, and numpy takes a
    missing one for another."""
    storage = getattr(dtype, "storage", None)
    return bool(dtype == object or storage == "python" or getattr(dtype, "kind", "") == "T")


def _factorize(keys: Any) -> tuple[NDArray[Any], list[str]]:
    """A code for each row, and the text of each code. Code -1 has the last text."""
    if getattr(keys, "ndim", 1) != 1 or isinstance(keys, str | bytes | Mapping | Set):
        raise ValueError("the keys must be a column of one dimension")
    if hasattr(keys, "factorize") and not _holds_objects(keys.dtype):
        codes, distinct = keys.factorize()
        if isinstance(keys.dtype, np.dtype):
            distinct = np.asarray(distinct, keys.dtype)
    elif type(keys) is np.ndarray and not _holds_objects(keys.dtype):
        distinct, codes = np.unique(keys, return_inverse=True)
    else:  # by their texts, since 1 and True are equal as keys
        known: dict[str, int] = {}
        codes = np.fromiter((known.setdefault(_text_of(key), len(known)) for key in keys), np.int64)
        return codes, list(known)
    return codes, [*map(_text_of, distinct), ""]


def images_by_key(keys: Any) -> Iterator[tuple[str, bytes]]:
    """Each distinct key as text, with an index of its rows that is as long as the column.

    The keys are read now, in the caller's thread.
    """
    return _images(*_factorize(keys))


def _images(codes: NDArray[Any], texts: list[str]) -> Iterator[tuple[str, bytes]]:
    names = sorted(set(texts))
    places = {name: place for place, name in enumerate(names)}
    # numpy sorts narrow integers in linear time.
    ranked = np.array([places[text] for text in texts], np.min_scalar_type(len(names)))[codes]
    rows = np.argsort(ranked, kind="stable").astype(np.int64, copy=False)
    ends = np.cumsum(np.bincount(ranked, minlength=len(names))).tolist()
    for name, start, end in zip(names, [0, *ends], ends):
        if start < end:
            writer = _core.create_writer(None, 0)
            _core.append_words(writer, "p", rows[start:end], 0)
            _core.append_run(writer, False, len(rows) - _core.writer_length(writer))
            yield name, _core.finish(writer)
