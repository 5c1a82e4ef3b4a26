"""report.py RESULTS DIRECTORY: turns the benchmark's rows into tables and plots.

Every table is printed, and replaces the one under its marker in DIRECTORY/benchmarks.md, if there
is one. The plots go to DIRECTORY/plots.
"""

import collections
import datetime
import pathlib
import re
import sys
from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from matplotlib import pyplot, ticker

# (contender, metric) -> input -> value
Results = dict[tuple[str, str], dict[str, float]]

FAMILIES = {
    "hybmap": (["hybmap/8", "hybmap/16", "hybmap", "hybmap/64"], "#d55e00", "o"),
    "bit_vector": (["bit_vector"], "#000000", "s"),
    "hyb_vector": (["hyb_vector<16>"], "#e69f00", "D"),
    "rrr_vector": ([f"rrr_vector<{size}>" for size in (15, 31, 63, 127)], "#0072b2", "^"),
    "sd_vector": (["sd_vector"], "#009e73", "v"),
}
CONTENDERS = [name for names, _, _ in FAMILIES.values() for name in names]

# What is compared, our metric, the peer, and its metric.
COMPARISONS = [
    ("build to a file, against building in memory", "build", "hyb_vector<16>", "build"),
    ("cold file to first answer", "cold", "bit_vector", "cold"),
    ("PLCP", "plcp", "rrr_vector<63>", "plcp"),
    ("PLCP", "plcp", "bit_vector", "plcp"),
    ("BWT select", "huffman", "rrr_vector<63>", "huffman"),
    ("BWT select", "huffman", "bit_vector", "huffman"),
]

SET_ROWS = {
    "and count": "count of an intersection",
    "filter count": "count of a filter of six sets",
    "filter members": "its members",
    "30 by 30": "30 by 30 counts",
    "90 by 90": "90 by 90 counts",
    "at least": "at least 4 of 30",
    "or count": "count of a union",
    "and written": "intersection, written and opened",
    "or written": "union, written and opened",
    "or many": "union of all 200",
    "build": "building from positions",
    "iterate": "iteration",
    "get": "get",
    "rank": "rank",
    "select": "select",
    "bytes": "Roaring's bytes, against ours",
}


def load(path: pathlib.Path) -> Results:
    results: Results = collections.defaultdict(dict)
    for line in path.read_text().splitlines():
        subject, contender, metric, value = line.split("\t")
        setting, _, subject = subject.rpartition("@")
        results[contender, f"{setting}@{metric}".lstrip("@")][subject] = float(value)
    return dict(results)


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def mean(results: Results, contender: str, metric: str) -> str:
    values = results.get((contender, metric))
    return number(geometric_mean(values.values())) if values else ""


def by_contender(results: Results, contenders: list[str], metrics: dict[str, str]) -> str:
    rows = [
        [f"`{name}`", *(mean(results, name, metric) for metric in metrics)] for name in contenders
    ]
    return table(["", *metrics.values()], [row for row in rows if any(row[1:])])


def by_input(results: Results, columns: dict[tuple[str, str], str]) -> str:
    inputs = results.get(next(iter(columns)), {})
    rows = [[name, *(number(results[key][name]) for key in columns)] for name in inputs]
    return table(["", *columns.values()], rows)


def speed_cell(speeds: Sequence[float]) -> str:
    """The mean, and in brackets the worst."""
    worst = f" ({min(speeds):.2f}x)" if len(speeds) > 1 else ""
    return f"{geometric_mean(speeds):.2f}x{worst}" if speeds else ""


def comparisons(results: Results) -> str:
    rows = []
    for title, ours, peer, theirs in COMPARISONS:
        ratios = {
            name: time / results["hybmap", ours][name]
            for name, time in results.get((peer, theirs), {}).items()
        }
        if ratios:
            worst = min(ratios, key=ratios.__getitem__)
            rows.append(
                [
                    title,
                    f"`{peer}`",
                    f"{geometric_mean(ratios.values()):.2f}x",
                    f"{ratios[worst]:.2f}x, {worst}",
                ]
            )
    return table(["hybmap", "Against", "Speed", "Worst input"], rows)


def plain_table(results: Results) -> str:
    """Its metrics are "set@kernel@what"."""
    settings = sorted({m.rpartition("@")[0] for _, m in results if "@" in m}, reverse=True)
    settings.sort(key=lambda setting: setting.split("@")[0])

    def ratios(above: str, below: str, question: str) -> list[str]:
        asked = question.removesuffix(" batched") if above == "bit_vector" else question
        keys = [[(above, f"{s}@{asked}"), (below, f"{s}@{question}")] for s in settings]
        return [
            speed_cell([time / results[ours][name] for name, time in results[theirs].items()])
            for theirs, ours in keys
        ]

    questions = [
        "select1",
        "select1 chained",
        "select1 batched",
        "rank1",
        "rank1 chained",
        "rank1 batched",
        "get",
    ]
    rows = [[q, *ratios("bit_vector", "hybmap", q)] for q in questions]
    return table(["", *(s.replace("@", ", `") + "`" for s in settings)], rows)


