"""Runs the hybmap command in a directory of each test's own."""

import json
import os
import pathlib
import shlex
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


class CommandTest(unittest.TestCase):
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

    def fails(self, words, status, message, given=b""):
        """The command must also print nothing, and leave no file behind."""
        before = sorted(self.dir.iterdir())
        result = self.run_command(words, given)
        self.assertIn(message, result.stderr.decode())
        self.assertEqual((result.returncode, result.stdout), (status, b""))
        self.assertEqual(sorted(self.dir.iterdir()), before)

    def build(self, name, positions, options=""):
        self.ok(f"build --from positions {options} - -o {name}", lines(positions))

    def positions(self, index):
        return [int(word) for word in self.ok(f"export --to positions {index}").split()]

    def info(self, index):
        return json.loads(self.ok(f"info --json {index}"))
