"""The present command reads what a release wrote, and the release what the present one writes."""

import itertools
import json
import os
import random
import re
import shlex
import subprocess
import unittest

import inputs
from harness import COMMAND, ROOT, CommandTest, kernel_chosen, lines
from release import RELEASE, RELEASE_BUILD, RELEASE_SOURCE

KERNELS = ["portable", "popcnt", "avx2-nopdep", "avx2", "avx512", "neon"]
SUPERBLOCKS = [8, 16, 32, 64]
BIT_QUERIES = [
    f"{query} {bit}"
    for query in ["get", "rank", "select", "next", "prev"]
    for bit in ["", "--zeros"]
]
TREE_QUERIES = [
    "text get",
    "text rank --byte 0",
    "text select --byte 0",
    "text rank --byte 65",
    "text select --byte 65",
]
QUERIES = {
    "bitvector": BIT_QUERIES,
    "plcp": ["text plcp"],
    "wavelet": TREE_QUERIES,
    "bwt": TREE_QUERIES,
}


class Files(CommandTest):
    def setUp(self):
        super().setUp()
        self.draw = random.Random(3)
        asking = {kernel: {**os.environ, "HYBMAP_KERNEL": kernel} for kernel in KERNELS}
        # The present command's kernels take turns.
        self.environments = itertools.cycle(
            [asking[kernel] for kernel in KERNELS if kernel_chosen(asking[kernel]) == kernel]
        )

    def output_of(self, command, words, given=b"", status=0, environment=None):
        result = subprocess.run(
            [*command, *shlex.split(words)],
            input=given,
            capture_output=True,
            cwd=self.dir,
            env=environment,
        )
        self.assertEqual(result.returncode, status, (command, words, result.stderr))
        return result.stdout

    def release(self, words, given=b"", status=0):
        return self.output_of([RELEASE_BUILD / "hybmap"], words, given, status)

    def present(self, words, given=b"", status=0):
        return self.output_of(COMMAND, words, given, status, next(self.environments))

    def write_both(self, words):
        """Leaves the release's file as "old" and the present one's as "new". They may differ, but
        the present one is the same with the next kernel and on one thread."""
        self.release(f"{words} -o old")
        self.present(f"{words} -o new")
        self.present(re.sub(r"--threads \d+", "--threads 1", words) + " -o again")
        self.assertTrue(self.read("new") == self.read("again"), f"other bytes from: {words}")

    def search_answers(self, command, index):
        names = command(f"search list {index}").decode().splitlines()
        return {
            "names": names,
            "texts": [command(f"search extract {index} '{name}'") for name in names[:5]],
            "counts": command(f"search count {index} A acg GATTA ''"),
            "matches": command(f"search find --context 3 {index} GATT"),
        }

    def answers(self, command, index):
        """The same questions for any index of the same length and ones."""
        info = json.loads(command(f"info --json {index}"))
        if info["kind"] == "search":
            return self.search_answers(command, index)
        draw = random.Random(4)
        limits = [info["length"], info["ones"], abs(info["length"] - info["ones"])]
        numbers = [draw.randint(0, limit) for limit in limits * 100]
        numbers += [0, *limits, *(max(limit - 1, 0) for limit in limits), 2**64 - 1]
        found = {key: info[key] for key in ["kind", "length", "ones", "form"]}
        for query in QUERIES[info["kind"]]:
            found[query] = command(f"{query} {index}", lines(numbers).encode(), status=1)
            self.assertEqual(len(found[query].split()), len(numbers))
        if info["kind"] == "bitvector":
            few = min(info["ones"], info["length"] - info["ones"]) < 2e6
            found["runs"] = command(f"export --to ranges {index}") if few else None
        elif info["kind"] == "bwt":
            found["counts"] = [command(f"text count {index} {p}") for p in ["A", "GAT", "ACGTA"]]
        return found

    def assert_answers(self, command, index, expected):
        command(f"verify {index}")
        found = self.answers(command, index)
        self.assertEqual([key for key in expected if found[key] != expected[key]], [], index)

    def assert_same_answers(self, index):
        self.assert_answers(self.present, index, self.answers(self.release, index))

    def assert_release_reads_new(self):
        if self.read("new") != self.read("old"):
            expected = self.answers(self.release, "old")
            expected.pop("form", None)
            self.assert_answers(self.release, "new", expected)

    def assert_read_both_ways(self, words):
        self.write_both(words)
        self.assert_same_answers("old")
        self.assert_release_reads_new()

    def layouts(self, length):
        """The defaults, and then every form and superblock size with the other options drawn."""
        yield ""
        forms = [f"--superblock {self.draw.choice(SUPERBLOCKS)}", "--form sparse"]
        if length <= 1 << 43:
            forms += [f"--form hybrid --superblock {blocks}" for blocks in SUPERBLOCKS]
        for form in forms:
            spacing, threads = self.draw.choice([1, 2, 3, 64, 1024]), self.draw.choice([1, 1, 3])
            compact = self.draw.choice(["", "--compact"])
            yield f"{form} --select-spacing {spacing} --threads {threads} {compact}"

    def test_bitvectors(self):
        stored_forms, asked = set(), set()
        for given in inputs.bitvectors():
            self.write("input", given.data)
            with self.subTest(f"{given.name}, as {given.format}"):
                for layout in self.layouts(given.length):
                    self.write_both(
                        f"build --from {given.format} --length {given.length} {layout} input"
                    )
                    if given.name not in asked:
                        self.assert_same_answers("old")
                        self.assert_release_reads_new()
                    header = self.read("old")
                    stored_forms.add((header[53], header[56] if header[53] == 0 else None))
            asked.add(given.name)
        hybrid, sparse = {(0, shift) for shift in range(11, 15)}, {
            (form, None) for form in (1, 2, 3)
        }
        self.assertEqual(stored_forms, hybrid | sparse)

    def test_text_indexes(self):
        kinds = ["plcp", "wavelet", "bwt", "wavelet --shape balanced", "bwt --shape balanced"]
        for (name, text), kind in itertools.product(inputs.texts().items(), kinds):
            self.write("text", text)
            with self.subTest(f"{kind} of {name}"):
                for layout in self.layouts(len(text)):
                    self.assert_read_both_ways(f"text build --kind {kind} {layout} text")

    @unittest.skipIf(RELEASE < (1, 1), "the release has no search indexes")
    def test_search_indexes(self):
        (self.dir / "corpus").mkdir()
        for name, text in inputs.texts().items():
            self.write(f"corpus/{name}", text)
        self.write("genes.fa", b">a\nacgtGATTA\nCA\n>b\n" + inputs.texts()["repetitive"] + b"\n")
        for number, words in enumerate(
            ["corpus", "--sample-distance 3 corpus", "--documents lines corpus/noise"]
            + ["--documents fasta genes.fa"]
        ):
            with self.subTest(words):
                self.assert_read_both_ways(f"search build {words}")
                (self.dir / "old").rename(self.dir / f"part{number}")
        self.assert_read_both_ways("search join part1 part2")
        self.release("catalog add store corpus old")
        self.release("pack old -o packed")
        for index in ["packed", "--catalog store corpus"]:
            self.assert_same_answers(index)

    @unittest.skipIf(RELEASE < (1, 1), "the release has no expressions")
    def test_expressions_over_its_tables_and_genomes(self):
        rows = (f"{self.draw.choice('abc')},{self.draw.randrange(40)}" for _ in range(30_000))
        self.write("rows.csv", "kind,age\n" + lines(rows))
        self.write("sizes", "chr1\t900\nchr2\t70\n")
        self.write("genes.bed", "chr1\t5\t500\nchr2\t0\t9\n")
        self.write("peaks.bed", "chr1\t400\t800\n")
        self.release("catalog import store --from table --column kind --column age rows.csv")
        self.release("catalog import store --from bed --sizes sizes genes.bed peaks.bed")
        self.release("catalog export store -o archive")
        on_rows = ["age/*", "not kind/a", "(kind/b or age/7) and not age/1*", "kind/c xor age/3"]
        for store, expression in itertools.product(
            ["store", "archive"], [*on_rows, "genes/ and peaks/", "not (genes/ or peaks/)"]
        ):
            for output in ["--count", ""]:
                words = f"query {store} '{expression}' {output}"
                self.assertTrue(self.present(words) == self.release(words), words)
        for expression in on_rows:
            self.assert_read_both_ways(f"query store '{expression}'")

    def write_table(self, name, rows):
        """Returns the rows, whose columns are kind, age and tags."""
        table = [
            (self.draw.choice("abc"), self.draw.randrange(40), self.draw.choice(["", "x", "x|y"]))
            for _ in range(rows)
        ]
        self.write(name, "kind,age,tags\n" + lines(f"{k},{a},{t}" for k, a, t in table))
        return table

    @unittest.skipIf(RELEASE < (1, 1), "the release has no tables")
    def test_its_table_can_be_restored_and_appended_to(self):
        table = self.write_table("rows.csv", 9000) + self.write_table("more.csv", 300)
        columns = "--from table --column kind --column age"
        if RELEASE >= (1, 2):
            columns += " --ordered age --list tags"
        self.release(f"catalog import store {columns} rows.csv")
        self.release("catalog export store -o archive")
        self.present("catalog import restored archive")
        questions = {"not kind/a and age/7": lambda kind, age, tags: kind != "a" and age == 7}
        if RELEASE >= (1, 2):
            questions["age < 9 and tags/y"] = lambda kind, age, tags: age < 9 and "y" in tags
        for store in ["store", "restored"]:
            self.present(f"catalog import {store} --append {columns} more.csv")
            self.present(f"catalog check {store}")
        for store, rows in {"archive": table[:9000], "store": table, "restored": table}.items():
            for expression, holds in questions.items():
                wanted = lines(i for i, row in enumerate(rows) if holds(*row)).encode()
                for command in [self.present, self.release]:
                    self.assertTrue(command(f"query {store} '{expression}'") == wanted, expression)

    @unittest.skipIf(RELEASE < (1, 2), "the release has no arrays")
    def test_arrays(self):
        for width in [1, 7, 8, 33, 64]:
            values = lines(self.draw.getrandbits(width) for _ in range(3000))
            self.write("values", values)
            self.write_both(f"array build --width {width} values")
            for command, index in [(self.present, "old"), (self.release, "new")]:
                command(f"verify {index}")
                found = command(f"array get {index}", lines(range(3000)).encode())
                self.assertTrue(found == values.encode(), (width, index))

    def write_indexes(self):
        """Some are small enough to live inside LMDB, and some fill several frames of a pack."""
        self.write("text", inputs.texts()["repetitive"])
        self.release("build --from raw - -o noise", self.draw.randbytes(400_000))
        self.release(
            "build --from lines - -o lines", bytes(self.draw.choices(b"\nabcdefghi", k=10**6))
        )
        self.release("build --from ranges - -o runs", b"5 70000\n3000000 1000000000000\n")
        self.release("build --from positions - -o few", b"2\n3\n5000000\n")
        for kind in ["plcp", "wavelet", "bwt"]:
            self.release(f"text build --kind {kind} text -o {kind}")
        return ["noise", "lines", "runs", "few", "plcp", "wavelet", "bwt"]

    def write_catalog(self):
        names = self.write_indexes()
        for name in names:
            self.release(f"catalog add store --tag origin={name} --tag é= {name} {name}")
        self.release("catalog add store --replace noise noise")
        self.release("catalog add store gone noise")
        self.release("catalog remove store gone")
        return names

    def test_combinations(self):
        self.write_indexes()
        for operation in ["and", "or", "xor", "andnot"]:
            for operands in ["noise lines", "lines few noise", "runs few"]:
                self.assert_read_both_ways(f"combine {operation} {operands}")

    def test_packs(self):
        for name, level in zip(self.write_indexes(), itertools.cycle([3, 1, 19])):
            with self.subTest(name):
                self.assert_read_both_ways(f"pack --level {level} {name}")
                self.present(f"unpack old -o {name}.back")
                self.assertTrue(self.read(f"{name}.back") == self.read(name))

    def test_a_catalog_and_its_archives(self):
        names = self.write_catalog()
        self.write_both("catalog export store")
        self.release("pack old -o packed")
        for store in ["store", "old", "new", "packed"]:
            with self.subTest(store):
                self.present(f"catalog check {store}")
                listing = f"catalog list --long {store}"
                self.assertEqual(self.present(listing), self.release(listing))
                for name in names:
                    self.assert_same_answers(f"--catalog {store} {name}")

    def test_a_catalog_can_go_on_changing(self):
        sources = {name: name for name in self.write_catalog()}
        self.release("catalog export store --prefix n -o backup")
        self.present("catalog rename store noise renamed")
        self.present("catalog import store backup")
        self.present("catalog add store --replace lines few")
        self.present("catalog add store added lines")
        self.present("catalog remove store runs")
        self.present("catalog gc store")
        self.present("catalog check store")
        sources.update(renamed="noise", lines="few", added="lines")
        del sources["runs"]
        self.assertEqual(self.present("catalog list store").decode(), lines(sorted(sources)))
        for name, source in sources.items():
            found = self.answers(self.present, f"--catalog store {name}")
            self.assertTrue(found == self.answers(self.release, source), name)

    def test_the_good_fixtures_are_those_of_the_release(self):
        released = RELEASE_SOURCE / "spec/conformance"
        files = [
            path
            for path in [*released.glob("good-*"), *released.glob("good-*/*")]
            if path.is_file()
        ]
        self.assertGreater(len(files), 40)
        for path in files:
            kept = ROOT / path.relative_to(RELEASE_SOURCE)
            self.assertTrue(kept.read_bytes() == path.read_bytes(), f"{kept} has changed")
