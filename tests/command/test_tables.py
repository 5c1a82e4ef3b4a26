"""Ordered and list columns at the shell, and what query does with a table."""

import json
import random
from decimal import Decimal

from harness import lines
from test_groups import BED, TABLE, GroupTest


class Cells(GroupTest):
    def reads(self, cells, values, options="", delimiter="\t"):
        """A value of None is missing."""
        text = lines(f'{row}{delimiter}"{cell}"' for row, cell in enumerate(["x", *cells]))
        self.assertEqual(self.imports(f"{TABLE} --replace --ordered x {options} -", text), "")
        for value in set(values) - {None}:
            rows = [row for row, other in enumerate(values) if other == value]
            self.assertEqual(self.ok(["query", "store", f"x = {value}"]), lines(rows), cells)

    def refuses(self, cells, cause, options="", delimiter="\t"):
        text = lines(f'{row}{delimiter}"{cell}"' for row, cell in enumerate(["x", *cells]))
        self.fails(f"{TABLE} --ordered x {options} -", 1, cause, text)

    def test_numbers(self):
        for cells, values, *rest in [
            (["1.5", "-2", "", " 3e2 ", "+.25", "NaN"], [1.5, -2, None, 300, 0.25, None]),
            (["1,5", "1.234", "−1.234,5"], [1.5, 1234, -1234.5]),
            (["1,234", "1,234.5", "(7.25)"], [1234, 1234.5, -7.25]),
            (["1 234,5", "1\u00a0234", "1'234'567"], [1234.5, 1234, 1234567]),
            (["1,234", "0,125"], [1.234, 0.125], "", ";"),
            (["1.234"], [1234], "--decimal-mark ,"),
            (["1.234"], [1.234], "", ","),
            (["1.234", "1,5"], [1234, 1.5]),
            (["NA", "1,23,456.5", "1.23457E+11"], [None, 123456.5, 123457000000]),
            (["$1,200.50", "-$3", "($4)", "5"], [1200.5, -3, -4, 5]),
            (["5.5", "19.989999999999998", "7.490000000000000568e+01"], [5.5, 19.99, 74.9]),
            (["5.5", "19.989999999999998"], [5.5, "19.989999999999998"]),
            (
                ["0.10000000000000001", "0.10000000000000002", "0.1", "0.10000000000000000001"],
                ["0.10000000000000001", "0.10000000000000002", "0.1", "0.10000000000000000001"],
            ),
            (["12345678901234567890123.5", "-inf"], ["12345678901234567890123.5", "-inf"]),
        ]:
            self.reads(cells, values, *rest)

    def test_info_shows_rows_and_type(self):
        for cells, kind in [(["1.5", "", "7"], "numbers"), (["08:30:00"], "times of day")]:
            self.imports(f"{TABLE} --replace --ordered x -", lines(f"{c},0" for c in ["x", *cells]))
            shown = self.ok("info --catalog store x")
            self.assertIn(f"type     {kind}\nrows     {len(cells)}\n", shown)
            self.assertNotIn("width", shown)
            described = json.loads(self.ok("info --json --catalog store x"))
            self.assertEqual((described["rows"], described["type"]), (len(cells), kind))

    def test_numbers_of_every_size_and_scale(self):
        draw = random.Random(5)
        cells = [
            f"{draw.randrange(-10**20, 10**20) // 10**draw.randrange(21)}"
            f"e{draw.choice([0, -2, -9, 7, -150, 300])}"
            for _ in range(9000)
        ]
        self.imports(f"{TABLE} --ordered x -", lines(["x", *cells]))
        for bound in draw.sample(cells, 20):
            rows = [row for row, cell in enumerate(cells) if Decimal(cell) >= Decimal(bound)]
            self.assertEqual(self.ok(["query", "store", f"x >= {bound}"]), lines(rows))

    def test_a_cell_far_below_decides_the_format(self):
        for first, last, value in [("1/2/2026", "1/16/2026", "2026-01-02"), ("1.250", "2,5", 1250)]:
            self.imports(f"{TABLE} --replace --ordered x -", lines(["x", *[first] * 200000, last]))
            self.assertEqual(self.ok(["query", "store", f"x = {value}", "--count"]), "200000\n")

    def test_an_append_is_read_as_the_column_was(self):
        for first, options, later, value in [
            ("1,5", "", "2.400", 2400),
            ("31/1/2026", "", "1/2/2026", "2026-02-01"),
            ("31.01.26", "--date-format %d.%m.%y", "01.02.26", "2026-02-01"),
            ("19.989999999999998", "", "0.1", "0.10000000000000001"),
        ]:
            self.imports(f"{TABLE} --replace --ordered x {options} -", f"x\n{first}\n")
            self.imports(f"{TABLE} --append --ordered x -", f"x\n{later}\n")
            self.assertEqual(self.ok(["query", "store", f"x = {value}"]), "1\n")

    def test_a_heading_in_another_letter_case(self):
        both = f"{TABLE} --column town --ordered age"
        self.imports(f"{both} -", "Town,AGE\nOslo,31\n")
        self.imports(f"{both} --append -", "town,Age\nBern,27\n")
        self.assertEqual(self.ok(["query", "store", "Town/Bern and AGE < 30"]), "1\n")
        command = "catalog import store --from table --replace --column town -"
        self.fails(
            command, 1, "has the column town, but the catalog has Town", "town\nRome\nBonn\n"
        )
        self.ok(command, "Town,town\nParis,Rome\nLyon,Bonn\n")
        self.ok(command, "town\nRiga\nBonn\n")
        self.assertEqual(self.ok(["query", "store", "Town/Oslo and town/Riga"]), "0\n")

    def test_a_bad_column_name_is_refused_long_before_the_last_row(self):
        rows = "1\n" * 100000 + "1,2,3\n"
        for option, name, cause in [
            ("--column", "n" * 492, "at most 491 bytes"),
            ("--ordered", "n" * 493, "at most 492 bytes"),
            ("--column", ".hybmap", "reserved"),
        ]:
            words = ["catalog", "import", "store", "--from=table", option, name, "-"]
            self.fails(words, 1, cause, f"{name}\n{rows}")
        self.imports(f"{TABLE} --column {'n' * 491} -", "n" * 491 + "\n1\n")

    def test_lists(self):
        for cells, options in [
            (["a | b", "", "b"], ""),
            (["a;b", "", "b"], ""),
            (["a, b", "", "b"], ""),
            (["a/b", "", "b"], "--list-separator /"),
            (["{a,b}", "{}", "{b}"], ""),
            (["['a', 'b']", "[]", "['b']"], ""),
            (['["a", "b"]', "", '["b"]'], ""),
        ]:
            text = lines(f"{n}\t{cell}" for n, cell in enumerate(["x", *cells]))
            self.imports(f"{TABLE} --replace --list x {options} -", text)
            self.assertEqual(self.contents(), {"x/a": (3, [0]), "x/b": (3, [0, 2])})
        for cells, cause in [
            ("a;b\nc,d", "--list-separator"),
            ("[a]\nb", "brackets"),
            ("['a' 'b']", "brackets"),
        ]:
            self.fails(f"{TABLE} --replace --list x -", 1, cause, f"x\n{cells}\n")

    def test_dates(self):
        day, noon = "2026-02-01", "2026-02-01T12:05"
        for cells, values, *rest in [
            *(
                ([cell], [day])
                for cell in ["2026/2/1", "1.2.2026", "1-Feb-2026", "February 1st, 2026"]
            ),
            *(([cell], [day]) for cell in ["2026年2月1日", "2026. 2. 1.", "Feb. 1, 2026", "2026-2-1"]),
            (["Sun, 01 Feb 2026 12:05:00", "1 feb 2026 12:00 am"], [noon, day]),
            (["2026-02-01 12:05 PM", "2026-02-01"], [noon, day]),
            (["1/2/2026", "1/16/2026"], ["2026-01-02", "2026-01-16"]),
            (["01/Feb/2026:13:05:00 +0100"], [noon + "Z"]),
            (
                ["2016-12-31t23:59:60z", "0000-01-01T00:00:00.1234567891-00:00"],
                ["2016-12-31T23:59:59.999999999Z", "0000-01-01T00:00:00.123456789Z"],
            ),
            (
                ["9999-12-31 23:59:59.9999999", "1969-12-31 23:59:59.5"],
                ["9999-12-31T23:59:59.9999999", "1969-12-31T23:59:59.5"],
            ),
            (["Sun Feb 01 13:05:00 +0100 2026"], [noon + "Z"], "--date-format '%a %b %d %T %z %Y'"),
            (["260201"], [day], "--date-format %y%m%d"),
            (["4:35", "1:02:10.5"], ["04:35", "01:02:10.5"], "--date-format %H:%M"),
            (["1/31/2026", "2/1/2026 12:05"], ["2026-01-31", noon]),
            (["1/2/2026"], [day], "--date-order dmy"),
            (["1/2/2026"], [day], "--date-format %d/%m/%y"),
            (["2.1.2026"], [day], "--date-format %m.%d.%y"),
            (["1.2.2026"], [day], "--date-format %y%m%d"),
            (["2026-02-01 12:05 UTC", "2026-02-01T13:05+0100"], [noon + "Z"] * 2),
            (["8:30", "8:30:00 PM"], ["08:30", "20:30"]),
        ]:
            self.reads(cells, values, *rest)

    def test_what_is_in_doubt_is_refused_with_its_line(self):
        for cells, cause, *rest in [
            (["1", "1,234"], 'line 3: column x: "1,234" is ambiguous'),
            (["4:35", "1:02:10"], "two parts and some have three"),
            (["£5", "€6"], "a different currency"),
            (["2026-01-10 오후 8:30:00"], "--date-format"),
            (["2026-01-10", "10-Jan-2026"], "a different date format"),
            (["1.5", "1,5"], 'line 3: column x: "1,5" has a different decimal mark'),
            (["1,5"], "does not match --decimal-mark", "--decimal-mark ."),
            (["1/1/2026", "1/2/2026"], 'line 3: column x: "1/2/2026" is ambiguous'),
            (["31/1/2026", "1/31/2026"], "a different date format"),
            (["2/13/2026"], "in a different order", "--date-order dmy"),
            (["2/13/2026", "3/4/2026"], "in a different order", "--date-format %d/%m/%Y"),
            (["13.2.2026", "3.4.2026"], "in a different order", "--date-format %m/%e/%y"),
            (["1/2/26"], "no four-digit year"),
            (["2026-02-29"], "does not exist"),
            (["2026-01-10", "46032"], "which are dates or times with no zone"),
            (["2026-01-10 08:30", "2026-01-10 08:30Z"], "which are dates or times with no zone"),
            (["2026-01-10 08:30 CET"], "is not a number"),
            (["5%"], "is not a number"),
            (["1" * 39], "38 digits"),
        ]:
            self.refuses(cells, cause, *rest)


