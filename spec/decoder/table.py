"""The schema, and ordered columns (table.md)."""

import itertools
import struct
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from .common import Description, Unsupported, ceil_div, integer, require, rows, sha256_of_lines
from .record import Member

SCHEMA_PREFIX = ".hybmap/"
SCHEMA_TAG = "hybmap.column"
MAGIC = b"hybmapOC"
TRAILER_SIZE = 24
DIRECTORY_ROW_SIZE = 32
GROUP_ROWS = 8192
BAND_ROWS = 512
PLANE_SIZE = 64
INFINITY = Decimal("Infinity")
# No value has more digits, so nothing is rounded.
EXACT = Context(prec=38)

# None is a missing value.
Value = Decimal | None


@dataclass(frozen=True)
class RowGroup:
    offset: int
    least: int
    step: int
    exponent: int
    encoding: int
    width: int
    masked: int

    def field_widths(self) -> list[int]:
        """How many planes a band has for presence, the code, `high` and `low`."""
        return [self.masked, self.width, 64 * (self.encoding >= 4), 64 * (self.encoding == 5)]

    def band_size(self) -> int:
        return PLANE_SIZE * sum(self.field_widths())


def describe_entries(entries: dict[str, Member]) -> Description:
    """The members as a listing has them, and the table if there is a schema."""
    schema = {
        name.removeprefix(SCHEMA_PREFIX): (entry.record.tags[SCHEMA_TAG], entry.record.length)
        for name, entry in entries.items()
        if name.startswith(SCHEMA_PREFIX) and SCHEMA_TAG in entry.record.tags
    }
    hidden = {SCHEMA_PREFIX + key for key in schema}
    members = {name: entry.description for name, entry in entries.items() if name not in hidden}
    if not schema:
        return {"members": members}

    columns = {key: column for key, column in schema.items() if is_there(key, *column, entries)}
    owners = {name: owner(name, columns) for name in members}
    table: list[Description] = []
    for key, (kind, row_count) in columns.items():
        if kind != "ordered":
            texts = [name.removeprefix(key) for name in members if owners[name] == key]
            table.append({"name": key[:-1], "kind": kind, "rows": row_count, "values": texts})
        else:
            value_type, values = read_ordered(entries[key].array_bytes)
            facts = {"type": value_type, "sha256": sha256_of_lines(map(spell, values))}
            table.append({"name": key, "kind": kind, "rows": len(values), **facts})
    return {"members": members, "table": table}


def is_there(key: str, kind: str, row_count: int, entries: dict[str, Member]) -> bool:
    if kind == "ordered":
        data = entries[key].array_bytes if key in entries else b""
        return len(data) >= TRAILER_SIZE and data.endswith(MAGIC)
    lengths = {entry.record.length for name, entry in entries.items() if name.startswith(key)}
    return kind in ("category", "list") and key.endswith("/") and row_count in {0, *lengths}


def owner(name: str, columns: dict[str, tuple[str, int]]) -> str | None:
    """The key of the column that a name belongs to."""
    keys = [
        key
        for key, (kind, _) in columns.items()
        if (name == key if kind == "ordered" else name.startswith(key))
    ]
    return max(keys, key=len) if keys else None


def spell(value: Value) -> str:
    return "missing" if value is None else f"{value.normalize(EXACT):e}"


