"""The conventions and verdicts of README.md."""

import hashlib
import struct
from collections.abc import Iterable
from typing import TypeVar

import xxhash

# A bitvector is kept as its runs of ones, each [start, end), because it may have 2^63 bits.
Runs = list[tuple[int, int]]
Description = dict[str, object]
Key = TypeVar("Key", int, bytes)


class Refusal(Exception):
    verdict: str


class Foreign(Refusal):
    verdict = "foreign"


class Unsupported(Refusal):
    verdict = "unsupported"


class Damaged(Refusal):
    verdict = "damaged"


def require(rule_holds: object, reason: str) -> None:
    if not rule_holds:
        raise Damaged(reason)


def checksum(data: bytes, seed: int) -> int:
    return int(xxhash.xxh3_64_intdigest(data, seed=seed)) % 2**32


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def round_up(offset: int, alignment: int) -> int:
    return ceil_div(offset, alignment) * alignment


def integer(data: bytes) -> int:
    return int.from_bytes(data, "little")


def integers(data: bytes, width: int) -> list[int]:
    require(len(data) % width == 0, f"an array of {width}-byte integers ends within one")
    return [integer(data[start : start + width]) for start in range(0, len(data), width)]


def rows(layout: str, data: bytes) -> list[tuple[int, ...]]:
    require(len(data) % struct.calcsize(layout) == 0, "a table ends within a row")
    return list(struct.iter_unpack(layout, data))


def strictly_increasing(values: list[Key]) -> bool:
    return values == sorted(set(values))


def append_run(runs: Runs, start: int, end: int) -> None:
    """Adds ones at [start, end), joining them to a run that they touch."""
    if runs and runs[-1][1] == start:
        runs[-1] = (runs[-1][0], end)
    elif start < end:
        runs.append((start, end))


def count_ones(runs: Runs) -> int:
    return sum(end - start for start, end in runs)


def sha256_of_lines(lines: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for line in lines:
        digest.update(f"{line}\n".encode())
    return digest.hexdigest()
