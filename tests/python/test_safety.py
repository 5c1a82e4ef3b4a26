"""Damage, threads, forks, Ctrl-C and pickles."""

import contextlib
import errno
import io
import itertools
import os
import pathlib
import pickle
import re
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hybmap


def image_of(path="noise.hyb"):
    return bytearray(pathlib.Path(path).read_bytes())


def test_each_error_belongs_to_its_own_call(noise):
    image, middle = image_of(), len(noise) // 2
    image[len(image) * 2 // 5 : len(image) * 3 // 5 : 1000] = bytes(
        len(image[len(image) * 2 // 5 : len(image) * 3 // 5 : 1000])
    )
    x = hybmap.open(image)

    def ask(_):
        for call in [
            lambda: x.rank(middle),
            lambda: x.get([0, middle]),
            x.positions,
            x.bits,
            (x ^ ~x).count,
            x.verify,
        ]:
            with pytest.raises(hybmap.DamagedError, match="offset"):
                call()
            with pytest.raises(IndexError):
                x.rank([x.length + 1])
            assert x.rank([99])[0] == noise[:99].sum()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ask, range(8)))
    with pytest.raises(hybmap.DamagedError):
        x.write("copy")
    assert not os.path.exists("copy")


def test_files_that_do_not_open(noise):
    for error, source in [
        (FileNotFoundError, "absent"),
        (hybmap.FormatError, b"text" * 99),
        (hybmap.DamagedError, image_of()[:-1]),
        (ValueError, "noise.hyb\0"),
    ]:
        with pytest.raises(error):
            hybmap.open(source)


class Flaky(io.BytesIO):
    fault = None

    def read(self, size):
        if self.fault:
            raise self.fault
        return super().read(size)


