"""Search indexes (search.md)."""

import re
from collections import Counter
from collections.abc import Iterator

from .common import (
    Damaged,
    Description,
    Foreign,
    Runs,
    Unsupported,
    ceil_div,
    integer,
    require,
    round_up,
    rows,
    sha256_of_lines,
    strictly_increasing,
)
from .image import Image, Kind, Section, read_image
from .stored import decode_bits
from .text import count_ones_between, decode_tree

ROW = "<QQIBBH8Q"
MAX_NAME_SIZE = 4095


def describe_search(image: Image) -> Description:
    """Each document is hashed as a line of its name and its bytes, both in hexadecimal."""
    section = image.section(Section.PARTS)
    documents: list[tuple[bytes, bytes]] = []
    end = 0
    for row in rows(ROW, image.section(Section.SHARDS)):
        through, offset, distance, separator, flags, reserved, *sizes = row
        if flags > 1:
            raise Unsupported(f"shard flags {flags:#x}")
        require(1 <= distance <= 1024 and not reserved, "a shard's field is out of range")
        require(through > len(documents), "a shard has no documents")
        require(offset == end, "a shard's offset is wrong")
        parts = []
        for size in sizes:
            start = round_up(end, 4096 if size > 65536 else 8)
            require(start + size <= len(section), "a part ends past its section")
            require(not any(section[end:start]), "a gap between parts is not zeros")
            end = start + size
            parts.append(section[start:end])
        count = through - len(documents)
        texts = read_texts(parts, count, distance, separator)
        documents += zip(read_names(parts[6], parts[7], count), texts)
    require(end == len(section), "the parts do not fill their section")
    require(image.length == sum(len(text) for _, text in documents), "wrong length of documents")
    sha256 = sha256_of_lines(f"{name.hex()} {text.hex()}" for name, text in documents)
    return {"kind": "search", "length": image.length, "sha256": sha256}


def read_part(data: bytes, kind: Kind) -> tuple[Image, Runs]:
    try:
        image = read_image(data)
    except Foreign as error:
        raise Damaged("a part is not an image") from error
    require(image.kind == kind, "a part is of another kind")
    return image, decode_bits(image)


def read_bits(data: bytes, length: int, ones: int, part: str) -> Runs:
    image, runs = read_part(data, Kind.BITVECTOR)
    require((image.length, image.ones) == (length, ones), f"wrong length or ones of the {part}")
    return runs


def read_array(data: bytes, count: int, limit: int) -> list[int]:
    width, bits = limit.bit_length(), integer(data)
    require(len(data) == ceil_div(count * width, 8) + 8, "an array has the wrong size")
    require(not bits >> count * width, "an array does not end in zeros")
    entries = [bits >> i * width & (2**width - 1) for i in range(count)]
    require(all(entry < limit for entry in entries), "an array's entry is too large")
    return entries


def read_texts(parts: list[bytes], count: int, distance: int, separator: int) -> list[bytes]:
    row_count, lazy_entries = decode_tree(*read_part(parts[0], Kind.BWT))
    require(row_count - 1 <= 2**40, "a shard is too long")
    sample_count = (row_count - 1) // distance + 1
    ends = read_bits(parts[3], row_count, count, "ends")
    require(ends[-1][1] == row_count, "no document ends with the text")
    read_bits(parts[2], row_count, sample_count, "marks")
    samples = read_array(parts[4], sample_count, sample_count)
    inverses = read_array(parts[5], ceil_div(sample_count, 2), sample_count)
    require(all(samples[j] == 2 * i for i, j in enumerate(inverses)), "an inverse is wrong")
    entries = list(lazy_entries)
    splits = read_bits(parts[1], entries.count(separator), count - 1, "splits")
    text = bytes(spell_backwards(entries, separator, splits))[::-1]
    places = [place for start, end in ends for place in range(start, end)]
    return [text[before + 1 : end] for before, end in zip([-1, *places], places)]


def spell_backwards(entries: list[int | str], separator: int, splits: Runs) -> Iterator[int]:
    """A step leads to the place that a row has when all are sorted, stably, by their entries."""
    seen: Counter[int | str] = Counter()
    symbols = []
    for entry in entries:
        splits_here = entry == separator and count_ones_between(
            splits, seen[entry], seen[entry] + 1
        )
        symbols.append((entry, not splits_here) if isinstance(entry, int) else (-1, False))
        seen[entry] += 1
    order = sorted(range(len(entries)), key=symbols.__getitem__)
    step = {row: place for place, row in enumerate(order)}
    row = 0
    for _ in entries[1:]:
        yield max(symbols[row][0], 0)
        row = step[row]


def read_names(table: bytes, text: bytes, count: int) -> list[bytes]:
    labels = rows("<II", table)
    require(labels[:1] == [(0, 0)] and labels[-1] == (count, len(text)), "the labels do not span")
    require(strictly_increasing([first for first, _ in labels]), "labels do not increase")
    require(0 not in text, "a name holds a zero")
    names = []
    for (first, start), (after, end) in zip(labels, labels[1:]):
        require(start <= end, "a label ends before it starts")
        label = text[start:end]
        digits = b"".join(re.findall(rb"[1-9][0-9]{0,17}\Z", label))
        stem, number = label[: len(label) - len(digits)], int(digits or b"0")
        names += [label, *(b"%s%d" % (stem, number + j) for j in range(1, after - first))]
    require(all(len(name) <= MAX_NAME_SIZE for name in names), "a name is too long")
    return names
