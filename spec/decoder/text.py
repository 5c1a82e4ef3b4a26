"""PLCP, wavelet tree and BWT indexes (text.md).

Every rule is checked on runs before any entry is produced, and entries are produced one by one.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from .common import Runs, integer, require, rows, strictly_increasing
from .image import Image, Kind, Section

NO_SENTINEL = 2**64 - 1
MAX_DEPTH = 63


@dataclass
class Place:
    """A leaf if it has no children, and otherwise a node."""

    entry_count: int = 0
    byte: int = 0
    children: list["Place"] = field(default_factory=list)
    next_bit: int = 0


def decode_plcp(image: Image, runs: Runs) -> tuple[int, Iterator[int]]:
    """The number of entries, and the entries."""
    require(image.ones >= 1 and image.length == 2 * image.ones, "not 2 bits per PLCP entry")
    ones = 0
    for start, end in runs:
        ones += end - start
        # Entries fall along a run, so its last is its least.
        require(end - 1 >= 2 * (ones - 1), "a PLCP entry is negative")
    require(runs[-1][1] < image.length, "the last PLCP entry is not 0")
    positions = chain.from_iterable(range(start, end) for start, end in runs)
    return image.ones, (position - 2 * suffix for suffix, position in enumerate(positions))


def decode_tree(image: Image, runs: Runs) -> tuple[int, Iterator[int | str]]:
    """The number of entries of a wavelet tree or BWT, and the entries."""
    section = image.section(Section.SYMBOLS)
    require(len(section) >= 8, "the symbols section is cut off")
    sentinel = integer(section[:8])
    symbols = rows("<QBB", section[8:])
    require(strictly_increasing([byte for _, byte, _ in symbols]), "symbols do not increase")
    require(all(count >= 1 for count, _, _ in symbols), "a symbol never occurs")
    require(all(depth <= MAX_DEPTH for _, _, depth in symbols), "a leaf is deeper than 63")
    text_length = sum(count for count, _, _ in symbols)
    require(text_length < 2**63, "the text has 2^63 bytes or more")

    places = build_tree(symbols)
    locate_nodes(places, runs, image.length)
    entries = (take_entry(places[0], runs) for _ in range(text_length))
    if image.kind == Kind.WAVELET:
        require(sentinel == NO_SENTINEL, "a wavelet tree has a sentinel")
        return text_length, entries
    require(sentinel <= text_length, "the sentinel is past the entries")
    return text_length + 1, chain(islice(entries, sentinel), "$", entries)


def build_tree(symbols: list[tuple[int, ...]]) -> list[Place]:
    """All places, depth by depth.

    It works from the deepest leaves up, so that wrong depths cannot make the tree grow.
    """
    places: list[Place] = []
    level: list[Place] = []
    for depth in range(MAX_DEPTH, -1, -1):
        require(len(level) % 2 == 0, "the depths leave a node with one child")
        nodes = [
            Place(left.entry_count + right.entry_count, children=[left, right])
            for left, right in zip(level[::2], level[1::2])
        ]
        leaves = [Place(count, byte) for count, byte, leaf_depth in symbols if leaf_depth == depth]
        level = leaves + nodes
        places = level + places
    require(len(level) <= 1, "the depths leave a leaf with no place")
    return places


def locate_nodes(places: list[Place], runs: Runs, length: int) -> None:
    """Points each node at its first bit, and checks the bits against the counts."""
    start = 0
    for node in (place for place in places if place.children):
        node.next_bit = start
        end = start + node.entry_count
        ones = count_ones_between(runs, start, end)
        require(ones == node.children[1].entry_count, "a node's ones disagree with the counts")
        start = end
    require(start == length, "the length disagrees with the counts")


def first_run_ending_after(runs: Runs, position: int) -> int:
    return bisect_right(runs, position, key=lambda run: run[1])


def count_ones_between(runs: Runs, start: int, end: int) -> int:
    touching = runs[first_run_ending_after(runs, start) : first_run_ending_after(runs, end) + 1]
    return sum(max(0, min(end, run[1]) - max(start, run[0])) for run in touching)


def take_entry(root: Place, runs: Runs) -> int:
    """The next entry, which uses up one bit of each node on the way to its leaf."""
    place = root
    while place.children:
        bit = count_ones_between(runs, place.next_bit, place.next_bit + 1)
        place.next_bit += 1
        place = place.children[bit]
    return place.byte
