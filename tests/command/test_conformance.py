"""The library, the Python decoder and the expected answers agree on the conformance files.

With HYBMAP_EMULATOR set, the command was built for another CPU, and HYBMAP_NATIVE is one that
was built for this one.
"""

import csv
import hashlib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import unittest
from platform import machine

from harness import COMMAND, ROOT, CommandTest, kernel_chosen, lines

sys.path.append(str(ROOT / "spec"))
from patching import Image  # noqa: E402

FILES = ROOT / "spec/conformance"
EXPECTED = json.loads((FILES / "expected.json").read_text())
CROSS = "HYBMAP_EMULATOR" in os.environ
with open(ROOT / "tests/command/refusals.tsv", encoding="utf-8") as table:
    REFUSALS = {row["file"]: row for row in csv.DictReader(table, dialect="excel-tab")}


def opens_catalogs():
    """Those among the files are for LMDB 0.9, on 64-bit little-endian machines."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(FILES / "good-catalog", f"{scratch}/copy")
        said = subprocess.run([*COMMAND, "verify", copy], capture_output=True).stderr
    other_layout = os.environ.get("HYBMAP_EMULATOR") in ["qemu-arm", "qemu-s390x"]
    return not other_layout and b"this hybmap has LMDB 1.0" not in said


OPENS_CATALOGS = opens_catalogs()


def paths(prefix):
    found = sorted(p for p in FILES.glob(prefix + "*") if OPENS_CATALOGS or not p.is_dir())
    assert found
    return found


def verdict_for(path):
    return (
        "foreign"
        if path.stem == "bad-magic"
        else {"bad": "damaged"}.get(path.name.split("-")[0], path.name.split("-")[0])
    )


def summary(expected):
    """What the decoder prints for a good file."""
    if "members" not in expected:
        return {
            key: expected[key] for key in ["kind", "length", "ones", "sha256"] if key in expected
        }
    members = {
        name: {**summary(EXPECTED[member["like"]]), "tags": member["tags"]}
        for name, member in expected["members"].items()
    }
    return {"kind": expected["kind"], "members": members}


class Conformance(CommandTest):
    def to_open(self, path):
        """Opening a catalog makes its lock file, so that is done to a copy."""
        return shutil.copytree(path, self.dir / path.name) if path.is_dir() else path

    def decode(self, files):
        command = [sys.executable, "-B", "-m", "decoder", *files]
        output = subprocess.check_output(command, cwd=ROOT / "spec", text=True)
        return zip(files, map(json.loads, output.splitlines()), strict=True)

    def assert_answers(self, index, expected):
        info = json.loads(self.ok(["info", "--json", *index]))
        self.assertEqual((info["kind"], info["length"]), (expected["kind"], expected["length"]))
        if expected["kind"] == "bitvector":
            contents = self.ok(["export", "--to", "ranges", *index])
            for name, words in {
                "rank1": ["rank"],
                "select0": ["select", "--zeros"],
                "select1": ["select"],
            }.items():
                pairs = expected[name] * 2  # enough for a batch
                self.assertEqual(
                    self.ok(words + index, lines(k for k, _ in pairs)),
                    lines(answer for _, answer in pairs),
                )
        elif expected["kind"] == "array":
            contents = self.ok(["array", "get", *index], lines(range(info["length"])))
        elif expected["kind"] == "search":
            contents = self.documents_of(index, expected)
        else:
            contents = self.ok(
                ["text", "plcp" if expected["kind"] == "plcp" else "get", *index],
                lines(range(info["length"])),
            )
        self.assertEqual(hashlib.sha256(contents.encode()).hexdigest(), expected["sha256"])

    def documents_of(self, index, expected):
        for pattern, right in expected["matches"].items():
            sought = os.fsdecode(bytes.fromhex(pattern))
            found = json.loads(self.ok(["search", "find", "--json", *index, sought]))
            self.assertEqual([[match["document"], match["offset"]] for match in found], right)
        names = self.ok(["search", "list", *index]).splitlines()
        self.assertEqual(names, expected["names"])
        texts = [self.run_command(["search", "extract", *index, name]).stdout for name in names]
        return lines(f"{name.encode().hex()} {text.hex()}" for name, text in zip(names, texts))

    def test_the_library_reads_the_version_1_fixtures(self):
        self.assertEqual([path.name for path in sorted(FILES.glob("good-*"))], sorted(EXPECTED))
        for path in paths("good-"):
            with self.subTest(path.name):
                expected = EXPECTED[path.name]
                path = self.to_open(path)
                self.ok(["verify", path])
                if "members" not in expected:
                    self.assert_answers([path], expected)
                    continue
                listed = {
                    entry["name"]: entry["tags"]
                    for entry in json.loads(self.ok(["catalog", "list", "--json", path]))
                }
                self.assertEqual(
                    listed, {name: member["tags"] for name, member in expected["members"].items()}
                )
                for name, member in expected["members"].items():
                    self.assert_answers(["--catalog", path, name], EXPECTED[member["like"]])

    def test_the_library_refuses_the_others(self):
        """A crash that the command catches has the same status, so no other line may appear."""
        self.assertEqual({path.name for path in FILES.glob("[bu]*-*")}, set(REFUSALS))
        for path in paths("bad-") + paths("unsupported-"):
            with self.subTest(path.name):
                path = self.to_open(path)
                message = f"hybmap: {path}: {REFUSALS[path.name]['library']}"
                printed = self.fails(["verify", path], 3, message)
                self.assertEqual(set(printed.splitlines()), {message})

    @unittest.skipIf(CROSS, "does not use the command")
    def test_the_python_decoder_agrees(self):
        for path, found in self.decode(paths("good-") + paths("bad-") + paths("unsupported-")):
            with self.subTest(path.name):
                self.assertEqual(found.pop("verdict"), verdict_for(path), found)
                if path.name in EXPECTED:
                    self.assertEqual(found, summary(EXPECTED[path.name]))
                else:
                    self.assertIn(REFUSALS[path.name]["decoder"], found["reason"])

    @unittest.skipIf(CROSS, "has no other kernels to compare")
    def test_both_readers_pass_the_same_altered_files(self):
        """Each has one number changed, and sound checksums, so only a rule can refuse it."""
        draw = random.Random(1)
        images = [path.read_bytes() for path in paths("good-") if path.suffix == ".hyb"]
        files = [self.dir / str(i) for i in range(int(os.environ.get("HYBMAP_TEST_MUTANTS", 1500)))]
        for path in files:
            image = Image(draw.choice([data for data in images if len(data) < 4000]))
            section = draw.choice(
                [0, *(s for s, part in image.sections[:1] * 3 + image.sections if part)]
            )
            part = image.part(section)
            offset = draw.choice([at for at in range(len(part)) if any(part[at : at + 2])] or [0])
            if section or offset != 54:  # an alignment of 2^200 cannot be built
                image.add(section, offset, draw.choice([-2, -1, 1, 2, 1 << draw.randrange(8)]))
            path.write_bytes(image.build())
        sound = [f"{path}: ok" for path, found in self.decode(files) if found["verdict"] == "good"]
        self.assertTrue(len(files) / 10 < len(sound) < len(files) * 0.9)
        for kernel in (
            ["portable", "avx2", "avx512"] if machine() == "x86_64" else ["portable", "neon"]
        ):
            with self.subTest(kernel):
                environment = {**os.environ, "HYBMAP_KERNEL": kernel}
                if kernel_chosen(environment) != kernel:
                    self.skipTest(f"no {kernel} kernel here")
                result = self.run_command(["verify", *files], env=environment)
                self.assertEqual(result.stdout.decode().splitlines(), sound)
                refused = {line.split(": ")[1] for line in result.stderr.decode().splitlines()}
                self.assertEqual((result.returncode, len(refused)), (3, len(files) - len(sound)))

    def test_the_generator_makes_files_like_these_on_any_cpu(self):
        """A writer may choose other bytes than the fixtures have, but not by the CPU."""
        generator = [sys.executable, "-B", ROOT / "spec/make_conformance.py"]
        subprocess.run([*generator, self.dir / "made", *COMMAND], check=True)
        subprocess.run(
            [*generator, self.dir / "plainly", os.environ.get("HYBMAP_NATIVE", COMMAND[-1])],
            env={**os.environ, "HYBMAP_KERNEL": "portable"},
            check=True,
        )
        made = sorted((self.dir / "made").glob("*.hyb"))
        self.assertGreater(len(made), 20)
        if OPENS_CATALOGS:
            self.assertEqual(sorted(os.listdir(self.dir / "made")), sorted(os.listdir(FILES)))
            self.assertEqual(json.loads(self.read("made/expected.json")), EXPECTED)
        for path, found in self.decode(made):
            self.assertEqual(found["verdict"], verdict_for(path), path.name)
            self.assertEqual(path.read_bytes(), self.read(f"plainly/{path.name}"), path.name)
        for name in ["good-archive.hyb", "good-archive-large.hyb"]:
            self.ok(["catalog", "export", FILES / name, "-o", "again"])
            self.assertEqual(self.read("again"), (FILES / name).read_bytes())

    def test_the_annotated_example_is_the_file(self):
        shown = b""
        for row in (ROOT / "spec/example.md").read_text().splitlines():
            cells = [cell.strip(" `") for cell in row.split("|")]
            if len(cells) > 3 and cells[1].isdigit():
                self.assertEqual(int(cells[1]), len(shown))
                shown += bytes.fromhex(cells[2])
        self.assertEqual(shown, (FILES / "good-example.hyb").read_bytes())
