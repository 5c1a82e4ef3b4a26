"""Ordinary files that can be misread: each is read rightly, or refused with its cause."""

import gzip
import os
import pathlib
import resource
import struct

from harness import COMMAND, lines
from test_groups import BED, TABLE, GroupTest

BED12 = "chr1\t10\t100\tg\t0\t+\t10\t100\t0\t2\t5,20,\t0,70,\n"


class Readings(GroupTest):
    def table(self, options, data):
        """The rows under each name, and what was said."""
        said = self.imports(f"{TABLE} --replace {options} -", data)
        found = {name: self.ones(name) for name in self.entries()}
        self.ok(["catalog", "remove", "store", *found])
        return found, said

    def bed(self, options="", **files):
        for name, data in files.items():
            self.write(f"{name}.bed", data)
        return self.imports(f"{BED} --replace {options} " + " ".join(f"{n}.bed" for n in files))


class Tables(Readings):
    def test_any_delimiter_and_any_number_of_lines_above(self):
        for delimiter, spelled in [("~", "~"), ("\t", "tab"), (" ", "space"), (":", ":")]:
            data = '"open\r' * 30 + 'k;x~n\r"a~b"~7\r'.replace("~", delimiter)
            options = f"--skip 30 --delimiter {spelled}"
            right = {f"k;x/a{delimiter}b": [0]}
            self.assertEqual(self.table(f"{options} --column 'k;x'", data), (right, ""))
            self.ok(f"build {options} --column n - -o index", data)
            self.assertEqual(self.positions("index"), [7])
        self.ok("build --skip 2 - -o index", "2024\n12 rows\n5\n6\n")
        self.assertEqual(self.positions("index"), [5, 6])
        self.fails("build --skip 3 - -o index", 1, "has only 2 lines", "5\n6\n")
        self.fails(f"{TABLE} --column k --delimiter ab -", 2, "one ASCII character")

    def test_a_mark_in_quotes_is_kept_and_row_names_are_refused(self):
        self.assertEqual(self.table("--column k", 'k\n"a\n\ufeffb"\n'), ({"k/a\n\ufeffb": [0]}, ""))
        r_table = '"k"\t"n"\n"1"\t"a"\t\n"2"\t"b"\t27\n'
        self.fails(f"{TABLE} --column k -", 1, "line 3: has 3 fields", r_table)

    def test_a_refusal_has_the_true_cause(self):
        for data, cause in [
            ('id,x,città\n1,"' + "1 2," * 300000 + '",a\n', "at most 1 MiB: a cell is too long"),
            ("id,città\n1,Roma\n".encode("latin-1"), "line 1: is not UTF-8"),
            ("id~città\n1~Roma\n", '"id~città"; if the layout was misread'),
            (b"PAR1\x15\x04\x15\x10", "is a Parquet file"),
            (gzip.compress(b"BAM\1\0\0"), "is a BAM file"),
        ]:
            self.fails(f"{TABLE} --column città -", 1, cause, data)
        self.fails("build - -o index", 2, "is a Parquet file", b"PAR1\x15\x04\x15\x10")

    def test_replacing_a_column_keeps_one_within_its_names(self):
        data, clash = "price,price/unit\n1,kg\n2,g\n", "price\n1\nunit/x\n"
        replace = f"{TABLE} --replace - --column"
        self.ok(f"{replace} price", clash)
        self.fails(f"{replace} price/unit", 1, "column price would have no value", data)
        self.ok(f"{replace} price", data)
        self.ok(f"{replace} price/unit", data)
        self.ok(f"{replace} price", data)
        names = ["price/1", "price/2", "price/unit/g", "price/unit/kg"]
        self.assertEqual(list(self.entries()), names)
        self.assertEqual(self.ok("query store 'price/*' --count-by price"), "1\t1\n2\t1\n")
        self.fails(f"{replace} price", 1, "the value price/unit/x would be mistaken", clash)

    def test_no_two_names_print_alike(self):
        self.ok(f"{TABLE} --column k -", 'k\n"a\nb"\na\\x0ab\nc:\\xy\n')
        self.assertEqual(self.ok("catalog list store"), "k/a\\x0ab\nk/a\\x5cx0ab\nk/c:\\xy\n")
        for name, shown in [("\n", "\\x0a"), ("\\x0a", "\\x5cx0a")]:
            self.fails(["catalog", "remove", "store", name], 1, f"store: {shown}: no such name")


