#!/usr/bin/python3
"""Generates the conformance files: make_conformance.py DIRECTORY HYBMAP_COMMAND...

The command writes the good files, and the others are patched from those. answers.py explains
expected.json.
"""

import contextlib
import hashlib
import json
import pathlib
import shutil
import struct
import subprocess
import sys
import tempfile

import lmdb

from answers import Runs, bitvector_answers, digest, search_answers, text_answers
from make_tables import make_tables
from patching import (
    CHUNK_SAMPLES,
    DIRECTORY,
    HYPERBLOCKS,
    LISTS,
    MEMBERS,
    NAME_TABLE,
    PARTS,
    PAYLOAD,
    RECORDS,
    SELECT0,
    SELECT1,
    SHARDS,
    SUPERBLOCKS,
    SYMBOLS,
    VALUES,
    Image,
    checksum,
)

FIXED_TIME = 1_700_000_000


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
        self.expected[path.name] = text_answers(kind, text)


def make_indexes(g: Generator) -> None:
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
    for kind in ("plcp", "wavelet", "bwt"):
        g.text("empty", kind, b"")
        g.text("banana", kind, b"banana", "--form=hybrid")
        g.text("one-symbol", kind, bytes(40), "--form=sparse")
        g.text("fibonacci", kind, fibonacci * 2, "--form=sparse")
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
        "bad-value-count": ("example", 0, 40, 1, 8),
        "bad-position-past-length": ("example", 0, 32, -100, 8),
        "bad-chunk-order": ("ones", DIRECTORY, 16, -1_000_000, 8),
        "bad-upper-bits": ("example", LISTS, 10, 1, 1),
        "bad-list-base": ("example", LISTS, 32, 1, 1),
        "bad-unused-lower-bits": ("example", LISTS, 32, 128, 1),
        "bad-lists-slack": ("example", LISTS, -1, 1, 1),
        "bad-run-past-length": ("one-run", DIRECTORY, 0, 200, 8),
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
    g.bits("scratch", "110010", "--compact --form=hybrid")
    g.write("bad-plcp-negative.hyb", g.image("scratch").add(0, 52, 1))
    g.bits("scratch", "111100100", "--compact --form=hybrid")
    symbols = g.image("wavelet-banana").part(SYMBOLS)
    g.write("bad-node-ones.hyb", g.image("scratch").add(0, 52, 2).with_section(SYMBOLS, symbols))
    (g.directory / "good-scratch.hyb").unlink()
    del g.expected["good-scratch.hyb"]


