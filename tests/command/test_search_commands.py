"""hybmap search, against Python's own scan."""

import gzip
import json
import os
import pty
import random
import re
import subprocess

from harness import COMMAND, CommandTest, lines


def matches(documents, pattern):
    sought = re.compile(b"(?=%s)" % re.escape(pattern))
    return [(name, found.start()) for name, text in documents for found in sought.finditer(text)]


class Search(CommandTest):
    def warnings(self, words, given=b""):
        result = self.run_command(words, given)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stderr.decode()

    def contents(self, index="index"):
        listed = json.loads(self.ok(f"search list --json {index}"))
        self.assertEqual(self.ok(f"search list {index}"), lines(each["name"] for each in listed))
        extract = f"search extract --number {index}"
        return [(d["name"], self.run_command(f"{extract} {d['document']}").stdout) for d in listed]

    def on_terminal(self, words, **environment):
        ours, theirs = pty.openpty()
        environment = {**os.environ, "NO_COLOR": "", **environment}
        subprocess.run([*COMMAND, *words], stdout=theirs, cwd=self.dir, env=environment, check=True)
        shown = os.read(ours, 4096)
        os.close(ours), os.close(theirs)
        return shown.replace(b"\r\n", b"\n")

    def test_a_corpus_in_many_shards(self):
        draw = random.Random(1)
        words = [draw.randbytes(draw.randrange(1, 9)) for _ in range(3000)]
        documents = [
            (f"d/{i:02}", b"".join(draw.choices(words, k=draw.choice([0, 9, 20000]))))
            for i in range(40)
        ]
        (self.dir / "d").mkdir()
        for name, text in documents:
            self.write(name, text)
        self.ok("search build --memory 16M --threads 2 d -o index")
        self.assertGreater(self.info("index")["parts"][0]["count"], 1)
        self.assertEqual(self.contents(), documents)
        patterns = [p for p in words[:300] if not set(p) & set(b"\0\r\n")]
        counts = lines(len(matches(documents, pattern)) for pattern in patterns)
        self.assertEqual(
            self.ok("search count index --bytes", b"a\n" + b"\n".join(patterns)).split("\n", 1)[1],
            counts,
        )
        self.ok("pack index -o packed")
        self.ok("catalog add store a index")
        for pattern in [min(patterns, key=len), *patterns[:5]]:
            right = ["%s\t%d" % match for match in matches(documents, pattern)]
            for index in [["index"], ["packed"], ["--catalog", "store", "a"]]:
                find = ["search", "find", *index, "--", os.fsdecode(pattern)]
                self.assertEqual(self.ok(find), lines(right))
            some = self.ok([*find[:2], "--limit", 7, *find[2:]]).splitlines()
            self.assertEqual((len(some), some), (7, [line for line in right if line in some]))

    def test_directories_have_a_fixed_order(self):
        (self.dir / "d/a").mkdir(parents=True)
        files = {"d/.x": b"1", "d/B": b"", "d/a/z": b"\x1f\x8b\x08 not gzip", "d/a.b": b"4"}
        for name, text in files.items():
            self.write(name, text)
        self.write("last.gz", gzip.compress(b"5"))
        os.symlink("..", self.dir / "d/up")
        os.mkfifo(self.dir / "d/pipe")
        for _ in range(2):
            warnings = self.warnings("search build d/ - last.gz -o d/index", b"piped")
            self.assertIn("d/a/z: looks like gzip data", warnings)
            self.assertEqual(
                self.contents("d/index"), [*files.items(), ("-", b"piped"), ("last.gz", b"5")]
            )

    def test_text_in_a_directory_is_decoded(self):
        (self.dir / "d").mkdir()
        text, binary = "un café noir", b"\xff\xfe\x00\xd8\x01\x02\x03"
        self.write("d/a", text.encode("utf-16"))
        self.write("d/b", gzip.compress(text.encode("utf-32")))
        self.write("d/c", binary)
        self.assertIn("d/c: looks like UTF-16", self.warnings("search build d -o index"))
        self.assertEqual(
            self.contents("index"),
            [("d/a", text.encode()), ("d/b", text.encode()), ("d/c", binary)],
        )
        self.write("d/c", text.encode("latin1"))
        self.ok("search build d --encoding latin1 -o index")
        self.assertEqual([found for _, found in self.contents("index")], [text.encode()] * 3)

    def test_marked_text_in_a_directory_may_be_in_any_script(self):
        (self.dir / "d").mkdir()
        texts = ["мир\r\n", "日本語", "a", "😀" * 5000, "x" + "😀" * 5000]
        for encoding in "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be":
            for number, text in enumerate(texts):
                self.write(f"d/{number}", f"\ufeff{text}".encode(encoding))
            self.ok("search build d -o index")
            self.assertEqual([found.decode() for _, found in self.contents("index")], texts)

    def test_lines(self):
        self.write("a", b"one\n\n" + b"x" * 300000 + b"\r\nlast")
        self.write("empty", b"")
        self.write("b9", gzip.compress(b"".join(b"%d\n" % i for i in range(1, 50001))))
        self.ok("search build --documents lines a empty -o first")
        self.assertEqual(
            self.contents("first"),
            [("a:1", b"one"), ("a:2", b""), ("a:3", b"x" * 300000 + b"\r"), ("a:4", b"last")],
        )
        self.ok("search build --documents lines b9 -o second")
        self.assertEqual(self.info("second")["parts"][7]["bytes"], len("b9:1"))
        self.ok("search join first second -o first")
        self.assertEqual(self.ok("search find first 49999"), "b9:49999\t0\n")
        self.assertEqual(self.ok("search extract first b9:12345 1 3"), "23")
        self.assertEqual(
            self.ok("search count first", "\ufeffone\r\n\r49999\nlast\x1a"), "1\n0\n1\n1\n"
        )

    def test_fasta(self):
        self.write("a.fa", ">one first\r\nAAC\r\ngta\r\n>none\n>two\tsecond\nCGT\n")
        self.fails("search build a.fa -o index", 1, "give --documents fasta")
        self.assertEqual(self.warnings("search build --documents files a.fa -o index"), "")
        self.assertEqual(self.warnings("search build --documents fasta a.fa -o index"), "")
        self.assertEqual(self.contents(), [("one", b"AACGTA"), ("none", b""), ("two", b"CGT")])
        self.assertEqual(self.ok("search count index ACGT acgt TACG first"), "1\n1\n0\n0\n")

    def test_names_and_text_stay_text(self):
        name = "a\x1b[2J\t\udcff"
        self.write(name, b'x\n\t\x1b]0;"\xc2\x9b\xff needle\0\\\r\ny')
        self.ok(["search", "build", name, "-o", "index"])
        shown = "a\\x1b[2J\\x09\\xff"
        find = ["search", "find", "index", "needle"]
        self.assertEqual(self.ok(find), f"{shown}\t12\n")
        self.assertEqual(self.ok([*find, "--context", 2]), f"{shown}\t12\t\\xff needle\\x00\\\n")
        self.assertEqual(
            json.loads(self.ok([*find, "--json", "--context", 5])),
            [
                {
                    "name": "a\x1b[2J\t\ufffd",
                    "document": 0,
                    "offset": 12,
                    "before": '"\x9b\ufffd ',
                    "match": "needle",
                    "after": "\0\\\r\ny",
                }
            ],
        )
        line = b'\t\\x1b]0;"\\xc2\\x9b\\xff %sneedle%s\\x00\\'
        self.assertEqual(
            self.on_terminal(find, NO_COLOR="1"),
            b"%s:byte 12:%s\n" % (shown.encode(), line % (b"[", b"]")),
        )
        self.assertIn(line % (b"\x1b[1;31m", b"\x1b[m"), self.on_terminal(find))
        self.assertEqual(
            self.on_terminal(["search", "extract", "index", name]),
            b"x\n%s\\x0d\ny" % (line % (b"", b"")),
        )
        self.assertEqual(json.loads(self.ok("search find index absent --json")), [])

    def test_refusals(self):
        self.write("a", "text")
        self.write("big", bytes(3 << 20))
        self.write("big.gz", gzip.compress(bytes(3 << 20)))
        self.write("cut.gz", gzip.compress(random.Random(1).randbytes(999))[:500])
        self.ok("search build a a -o index")
        self.build("bits", [1])
        too_large = "a document of 3145728 bytes does not fit in 16M of memory; 25M would be enough"
        for words, status, message in [
            ("build --memory 16M a big -o out", 1, f"big: {too_large}"),
            ("build --memory 16M a big.gz -o out", 1, f"big.gz: {too_large}"),
            ("build --memory 1M a -o out", 2, "of at least 16M"),
            ("build --memory 99999999999T a -o out", 2, "takes a size"),
            ("build a absent -o out", 1, "absent: cannot open"),
            ("build cut.gz -o out", 1, "cut.gz"),
            ("build --documents fasta a -o out", 1, "a: line 1: is not FASTA"),
            ("build a -o a", 2, "is also the input"),
            ("join index bits -o out", 1, "bits: is a bitvector, not a search index"),
            ("count bits a", 1, "is a bitvector"),
            ("extract index b", 1, 'no document is named "b"'),
            ("extract index a", 1, 'documents 0 and 1 are both named "a"'),
            ("extract --number index 2", 1, "there is no document 2"),
            ("extract --number index 1 2 5", 1, "[2, 5) is not a range of the 4 bytes"),
            ("extract index a 2", 2, "both START and END"),
        ]:
            with self.subTest(words):
                self.fails(f"search {words}", status, message)
        self.fails("select index 0", 1, "is a search index")
        self.ok("search build --memory 25M a big -o out")


