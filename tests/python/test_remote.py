"""Files on a web server that the test starts on loopback."""

import asyncio
import multiprocessing
import operator
import os
import pathlib
import pickle
import threading

import numpy as np
import pytest
from aiohttp import web
from numpy.testing import assert_array_equal

import hybmap


class Server:
    """Serves the current directory, keeps accounts, and misbehaves as `fault` says."""

    def __init__(self):
        self.fault = None
        self.requests = self.bytes = self.running = self.most_running = 0

    async def serve(self, request):
        path, wanted = pathlib.Path(request.match_info["name"]), request.http_range
        self.requests += 1
        if wanted.stop is None:
            return web.FileResponse(path) if path.exists() else web.Response(status=404)
        self.bytes += wanted.stop - wanted.start
        self.running += 1
        self.most_running = max(self.most_running, self.running)
        await asyncio.sleep(0.005)
        self.running -= 1
        if self.fault == "ignores ranges":
            return web.Response(body=path.read_bytes())
        if self.fault == "refuses":
            return web.Response(status=503)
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
def server():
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