def checked_table(results: Results) -> str:
    def cell(metric: str) -> str:
        checked = results["checked", metric]
        return speed_cell([t / checked[name] for name, t in results["unchecked", metric].items()])

    rows = [[q, cell(q), cell(f"first {q}")] for q in ("rank1", "select1")]
    return table(["", "Once all pages have been read", "The first queries"], rows)


def sparse_table(results: Results) -> str:
    def cell(name: str, ours: str, theirs: str) -> str:
        ratio = (
            results["sd_vector", f"sparse {theirs}"][name]
            / results["hybmap", f"sparse {ours}"][name]
        )
        return f"{ratio:.2f}x"

    pairs = [
        ("rank", "rank"),
        ("get", "get"),
        ("select", "select"),
        ("batch", "rank"),
        ("size", "size"),
    ]
    rows = [
        [
            name.rpartition(" ")[0],
            f"{int(name.split()[-1]):,}",
            number(time),
            *(cell(name, *pair) for pair in pairs),
        ]
        for name, time in results["hybmap", "sparse rank"].items()
    ]
    header = ["Set", "Set bits", "rank, ns", "rank", "get", "select", "rank batched", "Its size"]
    return table(header, rows)


def set_tables(results: Results) -> dict[str, str]:
    """Their metrics are "what|kernel|what the sets were written for"."""
    kernels = list(dict.fromkeys(m.split("|")[1] for _, m in results if m.count("|") == 2))

    def speeds(what: str, kernel: str, layout: str, family: str) -> list[float]:
        metric = f"{what}|{kernel}|{layout}"
        return [
            results["CRoaring", metric][name] / time
            for name, time in results.get(("hybmap", metric), {}).items()
            if (re.match("store|grid|cohorts", name) or ["sets"])[0] == family
        ]

    settings = [(kernel, layout) for layout in ("size", "speed") for kernel in kernels]
    release = next(who for who, metric in results if metric == "CRoaring")
    tables = {}
    for family in ("store", "sets", "grid", "cohorts"):
        shown = settings[: len(kernels)] if family == "store" else settings
        header = [f"Against {release}", *(f"For {layout}, `{k}`" for k, layout in shown)]
        rows = [
            [title, *(speed_cell(speeds(what, *setting, family)) for setting in shown)]
            for what, title in SET_ROWS.items()
        ]
        if rows := [row for row in rows if any(row[1:])]:
            tables[family] = table(header, rows)
    if not release.startswith("0."):
        return tables
    print("This CRoaring is too old to publish against; see the page.", *tables.values(), sep="\n")
    return {}


def verifying(results: Results) -> str:
    rows = []
    for contender in ["hybmap", "sparse positions", "sparse runs", "PLCP", "BWT"]:
        rates = results[contender, "verify"]
        worst = min(rates, key=rates.__getitem__)
        title = "hybrid bitvectors" if contender == "hybmap" else contender
        rows.append([title, mean(results, contender, "verify"), f"{number(rates[worst])}, {worst}"])
    return table(["", "MB/s", "Slowest input"], rows)


def machine(results: Results) -> str:
    described = pathlib.Path("/proc/cpuinfo").read_text()
    facts = [
        re.findall(rf"^{key}\s*: (.*)", described, re.MULTILINE) or ["?"]
        for key in ("model name", "cpu family")
    ]
    kernel = next(contender for contender, metric in results if metric == "kernel")
    cpu = f"{facts[0][0]} (family {facts[1][0]}), {len(facts[0])} cores"
    return f"Measured on {datetime.date.today()}: {cpu}, `{kernel}` kernel.\n"


