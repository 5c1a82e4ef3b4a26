"""Files on a web server that the test starts on loopback."""

import asyncio
import gzip
import multiprocessing
import operator
import os
import pathlib
import pickle
import socket
import tarfile
import threading
import traceback
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from aiohttp import web
from numpy.testing import assert_array_equal

import hybmap

SIGNED = "?key=a%2Fb%3D"


class Server:
    """Serves the current directory, keeps accounts, and misbehaves as `fault` says."""

    def __init__(self):
        self.fault, self.statuses = None, []
        self.requests = self.bytes = self.running = self.most_running = 0
        self.wanted_at_once = 0  # replies wait until this many requests overlap

    async def serve(self, request):
        path, wanted = pathlib.Path(request.match_info["name"]), request.http_range
        self.requests += 1
        if self.statuses:
            return web.Response(status=self.statuses.pop())
        if path.name == "moved":
            return web.Response(status=302, headers={"Location": "/noise.hyb" + SIGNED})
        if self.fault == "signed" and not request.raw_path.endswith(SIGNED):
            return web.Response(status=403)
        willing = "gzip" in request.headers["Accept-Encoding"]
        if self.fault == "compresses" or (self.fault == "offers to compress" and willing):
            return web.Response(body=gzip.compress(b"all"), headers={"Content-Encoding": "gzip"})
        if wanted.stop is None:
            return web.FileResponse(path) if path.exists() else web.Response(status=404)
        self.bytes += wanted.stop - wanted.start
        self.running += 1
        self.most_running = max(self.most_running, self.running)
        for _ in range(200):
            await asyncio.sleep(0.005)
            if self.most_running >= self.wanted_at_once:
                break
        self.running -= 1
        if self.fault == "ignores ranges":
            reply = web.StreamResponse()
            reply.content_length = path.stat().st_size
            await reply.prepare(request)
            with open(path, "rb") as file:
                while piece := file.read(4096):
                    await reply.write(piece)
            return reply
        if self.fault == "refuses":
            return web.Response(status=503)
        if self.fault == "empty encoding":
            body = path.read_bytes()[wanted]
            return web.Response(status=206, body=body, headers={"Content-Encoding": ""})
        if self.fault == "redirects nowhere":
            return web.Response(status=307, text="Go elsewhere.")
        if self.fault == "babbles":
            request.transport.write(b"garbage\r\n\r\n")
            request.transport.close()
            return web.Response()
        if self.fault == "short":
            return web.Response(status=206, body=path.read_bytes()[wanted][:-1])
        if self.fault == "cut":
            reply = web.StreamResponse(status=206)
            reply.content_length = wanted.stop - wanted.start
            await reply.prepare(request)
            await reply.write(path.read_bytes()[wanted][:100])
            request.transport.close()
            return reply
        return web.FileResponse(path)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr("hybmap._urls.PAUSES", (0.001, 0.001))
    served, application, loop = Server(), web.Application(), asyncio.new_event_loop()
    application.router.add_get("/{name}", served.serve)
    runner = web.AppRunner(application)
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.TCPSite(runner, "127.0.0.1", 0).start())
    served.url = f"http://127.0.0.1:{runner.addresses[0][1]}/"
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield served
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.run_until_complete(runner.cleanup())


def test_a_member_of_a_remote_archive(server, noise):
    store, mask = hybmap.open_catalog("store", create=True), np.tile(noise, 16)
    with store.transaction() as changes:
        changes.add_column("id", np.arange(10000))
        changes.add("large", hybmap.build(bits=mask))
    store.export("archive")
    member, ones = hybmap.open_catalog(server.url + "archive")["large"], np.flatnonzero(mask)
    assert member.select(30000000) == ones[30000000]
    print(f"{server.requests} requests, {server.bytes} of {os.path.getsize('archive')} bytes")
    assert server.requests <= 32 and server.bytes <= 256 << 10
    ks = np.arange(20) * 3000001
    server.wanted_at_once = 10
    assert_array_equal(member.select(ks), ones[ks])
    assert server.most_running >= 10
    before = server.requests
    assert_array_equal(member.select(ks), ones[ks])
    assert server.requests == before
    assert pickle.loads(pickle.dumps(member)).select(7) == ones[7]


@pytest.mark.parametrize("fault", ["ignores ranges", "refuses", "short", "cut"])
def test_a_bad_reply_is_an_io_error_and_passes(server, noise, fault):
    x, server.fault = hybmap.open(server.url + "noise.hyb"), fault
    for call in [lambda: hybmap.open(server.url + "noise.hyb"), lambda: x.rank(3000000), x.verify]:
        with pytest.raises(OSError):
            call()
    server.fault = None
    assert x.rank(3000000) == noise[:3000000].sum()


def test_a_replaced_file_never_gives_a_mixed_answer(server, noise):
    x = hybmap.open(server.url + "noise.hyb")
    before, pickled = x.rank(1000000), pickle.dumps(x)
    hybmap.write("noise.hyb", bits=~noise)
    assert x.rank(1000000) == before
    with pytest.raises(hybmap.DamagedError):
        x.rank(5000000)
    with pytest.raises(hybmap.ChangedError):
        pickle.loads(pickled)
    assert hybmap.open(server.url + "noise.hyb").rank(1000000) == 1000000 - before


def test_a_child_of_fork(server, noise):
    x = hybmap.open(server.url + "noise.hyb")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert (
            pool.apply_async(operator.methodcaller("rank", 3000000), [x]).get(100)
            == noise[:3000000].sum()
        )


def test_a_missing_file(server):
    with pytest.raises(FileNotFoundError):
        hybmap.open(server.url + "absent")


