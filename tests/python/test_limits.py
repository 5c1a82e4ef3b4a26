"""What works without threads also works under any limit on address space or processes."""

import os
import subprocess
import sys

import numpy as np
import pytest

import hybmap

# The reader needs a thread of its own for each read, as one that resolves names does.
COUNT = """
import io, os, resource, sys, threading, hybmap
class Reader(io.BytesIO):
    def read(self, size):
        if sys.argv[1] == "NPROC" and int(sys.argv[2]):
            thread = threading.Thread(target=int)
            thread.start()
            thread.join()
            while len(os.listdir("/proc/self/task")) > alone:
                pass
        return super().read(size)
source = Reader(open("archive", "rb").read())
alone = len(os.listdir("/proc/self/task"))
in_use = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGESIZE")
if sys.argv[1] == "NPROC":
    os.setuid(54321)
limit = int(sys.argv[2]) + (alone if sys.argv[1] == "NPROC" else in_use)
resource.setrlimit(getattr(resource, "RLIMIT_" + sys.argv[1]), (limit, limit))
rows = hybmap.open_catalog(source).query("n/*")
print(rows.count(), len(rows.count_by("n")))
"""


@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="a sanitizer needs vast address space")
@pytest.mark.parametrize(
    "kind, extra",
    [("AS", mebibytes << 20) for mebibytes in [24, 40, 100, 200, 1100]]
    + [("NPROC", threads) for threads in [0, 1, 2, 40, 129]],
)
def test_a_remote_count(kind, extra):
    if kind == "NPROC" and os.getuid():
        pytest.skip("only root can become a user who has no other processes")
    with hybmap.write_archive("archive") as changes:
        changes.add_column("n", np.random.default_rng(1).integers(0, 200, 1_000_000))
    counted = subprocess.run(
        [sys.executable, "-B", "-c", COUNT, kind, str(extra)],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert counted.stdout == "1000000 200\n", counted.stderr


def test_a_transaction_where_no_thread_can_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    store = hybmap.open_catalog("store", create=True)
    with store.transaction() as changes:
        changes.add_column("town", ["Oslo", "Bern", "Oslo"])
    store.transaction().remove("town")  # dropped, and so aborted
    with store.transaction(timeout=0):
        assert list(store.query("town/Oslo")) == [0, 2]
