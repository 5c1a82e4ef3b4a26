"""Questions about many sets at once, against Python's own counting."""

import random
import shutil
import subprocess
import unittest
from collections import Counter

from harness import CommandTest, lines


class ManySets(CommandTest):
    def make_days(self):
        rng = random.Random(1)
        days = {f"{d:02}": set(rng.sample(range(900), rng.choice([3, 60, 500]))) for d in range(7)}
        for day, ids in days.items():
            self.build("index", sorted(ids), "--length 1000")
            self.ok(f"catalog add store day/{day} index")
        self.ok("catalog export store -o archive.hyb")
        self.ok("pack archive.hyb -o pack.zst")
        return days

    def query(self, *words):
        return self.ok(["query", *words])

    def test_at_least_counts_each_match_of_a_wildcard(self):
        days = self.make_days()
        a, b, c = days["00"], days["01"], days["02"]
        everything, anyone = set(range(1000)), set().union(*days.values())
        for operands, sets in [
            ("day/*", list(days.values())),
            ("(day/* day/00)", [*days.values(), a]),
            ("((day/*) day/00 day/01)", [anyone, a, b]),
            ("(day/00 not day/01 (day/01 and day/02))", [a, everything - b, b & c]),
            ("(day/00 day/01)", [a, b]),
            ("(at least 2 of (day/00 day/01) day/02)", [a & b, c]),
        ]:
            seen = Counter(position for each in sets for position in each)
            for k in range(len(sets) + 2):
                right = sorted(p for p in everything if seen[p] >= k)
                store = ["store", "archive.hyb", "pack.zst"][k % 3]
                text = f"at least {k} of {operands}"
                self.assertEqual(self.query(store, text), lines(right), text)
                self.assertEqual(
                    int(self.query(store, f"not {text}", "--count")), 1000 - len(right)
                )

    def test_mistakes_in_at_least_are_named(self):
        self.make_days()
        for text, cause in [
            ("at least of day/*", "whole number"),
            ("at least 2.5 of day/*", "whole number"),
            ("at least 2 day/*", 'expected "of"'),
            ("at least 2 of day/00", "expected a wildcard"),
            ("at least 2 of (day/00 and day/01)", "parentheses of its own"),
            ("at least 2 of (day/00", "never closed"),
            ("at least 2 of ()", "expected a name"),
        ]:
            self.fails(["query", "store", text], 2, cause)

    def test_two_count_bys_give_a_cross_table(self):
        days = self.make_days()
        for expression, rows in [([], set(range(1000))), (["day/03"], days["03"])]:
            cells = [(x, y, len(days[x] & days[y] & rows)) for x in days for y in days]
            self.assertEqual(
                self.query("archive.hyb", *expression, "--count-by=day", "--count-by=day"),
                lines(f"{x}\t{y}\t{count}" for x, y, count in cells if count),
            )
        self.assertEqual(
            self.query("store", "--count-by=day"), lines(f"{d}\t{len(days[d])}" for d in days)
        )
        self.fails("query store --count-by day --count-by day --count-by day", 2, "at most twice")

    def test_a_cross_table_of_more_values_than_a_batch_has(self):
        rng = random.Random(2)
        rows = [(f"a{rng.randrange(140)}", f"b{rng.randrange(300)}") for _ in range(3000)]
        self.write("t.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in rows))
        self.ok("catalog import t.hyb --archive --from table --column x --column y t.csv")
        self.assertEqual(
            self.query("t.hyb", "--count-by=x", "--count-by=y"),
            lines(f"{x}\t{y}\t{count}" for (x, y), count in sorted(Counter(rows).items())),
        )

    def test_not_equal_leaves_out_missing_values(self):
        self.write("t.csv", "name,price\na,5\nb,\nc,4.5\nd,5.0\ne,6\n")
        self.ok("catalog import store --from table --ordered price t.csv")
        self.assertEqual(self.query("store", "price != 5"), lines([2, 4]))
        self.assertEqual(self.query("store", "not price != 5"), lines([0, 1, 3]))

    @unittest.skipUnless(shutil.which("bedtools"), "bedtools is not installed")
    def test_at_least_on_genome_tracks_equals_bedtools(self):
        rng = random.Random(3)
        files = [f"peaks{i}.bed" for i in range(5)]
        for i, name in enumerate(files):
            self.write(
                name,
                "".join(
                    f"{sequence}\t{start}\t{start + rng.randrange(1, 900)}\n"
                    for sequence in ["chr1", "chr2", "chr3"][: 2 + i % 2]
                    for start in sorted(rng.sample(range(0, 10**5, 1000), 40))
                ),
            )
        self.ok(["catalog", "import", "store", "--from=bed", *files])
        for k in range(1, 6):
            script = f"bedtools multiinter -i {' '.join(files)} | awk '$4 >= {k}' | bedtools merge"
            right = subprocess.check_output(script, shell=True, cwd=self.dir, text=True)
            self.assertEqual(self.query("store", f"at least {k} of peaks*"), right)
