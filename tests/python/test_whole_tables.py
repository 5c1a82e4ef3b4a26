"""Seeded sequences of changes to a table, against a plain model of what each must do or refuse."""

import collections
import copy
import os
import random
import subprocess

import pytest

import hybmap

NAMES = ["a", "b", "c", "d"]
VALUES = ["", "x", "y", "z", "u/v"]


class Refused(Exception):
    pass


def run(*words):
    """Only the command and C restore an archive."""
    command = [os.environ["HYBMAP_BUILD"] + "/hybmap", *words]
    environment = {**os.environ, "LD_PRELOAD": ""}  # it has its own copy of any sanitizer
    subprocess.run(command, check=True, capture_output=True, env=environment)


def some_cells(draw, kind, rows):
    if kind == "ordered":
        return [draw.randrange(5) for _ in range(rows)]
    if kind == "list":
        return [draw.sample(VALUES, draw.randrange(3)) for _ in range(rows)]
    return [draw.choice(VALUES) for _ in range(rows)]


def key_of(name, kind):
    return name if kind == "ordered" else name + "/"


def forms_of(table, name):
    return [key for key in (name, name + "/") if key in table]


def add(changes, columns, **options):
    """A table maps each key to a kind and its cells."""
    changes.add_table(
        {key.rstrip("/"): cells for key, (_, cells) in columns.items()},
        columns=[key[:-1] for key in columns if key.endswith("/")],
        ordered=[key for key in columns if not key.endswith("/")],
        **options,
    )


def merge(table, columns, replace):
    if not replace and set(columns) & set(table):
        raise Refused
    for key in columns if replace else []:
        for form in forms_of(table, key.rstrip("/")):
            del table[form]
    table.update(copy.deepcopy(columns))


def rows_of(table):
    return max((len(cells) for _, cells in table.values()), default=0)


class Trial:
    """Each step makes a change, and returns a function that makes it to the model."""

    def __init__(self, seed, store, table, backups):
        self.draw, self.store, self.table, self.backups = random.Random(seed), store, table, backups

    def new_columns(self):
        rows = self.draw.choice([rows_of(self.table) or 3, self.draw.randint(1, 6)])
        kinds = {
            name: self.draw.choice(["category", "list", "ordered"])
            for name in self.draw.sample(NAMES, self.draw.randint(1, 3))
        }
        return {key_of(n, k): (k, some_cells(self.draw, k, rows)) for n, k in kinds.items()}

    def step_import(self):
        columns, replace = self.new_columns(), self.draw.random() < 0.6
        return lambda c: add(c, columns, replace=replace), lambda t: merge(t, columns, replace)

    def step_append(self):
        rows, columns = self.draw.randint(1, 4), {}
        for key, (kind, _) in sorted(self.table.items()):
            if self.draw.random() < 0.9 and key.rstrip("/") not in columns:
                columns[key] = kind, some_cells(self.draw, kind, rows)
        columns = columns or self.new_columns()

        def model(table):
            if not table:
                return merge(table, columns, False)
            if {k: c[0] for k, c in table.items()} != {k: c[0] for k, c in columns.items()}:
                raise Refused
            for key, (_, cells) in columns.items():
                table[key][1].extend(cells)

        return lambda changes: add(changes, columns, append=True), model

    def step_rename(self):
        (name, new), replace = self.draw.sample(NAMES, 2), self.draw.random() < 0.5

        def model(table):
            if not forms_of(table, name) or (forms_of(table, new) and not replace):
                raise Refused
            moved = {new + key[1:]: table.pop(key) for key in forms_of(table, name)}
            merge(table, moved, True)

        return lambda changes: changes.rename(name, new, replace=replace), model

    def step_remove(self):
        name = self.draw.choice(NAMES)

        def model(table):
            if not [table.pop(key) for key in forms_of(table, name)]:
                raise Refused

        return lambda changes: changes.remove(name), model

    def step_change_a_value(self):
        """Renames or removes one value of a category."""
        key, (value, new) = self.draw.choice(NAMES) + "/", self.draw.sample(VALUES, 2)
        kind, cells = self.table.get(key, ("", []))
        if kind != "category":
            return self.step_remove()
        removes = self.draw.random() < 0.5

        def model(table):
            if value not in cells or (set(cells) != {value} if removes else new in cells):
                raise Refused
            table[key] = kind, [new if cell == value else cell for cell in cells]
            if removes:
                del table[key]

        if removes:
            return lambda changes: changes.remove(key + value), model
        return lambda changes: changes.rename(key + value, key + new, replace=True), model

    def export(self, path):
        prefix = self.draw.choice(["", "", *NAMES])
        chosen = {key: column for key, column in self.table.items() if key.startswith(prefix)}
        if prefix and not chosen:
            with pytest.raises(FileNotFoundError, match="no name starts with"):
                self.store.export(path, prefix)
            return
        self.store.export(path, prefix)
        self.backups[path] = copy.deepcopy(chosen)
        assert_holds(hybmap.open_catalog(path), chosen)

    def restore(self):
        path, replace = self.draw.choice(sorted(self.backups)), self.draw.random() < 0.7
        prefix = self.draw.choice(["", "", *NAMES])
        columns = {k: c for k, c in self.backups[path].items() if k.startswith(prefix)}

        def model(table):
            if prefix and not columns:
                raise Refused
            merge(table, columns, replace)

        words = ["--replace"] * replace + ["--prefix", prefix] * bool(prefix)
        self.expect(lambda: run("catalog", "import", "store", *words, path), model)

    def commit(self, change):
        with self.store.transaction() as changes:
            change(changes)

    def expect(self, act, model):
        """Returns whether the change was accepted."""
        table = copy.deepcopy(self.table)
        try:
            model(table)
            if len({len(cells) for _, cells in table.values()}) > 1:
                raise Refused
        except Refused:
            with pytest.raises((ValueError, KeyError, subprocess.CalledProcessError)):
                act()
            return False
        act()
        self.table = table
        return True

    def run(self, steps):
        makers = [getattr(self, name) for name in dir(self) if name.startswith("step_")]
        for step in range(steps):
            choice = self.draw.randrange(len(makers) + 2)
            if choice < len(makers):
                change, model = makers[choice]()
                self.expect(lambda: self.commit(change), model)
            elif choice == len(makers) or not self.backups:
                self.export(f"backup{step}")
            else:
                self.restore()
            assert_holds(self.store, self.table)
        self.store.verify()


