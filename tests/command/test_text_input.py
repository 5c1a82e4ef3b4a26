"""Text as people save it gives the index of the clean file, or a message with the line."""

import gzip
import random
import subprocess

from harness import CommandTest, lines

VALUES = [3, 17, 1200, 45000]
CLEAN = lines(VALUES)


class TextInput(CommandTest):
    def assert_reads(self, options, texts, expected):
        self.build("clean", expected)
        for text in texts:
            with self.subTest(text=text):
                self.ok(f"build {options} - -o index", text)
                self.assertEqual(self.read("index"), self.read("clean"))

    def assert_refuses(self, options, cases):
        for text, message in cases.items():
            with self.subTest(text=text):
                self.fails(f"build {options} - -o index", 1, message, text)

    def test_encodings_and_compression(self):
        titled = "Größe 😀\r\n" + CLEAN.replace("\n", "\r\n")
        texts = [titled.encode(name) for name in ["utf-8-sig", "utf-16", "utf-32"]]
        texts += [
            "Größe\n".encode("cp1252") + CLEAN.encode(),
            CLEAN.replace("\n", "\r"),
            "\ufeff3\n17\n\ufeff1200\n45000\x1a",
        ]
        texts += [
            gzip.compress(b"3\n17\n") + gzip.compress(b"1200\n45000"),
            subprocess.check_output(["zstd"], input=texts[1]),
        ]
        self.assert_reads("--from positions", texts, VALUES)
        self.assert_reads("", texts, VALUES)
        for name in ["utf-16le", "utf-16be", "utf-32be"]:
            self.assert_reads(f"--encoding {name}", [titled.encode(name)], VALUES)
            self.assert_reads("", [("\ufeff" + titled).encode(name)], VALUES)
            self.assert_refuses("--from positions", {titled.encode(name): "give --encoding"})
        self.fails("build --encoding latin-99 - -o out", 2, 'cannot decode "latin-99"', CLEAN)

    def test_a_cut_off_stream(self):
        for packed in [
            gzip.compress(CLEAN.encode()),
            subprocess.check_output(["zstd"], input=CLEAN.encode()),
        ]:
            for size in range(4, len(packed)):
                self.fails("build --from positions - -o index", 1, "cut off", packed[:size])
            self.fails(
                "build --from positions - -o index", 1, "cannot decompress", packed + b"garbage!"
            )
        self.fails(
            "build --from positions - -o index", 1, "line 5: cut off", CLEAN.encode("utf-16") + b"7"
        )
        self.fails("build - -o index", 1, "cannot read xz data", b"\xfd7zXZ\0")

    def test_lists(self):
        texts = [
            "3,17,1200,45000",
            "45000 3\t17; 1200 3\n\n",
            "[3, 17, 1200, 45000]",
            "[\n 3,\n 17,\n 1200,\n 45000\n]",
        ]
        texts += [
            "My export\n\nposition\n# note\n3 # first\n// more\n17\n1200\n45000",
            '"id"\n"3"\n\'17\n="1200"\n\u00a0+045000 \n',
        ]
        texts += [
            "3.0\n17.00\n1.200000000000000000e+03\n45'000",
            '3\n"17,0"\n1\u00a0200\n"45,000.00"',
            ",3\n,17\n,1200\n,45000",
        ]
        self.assert_reads("--from positions", texts, VALUES)
        self.assert_reads("--from positions --decimal-mark .", ["3.000\n17\n1,200\n45,000"], VALUES)
        self.assert_reads(
            "--from positions --decimal-mark ,", ["3,000\n17,0\n1.200\n45.000,00"], VALUES
        )
        self.assert_reads("--from positions", ["", "\n# nothing\n"], [])

    def test_lists_that_are_refused(self):
        self.assert_refuses(
            "--from positions",
            {
                "1,234\n5,678\n": "line 1: is ambiguous",
                "12\n1 234\n": "line 2: is ambiguous",
                "1,000,000": "line 1: is ambiguous",
                "count\n1,234\n": "line 2: is ambiguous",
                "7\n1.000\n": 'line 2: "1.000" is ambiguous',
                "7\n\n1.2E+07\n": 'line 3: "1.2E+07" may have been rounded',
                "9.007199254740994000e+15": "may have been rounded",
                "-5\n7\n": 'line 1: "-5" is negative',
                "1.5\n7\n": 'line 1: "1.5" is not a whole number',
                "12x\n7\n": 'line 1: "12x" is not a number',
                "NaN\n7\n": "line 1:",
                "\uff13\n7\n": "line 1:",
                "7\n#N/A\n": "line 2:",
                "7\nseven\n": 'line 2: "seven" is not a number',
                "7\n8\x009\n": "line 2: holds a zero byte",
                "9223372036854775808": 'line 1: "9223372036854775808" is too large',
                "1" * 500: "line 1:",
                "1,2\n3,4\n": "line 1: has several columns",
                "id,name\n1,a\n": "line 2: has several columns",
                "id,name\na,1\n": "--column",
                "7\n\x1bJ\n": '"\\x1bJ" is not a number',
            },
        )
        self.assert_refuses(
            "--from positions --length 17", {CLEAN: 'line 2: "17" is out of range for --length'}
        )

    def test_titles_and_true_totals_are_left_out(self):
        self.assert_reads("--from positions", ["Export 2024\nid\n17\n", 'Export\n""\nid\n17'], [17])
        self.assert_reads("--column 2", ["\nResults 2024\na\t17\n"], [17])
        self.assert_reads("--column n", ["k,n\na,17\nTotal,17\n"], [17])
        self.assert_refuses(
            "--from positions",
            {"1O5\n7\n": "line 1:", "O5\n7\n": "line 1:", "id\nabout 3\n7\n": "line 2:"},
        )
        self.assertEqual(self.ok("select index", "k\n\n0\n"), "17\n")

    def test_another_cell_shows_the_decimal_mark(self):
        for cells in [
            ["1.200", "3", "2.500.000"],
            ["2,500,000", "1,200", "3"],
            ["1.200E+03", "3", "2.500000E+06"],
        ]:
            for options in ["--from positions", "--column n"]:
                self.assert_reads(
                    options, [lines(f'"{cell}"' for cell in ["n", *cells])], [3, 1200, 2500000]
                )

    def test_a_line_of_any_length(self):
        values = list(range(0, 3_000_000, 7))
        self.assert_reads("", [str(values), " ".join(map(str, values)) + " # end\r\n"], values)

    def test_tables(self):
        table = (
            'name,pos,score\nalpha,3,0.5\n"b, ""c""\nd",17,1\n5" pipe,1200,\n,,\nitem #5,45000,2\n'
        )
        texts = [
            table,
            "Export 2024\n\n" + table,
            "sep=;\n" + table.replace(",", ";").replace("0.5", "0,5"),
            table.replace(",", "\t"),
        ]
        texts += [
            "a  pos\nx  3\n y 17\nz\t1200\nw 45000 # last\n",
            "#k\tPOS\na\t3\nb\t17,0\nc\t1 200\nd\t45000",
            "k|pos\na|3\nb|17\nk|pos\nc|1200\nd|45000\n```",
        ]
        self.assert_reads("--column pos", texts, VALUES)
        self.assert_reads("--from positions --column 2", texts, VALUES)
        self.assert_reads("--column größe", [("größe\n" + CLEAN).encode("utf-16")], VALUES)

    def test_tables_that_are_refused(self):
        self.assert_refuses(
            "--column pos",
            {
                "id,pos\na,1,234\n": "line 2: has 3 fields",
                "pos\n1,234\n": 'line 2: "1,234" is ambiguous',
                'id,pos\na,"1,234"\n': 'line 2: "1,234" is ambiguous',
                "id,pos\na,1\nb,\n": "line 3: column 2 is empty",
                "pos,pos\n1,2\n": "line 1: several columns have that name",
                "id,place\na,1\n": 'no header with the column "pos"',
                'id,pos\n"a,1\nb,2\n': "line 2: a quote is never closed",
                "id,pos\na,1\n#12,2\n": "line 3: is ambiguous",
                "pos,id\n#DIV/0!,a\n": "line 2:",
                "id,pos\na,1\nb,3\nAverage,2\n": "line 4: is ambiguous",
            },
        )
        self.assert_refuses(
            "--column 2",
            {
                "1,,x\n2,5,y\n": "line 1: column 2 is empty",
                "1,five,x\n2,5,y\n": "line 1: looks like a row",
                "1\n2\n": "no row with a number in column 2",
            },
        )

    def test_no_line_is_read_again_for_each_that_follows(self):
        """Either would take hours if it were."""
        texts = [
            "x" * 10**6 + "\n" * 10**6 + "a,7\n",
            "#" + "A" * 500000 + '"' * 500000 + "\na,7\n",
        ]
        for text in texts:
            self.ok("build --from positions --column 2 - -o index", text)
            self.assertEqual(self.positions("index"), [7])

    def test_ranges(self):
        texts = [
            "4 6\n1 3\n2 3\n9 9\n5 6",
            "Start,End\r\n1,3\r\n4,6.0\r\n",
            "end;id;start\n3;a;1\n6;b;4\n",
            '"1"\t"3"\n# x\n4\t6 # y',
        ]
        self.assert_reads("--from ranges", texts, [1, 2, 4, 5])
        self.assert_reads("--from ranges --column 2,3", ["chr1\t1\t3\nchr1\t4\t6\n"], [1, 2, 4, 5])
        self.assert_refuses(
            "--from ranges --length 9",
            {
                "1 2\n5 3\n": "line 2: the range ends",
                "1 10": "out of range for --length",
                "1 2 3\n": "has 3 fields",
                "1 2\n7\n": "line 2:",
            },
        )
        self.ok("build --from ranges - -o index", f"5 {2**63}")
        self.assertEqual(self.ok("export --to ranges index"), f"5 {2**63}\n")
        self.fails("export --to raw index -o out", 1, "limited to 2^43")

    def test_bits(self):
        self.assert_reads(
            "--from bits", ["01101", "mask\r\n0, 1, 1\r\n# more\r\n01".encode("utf-16")], [1, 2, 4]
        )
        self.assert_refuses(
            "--from bits", {"01\n012": 'line 2: "2" is not 0 or 1', "True\nFalse": "line 1:"}
        )

    def test_recognition_never_guesses(self):
        for text in ["0110", "0\n1\n1\n", "10 20", "some prose\n", b"\x01\x02\xff" * 9, ""]:
            self.fails("build - -o index", 2, "--from", text)
        self.assertIn(
            b"looks like a text of numbers",
            self.run_command("build --from raw - -o index", CLEAN).stderr,
        )

    def test_more_unsorted_values_than_fit_in_memory(self):
        unsorted = random.Random(1).choices(range(1 << 31), k=2_200_000)
        values = [*range(0, 1 << 31, 9999), *unsorted]
        self.build("index", values)
        self.assertEqual(self.positions("index"), sorted(set(values)))
