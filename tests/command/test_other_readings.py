"""Ordinary files that can be misread: each is read rightly, or a message names the doubt."""

import gzip
import json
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
    def test_another_header_or_delimiter_is_named_and_an_option_settles_it(self):
        for data, options, doubt, settled, right in [
            ("k,EUR,\n,,\nDay,Sum,k\n1.3.,5,a\n", "--column k", "line 3 may be", "--skip 2", "k/a"),
            ("# k\nid,k\n1,a\n", "--column k", "line 2 may be", "--skip 1", "k/a"),
            ("k,,\na,Oslo,23\n", "--header --column 1", "line 1 may be", "--skip 0", "k/a"),
            ("1,a,Drama|War\n", "--no-header --column 2", '"," splits', "--delimiter ,", "2/a"),
            ("1,a,x;y\n", "--no-header --column 2", '"," splits', "--delimiter ,", "2/a"),
        ]:
            with self.subTest(data):
                said = self.run_command(
                    f"catalog import other --from table --replace {options} -", data
                )
                self.assertIn(doubt, said.stderr.decode())
                self.assertEqual(self.table(f"{options} {settled}", data), ({right: [0]}, ""))

    def test_a_value_that_is_taken_for_the_header(self):
        data = "place,kind\nOslo,city\nVik,village\n"
        self.assertIn("line 1 may be the header", self.table("--column city", data)[1])
        self.fails(f"{TABLE} --column city --skip 0 -", 1, "no header with the column", data)

    def test_clean_tables_get_no_warning(self):
        for data, options in [
            ("Export,,\n\nid,k,n\n1,k,3\n", "--column k"),
            ("Sales, by town, 2024\nid,k\n1,a\n", "--column k"),
            ("from,Ann\n\nid,k\n1,a\n", "--column k"),
            ('1;"a,b"\n2;"c,d"\n', "--no-header --column 2"),
            ("a;1,5\nb;2,25\n", "--no-header --column 1"),
            ("1\tLee, Ann\n2\tEk, Bo\n", "--no-header --column 2"),
            ("id,k\n1,a|b\n2,c|d\n", "--header --column 2"),
            ("\ufeffk,n,\na,1,\nb,2,\n\x1a", "--column k"),
        ]:
            self.assertEqual(self.table(options, data)[1], "", data)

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

    def test_what_is_dropped_or_widened(self):
        for data in ["k,n\n\ufeffa,1\n", "k,n\nb,1\n\x1a,2\n"]:
            self.assertIn("byte-order mark (U+FEFF) or a Ctrl-Z", self.table("--column k", data)[1])
        self.assertEqual(self.table("--column k", 'k\n"a\n\ufeffb"\n'), ({"k/a\n\ufeffb": [0]}, ""))
        r_table = '"k"\t"n"\n"1"\t"a"\t\n"2"\t"b"\t27\n'
        self.assertIn("line 3: fills more fields", self.table("--column k", r_table)[1])

    def test_a_refusal_has_the_true_cause(self):
        for data, cause in [
            ('id,x,città\n1,"' + "1 2," * 300000 + '",a\n', "at most 1 MiB: a cell is too long"),
            ("id,città\n1,Roma\n".encode("latin-1"), "line 1: is not UTF-8"),
            ("id~città\n1~Roma\n", '"id~città"; --delimiter'),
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
        self.fails(f"{replace} price", 1, "the value price/unit/x would be taken", clash)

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

    def test_doubtful_bed_files(self):
        for data, doubt in [
            ("\tchrom\tstart\tend\n0\t1\t100\t200\n", "another column before the sequence"),
            ("#bin\tchrom\tchromStart\tchromEnd\n585\t1\t100\t200\n", "another column before"),
            ("chrom\tstart\tend\n1\t1\t100\t200\n", "rows start with their numbers"),
            ("chrom\tstart\tlength\nchr1\t1\t100\n", "a length in place of the end"),
            ("chr1\t12\t12\nchr1\t20\t20\n", "2 of its 2 intervals are empty"),
            ("chr1\t5\t9\t700\nchr1\t100\t\t900\n", "line 2: a field between two tabs is empty"),
            ("1\t10\t20\n1\t100\t2002\t50\t60\n", "line 2: has 5 fields, but line 1 has 3"),
            ("##fileformat=VCFv4.2\nMT\t3200\t9500\tA\tG\n", "looks like VCF"),
            ("MT\t3200\t9500\tA\tG\t.\t.\t.\n", "looks like VCF"),
            ("chr1\t1\t2\n1\t5\t6\n", 'has "chr1" and a.bed has "1"'),
            (BED12, "is BED12"),
        ]:
            self.assertIn(doubt, self.bed(a=data))
        for clean in ["#chrom\tstart\tend\nPAR1\t1\t2\tmy gene\nchr1\t3\t4\tx\n", " chr1 1 2\n"]:
            self.assertEqual(self.bed(a=clean), "")

    def test_a_shared_scaffold_does_not_hide_a_prefix(self):
        self.assertEqual(
            self.bed(a="chr1\t1\t5\nGL1.2\t1\t5\n") + self.bed(b="1\t1\t5\nGL1.2\t1\t5\n"), ""
        )
        self.assertIn("another prefix", self.imports("query store 'a/ and b/'"))

    def test_blocks(self):
        for option, right in [("--blocks", "10 15\n80 100\n"), ("--no-blocks", "10 100\n")]:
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
            self.fails(f"query store 'not copy{number}'", 2, "needs to know where")
        self.ok("catalog add store stated --tag hybmap.length=known copy")
        self.assertEqual(self.ok("query store 'not stated'"), "0\n")
        self.ok("query store 'a/chr1 or known' -o copy")
        self.ok("catalog add store longer copy")
        self.assertEqual(self.ok("query store 'not longer' --count"), "5\n")


class Documents(Readings):
    def test_bytes_in_which_patterns_would_not_match(self):
        long_window = b"\x28\xb5\x2f\xfd\x00\xa8" + struct.pack("<I", 999 << 3 | 3)[:3] + b"x"
        for data, unit, doubt in [
            (long_window, "files", "zstd -d --long"),
            (gzip.compress(b"text")[:11], "files", "gzip data, but is indexed as it is: it is cut"),
            (b"\x04\x22\x4d\x18\x60\x40", "files", "lz4"),
            ("plain text".encode("utf-16-le"), "files", "UTF-16"),
            ("plain text".encode("utf-32-be"), "files", "UTF-32"),
            (b"one\rtwo\r", "lines", "carriage returns"),
            (json.dumps({"text": "caf\xe9"}), "lines", "JSON Lines"),
            (b'{"text": "plain"}\r\n10%\r20%\r\n', "lines", None),
            (b"\1\0\2\0\3\0\4\0\5\0", "files", None),
            (gzip.compress(b""), "files", None),
        ]:
            said = self.imports(f"search build --documents {unit} - -o index", data)
            self.assertIn(doubt, said) if doubt else self.assertEqual(said, "")
        self.assertEqual(self.ok("search extract index -"), "")

    def test_links_patterns_names_and_case(self):
        (self.dir / "d").mkdir()
        self.write("d/a", ">a\nacgt\n")
        os.symlink("a", self.dir / "d/b")
        self.assertIn("d/b: is a link", self.imports("search build --documents files d -o index"))
        for given, doubt in [(">p\nACGT\n", "FASTA"), (gzip.compress(b"a\n"), "gzip")]:
            self.assertIn(doubt, self.imports("search count index", given))
        self.assertEqual(self.imports("search count index", ">=\nreturn\n"), "")
        self.assertIn('named "d/a" too', self.imports("search join index index -o both"))
        self.ok("search build --documents lines d/a -o lines")
        self.assertEqual(self.imports("search join index lines -o both"), "")
        self.ok("text build --kind bwt --from fasta d/a -o bwt")
        self.assertIn("in upper case the pattern's count is 1", self.imports("text count bwt acgt"))
        self.assertEqual(self.imports("text count bwt tttt"), "")

    def test_a_pipe_is_told_the_memory_that_would_do(self):
        text = b"ab" * (5 << 20)
        self.write("text", text)
        advice = self.fails("search build --memory 16M text -o index", 1, "M would do").split(";")[
            1
        ]
        self.fails("search build --memory 16M - -o index", 1, advice, text)

    def test_an_endless_name_is_refused_at_once(self):
        with open(self.dir / "endless", "wb") as file:
            file.write(b">" + b"n" * 5000)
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