def make_tables(results: Results) -> dict[str, str]:
    questions = [
        "get",
        "rank1",
        "select1",
        "select0",
        "rank1 chained",
        "select1 chained",
        "rank1 batched",
        "select1 batched",
    ]
    extras = [
        "rank1 prefetched",
        "rank1 sorted",
        "select1 sorted",
        "select1 one thread",
        "select1 two threads",
    ]
    builders = [
        "hyb_vector<16>",
        "hybmap",
        "hybmap two threads",
        "hybmap in memory",
        "write and fsync alone",
    ]
    shown = ["hybmap", "hybmap, no flag", "hybmap, for speed", "bit_vector", "hyb_vector<16>"]
    shown += ["rrr_vector<63>", "sd_vector"]
    metrics = {"size": "Size, %", **{q: q for q in questions}}
    experiments = {"plcp": "PLCP", "huffman": "Huffman", "balanced": "Balanced"}
    sizes = sorted({metric[5:] for _, metric in results if metric.startswith("fill ")}, key=int)
    return {
        "machine": machine(results),
        "comparisons": comparisons(results),
        "queries": by_contender(results, shown, metrics),
        "other-settings": by_contender(results, [c for c in CONTENDERS if c not in shown], metrics),
        "extras": table(
            ["Way of asking", "ns"],
            [[m, mean(results, "hybmap", m)] for m in extras]
            + [
                [
                    f"one random read of the raw bits{m[5:].replace(' ', ', ')}",
                    mean(results, "one read", m),
                ]
                for m in ("floor", "floor chained")
            ],
        ),
        "vectors": by_input(
            results,
            {
                ("hybmap", "size"): "Size, %",
                ("hybmap", "select1"): "select1, ns",
                ("hybmap", "rank1"): "rank1, ns",
                ("hybmap", "build"): "Build, ms",
                ("hybmap", "cold"): "Cold, ms",
                ("bit_vector", "cold"): "SDSL cold, ms",
            },
        ),
        "verifying": verifying(results),
        "building": by_contender(results, builders, {"build": "ms"}),
        "scaling": by_contender(
            results, ["1x", "10x"], {"build": "Build, ms", "1000 opens": "Open and close, µs"}
        ),
        "catalog": by_contender(
            results,
            ["catalog", "archive"],
            {
                f"{what} {size}": f"{title} {int(size):,}, {unit}"
                for what, title, unit in [("fill", "Write", "ms"), ("open", "Open among", "ns")]
                for size in sizes
            },
        ),
        "texts": by_contender(
            results,
            CONTENDERS,
            {
                f"{key}{suffix}": f"{title}{unit}"
                for key, title in experiments.items()
                for suffix, unit in [(" size", ", %"), ("", ", ns"), (" batched", " batched")]
            },
        ),
        "text-builds": by_input(
            results,
            {
                ("hybmap", f"{key} {what}"): f"{title}: {unit}"
                for key, title in [("plcp", "PLCP"), ("huffman", "BWT")]
                for what, unit in [("peak", "peak bytes"), ("build", "ns")]
            },
        ),
    }


def plot(
    results: Results,
    metric: str,
    size: str,
    title: str,
    size_label: str,
    path: pathlib.Path,
    columns: int,
) -> None:
    """One panel per input, or with no columns one of the means."""
    inputs = list(results["hybmap", metric])
    panels = {name: [name] for name in inputs} if columns else {"": inputs}
    columns = max(1, min(columns, len(panels)))
    rows = -(-len(panels) // columns)
    figure, axes = pyplot.subplots(
        rows,
        columns,
        squeeze=False,
        layout="constrained",
        figsize=(max(3 * columns, 7), max(2.5 * rows + 1, 4.2)),
    )
    for panel, (name, members) in zip(axes.flat, panels.items()):
        for family, (names, colour, marker) in FAMILIES.items():
            for suffix, label, fill in [
                ("", family, "full"),
                (" batched", f"{family}, batched", "none"),
            ]:
                present = [n for n in names if (n, metric + suffix) in results]
                points = [
                    [geometric_mean(results[n, m][i] for i in members) for n in present]
                    for m in (size, metric + suffix)
                ]
                if present:
                    panel.plot(
                        *points,
                        color=colour,
                        marker=marker,
                        fillstyle=fill,
                        linewidth=1,
                        label=label,
                    )
        panel.set(title=name, yscale="log", xlim=(0, 1.08 * panel.get_xlim()[1]))
        low, high = panel.get_ylim()
        panel.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
        panel.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
        panel.yaxis.set_minor_locator(ticker.NullLocator())
        panel.grid(alpha=0.3)
    figure.suptitle(f"{title}: lower and further left is better")
    figure.supxlabel(size_label)
    figure.supylabel("ns per query")
    figure.legend(
        *axes.flat[0].get_legend_handles_labels(),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
    )
    figure.savefig(
        path, bbox_inches="tight", facecolor="white", metadata={"Date": None, "Creator": None}
    )
    pyplot.close(figure)


def make_plots(results: Results, directory: pathlib.Path) -> None:
    directory.mkdir(exist_ok=True)
    pyplot.switch_backend("svg")
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "hybmap"})
    of_bits, of_text = "size, % of the raw bits", "size, % of the text"
    plot(
        results,
        "select1",
        "size",
        "Random select, geometric mean of all vectors",
        of_bits,
        directory / "summary.svg",
        0,
    )
    for metric in ("select1", "rank1"):
        plot(results, metric, "size", f"Random {metric}", of_bits, directory / f"{metric}.svg", 4)
    for metric, title in {
        "plcp": "PLCP",
        "huffman": "BWT select, Huffman tree",
        "balanced": "BWT select, balanced tree",
    }.items():
        plot(results, metric, f"{metric} size", title, of_text, directory / f"{metric}.svg", 3)


