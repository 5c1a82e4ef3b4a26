"""Runs the hybmap command in a directory of each test's own."""

import json
import os
import pathlib
import re
import shlex
import stat
import subprocess
import tempfile
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUILD = pathlib.Path(os.environ["HYBMAP_BUILD"])
# An emulator may stand in front of the command.
COMMAND = [*os.environ.get("HYBMAP_EMULATOR", "").split(), str(BUILD / "hybmap")]


def lines(values):
    return "".join(f"{value}\n" for value in values)


def kernel_chosen(environment):
    version = subprocess.run([*COMMAND, "--version"], env=environment, capture_output=True)
    return re.search(r"\(kernel: (.*)\)", version.stdout.decode())[1]


class CommandTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        wanted = os.environ.get("HYBMAP_KERNEL")
        assert not wanted or kernel_chosen(os.environ) == wanted, f"no {wanted} kernel here"

    def run(self, result):
        """Reports each skip as cmocka does, for ./dev to show."""
        known = len(result.skipped)
        super().run(result)
        for test, reason in result.skipped[known:]:
            print(f"\n[  SKIPPED ] {test.id().split('.', 2)[-1]}: {reason}", flush=True)
        return result

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.dir = pathlib.Path(scratch.name)

    def write(self, name, data):
        (self.dir / name).write_bytes(data.encode() if isinstance(data, str) else data)

    def read(self, name):
        return (self.dir / name).read_bytes()

    def run_command(self, words, given=b"", **options):
        words = shlex.split(words) if isinstance(words, str) else [str(word) for word in words]
        given = given.encode() if isinstance(given, str) else given
        return subprocess.run(
            COMMAND + words, input=given, capture_output=True, cwd=self.dir, timeout=300, **options
        )

    def ok(self, words, given=b"", status=0):
        result = self.run_command(words, given)
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stdout.decode()

    def listing(self):
        """Shows a file that is replaced or written to, as well as a new one."""
        found = {path.name: path.lstat() for path in self.dir.iterdir()}
        return {
            name: stat.S_ISREG(about.st_mode) and (about.st_ino, about.st_size, about.st_mtime_ns)
            for name, about in found.items()
        }

    def fails(self, words, status, message, given=b""):
        """The command must also print nothing, and make or change no file."""
        before = self.listing()
        result = self.run_command(words, given)
        self.assertIn(message, result.stderr.decode())
        self.assertEqual((result.returncode, result.stdout), (status, b""))
        self.assertEqual(self.listing(), before)
        return result.stderr.decode()

    def build(self, name, positions, options=""):
        self.ok(f"build --from positions {options} - -o {name}", lines(positions))

    def positions(self, index):
        return [int(word) for word in self.ok(f"export --to positions {index}").split()]

    def info(self, index):
        return json.loads(self.ok(f"info --json {index}"))
