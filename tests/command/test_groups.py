"""Tables and BED files as groups of indexes, against Python's csv module and plain sets."""

import collections
import csv
import gzip
import io
import json
import random
import struct
import zlib

import zstandard
from harness import CommandTest, lines

TABLE = "catalog import store --from table"
BED = "catalog import store --from bed"
AWKWARD = [
    *["", " ", "Oslo", "oslo", " Oslo", "Oslo ", "New York", "a/b", "../up", "007", "7", "7.0"],
    *["a,b", "a;b", "a\tb", "a|b", '"', '""', 'say "hi"', "'quoted'", '="1"', "NA", "Total"],
    *["two\nlines", "two\r\nlines", "two\rlines", "12 # 3", "#f00", "# 1", "//host", "\x1b[2J"],
    *["é", "e\u0301", "\u00a0x", "東京", "\U0001f600", "x\ufeffy", "x\x1ay", "ｆｕｌｌ"],
]


def bgzip(data):
    def block(piece):
        body = zlib.compress(piece)[2:-4]
        header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        return header + body + struct.pack("<II", zlib.crc32(piece), len(piece))

    return b"".join(block(data[at : at + 999]) for at in range(0, len(data), 999)) + block(b"")


class GroupTest(CommandTest):
    def entries(self, prefix=""):
        listed = json.loads(self.ok(["catalog", "list", "--json", "store", prefix]))
        return {entry["name"]: entry for entry in listed}

    def ones(self, name):
        found = self.ok(["export", "--to", "positions", "--catalog", "store", name])
        return [int(word) for word in found.split()]

    def contents(self):
        return {name: (e["length"], self.ones(name)) for name, e in self.entries().items()}

    def imports(self, words, given=b""):
        """Returns the warnings."""
        result = self.run_command(words, given)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stderr.decode()


def indexes_of(columns):
    expected = {}
    for name, values in columns.items():
        for row, value in enumerate(values):
            expected.setdefault(f"{name}/{value}", (len(values), []))[1].append(row)
    return expected