def test_a_failed_read_is_raised_and_tried_again(noise):
    file = Flaky(image_of())
    x = hybmap.open(file)
    for file.fault, raised in [
        (PermissionError(), PermissionError),
        (KeyError(), OSError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ]:
        for call in [lambda: x.rank(3000000), lambda: x.select([1500000]), (x & x).count, x.verify]:
            with pytest.raises(raised):
                call()
    file.fault = None
    assert x.rank(3000000) == noise[:3000000].sum()


def test_a_buffer_stays_alive_and_unresized(noise):
    image = image_of()
    x = hybmap.open(image)
    with pytest.raises(BufferError):
        image.clear()
    x.close()
    image.clear()
    array = np.fromfile("noise.hyb", np.uint8)
    x, alive = ~hybmap.open(array), weakref.ref(array)
    del array
    assert alive() is not None and x.count() == (~noise).sum()
    del x
    assert alive() is None


def test_closing_under_other_threads(noise, random):
    places = random.integers(len(noise), size=200000)
    expected = noise[places]

    def ask(x, started):
        with pytest.raises(ValueError, match="closed"):
            while True:
                started.set()
                assert_array_equal(x.get(places), expected)
                assert (x & x).count() == x.ones and x.get(0) == noise[0]

    with ThreadPoolExecutor(3) as pool:
        for _ in range(20):
            x, started = hybmap.open("noise.hyb"), threading.Event()
            asking = [pool.submit(ask, x, started) for _ in range(3)]
            started.wait()
            x.close()
            assert [each.result() for each in asking] == [None] * 3


def test_a_child_of_fork_reads_and_leaves_the_rest_alone(noise):
    store = hybmap.open_catalog("store", create=True)
    indexes = [hybmap.open(source) for source in ["noise.hyb", open("noise.hyb", "rb")]]
    with store.transaction() as changes:
        changes.add("a", indexes[0])
    changes, writer = store.transaction(), hybmap.Writer("new")
    changes.add("b", indexes[0])
    writer.append_bits(noise)
    if not (child := os.fork()):
        good = False
        try:
            for call in [changes.commit, writer.finish]:
                with pytest.raises(RuntimeError, match="forked"):
                    call()
            del changes, writer, call
            good = all(x.rank(5000000) == noise[:5000000].sum() for x in [*indexes, store["a"]])
        finally:
            os._exit(not good)
    assert os.waitpid(child, 0)[1] == 0
    changes.commit()
    writer.finish()
    assert store["b"] == indexes[1] == hybmap.open("new")


@contextlib.contextmanager
def interrupted():
    """The work inside would never end by itself. Its threads must end too."""
    before = set(threading.enumerate())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        yield
    signal.signal(signal.SIGINT, previous)
    while set(threading.enumerate()) - before:
        time.sleep(0.01)


class Slow(io.BytesIO):
    def read(self, size):
        time.sleep(0.02)
        return super().read(min(size, 4096))


def test_ctrl_c(noise):
    hybmap.write("large", bits=np.tile(noise, 40))
    with interrupted():
        hybmap.write_search("out", itertools.repeat(("name", "text " * 999)), memory=16 << 20)
    with interrupted():
        hybmap.open(Slow(image_of("large"))).rank(np.arange(0, 40 * len(noise), 999))
    with interrupted():
        hybmap.open(Slow(image_of("large"))).verify()
    with interrupted():
        hybmap.pack("large", "out", level=22)
    assert sorted(os.listdir()) == ["large", "noise.hyb"]


def test_ctrl_c_ends_a_wait_for_a_transaction():
    store = hybmap.open_catalog("store", create=True)
    first = store.transaction()
    with interrupted():
        try:
            store.transaction(timeout=10000)
        finally:
            first.abort()
    store.transaction(timeout=0).abort()


def test_a_pickle_is_a_location(noise, monkeypatch):
    store = hybmap.open_catalog("store", create=True)
    with store.transaction() as changes:
        changes.add("a", hybmap.open("noise.hyb"))
    pickles = [pickle.dumps(x) for x in [hybmap.open("noise.hyb"), store["a"]]]
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("/")
        assert all(len(each) < 600 and pickle.loads(each).ones == noise.sum() for each in pickles)
        assert list(pickle.loads(pickle.dumps(store))) == ["a"]
        assert pickle.loads(pickle.dumps(store.query("not a"))) == ~store["a"]
    assert list(pickle.loads(pickle.dumps(~hybmap.build(positions=[2])))) == [0, 1]
    hybmap.write("noise.hyb", bits=np.roll(noise, 8192))
    with store.transaction() as changes:
        changes.add("a", hybmap.open("noise.hyb"), replace=True)
    for each in pickles:
        with pytest.raises(hybmap.ChangedError):
            pickle.loads(each)
    with pytest.raises(TypeError, match="no location"):
        pickle.dumps(hybmap.open(io.BytesIO(image_of())))


def test_ctrl_c_ends_a_long_count():
    """Uninterrupted, it would take minutes."""
    text = bytes(np.random.default_rng(1).integers(0, 256, 1 << 20, np.uint8))
    hybmap.write_search("index", {"a": text})
    index, threads = hybmap.open_search("index"), threading.active_count()
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        index.count([text] * 8000)
    while threading.active_count() > threads:
        time.sleep(0.01)


def test_the_extension_suits_every_python_whichever_built_it():
    """From 3.12 on, that macro takes no reference; and from 3.13 on, # formats call other code."""
    for source in (pathlib.Path(__file__).parents[2] / "python/core").iterdir():
        assert not re.search(r'Py_RETURN_|, "[^"]*[syz]#', source.read_text()), source
    before = sys.getrefcount(None)
    for _ in range(2000):
        hybmap.build(positions=[1]).close()
    assert sys.getrefcount(None) > before - 500


def test_a_query_is_planned_once_for_each_reader_and_survives_fork(noise, monkeypatch):
    store = hybmap.open_catalog("store", create=True)
    with store.transaction() as changes:
        changes.add("k/a", hybmap.open("noise.hyb"))
        changes.add("k/b", hybmap.build(positions=[0]))
    rows, calls = store.query("k/*"), []
    ones = int(noise[1:].sum()) + 1
    with monkeypatch.context() as patch:
        for name in "evaluate", "seek":
            real = getattr(hybmap._core, name)
            patch.setattr(hybmap._core, name, lambda *a, real=real: calls.append(a) or real(*a))
        assert sum(1 for _ in itertools.islice(rows, 100000)) == 100000
    assert len(calls) == 1

    stop = threading.Event()

    def keep_reading():
        while not stop.is_set():
            rows.positions()

    reader = threading.Thread(target=keep_reading)
    reader.start()
    try:
        for _ in range(10):
            if not (child := os.fork()):
                try:
                    os._exit(rows.count() != ones)
                finally:
                    os._exit(2)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        stop.set()
        reader.join()


def test_an_error_of_the_system_has_its_errno():
    pathlib.Path("file").touch()
    with pytest.raises(IsADirectoryError, match="use hybmap.open_catalog"):
        hybmap.open(".")
    with pytest.raises(NotADirectoryError, match="file/index: cannot open") as caught:
        hybmap.open("file/index")
    assert caught.value.errno == errno.ENOTDIR
    with pytest.raises(OSError) as caught:
        hybmap.write("é" * 200, positions=[1])
    assert caught.value.errno == errno.ENAMETOOLONG
