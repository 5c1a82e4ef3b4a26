#!/usr/bin/python3
"""Generates the conformance files: make_conformance.py [--core] DIRECTORY HYBMAP_COMMAND...

--core makes only the good files that need none of the optional libraries.

The command writes the good files, and the others are patched from those. The expected answers come
from the inputs, not from the command. Every hashed line ends in a newline. In expected.json, each
good file has:

  a bitvector    length, ones, [argument, answer] pairs for rank1, select0 and select1, and the
                 SHA-256 of its runs of ones, written as "START END" lines with END left out
  a text index   length, and the SHA-256 of its entries, one decimal a line, with $ for the sentinel
  an archive or  members: for each name, the good file that has the same contents, and its tags
  a catalog
"""

import bisect
import hashlib
import itertools
import json
import pathlib
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import xxhash

Runs = list[tuple[int, int]]

PAYLOAD, SUPERBLOCKS, HYPERBLOCKS, SELECT0, SELECT1, LISTS, DIRECTORY, SYMBOLS = range(1, 9)
MEMBERS, RECORDS, NAME_TABLE, CHECKSUMS = range(9, 13)
FIXED_TIME = 1_700_000_000


def checksum(data: bytes | bytearray, seed: int) -> int:
    return int(xxhash.xxh3_64_intdigest(bytes(data), seed)) & 0xFFFFFFFF


