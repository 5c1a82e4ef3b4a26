"""Compressed bitvectors and search indexes that are queried directly from their files.

For a bitvector, start with write and open. For text, use write_search and open_search. For tables
and named indexes, use open_catalog.
"""

from collections.abc import Mapping
from typing import Any

from . import _core
from ._bitvectors import Bits, Index, at_least, count_pairs
from ._catalogs import Catalog, Column, Query, Snapshot, open_catalog
from ._errors import ChangedError, DamagedError, Error, ExistsError, FormatError, KindError
from ._packed import Array, build_array, write_array
from ._search import Document, SearchIndex, join_search, write_search
from ._text import TextIndex, write_text
from ._transactions import Transaction, write_archive
from ._writing import Writer, build, pack, unpack, write

__version__ = _core.version
__all__ = [
    "Array",
    "Bits",
    "Catalog",
    "ChangedError",
    "Column",
    "DamagedError",
    "Document",
    "Error",
    "ExistsError",
    "FormatError",
    "Index",
    "KindError",
    "Query",
    "SearchIndex",
    "Snapshot",
    "TextIndex",
    "Transaction",
    "Writer",
    "at_least",
    "build",
    "build_array",
    "count_pairs",
    "join_search",
    "open",
    "open_array",
    "open_catalog",
    "open_search",
    "open_text",
    "pack",
    "unpack",
    "write",
    "write_archive",
    "write_array",
    "write_search",
    "write_text",
]


def open(
    source: Any,
    *,
    checked: bool = True,
    preload: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Index:
    """Opens a bitvector, which may be packed, and reads only its header.

    `source` is a path, a buffer, a seekable binary file, or a URL, which fsspec opens with
    `storage_options`. With `checked`, each page is compared with its checksum when it is first
    read. File objects and URLs are always checked. `preload` reads the whole file now.
    """
    return Index._open(source, checked, preload, storage_options)


def open_search(
    source: Any,
    *,
    checked: bool = True,
    preload: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> SearchIndex:
    """Like open, for a search index."""
    return SearchIndex._open(source, checked, preload, storage_options)


def open_text(
    source: Any,
    *,
    checked: bool = True,
    preload: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> TextIndex:
    """Like open, for a PLCP index, a wavelet tree or a BWT index."""
    return TextIndex._open(source, checked, preload, storage_options)


def open_array(
    source: Any,
    *,
    checked: bool = True,
    preload: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Array:
    """Like open, for an array of packed numbers."""
    return Array._open(source, checked, preload, storage_options)
