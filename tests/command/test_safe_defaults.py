"""With no options: private files stay private, files are not lost, and expressions mean what
they seem to."""

import os
import re
import subprocess

from harness import COMMAND, CommandTest, lines

TABLE = "catalog import store --from table"


class Files(CommandTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.umask, os.umask(0o022))
        self.write("noise", os.urandom(100_000))
        self.ok("build --from raw noise -o index")

    def mode(self, name):
        return (self.dir / name).stat().st_mode & 0o777

    def test_a_copy_is_as_private_as_its_source(self):
        for mode in [0o644, 0o640, 0o600]:  # each replaces a more public copy
            (self.dir / "index").chmod(mode)
            self.ok("pack index -o packed")
            self.ok("unpack packed -o again")
            self.assertEqual([self.mode("packed"), self.mode("again")], [mode, mode])

    def test_a_private_catalog_stays_private(self):
        self.ok("catalog add store a index")
        (self.dir / "store").chmod(0o700)
        self.ok("catalog export store -o first")
        (self.dir / "store").chmod(0o755)
        (self.dir / "store/lock.mdb").unlink()
        for path in (self.dir / "store").iterdir():
            path.chmod(0o600)
        self.ok("catalog add store b index")
        self.ok("catalog import store --from raw noise")
        self.ok("catalog export store -o second")
        self.ok("catalog export second -o third")
        files = ["first", "second", "third", *(self.dir / "store").iterdir()]
        self.assertEqual([self.mode(file) for file in files], [0o600] * 8)

    def test_an_index_replaces_no_other_kind_of_file(self):
        self.ok("catalog add store a index")
        self.write("notes.txt", "one\n")
        subprocess.run(["zstd", "-q", self.dir / "notes.txt"], check=True)
        for words in [
            "build --from raw noise",
            "search build noise",
            "text build --kind wavelet noise",
            "combine or index index",
            "query store a",
            "pack index",
            "catalog export store",
        ]:
            for victim in ["notes.txt", "notes.txt.zst"]:
                self.fails(f"{words} -o {victim}", 1, "not an index or an archive")
            for old in [b"", self.read("index"), self.read("index")[:5000]]:
                self.write("out", old)
                self.ok(f"{words} -o out")
            self.ok(f"{words} -o out")

    def test_a_mistyped_prefix_changes_nothing(self):
        self.ok("catalog add store town/a index")
        self.ok("catalog export store -o backup")
        self.fails("catalog export store --prefix twon/ -o backup", 1, "no name starts with")
        self.fails("catalog import store --prefix twon/ backup", 1, "no name starts with")

    def test_no_descriptor_is_inherited(self):
        """LMDB opens its data file without the flag, and then has it set."""
        self.write("rows", "n\n" + lines(range(9)))
        for words in [
            [*TABLE.split(), "--ordered=n", "rows"],
            ["export", "--to=raw", "index", "-oraw"],
        ]:
            traced = subprocess.run(
                ["strace", "-f", "-e", "trace=open,openat,dup", *COMMAND, *words],
                cwd=self.dir,
                env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"},
                capture_output=True,
                text=True,
            )
            if "ptrace" in traced.stderr.lower():
                self.skipTest("tracing is not allowed")
            opened = [line for line in traced.stderr.splitlines() if "(" in line]
            self.assertGreater(len(opened), 3)
            ours = [line for line in opened if not re.search("/(proc|sys|gconv)/", line)]
            leaked = [line for line in ours if "O_CLOEXEC" not in line]
            self.assertEqual(
                [line for line in leaked if "data.mdb" not in line and "-new" not in line], []
            )


