"""Binary formats, against the libraries that own them."""

import gzip
import io
import random
import struct
import subprocess
import tarfile
import unittest

import numpy
from harness import BUILD, SHARED, CommandTest, lines

EVERY_CONTAINER = sorted(
    {
        *random.Random(1).sample(range(65536), 9000),
        70000,
        *range(131000, 200000),
        *range(300000, 340000, 10),
        500000,
    }
)
SETS = [[], [0], [2, 3, 4, 5, 6, 70], EVERY_CONTAINER]


def saved(array, **options):
    stream = io.BytesIO()
    numpy.lib.format.write_array(stream, array, **options)
    return stream.getvalue()


class BinaryFormats(CommandTest):
    def peer(self, action, name, given=""):
        output = subprocess.check_output(
            [BUILD / "tests/peer", action, name, self.dir / "file"], input=given, text=True
        )
        return [int(word) for word in output.split()]

    def test_roaring(self):
        for name, values in [("roaring", s) for s in [*SETS, [2**32 - 1]]] + [
            ("roaring64", s) for s in [*SETS, [7, 2**32, 2**62 + 5]]
        ]:
            self.peer("write", name, lines(values))
            self.ok(f"build {'' if values else '--from ' + name} file -o index")
            self.assertEqual(self.positions("index"), values)
            self.ok(f"export --to {name} index -o file")
            self.assertEqual(self.peer("read", name), values)
        self.fails("export --to roaring index -o other", 1, "use --to roaring64")
        self.fails("build --length 8 file -o other", 1, "give a larger --length")

    def test_malformed_roaring(self):
        def bitmap(keys, offsets, values):
            return struct.pack(
                f"<II{len(keys)}H{len(offsets)}I{len(values)}H",
                12346,
                len(offsets),
                *keys,
                *offsets,
                *values,
            )

        good = bitmap([0, 1], [16], [1, 2])
        for data, message in {
            bitmap([0, 1], [16], [2, 1]): "do not increase",
            bitmap([0, 1], [17], [1, 2]): "not where its offset says",
            bitmap([1, 0, 1, 0], [24, 26], [1, 2]): "keys do not increase",
            struct.pack("<IBHHHHH", 12347, 1, 0, 5, 1, 0, 9): "holds 10 values",
            struct.pack("<IBHHHHH", 12347, 1, 0, 5, 1, 65535, 5): "passes the end",
            struct.pack("<II", 12346, 2**31): "65536 containers",
            good + b"x": "more bytes follow",
            **{good[:size]: "cut off" for size in range(len(good))},
        }.items():
            self.fails("build --from roaring - -o index", 1, message, data)
        self.fails(
            "build --from roaring64 - -o index",
            1,
            "do not increase",
            struct.pack("<QI", 2, 1) + good + bytes(4) + good,
        )

    def test_sdsl(self):
        for values in SETS:
            length = max(values, default=-4) + 4
            self.peer("write", "sdsl", lines([length, *values]))
            self.ok("build file -o index")
            self.assertEqual(
                (self.info("index")["length"], self.positions("index")), (length, values)
            )
            self.ok("export --to sdsl index -o file")
            self.assertEqual(self.peer("read", "sdsl"), [length, *values])
        self.ok("export --to sdsl --sdsl-version 3 index -o v3")
        self.assertEqual(self.read("v3"), self.read("file")[:7] + b"\1" + self.read("file")[8:])
        self.ok("build --from sdsl - -o again", gzip.compress(self.read("v3")))
        self.assertEqual(self.read("again"), self.read("index"))
        self.write("cut", self.read("file")[:-8])
        self.fails("build --from sdsl cut -o other", 1, "cut off")
        self.fails("build --from sdsl - -o other", 1, "cut off", self.read("cut"))

    def test_numpy(self):
        mask = numpy.zeros(500003, bool)
        mask[EVERY_CONTAINER] = True
        for version in [(1, 0), (2, 0), (3, 0)]:
            self.ok("build - -o index", saved(mask, version=version))
            self.ok("export --to npy index -o file")
            self.assertTrue(numpy.array_equal(numpy.load(self.dir / "file"), mask))
        self.ok("export --to npy --npy positions index -o file")
        self.assertEqual(numpy.load(self.dir / "file").tolist(), EVERY_CONTAINER)
        for order, option in {"big": "msb", "little": "lsb"}.items():
            packed = numpy.packbits(mask, bitorder=order).tobytes()
            self.ok(
                f"build --from raw --bit-order {option} --length {mask.size} - -o again", packed
            )
            self.assertEqual(self.read("again"), self.read("index"))
            self.assertEqual(
                self.run_command(f"export --to raw --bit-order {option} index").stdout, packed
            )
        for dtype in ["u1", "i1", "<u2", ">i2", "<i4", ">u4", "<i8", ">u8"]:
            self.ok("build - -o index", saved(numpy.array([[7], [100]], dtype)))
            self.assertEqual(self.positions("index"), [7, 100])
        for array, message in [
            ([1, -1], "element 1 is negative"),
            ([1.0], "neither"),
            ([None], "neither"),
            ([[1, 2], [3, 4]], "several dimensions"),
        ]:
            self.fails("build - -o other", 1, message, saved(numpy.array(array)))
        self.fails("build - -o other", 1, "cut off", saved(mask)[:-1])

    def test_raw_and_lines(self):
        packed = gzip.compress(b"a\nb\n")
        self.fails("build --from raw - -o index", 1, "--bytes", packed)
        for options, length in {
            "raw --bytes": 8 * len(packed),
            "lines --bytes": len(packed),
            "lines": 4,
        }.items():
            self.ok(f"build --from {options} - -o index", packed)
            self.assertEqual(self.info("index")["length"], length)
        self.ok("build --from raw --length 3 - -o index", b"\xfd\xff")
        self.assertEqual(self.ok("export --to bits index"), "101\n")
        self.fails("build --from raw --length 17 - -o other", 1, "has only 16 bits", b"\xfd\xff")
        for text in [b"", b"\n", b"no end", b"a\r\n\nb\n", b"x" * 131071 + b"\ny\n" * 70000]:
            self.write("file", text)
            self.ok("build --from lines file -o index")
            self.assertEqual(
                self.positions("index"),
                [i for i in range(len(text)) if i == 0 or text[i - 1] == 10],
            )

    @unittest.skipUnless(
        (SHARED / "roaring-format").is_dir(), "needs the Roaring format's test files"
    )
    def test_the_roaring_formats_own_files(self):
        narrow = [*range(0, 100000, 1000), *range(300000, 600000, 3), *range(700000, 800000)]
        half = [
            *range(0x9001),
            *range(0xA000, 0x10001),
            0x20000,
            0x20005,
            *range(0x80000, 0x90000, 2),
        ]
        for name, values in {
            "bitmapwithruns": narrow,
            "bitmapwithoutruns": narrow,
            "portable_bitmap64": half + [value + 2**32 for value in half],
            "bitmap64": [*range(0, 65536, 2), *range(2**32, 2**32 + 10**6), 2**48],
        }.items():
            self.ok(["build", SHARED / f"roaring-format/{name}.bin", "-o", "index"])
            self.assertEqual(self.positions("index"), values)
        self.assertLess(len(self.read("index")), 65536)

    @unittest.skipUnless((SHARED / "sets").is_dir(), "needs the real sets")
    def test_real_sets_are_smaller_than_roaring(self):
        for name, roaring in {
            "census1881": 1891950,
            "wikileaks-noquotes": 202742,
            "uscensus2000": 31350,
        }.items():
            with tarfile.open(SHARED / f"sets/{name}.tar.xz") as archive:
                archive.extractall(self.dir)
            files = sorted((self.dir / name).iterdir())
            self.ok(["catalog", "import", f"{name}.store", "--from", "positions", *files])
            self.ok(f"catalog export {name}.store -o archive")
            self.assertLess(len(self.read("archive")), roaring + 192 * 200)
            self.assertEqual(
                self.positions(f"--catalog archive {files[9].stem}"),
                [int(word) for word in files[9].read_text().split(",")],
            )
