"""The job that times Python's calls beside those of C."""

import ctypes
import pathlib
import subprocess
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import hybmap
from report import number, table

RANDOM = np.random.default_rng(1)
LOOP = b"""#include <stdint.h>
void loop(uint64_t query(void *, uint64_t), void *index, const uint64_t *in, int count) {
    for (int i = 0; i < count; i++) query(index, in[i]);
}"""


def race(
    contenders: list[Callable[[Any], object]], fresh: Callable[[], Any], rounds: int
) -> list[float]:
    """Median seconds. Each gets arguments of its own, so that none warms the cache for the next."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for each, contender in zip(times, contenders):
            given = fresh()
            start = time.perf_counter()
            contender(given)
            each.append(time.perf_counter() - start)
    return [median(each) for each in times]


def python() -> dict[str, str]:
    library = ctypes.CDLL(str(pathlib.Path(hybmap.__file__).parents[2] / "libhybmap.so"))
    positions = np.cumsum(RANDOM.geometric(0.1, 20 * 10**6))
    hybmap.write("index", positions=positions)
    x, index, out = hybmap.open("index"), ctypes.c_void_p(), np.ones(10**6, np.int64)
    assert library.hyb_open(b"index", 2, ctypes.byref(index), None) == 0
    subprocess.run("cc -O2 -shared -fPIC -xc - -o loop.so".split(), input=LOOP, check=True)
    helper, few = ctypes.CDLL("./loop.so"), RANDOM.integers(1000, 9000, 10**5)
    rows = []
    for name, limit in [("rank", x.length), ("select", x.ones)]:
        method, function = getattr(x, name), library[f"hyb_{name}1_many"]

        def in_c(given: Any) -> None:
            function(index, given.ctypes, ctypes.c_size_t(len(given)), out.ctypes)

        def fresh() -> Any:
            return RANDOM.integers(limit, size=len(out))

        in_numpy = positions.searchsorted if name == "rank" else positions.take
        in_c(given := fresh())
        assert (method(given) == out).all() and (in_numpy(given) == out).all()
        times = race([method, in_c, in_numpy], fresh, 15)
        rows.append([name, *(number(1000 * each) for each in times)])

        loops: list[Callable[[Any], object]] = [
            eval(f"lambda given: [None for i in given if {body} is x]", {"x": x})
            for body in ["i", f"x.{name}(i)"]
        ]
        single = library[f"hyb_{name}1"]
        loops.append(lambda _: helper.loop(single, index, few.ctypes, len(few)))
        bare, asked, native = race(loops, few.tolist, 101)
        rows[-1] += [number(10**9 * t / len(few)) for t in [asked - bare, native]]
    header = ["", "Python, ms", "C, ms", "numpy, ms", "One at a time: Python, ns", "C, ns"]
    return {"python": table(header, rows)}
