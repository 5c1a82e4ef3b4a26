"""Threads and forks. A long library call, which Python cannot interrupt, runs in another thread."""

import os
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

from . import _core

T = TypeVar("T")
Jobs: TypeAlias = "SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]"

# Work on fewer bytes is over before anyone could press a key.
SHORT_WORK = 1 << 22


class PerProcess:
    """Holds what does not survive a fork, and makes it anew in a child."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._made = make, {os.getpid(): make()}

    def get(self) -> Any:
        process = os.getpid()
        return self._made.get(process) or self._made.setdefault(process, self._make())


def _run(future: "Future[Any]", job: Callable[[], Any]) -> None:
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)
        del future, job  # a cycle through the traceback would keep a transaction from ending


def _serve(jobs: Jobs, last: Callable[[], None]) -> None:
    while job := jobs.get():
        _run(*job)
        del job
    last()


class Worker:
    """A thread that runs jobs in turn, and then `last`, once it is stopped or dropped. Where no
    thread can be started, the caller's own does that."""

    def __init__(self, last: Callable[[], None] = lambda: None) -> None:
        self._jobs: Jobs = SimpleQueue()
        self.cancelled, self._has_thread = bytearray(1), True
        serve = partial(_serve, self._jobs, last)
        self.stop: weakref.finalize = weakref.finalize(self, self._jobs.put, None)
        try:
            threading.Thread(
                target=_core.run_until_cancelled, args=(serve, self.cancelled), daemon=True
            ).start()
        except RuntimeError:
            self.stop, self._has_thread = weakref.finalize(self, last), False
        except BaseException:  # Ctrl-C, whose traceback would keep the thread waiting
            self.stop()
            raise

    def call(self, job: Callable[[], T]) -> T:
        """An interruption is raised at once. The job then fails at its next step."""
        if not self._has_thread:
            return job()
        future: Future[T] = Future()
        try:
            self._jobs.put((future, job))
            future.exception()
        except BaseException:
            self.cancelled[0] = 1
            self.stop()
            raise
        try:
            return future.result()
        finally:
            del future


def interruptibly(job: Callable[[], T], size: int = SHORT_WORK) -> T:
    """`size` is about how many bytes the job goes through. Only the main thread gets signals. Where
    threads are scarce the job may need them itself, so Ctrl-C then waits for it."""
    on_main = threading.current_thread() is threading.main_thread()
    if size < SHORT_WORK or not on_main or not _core.spare_threads():
        return job()
    worker = Worker()
    try:
        return worker.call(job)
    finally:
        worker.stop()