class Image:
    """An image taken apart, to be patched and put together again with sound checksums."""

    def __init__(self, data: bytes) -> None:
        self.header = bytearray(data[:64])
        self.sections: list[tuple[int, bytearray]] = []
        end = int.from_bytes(data[14:16], "little")
        for (entry,) in struct.iter_unpack("<Q", data[64 : end - 8]):
            end += -end % (1 << data[54])
            self.sections.append((entry & 255, bytearray(data[end : end + (entry >> 8)])))
            end += entry >> 8

    def part(self, section: int) -> bytearray:
        """Section 0 stands for the header."""
        return dict(self.sections)[section] if section else self.header

    def add(self, section: int, offset: int, amount: int, size: int = 1) -> "Image":
        """Adds to a little-endian number. A negative offset counts from the end."""
        part = self.part(section)
        offset %= len(part)
        value = int.from_bytes(part[offset : offset + size], "little") + amount
        part[offset : offset + size] = (value % 256**size).to_bytes(size, "little")
        return self

    def with_section(self, section: int, data: bytes) -> "Image":
        self.sections.append((section, bytearray(data)))
        return self

    def reseal_records(self) -> "Image":
        records = self.part(RECORDS)
        for (start,) in struct.iter_unpack("<Q", self.part(NAME_TABLE)[:-8]):
            at = start + 2 + struct.unpack_from("<H", records, start)[0]
            body = records[at + 4 : at + struct.unpack_from("<H", records, at + 4)[0]]
            struct.pack_into(
                "<I", records, at, checksum(body, checksum(records[start + 2 : at], 0))
            )
        return self

    def build(self, padding: int = 0, seal_error: int = 0) -> bytes:
        header_size = 72 + 8 * len(self.sections)
        data = self.header + bytes(header_size - 64)
        for i, (section, part) in enumerate(self.sections):
            struct.pack_into("<Q", data, 64 + 8 * i, len(part) << 8 | section)
            data += bytes([padding]) * (-len(data) % (1 << data[54])) + part
        data += bytes(-len(data) % (1 << data[54]))
        sums = [
            checksum(data[max(at, header_size) : at + 4096], at // 4096)
            for at in range(0, len(data), 4096)
        ]
        seal = (sum(sums) + seal_error) % 2**32
        data += b"".join(struct.pack("<I", value ^ seal) for value in sums)
        struct.pack_into("<Q", data, header_size - 8, 4 * len(sums) << 8 | CHECKSUMS)
        struct.pack_into("<H", data, 14, header_size)
        struct.pack_into("<Q", data, 24, len(data))
        struct.pack_into("<I", data, 48, seal)
        struct.pack_into("<I", data, 8, checksum(data[12:header_size], 0))
        return bytes(data)


def noise(count: int) -> str:
    return "".join(f"{byte:08b}" for byte in hashlib.shake_128(b"hybmap").digest(count // 8))


def runs_of(bits: str) -> Runs:
    edges = [i for i, (a, b) in enumerate(zip("0" + bits, bits + "0")) if a != b]
    return list(zip(edges[::2], edges[1::2]))


def every_encoding(superblock: int) -> str:
    """Every kind of superblock and of block, with both bases, and a partial last superblock."""
    blocks = ["0001001", "00001111" * 3, "0011" * 5, "01" * 32, "01" * 31, "0" * 100 + "1" * 156]
    half = "".join(block.ljust(256, "0") for block in blocks) + noise(256)
    parts = ["", "0001001", "0" * 9 + "1" * 500, "0" * 9 + "1" * 9 + "0" + "1" * superblock, half]
    bits = "".join(part[:superblock].ljust(superblock, "0") for part in parts)
    return bits + bits.translate(str.maketrans("01", "10")) + noise(superblock) + "0110" * 20 + "1"


def digest(lines: Iterator[str]) -> str:
    return hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()


def bitvector_answers(length: int, runs: Runs) -> dict[str, object]:
    totals = [0, *itertools.accumulate(end - start for start, end in runs)]
    zeros_before = [start - total for (start, _), total in zip(runs, totals)]

    def spread(limit: int) -> list[int]:
        return sorted({(limit - 1) * i // 4 for i in range(5)}) if limit else []

    def select1(k: int) -> int:
        run = bisect.bisect_right(totals, k) - 1
        return runs[run][0] + k - totals[run]

    return {
        "kind": "bitvector",
        "length": length,
        "ones": totals[-1],
        "sha256": digest(f"{start} {end}" for start, end in runs),
        "rank1": [
            [i, sum(min(end, i) - start for start, end in runs if start < i)]
            for i in spread(length + 1)
        ],
        "select0": [
            [k, k + totals[bisect.bisect_right(zeros_before, k)]]
            for k in spread(length - totals[-1])
        ],
        "select1": [[k, select1(k)] for k in spread(totals[-1])],
    }


def text_entries(kind: str, text: bytes) -> list[str]:
    order = sorted(range(len(text) + 1), key=lambda start: text[start:])
    if kind == "wavelet":
        return [str(byte) for byte in text]
    if kind == "bwt":
        return [str(text[start - 1]) if start else "$" for start in order]
    above = dict(zip(order[1:], order))
    pairs = [zip(text[j:], text[above.get(j, len(text)) :]) for j in range(len(text) + 1)]
    return [str(len(list(itertools.takewhile(lambda two: two[0] == two[1], p)))) for p in pairs]


class Generator:
    def __init__(self, directory: pathlib.Path, command: list[str]) -> None:
        self.directory = directory
        self.command = command
        self.expected: dict[str, object] = {}

    def run(self, *words: object, given: bytes = b"") -> None:
        subprocess.run([*self.command, *map(str, words)], input=given, check=True)

    def read(self, name: str) -> bytes:
        return (self.directory / f"good-{name}").read_bytes()

    def image(self, name: str) -> Image:
        return Image(self.read(f"{name}.hyb"))

    def write(self, name: str, data: bytes | Image, like: str = "") -> None:
        (self.directory / name).write_bytes(data.build() if isinstance(data, Image) else data)
        if like:
            self.expected[name] = self.expected[f"good-{like}"]

    def bitvector(self, name: str, length: int, runs: Runs, options: str) -> None:
        lines = "".join(f"{start} {end}\n" for start, end in runs).encode()
        path = self.directory / f"good-{name}.hyb"
        self.run(
            "build",
            "--from=ranges",
            f"--length={length}",
            *options.split(),
            "-",
            "-o",
            path,
            given=lines,
        )
        self.expected[path.name] = bitvector_answers(length, runs)

    def bits(self, name: str, bits: str, options: str) -> None:
        self.bitvector(name, len(bits), runs_of(bits), options)

    def text(self, name: str, kind: str, text: bytes, options: str = "") -> None:
        path = self.directory / f"good-{kind}-{name}.hyb"
        self.run(
            "text",
            "build",
            "--compact",
            f"--kind={kind}",
            *options.split(),
            "-",
            "-o",
            path,
            given=text,
        )
        entries = text_entries(kind, text)
        self.expected[path.name] = {
            "kind": kind,
            "length": len(entries),
            "sha256": digest(iter(entries)),
        }


def make_indexes(g: Generator, kinds: list[str]) -> None:
    hybrid, sparse = "--compact --form=hybrid", "--compact --form=sparse"
    g.bits("hybrid-empty", "", hybrid)
    g.bits("sparse-empty", "", sparse)
    g.bitvector("example", 1000, [(3, 4), (100, 101), (900, 901)], sparse)
    for blocks in (8, 16, 32, 64):
        g.bits(f"hybrid-{blocks}", every_encoding(256 * blocks), f"{hybrid} --superblock={blocks}")
    g.bits("page-aligned", every_encoding(8192), "--form=hybrid")
    g.bits(
        "distant-samples", every_encoding(2048) * 3, f"{hybrid} --superblock=8 --select-spacing=64"
    )
    g.bits("plain", noise(2048), f"{hybrid} --superblock=8")
    g.bits(
        "blocks", "".join(b.ljust(256, "0") for b in ["0101", "0001111" * 3, noise(256)]), hybrid
    )
    g.bitvector("listed", 2000, [(5, 6), (9, 10)], hybrid)
    g.bitvector("superblock-runs", 2000, [(5, 60), (90, 100)], hybrid)
    cubes = [i**3 + 2 * i for i in range(300)]
    g.bitvector("ones", 1 << 25, [(at, at + 1) for at in cubes], sparse)
    g.bitvector("zeros", cubes[-1], [(a + 1, b) for a, b in zip(cubes, cubes[1:])], sparse)
    g.bitvector("runs", 1 << 25, [(a, (a + b) // 2) for a, b in zip(cubes, cubes[1:])], sparse)
    g.bitvector("one-run", 9100, [(1000, 9000)], sparse)
    g.bitvector("longest", 1 << 63, [(0, 7), (1 << 48, 1 << 62), ((1 << 63) - 1, 1 << 63)], sparse)

    fibonacci = b"".join(
        bytes([i]) * count for i, count in enumerate([1, 1, 2, 3, 5, 8, 13, 21, 34])
    )
    for kind in kinds:
        g.text("empty", kind, b"")
        g.text("banana", kind, b"banana", "--form=hybrid")
        g.text("one-symbol", kind, bytes(40), "--form=sparse")
        g.text("fibonacci", kind, fibonacci * 2, "--form=sparse")
    if "bwt" in kinds:
        g.text("all-bytes", "bwt", bytes(range(256)) + b"abracadabra" * 9)
    g.text("balanced", "wavelet", b"mississippi river", "--shape=balanced")

    g.write("good-optional-feature.hyb", g.image("example").add(0, 20, 1), "example.hyb")
    g.write(
        "good-ignorable-section.hyb",
        g.image("hybrid-32").with_section(200, bytes(range(230)) * 8),
        "hybrid-32.hyb",
    )
    reordered = g.image("hybrid-8")
    reordered.sections.reverse()
    g.write("good-section-order.hyb", reordered, "hybrid-8.hyb")


def make_faulty_indexes(g: Generator) -> None:
    # The good file, the section (0 for the header), the offset, what to add, and to how many bytes.
    patches = {
        "unsupported-version": ("example", 0, 12, 1, 2),
        "unsupported-required-feature": ("example", 0, 16, 1, 4),
        "unsupported-kind": ("example", 0, 52, 4, 1),
        "unsupported-form": ("example", 0, 53, 1, 1),
        "bad-magic": ("example", 0, 1, 1, 1),
        "bad-version-zero": ("example", 0, 12, -1, 2),
        "bad-alignment": ("example", 0, 54, 1, 1),
        "bad-reserved": ("example", 0, 55, 1, 1),
        "bad-length-limit": ("longest", 0, 32, 1, 8),
        "bad-huge-length": ("listed", 0, 32, 1 << 42, 8),
        "bad-huge-value-count": ("longest", 0, 56, 1 << 60, 8),
        "bad-more-ones-than-bits": ("listed", 0, 40, 3000, 8),
        "bad-count-of-ones": ("superblock-runs", 0, 40, 1, 8),
        "bad-superblock-shift": ("listed", 0, 56, 2, 1),
        "bad-sample-shift": ("listed", 0, 58, 30, 1),
        "bad-hybrid-reserved": ("listed", 0, 63, 1, 1),
        "bad-ones-in-padding": ("listed", PAYLOAD, 2, 2000, 2),
        "bad-position-order": ("listed", PAYLOAD, 0, 4, 2),
        "bad-position-range": ("listed", PAYLOAD, 2, 8192, 2),
        "bad-payload-slack": ("listed", PAYLOAD, -1, 1, 1),
        "bad-empty-first-run": ("superblock-runs", PAYLOAD, 0, -5, 2),
        "bad-superblock-ones": ("superblock-runs", PAYLOAD, 6, 1, 2),
        "bad-superblock-kind": ("listed", SUPERBLOCKS, 4, -2, 1),
        "bad-superblock-offset": ("hybrid-8", SUPERBLOCKS, 16, 1 << 60, 8),
        "bad-sentinel": ("listed", SUPERBLOCKS, -8, 1, 1),
        "bad-hyperblock": ("listed", HYPERBLOCKS, 8, 1, 8),
        "bad-select0-sample": ("hybrid-8", SELECT0, 4, 1, 4),
        "bad-select1-last-sample": ("hybrid-8", SELECT1, -4, 1, 4),
        "bad-plain-count": ("plain", PAYLOAD, 2, 1, 2),
        "bad-minority-order": ("blocks", PAYLOAD, 64, 2, 1),
        "bad-block-empty-run": ("blocks", PAYLOAD, 68, -3, 1),
        "bad-block-last-run": ("blocks", PAYLOAD, 70, 240, 1),
        "bad-plain-block-base": ("blocks", PAYLOAD, 4, 1 << 9, 2),
        "bad-block-size": ("blocks", PAYLOAD, 4, 1 << 10, 2),
        "bad-value-count": ("example", 0, 56, 1, 8),
        "bad-position-past-length": ("example", 0, 32, -100, 8),
        "bad-list-width": ("example", DIRECTORY, 8, 55, 1),
        "bad-list-offset": ("ones", DIRECTORY, 24, 64, 8),
        "bad-chunk-order": ("ones", DIRECTORY, 16, -1_000_000, 8),
        "bad-upper-bits": ("example", LISTS, 10, 1, 1),
        "bad-list-base": ("example", LISTS, 32, 1, 1),
        "bad-unused-lower-bits": ("example", LISTS, 32, 128, 1),
        "bad-lists-slack": ("example", LISTS, -1, 1, 1),
        "bad-run-past-length": ("one-run", DIRECTORY, 0, 200, 8),
        "bad-totals-base": ("runs", DIRECTORY, 48, 1, 8),
        "bad-last-total": ("one-run", 0, 40, 1, 8),
        "bad-plcp-length": ("plcp-banana", 0, 32, 1, 8),
        "bad-sentinel-position": ("bwt-banana", SYMBOLS, 0, 3, 8),
        "bad-wavelet-sentinel": ("wavelet-banana", SYMBOLS, 0, 1, 8),
        "bad-symbol-count": ("wavelet-banana", SYMBOLS, 8, 1, 8),
        "bad-symbol-order": ("wavelet-banana", SYMBOLS, 16, 1, 1),
        "bad-symbol-depth": ("wavelet-banana", SYMBOLS, 17, 1, 1),
    }
    for name, (good, *patch) in patches.items():
        g.write(f"{name}.hyb", g.image(good).add(*patch))

    example = g.read("example.hyb")
    g.write("unsupported-section.hyb", g.image("example").with_section(13, b"new"))
    g.write("bad-cut-off.hyb", example[:-1])
    g.write("bad-trailing-byte.hyb", example + b"\0")
    g.write("bad-header-checksum.hyb", example[:12] + b"\2" + example[13:])
    g.write("bad-page-checksum.hyb", example[:-1] + bytes([example[-1] ^ 1]))
    g.write("bad-seal.hyb", g.image("example").build(seal_error=1))
    g.write("bad-padding.hyb", g.image("example").build(padding=1))
    g.write("bad-stray-section.hyb", g.image("example").with_section(PAYLOAD, bytes(128)))
    g.write("bad-repeated-section.hyb", g.image("example").with_section(DIRECTORY, bytes(16)))
    g.write("bad-missing-section.hyb", g.image("example").add(0, 52, 2))

    # Sound bitvectors that are not sound as text indexes.
    g.bits("scratch", "1001", "--compact --form=hybrid")
    g.write("bad-plcp-last.hyb", g.image("scratch").add(0, 52, 1))
    g.bits("scratch", "1100", "--compact --form=hybrid")
    g.write("bad-plcp-negative.hyb", g.image("scratch").add(0, 52, 1))
    g.bits("scratch", "111100100", "--compact --form=hybrid")
    symbols = g.image("wavelet-banana").part(SYMBOLS)
    g.write("bad-node-ones.hyb", g.image("scratch").add(0, 52, 2).with_section(SYMBOLS, symbols))
    (g.directory / "good-scratch.hyb").unlink()
    del g.expected["good-scratch.hyb"]


def make_collections(g: Generator, scratch: pathlib.Path) -> None:
    tags = {"origin": "fixture", "é": ""}
    members = {"a": "example", "b/hybrid": "hybrid-8", "b/text": "bwt-banana", "c\n✓": "runs"}

    def fill(store: pathlib.Path) -> dict[str, object]:
        for name, good in members.items():
            options = [f"--tag={key}={value}" for key, value in tags.items()]
            g.run("catalog", "add", *options, store, name, g.directory / f"good-{good}.hyb")
        return {name: {"like": f"good-{good}.hyb", "tags": tags} for name, good in members.items()}

    def seal(name: str, store: pathlib.Path, prefix: str, contents: dict[str, object]) -> None:
        g.run("catalog", "export", store, prefix, "-o", scratch / "archive")
        archive = Image((scratch / "archive").read_bytes())
        records = archive.part(RECORDS)
        for (start,) in struct.iter_unpack("<Q", archive.part(NAME_TABLE)[:-8]):
            struct.pack_into("<q", records, start + 2 + records[start] + 32, FIXED_TIME)
        g.write(f"good-{name}.hyb", archive.reseal_records())
        g.expected[f"good-{name}.hyb"] = {"kind": "archive", "members": contents}

    seal("archive", scratch / "store", "", fill(scratch / "store"))
    seal("archive-empty", scratch / "store", "z", {})
    g.bits("large", noise(64) * 8200, "--form=hybrid")
    members["large"] = "large"
    contents = fill(g.directory / "good-catalog")
    g.expected["good-catalog"] = {"kind": "catalog", "members": contents}
    seal("archive-large", g.directory / "good-catalog", "l", {"large": contents["large"]})
    (g.directory / "good-catalog" / "lock.mdb").unlink()

    record = 3  # where the first row's record starts, after the name "a"
    patches = {
        "unsupported-record-version": (RECORDS, record + 6, 1, 1),
        "bad-archive-ones": (0, 40, 1, 8),
        "bad-archive-huge-count": (0, 32, 1 << 61, 8),
        "bad-name-order": (RECORDS, 2, 2, 1),
        "bad-name-not-utf8": (RECORDS, -(52 + 19 + 1), 64, 1),
        "bad-record-length": (RECORDS, record + 8, 1, 8),
        "bad-record-location": (RECORDS, record + 40, 1 << 40, 8),
        "bad-record-seal": (RECORDS, record + 48, 1, 4),
        "bad-tag-terminator": (RECORDS, record + 52 + 6, 1, 1),
        "bad-name-table-end": (NAME_TABLE, -8, 1, 8),
        "bad-member": (MEMBERS, 100, 1, 1),
    }
    for name, patch in patches.items():
        g.write(f"{name}.hyb", g.image("archive").add(*patch).reseal_records())
    shared = g.image("archive")
    rows = [start for (start,) in struct.iter_unpack("<Q", shared.part(NAME_TABLE))]
    size = rows[1] - record
    shared.part(RECORDS)[rows[2] - size : rows[2]] = shared.part(RECORDS)[record : rows[1]]
    g.write("bad-shared-member.hyb", shared.reseal_records())
    g.write("bad-record-checksum.hyb", g.image("archive").add(RECORDS, record + 32, 1))


def make_packs(g: Generator) -> None:
    for name in ("hybrid-32", "archive"):
        g.run("pack", g.directory / f"good-{name}.hyb", "-o", g.directory / f"good-{name}.zst")
        g.expected[f"good-{name}.zst"] = g.expected[f"good-{name}.hyb"]
    pack = g.read("hybrid-32.zst")
    frames, entries = pack[:-41], pack[-33:-9]
    bare = (
        struct.pack("<II", 0x184D2A5E, 25)
        + entries[:8]
        + entries[12:20]
        + pack[-9:-5]
        + b"\3"
        + pack[-4:]
    )
    g.write("good-no-table-checksums.zst", frames + bare, "hybrid-32.hyb")
    g.write("bad-no-seek-table.zst", frames)
    flips = {
        "frame": -50,
        "table-magic": -41,
        "frame-size": -33,
        "content-size": -17,
        "frame-checksum": -13,
        "frame-count": -6,
        "table-flags": -5,
    }
    for name, offset in flips.items():
        g.write(f"bad-{name}.zst", pack[:offset] + bytes([pack[offset] ^ 4]) + pack[offset + 1 :])


def main() -> None:
    core = sys.argv[1:2] == ["--core"]
    words = sys.argv[1 + core :]
    if len(words) < 2:
        sys.exit(__doc__)
    g = Generator(pathlib.Path(words[0]), words[1:])
    g.directory.mkdir()
    make_indexes(g, ["wavelet"] if core else ["plcp", "wavelet", "bwt"])
    if core:
        return
    make_faulty_indexes(g)
    with tempfile.TemporaryDirectory() as scratch:
        make_collections(g, pathlib.Path(scratch))
    make_packs(g)
    lines = [f"{json.dumps(name)}: {json.dumps(g.expected[name])}" for name in sorted(g.expected)]
    (g.directory / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
