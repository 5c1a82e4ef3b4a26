"""jobs.py HYBMAP SCRATCH PAGE [JOB...]: times whole commands beside other tools'.

Each job prints tables, which also replace those of their names in PAGE.
"""

import os
import pathlib
import random
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import NamedTuple

from calls import python
from remote import readers
from report import number, publish, table

HYBMAP = os.path.abspath(sys.argv[1])
MIB = 1 << 20
EVICT_ALL = """import os
os.sync()
for directory, _, names in os.walk("."):
    for path in filter(os.path.isfile, (os.path.join(directory, name) for name in names)):
        with open(path) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)"""


class Timing(NamedTuple):
    seconds: float
    peak_mib: float
    output: bytes


def shell(script: str) -> bytes:
    words = ["bash", "-eo", "pipefail", "-c", script]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout


def timed(words: list[str], given: str) -> Timing:
    with open(given, "rb") as source, open("output", "w+b") as output:
        start = time.perf_counter()
        child = subprocess.Popen(words, stdin=source, stdout=output, stderr=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        assert child.returncode == 0, words
        output.seek(0)
        return Timing(seconds, usage.ru_maxrss / 1024, output.read())


def race(
    commands: Mapping[str, list[str]], rounds: int, before: str = ":", given: str = os.devnull
) -> dict[str, Timing]:
    """The commands take turns. Gives each one's median time, highest peak and last output."""
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, words in commands.items():
            shell(before)
            runs[name].append(timed(words, given))
    return {
        name: Timing(
            median(run.seconds for run in each), max(run.peak_mib for run in each), each[-1].output
        )
        for name, each in runs.items()
    }


def mib_of(path: str) -> str:
    return number(int(shell(f"du -sb {path}").split()[0]) / MIB)


def lists() -> dict[str, str]:
    rows = []
    for count in [10**6, 10**7]:
        shell(f"awk 'BEGIN {{ while (n++ < {count}) print at += 1 + int(100 * rand()) }}' >list")
        words = [HYBMAP, "build", "--from", "positions", "list", "-o", "index"]
        rows.append([f"{count:,}", number(1000 * race({"": words}, 9)[""].seconds)])
    return {"lists": table(["Lines", "ms"], rows)}


def write_table(rows: int) -> None:
    shell(
        f"""awk 'BEGIN {{ print "id,town,age,sex,price,time"; while (n < {rows}) {{
            t = int(n * 28 * 86400 / {rows})
            printf "%d,Town%d,%d,%s,%.2f,2026-02-%02dT%02d:%02d:%02d\\n", n++, 1000 ^ rand(),
                100 * rand(), rand() < .5 ? "F" : "M", 1000 ^ rand(),
                1 + t / 86400, t / 3600 % 24, t / 60 % 60, t % 60 }} }}' >whole.csv
        head -n {rows // 10 + 1} whole.csv >tenth.csv
        head -n {rows // 60 + 1} whole.csv >sixtieth.csv"""
    )


def import_row(title: str, rows: int, columns: str) -> list[str]:
    """Leaves the whole table in "store"."""
    write_table(rows)

    def into(store: str, *words: str) -> list[str]:
        return [HYBMAP, "catalog", "import", store, "--from=table", *columns.split(), *words]

    commands = {name: into("store", f"{name}.csv") for name in ["tenth", "whole"]}
    tenth, whole = race(commands, 3, "rm -rf store; sync").values()
    appending = {"": into("copy", "--append", "sixtieth.csv")}
    (more,) = race(appending, 3, "rm -rf copy; cp -r store copy; sync").values()
    figures = [whole.seconds, tenth.seconds, more.seconds, whole.peak_mib]
    return [title, f"{rows:,}", *map(number, figures)]


def beside_duckdb(import_seconds: str) -> str:
    duckdb = ["duckdb", "-noheader", "-list", "-separator", "\t", "t.db", "set threads = 1"]
    making = "create table t as select * exclude (id) from 'whole.csv'"
    rows = [["Importing: seconds", import_seconds, number(timed([*duckdb, making], os.devnull)[0])]]
    rows.append(["Size: MiB", mib_of("store"), mib_of("t.db")])
    for title, expression, condition in [
        ("three values", "town/Town900 and age/30 and sex/F", "town = 'Town900' and age = 30"),
        (
            "a value and two ranges",
            "sex/F and price between 19.99 and 74.5 and time >= 2026-02-20",
            "price between 19.99 and 74.5 and time >= '2026-02-20'",
        ),
    ]:
        where = f"from t where sex = 'F' and {condition}"
        for job, options, sql in [
            ("Count", ["--count"], f"select count(*) {where}"),
            ("Count by town", ["--count-by=town"], f"select town, count(*) {where} group by 1"),
        ]:
            commands = {
                "ours": [HYBMAP, "query", "store", expression, *options],
                "theirs": [*duckdb, sql],
            }
            ours, theirs = race(commands, 5).values()
            assert ours.output.splitlines() == sorted(theirs.output.splitlines())
            times = [1000 * ours.seconds, 1000 * theirs.seconds]
            rows.append([f"{job}, under {title}: ms", *map(number, times)])
    return table(["", "hybmap", "DuckDB"], rows)


def tables() -> dict[str, str]:
    five = "--column=town --column=age --column=sex --ordered=price --ordered=time"
    imports = [
        import_row("one category, all distinct", 10**6, "--column=id"),
        import_row("three categories and two ordered", 5 * 10**7, five),
    ]
    header = ["Columns", "Rows", "Seconds", "For a tenth", "To append a sixtieth", "Peak MiB"]
    peer = {"duckdb": beside_duckdb(imports[1][2])} if shutil.which("duckdb") else {}
    return {"imports": table(header, imports), **peer}


def masks() -> dict[str, str]:
    files = "/usr/share/bedtools/test/intersect/sortAndNaming/bigTests"
    order = "LC_ALL=C sort -k1,1 -k2,2n"
    shell(f"{order} {files}/q500K.bed >a.bed; {order} {files}/db500K.bed >b.bed")
    importing = [HYBMAP, "catalog", "import", "masks", "--from", "bed", "a.bed", "b.bed"]
    imported = race({"ours": importing}, 3, "rm -rf masks")["ours"]
    for expression, peer in {
        "a/ and b/": "bedtools intersect -a a.bed -b b.bed",
        "a/ or b/": "cat a.bed b.bed",
        "a/ and not b/": "bedtools subtract -a a.bed -b b.bed",
    }.items():
        shell(f"cmp <({HYBMAP} query masks '{expression}') <({peer} | {order} | bedtools merge)")
    commands = {
        "ours": [HYBMAP, "query", "masks", "a/ and b/", "--count"],
        "theirs": ["bedtools", "jaccard", "-a", "a.bed", "-b", "b.bed"],
    }
    ours, theirs = race(commands, 9).values()
    assert ours.output.split()[0] == theirs.output.split()[4]
    figures = [1000 * ours.seconds, 1000 * theirs.seconds, theirs.seconds / ours.seconds]
    header = ["`query`, ms", "`bedtools jaccard`, ms", "Speed", "Importing, ms", "Catalog, MiB"]
    row = [*map(number, [*figures, 1000 * imported.seconds]), mib_of("masks")]
    row[2] += "x"
    return {"masks": table(header, [row])}


def write_reads(count: int, size: int) -> None:
    """From both strands of genomes.fa. A third have one base changed."""
    draw, records = random.Random(1), pathlib.Path("genomes.fa").read_text().split(">")[1:]
    genomes = ["".join(record.splitlines()[1:]) for record in records]
    with open("reads.fq", "w") as out:
        for n, genome in enumerate(draw.choices(genomes, list(map(len, genomes)), k=count)):
            start, at = draw.randrange(len(genome) - size), draw.randrange(3 * size)
            read = genome[start : start + size]
            if at < size:
                read = read[:at] + draw.choice("ACGT".replace(read[at], "")) + read[at + 1 :]
            if n % 2:
                read = read[::-1].translate(str.maketrans("ACGT", "TGCA"))
            print(f"@r{n}", read, "+", "I" * size, sep="\n", file=out)


def reads() -> dict[str, str]:
    shell(
        f"""xz -dc /usr/share/doc/kleborate/examples/data/*.xz >genomes.fa
        {HYBMAP} search build --documents fasta --threads 1 genomes.fa -o index
        bowtie-build -q genomes.fa theirs"""
    )
    write_reads(20000, 100)
    find = [HYBMAP, "search", "find", "index", "--both-strands", "--bed"]
    for primer in ["GTGCCAGCAGCCGCGGTAA", "GGACTACCAGGGTATCTAAT", "ACGTTGCAGGTC"]:
        ours = f"{' '.join(find)} --mismatches 1 {primer} | cut -f 1-3,6 | sort"
        wanted = f"seqkit locate --bed -m 1 -p {primer} genomes.fa | cut -f 1-3,6 | sort"
        shell(f"cmp <({ours}) <({wanted})")
    rows = []
    for mismatches in "01":
        commands = {
            "ours": [*find, "--patterns", "reads.fq", "--mismatches", mismatches],
            "theirs": ["bowtie", "--quiet", "-a", "-v", mismatches, "-x", "theirs", "reads.fq"],
        }
        found, peer = race(commands, 9).values()
        hits = sorted((f[3], f[5], f[0], f[1]) for f in map(bytes.split, found.output.splitlines()))
        theirs = {tuple(line.split()[:4]) for line in peer.output.splitlines()}
        assert theirs <= set(hits) and len(hits) - len(theirs) < 5  # bowtie has no hit over an N
        times = [number(1000 * found.seconds), number(1000 * peer.seconds)]
        rows.append([mismatches, f"{len(hits):,}", *times, f"{peer.seconds / found.seconds:.2f}x"])
    return {
        "reads": table(
            ["Mismatches", "Hits", "`search find`, ms", "`bowtie -a`, ms", "Speed"], rows
        )
    }


def write_noise(size: int, queries: int) -> None:
    """An index of random bits in "index", and arguments for its select in "queries"."""
    shell(
        f"""head -c {size} /dev/urandom | {HYBMAP} build --from raw - -o index
        shuf -r -n {queries} -i 0-{4 * size * 99 // 100} >queries"""
    )


def cold() -> dict[str, str]:
    evict = "dd if=index iflag=nocache count=0 status=none"
    commands = {
        "batched": [HYBMAP, "select", "index"],
        "preloaded": [HYBMAP, "select", "--preload", "index"],
    }
    rows = []
    for title, size, queries in [("150 MB", 150 * 10**6, 10**5), ("2 GiB", 2 << 30, 10**4)]:
        write_noise(size, queries)
        found = race(commands, 5, evict, "queries").values()
        assert len({timing.output for timing in found}) == 1
        rows.append([title, f"{queries:,}", *(number(1000 * timing.seconds) for timing in found)])
    return {"cold": table(["Index", "Selects", "ms", "With `--preload`"], rows)}


def own_memory_mib(words: list[str]) -> float:
    """The most anonymous and shared memory that looking every few milliseconds has seen."""
    with open("queries") as given:
        child = subprocess.Popen(words, stdin=given, stdout=subprocess.DEVNULL)
    most = 0
    while child.poll() is None:
        status = pathlib.Path(f"/proc/{child.pid}/status").read_text()
        most = max(most, sum(map(int, re.findall(r"Rss(?:Anon|Shmem):\s+(\d+)", status))))
        time.sleep(0.002)
    assert child.returncode == 0
    return most / 1024


def packs() -> dict[str, str]:
    write_noise(1 << 30, 20000)
    shell(f"{HYBMAP} pack index -o packed && rm index")
    rows = []
    for words in ["verify", "export --to raw -o /dev/null", "select"]:
        start = time.perf_counter()
        mib = own_memory_mib([HYBMAP, *words.split(), "packed"])
        rows.append([f"`{words.split()[0]}`", number(mib), number(time.perf_counter() - start)])
    return {"packs": table(["On a pack of 1 GiB", "Peak MiB", "Seconds"], rows)}


def tree() -> dict[str, str]:
    shell("tar -xf /usr/src/linux-source-6.1.tar.xz && mv linux-source-6.1 linux")
    files, size = shell(
        "find linux -type f -printf '%s\\n' | awk '{ s += $1 } END { print NR, s }'"
    ).split()
    options = ["--memory", "2G", "--threads", "2", "linux", "-o", "index"]
    built = timed([HYBMAP, "search", "build", *options], os.devnull)
    share = 100 * os.path.getsize("index") / int(size)
    figures = [
        int(size) / MIB,
        built.seconds,
        built.peak_mib,
        os.path.getsize("index") / MIB,
        share,
    ]
    building = table(
        ["Files", "MiB", "Build, seconds", "Peak MiB", "Index, MiB", "% of the text"],
        [[f"{int(files):,}", *map(number, figures)]],
    )
    scan = "rg -uuu --text --encoding none --only-matching --byte-offset --no-heading -F"
    for pattern in ["kvm_mmu_unload", "spin_lock_irqsave(", "Torvalds", "\u00e9"]:
        ours = f"{HYBMAP} search find index '{pattern}' | sort"
        shell(f"cmp <({ours}) <({scan} '{pattern}' linux | cut -d: -f1,2 | tr : '\\t' | sort)")
    commands = {
        "ours": [HYBMAP, "search", "find", "index", "kvm_mmu_unload"],
        "theirs": ["rg", "--no-ignore", "-F", "kvm_mmu_unload", "linux"],
    }
    evict = f"{sys.executable} -c '{EVICT_ALL}'"
    rows = []
    for title, rounds, before in [("warm", 9, ":"), ("cold", 3, evict)]:
        times = [1000 * timing.seconds for timing in race(commands, rounds, before).values()]
        rows.append([title, *map(number, times), f"{times[1] / times[0]:.0f}x"])
    return {
        "tree": building,
        "grep": table(["", "`search find`, ms", "`rg -F`, ms", "Speed"], rows),
    }


JOBS: dict[str, Callable[[], dict[str, str]]] = {
    job.__name__: job for job in [lists, tables, masks, reads, cold, packs, tree, readers, python]
}


def main() -> None:
    scratch, page = (pathlib.Path(path).resolve() for path in sys.argv[2:4])
    for name in sys.argv[4:] or JOBS:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        os.chdir(scratch)
        publish(page, JOBS[name]())
    shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
