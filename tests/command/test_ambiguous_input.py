"""A file is read as its user meant, or a refusal names the cause and the option that settles it."""

import base64
import gzip
import io
import itertools
import random
import struct
import subprocess
import zlib

import numpy
from harness import CommandTest, lines

GFF = "c7\tlab\texon\t11\t13\t.\t+\t.\tID=e1\nc7\tlab\tSNP\t30\t30\t.\t+\t.\tID=s1\n"


def saved(array):
    stream = io.BytesIO()
    numpy.save(stream, array)
    return stream.getvalue()


def bgzip_blocks(data, size):
    blocks = []
    for start in [*range(0, len(data), size), len(data)]:
        body = gzip.compress(data[start : start + size])[10:]
        extra = b"xy\1\0?BC\2\0" + struct.pack("<H", len(body) + 22)
        blocks.append(b"\x1f\x8b\x08\x04" + bytes(6) + struct.pack("<H", len(extra)) + extra + body)
    return blocks


class AmbiguousInput(CommandTest):
    def built(self, options, data):
        """The positions, and what was said."""
        self.write("file", data)
        result = self.run_command(f"build {options} file -o index")
        self.assertEqual(result.returncode, 0, result.stderr)
        return self.positions("index"), result.stderr.decode()

    def assert_quiet(self, options, data, expected):
        with self.subTest(options=options, data=data[:80]):
            self.assertEqual(self.built(options, data), (expected, ""))

    def assert_refused(self, options, data, *causes):
        self.write("file", data)
        with self.subTest(options=options, data=data[:80]):
            message = self.fails(f"build {options} file -o out", 1, "file: ")
            for cause in causes:
                self.assertIn(cause, message)

    def assert_settled(self, options, data, **settled):
        """By default it is refused with each option named, and with any of them it is read."""
        names = ["--" + name.replace("__", " ").replace("_", "-") for name in settled]
        self.assert_refused(options, data, *names)
        for name, expected in settled.items():
            option = name.replace("__", " ").replace("_", "-")
            self.assert_quiet(f"{options} --{option}", data, expected)

    def test_stray_quotes(self):
        for options, text, swallowed in [
            ("--column id", 'id\tshelf\n1\ttop\n2\t"\n3\t"\n4\tlow\n', [1, 2, 4]),
            ("--column 1", '1,"big\n2,b\n\n3,5"\n4,x\n', [1, 4]),
            ("--column id", 'id,"name\n1,a"\n2,b\n3,c\n4,d\n', [2, 3, 4]),
        ]:
            self.assert_settled(options, text, no_quotes=[1, 2, 3, 4], quotes=swallowed)
        self.assert_settled("--column 3", 'a|b|1|9\n"|"|2|1\na|b|3|9\n', no_quotes=[1, 2, 3])
        self.fails("build --column 1 - -o out", 1, "--no-quotes", '1,"a\n2,b\n')

    def test_a_cell_of_several_lines_is_no_number(self):
        words = "catalog import store --from table --column town -"
        self.fails(words, 1, "--no-quotes", 'id,town\n1,"\n2,x\n3,"\n')

    def test_advice_names_an_option_that_the_command_takes(self):
        self.write("x.bed", "chr1\t1\t5\n")
        for words, text, advice in [
            ("array build - -o out", "true\nfalse\n", "choose a --column\n"),
            ("array build --column 2 - -o out", "a,true\nb,false\n", "or --skip\n"),
            ("build --values bits --column 2 - -o out", "n,ok\na,y\nb,n\n", "or --skip\n"),
            ("catalog import s --from bed --sizes - x.bed", ">chr1\nACGT\n", "on each line\n"),
            ("catalog import s --from bed -", "g\tchr1\t1\t5\n" * 2, "sequence, start and end\n"),
            ("build --from ranges - -o out", "chr1\t1\t5\tp\n" * 2, "--column START,END\n"),
            ("build --from positions - -o out", "day,id\n2026-03-01,7\n", "one with --column"),
        ]:
            self.fails(words, 1, advice, text)

    def test_true_cells_of_several_lines(self):
        for text in [
            'id,address\n1,"Flat 2\nHigh Street, 12"\n2,b\n',
            'note,id\n"first\nsecond",1\n"a, b",2\n',
            'id,steps,x\n1,"do:\n1\n2",y\n2,"a\n12, High Street\nLeeds",z\n',
            'id,"Sales\n2024",x\n1,a,b\n2,c,d\n',
        ]:
            self.assert_quiet("--column id", text, [1, 2])

    def test_bgzip_cut_between_blocks(self):
        values = list(range(5000, 5300))
        blocks = bgzip_blocks(lines(values).encode(), 403)
        self.assert_quiet("", b"".join(blocks), values)
        self.assert_quiet("", b"".join(blocks * 2) + bytes(9), values)
        for count, padding in itertools.product(range(1, len(blocks)), [0, 512]):
            data = b"".join(blocks[:count]) + bytes(padding)
            self.fails("build --from positions - -o out", 1, "ends a bgzip file is missing", data)

    def test_padding_after_compressed_data(self):
        for packed in [gzip.compress(b"3\n7\n"), subprocess.check_output("zstd", input=b"3\n7\n")]:
            for padding in [1, 512, 300000]:
                self.assert_quiet("", packed + bytes(padding), [3, 7])
            self.fails("build - -o out", 1, "cannot decompress", packed + bytes(9) + b"garbage")

    def test_several_chromosomes(self):
        for options, text, name in [
            ("--column 2,3", "1\t1\t3\nX\t2\t5\n1\t7\t8\n", "1"),
            ("--column 2,3", "track name=a\n2L 1 3\n3R 2 5\n2L 7 8\n", "2L"),
            ("", "start,end,seqnames\n1,3,a\n2,5,b\n7,8,a\n", "a"),
            ("--column 1,2", "From,To,Chromosome/scaffold name\n1,3,1\n2,5,2\n7,8,1\n", "1"),
            ("--column 3,4", "g,chr1,1,3\nh,chrX,2,5\ni,chr1,7,8\n", "chr1"),
        ]:
            self.assert_refused(f"--from ranges {options}", text, "chromosomes", "--sequence")
            self.assert_quiet(f"--from ranges {options} --sequence '*'", text, [1, 2, 3, 4, 7])
            self.assert_quiet(f"--from ranges {options} --sequence {name}", text, [1, 2, 7])
        snps = "chrom,pos\n1,5\n2,900\n"
        self.assert_refused("--column pos", snps, "line 3", "--sequence")
        self.assert_quiet("--column pos --sequence 1 --length 6", snps, [5])
        self.assert_refused("--column pos --sequence chr1", snps, 'no row has the sequence "chr1"')

    def test_labelled_ranges_are_no_chromosomes(self):
        for text in ["backup\t1\t3\nsync\t7\t8\n", "Ann 1 3\nBob 7 8\n"]:
            self.assert_quiet("--from ranges --column 2,3", text, [1, 2, 7])

    def test_counting_from_one(self):
        gtf = (
            'c7\tlab\texon\t11\t13\t.\t-\t0\tgene_id "a"; x "b";\nc7\tlab\tCDS\t30\t30\t.\t+\t.\t\n'
        )
        for text in [GFF, "##gff-version 3\n" + GFF + "##FASTA\n>c7\nACGT\n", gtf]:
            options = "--from ranges --column 4,5"
            self.assert_quiet(options, text, [10, 11, 12, 29])
            self.assert_quiet(f"{options} --zero-based", text, [11, 12])
        vcf = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\n1\t5\t.\n"
        self.assert_quiet("--column POS", vcf, [4])
        self.assert_quiet("--one-based --length 9", "1\n9\n", [0, 8])
        self.assert_quiet("--one-based", saved(numpy.array([1, 9])), [0, 8])
        self.fails("build --one-based - -o out", 1, 'line 2: "0" is not a valid position', "5\n0\n")

    def test_counting_from_one_without_the_usual_preamble(self):
        vcf = "1\t5\t.\tA\tG\t.\tPASS\tDP=1\n"
        self.assert_quiet("--column 2", vcf, [4])
        sam = "r1\t0\t1\t5\t60\t4M\t*\t0\t0\tACGT\tIIII\n"
        self.assert_quiet("--column 4", sam, [4])
        self.assert_quiet("--column 4 --one-based --sequence 1", sam, [4])
        picard = "@HD\tVN:1.6\n@SQ\tSN:1\tLN:99\n1\t2\t3\t+\ta\n1\t7\t7\t+\tb\n"
        self.assert_quiet("--from ranges --column 2,3", picard, [1, 2, 6])
        self.assert_quiet("--column 2", "1\t5\t6\tA\t0\t7\t8\t9\n", [5])

    def test_a_header_that_looks_like_data(self):
        for options, text, first in [
            ("--column 2", ",0\n0,40\n1,50\n", 0),
            ("--column 3", "Export\n\n;0;1\na;7;40\nb;8;50\n", 1),
            ("--column 2", "0,1\n7,40\n8,50\n", 1),
            ("--column 2", "0,1,2\n7,40,1\n8,50,1\n", 1),
            ("--column 2", "shop,7\n1,40\n2,50\n", 7),
            ("--column 2", "name\t7\nann\t40\nbob\t50\n", 7),
            ("--column 2", "shop,2024\nOslo,40\nBergen,50\n", 2024),
            ("", "2024\n40\n50\n", 2024),
        ]:
            both = sorted([first, 40, 50])
            self.assert_settled(options, text, header=[40, 50], no_header=both)
        self.assert_settled("--column 2", "shop,2024\nOslo,40\n", header=[40], no_header=[40, 2024])
        years = "shop,2023,2024\na,1,5000\nb,1,6000\n"
        self.assert_settled("--column 3", years, header=[5000, 6000])
        self.assert_quiet("--column 2024 --header", years, [5000, 6000])

    def test_a_stated_header_costs_no_row(self):
        for options, text in [
            ("", "pos\n0\n5\n"),
            ("", "#pos\n0\n5\n"),
            ("", "# from pandas\n0\n0\n5\n"),
            ("--column 1", "0\n0\n5\n"),
            ("--column 2", "Table 2\nid,pos\na,0\nb,5\n"),
            ("--column 2", "#id\tpos\na\t0\nb\t5\n"),
            ("--column 2", '"x"\n"a" 0\n"b" 5\n'),
            ("--column 3", "id,2023,note\na,1,0\nb,1,5\n"),
            ("--column pos", "id,pos\na,0\nb,5\n"),
        ]:
            self.assert_quiet(f"--from positions --header {options}", text, [0, 5])
        self.fails("build --no-header - -o out", 1, "line 1:", "pos\n5\n")
        self.fails("build --no-header --column 2 - -o out", 1, "line 1:", "a,b\nc,5\n")
        for command in "build", "array build":
            for column in "b", "00", "2nd", "2.0", "2000000":
                words = f"{command} --no-header --column {column} - -o out"
                self.fails(words, 2, "takes a number", "1,5\n2,7\n")

    def test_masks(self):
        mask = [random.Random(i).random() < 0.3 for i in range(9001)]
        ones = [i for i, bit in enumerate(mask) if bit]
        table = "row,keep\n" + lines(f"{i},{bit:d}" for i, bit in enumerate(mask))
        for options, data in [
            ("--column keep", table),
            ("--from positions", lines(map(float, mask))),
            ("", saved(numpy.array(mask, "u1"))),
            ("", saved(numpy.array(mask, ">i8"))),
        ]:
            self.assert_settled(options, data, values__bits=ones, values__positions=[0, 1])
            self.built(f"{options} --values bits", data)
            self.assertEqual(self.info("index")["length"], len(mask))
        self.assert_quiet("--from bits --column 2", table + " \n,\n", ones)
        self.assert_settled("", saved(numpy.array(mask, "u1") * 255), values__bits=ones)
        for options, text in [("", lines(mask)), ("--column 2", lines(f"a;{bit}" for bit in mask))]:
            self.assert_quiet(f"--values bits {options}", text, ones)
            self.fails(f"build --from positions {options} - -o out", 1, "--values bits", text)
        for options, text in [("", 'k\n1\n""\n1\n'), ("--column k", "k,j\n1,a\n,\n1,b\n")]:
            self.fails(f"build --values bits {options} - -o out", 1, "line 3", text)

    def test_masks_of_initials(self):
        for no, yes in ["ft", "FT", "NY"]:
            self.assert_quiet("--values bits --column k", lines(["k", no, yes, yes]), [1, 2])
        self.assert_quiet("--values bits", "y\n0\n1\n", [1])

    def test_packed_bits(self):
        mask = numpy.random.default_rng(1).random(9001) < 0.3
        ones, packed = numpy.flatnonzero(mask).tolist(), numpy.packbits(mask)
        for options, data in [("", saved(packed)), ("--column b", "b\n" + lines(packed))]:
            self.assert_settled(options, data, values__packed=ones)
        little = saved(numpy.packbits(mask, bitorder="little"))
        self.assert_quiet("--values packed --bit-order lsb --length 9001", little, ones)
        self.fails("build --values packed - -o out", 1, "above 255", "7\n256\n")
        self.assert_refused("--from raw", little, "--from npy", "--bytes")
        self.fails("build --from bits - -o out", 1, "--from npy", little)
        self.assert_quiet("", saved(numpy.array([3, 17, 200], "u1")), [3, 17, 200])

    def test_packed_bits_are_told_by_their_repeats(self):
        draw = numpy.random.default_rng(1)
        packed = numpy.packbits(draw.random(800) < 0.5)
        self.assert_refused("--column b", "b\n" + lines(packed), "--values packed")
        self.assert_quiet("", saved(draw.permutation(200).astype("u1")), list(range(200)))
        self.assert_quiet("", lines(sorted([*range(256)] * 2)), list(range(256)))

    def test_an_empty_last_field(self):
        self.assert_quiet("--from ranges --column 2,3", "c\t1\t3\t\t\nc\t7\t8\tp\t5\n", [1, 2, 7])
        for delimiter in ",;|\t":
            self.assert_quiet("--column 1", f"40{delimiter}\n50{delimiter}x\n", [40, 50])
        self.assert_quiet("--column pos", "pos,\n1,a\n2,\n", [1, 2])
        self.fails("build --column 2 - -o out", 1, "line 2: has 4 fields", "a,1,\nb,1,234,\n")

    def test_row_names_without_a_heading(self):
        text = '"id" "s"\n"1" 40 "a"\n"2" 50 "b"\n'
        self.fails("build --column id - -o out", 1, "add a name for it to the header", text)
        self.assert_quiet("--column 2", text, [40, 50])

    def test_exponents(self):
        text = "1e+05\n1.2e+07\n1.2345e+12\n"
        self.assert_quiet("", text, [10**5, 12 * 10**6, 12345 * 10**8])
        self.assert_quiet("--column 2", "a;1,2e+07\n", [12 * 10**6])
        for rounded in [
            "1.2E+07",
            "1E+05",
            "1.23457e+06",
            "1.23457e+13",
            "1.20e+07",
            "1.2e+05",
            "1e+16",
        ]:
            self.fails("build --from positions - -o out", 1, "may have been rounded", rounded)

    def test_a_length_that_spells_a_magic(self):
        for magic in [b"\x1f\x8b\x08\0", b"\x1f\x8b\x08\x08", b"P\x2a\x4d\x18", b"PK\3\4"]:
            length = int.from_bytes(magic, "little")
            self.build("made", [0, 2, length - 1])
            self.ok("export --to sdsl made -o file")
            for words, given in [
                ("--from sdsl file", b""),
                ("file", b""),
                ("--from sdsl -", self.read("file")),
            ]:
                self.ok(f"build {words} -o index", given)
                self.assertEqual(self.read("index"), self.read("made"))
        packed = gzip.compress(struct.pack("<QQ", 4, 5), mtime=0)
        self.ok("build --from sdsl - -o index", packed)
        self.assertEqual(self.positions("index"), [0, 2])
        self.fails("build --from sdsl - -o out", 1, "cut off", packed[:-9])

    def test_deletion_vectors(self):
        narrow = struct.pack("<IIHHI3H", 12346, 1, 0, 2, 16, 4, 9, 700)
        body = b"\xd1\xd3\x39\x64" + struct.pack("<QI", 2, 0) + narrow + b"\5\0\0\0" + narrow
        blob = struct.pack(">I", len(body)) + body + struct.pack(">I", zlib.crc32(body))
        footer = b"PFA1{}" + struct.pack("<II", 2, 0) + b"PFA1"
        ones = [high + low for high in (0, 5 << 32) for low in (4, 9, 700)]
        for data in [body, blob, b"\1" + blob, b"PFA1" + blob + footer, gzip.compress(blob)]:
            for options in ["", "--from roaring", "--from roaring64"]:
                self.assert_quiet(options, data, ones)
        self.assert_quiet("", body[:4] + struct.pack("<QI", 1, 0) + narrow + b"\0\0", ones[:3])
        for data, cause in [
            (blob.replace(b"\x09", b"\x08", 1), "offset 68: the deletion vector's checksum"),
            (b"\0\0\0\7" + blob[4:], "offset 0: the deletion vector is not of the size"),
            (blob[:-1], "cut off in the checksum"),
            (blob + b"\0", "more bytes follow"),
            (b"\1" + blob + blob, "offset 73: another deletion vector follows"),
            (b"PFA1" + blob + blob + footer, "another deletion vector follows"),
            (b"PFA1" + blob, "footer does not follow"),
        ]:
            self.fails("build - -o out", 1, cause, data)

    def test_other_wrappings_of_roaring(self):
        narrow = struct.pack("<IIHHI3H", 12346, 1, 0, 2, 16, 4, 9, 700)
        wide = struct.pack("<QI", 1, 0) + narrow
        for data, cause, remedy in [
            (b"\2" + narrow, "native", "tail -c +2"),
            (struct.pack("<BI3I", 1, 3, 4, 9, 700), "native", None),
            (struct.pack(">BII", 0, 1, 0) + narrow, "Roaring64NavigableMap", None),
            (base64.b64encode(narrow) + b"\n", "base64", "base64 -d"),
            (base64.encodebytes(wide), "base64", "base64 -d"),
            (b"\\x" + narrow.hex().encode(), "hexadecimal", None),
        ]:
            self.write("file", data)
            for options, status in [("--from roaring", 1), ("--from roaring64", 1), ("", 2)]:
                self.fails(f"build {options} file -o out", status, cause)
            if remedy:
                self.fails("build file -o out", 2, remedy)
                self.assert_quiet(
                    "", subprocess.check_output(remedy, shell=True, input=data), [4, 9, 700]
                )
        self.fails("build --from roaring - -o out", 1, "give --from roaring64", wide)
        self.fails("build --from roaring64 - -o out", 1, "give --from roaring,", narrow)

    def test_fasta(self):
        fasta = ">ACGT first\nAAC\ngtac\n\n>second\nGTACGT\n"
        for data in [
            fasta,
            fasta.replace("\n", "\r\n").encode("utf-16"),
            gzip.compress(fasta.encode()),
        ]:
            self.fails("text build --kind bwt - -o index", 1, "--from fasta", data)
            result = self.run_command(
                "text build --kind bwt --from fasta - -o index", data, check=True
            )
            self.assertEqual((result.stderr, self.ok("text count index ACGT")), (b"", "2\n"))
        for options, text in [("--from raw", fasta), ("", "> a quote\nand a reply\n")]:
            result = self.run_command(
                f"text build --kind bwt {options} - -o index", text, check=True
            )
            self.assertEqual((result.stderr, self.info("index")["length"]), (b"", len(text) + 1))
        self.fails("text build --kind bwt - -o index", 1, "FASTQ", "@r\nACGT\n+\nII#I\n")
        self.fails(
            "text build --kind bwt --from fasta - -o out", 1, "line 1: is not FASTA", "ACGT\n"
        )

    def test_clean_tables_stay_quiet(self):
        for rows, delimiter, header, encoding in itertools.product(
            [
                [(0, 0), (1, 5), (2, 9)],
                [(0, 1), (1, 5), (2, 9)],
                [("ann", 1999), ("bob", 1987), ("cy", 2004)],
                [("Chris", 2000), ("chrome", 5000), ("X", 7000)],
                [("a", 9), ("b", 9), ("c", 1)],
            ],
            ",;\t| ",
            [[], [("id", "n")]],
            ["utf-8", "utf-16"],
        ):
            text = lines(f"{a}{delimiter}{b}" for a, b in header + rows).encode(encoding)
            self.assert_quiet("--column 2", text, sorted({b for _, b in rows}))
        self.assert_quiet("--from ranges", "0,1\n5,7\n", [0, 5, 6])
        self.assert_quiet("--from ranges", "gene\tstart\tend\na\t0\t1\nb\t5\t7\n", [0, 5, 6])

    def test_options_that_would_be_ignored_are_refused(self):
        for options in [
            "--from raw --header",
            "--from ranges --values bits",
            "--no-quotes",
            "--header --no-header",
            "--values bits --one-based",
        ]:
            self.fails(f"build {options} - -o out", 2, "--", "3\n7\n")
