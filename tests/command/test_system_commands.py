"""The command among closed streams, links, crashes and settings that it cannot honour."""

import ctypes
import os
import random
import resource
import signal
import subprocess

from harness import COMMAND, CommandTest


def closing(*streams):
    return lambda: [os.close(stream) for stream in streams]


def no_core():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


class SystemTest(CommandTest):
    def setUp(self):
        super().setUp()
        self.build("a", [1, 5], "--length 100")


class ClosedStreams(SystemTest):
    def test_a_warning_does_not_reach_the_exported_file(self):
        self.assertIn(b"warning", self.run_command("export --to roaring a -o good").stderr)
        for streams in [(2,), (0, 2), (1, 2), (0, 1, 2)]:
            result = self.run_command("export --to roaring a -o out", preexec_fn=closing(*streams))
            self.assertEqual((result.returncode, self.read("out")), (0, self.read("good")))

    def test_output_to_a_closed_stream_is_an_error(self):
        os.symlink("/proc/self/fd/1", self.dir / "link")
        for words in ["rank a 3", "export --to positions a", "export --to positions a -o link"]:
            result = self.run_command(words, preexec_fn=closing(1))
            self.assertIn(b"cannot write", result.stderr)
            self.assertEqual(result.returncode, 1)

    def test_a_closed_input_is_not_an_empty_one(self):
        for words, message in [
            ("build --from positions - -o out", b"standard input: cannot read: "),
            ("rank a", b"standard input: cannot read: "),
            ("build --from positions /dev/stdin -o out", b"/dev/stdin: cannot"),
        ]:
            result = self.run_command(words, preexec_fn=closing(0))
            self.assertIn(message, result.stderr)
            self.assertEqual(result.returncode, 1)
            self.assertFalse((self.dir / "out").exists())


class Links(SystemTest):
    def test_export_follows_a_dangling_link(self):
        (self.dir / "sub").mkdir()
        os.symlink("second", self.dir / "sub/first")
        os.symlink(self.dir / "target", self.dir / "sub/second")
        self.ok("export --to positions a -o sub/first")
        self.assertEqual(self.read("target"), b"1\n5\n")

    def test_export_leaves_a_loop_of_links(self):
        os.symlink("loop", self.dir / "loop")
        self.fails("export --to positions a -o loop", 1, "loop: cannot write")

    def test_a_dangling_link_does_not_lead_into_the_catalog(self):
        self.ok("catalog add store x a")
        os.symlink("store/new", self.dir / "link")
        self.fails("catalog export store -o link", 2, "link: is inside store")


class Crashes(SystemTest):
    def setUp(self):
        super().setUp()
        self.ok("build --from raw - -o big", random.Random(3).randbytes(100000))
        self.ok("catalog add store big big")

    def start_querying(self):
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            COMMAND + ["rank", "--catalog", "store", "big"],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            cwd=self.dir,
            preexec_fn=no_core,
        )
        process.stdin.write(b"0\n")
        process.stdin.flush()
        self.assertEqual(process.stdout.readline(), b"0\n")
        return process

    def test_a_signal_from_outside_blames_no_file(self):
        for number in [signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT]:
            process = self.start_querying()
            process.send_signal(number)
            self.assertEqual((process.communicate()[1], process.returncode), (b"", -number))

    def test_a_crash_of_its_own_does_not_blame_a_sound_catalog(self):
        process = self.start_querying()
        # Unlike kill, sigqueue is not told apart from a fault.
        self.assertEqual(ctypes.CDLL(None).sigqueue(process.pid, signal.SIGSEGV, None), 0)
        self.assertIn(b"found no damage", process.communicate()[1])
        self.assertEqual(process.returncode, -signal.SIGSEGV)

    def test_an_index_that_shrinks_is_blamed_itself(self):
        process = self.start_querying()
        os.truncate(next((self.dir / "store").glob("*.hyb")), 4096)
        message = process.communicate(b"700000\n")[1]
        self.assertRegex(message, rb"big\S*: damaged")
        self.assertNotIn(b"data.mdb", message)
        self.assertEqual(process.returncode, 3)

    def test_a_wrecked_catalog_is_blamed_and_no_other(self):
        self.ok("catalog add sound x a")
        os.truncate(self.dir / "store/data.mdb", 2 * resource.getpagesize())
        for words in ["catalog list store", "catalog gc store", "catalog import sound store"]:
            self.fails(words, 3, "hybmap: store: damaged: data.mdb is corrupt")


class Settings(SystemTest):
    def test_counting_checks_the_layout_options(self):
        for option in ["--form", "--superblock", "--select-spacing", "--threads"]:
            self.fails(f"combine and a a --count {option} 0", 2, f"{option} takes")
        self.assertEqual(self.ok("combine and a a --count --form sparse --threads 2"), "2\n")

    def test_a_kernel_that_cannot_be_used_gets_a_warning(self):
        warned = set()
        for name in ["", "portable", "fastest", "neon", "popcnt"]:
            result = self.run_command("rank a 3", env={**os.environ, "HYBMAP_KERNEL": name})
            self.assertEqual((result.returncode, result.stdout), (0, b"1\n"))
            if result.stderr:
                self.assertIn(f'warning: HYBMAP_KERNEL: "{name}"', result.stderr.decode())
                warned.add(name)
        self.assertLessEqual(warned, {"fastest", "neon", "popcnt"})
        self.assertIn("fastest", warned)
        self.assertTrue(warned & {"neon", "popcnt"})