def make_sampled(g: Generator) -> None:
    sparse, squares = "--compact --form=sparse", [i * i + 9 * i + 700 for i in range(4100)]
    gaps = list(zip(squares, squares[1:]))
    g.bitvector("sampled-ones", 1 << 25, [(at, at + 1) for at in squares], sparse)
    g.bitvector("sampled-zeros", squares[-1], [(0, 700), *((a + 1, b) for a, b in gaps)], sparse)
    g.bitvector("sampled-runs", 1 << 25, [(a, (a + b) // 2) for a, b in gaps], sparse)
    unannounced = g.image("sampled-ones").add(0, 20, -4).add(CHUNK_SAMPLES, 16, 1)
    g.write("good-samples-unannounced.hyb", unannounced, "sampled-ones.hyb")

    g.write("bad-samples-chunk.hyb", g.image("sampled-ones").add(CHUNK_SAMPLES, 16, 1))
    g.write("bad-samples-line.hyb", g.image("sampled-zeros").add(CHUNK_SAMPLES, 20, 1))
    g.write("bad-samples-last.hyb", g.image("sampled-runs").add(CHUNK_SAMPLES, -5, 128))
    g.write("bad-samples-few-chunks.hyb", g.image("ones").add(0, 20, 4))
    g.write("bad-samples-repeated.hyb", g.image("sampled-ones").with_section(CHUNK_SAMPLES, b""))
    longer = g.image("sampled-ones")
    longer.part(CHUNK_SAMPLES).extend(bytes(8))
    g.write("bad-samples-size.hyb", longer)


def make_faulty_layouts(g: Generator) -> None:
    """One patch would break several rules here, so more patches mend all but the named one."""
    slack = g.image("blocks")
    slack.part(PAYLOAD).append(0)
    for closing in range(1, 17):
        slack.add(SUPERBLOCKS, 8 * closing, 1 << 35, 8)
    g.write("bad-superblock-slack.hyb", slack)
    g.write("bad-block-size.hyb", slack.add(PAYLOAD, 4, 1 << 10, 2))

    moved = g.image("example").add(DIRECTORY, 8, 1 << 6, 8)
    moved.part(LISTS).insert(0, 0)
    g.write("bad-list-offset.hyb", moved)

    wide = g.image("example")
    wide.part(DIRECTORY)[8] = 57
    lower = (100 - 3) << 57 | (900 - 3) << 2 * 57
    wide.part(LISTS)[:-8] = (0b111).to_bytes(32, "little") + lower.to_bytes(22, "little")
    g.write("bad-list-width.hyb", wide)

    # The total stays 8000: its base gains 2^5, and its upper bit moves from 250 to 249.
    g.write("bad-totals-base.hyb", g.image("one-run").add(DIRECTORY, 16, 32, 8).add(LISTS, 63, -2))


def make_collections(g: Generator, scratch: pathlib.Path) -> None:
    tags = {"origin": "fixture", "é": ""}
    members = {"a": "example", "b/hybrid": "hybrid-8", "b/text": "bwt-banana", "c\n✓": "runs"}

    def fill(store: pathlib.Path) -> dict[str, object]:
        for name, good in members.items():
            options = [f"--tag={key}={value}" for key, value in tags.items()]
            g.run("catalog", "add", *options, store, name, g.directory / f"good-{good}.hyb")
        return {name: {"like": f"good-{good}.hyb", "tags": tags} for name, good in members.items()}

    def seal(name: str, store: pathlib.Path, prefix: str, contents: dict[str, object]) -> None:
        g.run("catalog", "export", store, f"--prefix={prefix}", "-o", scratch / "archive")
        archive = Image((scratch / "archive").read_bytes())
        records = archive.part(RECORDS)
        for (start,) in struct.iter_unpack("<Q", archive.part(NAME_TABLE)[:-8]):
            struct.pack_into("<q", records, start + 2 + records[start] + 32, FIXED_TIME)
        g.write(f"good-{name}.hyb", archive.reseal_records())
        g.expected[f"good-{name}.hyb"] = {"kind": "archive", "members": contents}

    seal("archive", scratch / "store", "", fill(scratch / "store"))
    g.run("catalog", "remove", scratch / "store", *members)
    seal("archive-empty", scratch / "store", "", {})
    g.bits("large", noise(64) * 8200, "--form=hybrid")
    members["large"] = "large"
    contents = fill(g.directory / "good-catalog")
    g.expected["good-catalog"] = {"kind": "catalog", "members": contents}
    seal("archive-large", g.directory / "good-catalog", "l", {"large": contents["large"]})
    (g.directory / "good-catalog" / "lock.mdb").unlink()

    record = 3  # where the first row's record starts, after the name "a"
    last_record = -(52 + 19)  # its fixed fields and its tags end the section
    patches = {
        "unsupported-record-version": (RECORDS, record + 6, 1, 1),
        "bad-archive-ones": (0, 40, 1, 8),
        "bad-archive-huge-count": (0, 32, 1 << 61, 8),
        "bad-name-order": (RECORDS, 2, 2, 1),
        "bad-name-not-utf8": (RECORDS, last_record - 1, 64, 1),
        "bad-record-length": (RECORDS, record + 8, 1, 8),
        "bad-record-location": (RECORDS, last_record + 40, 1 << 40, 8),
        "bad-record-seal": (RECORDS, record + 48, 1, 4),
        "bad-tag-terminator": (RECORDS, record + 52 + 6, 1, 1),
        "bad-name-table-end": (NAME_TABLE, -8, 1, 8),
        "bad-member": (MEMBERS, 100, 1, 1),
        "bad-member-magic": (MEMBERS, 1, 1, 1),
    }
    for name, patch in patches.items():
        g.write(f"{name}.hyb", g.image("archive").add(*patch).reseal_records())
    shared = g.image("archive")
    rows = [start for (start,) in struct.iter_unpack("<Q", shared.part(NAME_TABLE))]
    size = rows[1] - record
    shared.part(RECORDS)[rows[2] - size : rows[2]] = shared.part(RECORDS)[record : rows[1]]
    g.write("bad-shared-member.hyb", shared.reseal_records())
    g.write("bad-record-checksum.hyb", g.image("archive").add(RECORDS, record + 32, 1))


def make_faulty_catalogs(g: Generator, scratch: pathlib.Path) -> None:
    """Each is a catalog of one entry, "a", with one row put in."""
    g.run("catalog", "add", scratch / "one", "a", g.directory / "good-example.hyb")

    def entry(image: bytes, location: int = 0, version: int = 1) -> bytes:
        length, ones, seal = struct.unpack_from("<QQI", image, 32)
        facts = (length, ones, len(image), FIXED_TIME, location, seal)
        body = struct.pack("<HBBQQQqQI", 52, version, 0, *facts)
        record = struct.pack("<I", checksum(body, checksum(b"a", 0))) + body
        return record if location else record + image

    example, version_key = g.read("example.hyb"), b"hybmap catalog version"
    rows = {
        "unsupported-catalog-version": (b"about", version_key, b"\xff" * 4),
        "unsupported-catalog-record": (b"entries", b"a", entry(example, version=2)),
        "bad-catalog-version-zero": (b"about", version_key, bytes(4)),
        "bad-catalog-record-checksum": (b"entries", b"b", entry(example)),
        "bad-catalog-missing-file": (b"entries", b"a", entry(example, location=1)),
        "bad-catalog-trailing-byte": (b"entries", b"a", entry(example) + b"\0"),
        "bad-catalog-large-image": (b"entries", b"a", entry(g.read("large.hyb"))),
        "bad-catalog-holds-archive": (b"entries", b"a", entry(g.read("archive-empty.hyb"))),
        "bad-catalog-retired-row": (b"retired", b"short", bytes(8)),
    }
    for name, (database, key, value) in rows.items():
        with lmdb.open(str(shutil.copytree(scratch / "one", scratch / name)), max_dbs=3) as store:
            with store.begin(store.open_db(database), write=True) as transaction:
                transaction.put(key, value)
            (g.directory / name).mkdir()
            store.copy(str(g.directory / name), compact=True)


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


def make_search_indexes(g: Generator, scratch: pathlib.Path) -> None:
    def make(name: str, documents: list[tuple[str, bytes]], *words: str) -> None:
        command = [*g.command, "search", *words, "--compact", "-o", name]
        subprocess.run(command, cwd=scratch, check=True)
        g.write(f"good-search-{name}.hyb", (scratch / name).read_bytes())
        patterns = [b"GTA", b"\1", b"\xff\1", *([b"ana", b"a", b"ab"] * (name != "upper-case"))]
        g.expected[f"good-search-{name}.hyb"] = search_answers(documents, patterns)

    def files(name: str, documents: list[tuple[str, bytes]], *options: str) -> None:
        for path, text in documents:
            (scratch / path).write_bytes(text)
        make(name, documents, "build", *options, *(path for path, _ in documents))

    fruit = [("f09", b"banana"), ("f010", b""), ("f011", b"bandana"), ("g", b"nab")]
    every_byte = bytes(range(256))
    shared = [
        ("all", every_byte[1:] + b"\0\0"),
        ("all1", b"\1"),
        ("last", b"\0" + 2 * every_byte[2:]),
    ]
    files("fruit", fruit, "--sample-distance=3")
    files("shared-separator", shared)
    files("one-symbol", [("one", b"aaaaa")], "--sample-distance=1")
    files("empty-document", [("nothing", b"")])
    make("empty", [], "build", "--documents=lines", "nothing")
    make("joined", fruit + shared, "join", "fruit", "empty", "shared-separator")
    (scratch / "records").write_text(">x y\nACG\nTA\n>\nGTA\n")
    make("upper-case", [("x", b"ACGTA"), ("", b"GTA")], "build", "--documents=fasta", "records")


def make_faulty_search_indexes(g: Generator) -> None:
    fruit = g.image("search-fruit")
    tree, _, _, ends, samples, inverses, labels, text = map(fruit.shard_part, range(8))
    patches = {
        "unsupported-shard-flag": (SHARDS, 21, 2),
        "bad-search-ones": (0, 40, 1),
        "bad-search-length": (0, 32, 1),
        "bad-shard-documents": (SHARDS, 0, 1),
        "bad-shard-no-documents": (SHARDS, 0, -4),
        "bad-shard-offset": (SHARDS, 8, 8),
        "bad-shard-distance": (SHARDS, 16, -3),
        "bad-shard-marks": (SHARDS, 16, 1),
        "bad-shard-separator": (SHARDS, 20, 1),
        "bad-shard-reserved": (SHARDS, 22, 1),
        "bad-part-size": (SHARDS, 80, 1),
        "bad-part-magic": (PARTS, tree.start, 1),
        "bad-part-checksum": (PARTS, ends.stop - 8, 1),
        "bad-part-gap": (PARTS, samples.stop, 1),
        "bad-samples-slack": (PARTS, samples.stop - 1, 1),
        "bad-inverse": (PARTS, inverses.start, -1),
        "bad-inverse-range": (PARTS, inverses.start, 1),
        "bad-label-order": (PARTS, labels.start + 8, -3),
        "bad-labels-end": (PARTS, labels.stop - 4, -1),
        "bad-name-zero": (PARTS, text.start, -ord("f")),
    }
    for name, patch in patches.items():
        g.write(f"{name}.hyb", g.image("search-fruit").add(*patch))
    fruit.part(PARTS).append(0)
    g.write("bad-parts-trailing-byte.hyb", fruit)


def make_arrays(g: Generator) -> None:
    bits = noise(1 << 14)
    for width, count in (1, 0), (5, 7), (8, 100), (61, 90), (64, 3):
        values = [str(int(bits[i * width : (i + 1) * width], 2)) for i in range(count)]
        path = g.directory / f"good-array-{width}.hyb"
        words = ["array", "build", "--compact", f"--width={width}", "-", "-o", path]
        g.run(*words, given="\n".join(values).encode())
        g.expected[path.name] = {"kind": "array", "length": count, "sha256": digest(values)}
    for name, patch in {
        "bad-array-ones": (0, 40, 1),
        "bad-array-no-width": (0, 56, -5),
        "bad-array-width": (0, 56, 60),
        "bad-array-length": (0, 32, 2),
        "bad-array-huge-length": (0, 39, 64),
        "bad-array-stray-bit": (VALUES, 4, 8),
        "bad-array-slack": (VALUES, -1, 1),
    }.items():
        g.write(f"{name}.hyb", g.image("array-5").add(*patch))


def main() -> None:
    words = sys.argv[1:]
    if len(words) < 2:
        sys.exit(__doc__)
    g = Generator(pathlib.Path(words[0]), words[1:])
    g.directory.mkdir()
    make_indexes(g)
    make_faulty_indexes(g)
    make_faulty_layouts(g)
    make_sampled(g)
    with tempfile.TemporaryDirectory() as scratch:
        make_collections(g, pathlib.Path(scratch))
        with contextlib.suppress(lmdb.InvalidError):  # another CPU's files, or another LMDB's
            make_faulty_catalogs(g, pathlib.Path(scratch))
    make_packs(g)
    with tempfile.TemporaryDirectory() as scratch:
        make_search_indexes(g, pathlib.Path(scratch))
    make_faulty_search_indexes(g)
    make_arrays(g)
    make_tables(g.directory / "tables", g.command, FIXED_TIME)
    lines = [f"{json.dumps(name)}: {json.dumps(g.expected[name])}" for name in sorted(g.expected)]
    (g.directory / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
