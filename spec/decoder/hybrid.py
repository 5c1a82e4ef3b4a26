"""The hybrid form (hybrid.md). A block or superblock is decoded to an int whose bit i is bit i."""

import re
from bisect import bisect_right

from .common import (
    Runs,
    append_run,
    ceil_div,
    integer,
    integers,
    require,
    rows,
    strictly_increasing,
)
from .image import Image, Section

BLOCK_BITS = 256
PLAIN_BLOCK_SIZE = 32
PLAIN_COUNT_BITS = 512
HYPERBLOCK_BITS = 2**31
PAYLOAD_SLACK = 128
CLOSING_HEADERS = 16
MAX_LISTED = 32
UNIFORM, POSITIONS, RUNS, BLOCKS, PLAIN = 0, 2, 4, 6, 7


def decode_hybrid(image: Image) -> Runs:
    superblock_shift, zeros_shift, ones_shift = image.parameters[:3]
    require(11 <= superblock_shift <= 14, "the superblock shift is out of range")
    require(max(zeros_shift, ones_shift) <= 30, "a sample shift is above 30")
    require(not any(image.parameters[3:]), "a reserved parameter is not zero")
    require(image.length <= 2**43, "too long for the hybrid form")
    width = 1 << superblock_shift
    superblock_count = ceil_div(image.length, width)

    payload = image.section(Section.PAYLOAD)
    require(payload.endswith(bytes(PAYLOAD_SLACK)), "the payload does not end in 128 zeros")
    payload = payload[:-PAYLOAD_SLACK]
    headers = integers(image.section(Section.SUPERBLOCKS), 8)
    require(
        len(headers) == superblock_count + CLOSING_HEADERS, "wrong number of superblock headers"
    )

    runs: Runs = []
    ones_before = [0]
    bytes_before = [0]
    for number, header in enumerate(headers[:superblock_count]):
        mode = (header >> 32) % 8
        offset = bytes_before[-1]
        require(
            header == superblock_header(ones_before[-1], mode, offset),
            f"the header of superblock {number} disagrees with the payload before it",
        )
        end = offset + ((headers[number + 1] >> 35) - offset) % 2**29
        require(end <= len(payload), f"superblock {number} ends past the payload")
        bits = decode_superblock(mode, payload[offset:end], width)
        first_bit = number * width
        require(bits.bit_length() <= image.length - first_bit, "ones past the length")
        for run in re.finditer("1+", f"{bits:b}"[::-1]):
            append_run(runs, first_bit + run.start(), first_bit + run.end())
        ones_before.append(ones_before[-1] + bits.bit_count())
        bytes_before.append(end)

    require(bytes_before[-1] == len(payload), "the payload has bytes of no superblock")
    closing = superblock_header(ones_before[-1], UNIFORM, len(payload))
    require(headers[superblock_count:] == [closing] * CLOSING_HEADERS, "wrong sentinel")

    hyperblock_starts = range(0, image.length + 1, HYPERBLOCK_BITS)
    require(
        rows("<QQ", image.section(Section.HYPERBLOCKS))
        == [(ones_before[bit // width], bytes_before[bit // width]) for bit in hyperblock_starts],
        "wrong hyperblock headers",
    )

    zeros_before = [
        min(number * width, image.length) - ones for number, ones in enumerate(ones_before)
    ]
    check_select_table(image.section(Section.SELECT0), zeros_before, zeros_shift)
    check_select_table(image.section(Section.SELECT1), ones_before, ones_shift)
    return runs


def superblock_header(ones_before: int, mode: int, bytes_before: int) -> int:
    return ones_before % 2**32 | mode << 32 | bytes_before % 2**29 << 35


def check_select_table(table: bytes, count_before: list[int], sample_shift: int) -> None:
    """`count_before` has an entry for each superblock, and then the count in the whole vector."""
    entries = integers(table, 4)
    sampled_ranks = range(0, count_before[-1], 1 << sample_shift)
    require(len(entries) == len(sampled_ranks) + 1, "wrong size of a select table")
    samples = [bisect_right(count_before, rank) - 1 for rank in sampled_ranks]
    last_superblock = max(len(count_before) - 2, 0)
    require(entries == samples + [last_superblock], "wrong entry in a select table")


def decode_superblock(mode: int, payload: bytes, width: int) -> int:
    if mode == PLAIN:
        return decode_plain_superblock(payload, width)
    if mode == BLOCKS:
        return decode_blocks(payload, width // BLOCK_BITS)
    base = mode % 2
    if mode - base == UNIFORM:
        require(not payload, "a uniform superblock has a payload")
        return bits_from_positions([], base, width)
    values = integers(payload, 2)
    require(1 <= len(values) <= MAX_LISTED, "a superblock lists no value, or more than 32")
    if mode - base == POSITIONS:
        return bits_from_positions(values, base, width)
    # The last two runs' totals cover the superblock between them.
    return bits_from_totals(values + [width - values[-1]], base)


def decode_plain_superblock(payload: bytes, width: int) -> int:
    prefix_widths = range(0, width + 1, PLAIN_COUNT_BITS)
    counts_size = 2 * len(prefix_widths)
    require(len(payload) == counts_size + width // 8, "wrong size of a plain superblock")
    bits = integer(payload[counts_size:])
    counts = [(bits & all_ones(prefix_width)).bit_count() for prefix_width in prefix_widths]
    require(integers(payload[:counts_size], 2) == counts, "wrong count in a plain superblock")
    return bits


def decode_blocks(payload: bytes, block_count: int) -> int:
    offset = 2 * block_count
    require(offset <= len(payload), "block headers are cut off")
    bits = 0
    for number, header in enumerate(integers(payload[:offset], 2)):
        ones, base, size = header % 512, (header >> 9) % 2, header >> 10
        require(ones <= BLOCK_BITS and size <= PLAIN_BLOCK_SIZE, "a block header is out of range")
        require(offset + size <= len(payload), "a block ends past its superblock")
        block = decode_block(payload[offset : offset + size], ones, base)
        require(block.bit_count() == ones, "a block's ones are not those of its header")
        bits |= block << (number * BLOCK_BITS)
        offset += size
    require(offset == len(payload), "a superblock has bytes of no block")
    return bits


def decode_block(encoding: bytes, ones: int, base: int) -> int:
    if len(encoding) == PLAIN_BLOCK_SIZE:
        require(base == 0, "a plain block has base 1")
        return integer(encoding)
    count_of_bit = (BLOCK_BITS - ones, ones)
    if len(encoding) == count_of_bit[1 - base]:
        return bits_from_positions(list(encoding), base, BLOCK_BITS)
    last_but_one_bit = (base + len(encoding)) % 2
    last_totals = [count_of_bit[last_but_one_bit], count_of_bit[1 - last_but_one_bit]]
    return bits_from_totals(list(encoding) + last_totals, base)


def all_ones(width: int) -> int:
    return (1 << width) - 1


def bits_from_positions(positions: list[int], base: int, width: int) -> int:
    require(strictly_increasing(positions), "positions do not increase")
    require(all(position < width for position in positions), "a position is out of range")
    differing = sum(1 << position for position in positions)
    return differing ^ all_ones(width) if base else differing


def bits_from_totals(totals: list[int], first_bit: int) -> int:
    bits = start = previous_total = 0
    for number, total in enumerate(totals):
        end = total + previous_total
        require(start < end, "a run is empty")
        if (first_bit + number) % 2:
            bits |= all_ones(end - start) << start
        start, previous_total = end, total
    return bits
