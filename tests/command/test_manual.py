"""Installs the build, and holds it to what the manual says."""

import os
import re
import subprocess

from harness import BUILD, ROOT, CommandTest

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

PROGRAM = """#include <hybmap.h>
int main(void) {
    hyb_writer *writer;
    hyb_index *index;
    const uint64_t nine = 9;
    return hyb_writer_create("x.hyb", NULL, &writer, NULL) ||
           hyb_writer_append_positions(writer, &nine, 1, NULL) || hyb_writer_finish(writer, NULL) ||
           hyb_open("x.hyb", 0, &index, NULL) || hyb_select1(index, 0) != 9;
}
"""


class Manual(CommandTest):
    def setUp(self):
        super().setUp()
        self.prefix = self.dir / "prefix"
        subprocess.run(
            ["cmake", "--install", BUILD, "--prefix", self.prefix],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        self.libraries = next(self.prefix.rglob("libhybmap.so")).parent

    def shell(self, script):
        settings = {
            "PATH": f"{self.prefix}/bin:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": f"{self.libraries}/pkgconfig",
            "LD_LIBRARY_PATH": str(self.libraries),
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

    def test_the_examples(self):
        ran = 0
        for page in PAGES:
            printed = None
            for language, block in re.findall(
                r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M
            ):
                if language == "console":
                    for command, output in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
                        self.assertEqual(self.shell(command), output, command)
                elif language == "c":
                    self.write("app.c", block)
                    printed = self.shell(
                        "cc -std=c11 -Wall -Wextra -Wpedantic -Werror app.c"
                        " $(pkg-config --cflags --libs hybmap) && ./a.out"
                    )
                elif language == "output":
                    self.assertEqual(printed, block, page)
                ran += language in ["console", "output"]
        self.assertGreater(ran, 10)

    def test_links_lead_somewhere(self):
        for page in [*PAGES, ROOT / "CONTRIBUTING.md", *ROOT.glob("spec/*.md")]:
            for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page}: {target}")

    def test_the_man_page_and_completion_know_every_command(self):
        page = (self.prefix / "share/man/man1/hybmap.1").read_text().replace("\\-", "-")
        for name in re.findall(r"^  ([a-z]+(?: [a-z]+)?) +[A-Z]", self.ok("--help"), re.M):
            self.assertIn(name.split()[-1], page)
            for option in re.findall(r"^  (?:-., )?(--[a-z-]+)", self.ok(f"{name} --help"), re.M):
                self.assertIn(option, page)
        for typed, offered in {
            "se": "select",
            "catalog re": "remove rename",
            "text rank --by": "--byte",
            "build --form s": "sparse",
            "rank i": "",
        }.items():
            script = f"COMP_WORDS=(hybmap {typed}); COMP_CWORD={len(typed.split())}"
            script += f"; _hybmap hybmap {typed.split()[-1]}"
            self.assertEqual(
                self.shell(f". prefix/share/bash-*/*/hybmap; {script}; echo ${{COMPREPLY[*]}}"),
                offered + "\n",
            )

    def test_exactly_the_public_functions_are_exported(self):
        headers = "".join(path.read_text() for path in (self.prefix / "include").rglob("*.h"))
        exported = self.shell(f"nm -D --defined-only {self.libraries}/libhybmap.so.1")
        declared = re.findall(r"^HYB_API [^(]*?(\w+)\(", headers, re.M)
        self.assertEqual(
            sorted(re.findall(r" [^A] (\S+)", exported)),
            sorted(f"{name}@@HYBMAP_1.0" for name in declared),
        )

    def build_project(self, finding, options=""):
        self.write("app.c", PROGRAM)
        self.write("app.cpp", PROGRAM)
        self.write(
            "CMakeLists.txt",
            f"""cmake_minimum_required(VERSION 3.21)
            project(app C CXX)
            {finding}
            add_executable(from_c app.c)
            add_executable(from_cpp app.cpp)
            target_link_libraries(from_c hybmap::static)
            target_link_libraries(from_cpp hybmap::hybmap)""",
        )
        self.shell(
            f"cmake -S . -B out -G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON {options}"
            " && cmake --build out && out/from_c && out/from_cpp"
        )

    def test_find_package(self):
        self.build_project("find_package(hybmap 1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={self.prefix}")

    def test_as_a_subproject_without_the_optional_libraries(self):
        self.build_project(
            f'add_subdirectory("{ROOT}" hybmap)',
            "-DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS=-O1 -DHYBMAP_{LMDB,ZSTD,DIVSUFSORT}=OFF",
        )
        commands = self.read("out/compile_commands.json").decode()
        self.assertNotRegex(commands, r"/tests/|/cli/")
        self.assertNotRegex(re.search(r'"command": .*app\.c"', commands)[0], r" -[WDmf]")
        self.assertNotRegex(
            self.shell("readelf -d out/hybmap/libhybmap.so"), r"lmdb|zstd|divsufsort"
        )