class Genomes(Readings):
    def test_sam_picard_and_gff(self):
        header = "@HD\tVN:1.6\n" + lines(f"@SQ\tSN:chr{n}\tLN:999" for n in range(200))
        read = 'r\t0\tchr1\t{}\t60\t4M\t*\t0\t0\tACGT\t"III{}\n'
        gff = "##gff-version 3\nchr1\tlab\texon\t5\t5\t.\t+\t.\tID=a\n>chr1\nACGT\n"
        for data, options, right in [
            (
                header + read.format(5, "") + read.format(9, "\tNM:i:0\tXS:i:1"),
                "--column 4",
                [4, 8],
            ),
            (header + "chr1\t5\t6\t+\ttarget\n", "--from ranges --column 2,3", [4, 5]),
            (gff, "--from ranges --column 4,5", [4]),
        ]:
            self.assertEqual(self.imports(f"build --one-based {options} - -o index", data), "")
            self.assertEqual(self.positions("index"), right)

    def test_doubtful_bed_files_are_refused(self):
        for data, cause in [
            ("\tchrom\tstart\tend\n0\t1\t100\t200\n", "another column before the sequence"),
            ("#bin\tchrom\tchromStart\tchromEnd\n585\t1\t100\t200\n", "another column before"),
            ("chrom\tstart\tend\n1\t1\t100\t200\n", "row numbers"),
            ("chrom\tstart\tlength\nchr1\t1\t100\n", 'has "length" where'),
            ("chrom\tpos\tdepth\nchr1\t9\t90\n", 'has "depth" where'),
            ("CHR BP N\nchr1 9 90\n", 'has "N" where'),
            ("#chrom\tstart\tread_count\nchr1\t9\t90\n", 'has "read_count" where'),
            ("chrom\tend\tstart\nchr1\t90\t9\n", "the end before the start"),
            ("chr1\t5\t50\nchr1\t9\t90\tx\n", "give --odd-rows keep"),
            ("chr1\t12\t12\nchr1\t20\t20\n", "2 of its 2 intervals end where they start"),
            ("chr1\t5\t9\t\nchr1\t100\t\t900\n", 'line 2: "" is empty'),
            ("1\t10\t20\n1\t100\t2002\t50\t60\n", "line 2: has 5 fields"),
            ("1\t10\n1\t100\t200\n1\t5\t9\n", "line 1: "),
            ("a\t1\t2\nTotal\t1\t2\n", "line 2: could be data or a total"),
            ("MT\t3200\t9500\tA\tG\t.\t.\t.\n", "looks like VCF"),
            ("##fileformat=VCFv4.2\n1\t5\t.\tA\t<DEL>\n", 'symbolic allele "<DEL>"'),
            ("chr1\t1\t2\n1\t5\t6\n", 'has "1", but an earlier line has "chr1"'),
        ]:
            with self.subTest(data):
                self.fails(f"{BED} -", 1, cause, data)

    def test_files_that_are_read_as_intervals(self):
        for options, data in [
            ("", "#chrom\tstart\tend\tname\nchr1\t4\t6\tmy gene\n"),
            ("", " chr1 4 6\r"),
            ("", "chr1\t4\t5\r\nchr1\t5\t6\t\r\n"),
            ("", '"chrom"\t"start"\t"end"\n"chr1"\t4\t6\n'),
            ("", "My peaks;;\n;;\nchrom;start;end\nchr1;4;6,0\n;;\n".encode("utf-16")),
            ("", "track name=a\nchr1\t4\t5\ntrack name=b\nchr1\t5\t6\tx\t0\n"),
            ("--odd-rows keep", "chr1\t4\t5\nchr1\t5\t6\tx\t0\n"),
            ("--one-based", "chr1\t5\t5\nchr1\t6\t6\n"),
            ("", "##gff-version 3\nchr1\tlab\texon\t5\t6\t.\t+\t.\tID=a\n"),
            ("", "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\nchr1\t5\t900\tAC\tG\n"),
        ]:
            with self.subTest(data):
                self.assertEqual(self.bed(options, a=data), "")
                self.assertEqual(self.ok("query store a/"), "chr1\t4\t6\n")

    def test_a_shared_scaffold_does_not_hide_a_prefix(self):
        self.bed(a="chr1\t1\t5\nGL1.2\t1\t5\n", b="1\t1\t5\nGL1.2\t1\t5\n")
        self.fails("query store 'a/ and b/'", 2, 'a/ has "chr1" where b/ has "1"')
        self.assertEqual(self.ok("query store 'a/ and b/' --missing-ok"), "GL1.2\t1\t5\n")

    def test_blocks(self):
        for option, right in [("--blocks", "10 15\n80 100\n"), ("", "10 100\n")]:
            self.assertEqual(self.bed(option, a=BED12), "")
            self.assertEqual(self.ok("export --to ranges --catalog store a/chr1"), right)
        self.write("b.bed", BED12.replace("0,70", "0,71"))
        self.fails(f"{BED} --blocks b.bed", 1, "line 1: fields 10 to 12")

    def test_a_file_with_no_intervals_is_an_empty_group(self):
        self.bed(a="chr1\t1\t5\n", b="")
        for expression, right in [("a/ and not b/", "chr1\t1\t5\n"), ("b/", "")]:
            result = self.run_command(["query", "store", expression])
            self.assertEqual(
                (result.returncode, result.stdout, result.stderr), (0, right.encode(), b"")
            )

    def test_a_copy_has_no_more_of_a_length_than_its_source(self):
        self.bed(a="chr1\t1\t5\n")
        self.build("known", [1], "--length 9")
        self.ok("catalog add store known known")
        for number, words in enumerate(
            ["query store a/chr1", "combine or --catalog store a/chr1 a/chr1"]
        ):
            self.ok(f"{words} -o copy")
            self.ok(f"catalog add store copy{number} copy")
            self.fails(f"query store 'not copy{number}'", 2, "needs the length")
        self.ok("catalog add store stated --tag hybmap.length=known copy")
        self.assertEqual(self.ok("query store 'not stated'"), "0\n")
        self.ok("query store 'a/chr1 or known' -o copy")
        self.ok("catalog add store longer copy")
        self.assertEqual(self.ok("query store 'not longer' --count"), "5\n")