class Patterns(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("g.fa", ">one\nAACCGGTTAC\n>two\nGTAACNAACC\n")
        self.ok("search build --documents fasta g.fa -o index")

    def test_every_form_of_file_gives_the_same_hits(self):
        bed = "one 0 4 a 0 +,one 4 8 a 0 -,two 6 10 a 0 +,one 2 6 b 0 +,one 2 6 b 0 -"
        expected = lines(bed.replace(" ", "\t").split(","))
        for given, names in [
            (b">a x\r\nAA\r\ncc\r\n>none\r\n>b\r\nCCGG", "ab"),
            (gzip.compress(b"@a\nAACC\n+\n@III\n@none\n\n+\n\n@b\nCC\nGG\n+b\n+I\nII\n"), "ab"),
            (b"\xef\xbb\xbfAACC\r\n\r\nCCGG\r\n", ["AACC", "CCGG"]),
        ]:
            found = self.ok("search find index --patterns - --both-strands --bed", given)
            self.assertEqual(found, expected.replace("a", names[0]).replace("b", names[1]))
            counted = self.run_command("search count index --patterns -", given)
            self.assertEqual(counted.stdout, b"2\n0\n1\n")
        self.ok("catalog import store --from bed -", found)
        self.ok("catalog import store --from bed --name hits -", found)
        self.assertEqual(self.ok("query store 'stdin/ and hits/'"), "one\t0\t8\ntwo\t6\t10\n")

    def test_options_and_their_output(self):
        for words, printed in {
            "count index RAC --iupac": "3\n",
            "count index AACNA AAICG --iupac": "1\n1\n",
            "count index GGUU --both-strands": "3\n",
            "find index CCGT --mismatches 1 --bed": "one\t2\t6\tCCGT\t1\t+\n"
            "one\t3\t7\tCCGT\t1\t+\n",
            "find index GTAA --both-strands": "one\t6\t-\ntwo\t0\t+\n",
            "find index GTAA --limit 0 --json": "[]\n",
            "documents index GTAA": "two\n",
            "documents index GTAA --both-strands": "one\ntwo\n",
            "spans index - --at-least 4": "1\t7\t1\n5\t9\t1\n",
        }.items():
            self.assertEqual(self.ok(f"search {words}", "xACCGGTAA"), printed)
        self.ok("search documents index CCGG -o holders")
        self.assertEqual(self.ok("export --to bits holders"), "10\n")
        (hit,) = json.loads(self.ok("search find index GTAT --mismatches 1 --json --limit 1"))
        self.assertEqual((hit["name"], hit["offset"], hit["mismatches"]), ("two", 0, 1))

    def test_a_repetitive_text_gets_fewer_samples(self):
        draw = random.Random(1)
        unit = "".join(draw.choices("acgt", k=3000))
        for text, distance in [(unit * 200, 256), ("".join(draw.choices("acgt", k=600000)), 32)]:
            self.write("text", text)
            self.ok("search build text -o chosen")
            self.ok(f"search build --sample-distance {distance} text -o given")
            self.assertEqual(self.read("chosen"), self.read("given"))
            found = self.ok(f"search find chosen {text[100:130]}")
            self.assertEqual(found.count("\n"), text.count(text[100:130]))

    def test_a_batch_with_too_many_hits_is_taken_in_halves(self):
        self.write("text", "a" * 300)
        self.ok("search build --sample-distance 1 text -o many")
        found = self.ok("search find many --patterns -", "a\n" * 4000 + "aa\n" * 100)
        self.assertEqual(found.count("\n"), 4000 * 300 + 100 * 299)
        self.assertTrue(found.endswith(lines(f"text\t{i}\taa" for i in range(299))))

    def test_refusals(self):
        for words, status, cause, given in [
            ("find index", 2, "either a PATTERN or --patterns", ""),
            ("find index A --bed --json", 2, "--bed cannot be combined", ""),
            ("spans index g.fa", 2, "missing --at-least", ""),
            (
                "count index --patterns -",
                1,
                "a different number of quality scores",
                "@a\nACGT\n+\nIII\n",
            ),
            ("count index --patterns -", 1, "cut off", "@a\nACGT\n+\nIIII\n@b\nAC"),
            ("documents index A -o index", 2, "is also the input", ""),
        ]:
            self.fails(f"search {words}", status, cause, given)