@pytest.mark.parametrize(
    "status, kind, tries",
    [(401, PermissionError, 1), (403, PermissionError, 1), (429, OSError, 3), (503, OSError, 3)],
)
def test_a_status_has_its_own_exception(server, noise, status, kind, tries):
    x, server.statuses = hybmap.open(server.url + "noise.hyb"), [status] * 100
    with pytest.raises(OSError, match=str(status)) as opening:
        hybmap.open(server.url + "noise.hyb")
    server.statuses = [status] * 100
    with pytest.raises(OSError, match=str(status)) as reading:
        x.bits(3000000, 3000001)
    assert opening.type is reading.type is kind and opening.value.status == status
    assert (100 - len(server.statuses)) % tries == 0 and len(server.statuses) > 90


def test_a_passing_failure_is_tried_again(server, noise):
    server.statuses = [503, 429, 500]
    x, server.statuses = hybmap.open(server.url + "noise.hyb"), [503, 429]
    assert x.rank(3000000) == noise[:3000000].sum() and not server.statuses


def test_a_refused_connection(server):
    with socket.socket() as deaf, pytest.raises(ConnectionRefusedError):
        deaf.bind(("127.0.0.1", 0))
        hybmap.open(f"http://127.0.0.1:{deaf.getsockname()[1]}/x")


@pytest.mark.parametrize(
    "fault, name",
    [("signed", "noise.hyb" + SIGNED), ("signed", "moved"), ("offers to compress", "noise.hyb")],
)
def test_a_particular_server(server, noise, fault, name):
    server.fault = fault
    assert hybmap.open(server.url + name).rank(3000000) == noise[:3000000].sum()


def test_a_server_that_always_compresses(server, noise):
    x, server.fault = hybmap.open(server.url + "noise.hyb"), "compresses"
    with pytest.raises(OSError, match="compresses"):
        x.rank(3000000)


def test_a_whole_file_is_refused_unread(server):
    with open("large", "wb") as file:
        file.truncate(200 << 20)
    server.fault = "ignores ranges"
    tracemalloc.start()
    with pytest.raises(OSError, match="ignored the Range header"):
        hybmap.open(server.url + "large")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 << 20


@pytest.mark.parametrize("local", [False, True])
def test_a_file_replaced_by_a_shorter_one(server, noise, local):
    x = hybmap.open((f"file://{os.getcwd()}/" if local else server.url) + "noise.hyb")
    hybmap.write("noise.hyb", bits=noise[:1000])
    with pytest.raises(hybmap.DamagedError, match="replaced"):
        x.rank(3000000)


@pytest.mark.parametrize("cache", ["simplecache", "filecache", "blockcache"])
def test_a_cache_gives_no_stale_bytes(server, noise, cache):
    options = {cache: {"cache_storage": "cache"}}
    for bits in [noise, ~noise]:
        hybmap.write("noise.hyb", bits=bits)
        x = hybmap.open(f"{cache}::{server.url}noise.hyb", storage_options=options)
        assert x.rank(3000001) == bits[:3000001].sum()


def test_threads_on_a_file_system_that_is_not_safe_for_them(noise):
    for bits in [noise, ~noise]:
        hybmap.write("member", bits=bits)
        with tarfile.open("all.tar", "w") as archive:
            archive.add("member")
        x, places = hybmap.open(f"tar://member::file://{os.getcwd()}/all.tar"), range(
            0, len(bits), 99991
        )
        with ThreadPoolExecutor(8) as threads:
            assert list(threads.map(x.rank, places)) == [bits[:i].sum() for i in places]


def test_an_empty_encoding_is_none_and_a_redirect_is_no_file(server, noise):
    server.fault = "empty encoding"
    assert hybmap.open(server.url + "noise.hyb").rank(5000) == noise[:5000].sum()
    server.fault = "redirects nowhere"
    with pytest.raises(OSError, match="307"):
        hybmap.open(server.url + "noise.hyb")


@pytest.mark.parametrize("fault", [None, "signed", "refuses", "babbles", "short", "compresses"])
@pytest.mark.parametrize("place", ["query", "password", "header"])
def test_no_secret_is_shown(server, noise, fault, place):
    secret = "s3" + "cret%2Fvalue"
    url = server.url.replace("//", f"//ann:{secret}@" if place == "password" else "//")
    query = f"?X-Amz-Signature={secret}" if place == "query" else ""
    options = {"headers": {"Authorization": f"Bearer {secret}"}} if place == "header" else {}
    with hybmap.write_archive("archive") as changes:
        changes.add("a", hybmap.open("noise.hyb"))
    pathlib.Path("text").write_text("not an index " * 999)
    store = hybmap.open_catalog(url + "archive" + query, storage_options=options)
    index = hybmap.open(url + "noise.hyb" + query, storage_options=options)
    shown = [repr(store), repr(store.snapshot()), repr(store["a"]), repr(index)]
    server.fault = fault
    for failing in [
        lambda: hybmap.open(url + "text" + query, storage_options=options),
        lambda: hybmap.open(url + "absent" + query, storage_options=options),
        lambda: hybmap.open_search(url + "noise.hyb" + query, storage_options=options),
        lambda: hybmap.write(url + "out" + query, positions=[1]),
        lambda: (index.verify(), store["absent"]),
    ]:
        with pytest.raises((OSError, hybmap.Error, ValueError, KeyError)) as raised:
            failing()
        shown += [repr(raised.value), repr(vars(raised.value))]
        shown += traceback.format_exception(raised.value)
    assert "s3" + "cret" not in "".join(shown)
