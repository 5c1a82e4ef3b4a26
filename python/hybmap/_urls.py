"""Reading ranges of a URL through fsspec."""

import contextlib
import errno
import re
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, TypeVar

from ._errors import DamagedError
from ._workers import PerProcess

T = TypeVar("T")

PAUSES = (0.1, 0.3, 0.9)
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
PAST_THE_END = 416
_BY_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 410: errno.ENOENT}

# By the class, since two instances may share one open file.
_locks = PerProcess(lambda: defaultdict(threading.Lock))


def _fault_of(response: Any) -> OSError | None:
    if response.status >= 300:  # a redirect gets here only if it was not followed
        cause = f"{response.url}: HTTP status {response.status} {response.reason}"
        code = _BY_STATUS.get(response.status)
        error = OSError(code, cause) if code else OSError(cause)
        vars(error)["status"] = response.status
        return error
    asked = re.fullmatch(r"bytes=(\d+)-(\d+)", response.request_info.headers.get("Range", ""))
    if not asked:
        return None
    if response.headers.get("Content-Encoding", "").strip().lower() not in ("", "identity"):
        return OSError(f"{response.url}: the server compresses the file; it must serve it as it is")
    unbounded = response.content_length is None and response.status != 206
    if unbounded or (response.content_length or 0) > int(asked[2]) + 1 - int(asked[1]):
        return OSError(f"{response.url}: the server ignored the Range header, which hybmap needs")
    return None


async def _check_response(session: Any, context: Any, end: Any) -> None:
    if fault := _fault_of(end.response):
        end.response.close()
        raise fault


@cache
def _checking() -> Any:
    """A hook that aiohttp calls before it reads a body. Being one, it lets sessions be shared."""
    import aiohttp

    tracing: Any = aiohttp.TraceConfig()
    tracing.on_request_end.append(_check_response)
    return tracing


def _for_http(url: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A signature covers the URL's escapes as they are. The user's own options come first."""
    client = dict(options.get("client_kwargs") or {})
    if "get_client" not in options:
        client["trace_configs"] = [*client.get("trace_configs", []), _checking()]
        client.setdefault("requote_redirect_url", False)
    return {
        "encoded": "%" in url and bool(re.fullmatch(r"([!-$&-~]|%[0-9a-fA-F]{2})*", url)),
        **options,
        "headers": {"Accept-Encoding": "identity", **(options.get("headers") or {})},
        "client_kwargs": client,
    }


def _locate(url: str, given: Mapping[str, Any]) -> tuple[Any, str]:
    try:
        import fsspec.asyn
        from fsspec.implementations.cached import CachingFileSystem
    except ImportError as error:
        raise ImportError("opening a URL needs the package fsspec") from error
    # After a fork, older releases would wait for ever on the parent's event loop.
    threads = getattr(fsspec.asyn, "iothread", [None])
    if threads[0] and not threads[0].is_alive():
        threads[0] = fsspec.asyn.loop[0] = None

    options = dict(given)
    if web := re.search(r"(?:^|::)((https?)://.*)", url):
        inner = {web[2]: _for_http(web[1], given.get(web[2], {}))}
        options = {**given, **inner} if web.start() else _for_http(url, given)
    if not fsspec.get_filesystem_class(url.split(":")[0]).async_impl:
        options["skip_instance_cache"] = True  # an old one may have a replaced file open
    system, path = fsspec.core.url_to_fs(url, **options)
    while isinstance(system, CachingFileSystem):  # which may give stale bytes
        system = system.fs
    return system, path


def _true_cause(url: str, error: BaseException) -> BaseException:
    """fsspec reports any failure to learn a size over HTTP as a missing file."""
    cause = error.__cause__
    from_the_web = isinstance(cause, OSError) or type(cause).__module__.startswith("aiohttp")
    if isinstance(error, FileNotFoundError) and cause and from_the_web:
        error = cause
    if getattr(error, "errno", None) == errno.ECONNREFUSED:
        return ConnectionRefusedError(errno.ECONNREFUSED, f"{url}: the connection was refused")
    return error


def _may_pass(error: BaseException) -> bool:
    web: Any = sys.modules.get("aiohttp")
    cut_off = (web.ServerDisconnectedError, web.ClientPayloadError) if web else ()
    return (
        isinstance(error, (ConnectionError, TimeoutError, *cut_off))
        or getattr(error, "errno", None) in (errno.ECONNRESET, errno.EPIPE)
        or getattr(error, "status", None) in PASSING_STATUSES
    )


def _persistently(url: str, attempt: Callable[[], T]) -> T:
    pauses = iter(PAUSES)
    while True:
        try:
            return attempt()
        except Exception as error:
            cause = _true_cause(url, error)
            if not _may_pass(cause) or (pause := next(pauses, None)) is None:
                raise cause from None
        time.sleep(pause)


def _alone(system: Any) -> Any:
    """Only the asynchronous file systems are safe for threads."""
    return contextlib.nullcontext() if system.async_impl else _locks.get()[type(system)]


class RemoteFile:
    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self._url = url
        self._located = PerProcess(partial(_persistently, url, partial(_locate, url, options)))
        self._size = 0

    def open(self) -> int:
        """Gives its size."""
        self._size = _persistently(self._url, self._measure)
        return self._size

    def _measure(self) -> int:
        system, path = self._located.get()
        with _alone(system):
            system.invalidate_cache(path)
            size: int | None = system.size(path)
        if size is None:
            raise OSError(f"{self._url}: the server does not report the file's size")
        return size

    def _fill(self, replies: dict[tuple[int, int], bytes | None]) -> None:
        """Keeps what has come, so that another try asks only for the rest."""
        system, path = self._located.get()
        wanted = [span for span, reply in replies.items() if reply is None]
        with _alone(system):
            came = system.cat_ranges([path] * len(wanted), *map(list, zip(*wanted)))
        for span, reply in zip(wanted, came, strict=True):
            if getattr(reply, "status", None) == PAST_THE_END:
                reply = b""
            replies[span] = None if isinstance(reply, BaseException) else bytes(reply)
        for span, reply in zip(wanted, came):
            if replies[span] is None:
                raise reply

    def read(self, ranges: list[tuple[int, int]]) -> list[bytes]:
        replies: dict[tuple[int, int], Any] = dict.fromkeys(ranges)
        _persistently(self._url, partial(self._fill, replies))
        excess = [len(reply) - (end - start) for (start, end), reply in replies.items()]
        if max(excess) > 0:
            raise OSError(f"{self._url}: the server ignored the Range header, which hybmap needs")
        if min(excess) < 0 and _persistently(self._url, self._measure) != self._size:
            raise DamagedError(f"{self._url}: its size has changed; was the file replaced?")
        return list(replies.values())
