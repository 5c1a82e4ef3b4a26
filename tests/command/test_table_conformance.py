"""The library, the Python decoder and the expected answers agree on conformance/tables."""

import datetime
import json
import operator
import os
import struct
import sys
import unittest
from decimal import Decimal

from harness import COMMAND, ROOT, CommandTest, lines

sys.path.append(str(ROOT / "spec"))
from decoder.__main__ import judge  # noqa: E402
from decoder.table import read_ordered  # noqa: E402
from make_conformance import FIXED_TIME  # noqa: E402
from make_tables import archive_of, make_tables  # noqa: E402
from patching import RECORDS  # noqa: E402

FILES = ROOT / "spec/conformance/tables"
EXPECTED = json.loads((FILES / "expected.json").read_text())
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}

# The cause that the library gives, and the decoder's.
NEWER = "the ordered column needs a newer hybmap"
INVALID = "a row group has no valid encoding"
TOO_MANY_ROWS = ("the column has more rows than its directory", "the directory is larger")
MISPLACED = ("a row group does not follow the one before it", "a row group does not start where")
STRAY_BYTES = ("stray bytes follow the last row group", "the planes end before the directory")
NO_NUMBER = "a row's code stands for no number"
REFUSALS = {
    "bad-digits.hyb": (NO_NUMBER, "does not have 38 digits"),
    "bad-key-overflow.hyb": (NO_NUMBER, "k is not below 2^64"),
    "bad-nan.hyb": (NO_NUMBER, "a float is a NaN"),
    "bad-code-width.hyb": (INVALID, "a code is wider than 64 bits"),
    "bad-directory-size.hyb": TOO_MANY_ROWS,
    "bad-encoding.hyb": (INVALID, "unknown encoding"),
    "bad-first-offset.hyb": MISPLACED,
    "bad-huge-row-count.hyb": TOO_MANY_ROWS,
    "bad-planes-cut-off.hyb": ("a row group is out of bounds", "the planes end past"),
    "bad-planes-slack.hyb": STRAY_BYTES,
    "bad-planes-without-rows.hyb": STRAY_BYTES,
    "bad-presence.hyb": (INVALID, "m is neither 0 nor 1"),
    "bad-second-offset.hyb": MISPLACED,
    "bad-step.hyb": (INVALID, "a step is 0"),
    "unsupported-type.hyb": (NEWER, "type 8"),
    "unsupported-version-zero.hyb": (NEWER, "version 0"),
    "unsupported-version.hyb": (NEWER, "version 2"),
}


def columns(*kinds):
    return [
        (FILES / name, column)
        for name, expected in EXPECTED.items()
        for column in expected["table"]
        if column["kind"] in kinds
    ]


def literal(value, value_type):
    if value_type < 4:
        return str(value).replace("Infinity", "inf")
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=int(value * 10**6))
    return (
        moment.time().isoformat()
        if value_type == 7
        else moment.isoformat() + "Z" * (value_type > 4)
    )


def bounds_for(values, value_type):
    """Each value, and one that no row has. It is short, so rounding to a float keeps it."""
    stranger = Decimal("1.75") + (values[0] if value_type >= 4 else 0)
    return sorted({stranger, *values} - {None})


def rows_where(values, holds):
    return lines(row for row, value in enumerate(values) if value is not None and holds(value))


