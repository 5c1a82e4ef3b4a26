"""Generates conformance/tables, for make_conformance.py.

The command imports some tables from text. The others come from the encoder here, which also makes
choices that the command never does. expected.json is worked out from the inputs. A good file has:

  members  the names that a listing shows
  table    in the order of their keys, the columns' name, kind and rows. A category or a list has
           the texts of its values. An ordered column has its type, and the SHA-256 of a line for
           each row: missing, Infinity, -Infinity, or the fewest digits in the form -1.25e+3 or 0e+0
"""

import datetime
import json
import math
import pathlib
import struct
import subprocess
import tempfile
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction

from answers import digest
from patching import MEMBERS, NAME_TABLE, RECORDS, VALUES, Image

Column = dict[str, object]
# Wherever values are given as text, the empty text is a missing one.
Texts = list[str]


def cells(text: str) -> Texts:
    return text.split(",")


def ordered_answers(name: str, value_type: int, numbers: Texts) -> Column:
    lines = (f"{Decimal(n).normalize(Context(prec=38)):e}" if n else "missing" for n in numbers)
    facts = {"type": value_type, "sha256": digest(lines)}
    return {"name": name, "kind": "ordered", "rows": len(numbers), **facts}


def seconds(text: str) -> str:
    """Of a date, an instant or a time of day."""
    moment = datetime.datetime.fromisoformat(text if "-" in text else f"1970-01-01T{text}")
    epoch = datetime.datetime(1970, 1, 1, tzinfo=moment.tzinfo and datetime.timezone.utc)
    return f"{(moment - epoch) // datetime.timedelta(microseconds=1)}e-6"


