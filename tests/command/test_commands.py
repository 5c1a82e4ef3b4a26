"""The commands on one index: answers, exit statuses, terminals and signals."""

import os
import platform
import pty
import random
import resource
import select
import signal
import subprocess
import time
import unittest

from harness import BUILD, COMMAND, ROOT, CommandTest, kernel_chosen, lines


class Queries(CommandTest):
    def setUp(self):
        super().setUp()
        self.build("a", [1, 4, 5, 9], "--length 12")

    def start(self, words, **options):
        pipes = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            **options,
        }
        process = self.enterContext(
            subprocess.Popen(COMMAND + words.split(), cwd=self.dir, bufsize=0, **pipes)
        )
        self.addCleanup(process.kill)
        return process

    def converse(self, process, line):
        process.stdin.write(line)
        self.assertTrue(select.select([process.stdout], [], [], 60)[0])
        return process.stdout.read(100)

    def test_answers(self):
        for words, answers in {
            "get a 0 1 11 12": "0 1 0 none",
            "get --zeros a 0 1 12": "1 0 none",
            "rank a 0 5 12 13": "0 2 4 none",
            "rank --zeros a 5 99 12": "3 none 8",
            "select a 0 3 4 18446744073709551615": "1 9 none none",
            "select a --zeros --unchecked --preload 0 7 8": "0 11 none",
            "next a 0 4 10": "1 4 none",
            "next --zeros a 4 12": "6 none",
            "prev a 0 8 11": "none 5 9",
            "prev --zeros a 5 12": "3 none",
        }.items():
            self.assertEqual(self.ok(words, status=1), lines(answers.split()), words)

    def test_a_stream_of_many_batches(self):
        positions = sorted(random.Random(1).sample(range(10**6), 5000))
        self.build("b", positions)
        self.assertEqual(self.ok("select b", lines(range(5000))), lines(positions))
        self.assertEqual(
            self.ok("rank b", lines(positions).replace("\n", "\r\n").encode("utf-16")),
            lines(range(5000)),
        )
        self.assertEqual(self.ok("select a", "0 1 2.0"), "1\n4\n5\n")
        self.assertEqual(self.ok("select a", ""), "")

    def test_bad_query_numbers(self):
        self.fails("select a", 1, 'standard input: line 2: "-1" is negative', "0\n-1\n")
        self.fails("select a", 1, "line 1: is ambiguous", "1,234\n2,345\n")
        self.fails("select a", 1, "line 1: is not a number", "first\n")
        self.fails("select a 0 x", 2, '"x" is not a number')
        self.fails("select a -1", 2, "negative")

    def test_a_line_is_answered_at_once(self):
        process = self.start("select a")
        self.assertEqual(self.converse(process, b"1\n"), b"4\n")
        self.assertEqual(self.converse(process, b"3\r\n"), b"9\n")

    def test_damage_is_never_an_answer(self):
        self.ok("build --from raw - -o b", random.Random(2).randbytes(100000))
        good, data = self.ok("rank b 8 700000"), bytearray(self.read("b"))
        data[50000] ^= 1
        self.write("b", data)
        self.assertEqual(self.ok("rank b 8 700000"), good)
        self.assertEqual(self.ok("rank b 8 355000 700000", status=3), good.split()[0] + "\n")
        for words in [
            "get b 355000",
            "verify b",
            "export --to raw b -o c",
            "combine or b a -o c",
            "pack b -o c",
            "catalog add store x b",
        ]:
            (self.dir / "store").mkdir(exist_ok=True)
            self.fails(words, 3, "b: damaged: payload, offset 49152")

    def test_a_file_that_shrinks_gives_a_message(self):
        self.ok("build --from raw - -o b", random.Random(3).randbytes(100000))
        process = self.start("rank b")
        self.converse(process, b"0\n")
        os.truncate(self.dir / "b", 0)
        _, message = process.communicate(b"700000\n")
        self.assertIn(b"b: damaged: the file shrank", message)
        self.assertEqual(process.returncode, 3)

    def test_ctrl_c_leaves_the_old_file(self):
        old = self.read("a")
        process = self.start(
            "build --from raw - -o a",
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        process.stdin.write(random.Random(4).randbytes(6 << 20))
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(), -signal.SIGINT)
        self.assertEqual((self.read("a"), os.listdir(self.dir)), (old, ["a"]))

        self.ok("build --from ranges - -o long", "0 1000000000000")
        process = self.start("export --to positions long -o a")
        time.sleep(0.3)
        process.terminate()
        self.assertEqual(process.wait(), -signal.SIGTERM)
        self.assertEqual((self.read("a"), len(os.listdir(self.dir))), (old, 2))

    def test_progress_shows_on_a_terminal_only(self):
        try:
            outer, inner = pty.openpty()
        except OSError:
            self.skipTest("this system has no terminals")
        self.addCleanup(os.close, outer)
        self.addCleanup(os.close, inner)
        quiet, shown = self.start("build --from raw - -o b"), self.start(
            "build --from raw - -o c", stderr=inner
        )
        self.assertTrue(select.select([outer], [], [], 60)[0])
        self.assertIn(b"reading [", os.read(outer, 100))
        self.assertEqual(quiet.communicate(b"x"), (b"", b""))
        self.assertEqual(shown.communicate(b"x")[0], b"")

    def test_a_failed_write_is_reported(self):
        with open("/dev/full", "wb") as full:
            for words in ["select a 0", "export --to bits a", "info a"]:
                process = self.start(words, stdout=full)
                self.assertIn(b"No space left", process.communicate()[1])
                self.assertEqual(process.returncode, 1)

    @unittest.skipUnless(os.path.exists("/proc/cpuinfo"), "needs the system's list of CPU features")
    def test_every_kernel_that_the_cpu_has_can_be_chosen(self):
        """Other tests skip a kernel on the library's word, so that is checked against Linux's."""
        avx2 = "popcnt avx2 bmi1 bmi2"
        avx512 = "avx512bw avx512dq avx512vl avx512vbmi avx512_vbmi2 avx512_vpopcntdq"
        needs = {
            "x86_64": {
                "popcnt": "popcnt",
                "avx2-nopdep": avx2,
                "avx2": avx2,
                "avx512": f"{avx2} {avx512}",
            },
            "aarch64": {"neon": ""},
        }.get(platform.machine(), {})
        with open("/proc/cpuinfo") as listed:
            features = set(listed.read().split())
        for kernel, needed in {"portable": "", **needs}.items():
            if features >= set(needed.split()):
                self.assertEqual(kernel_chosen({**os.environ, "HYBMAP_KERNEL": kernel}), kernel)

    def test_a_url_points_to_python(self):
        for words in ["info s3://bucket/a", "build s3://bucket/a -o b", "query s3://bucket/a b"]:
            self.assertIn(b"Python package reads URLs", self.run_command(words).stderr)
        self.assertNotIn(b"Python", self.run_command("info absent").stderr)

    def test_usage(self):
        self.assertRegex(self.ok("--version"), r"^hybmap \d+\.\d+\.\d+ \(kernel: [a-z0-9-]+\)\n$")
        self.assertEqual(self.ok("help text count"), self.ok("text count --help"))
        self.assertNotIn("text", self.ok("catalog --help"))
        for words, message in {
            "": "Commands:",
            "catalog": "catalog list",
            "frob": 'unknown command "frob"',
            "select": "too few",
            "info a b": 'unexpected argument "b"',
            "query store a and b": "with spaces needs quotes",
            "search a.txt": 'search needs a subcommand before "a.txt"',
            "search count a -01": "put -- before a pattern",
            "search find a -x": "put -- before a pattern",
            "info --frob a": "unknown option --frob",
            "build a": "missing --output",
            "build a -o": "a value is missing",
            "build --from csv a -o b": 'unknown format "csv"',
            "build --from raw --superblock 12 a -o b": "8|16|32|64",
            "build --from raw --length -1 a -o b": "--length takes a number",
            "build --from raw a -o a": "is also the input",
            "build --from raw a -o -": "standard output",
            "combine nor a a -o b": "and, or, xor or andnot",
            "combine and a a": "either -o INDEX or --count",
            "export --to lines a": "cannot be written",
            "text rank a 0": "missing --byte",
        }.items():
            self.fails(words, 2, message)
        self.fails("select absent 0", 1, "absent: cannot open")
        self.fails(["info", "\x1b[2J"], 1, "\\x1b[2J: cannot open")
        self.write("text", "not an index")
        self.fails("select text 0", 3, "text: not a hybmap file")

    def test_writing_for_speed(self):
        tenth = "\n".join(map(str, random.Random(1).sample(range(10**6), 10**5)))
        self.ok("build --from positions - -o small", tenth)
        self.ok("build --from positions --optimize speed - -o fast", tenth)
        self.assertGreater(self.info("fast")["bytes"], 1.1 * self.info("small")["bytes"])
        self.assertEqual(self.ok("combine xor --count small fast"), "0\n")

    def test_info_accounts_for_every_byte(self):
        self.ok(
            "build --from lines --form hybrid --superblock 16 --select-spacing 4 - -o b",
            (ROOT / "CMakeLists.txt").read_bytes(),
        )
        info = self.info("b")
        self.assertEqual(
            (info["version"], info["superblock_blocks"], info["bytes"]),
            (1, 16, len(self.read("b"))),
        )
        self.assertEqual(sum(part["bytes"] for part in info["sections"]), info["bytes"])
        self.assertEqual(
            sum(part["bytes"] for part in info["superblocks"]) + 128, info["sections"][1]["bytes"]
        )
        self.assertEqual(
            sum(part["bytes"] for part in info["blocks"]), info["superblocks"][3]["bytes"]
        )
        self.assertRegex(self.ok("info b"), r"(?s)superblock headers.*run-length")

    def test_combine(self):
        self.build("b", [4, 9, 20])
        for operation, result in {
            "and": [4, 9],
            "or": [1, 4, 5, 9, 20],
            "xor": [1, 5, 20],
            "andnot": [1, 5],
        }.items():
            self.ok(f"combine {operation} a b -o c")
            self.assertEqual((self.positions("c"), self.info("c")["length"]), (result, 21))
            self.assertEqual(self.ok(f"combine {operation} a b --count"), f"{len(result)}\n")

    def test_packing_agrees_with_the_zstd_command(self):
        self.ok("pack --level 9 --threads 2 a -o a.zst")
        self.assertEqual(self.ok("select a.zst 2"), "5\n")
        self.assertEqual(
            subprocess.check_output(["zstd", "-dc", self.dir / "a.zst"]), self.read("a")
        )
        self.write("plain.zst", subprocess.check_output(["zstd"], input=self.read("a")))
        for name in ["a.zst", "plain.zst"]:
            self.ok(f"unpack {name} -o {name}.back")
            self.assertEqual(self.read(f"{name}.back"), self.read("a"))

    def test_text_indexes(self):
        for kind in ["plcp", "bwt", "wavelet"]:
            self.ok(f"text build --kind {kind} - -o {kind}", "banana")
        self.assertEqual(self.ok("text plcp plcp", lines(range(7))), lines("0321000"))
        self.assertEqual(self.ok("text get bwt 0 1 4 7", status=1), "97\n110\n$\nnone\n")
        self.assertEqual(self.ok("text rank --byte 97 wavelet 6"), "3\n")
        self.assertEqual(self.ok("text select --byte 110 wavelet 1"), "4\n")
        self.assertEqual(
            [self.ok(["text", "count", "bwt", p]) for p in ["ana", "x", ""]], ["2\n", "0\n", "7\n"]
        )
        self.fails("select plcp 0", 1, "plcp: is a PLCP index")
        self.fails("text count wavelet a", 1, "is a wavelet tree")
        self.fails("text get a 0", 1, "a: is a bitvector")
        self.fails("combine or a bwt -o c", 1, "bwt: is a BWT index")

    def test_under_a_memory_cap(self):
        def capped(words):
            return self.run_command(
                words,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (256 << 20, 256 << 20)),
            )

        if b"__asan_init" in (BUILD / "hybmap").read_bytes():
            self.skipTest("a sanitizer needs more address space")
        hostile = list((ROOT / "spec/conformance").glob("bad-*huge*"))
        self.assertEqual([capped(["verify", path]).returncode for path in hostile], [3] * 4)
        self.assertEqual(capped("catalog add store x a").returncode, 0)
        os.truncate(self.dir / "a", 100 << 20)
        self.assertIn(b"needs 600 MiB", capped("text build --kind bwt a -o b").stderr)