class Expressions(CommandTest):
    def ask(self, words):
        return self.ok(f"query store {words}").split()

    def test_not_covers_the_rows_of_the_table(self):
        self.ok(f"{TABLE} --column town -", "town\nOslo\nBern\nOslo\n")
        self.build("mask", [1])
        self.ok("catalog add store deleted mask")
        self.ok("catalog add store --tag hybmap.length=unknown hidden mask")
        self.ok(f"{TABLE} --append --column town -", "town\nRome\n")
        for name in ["deleted", "hidden", "(deleted and hidden)"]:
            self.assertEqual(self.ask(f"'not {name}'"), ["0", "2", "3"])
            self.assertEqual(self.ask(f"'not {name}' --count"), ["3"])

    def test_a_longer_index_does_not_go_with_a_column(self):
        self.ok(f"{TABLE} --column town --ordered age -", "town,age\nOslo,1\nBern,2\n")
        self.build("long", [1, 2])
        self.ok("catalog add store told long")
        self.assertEqual(self.ask("'not told'"), ["0"])
        for words in ["'told and age = 2'", "'told or not town/Oslo'", "to*"]:
            self.fails(f"query store {words}", 2, "has 2 rows, and cannot be combined")
        self.fails("query store told --count-by town", 1, "has 2 rows, and cannot be combined")

    def test_a_column_is_no_group(self):
        self.ok(f"{TABLE} --column town --column n -", "town,n\nOslo,1\n,2\nBern,3\n")
        for words in ["'not town/'", "n/", "'n/ and town/Oslo'"]:
            self.fails(f"query store {words}", 2, "needs a value")
        self.assertEqual(self.ask("""'not "town/"'"""), ["0", "2"])

    def test_a_time_needs_a_zone_where_the_column_has_another_than_utc(self):
        rows = "at,utc\n2026-01-10T00:30+01:00,2026-01-10T00:30Z\n"
        self.ok(f"{TABLE} --ordered at --ordered utc -", rows)
        self.fails("query store 'at >= 2026-01-10'", 2, "needs a zone")
        self.assertEqual(self.ask("'at >= 2026-01-10T00:00+01:00 and utc >= 2026-01-10'"), ["0"])

    def test_a_wildcard_keeps_sequences_apart(self):
        self.write("t1.bed", "chr1\t0\t4\nchr2\t2\t3\n")
        self.write("t2.bed", "chr2\t0\t1\n")
        self.write("sizes", "chr1\t9\nchr2\t9\n")
        for sizes in ["", "--sizes sizes"]:
            self.ok(f"catalog import store --replace --from bed {sizes} t1.bed t2.bed")
            for wildcard, groups in {
                "t*": "t1/ or t2/",
                "t1/*": "t1/",
                "t* and t2/": "t2/",
            }.items():
                self.assertEqual(self.ask(f"'{wildcard}'"), self.ask(f"'{groups}'"))
            self.assertEqual(self.ask("t1/chr2*"), ["chr2", "2", "3"])
        self.assertEqual(self.ask("'not t*' --count"), ["12"])
        self.build("plain", [1])
        self.ok("catalog add store third plain")
        self.fails("query store t*", 2, "both the sequences of BED groups and other indexes")

    def test_a_wildcard_over_the_groups_of_earlier_releases(self):
        """They have no tag of their own."""
        for group in "12":
            for sequence, length in {"chr1": 9, "chr2": 5}.items():
                self.build("index", [0], f"--length {length}")
                self.ok(f"catalog add store sized{group}/{sequence} index")
                unknown = "--tag hybmap.length=unknown"
                self.ok(f"catalog add store {unknown} bare{group}/{sequence} index")
                self.build("index", [0], "--length 9")
                self.ok(f"catalog add store month{group}/{sequence} index")
        counts = [self.ask(f"{name}* --count") for name in ["sized", "bare", "month"]]
        self.assertEqual(counts, [["2"], ["2"], ["1"]])
        self.fails("query store bare1/*", 2, "may be the sequences")


class Appends(CommandTest):
    def test_a_column_remembers_how_it_was_written(self):
        columns = f"{TABLE} --list tags --ordered sum --ordered day"
        self.ok(f"{columns} --list-separator + -", 'tags,sum,day\na+b,"1.234,5",1/13/2026\n')
        self.ok("catalog export store -o backup")
        self.ok("catalog import store --replace backup")
        self.ok("catalog rename store sum other")
        self.ok("catalog rename store other sum")
        self.ok(f"{columns} --append -", "tags,sum,day\nb+a,3.000,1/2/2026\n")
        self.ok(f"{columns} --append -", "tags,sum,day\nc,0.5,13/1/2026\n")
        self.ok(f"{columns} --append -", "tags,sum,day\nb+a,3.000,1/2/2026\n")
        found = self.ok("query store 'tags/a and sum = 3000 and day = 2026-01-02'")
        self.assertEqual(found, "1\n3\n")

    def test_a_word_beside_a_time_is_not_dropped(self):
        for cell in ["2026-01-10 오후 8:30:00", "2026/1/10 下午8:30", "08:30 МСК", "8:30 μ.μ."]:
            self.fails(f"{TABLE} --ordered at -", 1, "line 2", f"id,at\n1,{cell}\n")
