"""Seeded inputs that lead a writer to each of its choices, and to the ties between them."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

Runs = list[tuple[int, int]]


@dataclass
class Input:
    name: str
    format: str  # raw, positions and ranges each reach the writer by another kind of append
    length: int
    data: bytes


def from_runs(name: str, length: int, runs: Runs) -> Iterator[Input]:
    """The same bits in each format in which they are small enough."""
    yield Input(name, "ranges", length, "".join(f"{a} {b}\n" for a, b in runs).encode())
    if sum(end - start for start, end in runs) <= 100_000:
        positions = (at for start, end in runs for at in range(start, end))
        yield Input(name, "positions", length, "".join(f"{at}\n" for at in positions).encode())
    if length <= 1 << 24:
        digits = bytearray(b"0" * (length + 1))
        for start, end in runs:
            digits[start:end] = b"1" * (end - start)
        yield Input(name, "raw", length, int(digits[::-1], 2).to_bytes(length // 8 + 1, "little"))


def alternating(draw: random.Random, start: int, end: int, zeros: int, ones: int) -> Runs:
    """Runs of at most so many zeros and so many ones, in turn."""
    runs = []
    while (start := start + draw.randint(1, zeros)) < end:
        runs.append((start, start := min(end, start + draw.randint(1, ones))))
    return runs


def patchwork(draw: random.Random, start: int, end: int) -> Runs:
    """Stretches of a few blocks to a few superblocks, each with a texture of its own."""
    runs: Runs = []
    while start < end:
        stop = min(end, start + draw.randint(1, 64 << draw.randrange(11)))
        zeros, ones = (draw.choice([1, 1, 2, 4, 12, 30, 100, 500, 2000, 50_000]) for _ in "01")
        runs += alternating(draw, start, stop, zeros, ones)
        start = stop
    return runs


def bitvectors() -> Iterator[Input]:
    draw = random.Random(1)
    for length in [0, 1, 255, 256, 8192, 16_385]:
        yield from from_runs(f"{length} zeros", length, [])
        if length:
            yield from from_runs(f"{length} ones", length, [(0, length)])
    for count in [1, 127, 128, 129, 257]:  # around the size of a sparse chunk
        runs = alternating(draw, 0, 10**7, 20_000, 1)[:count]
        yield from from_runs(f"{count} positions", runs[-1][1], runs)
    # The automatic form turns from hybrid to sparse along each of these three sweeps.
    for gap in [2, 8, 30, 100, 200, 400, 800, 1600, 3200, 6400, 50_000]:
        length = min(2000 * gap, 4_000_000) + draw.randrange(256)
        for name, zeros, ones in [("ones", gap, 1), ("zeros", 1, gap), ("runs", gap, gap)]:
            runs = alternating(draw, 0, length, zeros, ones)
            yield from from_runs(f"{name} every {gap}", length, runs)
    for number in range(6):
        length = draw.randrange(100_000, 1_000_000)
        yield from from_runs(f"patchwork {number}", length, patchwork(draw, 0, length))

    # This outgrows what a writer keeps in memory.
    yield Input("noise", "raw", 40_000_003, draw.randbytes(5_000_001))
    first, second = (patchwork(draw, at - 50_000, at + 50_000) for at in (1 << 31, 1 << 32))
    between = [((1 << 31) + 60_000, (1 << 32) - 60_000)]
    yield from from_runs("three hyperblocks", (1 << 32) + 70_000, first + between + second)
    for length in [(1 << 43) + 1, 1 << 63]:
        gap = length // 300
        for name, zeros, ones in [("ones", gap, 1), ("zeros", 1, gap), ("runs", gap, gap)]:
            runs = alternating(draw, 0, length, zeros, ones)
            yield from from_runs(f"{name} among {length}", length, runs)


def texts() -> dict[str, bytes]:
    draw = random.Random(2)
    genome = bytes(draw.choices(b"ACGT", k=3000))
    return {
        "empty": b"",
        "one symbol": bytes(5000),
        "noise": draw.randbytes(30_000),
        "skewed": bytes(draw.choices(range(20), [1.6**-i for i in range(20)], k=50_000)),
        "repetitive": b"".join(genome[draw.randrange(50) :] for _ in range(100)),
    }