def read_ordered(data: bytes) -> tuple[int, list[Value]]:
    """The type and the values of an ordered column."""
    row_count, value_type, version = struct.unpack_from("<QII", data, len(data) - TRAILER_SIZE)
    if version != 1:
        raise Unsupported(f"ordered column version {version}")
    if value_type > 7:
        raise Unsupported(f"ordered column type {value_type}")
    planes_size = len(data) - TRAILER_SIZE - DIRECTORY_ROW_SIZE * ceil_div(row_count, GROUP_ROWS)
    require(planes_size >= 0, "the directory is larger than the array")

    values: list[Value] = []
    end = 0
    for fields in rows("<QQQhBBI", data[planes_size:-TRAILER_SIZE]):
        group = RowGroup(*fields)
        require(group.offset == end, "a row group does not start where the one before ends")
        require(group.step != 0, "a step is 0")
        require(group.encoding <= 5, "unknown encoding")
        require(group.width <= 64, "a code is wider than 64 bits")
        require(group.masked <= 1, "m is neither 0 nor 1")
        for _ in range(ceil_div(min(GROUP_ROWS, row_count - len(values)), BAND_ROWS)):
            start, end = end, end + group.band_size()
            require(end <= planes_size, "the planes end past the start of the directory")
            values += read_band(group, data[start:end], min(BAND_ROWS, row_count - len(values)))
    require(end == planes_size, "the planes end before the directory starts")
    return value_type, values


def read_band(group: RowGroup, data: bytes, row_count: int) -> list[Value]:
    planes = (integer(data[at : at + PLANE_SIZE]) for at in range(0, len(data), PLANE_SIZE))
    fields = []
    for width in group.field_widths():
        numbers = [0] * row_count
        for plane in itertools.islice(planes, width):
            numbers = [2 * number + (plane >> row & 1) for row, number in enumerate(numbers)]
        fields.append(numbers)
    return [
        decode(group, code, high, low) if group.encoding and present == group.masked else None
        for present, code, high, low in zip(*fields)
    ]


def decode(group: RowGroup, code: int, high: int, low: int) -> Decimal:
    """Also checks the rules that a verifier need not, since a row that breaks one has no value."""
    k = group.least + code * group.step
    require(k < 2**64, "k is not below 2^64")
    if group.encoding == 1:
        return Decimal(f"{k - 2**63}e{group.exponent}")
    if group.encoding == 2:
        return decode_float(k - 2**31, 8, 23)
    if group.encoding == 3:
        return decode_float(k - 2**63, 11, 52)
    require(k <= 4000 and max(high, low) < 10**19, "k, high or low is out of range")
    digits = high * 10**19 + low
    if k == 2000:
        require(digits == 0, "a zero has digits")
        return Decimal(0)
    if k < 2000:
        digits = 10**38 - digits
    require(10**37 <= digits < 10**38, "a value does not have 38 digits")
    if k in (0, 4000):
        require(digits == 10**37, "an infinity has the wrong digits")
        return INFINITY if k else -INFINITY
    return Decimal(f"{digits}e{k - 3038}" if k > 2000 else f"-{digits}e{962 - k}")


def decode_float(signed_bits: int, exponent_bits: int, fraction_bits: int) -> Decimal:
    """The decimal that a float stands for."""
    if signed_bits < 0:
        return decode_float(-signed_bits, exponent_bits, fraction_bits).copy_negate()
    infinity_bits = (2**exponent_bits - 1) << fraction_bits
    require(signed_bits <= infinity_bits, "a float is a NaN, or has too many bits")
    if signed_bits in (0, infinity_bits):
        return INFINITY if signed_bits else Decimal(0)

    def exactly(bits: int) -> Fraction:
        biased, fraction = divmod(bits, 1 << fraction_bits)
        shift = max(biased, 1) - (1 << exponent_bits - 1) + 1 - fraction_bits
        return (fraction + (bool(biased) << fraction_bits)) * Fraction(2) ** shift

    below, value, above = (exactly(signed_bits + i) for i in (-1, 0, 1))
    low, high = (below + value) / 2, (value + above) / 2
    candidates = (
        Context(digits, rounding).divide(value.numerator, value.denominator)
        for digits in itertools.count(1)
        for rounding in (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)
    )
    # A number halfway between two floats rounds to the even one.
    ties = () if signed_bits % 2 else (low, high)
    return next(c for c in candidates if low < Fraction(c) < high or Fraction(c) in ties)
