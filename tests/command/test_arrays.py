"""Arrays, and archives that are written directly."""

import gzip
import io
import json
import struct

import numpy as np

from harness import CommandTest, lines


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


class Arrays(CommandTest):
    def assert_builds(self, options, data, values, width):
        self.write("file", data)
        for source, given in ("file", b""), ("-", data):
            result = self.run_command(f"array build {options} {source} -o a", given)
            self.assertEqual((result.returncode, result.stderr), (0, b""))
            self.assertEqual(self.ok("array export a"), lines(values))
            self.assertEqual(self.info("a")["width"], width)

    def test_lists_and_tables(self):
        top = 2**64 - 1
        self.assert_builds("", b"5\n0\n5\n300\n", [5, 0, 5, 300], 9)
        self.assert_builds("--width 20", gzip.compress(b"1 0 1"), [1, 0, 1], 20)
        self.assert_builds("--column n", b"id,n\nx,7\ny,2\n", [7, 2], 3)
        self.assert_builds("", b"", [], 1)
        self.assert_builds("", lines([top, 0]).encode(), [top, 0], 64)
        self.assertEqual(self.ok("array get a 1 0 2", status=1), lines([0, top, "none"]))
        self.fails(
            "array build --width 3 - -o b", 1, "1 (counting from 0) has the value 8", "7\n8\n"
        )
        self.fails("array build - -o b", 1, "line 2", "7\n-8\n")
        self.fails("rank a 0", 1, "is an array; use hybmap array get")
        self.fails("array export --to raw a", 1, "not bytes")

    def test_npy_and_raw(self):
        values = [3, 200, 0, 77]
        for kind, width in ("u1", 8), (">u4", 32), ("i8", 8), ("<i2", 8):
            self.assert_builds("", saved(np.array(values, kind)), values, width)
        self.ok("array export --to npy a -o a.npy")
        self.assertEqual(self.read("a.npy")[128:], bytes(values))
        self.assertEqual(np.load(self.dir / "a.npy").tolist(), values)
        self.assert_builds("--from raw", bytes(values), values, 8)
        self.assertEqual(self.run_command("array export --to raw a").stdout, bytes(values))
        self.fails("array build - -o b", 1, "element 1 is negative", saved(np.array([1, -1])))
        self.fails("array build - -o b", 1, "astype", saved(np.array([1.5])))

    def test_sdsl(self):
        values = [i * 2654435761 % 2**27 for i in range(5000)]
        packed = sum(value << 27 * i for i, value in enumerate(values))
        words = packed.to_bytes((27 * 5000 + 63) // 64 * 8, "little")
        files = {2: struct.pack("<QB", 135000, 27), 3: struct.pack("<Q", 135000 | 27 << 56)}
        for version, header in files.items():
            self.assert_builds("--from sdsl", header + words, values, 27)
            self.ok(f"array export --to sdsl --sdsl-version {version} a -o out")
            self.assertEqual(self.read("out"), header + words)
            self.fails("array build --from sdsl - -o b", 1, "cut off", header + words[:-8])
        fixed = struct.pack("<Q4H", 48, 1, 2, 65535, 9)
        self.assert_builds("--from sdsl --width 16", fixed, [1, 2, 65535], 16)
        self.fails("array build --from sdsl file -o b", 2, "give --width")

    def test_an_archive_with_no_catalog(self):
        self.write("ones.txt", "4\n9\n")
        self.write("people.csv", "town,age\nOslo,4\nBern,5\nOslo,6\n")
        self.ok("array build --column age people.csv -o ages.hyb")
        self.ok("catalog import all --archive --tag k=v ones.txt ages.hyb")
        self.assertEqual(self.ok("array get --catalog all ages 2"), "6\n")
        self.fails("catalog import all --archive ones.txt", 1, "--replace")
        self.fails("catalog import ones.txt --archive --replace ages.hyb", 1, "is not an archive")
        self.fails("catalog import new --archive ones.txt people.csv", 2, "format")
        self.ok("catalog import towns --archive --from table --column town people.csv")
        self.ok("catalog import all --archive --replace all towns")
        listed = json.loads(self.ok("catalog list --json all"))
        self.assertEqual([e["name"] for e in listed], ["ages", "ones", "town/Bern", "town/Oslo"])
        self.assertEqual((listed[0]["kind"], listed[0]["tags"]), ("array", {"k": "v"}))
        self.assertEqual(self.ok("query all town/Oslo"), "0\n2\n")
        self.ok("verify all")
