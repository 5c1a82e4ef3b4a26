"""From a column of numpy, pandas or Python to Arrow's arrays, with no need of an Arrow library."""

import datetime
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core

CHUNK = 1 << 20
_NUMBERS = dict(zip("i1 i2 i4 i8 u1 u2 u4 u8 f4 f8".split(), "csilCSILfg"))
_UNITS = {"s": "s", "ms": "m", "us": "u", "ns": "n"}
_NOT_IN_ARROW = ("ps", "fs", "as", "generic")


class ArrowArray(NamedTuple):
    """An Arrow array. `inner` has the values of its lists, or its dictionary."""

    format: str
    length: int
    buffers: tuple[Any, ...]  # arrays, bytes or None
    inner: Any = None


def _bitmap(bits: NDArray[Any]) -> NDArray[np.uint8]:
    return np.packbits(bits, bitorder="little")


def _offsets(sizes: Iterable[int]) -> NDArray[np.int64]:
    return np.fromiter(itertools.accumulate(sizes, initial=0), np.int64)


def _texts(texts: Iterable[str]) -> ArrowArray:
    encoded = [text.encode() for text in texts]
    return ArrowArray("U", len(encoded), (None, _offsets(map(len, encoded)), b"".join(encoded)))


def _coded(codes: NDArray[Any], dictionary: ArrowArray) -> ArrowArray:
    """A negative code is a missing value."""
    narrow = codes.astype(np.min_scalar_type(-dictionary.length - 1))
    return ArrowArray(
        _NUMBERS[narrow.dtype.str[1:]], len(codes), (_bitmap(codes >= 0), narrow), dictionary
    )


def _is_missing(key: Any) -> bool:
    return key is None or key is np.ma.masked or type(key).__name__ == "NAType" or key != key


def _text_of(key: Any, ordered: bool) -> str:
    """The library names floats and numpy's times. Any other object is named by its str()."""
    if type(key) is str:
        return key
    if (
        isinstance(key, dict | list | tuple | set | frozenset | np.ndarray)
        and key is not np.ma.masked
    ):
        raise TypeError(f"a {type(key).__name__} cannot be a value here")
    if _is_missing(key):
        return ""
    if ordered and isinstance(key, datetime.timedelta | np.timedelta64):
        raise TypeError("a duration is not supported in an ordered column")
    if hasattr(key, "asm8") and getattr(key, "tzinfo", None) is None:  # a time of pandas
        key = key.asm8
    if isinstance(key, np.float32) and not ordered:
        return _core.value_name("f", key.tobytes())
    if isinstance(key, float | np.floating) and not ordered:
        if isinstance(key, float) or float(key).is_integer():
            return _core.value_name("g", np.float64(key).tobytes())
    if isinstance(key, np.datetime64 | np.timedelta64):
        if np.datetime_data(key.dtype)[0] in _NOT_IN_ARROW:
            if key != (whole := key.astype(key.dtype.str[:3] + "[us]")):
                return str(key)
            key = whole
        array = _of_numpy(np.array([key]), np.False_, ordered)
        return _core.value_name(array.format, array.buffers[1].tobytes())
    return bytes(key).decode() if isinstance(key, bytes | bytearray | memoryview) else str(key)


def _by_text(keys: Iterable[Any], ordered: bool) -> ArrowArray:
    """Dictionary-encodes values by their string form, because 1 == True."""
    known: dict[str, int] = {}
    codes = np.fromiter(
        (known.setdefault(_text_of(k, ordered), len(known)) for k in keys), np.int64
    )
    return _coded(codes, _texts(known))


def _is_list(kind: type) -> bool:
    is_masked = issubclass(kind, type(np.ma.masked))
    return issubclass(kind, list | tuple | set | frozenset | np.ndarray) and not is_masked


def _from_arrow(scalar: Any) -> Any:
    return np.float32(scalar.as_py()) if str(scalar.type) == "float" else scalar.as_py()


def _as_floats(keys: Sequence[Any]) -> NDArray[Any] | None:
    """If all are floats of one width, to which a comparison must then round."""
    for kind in (float, np.float32):
        if all(isinstance(key, kind) or _is_missing(key) for key in keys):
            return np.array([key if isinstance(key, kind) else np.nan for key in keys], kind)
    return None


def _of_objects(keys: Sequence[Any], ordered: bool) -> ArrowArray:
    kinds = set(map(type, keys))
    if any(hasattr(kind, "as_py") for kind in kinds):
        return _of_objects(
            [_from_arrow(key) if hasattr(key, "as_py") else key for key in keys], ordered
        )
    if not any(map(_is_list, kinds)):
        if all(map(_is_missing, keys)):
            return ArrowArray("n", len(keys), ())
        floats = _as_floats(keys) if ordered else None
        return _by_text(keys, ordered) if floats is None else _of_numpy(floats, np.False_, ordered)
    for key in keys:
        if not _is_list(type(key)) and not _is_missing(key):
            raise TypeError(f"lists are mixed with single values, such as {key!r}")
    lists = [key if _is_list(type(key)) else () for key in keys]
    values = _by_text(itertools.chain.from_iterable(lists), ordered)
    return ArrowArray("+L", len(lists), (None, _offsets(map(len, lists))), values)