class Documents(Readings):
    def test_bytes_in_which_patterns_would_not_match(self):
        long_window = b"\x28\xb5\x2f\xfd\x00\xa8" + struct.pack("<I", 999 << 3 | 3)[:3] + b"x"
        (self.dir / "d").mkdir()
        for data, cause in [
            (long_window, "zstd -d --long"),
            (gzip.compress(b"text")[:11], "it is cut off"),
            (b"\x04\x22\x4d\x18\x60\x40", "lz4"),
            ("plain text".encode("utf-16-le"), "--encoding"),
            ("plain text".encode("utf-32-be"), "--encoding"),
            (b"@r\nACGT\n+\nIIII\n", "FASTQ"),
        ]:
            self.write("d/a", data)
            self.assertIn("--bytes", self.fails("search build d/a -o out", 1, cause))
            self.assertIn("is indexed as it is", self.imports("search build d -o walked"))
            self.assertEqual(self.imports("search build --bytes d/a -o named"), "")
            for index in ["walked", "named"]:
                self.assertEqual(self.run_command(f"search extract {index} d/a").stdout, data)

    def test_a_named_file_is_read_as_what_it_is(self):
        for options, data in [
            ("", "one\rtwo é\r".encode()),
            ("", gzip.compress("one\ntwo é\n".encode("utf-16"))),
            ("--encoding latin1", "one\ntwo é".encode("latin1")),
        ]:
            self.assertEqual(
                self.imports(f"search build --documents lines {options} - -o i", data), ""
            )
            self.assertEqual(self.ok("search find i é"), "-:2\t4\n")
            self.ok(f"text build --kind bwt {options} - -o bwt", data)
            self.assertEqual(self.ok("text count bwt 'o é'"), "1\n")
        self.fails("search count i --ignore-case É", 1, "only in ASCII letters")
        self.assertEqual(self.ok("search count i --ignore-case TWO 東×"), "1\n0\n")

    def test_spaces_in_a_sequence_are_dropped(self):
        self.ok("search build --documents fasta - -o index", ">c\nTTGACC\n")
        patterns = ["TTG ACC", " TT\tGA\u00a0CC ", " ", "TTG TTG"]
        self.assertEqual(self.ok("search count index", "\n".join(patterns)), "1\n1\n0\n0\n")
        self.assertEqual(self.ok(["search", "count", "index", *patterns]), "1\n1\n0\n0\n")
        self.assertEqual(self.ok("search count index --bytes", patterns[0]), "0\n")

    def test_text_keeps_its_rules_when_joined_with_sequences(self):
        self.ok("search build --documents fasta - -o bases", ">c\nACGT\n")
        self.ok("search build - -o words", "red fox acgt\n")
        for order in ["bases words", "words bases", "bases words bases"]:
            self.ok(f"search join {order} -o both")
            self.assertEqual(self.ok("search count both", "red fox\nf o x\n red\n"), "1\n0\n0\n")
            self.assertEqual(self.ok("search count both", ">p\nACGT\n"), f"{len(order.split())}\n")

    def test_links_patterns_names_and_case(self):
        (self.dir / "d").mkdir()
        self.write("d/a", ">a\nacgt\n")
        os.symlink("a", self.dir / "d/b")
        self.assertIn(
            "d/b: is a symbolic link", self.imports("search build --documents files d -o index")
        )
        for given in [
            ">p\nAC\nG T\n",
            "# panel\n>p\nacgt",
            gzip.compress("acgt\r".encode("utf-16")),
        ]:
            self.assertEqual(self.ok("search count index", given), "1\n")
        for given in [">=\ncg\n", "@a\ncg\n"]:
            self.fails("search count index", 1, "--bytes", given)
            self.assertEqual(self.ok("search count index --bytes", given), "0\n1\n")
        self.assertIn('named "d/a" too', self.imports("search join index index -o both"))
        self.ok("search build --documents lines d/a -o lines")
        self.assertEqual(self.imports("search join index lines -o both"), "")
        self.ok("text build --kind bwt --from fasta d/a -o bwt")
        self.fails("text count bwt acgt", 1, "in upper case")
        self.assertEqual(self.ok("text count bwt acgt --bytes"), "0\n")

    def test_a_pipe_is_told_the_memory_that_would_do(self):
        text = b"ab" * (5 << 20)
        self.write("text", text)
        advice = self.fails(
            "search build --memory 16M text -o index", 1, "M would be enough"
        ).split(";")[1]
        self.fails("search build --memory 16M - -o index", 1, advice, text)

    def test_an_endless_name_is_refused_at_once(self):
        with open(self.dir / "endless", "wb") as file:
            file.write(b">" + b"n" * 500000)
            file.truncate(1 << 40)
        self.fails("search build --documents fasta endless -o index", 1, "at most 4095 bytes")

    def test_find_needs_sixteen_bytes_a_match_and_knows_it_first(self):
        if b"__asan" in pathlib.Path(COMMAND[-1]).read_bytes():
            self.skipTest("a sanitizer needs memory of its own")
        self.ok("search build - -o index", b"a" * (1 << 20))

        def find(limit):
            def lower():
                resource.setrlimit(resource.RLIMIT_DATA, (limit << 20, limit << 20))

            return self.run_command("search find index a", preexec_fn=lower)

        self.assertEqual(find(19).stdout.decode(), lines(f"-\t{at}" for at in range(1 << 20)))
        self.assertIn(b"1048576 matches take 16 bytes each", find(12).stderr)