def assert_holds(store, table):
    listed = {key_of(name, kind): (kind, rows) for name, kind, rows in store.columns()}
    assert listed == {key: (kind, len(cells)) for key, (kind, cells) in table.items()}
    assert {name.partition("/")[0] for name in store} == {key.rstrip("/") for key in table}
    for key, (kind, cells) in table.items():
        wanted = collections.defaultdict(list)
        for row, cell in enumerate(cells):
            for value in cell if kind == "list" else [cell]:
                wanted[value].append(row)
        if kind == "ordered":
            found = {value: store.query(f"{key} = {value}") for value in range(5)}
        else:
            found = {name[2:]: store[name] for name in store.names(key)}
        assert {bits.length for bits in found.values()} == {len(cells)}
        assert {value: list(bits) for value, bits in found.items() if bits} == wanted


@pytest.mark.parametrize("seed", range(30))
def test_from_an_empty_catalog(seed):
    Trial(seed, hybmap.open_catalog("store", create=True), {}, {}).run(30)


def write_as_release_1_1(indexes):
    """It wrote plain indexes, no schema, and no mark that the schema is complete."""
    lmdb = pytest.importorskip("lmdb")
    with hybmap.open_catalog("store", create=True) as store, store.transaction() as changes:
        for name, bits in indexes.items():
            changes.add(name, hybmap.build(bits=bits))
    del store, changes
    try:
        database = lmdb.open("store", max_dbs=3)
    except lmdb.Error:
        pytest.skip("the package has another LMDB than Python")
    with database, database.begin(database.open_db(b"about"), write=True) as changes:
        assert changes.delete(b"hybmap schema is complete")
    return hybmap.open_catalog("store")


def indexes_of(columns):
    return {
        key + value: [cell == value for cell in cells]
        for key, cells in columns.items()
        for value in set(cells)
    }


@pytest.mark.parametrize("seed", range(100, 115))
def test_from_a_catalog_of_release_1_1(seed):
    draw = random.Random(seed)
    table = {"a/": ["x", "y", *some_cells(draw, "category", 2)], "b/": ["u/v"] * 4}
    store = write_as_release_1_1(indexes_of(table))
    store.export("old")
    table = {key: ("category", cells) for key, cells in table.items()}
    trial = Trial(seed, store, table, {"old": copy.deepcopy(table)})
    while not trial.expect(*with_commit(trial, trial.step_import())):
        assert store.columns() == []
    trial.run(30)


def with_commit(trial, step):
    return lambda: trial.commit(step[0]), step[1]


def test_what_migration_takes_for_a_column():
    columns = {"price/": ["1", "2", "2"], "price/unit/": ["g", "kg", "g"], "url/": ["h/a", "h/b"]}
    others = {
        "genome/chr1": [True] * 9,
        "day/1": [True, False, True],
        "day/2": [True, False, False],
    }
    store = write_as_release_1_1({**indexes_of(columns), **others})
    with store.transaction() as changes:
        changes.add("split/test", hybmap.build(bits=[True, False, False]))
        changes.add("split/train", hybmap.build(bits=[False, True, True]))
    with store.transaction() as changes:
        changes.remove("day/1")
    store.export("backup")
    run("catalog", "import", "restored", "backup")
    for each in [store, hybmap.open_catalog("restored")]:
        found = [(name, rows) for name, _, rows in each.columns()]
        assert found == [("price", 3), ("price/unit", 3), ("url", 2)]
        assert list(each.query("not url/h/a")) == [1]


def test_columns_can_be_replaced_and_removed_one_call_at_a_time():
    store = hybmap.open_catalog("store", create=True)
    for cells in [["x", "y"], ["y", "z", "z"]]:
        with store.transaction() as changes:
            changes.add_column("a", cells, replace=True)
            changes.add_column("b", cells, replace=True)
    with store.transaction() as changes:
        for name in store.names("a/"):
            changes.remove(name)
    assert_holds(store, {"b/": ("category", ["y", "z", "z"])})


@pytest.mark.parametrize(
    "name, bits, cause",
    [
        ("a/z", [False] * 3, "length of 2 rows"),
        ("a/z", [True, False], "two values"),
        ("a/x", [False, True], "two values"),
        ("a/x", [False, False], "no value"),
        (".hybmap/a/", [False], "reserved"),
    ],
)
def test_an_index_that_is_added_by_hand_must_fit_its_column(name, bits, cause):
    store = hybmap.open_catalog("store", create=True)
    with store.transaction() as changes:
        changes.add_column("a", ["x", "y"])
    with pytest.raises(ValueError, match=cause), store.transaction() as changes:
        changes.add(name, hybmap.build(bits=bits), replace=True)
    assert_holds(store, {"a/": ("category", ["x", "y"])})
