"""What conformance/expected.json holds. It is worked out from the inputs, not by hybmap.

Every hashed line ends in a newline. Each good file has:

  a bitvector    length, ones, [argument, answer] pairs for rank1, select0 and select1, and the
                 SHA-256 of its runs of ones, written as "START END" lines with END left out
  a text index   length, and the SHA-256 of its entries, one decimal a line, with $ for the sentinel
  an array       length, and the SHA-256 of its values, one decimal a line
  a search index length, its documents' names, and the SHA-256 of a line for each: its name and its
                 bytes in hexadecimal, with a space between; and for each of some patterns in
                 hexadecimal, the [document, offset] of its matches
  an archive or  members: for each name, the good file that has the same contents, and its tags
  a catalog
"""

import bisect
import hashlib
import itertools
from collections.abc import Iterable

Runs = list[tuple[int, int]]


def digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()


def bitvector_answers(length: int, runs: Runs) -> dict[str, object]:
    totals = [0, *itertools.accumulate(end - start for start, end in runs)]
    zeros_before = [start - total for (start, _), total in zip(runs, totals)]

    def spread(limit: int) -> list[int]:
        return sorted({(limit - 1) * i // 4 for i in range(5)}) if limit else []

    def select1(k: int) -> int:
        run = bisect.bisect_right(totals, k) - 1
        return runs[run][0] + k - totals[run]

    return {
        "kind": "bitvector",
        "length": length,
        "ones": totals[-1],
        "sha256": digest(f"{start} {end}" for start, end in runs),
        "rank1": [
            [i, sum(min(end, i) - start for start, end in runs if start < i)]
            for i in spread(length + 1)
        ],
        "select0": [
            [k, k + totals[bisect.bisect_right(zeros_before, k)]]
            for k in spread(length - totals[-1])
        ],
        "select1": [[k, select1(k)] for k in spread(totals[-1])],
    }


def text_entries(kind: str, text: bytes) -> list[str]:
    order = sorted(range(len(text) + 1), key=lambda start: text[start:])
    if kind == "wavelet":
        return [str(byte) for byte in text]
    if kind == "bwt":
        return [str(text[start - 1]) if start else "$" for start in order]
    above = dict(zip(order[1:], order))
    pairs = [zip(text[j:], text[above.get(j, len(text)) :]) for j in range(len(text) + 1)]
    return [str(len(list(itertools.takewhile(lambda two: two[0] == two[1], p)))) for p in pairs]


def text_answers(kind: str, text: bytes) -> dict[str, object]:
    entries = text_entries(kind, text)
    return {"kind": kind, "length": len(entries), "sha256": digest(entries)}


def search_answers(documents: list[tuple[str, bytes]], patterns: list[bytes]) -> dict[str, object]:
    return {
        "kind": "search",
        "length": sum(len(text) for _, text in documents),
        "names": [name for name, _ in documents],
        "sha256": digest(f"{name.encode().hex()} {text.hex()}" for name, text in documents),
        "matches": {
            pattern.hex(): [
                [number, offset]
                for number, (_, text) in enumerate(documents)
                for offset in range(len(text))
                if text.startswith(pattern, offset)
            ]
            for pattern in patterns
        },
    }
