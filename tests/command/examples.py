"""Installs the build, and runs the shell, C and C++ examples of a manual on it."""

import os
import re
import subprocess

from harness import BUILD, CommandTest


def pages_of(root):
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


def find_some(pattern, text):
    """A pattern that no longer fits the text would otherwise leave nothing to check."""
    found = re.findall(pattern, text, re.M)
    assert found, f"nothing matches {pattern} in:\n{text}"
    return found


class InstalledTest(CommandTest):
    def setUp(self):
        super().setUp()
        self.prefix = self.dir / "prefix"
        subprocess.run(
            ["cmake", "--install", BUILD, "--prefix", self.prefix],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        self.libraries = next(self.prefix.rglob("libhybmap.so")).parent

    def shell(self, script, installed=True):
        inherited = os.environ.get("LD_LIBRARY_PATH")
        libraries = [str(self.libraries)] * installed + [inherited] * bool(inherited)
        settings = {
            "PATH": f"{self.prefix}/bin:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": f"{self.libraries}/pkgconfig",
            "LD_LIBRARY_PATH": ":".join(libraries),
        }
        result = subprocess.run(
            ["bash", "-c", script],
            cwd=self.dir,
            env={**os.environ, **settings},
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.assertEqual(result.returncode, 0, f"{script}\n{result.stdout}")
        return result.stdout

    def run_examples(self, pages, c_flags="", compared=str):
        """`compared` gives the part of a command's output that must be as the page shows it."""
        ran = 0
        for page in pages:
            printed = ""
            for language, block in re.findall(
                r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M
            ):
                if language == "console":
                    self.assertTrue(block.startswith("$ "), f"{page}: {block}")
                    for command, output in find_some(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
                        self.assertEqual(compared(self.shell(command)), compared(output), command)
                elif language == "c":
                    self.write("app.c", block)
                    printed = self.shell(
                        f"cc -std=c11 -Wall -Wextra -Wpedantic -Werror {c_flags} app.c"
                        " $(pkg-config --cflags --libs hybmap) && ./a.out"
                    )
                elif language == "cpp":
                    self.write("app.cpp", block)
                    printed = self.shell(
                        "c++ -std=c++11 -Wall -Wextra -Werror app.cpp -lsdsl -ldivsufsort"
                        " -ldivsufsort64 $(pkg-config --cflags --libs hybmap) && ./a.out"
                    )
                elif language == "python":  # those run with the Python package's tests
                    printed = None
                elif language == "output" and printed is not None:
                    self.assertEqual(printed, block, page)
                else:  # a misspelt language would take an example out of the tests
                    self.assertIn(language, ["sh", "text", "cmake", "json", "output"], page)
                ran += language in ["console", "output"]
        self.assertGreater(ran, 10)
