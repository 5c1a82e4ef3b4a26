"""The catalog commands."""

import json
import os

from harness import ROOT, CommandTest


class CatalogCommands(CommandTest):
    def setUp(self):
        super().setUp()
        self.build("one.hyb", [1])
        self.write("two.set.txt", "2\n20\n")
        self.ok("catalog import store --tag k=v=w one.hyb two.set.txt")

    def test_changes(self):
        self.assertEqual(self.ok("catalog list store"), "one\ntwo.set\n")
        self.fails("catalog add store two.set one.hyb", 1, "the name is taken; --replace")
        self.ok("catalog add store --replace --catalog store one two.set")
        self.ok("catalog rename store two.set ../three")
        self.assertEqual(self.ok("select --catalog store one 1"), "20\n")
        self.assertEqual(self.ok("combine xor --count --catalog store one ../three"), "0\n")
        self.fails("catalog remove store one absent", 1, "store: absent: no such name")
        self.ok("catalog remove store one")
        self.assertEqual(self.ok("catalog list store"), "../three\n")

    def test_an_import_is_all_or_nothing(self):
        self.write("good.txt", "5\n")
        self.write("good.csv", "6\n")
        self.write("bad.txt", "5\n-1\n")
        self.fails("catalog import store --from positions good.txt bad.txt", 1, "bad.txt: line 2")
        self.fails("catalog import store --replace good.txt good.csv", 1, "would get the same name")
        self.assertEqual(self.ok("catalog list store g"), "")

    def test_an_import_refuses_what_it_would_ignore_before_making_a_catalog(self):
        self.ok("catalog export store -o all")
        for words, status, message in [
            ("--prefix t two.set.txt", 2, "--prefix does not apply"),
            ("--length 5 one.hyb", 2, "--length does not apply"),
            ("--form sparse all", 2, "--form does not apply"),
            ("--tag k=v all", 2, "--tag does not apply"),
            ("--from positions -", 2, "standard input has no name"),
            ("one.hyb absent.txt", 1, "absent.txt: cannot open"),
        ]:
            self.fails(f"catalog import new {words}", status, message)

    def test_stores_of_one_name_are_imported_together(self):
        (self.dir / "shard").mkdir()
        self.ok("catalog add shard/store three one.hyb")
        self.ok("catalog import new store/ shard/store/")
        self.assertEqual(self.ok("catalog list new"), "one\nthree\ntwo.set\n")

    def test_no_output_lands_in_the_catalog_that_is_read(self):
        (self.dir / "link").symlink_to("store/data.mdb")
        for words in [
            "catalog export store",
            "export --to raw --catalog store one",
            "combine or --catalog store one one",
        ]:
            for output in ["store/data.mdb", "link", "./store/new"]:
                self.fails(f"{words} -o {output}", 2, "is inside store")
        self.ok("catalog check store")

    def test_names_stay_text(self):
        name = 'a"\\\n\x1b[2J\u009bé/..'
        self.ok(["catalog", "add", "store", name, "one.hyb", "--tag", "t\t=\n"])
        self.assertEqual(self.ok("catalog list store a"), 'a"\\\\x0a\\x1b[2J\\xc2\\x9bé/..\n')
        self.assertRegex(
            self.ok("catalog list --long store t"),
            r"^two.set\tbitvector\t21\t2\t\d+\t20[-\d]+T[:\d]+Z\tk=v=w\n$",
        )
        entry = json.loads(self.ok("catalog list --json store"))[0]
        self.assertEqual(
            (entry["name"], entry["length"], entry["ones"], entry["tags"]),
            (name, 2, 1, {"t\t": "\n"}),
        )
        self.assertEqual(json.loads(self.ok("catalog list --json store z")), [])

    def test_backup_and_restore(self):
        self.ok("text build --kind bwt two.set.txt -o text")
        self.ok("catalog add store text text")
        self.ok("catalog export store -o all")
        self.ok("pack all -o all.zst")
        self.ok("catalog import restored all.zst")
        for store in ["all", "all.zst", "restored"]:
            self.assertEqual(
                self.ok(f"catalog list --json {store}"), self.ok("catalog list --json store")
            )
            self.assertEqual(self.ok(f"text count --catalog {store} text 2"), "2\n")
            self.assertEqual(self.info(f"--catalog {store} two.set")["ones"], 2)
            self.assertEqual(
                self.ok(f"verify {store}") + self.ok(f"verify --catalog {store} one"),
                f"{store}: ok\none: ok\n",
            )
        self.ok("catalog export store --prefix t -o some")
        self.ok("catalog import few --prefix tw some")
        self.assertEqual(
            self.ok("catalog list some") + self.ok("catalog list few"), "text\ntwo.set\ntwo.set\n"
        )
        self.fails("catalog remove all one", 1, "is an archive")
        for store in ["all", "store"]:
            self.fails(f"select {store} 0", 1, "give --catalog STORE NAME")

    def test_a_mistyped_store_is_not_created(self):
        for words in [
            "catalog list typo",
            "catalog check typo",
            "catalog gc typo",
            "catalog remove typo a",
            "catalog export typo -o a",
            "get --catalog typo a 0",
        ]:
            self.fails(words, 1, "typo: cannot open")

    def test_closed_standard_streams_do_not_become_the_database(self):
        result = self.run_command(
            "catalog remove store absent", preexec_fn=lambda: os.closerange(0, 3)
        )
        self.assertEqual(result.returncode, 1)
        self.ok("catalog check store")

    def test_members_that_overlap_are_not_imported(self):
        self.fails(
            ["catalog", "import", "store", ROOT / "spec/conformance/bad-shared-member.hyb"],
            3,
            "overlaps",
        )

    def test_orphans_and_wrecks(self):
        self.write("store/0123456789abcdef.hyb", "")
        self.assertIn(
            b"orphaned file 0123456789abcdef.hyb",
            self.run_command("catalog check store", check=True).stderr,
        )
        self.assertEqual(self.ok("catalog gc store"), "removed 1 file\n")
        for size in [2 * os.sysconf("SC_PAGESIZE"), 100, 0]:
            os.truncate(self.dir / "store/data.mdb", size)
            for words in [
                "catalog check store",
                "catalog list store",
                "catalog add store x one.hyb",
            ]:
                self.fails(words, 3, "store: damaged: data.mdb")