class Tables(GroupTest):
    def test_values_are_kept_as_the_csv_module_wrote_them(self):
        chance = random.Random(14)
        for delimiter, ending, quoting, encoding, compress in [
            (",", "\r\n", csv.QUOTE_MINIMAL, "utf-8", bytes),
            (";", "\r\n", csv.QUOTE_MINIMAL, "utf-8-sig", gzip.compress),
            ("\t", "\r\n", csv.QUOTE_MINIMAL, "utf-16", bytes),
            ("|", "\n", csv.QUOTE_ALL, "utf-32", zstandard.compress),
            (",", "\r", csv.QUOTE_ALL, "utf-16", bgzip),
        ]:
            rows = [[chance.choice(AWKWARD), n, *chance.choices(AWKWARD, k=2)] for n in range(2000)]
            text = io.StringIO()
            writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
            writer.writerows([["first", "id", "other", "last one"], *rows])
            self.imports(
                f"{TABLE} --replace --odd-rows keep --column 'last one' --column first -",
                compress(text.getvalue().encode(encoding)),
            )
            if quoting == csv.QUOTE_MINIMAL:  # spaces around an unquoted value do not count
                rows = [[str(cell).strip(" \u00a0") for cell in row] for row in rows]
            columns = {"first": [row[0] for row in rows], "last one": [row[3] for row in rows]}
            self.assertEqual(self.contents(), indexes_of(columns), (delimiter, encoding))

    def test_more_keys_and_rows_than_memory_holds(self):
        chance = random.Random(15)
        count = 600_000
        columns = {
            "many": [chance.randrange(70_000) for _ in range(count)],
            "few": chance.choices("abc", k=count),
        }
        self.write("t.csv", "many,few\n" + lines(f"{a},{b}" for a, b in zip(*columns.values())))
        self.assertEqual(self.imports(f"{TABLE} --column many --column few t.csv"), "")
        expected = indexes_of(columns)
        self.assertEqual(
            {name: (entry["length"], entry["ones"]) for name, entry in self.entries().items()},
            {name: (count, len(rows)) for name, (_, rows) in expected.items()},
        )
        for name in ["few/a", "few/c", *chance.sample(sorted(expected), 50)]:
            self.assertEqual(self.ones(name), expected[name][1])

    def test_how_a_table_is_found(self):
        for options, text, name, values in [
            ("TOWN", "Sales by town\n\nid;town\n1;a\n\n \n2;b", "town", "ab"),
            ("town", "# id,town\n1,a\n# a note\n2,b\n\x1a", "town", "ab"),
            ("town", "# has: id, town\nid,town\n1,a\n2,b\n", "town", "ab"),
            ("town", "id,town\n1,a\n\ufeffid,town\n2,b\n", "town", "ab"),
            ("town", "town,EUR,\n,,\nDay,Sum,town\n1.3.,5,a\n", "town", "a"),
            ("town", "Made by,Ann\nid,town\n1,a\n", "town", "a"),
            ("town", "Sales, by town, 2024\nid,town\n1,town\n", "town", ["town"]),
            ("'# of'", "# of,town\na,x\nb,x\n", "# of", "ab"),
            ("town", 'id  town\n1 "a b"\n 2\tc \n', "town", ["a b", "c"]),
            ("town", 'id, town\n1, "a,b" \n2, c\u00a0\n3," d"', "town", ["a,b", "c", " d"]),
            ("town", "id,town\n1,a,\n2,b,\n", "town", "ab"),
            ("town", "id,town\n1,a\n,\n2,\n,\n,\n", "town", ["a", ""]),
            ("town", "id,town\n#f00,a\n#0f0,b\n", "town", "ab"),
            ("town", 'id,town\n1,"a\nb, c"\n', "town", ["a\nb, c"]),
            ("town", 'town\nNew York\n""\n \n\n', "town", ["New York", ""]),
            ("town", "kind,town\nAverage,a\nGood,b\nAverage,c\n", "town", "abc"),
            ("km/h", "id,km/h\n1,a\n", "km/h", "a"),
            ("2024", "id,2024\n1,a\n", "2024", "a"),
            ("2", "id,town\n1,a\n", "town", "a"),
            ("1", "a,1\nb,2\n", "1", "ab"),
            ("1", "a;1,5\nb;2,25\n", "1", "ab"),
            ("2", '1;"a,b"\n2;"c,d"\n', "2", ["a,b", "c,d"]),
            ("2", "1\tLee, Ann\n2\tEk, Bo\n", "2", ["Lee, Ann", "Ek, Bo"]),
            ("2", "id,k\n1,a|b\n2,c|d\n", "k", ["a|b", "c|d"]),
            ("2 --header", "My export\nsep=;\nid;town\n1;a,b\n", "town", ["a,b"]),
            ("2 --header", "#id,town\n1,a\n", "town", "a"),
            ("1 --header", "k,,\na,Oslo,23\n", "k", "a"),
            ("1 --header", ",town\na,x\n", "1", "a"),
            ("1 --header", "home town\nNew York\n", "home town", ["New York"]),
            ("2 --no-header", "# a note\nx;y,a\nz,b\n", "2", "ab"),
            ("città --encoding cp1252", "id,città\n1,Forlì\n".encode("cp1252"), "città", ["Forlì"]),
        ]:
            with self.subTest(text):
                self.assert_imports(options, text, {name: values})

    def assert_imports(self, options, text, columns):
        said = self.imports(f"{TABLE} --column {options} -", text)
        found = self.contents()
        self.ok(["catalog", "remove", "store", *found])
        self.assertEqual((found, said), (indexes_of(columns), ""))

    def test_an_ambiguous_table_is_refused_with_the_options_that_settle_it(self):
        keep, skip = "--odd-rows keep", "--odd-rows skip"
        for options, text, line, readings in [
            ("k", "id,k\n#1,a\n2,b\n", 2, {keep: "ab", skip: "b"}),
            ("k", "id,k\n1,a\n# by Ann, Bo\n", 3, {keep: ["a", "Bo"], skip: "a"}),
            ("k", "id,k\n1,a\nTotal,b\n,\n", 3, {keep: ["a", "b", ""], skip: "a"}),
            ("k", "k,n\na,\n,\n,1\n", 3, {keep: ["a", "", ""], skip: ["a", ""]}),
            ("k", "k,n\nx,EUR\na,1\nb,2\n", 2, {keep: "xab", skip: "ab"}),
            ("k", "k\na\n\nb\n", 3, {keep: ["a", "", "b"], skip: "ab"}),
            ("k", "k\nk\na\n", 2, {keep: "ka", skip: "a"}),
            ("k", "Report,k\nname,k\nAnn,a\n", 1, {"--skip 0": "ka", "--skip 1": "a"}),
            ("k", "place,kind\nOslo,k\nVik,a\n", 1, {"--skip 1": "a"}),
            ("k", 'n,k\n1,"a\n2,b"\n', 2, {"--quotes": ["a\n2,b"], "--no-quotes": ['"a', 'b"']}),
            ("k", "k\nLee, Ann\n", 2, {"--delimiter tab": ["Lee, Ann"]}),
            ("1", "k,j\na,b\n", 1, {"--header": "a"}),
            ("1 --header", "k\na|b\nc|d\n", 1, {"--delimiter ,": ["a|b", "c|d"]}),
        ]:
            with self.subTest(text):
                said = self.fails(f"{TABLE} --column {options} -", 1, f"line {line}: ", text)
                for option, values in readings.items():
                    self.assertIn(option.removesuffix(" ,"), said)
                    self.assert_imports(f"{options} {option}", text, {"k": values})
        self.fails(f"{TABLE} --no-header --column 2 -", 1, "--delimiter", "1,a,x|y\n")
        self.fails(f"{TABLE} --no-header --column 1 -", 1, "line 1: is blank", "\na\n")
        self.fails(f"{TABLE} --no-header --list 1 -", 1, "--delimiter", "a|b\nc|d\n")

    def test_bad_tables_make_no_catalog(self):
        wide = "\ufeffa,b\n1,x\n".encode("utf-16-le")
        for options, text, message in [
            ("b", "a,b\n1,x\n2\n", "t.csv: line 3: has 1 field, but the table has 2"),
            ("a", "a,b,c\n// so, on\n//host,x\n", "line 3: has 2 fields"),
            ("a", "a,b\r1,x\r2\r", "line 3: has 1 field"),
            (
                "b",
                "a,b,c\n1,x,\n2,y,z,\n",
                "line 3: has 4 fields, but the table has 3; a delimiter",
            ),
            ("b", 'a,b\r\n1,"x\r\ny"\r\n2,"5" disk\r\n', "line 4: a cell continues after its clos"),
            ("b", 'a,b\n1,"x\n', "line 2: a quote is never closed"),
            ("b", b"a,b\n1,Malm\xf6\n", 'line 2: column b: "Malm\\xf6" is not UTF-8; give'),
            ("b", wide + b"2\0,\0\0\xd8\n\0", "line 3: is not valid UTF-16"),
            ("b", wide + b"2\0,\0\0\xdc\n\0", "line 3: is not valid UTF-16"),
            ("b", wide + b"2\0,\0\0\xd8", "line 3: cut off in the middle of a character"),
            ("b", "a,b\n1,x\0y\n", "line 2: holds a zero byte"),
            ("b", f"a,b\n1,{'x' * 498}\n2,{'x' * 499}\n", f'3: column b: "{"x" * 60}" is too long'),
            (
                "a --column c --column b",
                "a,b\n1,x\n",
                'line 1: found no header with the column "c"',
            ),
            ("3 --header", "a,b\n1,x\n", "line 1: found no row with column 3"),
            ("a --column 3", "a,b\n1,x\n", "line 1: column 3 is missing"),
            ("a", "a,a\n1,x\n", "line 1: several columns have that name"),
            ("a --column 1", "a,b\n1,x\n", "would both be stored under a/"),
            ("a --column a/b", "a,a/b\nb/c,c\n", "columns a and a/b cannot be imported together"),
            ("a", "", "t.csv: has no header and no rows"),
            ("a", gzip.compress(b"a\nx\n")[:-3], "it is cut off"),
        ]:
            with self.subTest(message):
                self.write("t.csv", text)
                self.fails(f"{TABLE} --column {options} t.csv", 1, message)

    def test_wrong_usage(self):
        tags = " ".join(f"--tag k{n}=v" for n in range(64))
        for words, message in [
            (f"{TABLE} t", "needs a --column"),
            (f"{TABLE} --column a t u", "takes one file"),
            (f"{TABLE} --column 0 t", "counts from 1"),
            (f"{TABLE} --column a --length 5 t", "--length does not apply to --from table"),
            (f"{TABLE} --column a --sizes s t", "--sizes needs --from bed"),
            (f"{TABLE} {'--column a ' * 257} t", "at most 256 times"),
            (f"{BED} --column a t", "--column does not apply to --from bed"),
            (f"{BED} --name a/b -", "no slash"),
            (f"{BED} --tag hybmap.length=5 t", "sets the tag hybmap.length itself"),
            (f"{BED} {tags} t", "at most 64 tags, and hybmap adds"),
            ("catalog import store --column a --column b t", "given twice: --column"),
            ("build --from table t -o x", "read by catalog import --from table"),
        ]:
            self.fails(words, 2, message)

    def test_a_column_is_replaced_whole_or_not_at_all(self):
        self.imports(f"{TABLE} --column a --column ab --tag k=v -", "a,ab\nx,1\ny,1\n")
        self.assertEqual(self.entries()["a/x"]["tags"], {"k": "v"})
        before = self.contents()
        self.fails(f"{TABLE} --column a -", 1, "a/ already exist; give --replace", "a\nz\n")
        self.fails(f"{TABLE} --column a --replace -", 1, "line 3", "a\nz\nz,z\n")
        self.assertEqual(self.contents(), before)
        self.fails(f"{TABLE} --column a --replace -", 1, "3 rows, but ab has 2", "a\ny\nz\nz\n")
        self.imports(f"{TABLE} --column a --replace -", "a\ny\nz\n")
        self.assertEqual(self.contents(), indexes_of({"a": "yz", "ab": "11"}))
        self.imports(f"{TABLE} --column a --column ab --replace -", "a,ab\n")
        self.assertEqual(self.contents(), {})
        self.ok("catalog check store")


