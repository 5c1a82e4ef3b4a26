"""Runs the manual's Python examples, with whichever hybmap this interpreter finds."""

import os
import pathlib
import re
import subprocess
import sys

# ./dev compat names the tree of an earlier release, whose manual is then run.
ROOT = pathlib.Path(os.environ.get("HYBMAP_RELEASE_SOURCE") or pathlib.Path(__file__).parents[2])


def test_the_examples():
    ran = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M)
        for (language, code), (following, output) in zip(blocks, [*blocks[1:], ("", "")]):
            if language == "python":
                pathlib.Path("example.py").write_text(code)
                printed = subprocess.check_output([sys.executable, "-B", "example.py"], text=True)
                assert printed == (output if following == "output" else ""), code
                ran += 1
    assert ran >= 4