class Queries(GroupTest):
    def setUp(self):
        super().setUp()
        self.words = f"{TABLE} --column town --list tags --ordered price -"
        self.imports(
            f"{self.words} --odd-rows keep", "town,tags,price\nOslo,a|b|a,5\n,,\nRome,b,-1.5\n"
        )

    def test_lists_counts_and_appends(self):
        self.imports(
            f"{self.words} --append --list-separator ';'", "price,tags,town\n5.01,c;a|b,Oslo\n"
        )
        for words, printed in {
            "'not price > 5' --count-by town": "\t1\nOslo\t1\nRome\t1\n",
            "'price between -1.5 and 6' --count-by tags": "a\t1\na|b\t1\nb\t2\nc\t1\n",
            "'price > 6' --count-by town": "",
            "'not tags/*'": "1\n",
        }.items():
            self.assertEqual(self.ok(f"query store {words}"), printed)
        self.assertEqual(self.ok("catalog list store t"), self.ok("catalog list store")[6:])
        columns = "price\tordered\t4\ntags\tlist\t4\ntown\tcategory\t4\n"
        self.ok("catalog export store -o archive")
        self.ok("catalog import copy archive")
        for store in ["store", "archive", "copy"]:
            self.assertEqual(self.ok(f"catalog list --columns {store}"), columns)

    def test_a_backup_takes_the_place_of_whole_columns(self):
        self.imports(f"{TABLE} --column town/size -", "town/size\nS\nM\nS\n")
        listings = ["catalog list store", "catalog list --columns store"]
        before = [self.ok(words) for words in listings]
        self.ok("catalog export store -o backup")
        more = "price,tags,town,town/size\n7,z,Bern,L\n"
        self.ok("catalog remove store town/size")
        self.imports(f"{self.words} --replace", more)
        self.imports(f"{TABLE} --column town/size -", more)
        self.fails("catalog import store backup", 1, "price: the name is taken")
        self.ok("catalog remove store price")
        self.fails("catalog import store backup", 1, "tags/z: the name is taken")
        self.ok("catalog import store --replace backup")
        self.assertEqual([self.ok(words) for words in listings], before)

    def test_the_records_of_removed_columns_are_in_nobodys_way(self):
        columns = self.ok("catalog list --columns store")
        self.ok("catalog export store -o whole")
        self.ok(["catalog", "remove", "store", *self.ok("catalog list store").splitlines()])
        self.ok("catalog export store -o emptied")
        self.ok("catalog import store whole")
        self.imports(f"{self.words} --append", "price,tags,town\n7,z,Bern\n")
        for options in ["", "--replace"]:
            self.ok(f"catalog import store {options} emptied")
            self.assertEqual(self.ok("catalog list --columns store"), columns.replace("3", "4"))

    def test_refusals(self):
        for words, status, cause in [
            ("'town = Oslo'", 2, "import it as an ordered column, with --ordered"),
            ("'price>5'", 1, "a comparison needs spaces around its operator"),
            ("'price <> 5'", 2, "a comparison uses <, <=, =, !=, >= or >"),
            ("'price between 1 or 2'", 2, 'expected the "and"'),
            ("'price < 2026-01-10 08:30'", 2, "put T between"),
            ("'price < cheap'", 2, '"cheap" is not a number'),
            ("tags/", 2, "for the rows with no value, write not tags/*"),
            ("town/a/", 2, "cannot be a group"),
            ("town", 1, "town is a column; to select rows, name one of its values"),
            ("'prize < 5'", 1, "did you mean price?"),
            ("'town/*' --count-by price", 1, "import it as a category too"),
            ("'town/*' --count-by town/", 1, "without the slash"),
            ("'town/*' --count-by twon", 1, "column or prefix: twon; did you mean town?"),
            ("'town/*' --count-by town --count", 2, "cannot be combined with --count"),
            ("'town/*' --coverage x.bed", 2, "needs an expression over groups"),
        ]:
            self.fails(f"query store {words}", status, cause)
        self.fails(f"{TABLE} --append --column town -", 1, "price must be given too", "town\nx\n")
        self.fails(f"{self.words} --append --replace", 2, "neither --replace")
        self.fails("catalog import store --ordered x file", 2, "needs --from table")
        self.write("a.csv", "town\nOslo\n")
        self.fails("catalog import a.csv --from table --column town a.csv", 3, "first argument")
        self.fails(f"{TABLE} --column k -", 1, "k would have 1 rows, but town has 3", "k\nx\n")