def search_table(results: Results) -> str:
    rows = []
    for title, ours, theirs, unit in [
        ("size, % of the text", "size", "size", 1),
        ("count, ns a byte", "count", "count", 20),
        ("count, batched, against a loop", "count batched", "count", 20),
        ("find, ns a match", "find", "find", 1),
        ("extract, ns a byte", "extract", "extract", 4096),
    ]:
        our, their = results["hybmap", f"search {ours}"], results["csa_wt", f"search {theirs}"]
        means = [geometric_mean(values.values()) / unit for values in (our, their)]
        least, name = min((their[name] / our[name], name) for name in our)
        ratios = [f"{means[1] / means[0]:.2f}x", f"{least:.2f}x, {name}"]
        rows.append([title, *map(number, means), *ratios])
    return table(["", "hybmap", "SDSL", "Ratio", "Worst input"], rows)


def matching_table(results: Results) -> str:
    titles = {
        "case": "A count that ignores case, against an exact one",
        "spans": "Spans of 50 bytes up, in eight copied pieces of 10,000, against one count",
        "growth": "Ten times that text, against once",
    }
    names = list(results["hybmap", "search case"])
    rows = [
        [title, *(f"{results['hybmap', f'search {metric}'][name]:.1f}x" for name in names)]
        for metric, title in titles.items()
    ]
    return table(["Time", *names], rows)


def adapter_tables(results: Results) -> dict[str, str]:
    """The metrics of a suffix tree are "kernel|what"."""

    def ratios(above: tuple[str, str], below: tuple[str, str]) -> list[float]:
        return [value / results[below][name] for name, value in results[above].items()]

    def against(peer: str, metric: str) -> str:
        return f"{geometric_mean(ratios((peer, metric), ('hybmap', metric))):.2f}x"

    kernels = [m.split("|")[0] for who, m in results if who == "hybmap" and m.endswith("|psi")]
    questions = ["psi", "count", "LCP", "link", "size"]
    trees = [
        [f"`{peer}`", f"`{kernel}`", *(against(peer, f"{kernel}|{q}") for q in questions)]
        for peer in ("bit_vector", "rrr_vector<63>")
        for kernel in kernels
    ]
    rank = ("hybmap", "short rank")
    others = [
        ["`load_mapped` of a tree, speed against RRR", against("rrr_vector<63>", "inside load")],
        ["a view's random read, speed against `int_vector`", against("int_vector", "array read")],
        [
            "an array's bytes, against `int_vector`'s, at most",
            f"{max(ratios(('hybmap', 'array size'), ('int_vector', 'array size'))):.3f}x",
        ],
        *(
            [f"{title}, time against a rank", f"{geometric_mean(ratios(('hybmap', m), rank)):.2f}x"]
            for title, m in [("`get`", "short get"), ("reading 64 bits", "short 64 bits")]
        ),
    ]
    return {
        "adapter": table(["Against", "Kernel", *questions[:3], "suffix link", "Its size"], trees),
        "arrays": table(["", "Ratio"], others),
    }


def publish(page: pathlib.Path, tables: dict[str, str]) -> None:
    def renewed(found: re.Match[str]) -> str:
        return found[1] + tables[found[2]] if found[2] in tables else found[0]

    print(*(f"{name}:\n{text}" for name, text in tables.items()), sep="\n", flush=True)
    if page.exists():
        page.write_text(re.sub(r"(<!-- (\S+) -->\n)(?:.+\n)*", renewed, page.read_text()))


def main() -> None:
    results, directory = load(pathlib.Path(sys.argv[1])), pathlib.Path(sys.argv[2])
    tables = set_tables(results) if any(m == "CRoaring" for _, m in results) else {}
    if ("hybmap", "search size") in results:
        tables["search"] = search_table(results)
        tables["matching"] = matching_table(results)
    if ("hybmap", "array read") in results:
        tables |= adapter_tables(results)
    if ("checked", "rank1") in results:
        tables["checked"] = checked_table(results)
    if ("hybmap", "sparse rank") in results:
        tables["sparse"] = sparse_table(results)
    if any("@" in metric for _, metric in results):
        tables["plain"] = plain_table(results)
    if ("hybmap", "select1") in results:
        tables |= make_tables(results)
        make_plots(results, directory / "plots")
    publish(directory / "benchmarks.md", tables)


if __name__ == "__main__":
    main()
