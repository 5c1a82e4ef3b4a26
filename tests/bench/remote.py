"""The job that counts the calls to a reader, and times queries through a slow server."""

import asyncio
import gzip
import multiprocessing
import os
import pathlib
import socket
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from aiohttp import web

import hybmap
from hybmap._sources import Ranges, Reader, Source
from report import number, table

RANDOM = np.random.default_rng(1)
LATENCY = 0.03
Question = Callable[[Any], object]


class Counted(Source):
    """A file behind a reader that notes the bytes of each call in storage_options["sizes"]."""

    def reader(self) -> Reader:
        name, size, read = super().reader()

        def counted(ranges: Ranges) -> list[bytes]:
            self.storage_options["sizes"].append(sum(end - start for start, end in ranges))
            return read(ranges)

        return name, size, counted


def opened(path: str, source: Source) -> Any:
    if path.endswith("archive"):
        return hybmap.Catalog(source, False, 0)
    kind = hybmap.SearchIndex if path.endswith("search") else hybmap.Index
    return kind(source.open_index(0), source, 0)


def most_fetched(path: str, ask: Question, tries: int) -> list[str]:
    tried = []
    for _ in range(tries):
        sizes: list[int] = []
        with open(path, "rb") as file:
            ask(opened(path, Counted(file, {"sizes": sizes})))
        tried.append((len(sizes), sum(sizes) >> 10))
    return [f"{max(figures):,}" for figures in zip(*tried)]


def serve(listener: socket.socket) -> None:
    async def reply(request: web.Request) -> web.FileResponse:
        await asyncio.sleep(LATENCY)
        return web.FileResponse(request.match_info["name"])

    application = web.Application()
    application.router.add_get("/{name}", reply)
    web.run_app(application, sock=listener, print=lambda *_: None)


def seconds_from(url: str, ask: Question) -> str:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        ask(opened(url, Source.of(url)))
        times.append(time.perf_counter() - start)
    return number(median(times))


def write_bitvectors() -> None:
    with hybmap.Writer("dense") as dense:
        for _ in range(512):
            dense.append_bits(
                np.unpackbits(np.frombuffer(RANDOM.bytes(2 << 20), np.uint8)).view(bool)
            )
    hybmap.pack("dense", "packed")
    with hybmap.write_archive("large.archive") as changes:
        changes.add_column("id", np.arange(99999))
        changes.add("large", hybmap.open("dense"))
    with hybmap.write_archive("sets.archive") as changes:
        for day in range(90):
            ids = np.sort(RANDOM.choice(3 * 10**6, 120000, replace=False))
            changes.add(f"day/{day:02}", hybmap.build(positions=ids, length=3 * 10**6))
    with hybmap.write_archive("table.archive") as changes:
        rows = 5 * 10**6
        changes.add_column("town", RANDOM.integers(200, size=rows))
        changes.add_column("sex", RANDOM.integers(2, size=rows))


def write_searches(text: bytes) -> None:
    hybmap.write_search("one.search", {"all": text})
    size = -(-len(text) // 40)
    for i in range(40):
        hybmap.write_search(f"part{i:02}", {i: text[i * size : (i + 1) * size]})
    hybmap.join_search("forty.search", [hybmap.open_search(f"part{i:02}") for i in range(40)])


def readers() -> dict[str, str]:
    text = gzip.decompress(pathlib.Path("/usr/share/dictd/gcide.dict.dz").read_bytes())
    write_bitvectors()
    write_searches(text)

    def select(count: int, x: Any) -> object:
        return x.select(RANDOM.integers(x.ones, size=count))

    def count(index: Any) -> object:
        start = RANDOM.integers(len(text) - 20)
        return index.count(text[start : start + 20])

    union = " or ".join(f"day/{day:02}" for day in range(0, 90, 3))
    questions: list[tuple[str, str, Question, int]] = [
        ("a select in 1 GiB of random bits", "dense", partial(select, 1), 300),
        ("1,000 selects", "dense", partial(select, 1000), 5),
        ("a select, packed", "packed", partial(select, 1), 300),
        (
            "a select, in an archive of 100,000",
            "large.archive",
            lambda x: select(1, x["large"]),
            300,
        ),
        (
            "the count of a union of 30 sets of 120,000, among 90",
            "sets.archive",
            lambda x: x.query(union).count(),
            1,
        ),
        ("its first 20 positions", "sets.archive", lambda x: x.query(union).positions(limit=20), 1),
        (
            "the count of those in at least 4 of the 30",
            "sets.archive",
            lambda x: x.query(f"at least 4 of ({union.replace(' or', '')})").count(),
            1,
        ),
        (
            "counts by 200 values, under a filter, in 5 million rows",
            "table.archive",
            lambda x: x.query("sex/1").count_by("town"),
            1,
        ),
        ("a count of 20 bytes in `english`", "one.search", count, 20),
        ("the same, as 40 shards", "forty.search", count, 20),
    ]
    with socket.create_server(("127.0.0.1", 0), backlog=1024) as listener:
        server = multiprocessing.get_context("fork").Process(
            target=serve, args=(listener,), daemon=True
        )
        server.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        rows = [
            [
                title,
                *most_fetched(path, ask, tries),
                number(os.path.getsize(path) / 2**20),
                seconds_from(url + path, ask),
            ]
            for title, path, ask, tries in questions
        ]
        server.kill()
    return {"readers": table(["", "Calls", "KiB", "Of MiB", "Seconds"], rows)}
