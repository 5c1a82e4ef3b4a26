"""Installs the build, and holds it to what the manual says."""

import re

from examples import InstalledTest, find_some, pages_of
from harness import ROOT

PAGES = pages_of(ROOT)

PROGRAM = """#include <hybmap.h>
int main(void) {
    hyb_writer *writer;
    hyb_index *index;
    const uint64_t nine = 9;
    hyb_catalog *catalog;
    return hyb_catalog_open("absent", 0, &catalog, NULL) != HYB_ERROR_NOT_FOUND ||
           hyb_writer_create("x.hyb", NULL, &writer, NULL) ||
           hyb_writer_append_positions(writer, &nine, 1, NULL) || hyb_writer_finish(writer, NULL) ||
           hyb_open("x.hyb", 0, &index, NULL) || hyb_select1(index, 0) != 9;
}
"""


class Manual(InstalledTest):
    def test_the_examples(self):
        self.run_examples(PAGES)

    def test_links_lead_somewhere(self):
        links = [
            page.parent / target
            for page in [*PAGES, *ROOT.glob("C*.md"), *ROOT.glob("spec/*.md")]
            for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
        ]
        self.assertGreater(len(links), 20)
        self.assertEqual([link for link in links if not link.exists()], [])

    def test_the_man_page_knows_every_command(self):
        page = (self.prefix / "share/man/man1/hybmap.1").read_text().replace("\\-", "-")
        page = re.sub(r"\\f[BIR]", "", page)
        shown = {
            group + name
            for group, names in find_some(
                r"^hybmap (array |catalog |search |text |)([a-z|]+) ", page
            )
            for name in names.split("|")
        }
        commands = find_some(r"^  ([a-z]+(?: [a-z]+)?) +[A-Z]", self.ok("--help"))
        self.assertEqual(set(commands), shown)
        described = set(find_some(r"--[a-z-]+", page))
        for name in commands:
            options = find_some(r"^  (?:-., )?(--[a-z-]+)", self.ok(f"{name} --help"))
            self.assertEqual(set(options) - described, set(), name)

    def test_completion_in_both_shells(self):
        self.write(
            "try.bash",
            """. prefix/share/bash-*/*/hybmap
            read -ra COMP_WORDS <<<"${1/=/ = }"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _hybmap; echo ${COMPREPLY[*]}""",
        )
        # Stands in for the line editor, which keeps the words that start with what is typed.
        self.write(
            "try.zsh",
            """words=(${=1}); CURRENT=$#words; typed=$words[-1]
            compset() { typed=${typed#*=} }; compadd() { print -r -- ${(M)${(P)2}:#$typed*} }
            _files() { print }; fpath=(prefix/share/zsh/*); autoload _hybmap; _hybmap""",
        )
        for typed, offered in {
            "sel": "select",
            "help se": "search select",
            "search f": "find",
            "catalog re": "remove rename",
            "text rank --by": "--byte",
            "build --form s": "sparse",
            "build --from=l": "lines",
            "build --from t": "",
            "catalog import s --from t": "table",
            "export --to l": "",
            "combine --count x": "xor",
            "rank i": "",
        }.items():
            for shell in ["bash", "zsh"]:
                script = f"HOME=$PWD {shell} try.{shell} '~/prefix/bin/hybmap {typed}'"
                self.assertEqual(self.shell(script), offered + "\n", script)

    def test_static_linking_through_pkg_config(self):
        self.write("app.c", PROGRAM)
        for shared in self.libraries.glob("libhybmap.so*"):
            shared.unlink()
        self.shell(
            "cc app.c -Wl,--whole-archive $(pkg-config --static --cflags --libs hybmap)"
            " -Wl,--no-whole-archive && ./a.out"
        )

    def test_exactly_the_public_functions_are_exported(self):
        headers = "".join(path.read_text() for path in (self.prefix / "include").rglob("*.h"))
        exported = self.shell(f"nm -D --defined-only {self.libraries}/libhybmap.so.1")
        self.assertNotRegex(exported, r" [^A] (?!hyb_\w+@@)")
        declared = find_some(r"^HYB_API [^(]*?(\w+)\(", headers)
        self.assertEqual(
            sorted(re.findall(r" [^A] (\w+)(?:@@HYBMAP_1\.\d+)$", exported, re.M)),
            sorted(declared),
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
            " && cmake --build out && out/from_c && out/from_cpp",
            installed=False,  # it would take the place of the library that the project linked
        )

    def test_find_package(self):
        self.build_project("find_package(hybmap 1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={self.prefix}")

    def test_as_a_subproject_without_the_optional_libraries(self):
        self.build_project(
            f'add_subdirectory("{ROOT}" hybmap)',
            "-DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS=-O0 -DHYBMAP_{LMDB,ZSTD,DIVSUFSORT}=OFF",
        )
        commands = self.read("out/compile_commands.json").decode()
        self.assertNotRegex(commands, r"/tests/|/cli/")
        self.assertNotRegex(re.search(r'"command": .*app\.c"', commands)[0], r" -[WDmf]")
        self.assertNotRegex(
            self.shell("readelf -d out/hybmap/libhybmap.so"), r"lmdb|zstd|divsufsort"
        )
        self.write(
            "pack.c",
            "#include <hybmap.h>\n"
            'int main(void) { return hyb_pack("x.hyb", "y", 0, 0) != HYB_ERROR_NOT_BUILT; }',
        )
        self.shell("cc pack.c -Iprefix/include out/hybmap/libhybmap.a -o pack && ./pack")