class TableConformance(CommandTest):
    def array_bytes(self, path, name):
        return bytes(map(int, self.ok(["array", "export", "--catalog", path, name]).split()))

    def assert_decoded(self, directory):
        self.assertEqual(set(os.listdir(directory)), {"expected.json", *EXPECTED, *REFUSALS})
        for name, expected in EXPECTED.items():
            with self.subTest(name):
                found = judge(directory / name)
                self.assertEqual(found["verdict"], "good", found)
                self.assertEqual(list(found["members"]), expected["members"])
                self.assertEqual(found["table"], expected["table"])
        for name, (_, cause) in REFUSALS.items():
            with self.subTest(name):
                found = judge(directory / name)
                verdict = "damaged" if name.startswith("bad-") else "unsupported"
                self.assertEqual(found["verdict"], verdict)
                self.assertIn(cause, found["reason"])

    def assert_columns(self, name):
        table = EXPECTED[name]["table"]
        self.assertEqual(
            self.ok(["catalog", "list", "--columns", FILES / name]),
            lines("{name}\t{kind}\t{rows}".format(**column) for column in table),
        )

    def test_the_decoder_gives_the_expected_answers_and_verdicts(self):
        self.assert_decoded(FILES)

    @unittest.skipIf("HYBMAP_EMULATOR" in os.environ, "a catalog suits only its own CPU")
    def test_the_decoder_finds_the_table_in_a_catalog(self):
        self.ok(["catalog", "import", "store", FILES / "good-kinds.hyb"])
        found = judge(self.dir / "store")
        if found["verdict"] != "good" and "LMDB refuses" in found["reason"]:
            self.skipTest("the command has another LMDB than Python")
        self.assertEqual(found, {**judge(FILES / "good-kinds.hyb"), "kind": "catalog"})

    def test_the_files_have_every_type_and_encoding(self):
        encodings = set()
        for path, column in columns("ordered"):
            size = 32 * -(-column["rows"] // 8192)
            directory = self.array_bytes(path, column["name"])[-24 - size : -24]
            encodings.update(struct.iter_unpack("26xB5x", directory))
        self.assertEqual(encodings, {(encoding,) for encoding in range(6)})
        self.assertEqual({column["type"] for _, column in columns("ordered")}, set(range(8)))

    def test_the_library_accepts_and_lists_the_good_files(self):
        for name, expected in EXPECTED.items():
            with self.subTest(name):
                self.ok(["verify", FILES / name])
                listed = self.ok(["catalog", "list", FILES / name])
                self.assertEqual(listed, lines(expected["members"]))
                self.assert_columns(name)

    def test_the_library_refuses_the_others(self):
        for name, (cause, _) in REFUSALS.items():
            with self.subTest(name):
                printed = self.fails(["verify", FILES / name], 3, cause)
                self.assertEqual(": x: damaged: " in printed, name.startswith("bad-"))
                # A crash that the command catches has the same status, and adds a line.
                self.assertEqual(len(printed.splitlines()), 1)

    def test_a_refused_column_is_not_restored(self):
        for name, (cause, _) in REFUSALS.items():
            result = self.run_command(["catalog", "import", "copy", FILES / name])
            self.assertEqual(result.returncode, 3)
            self.assertIn(cause, result.stderr.decode())

    def test_names_that_are_out_of_order_are_damage(self):
        self.build("index", [1], "--compact")
        entries = {name: (self.read("index"), "") for name in ["b1", "b2", "c", "c15", "d", "e"]}
        archive = archive_of(entries)
        records = archive.part(RECORDS)
        records[bytes(records).index(b"c15")] = ord("b")
        self.write("archive", archive.reseal_records().build())
        self.fails("query archive b*", 3, "out of order")

    def test_each_name_counts_for_its_own_column(self):
        for path, column in columns("category", "list"):
            with self.subTest(f"{path.name} {column['name']}"):
                members = judge(path)["members"]
                ones = {
                    text: members[f"{column['name']}/{text}"]["ones"] for text in column["values"]
                }
                if not ones:
                    self.assertEqual(column["rows"], 0)
                    continue
                one = f"{column['name']}/{column['values'][-1]}"
                every_row = f'"{one}" or not "{one}"'
                self.assertEqual(
                    self.ok(["query", path, every_row, "--count-by", column["name"]]),
                    lines(f"{text}\t{count}" for text, count in ones.items() if count),
                )

    def test_comparisons_give_what_the_decoders_values_say(self):
        for path, column in columns("ordered"):
            value_type, values = read_ordered(self.array_bytes(path, column["name"]))
            bounds = bounds_for(values, value_type)
            answers = {
                f"{sign} {literal(bound, value_type)}": rows_where(
                    values, lambda v: holds(v, bound)
                )
                for sign, holds in COMPARISONS.items()
                for bound in bounds
            }
            for low, high in zip(bounds, bounds[2:] + bounds[:2]):
                test = f"between {literal(low, value_type)} and {literal(high, value_type)}"
                answers[test] = rows_where(values, lambda v: low <= v <= high)
            for test, rows in answers.items():
                expression = f"{column['name']} {test}"
                with self.subTest(f"{path.name}: {expression}"):
                    # assertEqual would take minutes to show how thousands of lines differ.
                    self.assertTrue(self.ok(["query", path, expression]) == rows)

    def test_a_number_is_rounded_to_the_columns_kind_of_float(self):
        for name, expression, rows in [
            ("binary32", "x = 0.100000001", [0]),
            ("binary32", "short = 0.100000001", [0]),
            ("binary32", "x = 1e39", [4]),
            ("binary32", "x = -1e-50", [3]),
            ("binary64", "x = 0.100000001", []),
            ("binary64", "x = 0.10000000000000001", [0]),
            ("binary64", "short = 0.10000000000000001", [0]),
            ("kinds", "price = 1.50000000000000000001", []),
        ]:
            with self.subTest(f"{name}: {expression}"):
                found = self.ok(["query", FILES / f"good-{name}.hyb", expression])
                self.assertEqual(found, lines(rows))

    def test_the_generator_makes_files_like_these_on_any_cpu(self):
        """A writer may choose other bytes than the fixtures have, but not by the CPU or the run."""
        native = os.environ.get("HYBMAP_NATIVE", COMMAND[-1])
        make_tables(self.dir / "made", COMMAND, FIXED_TIME)
        make_tables(self.dir / "plainly", ["env", "HYBMAP_KERNEL=portable", native], FIXED_TIME)
        self.assertEqual(json.loads(self.read("made/expected.json")), EXPECTED)
        self.assert_decoded(self.dir / "made")
        for name in [*EXPECTED, *REFUSALS]:
            self.assertEqual(self.read(f"made/{name}"), self.read(f"plainly/{name}"), name)