def _scaled(times: NDArray[Any], missing: Any, unit: str, integer: type) -> NDArray[Any]:
    """Times as integers of that unit. Older releases of numpy would wrap one that does not fit."""
    target = f"{times.dtype.kind}8[{unit}]"
    try:
        scaled: NDArray[Any] = times.astype(target, copy=False).view(np.int64)
    except OverflowError:
        raise ValueError("a date or duration is out of range") from None
    scaled = scaled.astype(integer, copy=False)
    if times.dtype != target or integer is not np.int64:
        wrapped = (scaled.astype(target).astype(times.dtype) != times) & ~missing
        if wrapped.any():
            raise ValueError(f"the date or duration {times[wrapped][0]} is out of range")
    return scaled


def _of_numpy(values: NDArray[Any], missing: Any, ordered: bool, zone: str = "") -> ArrowArray:
    kind, format = values.dtype.kind, _NUMBERS.get(values.dtype.str[1:])
    if values.dtype.names:
        raise TypeError("the type struct is not supported in a column")
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    if kind == "f" and np.isnan(values).all():  # as pandas holds missing values of any type
        return ArrowArray("n", len(values), ())
    if kind in "Mm":
        unit, missing = np.datetime_data(values.dtype)[0], missing | np.isnat(values)
        if (kind, unit) == ("M", "D"):
            format, values = "tdD", _scaled(values, missing, "D", np.int32)
        elif unit not in _NOT_IN_ARROW:
            unit = unit if unit in _UNITS else "s"
            values = _scaled(values, missing, unit, np.int64)
            format = f"ts{_UNITS[unit]}:{zone}" if kind == "M" else f"tD{_UNITS[unit]}"
    present = _bitmap(~missing) if np.any(missing) else None
    if kind == "b":
        return ArrowArray("b", len(values), (present, _bitmap(values)))
    if format:
        return ArrowArray(format, len(values), (present, values))
    distinct, codes = np.unique(values, return_inverse=True)
    return _coded(np.where(missing, -1, codes), _texts(_text_of(k, ordered) for k in distinct))


def _holds_objects(dtype: Any) -> bool:
    """Or strings that are told apart wrongly: pandas' own end at a zero byte, and numpy takes a
    missing one for another."""
    storage = getattr(dtype, "storage", None)
    return bool(dtype == object or storage == "python" or getattr(dtype, "kind", "") == "T")


def _of_pandas(array: Any, ordered: bool) -> ArrowArray:
    """For one of its extension arrays."""
    dtype = array.dtype
    plain: Any = getattr(dtype, "numpy_dtype", np.dtype(object))
    if hasattr(dtype, "categories"):
        names = _whole(dtype.categories, ordered)
        is_flat = names.inner is None
        return _coded(
            array.codes,
            names if is_flat else _texts(_text_of(k, ordered) for k in dtype.categories),
        )
    if plain.kind in "biuf":
        return _of_numpy(array.to_numpy(plain, na_value=plain.type(0)), array.isna(), ordered)
    if ordered and getattr(dtype, "tz", None):
        return _of_numpy(array.to_numpy(f"M8[{dtype.unit}]"), np.False_, True, str(dtype.tz))
    codes, distinct = array.factorize()
    return _coded(codes, _texts(_text_of(key, ordered) for key in distinct))


def _whole(values: Any, ordered: bool) -> ArrowArray:
    if _holds_objects(values.dtype):
        return _of_objects(list(values), ordered)
    if isinstance(values, np.ma.MaskedArray):
        return _of_numpy(values.data, values.mask, ordered)
    if isinstance(values.dtype, np.dtype):
        return _of_numpy(np.asarray(values), np.False_, ordered)
    return _of_pandas(getattr(values, "array", values), ordered)


def is_of_pandas(data: Any) -> bool:
    """Its own export to Arrow needs pyarrow, and refuses a column of mixed objects."""
    return hasattr(type(data), "iloc") or hasattr(type(data), "factorize")


def arrow_data(data: Any) -> Any:
    """The capsule or capsules of what offers them, or else None."""
    if hasattr(data, "__arrow_c_stream__"):
        return data.__arrow_c_stream__()
    return data.__arrow_c_array__() if hasattr(data, "__arrow_c_array__") else None


def _arrow_column(values: Any, ordered: bool) -> Any:
    if not is_of_pandas(values):
        return arrow_data(values)
    stored = getattr(values.dtype, "pyarrow_dtype", None)
    if stored is None or (getattr(stored, "tz", None) and not ordered):
        return None
    return arrow_data(getattr(values, "array", values).__arrow_array__())


def arrays_of(values: Any, ordered: bool) -> Iterator[Any]:
    """A column, as Arrow arrays or capsules for the library. There is at least one."""
    frame = type(values)  # DuckDB's relation takes any attribute for a column, and runs for a shape
    if hasattr(frame, "column") and values.shape[1:] == (1,):
        values = values.column(0)
    elif hasattr(frame, "to_series") and not is_of_pandas(values) and values.shape[1:] == (1,):
        values = values.to_series()
    is_arrow = hasattr(type(values), "__arrow_c_stream__") and not is_of_pandas(values)
    dimensions = 1 if is_arrow else len(getattr(values, "shape", [1]))
    if dimensions != 1 or isinstance(values, str | bytes | Mapping | Set):
        raise ValueError("the keys must be a column of one dimension")
    if capsules := _arrow_column(values, ordered):
        yield capsules
    elif type(values) in (np.ndarray, np.ma.MaskedArray) or is_of_pandas(values):
        rows = getattr(values, "iloc", values)
        for start in range(0, max(len(values), 1), CHUNK):
            yield _whole(rows[start : start + CHUNK], ordered)
    else:
        rest = iter(values)
        while len(chunk := list(itertools.islice(rest, CHUNK))) == CHUNK:
            yield _of_objects(chunk, ordered)
        yield _of_objects(chunk, ordered)
