"""Search indexes."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core
from ._arrays import Int, Text, encoded
from ._bitvectors import Index, in_memory
from ._opened import Kind, Opened
from ._sources import Path, file_name
from ._workers import SHORT_WORK, Worker, interruptibly

Documents: TypeAlias = Mapping[Any, Text] | Iterable[tuple[str | int, Text]]
MATCH = np.dtype([("document", np.int64), ("offset", np.int64)])
HIT = np.dtype([(name, np.int64) for name in "pattern document offset mismatches reverse".split()])
SPAN = np.dtype([(name, np.int64) for name in ("start", "end", "count")])
ONE_TEXT = (str, bytes, bytearray, memoryview)
AT_ONCE = 1 << 13
# In bytes of a pass that takes as long as a step through a shard, and as finding one match.
STEP_WORK = 32
MATCH_WORK = 512


class Document(NamedTuple):
    number: int
    name: str
    size: int


def _each(patterns: Any) -> tuple[bytes, ...]:
    if isinstance(patterns, ONE_TEXT):
        return (encoded(patterns),)
    if getattr(patterns, "ndim", 1) != 1 or hasattr(patterns, "columns"):
        raise TypeError("patterns must have one dimension; from a data frame, give a column")
    return tuple(map(encoded, patterns))


def _matching(
    *,
    ignore_case: bool = False,
    iupac: bool = False,
    both_strands: bool = False,
    mismatches: int = 0,
    **others: Any,
) -> tuple[int, int]:
    if others:
        raise TypeError(
            f"{min(others)!r} is not one of ignore_case, iupac, both_strands and mismatches"
        )
    flags = bool(ignore_case) | bool(iupac) << 1 | bool(both_strands) << 2
    return flags, _arrays.bounded(mismatches, "mismatches", 255)


def _most(limit: int | None) -> int:
    return _arrays.ALL if limit is None else _arrays.bounded(limit, "limit", _arrays.ALL)


def _in_order(rows: NDArray[np.void], *keys: str) -> NDArray[np.void]:
    order: NDArray[np.intp] = np.lexsort([rows[key] for key in reversed(keys)])
    return rows[order]


class SearchIndex(Opened):
    """An open search index, from hybmap.open_search or a catalog. len() is its number of documents.

    A pattern is bytes, or a str, which is encoded as UTF-8. Offsets count bytes.

    count, find, match and documents accept four options. With `ignore_case`, ASCII letters match in
    either case. With `iupac`, nucleotide codes such as R and N match their bases. With
    `both_strands`, the reverse complement matches too. `mismatches` allows that many substituted
    bytes.
    """

    _kinds, _opener = (Kind.search,), "open_search"

    def __len__(self) -> int:
        return self._documents

    @overload
    def count(self, patterns: Text, **matching: int) -> int:  # type: ignore[misc]
        ...

    @overload
    def count(self, patterns: Iterable[Text], **matching: int) -> NDArray[np.int64]:
        ...

    def count(self, patterns: Any, **matching: Any) -> Any:
        """Counts the occurrences of a pattern, including overlapping ones. Given many patterns, it
        returns an array, and is faster than a loop."""
        handle, each, rules = self._handle, _each(patterns), _matching(**matching)
        counts = np.empty(len(each), np.int64)

        def job() -> None:
            for part in _arrays.slices(len(each), AT_ONCE):
                _core.search_match(handle, each[part], (*rules, 0), False, counts[part])

        interruptibly(
            job, SHORT_WORK if any(rules) else self._work(sum(map(len, each)) + len(each))
        )
        return int(counts[0]) if isinstance(patterns, ONE_TEXT) else counts

    def _work(self, size: int) -> int:
        """A byte of patterns takes a step in every shard."""
        return STEP_WORK * size * self._shards

    def find(self, pattern: Text, *, limit: int | None = None, **matching: Any) -> NDArray[np.void]:
        """Returns the matches in order, as an array with the fields "document" and "offset".

        `limit` finds only that many, which is faster, but they are not necessarily the first.
        """
        if isinstance(pattern, list | tuple):
            raise TypeError("find takes one pattern; for many, use match")
        handle, sought = self._handle, encoded(pattern)
        if any(_matching(**matching)):
            return self.match(sought, limit=limit, **matching)[["document", "offset"]].astype(MATCH)
        matches: NDArray[np.void] = np.empty(min(self.count(sought), _most(limit)), MATCH)
        job = partial(_core.search_find, handle, sought, 0, matches)
        interruptibly(job, self._work(len(sought)) + MATCH_WORK * len(matches))
        return _in_order(matches, "document", "offset")

    def match(
        self, patterns: Text | Iterable[Text], *, limit: int | None = None, **matching: Any
    ) -> NDArray[np.void]:
        """Like find, for many patterns at once. `limit` applies to each pattern.

        The array also has the fields "pattern", which is the index of the pattern, "mismatches" and
        "reverse".
        """
        each, rules = _each(patterns), (*_matching(**matching), _most(limit))
        counts = np.empty(len(each), np.int64)
        job = partial(_core.search_match, self._handle, each, rules, True, counts)
        hits = np.frombuffer(interruptibly(job) if _most(limit) else b"", HIT)
        return _in_order(hits, "pattern", "document", "offset", "reverse")

    def documents(self, patterns: Text | Iterable[Text], **matching: Any) -> Index:
        """Returns a bitvector of the documents that contain a match of any of the patterns."""
        writer, rules = _core.create_writer(None, 0), (*_matching(**matching), 0)
        interruptibly(partial(_core.append_holders, writer, self._handle, _each(patterns), rules))
        return in_memory(_core.finish(writer))

    def spans(self, text: Text, *, at_least: int) -> NDArray[np.void]:
        """Finds the substrings of `text` that also occur in some document.

        Returns those that are `at_least` bytes or longer and are not part of a longer match. The
        fields are "start" and "end" in `text`, and "count", the number of times it occurs in the
        documents.
        """
        least, sought = _arrays.bounded(at_least, "at_least", _arrays.MAX_LENGTH, 1), encoded(text)
        job = partial(_core.search_spans, self._handle, sought, least)
        return np.frombuffer(interruptibly(job, self._work(4 * len(sought))), SPAN).copy()

    def document(self, key: "Int | str") -> Document:
        """Returns a document's number, name and size. `key` is its number, or its name if that is
        unique."""
        handle = self._handle
        if isinstance(key, str):
            number = _core.search_lookup(handle, encoded(key), 0)
            try:
                other = _core.search_lookup(handle, encoded(key), number + 1)
            except KeyError:
                return self.document(number)
            raise ValueError(
                f"documents {number} and {other} are both named {key!r}; give a number"
            )
        number = _arrays.bounded(key, "a document's number", len(self) - 1, error=IndexError)
        name, size = _core.search_document(handle, number)
        return Document(number, name.decode("utf-8", "surrogateescape"), size)

    def extract(self, key: "Int | str", start: int = 0, end: int | None = None) -> bytes:
        """Returns the bytes of a document from `start` up to `end`, by default all of them."""
        handle, (number, _, size) = self._handle, self.document(key)
        end = _arrays.bounded(size if end is None else end, "end", size, error=IndexError)
        start = _arrays.bounded(start, "start", end, error=IndexError)
        out = memoryview(bytearray(end - start))
        for part in _arrays.slices(len(out), 1 << 18):
            _core.search_extract(handle, number, start + part.start, out[part])
        return bytes(out)

    def _facts(self) -> str:
        return f"{len(self):,} documents of {self.length:,} bytes"


def _pairs(documents: Any) -> Iterator[tuple[bytes, bytes]]:
    if hasattr(documents, "itertuples"):
        documents = documents.itertuples(index=False)
    for pair in documents.items() if callable(getattr(documents, "items", None)) else documents:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"a document must be a pair of a name and a text, not {pair!r:.60}")
        name, text = pair
        try:
            done = encoded(str(name) if isinstance(name, int | np.integer) else name), encoded(text)
        except TypeError as error:
            raise TypeError(f"document {name!r:.60}: {error}") from None
        yield done


def _append(writer: _core.Handle, documents: list[tuple[bytes, bytes]]) -> None:
    for name, text in documents:
        _core.append_document(writer, name, text)


def write_search(
    path: Path,
    documents: Documents,
    *,
    memory: int | None = None,
    threads: int | None = None,
    sample_distance: int | None = None,
    upper_case: bool = False,
) -> None:
    """Writes a search index.

    `documents` is a mapping from names to texts, a pandas Series of texts whose index holds the
    names, a data frame with a column of names and a column of texts, or an iterable of (name, text)
    pairs. A name that is an int is converted with str.

    `memory` is in bytes. By default, it and `threads` are chosen for the machine. A larger
    `sample_distance` makes the file smaller and find slower; by default it is from 32 to 256,
    according to how well the text compresses. `upper_case` converts a-z to A-Z in documents and
    patterns.
    """
    options = (
        0 if threads is None else _arrays.bounded(threads, "threads", 64, 1),
        0 if memory is None else _arrays.bounded(memory, "memory", _arrays.ALL, 16 << 20),
        0
        if sample_distance is None
        else _arrays.bounded(sample_distance, "sample_distance", 1024, 1),
        bool(upper_case),
    )
    # Only the worker holds the writer, since giving one up waits for the shards that it is sorting.
    held = [_core.create_writer(file_name(path), 0)]
    _core.start_search(held[0], *options)
    worker = Worker(held.clear)
    try:
        batch, size = [], 0
        for pair in _pairs(documents):
            batch.append(pair)
            size += len(pair[1]) + 200
            if size >= SHORT_WORK:
                worker.call(partial(lambda some: _append(held[0], some), batch))
                batch, size = [], 0
        worker.call(lambda: _append(held[0], batch))
        worker.call(lambda: _core.finish(held[0]))
    finally:
        worker.stop()


def join_search(path: Path, indexes: Iterable[SearchIndex]) -> None:
    """Combines several search indexes into one file, without sorting them again."""
    writer = _core.create_writer(file_name(path), 0)
    _core.start_search(writer, 1, 0, 0, 0)
    earlier: set[str] = set()
    shared: set[str] = set()
    for index in indexes:
        if not isinstance(index, SearchIndex):
            raise TypeError(f"{index!r:.60} is not a search index; open each with open_search")
        if not shared:
            names = {index.document(number).name for number in range(len(index))}
            if shared := earlier & names:
                warnings.warn(
                    f"several indexes have a document named {min(shared)!r}", stacklevel=2
                )
            earlier |= names
        interruptibly(partial(_core.append_search, writer, index._handle), index.nbytes)
    interruptibly(lambda: _core.finish(writer))
