"""Keeping passwords, signatures and headers out of reprs and exceptions."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar
from urllib.parse import unquote

from ._errors import DamagedError

T = TypeVar("T")

_USER = re.compile(r"(?<=://)[^/?#]*(?=@)")
_QUERY = re.compile(r"(?<=[?#]).+", re.S)
_URL_IN_TEXT = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]*://[^\s'\"]+")
SHORTEST_SECRET = 4  # a shorter value of an option would blot out ordinary words


def shown(url: str) -> str:
    """A URL without its user, password and query."""
    return _QUERY.sub("...", _USER.sub("...", url)) if "://" in url else url


def _texts_in(option: Any) -> Iterator[str]:
    if isinstance(option, str):
        yield option
    elif isinstance(option, Mapping | tuple | list):
        for part in option.values() if isinstance(option, Mapping) else option:
            yield from _texts_in(part)


def _scrubbed(text: str, name: str, options: Mapping[str, Any]) -> str:
    """Other libraries spell a URL in their own ways, so each secret is also sought by itself."""
    secrets = [*_USER.findall(name), *_QUERY.findall(name)] if "://" in name else []
    secrets += [value for secret in secrets for value in re.findall(r"[:=]([^&]*)", secret)]
    secrets += [*map(unquote, secrets), *_texts_in(options)]
    text = _URL_IN_TEXT.sub(lambda url: shown(url[0]), text.replace(name, shown(name)))
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= SHORTEST_SECRET and secret not in shown(name):
            text = text.replace(secret, "...")
    return text


def _plain_copy(error: Exception, name: str, options: Mapping[str, Any]) -> Exception:
    """Of a built-in class, since another library's exception may hold the whole request."""
    if isinstance(error, DamagedError):
        return DamagedError(_scrubbed(str(error), name, options))
    kind = next(c for c in type(error).__mro__ if c.__module__ == "builtins")
    number = getattr(error, "errno", None)
    cause = _scrubbed(str(error).removeprefix(f"[Errno {number}] "), name, options)
    if not issubclass(kind, OSError):
        kind, cause = OSError, f"cannot read: {type(error).__name__}: {cause}"
    message = cause if shown(name) in cause else f"{shown(name)}: {cause}"
    copy = kind(number, message) if isinstance(number, int) else kind(message)
    if isinstance(status := getattr(error, "status", None), int):
        vars(copy)["status"] = status
    return copy


def as_io_errors(name: str, options: Mapping[str, Any], read: Callable[..., T], *given: Any) -> T:
    """Calls `read`. Any failure becomes an OSError that holds no secret, and has no chain."""
    try:
        return read(*given)
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        copy = _plain_copy(error, name, options)
    raise copy