class Coverage(GroupTest):
    def test_it_takes_the_options_that_its_refusals_advise(self):
        self.imports(f"{BED} --name a -", "x\t0\t10\n")
        words = "query store a/ --coverage -"
        for given, option, printed in [
            ("x\t5\t5\n", "--zero-based", "x\t5\t5\t0\t0\t0.0000000\n"),
            ("x\t5\t5\n", "--one-based", "x\t5\t5\t1\t1\t1.0000000\n"),
            (
                "x\t0\t20\nx\t5\t6\tb\n",
                "--odd-rows keep",
                "x\t0\t20\t10\t20\t0.5000000\nx\t5\t6\tb\t1\t1\t1.0000000\n",
            ),
        ]:
            self.assertIn(option, self.run_command(words, given).stderr.decode())
            self.assertEqual(self.ok(f"{words} {option}", given), printed)
            self.fails(f"query store a/ {option}", 2, "needs --coverage")

    def test_it_counts_the_bases_in_each_interval(self):
        draw = random.Random(3)

        def intervals(sequences):
            starts = [draw.randrange(3000) for _ in range(60)]
            return [(draw.choice(sequences), at, at + draw.randrange(200)) for at in starts]

        def bases(some):
            return {(name, at) for name, start, end in some for at in range(start, end)}

        a, b, asked = intervals("xy"), intervals("xy"), intervals("xyz")
        for name, some in {"a": a, "b": b, "asked": asked}.items():
            self.write(f"{name}.bed", lines("%s\t%d\t%d\tgene" % each for each in some))
        self.imports(f"{BED} a.bed b.bed")
        result = self.run_command("query store 'a/ and not b/' --coverage asked.bed")
        self.write("prefixed.bed", "chrx\t1\t2\n")
        self.fails(
            "query store a/ --coverage prefixed.bed", 1, '"chrx", but the catalog calls it "x"'
        )
        covered = bases(a) - bases(b)
        for line, (name, start, end) in zip(
            result.stdout.decode().splitlines(), asked, strict=True
        ):
            count, size = len(covered & bases([(name, start, end)])), end - start
            right = f"{name}\t{start}\t{end}\tgene\t{count}\t{size}\t{count / (size or 1):.7f}"
            self.assertEqual(line, right)