@dataclass
class RowGroup:
    encoding: int
    numbers: Texts
    exponent: int = 0
    # A lower least, a step of 1, a wider code, a plane of presence, and ones in all ignored bits.
    wasteful: bool = False

    def split(self, text: str) -> tuple[int, int]:
        """A number's k and D."""
        number = Decimal(text)
        if self.encoding == 1:
            units = Fraction(number) / Fraction(10) ** self.exponent
            assert units.denominator == 1
            return 2**63 + units.numerator, 0
        if self.encoding in (2, 3):
            layout, zero = (">f", 2**31) if self.encoding == 2 else (">d", 2**63)
            bits = int.from_bytes(struct.pack(layout, abs(float(number))), "big")
            return zero - bits if number < 0 else zero + bits, 0
        if not number:
            return 2000, 0
        distance, digits = 2000, 10**37
        if number.is_finite():
            distance = 1001 + number.adjusted()
            digits = int("".join(map(str, number.as_tuple().digits)).ljust(38, "0"))
        assert self.encoding == 5 or digits % 10**19 == 0
        return (2000 + distance, digits) if number > 0 else (2000 - distance, 10**38 - digits)

    def encode(self, offset: int) -> tuple[bytes, bytes]:
        """The planes, and the row of the directory."""
        parts = {text: self.split(text) for text in set(self.numbers) if text}
        keys = [k for k, _ in parts.values()] or [0]
        least = max(min(keys) - self.wasteful, 0)
        step = 1 if self.wasteful else math.gcd(*(k - least for k in keys)) or 1
        width = ((max(keys) - least) // step).bit_length() + self.wasteful
        masked = self.wasteful or (self.encoding != 0 and "" in self.numbers)

        # Each row's bits, in the order of the planes.
        size = width + {4: 64, 5: 128}.get(self.encoding, 0)
        bits = {"": "0" * masked + "01"[self.wasteful] * size}
        for text, (k, digits) in parts.items():
            whole = f"{(k - least) // step:064b}{digits // 10**19:064b}{digits % 10**19:064b}"
            bits[text] = "1" * masked + whole[64 - width :][:size]
        rows = [bits[text] for text in self.numbers]
        rows += ["01"[self.wasteful] * (masked + size)] * (-len(rows) % 512)
        planes = b"".join(
            int("".join(reversed(plane)), 2).to_bytes(64, "little")
            for band in range(0, len(rows), 512)
            for plane in zip(*rows[band : band + 512])
        )
        fields = (offset, least, step, self.exponent, self.encoding, width, masked)
        return planes, struct.pack("<QQQhBBI", *fields)


def encode(value_type: int, *groups: RowGroup) -> bytes:
    planes = directory = b""
    for group in groups:
        more, row = group.encode(len(planes))
        planes, directory = planes + more, directory + row
    rows = sum(len(group.numbers) for group in groups)
    return planes + directory + struct.pack("<QII8s", rows, value_type, 1, b"hybmapOC")


def compact_image(kind: int, length: int, parameters: int = 0) -> Image:
    """One with no sections yet. Image.build fills in its sizes and checksums."""
    fields = (b"\x89HYB\r\n\x1a\n", 1, 72, length, kind, 3, parameters)
    return Image(struct.pack("<8s4xHH16xQ12xBxBxQ", *fields))


def archive_of(entries: dict[str, tuple[bytes, str]]) -> Image:
    """Each entry is a small image, and the value of its tag hybmap.column if it has one."""
    members, records, offsets = b"", b"", bytes(8)
    for name, (image, kind) in sorted(entries.items()):
        members += bytes(-len(members) % 8)
        tags = f"hybmap.column\0{kind}\0".encode() if kind else b""
        length, ones, seal = struct.unpack_from("<QQI", image, 32)
        location = 64 + 4 * 8 + len(members)  # after a header with four sections
        fields = (52 + len(tags), 1, image[52], length, ones, len(image), location, seal)
        records += struct.pack("<H", len(name.encode())) + name.encode()
        records += struct.pack("<4xHBBQQQ8xQI", *fields) + tags
        offsets += struct.pack("<Q", len(records))
        members += image
    archive = compact_image(128, len(entries)).with_section(MEMBERS, members)
    return archive.with_section(RECORDS, records).with_section(NAME_TABLE, offsets)


@dataclass
class Generator:
    """Entries and their answers gather here, until `seal` makes an archive of them."""

    directory: pathlib.Path
    command: list[str]
    time: int
    scratch: pathlib.Path
    entries: dict[str, tuple[bytes, str]] = field(default_factory=dict)
    members: list[str] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    expected: dict[str, object] = field(default_factory=dict)

    def run(self, *words: object, given: str) -> None:
        subprocess.run([*self.command, *map(str, words)], input=given.encode(), check=True)

    def add(self, name: str, image: bytes, kind: str = "") -> None:
        self.entries[name] = image, kind
        if not (kind and name.startswith(".hybmap/")):
            self.members.append(name)

    def bits(self, name: str, length: int, ones: str = "", kind: str = "") -> None:
        path = self.scratch / f"{length} {ones}.hyb"
        if not path.exists():
            options = ["--from=positions", f"--length={length}", "--compact"]
            self.run("build", *options, "-", "-o", path, given=ones)
        self.add(name, path.read_bytes(), kind)

    def array(self, name: str, data: bytes, width: int = 8) -> None:
        image = compact_image(6, len(data) * 8 // width, width)
        self.add(name, image.with_section(VALUES, data + bytes(8)).build())

    def register(self, key: str, kind: str, rows: int) -> None:
        self.bits(f".hybmap/{key}", rows, kind=kind)

    def ordered(self, name: str, value_type: int, *groups: RowGroup) -> None:
        numbers = [text for group in groups for text in group.numbers]
        self.array(name, encode(value_type, *groups))
        self.register(name, "ordered", len(numbers))
        self.columns[name] = ordered_answers(name, value_type, numbers)

    def expect_values(self, name: str, kind: str, rows: int, values: Texts) -> None:
        self.columns[f"{name}/"] = {"name": name, "kind": kind, "rows": rows, "values": values}

    def imported(self, file: str, table: dict[str, tuple[str | int, Texts]]) -> None:
        """Each column has its kind, or if it is ordered its type, and its cells."""
        options = []
        for name, (kind, texts) in table.items():
            if isinstance(kind, int):
                options.append(f"--ordered={name}")
                numbers = [seconds(text) if text and kind >= 4 else text for text in texts]
                self.columns[name] = ordered_answers(name, kind, numbers)
                self.members.append(name)
            else:
                options.append(f"--list={name}" if kind == "list" else f"--column={name}")
                values = set(texts)
                if kind == "list":
                    values = {value for text in texts if text for value in text.split("|")} or {""}
                self.expect_values(name, kind, len(texts), sorted(values))
                self.members += [f"{name}/{value}" for value in values]
        rows = [tuple(table), *zip(*(texts for _, texts in table.values()), strict=True)]
        # A last, empty column keeps a row with a missing value from being a blank line.
        given = "".join(",".join(row) + ",\n" for row in rows)
        path = self.scratch / file
        words = [
            "catalog",
            "import",
            path,
            "--archive",
            "--from=table",
            "--header",
            "--odd-rows=keep",
        ]
        self.run(*words, *options, "-", given=given)
        self.seal(file, Image(path.read_bytes()))

    def seal(self, file: str, archive: Image | None = None) -> None:
        archive = archive or archive_of(self.entries)
        records = archive.part(RECORDS)
        for (start,) in struct.iter_unpack("<Q", archive.part(NAME_TABLE)[:-8]):
            struct.pack_into("<q", records, start + 2 + records[start] + 32, self.time)
        (self.directory / f"{file}.hyb").write_bytes(archive.reseal_records().build())
        if file.startswith("good-"):
            table = [self.columns[key] for key in sorted(self.columns)]
            self.expected[f"{file}.hyb"] = {"members": sorted(self.members), "table": table}
        self.entries, self.members, self.columns = {}, [], {}


def make_imported(g: Generator) -> None:
    g.imported(
        "good-kinds",
        {
            "town": ("category", cells("Oslo,,Tromsø,Oslo,a/b")),
            "tags": ("list", cells("a|b,,b,c|a,")),
            "untagged": ("list", cells(",,,,")),
            "price": (1, cells("1.5,-2.25,,4,1.5")),
            "price/unit": ("category", cells("kg,,l,kg,kg")),
            "same": (1, cells("7,7,7,7,7")),
            "unknown": (0, cells(",,,,")),
        },
    )
    g.imported(
        "good-times",
        {
            "day": (4, cells("2026-01-10T08:30:00,1969-12-31T08:30:00,,2026-01-11T08:30:00")),
            "utc": (5, cells("2026-01-10T08:30:00Z,2026-01-10T08:30:00.25Z,,2026-01-10T08:30:01Z")),
            "zoned": (6, cells("2026-01-10T08:30:00+01:00,2026-01-10T08:30:00Z,,")),
            "clock": (7, cells("08:30:00,00:00:00,23:30:00,")),
        },
    )
    g.imported("good-infinities", {"x": (1, cells("inf,-inf,0,,1e30,-1e-30,-2.5,2.5,2.75"))})
    long = "1.2345678901234567890123456789012345678"
    g.imported(
        "good-long-digits", {"x": (1, cells(f"{long},-{long},{long[:-1]}9,0,,-{long[:-1]}"))}
    )
    # Only the second row group has missing values, and its last band is short.
    steps = [str(i * i // 7 % 4 * 25 - 50) for i in range(8192)]
    steps += ["" if i % 5 == 0 else f"0.{i % 3}" for i in range(600)]
    g.imported("good-stretches", {"x": (1, steps)})


def make_encoded(g: Generator) -> None:
    # Below 2^-96 the floats are closer than above. 2097152.25 is as near to .3 as to .2.
    singles = "0.1,-0.1,,0,inf,-inf,1e-45,-3.4028235e38,1.2621775e-29,2097152.2,0.10000001"
    g.ordered("x", 2, RowGroup(2, cells(singles)))
    g.ordered("short", 2, RowGroup(1, cells("0.1,0.3,,-0.2"), exponent=-1))
    g.seal("good-binary32")
    # 1e23 lies halfway between two floats.
    doubles = "0.1,-0.1,,0,inf,-inf,5e-324,-1.7976931348623157e308,1e23,0.30000000000000004,0.3"
    g.ordered("x", 3, RowGroup(3, cells(doubles)))
    g.ordered("short", 3, RowGroup(1, cells("0.1,0.3,,-0.2"), exponent=-1))
    g.seal("good-binary64")

    g.ordered("units", 1, RowGroup(1, [str(-(2**63)), str(2**63 - 1), "0", "-1"]))
    g.ordered(
        "x", 1, RowGroup(5, cells(f"1e-1000,-1e-1000,{'9' * 38}e961,-{'9' * 38}e961,inf,-inf"))
    )
    g.seal("good-extremes")

    bands = [["1.5", "2.5", "", "25", "1.25"][i * i // 3 % 5] for i in range(520)]
    g.ordered("x", 1, RowGroup(0, [""] * 8192), RowGroup(4, bands))
    g.ordered("y", 1, RowGroup(1, ["3e5"] * 8192, exponent=5), RowGroup(0, [""] * 520))
    g.seal("good-mixed-encodings")

    g.ordered("gaps", 1, RowGroup(1, cells("10,,-20,40"), wasteful=True))
    g.ordered("full", 1, RowGroup(1, cells("0.5,1,1.5,1"), exponent=-1, wasteful=True))
    g.ordered("digits", 1, RowGroup(4, cells("1.5,,20,1.25"), exponent=9, wasteful=True))
    g.ordered("none", 1, RowGroup(0, cells(",,,"), exponent=9, wasteful=True))
    g.seal("good-other-choices")

    g.ordered("x", 0)
    g.register("town/", "category", 0)
    g.expect_values("town", "category", 0, [])
    g.seal("good-no-rows")


def make_registers(g: Generator) -> None:
    for name, ones in {"a/x": "0 1", "a/y": "2", "a/b/x": "0 2", "a/b/z": "2"}.items():
        g.bits(name, 3, ones)
    g.register("a/", "category", 3)
    g.bits(".hybmap/a/b/", 3, "0 2", "list")  # only its length counts
    g.ordered("a/n", 1, RowGroup(1, cells("1,2,1")))
    g.expect_values("a", "category", 3, ["x", "y"])
    g.expect_values("a/b", "list", 3, ["x", "z"])
    g.seal("good-nested")

    broken = bytes(8) + encode(1, RowGroup(1, ["1"]))  # by stray bytes before its directory
    for name in ("kept/x", "kept/sub/x", "new/x", "no-slash", "bits"):
        g.bits(name, 3, "0 2")
    g.register("kept/", "list", 3)
    g.expect_values("kept", "list", 3, ["sub/x", "x"])
    g.register("kept/sub/", "list", 4)
    g.register("new/", "another kind", 3)
    g.register("no-slash", "category", 3)
    g.register("gone/", "category", 3)
    g.register("gone", "ordered", 3)
    g.register("bits", "ordered", 3)
    # Neither of these is in the register, so nothing holds the array to the rules.
    g.bits(".hybmap/unnamed", 1)
    g.bits("tagged", 1, kind="ordered")
    g.array("unnamed", broken)
    g.seal("good-ignored")

    g.array("no-magic", broken[:-1] + b"X")
    g.array("short", broken[-23:])
    g.array("wide", broken, width=16)
    for name in ("no-magic", "short", "wide"):
        g.register(name, "ordered", 1)
    g.seal("good-plain-arrays")


def make_faulty(g: Generator) -> None:
    """Each has as many planes as its fields ask for, unless that is its fault."""

    def row(
        offset: int = 0,
        step: int = 1,
        encoding: int = 1,
        width: int = 1,
        m: int = 0,
        least: int = 2**63,
    ) -> bytes:
        return struct.pack("<QQQhBBI", offset, least, step, 0, encoding, width, m)

    def faulty(
        file: str, data: bytes, rows: int = 3, value_type: int = 1, version: int = 1
    ) -> None:
        g.array("x", data + struct.pack("<QII8s", rows, value_type, version, b"hybmapOC"))
        g.register("x", "ordered", min(rows, 2**63))
        g.seal(file)

    plane = bytes(64)
    faulty("unsupported-type", plane + row(), value_type=8)
    faulty("unsupported-version", plane + row(), version=2)
    faulty("unsupported-version-zero", plane + row(), version=0)
    faulty("bad-directory-size", row(width=0), rows=8193)
    faulty("bad-huge-row-count", b"", rows=2**64 - 1)
    faulty("bad-first-offset", 2 * plane + row(offset=64))
    faulty("bad-second-offset", 17 * plane + row() + row(offset=15 * 64), rows=8193)
    faulty("bad-step", plane + row(step=0))
    faulty("bad-encoding", plane + row(encoding=6))
    faulty("bad-code-width", 65 * plane + row(width=65))
    faulty("bad-presence", 3 * plane + row(m=2))
    faulty("bad-planes-cut-off", plane + row(), rows=513)
    faulty("bad-planes-slack", plane + b"\0" + row())
    faulty("bad-planes-without-rows", plane, rows=0)
    one = b"\2" + bytes(63)  # the second row has the code 1
    faulty("bad-key-overflow", one + row(least=2**64 - 1))
    faulty("bad-nan", one + row(encoding=2, least=2**31 + 0x7F800000), value_type=2)
    faulty("bad-digits", 65 * plane + row(encoding=4, least=2001))


def make_tables(directory: pathlib.Path, command: list[str], time: int) -> None:
    directory.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        g = Generator(directory, command, time, pathlib.Path(scratch))
        make_imported(g)
        make_encoded(g)
        make_registers(g)
        make_faulty(g)
    lines = [f"{json.dumps(name)}: {json.dumps(g.expected[name])}" for name in sorted(g.expected)]
    (directory / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
