"""Text and search indexes against plain scans."""

import os

import numpy as np
import pandas as pd
import pytest

import hybmap


def offsets(text, pattern):
    return [i for i in range(len(text) + 1) if text.startswith(pattern, i)]


def test_text_indexes(random):
    text = bytes(random.integers(97, 100, 500, np.uint8))
    for kind in ["plcp", "wavelet", "bwt"]:
        hybmap.write_text(kind, text, kind=kind)
    plcp, wavelet, bwt = map(hybmap.open_text, ["plcp", "wavelet", "bwt"])
    order = sorted(range(len(text) + 1), key=lambda i: text[i:])
    assert bwt.get(np.arange(bwt.length)).tolist() == [text[i - 1] if i else 256 for i in order]
    shared = [len(os.path.commonprefix([text[i:], text[j:]])) for i, j in zip(order, order[1:])]
    assert plcp.get(order[1:]).tolist() == shared
    assert bwt.count("abc") == len(offsets(text, b"abc"))
    places = offsets(text, b"b")
    assert wavelet.select(98, range(len(places))).tolist() == places
    assert wavelet.rank(98, places[9]) == 9
    with pytest.raises(IndexError):
        wavelet.select(98, len(places))
    for call in [lambda: plcp.rank(0, 0), lambda: wavelet.count("a"), lambda: hybmap.open("bwt")]:
        with pytest.raises(hybmap.KindError):
            call()


def test_search(random):
    texts = [bytes(random.integers(0, 3, size, np.uint8)) for size in [0, 1, 40000, 77, 0, 500]]
    documents = [(f"caf\xe9 \udcff{i}", text) for i, text in enumerate(texts)]
    hybmap.write_search("a", dict(documents[:3]))
    hybmap.write_search("b", iter(documents[3:]), sample_distance=5)
    hybmap.join_search("all", map(hybmap.open_search, "ab"))
    index = hybmap.open_search("all")
    index.verify()
    patterns = [b"\0", b"\1\2\0\1", b"absent", b""]
    expected = [
        [(n, i) for n, text in enumerate(texts) for i in offsets(text, p)] for p in patterns
    ]
    assert index.count(patterns).tolist() == [len(matches) for matches in expected]
    for pattern, matches in zip(patterns, expected):
        assert (index.count(pattern), index.find(pattern).tolist()) == (len(matches), matches)
        some = index.find(pattern, limit=4).tolist()
        assert len(set(some) & set(matches)) == len(some) == min(4, len(matches))
    assert len(index) == len(documents)
    for number, (name, text) in enumerate(documents):
        assert index.document(number) == index.document(name) == (number, name, len(text))
        assert index.extract(name) == text
    assert index.extract(2, 100, 130) == texts[2][100:130]


def test_documents_from_pandas():
    for documents in [pd.Series({"a": "NY"}), pd.DataFrame({"id": ["a"], "tx": ["NY"]})]:
        hybmap.write_search("a", documents)
        assert hybmap.open_search("a").extract("a") == b"NY"
    hybmap.write_search("a", pd.Series(["NY", "LA"], index=[7, 0]))
    assert hybmap.open_search("a").document("0") == (1, "0", 2)
    with pytest.raises(TypeError, match="document 1: expected str or bytes, not (NoneType|float)"):
        hybmap.write_search("a", pd.Series(["NY", None]))


def test_search_refusals():
    hybmap.write_search("a", [("twice", "x"), ("twice", "y")])
    index = hybmap.open_search("a")
    for error, call in [
        (KeyError, lambda: index.extract("absent")),
        (ValueError, lambda: index.extract("twice")),
        (IndexError, lambda: index.extract(2)),
        (IndexError, lambda: index.extract(0, 0, 2)),
        (TypeError, lambda: index.count([5])),
        (TypeError, lambda: index.find(np.array(["x"]))),
        (TypeError, lambda: hybmap.write_search("b", {"a": np.float64("nan")})),
        (TypeError, lambda: hybmap.write_search("b", ["ab"])),
        (TypeError, lambda: hybmap.write_search("b", [{"name": "a", "text": "b"}])),
        (ValueError, lambda: hybmap.write_search("b", {"a\0b": ""})),
        (ValueError, lambda: hybmap.write_search("b", {"a": bytes(9 << 20)}, memory=16 << 20)),
        (
            ZeroDivisionError,
            lambda: hybmap.write_search("b", (("a", "x" * (1 // i)) for i in [1, 0])),
        ),
    ]:
        with pytest.raises(error):
            call()
    assert os.listdir() == ["a"]


def test_a_frame_is_no_list_of_patterns_and_a_join_tells_of_shared_names():
    hybmap.write_search("one", {"d": "one two two"})
    index = hybmap.open_search("one")
    with pytest.raises(TypeError, match="give a column"):
        index.count(pd.DataFrame({"pattern": ["one", "two"]}))
    with pytest.warns(UserWarning, match="named 'd'"):
        hybmap.join_search("both", [index, index])
    with pytest.raises(TypeError, match="open each with open_search"):
        hybmap.join_search("both", ["a", "b"])
    with pytest.raises(TypeError, match="for many, use match"):
        index.find(["one", "two"])
    with pytest.raises(TypeError, match="'ignorecase' is not one of ignore_case"):
        index.count("one", ignorecase=True)


def test_matching_documents_and_spans():
    hybmap.write_search("s.hyb", {"a": "AACCGGTT", "b": "gtaacc", "c": ""})
    index = hybmap.open_search("s.hyb")
    assert index.count("aacc", ignore_case=True) == 2
    assert index.count(["RACC", "NN"], iupac=True, both_strands=True).tolist() == [2, 14]
    hits = index.match(["GGTA", "taacg"], mismatches=1, both_strands=True)
    assert hits.tolist() == [(0, 0, 0, 1, 1), (0, 0, 4, 1, 0), (1, 1, 1, 1, 0)]
    assert len(index.match(["A", "c"], limit=1)) == 2 and len(index.match(["A"], limit=0)) == 0
    assert index.find("AACC", ignore_case=True).tolist() == [(0, 0), (1, 2)]
    assert index.documents(["gt", "x"]).bits().tolist() == [False, True, False]
    assert index.spans("xACCGxtaa", at_least=3).tolist() == [(1, 5, 1), (6, 9, 1)]
    with pytest.raises(TypeError, match="ignorecase"):
        index.count("a", ignorecase=True)
