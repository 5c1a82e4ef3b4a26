"""The present shared library has the binary interface of a release, and at most adds to it."""

import pathlib
import re
import subprocess
import unittest

from harness import BUILD
from release import RELEASE_BUILD

OLD, NEW = RELEASE_BUILD / "libhybmap.so", BUILD / "libhybmap.so"


def exports(library):
    """Pairs of a function and its version."""
    listed = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    return set(re.findall(r" (\w+)@+(\S+)$", listed, re.M))


class Interface(unittest.TestCase):
    def test_abidiff_finds_only_additions(self):
        for library in [OLD, NEW]:  # or abidiff would compare the names alone
            self.assertIn(b".debug_info", subprocess.check_output(["readelf", "-S", library]))
        allowed = pathlib.Path(__file__).with_name("allowed.abignore")
        options = ["--no-added-syms", "--no-default-suppression", "--suppressions", allowed]
        result = subprocess.run(["abidiff", *options, OLD, NEW], capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def test_a_released_version_gains_and_loses_no_function(self):
        released = exports(OLD)
        versions = {version for _, version in released}
        self.assertIn("HYBMAP_1.0", versions)
        self.assertEqual({pair for pair in exports(NEW) if pair[1] in versions}, released)
