"""The sparse forms (sparse.md)."""

import bisect

from .common import Runs, append_run, ceil_div, integer, require, rows, strictly_increasing
from .image import Form, Image, Section

CHUNK_VALUES = 128
UPPER_SIZE = 32
MAX_WIDTH = 56
LISTS_SLACK = 8
HAS_CHUNK_SAMPLES = 4


def decode_sparse(image: Image) -> Runs:
    lists_per_chunk = 2 if image.form == Form.RUNS else 1
    lists = read_lists(image, lists_per_chunk)

    starts: list[int] = []
    for base, values in lists[::lists_per_chunk]:
        require(base == values[0], "the base of a list of starts is not its first value")
        starts += values
    require(strictly_increasing(starts), "starts do not increase")
    require(not starts or starts[-1] < image.length, "a start is past the length")

    if image.optional_features & HAS_CHUNK_SAMPLES:
        check_samples(image, lists_per_chunk)

    if image.form == Form.RUNS:
        totals = [0]
        for base, values in lists[1::2]:
            require(base == totals[-1], "the base of a list of totals is not the total before it")
            totals += values
        return runs_from_totals(starts, totals, image.length)

    runs: Runs = []
    if image.form == Form.ONES:
        for position in starts:
            append_run(runs, position, position + 1)
    else:
        for zero, next_zero in zip([-1] + starts, starts + [image.length]):
            append_run(runs, zero + 1, next_zero)
    return runs


def runs_from_totals(starts: list[int], totals: list[int], length: int) -> Runs:
    """`totals` starts with the 0 that comes before the first run."""
    runs: Runs = []
    for start, previous_total, total in zip(starts, totals, totals[1:]):
        end = start + total - previous_total
        require(start < end, "a run is empty")
        require(end <= length, "a run ends past the length")
        require(not runs or runs[-1][1] < start, "no zero lies between two runs")
        runs.append((start, end))
    return runs


def read_lists(image: Image, lists_per_chunk: int) -> list[tuple[int, list[int]]]:
    """The base and the values of each list, in the order of the directory."""
    value_count = integer(image.parameters)
    directory = rows("<QQ", image.section(Section.DIRECTORY))
    require(
        len(directory) == ceil_div(value_count, CHUNK_VALUES) * lists_per_chunk,
        "the directory's size disagrees with the number of values",
    )
    data = image.section(Section.LISTS)
    lists = []
    end = 0
    for number, (base, offset_and_width) in enumerate(directory):
        offset, width = divmod(offset_and_width, 64)
        require(width <= MAX_WIDTH, "a list's width is above 56")
        require(offset == end, "a list does not start where the one before it ends")
        count = min(CHUNK_VALUES, value_count - number // lists_per_chunk * CHUNK_VALUES)
        end = offset + UPPER_SIZE + ceil_div(count * width, 8)
        require(end <= len(data), "a list is cut off")
        lists.append((base, decode_list(data[offset:end], base, count, width)))
    require(data[end:] == bytes(LISTS_SLACK), "the lists do not end in exactly 8 zeros")
    return lists


def decode_list(data: bytes, base: int, count: int, width: int) -> list[int]:
    upper, lower = integer(data[:UPPER_SIZE]), integer(data[UPPER_SIZE:])
    require(upper.bit_count() == count, "a list's upper bits are not one per value")
    require(upper >> 255 == 0, "upper bit 255 is set")
    require(lower >> (count * width) == 0, "unused lower bits are set")
    set_bits = [bit for bit in range(255) if (upper >> bit) & 1]
    return [
        base + ((bit - number) << width) + (lower >> (number * width)) % 2**width
        for number, bit in enumerate(set_bits)
    ]


def check_samples(image: Image, lists_per_chunk: int) -> None:
    directory = rows("<QQ", image.section(Section.DIRECTORY))
    starts, has_runs = directory[::lists_per_chunk], image.form == Form.RUNS
    chunks = len(starts)
    require(32 <= chunks < 2**32, "too few or too many chunks for samples")
    sections = [each for each in image.extents if each.section_type == Section.CHUNK_SAMPLES]
    require(len(sections) == 1, "there is not exactly one section of samples")

    positions = [base for base, _ in starts]
    stored = [directory[2 * c + 1][0] if has_runs else CHUNK_VALUES * c for c in range(chunks)]
    all_stored = image.ones if has_runs else integer(image.parameters)
    tables = [
        (positions, image.length, 2),
        ([p - s for p, s in zip(positions, stored)], image.length - all_stored, 8),
        (stored, all_stored, 8),
    ]
    expected = []
    for keys, limit, chunks_per_sample in tables[: 1 + lists_per_chunk]:
        shift = max(8, (limit // (chunks // chunks_per_sample + 1)).bit_length())
        for j in range((limit >> shift) + 2):
            chunk = max(bisect.bisect_right(keys, j << shift) - 1, 0)
            expected.append((chunk, starts[chunk][1] // 64 // 64 % 2**32))
    found = image.section(Section.CHUNK_SAMPLES)
    require(len(found) == 8 * len(expected), "the samples have the wrong size")
    require(rows("<II", found) == expected, "a sample is wrong")
