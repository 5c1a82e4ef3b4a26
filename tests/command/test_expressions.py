"""hybmap query, against Python's own sets."""

import random

from harness import CommandTest, lines

STORES = ["store", "archive.hyb", "pack.zst"]


def runs_of(positions):
    starts = sorted(p for p in positions if p - 1 not in positions)
    return zip(starts, sorted(p + 1 for p in positions if p + 1 not in positions))


def random_expression(rng, terms, depth):
    """The text, the terms in it, and a function from their sets and the universe to the answer."""
    if depth == 0 or rng.random() < 0.2:
        term = rng.choice(terms)
        return term, {term}, lambda sets, everything: sets[term]
    x, in_x, first = random_expression(rng, terms, depth - 1)
    if rng.random() < 0.25:
        return f"not {x}", in_x, lambda sets, everything: everything - first(sets, everything)
    y, in_y, second = random_expression(rng, terms, depth - 1)
    word, apply = rng.choice([("and", set.__and__), ("OR", set.__or__), ("xor", set.__xor__)])
    return f"({x} {word} {y})", in_x | in_y, lambda *both: apply(first(*both), second(*both))


class Expressions(CommandTest):
    def add(self, name, positions, length, *options):
        self.build("index", sorted(positions), f"--length {length}")
        self.ok(["catalog", "add", "store", name, "index", *options])

    def fill(self, rng, names):
        """Returns each name's set and length."""
        entries = {}
        for name in names:
            length = rng.choice([300, 5000, 40000])
            step = rng.choice([1, 1, 50])
            starts = rng.sample(range(0, length, step), length // step // rng.choice([2, 5]))
            entries[name] = {p for start in starts for p in range(start, start + step)}, length
            self.add(name, *entries[name])
        self.ok("catalog export store -o archive.hyb")
        self.ok("pack archive.hyb -o pack.zst")
        return entries

    def test_random_expressions_on_each_kind_of_store(self):
        rng = random.Random(1)
        entries = self.fill(rng, ["age/2", "age/20", "age/21", "age/3", "town/New York", "town/"])
        meanings = {
            "age/3": ["age/3"],
            "age/2": ["age/2"],
            "age/2*": ["age/2", "age/20", "age/21"],
            '"town/New York"': ["town/New York"],
            '"town/"': ["town/"],
        }
        sets = {t: set().union(*(entries[n][0] for n in names)) for t, names in meanings.items()}
        for _ in range(25):
            text, terms, answer = random_expression(rng, list(meanings), 3)
            length = max(entries[name][1] for term in terms for name in meanings[term])
            right = sorted(answer(sets, set(range(length))))
            offset, limit = rng.randrange(len(right) + 2), rng.choice([0, 1, 1024, 3000])
            page, paging = right[offset : offset + limit], ["--offset", offset, "--limit", limit]
            for store in STORES:
                self.assertEqual(self.ok(["query", store, text]), lines(right), text)
                self.assertEqual(self.ok(["query", store, text, "--count"]), f"{len(right)}\n")
            query = ["query", rng.choice(STORES), text, *paging]
            self.assertEqual(self.ok(query), lines(page))
            self.assertEqual(self.ok([*query, "--count"]), f"{len(page)}\n")
            self.assertEqual(self.ok([*query, "--to", "positions"]), lines(page))
            self.ok([*query, "-o", "result"])
            self.build("expected", page, f"--length {length}")
            self.assertEqual(self.read("result"), self.read("expected"))

    def test_random_expressions_over_groups(self):
        rng = random.Random(2)
        entries = self.fill(rng, ["a/1", "a/10", "a/2", "b/1", "b/2", "b/X", "c/2", "mask"])
        for _ in range(25):
            text, terms, answer = random_expression(rng, ["a/", "b/", "c/", "a/", "mask"], 3)
            right = []
            for part in sorted({name[2:] for name in entries if name[:2] in terms}):
                found = {t: entries.get(t + part * t.endswith("/"), (set(), 0)) for t in terms}
                everything = set(range(max(length for _, length in found.values())))
                ones = answer({term: entry[0] for term, entry in found.items()}, everything)
                right += [(part, *run) for run in runs_of(ones)]
            if terms == {"mask"}:
                continue
            offset = rng.randrange(len(right) + 2)
            for store, paging, page in [
                *((store, [], right) for store in STORES),
                ("store", ["--offset", offset, "--limit", 1500], right[offset : offset + 1500]),
            ]:
                query = ["query", store, text, *paging]
                self.assertEqual(self.ok(query), lines("%s\t%d\t%d" % row for row in page), text)
                covered = sum(end - start for _, start, end in page)
                self.assertEqual(self.ok([*query, "--count"]), f"{covered}\n")

    def test_export_gives_what_export_would(self):
        self.add("a", [1, 2, 3, 70000], 70001)
        for options in ["roaring", "npy --npy positions", "raw --bit-order msb", "ranges"]:
            self.ok(f"query store a --to {options} -o found")
            self.ok(f"export index --to {options} -o expected")
            self.assertEqual(self.read("found"), self.read("expected"))

    def test_not_never_guesses_where_a_sequence_ends(self):
        unknown = "--tag", "hybmap.length=unknown"
        self.add("a/chr1", [2, 3, 8], 9, *unknown)
        self.add("a/chr2", [1], 2, *unknown)
        self.add("b/chr1", [3], 4, *unknown)
        self.add("sized/chr1", [0], 12)
        self.assertEqual(self.ok("query store 'b/ and not a/' --count"), "0\n")
        self.assertEqual(self.ok("query store 'not (not a/ or b/)' --count"), "3\n")
        self.fails("query store 'not a/'", 2, '"chr1", which was not recorded; import with')
        self.fails("query store 'not a/chr1'", 2, "needs the length of the sequence,")
        self.fails("query store 'sized/ or not a/'", 2, 'length of the sequence "chr2"')
        self.assertEqual(self.ok("query store 'sized/ or not b/'"), "chr1\t0\t3\nchr1\t4\t12\n")

    def test_groups_that_are_named_differently_are_refused(self):
        for name in ["a/chr1", "b/1", "c/chr1", "c/chr2", "d/NC_000001", "e/chrX"]:
            self.add(name, [1], 2)
        for text in ["a/ and b/", "a/ or d/"]:
            self.fails(["query", "store", text], 2, "would not match")
        for text in ["a/ and c/", "a/ or e/", "a/ or a/", "b/ and a/chr1"]:
            self.assertEqual(self.run_command(["query", "store", text]).stderr, b"")

    def test_a_group_that_is_also_a_name_is_refused(self):
        for name in ["town/", "town/Oslo"]:
            self.add(name, [1], 2)
        self.fails("query store town/", 2, 'write "town/" for that exact name')
        self.assertEqual(self.run_command(["query", "store", '"town/"']).stderr, b"")

    def test_a_part_is_named_safely(self):
        self.add("g/a\tb\n\x1b", [1], 2)
        self.assertEqual(self.ok("query store g/"), "a\\x09b\\x0a\\x1b\t1\t2\n")

    def test_a_total_that_does_not_fit_is_refused(self):
        for name in ["g/1", "g/2"]:
            self.add(name, [], 2**63)
        self.assertEqual(self.ok("query store 'not g/1' --count"), f"{2**63}\n")
        self.assertEqual(self.ok(f"query store 'not g/1' --offset {2**63 - 1}"), f"{2**63 - 1}\n")
        self.fails("query store 'not g/' --count", 1, "the count exceeds 2^64 - 1")

    def test_refusals(self):
        self.add("town/Oslo", [1], 2)
        self.ok("catalog export store -o archive.hyb")
        for words, status, message in [
            ("store 'town/Oslo and' -o out", 2, "character 14, at the end: expected a name"),
            ("store town/Olso", 1, "store: no such name: town/Olso; did you mean town/Oslo?"),
            ("store town/ -o out", 2, "cannot write a group"),
            ("store town/ --to roaring", 2, "cannot write a group"),
            ("store town/Oslo --count -o out", 2, "takes neither -o nor --to"),
            ("store town/Oslo --npy positions", 2, "--npy needs --to"),
            ("store town/Oslo --form sparse", 2, "--form needs -o INDEX"),
            ("store town/Oslo --limit x", 2, "--limit takes a number"),
            ("archive.hyb town/Oslo -o archive.hyb", 2, "is also the input"),
            ("store 'town/Oslo & town/Bern'", 2, "operators are words"),
            ("store '1 < price < 5'", 2, "comparisons cannot be chained"),
            ("store 'at least 1 of (town/Oslo, town/Oslo)'", 1, "with spaces, not commas"),
            ("index town/Oslo", 1, "not a catalog or an archive"),
            ("missing town/Oslo", 1, "missing"),
        ]:
            with self.subTest(words):
                self.fails(f"query {words}", status, message)