class BedFiles(GroupTest):
    def test_intervals_cover_what_a_set_does(self):
        chance = random.Random(16)
        sizes = {"chr1": 5000, "chr10": 4000, "track": 3000, "HLA-A*01:01/x'": 2100, "unused": 7}
        covered = collections.defaultdict(set)
        files = {"a.bed": bytes, "b.x.bed.gz": gzip.compress, "c.BED.bgz": bgzip}
        for (file, compress), name in zip(files.items(), ["a", "b.x", "c"]):
            text = 'browser position chr1:1-9\nchrom\tchromStart\tchromEnd\ntrack name="a b\n'
            more = '\t"x y\t0\t+' if name == "a" else ""
            text = text.replace("chromEnd", "chromEnd\tname\tscore\tstrand" if more else "chromEnd")
            for _ in range(300):
                sequence = chance.choice(list(sizes)[:-1])
                start, length = chance.randrange(2000), chance.choice([0, 1, 2, 16, 17, 40])
                covered[f"{name}/{sequence}"].update(range(start, start + length))
                text += chance.choice(["\t"] if more else ["\t", " ", " \t"]).join(
                    [sequence, str(start), str(start + length)]
                )
                text += more + chance.choice(["\n", "\r\n", "\n\n# note\n", "\ntrack\n"])
            self.write(file, compress(text.encode()))

        self.assertEqual(self.imports(f"{BED} --tag k=v {' '.join(files)}"), "")
        self.assertEqual(self.contents(), {n: (max(s) + 1, sorted(s)) for n, s in covered.items()})
        for entry in self.entries().values():
            self.assertEqual(
                entry["tags"], {"hybmap.group": "sequences", "hybmap.length": "unknown", "k": "v"}
            )

        self.write("g.fai", lines(f"{name}\t{size}\t6\t60\t61" for name, size in sizes.items()))
        self.assertEqual(self.imports(f"{BED} --replace --sizes g.fai {' '.join(files)}"), "")
        self.assertEqual(
            self.contents(),
            {
                f"{name}/{sequence}": (size, sorted(covered[f"{name}/{sequence}"]))
                for name in ["a", "b.x", "c"]
                for sequence, size in sizes.items()
            },
        )
        self.assertEqual({tuple(e["tags"]) for e in self.entries().values()}, {("hybmap.group",)})

    def test_more_unsorted_intervals_than_memory_holds(self):
        chance = random.Random(17)
        starts = [chance.randrange(4_000_000) for _ in range(1_100_000)]
        self.write("a.bed", lines(f"s{at % 2}\t{at}\t{at + 3}" for at in starts))
        self.imports(f"{BED} a.bed")
        for odd in [0, 1]:
            covered = {at + step for at in starts if at % 2 == odd for step in range(3)}
            self.assertTrue(self.ones(f"a/s{odd}") == sorted(covered))

    def test_a_file_is_replaced_whole(self):
        self.write("a.bed", "x 0 1\ny 5 5\n")
        self.imports(f"{BED} a.bed")
        self.assertEqual(self.contents(), {"a/x": (1, [0]), "a/y": (0, [])})
        self.write("a.bed", "z 1 2\n")
        self.fails(f"{BED} a.bed", 1, "a/ already exist")
        self.imports(f"{BED} --replace a.bed")
        self.assertEqual(self.contents(), {"a/z": (2, [1])})

    def test_bad_files_make_no_catalog(self):
        self.write("sizes", "chrom\tsize\nchr1\t10\nchr1\t10\n")
        self.write("twice", "chr1 10\nchr1 11\n")
        self.write("none", "# nothing\n")
        beds = {"bed3": "", "bed5": "\t1\t900", "bed6": "\tgene\t0\t+"}
        for name, more in beds.items():
            self.write(name, f"chr1\t1000\t5000{more}\n")
        for options, text, message in [
            ("", "x 1 2\nx 1\n", "a.bed: line 2: has 2 fields, but the table has 3"),
            ("", "x 5 4\n", "line 1: the interval ends at 4, before its start"),
            ("", "x -1 4\n", 'line 1: "-1" is negative'),
            ("", "x 1 2\nx start end\n", 'line 2: "start" is not a number'),
            ("", f"x 1 {2**63 + 1}\n", "is too large: an index holds at most 2^63 bits"),
            ("", "chr 1\t5\t9\n", "line 1: is ambiguous"),
            ("", b"x\xff 1 2\n", 'line 1: the sequence "x\\xff" is not UTF-8'),
            ("", "x" * 499 + " 1 2\n", "is too long"),
            ("", bgzip(b"x 1 2\n")[:-28], "the empty block that ends a bgzip file is missing"),
            ("--sizes sizes", "chr1 0 10\nchr1 9 11\n", "2: the interval ends at 11, but in sizes"),
            ("--sizes sizes", "1 0 1\n", 'line 1: the sequence "1" is not in sizes'),
            ("--sizes twice", "", 'twice: line 2: "chr1" already has the size 10'),
            *((f"--sizes {name}", "", f"{name}: line 1: looks like BED") for name in beds),
            ("--sizes none", "", "none: lists no sequence"),
            ("other/a.bed.gz", "", "would both be stored under a/"),
            (".bed", "", ".bed: its file name gives no name"),
        ]:
            with self.subTest(message):
                self.write("a.bed", text)
                self.fails(f"{BED} {options} a.bed", 1, message)
