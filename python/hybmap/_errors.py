"""Exceptions. Where Python has one that fits, that is raised."""

import errno
from typing import NoReturn

from . import _core


class Error(Exception):
    """The base class of hybmap's own exceptions."""


class DamagedError(Error):
    """A file is truncated, corrupt or inconsistent."""


class FormatError(Error):
    """A file is not a hybmap file, or needs a newer release."""


class KindError(Error, TypeError):
    """An index is of the wrong kind for the call."""


class ExistsError(Error, ValueError):
    """A catalog already has that name."""


class ChangedError(Error):
    """A file has changed since it was pickled, or a table has changed since it was queried."""


_BY_STATUS: dict[int, type[BaseException]] = {
    1: OSError,
    2: MemoryError,
    3: ValueError,
    4: ValueError,
    5: FileNotFoundError,
    6: ExistsError,
    7: FormatError,
    8: FormatError,
    9: DamagedError,
    10: KindError,
    12: TimeoutError,
}


def fail(status: int, cause: int, message: str, by_name: int) -> NoReturn:
    """Raises what stands for a hyb_status and its hyb_error_cause."""
    kind = _BY_STATUS.get(status, Error)
    if kind is FileNotFoundError:
        raise KeyError(message) if by_name else FileNotFoundError(errno.ENOENT, message)
    if kind is OSError and cause > 0:
        error = OSError(cause, message)
        if isinstance(error, FileNotFoundError):  # a place for temporary files, and no index
            error = OSError(message)
            error.errno = cause
        raise error
    if cause == _core.HYB_CAUSE_UNKNOWN_LENGTH:
        message += '; import it with its length, or subtract from something, as in "A and not B"'
    if cause == _core.HYB_CAUSE_NOT_ORDERED and kind is ValueError:
        message += ", with add_table(..., ordered=[NAME])"
    if cause == _core.HYB_CAUSE_NAME_TAKEN:
        message += "; replace=True replaces it"
    if cause == _core.HYB_CAUSE_NAMING:
        message += "; if they are different sequences, pass missing_ok=True"
    raise kind(message)
