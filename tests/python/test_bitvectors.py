"""Bitvectors against numpy."""

import array
import io
import operator
import pathlib
import struct
import tracemalloc
import zlib
from functools import cache, reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hybmap


def runs_of(mask):
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def assert_holds(bits, mask):
    assert (bits.length, bits.count(), bool(bits)) == (len(mask), mask.sum(), mask.any())
    assert_array_equal(bits.positions(), np.flatnonzero(mask))
    assert_array_equal(bits.positions(offset=3, limit=5), np.flatnonzero(mask)[3:8])
    assert_array_equal(bits.runs(), runs_of(mask))
    assert_array_equal(bits.bits(), mask)
    assert [i in bits for i in range(min(len(mask), 9))] == mask[:9].tolist()


@pytest.mark.parametrize("form", ["auto", "hybrid", "sparse"])
@pytest.mark.parametrize(
    "length, density", [(0, 0), (1, 1), (999, 0), (70001, 0.002), (300000, 0.5)]
)
def test_every_query(random, form, length, density):
    mask = random.random(length) < density
    hybmap.write("a.hyb", bits=mask, form=form)
    x, everywhere = hybmap.open("a.hyb"), np.arange(length + 1)
    assert_holds(x, mask)
    assert list(x) == np.flatnonzero(mask).tolist()
    assert_array_equal(x.get(everywhere[:-1]), mask)
    assert_array_equal(x.bits(length // 3, length // 2), mask[length // 3 : length // 2])
    for zeros, rank, select, after, before in [
        (False, x.rank, x.select, x.next, x.prev),
        (True, x.rank0, x.select0, x.next0, x.prev0),
    ]:
        places = np.flatnonzero(mask != zeros)
        ranks, padded = np.searchsorted(places, everywhere), np.append(places, -1)
        assert_array_equal(rank(everywhere), ranks)
        assert_array_equal(select(np.arange(len(places))), places)
        assert_array_equal(after(everywhere[:-1], default=-1), padded[ranks[:-1]])
        assert_array_equal(before(everywhere[:-1], default=-1), padded[ranks[1:] - 1])
        for k, place in list(enumerate(places.tolist()))[::997]:
            assert (select(k), rank(place), x.get(place), place in x) == (
                place,
                k,
                1 - zeros,
                not zeros,
            )
            assert after(place) == before(place) == place


def test_no_nearest_one_is_an_error_unless_there_is_a_default():
    x = hybmap.build(positions=[5], length=9)
    assert (x.next(6, default=9), x.prev([4, 6], default=0).tolist()) == (9, [0, 5])
    with pytest.raises(IndexError, match=r"next\(6\) has no result"):
        x.next([5, 6])
    with pytest.raises(IndexError, match=r"prev0\(9\) is out of range"):
        x.prev0(9, default=0)
    assert (x.next(9, default=-1), x.next0([8, 9], default=-1).tolist()) == (-1, [8, -1])
    with pytest.raises(IndexError, match=r"next\(10\) is out of range"):
        x.next(10, default=0)


def test_every_way_of_writing_gives_the_same_file(random):
    mask = np.repeat(random.random(3000) < 0.3, random.integers(1, 90, 3000))
    ones, runs = np.flatnonzero(mask), runs_of(mask)
    hybmap.write("bits", bits=mask.astype(np.uint8))
    hybmap.write("positions", positions=random.permutation(np.tile(ones, 2)), length=len(mask))
    overlapping = np.concatenate([runs, runs + [1, 0], [[5, 5]]])
    hybmap.write("ranges", ranges=random.permutation(overlapping), length=len(mask))
    with hybmap.Writer("stream") as writer:
        writer.append_bits(mask[:1001].tolist())
        writer.append_positions(ones[(ones >= 1001) & (ones < 9000)])
        writer.append_run(False, 9000 - writer.length)
        writer.append_bits(hybmap.build(bits=mask[9000:]))
    hybmap.open("bits").write("copy")
    hybmap.pack("bits", "packed")
    hybmap.unpack("packed", "unpacked")
    assert_holds(hybmap.open("packed"), mask)
    names = ["bits", "positions", "ranges", "stream", "copy", "unpacked"]
    assert len({pathlib.Path(name).read_bytes() for name in names}) == 1


def test_every_source(noise):
    image = pathlib.Path("noise.hyb").read_bytes()
    with open("noise.hyb", "rb") as file:
        for source in [
            pathlib.Path("noise.hyb"),
            image,
            bytearray(image),
            np.frombuffer(image, np.uint8),
            io.BytesIO(image),
            file,
            "file://noise.hyb",
        ]:
            with hybmap.open(source, preload=source is image) as x:
                assert_array_equal(x.select([5, 4000000]), np.flatnonzero(noise)[[5, 4000000]])
                assert f"{noise.sum():,} ones" in repr(x)
    for source in [5, None, io.StringIO("text")]:
        with pytest.raises(TypeError, match="seekable binary file"):
            hybmap.open(source)


def test_any_integers_in_any_layout():
    x = hybmap.build(positions=range(0, 3000, 3))
    table = np.arange(120).reshape(10, 12)
    for dtype in [order + kind + size for order in "<>" for kind in "iu" for size in "1248"]:
        given = table.astype(dtype)
        unaligned = np.frombuffer(b"." + given.tobytes(), dtype, offset=1)
        for each in [given, given.T, given[::-2, 1::3], given[:0], unaligned, np.array(7, dtype)]:
            found = x.select(each)
            assert found.shape == each.shape and found.dtype == np.int64
            assert_array_equal(found, 3 * each.astype(int))
        assert type(x.select(given[1, 1])) is int
        assert hybmap.build(positions=unaligned[::-1]).ones == 120
    for given in [[1, 2], (1, 2), range(1, 3), array.array("H", [1, 2]), np.array([1, 2], object)]:
        assert x.select(given).tolist() == [3, 6]
    assert x.select([]).shape == (0,)
    assert x.next(i for i in [1, 4]).tolist() == [3, 6]
    nullable = pd.Series([1, 2], dtype="Int64")
    assert x.select(nullable).tolist() == [3, 6] and list(hybmap.build(bits=nullable > 1)) == [1]


@pytest.mark.parametrize(
    "given",
    [
        1.0,
        [1.0],
        np.ones(2),
        True,
        [True],
        [2, True],
        np.ones(2, bool),
        "1",
        None,
        [1, None],
        pd.Series([1, None], dtype="Int64"),
        hybmap.build(positions=[1]),
        np.ma.masked_equal([1, 2], 2),
    ],
    ids=repr,
)
def test_what_is_no_position_is_refused(given):
    x = hybmap.build(ranges=[(0, 10)])
    for call in [x.get, x.rank, x.select, x.next, lambda p: hybmap.build(positions=p)]:
        with pytest.raises(TypeError):
            call(given)


def test_out_of_range():
    x = hybmap.build(positions=[2, 4], length=10)
    for call, limit in [
        (x.get, 10),
        (x.rank, 11),
        (x.rank0, 11),
        (x.select, 2),
        (x.select0, 8),
        (x.prev, 10),
    ]:
        call(limit - 1)
        for bad in [limit, -1, 2**63, 2**64, 2**64 + 1, -(2**64)]:
            for given in [bad, [0, bad], [0] * 70000 + [bad]][: 3 if bad == limit else 2]:
                with pytest.raises(IndexError):
                    call(given)
        with pytest.raises(IndexError, match="-1"):
            call(np.array([-1], np.int8))


@pytest.mark.parametrize(
    "given",
    [
        dict(positions=[-1]),
        dict(positions=[2**63]),
        dict(positions=[5], length=5),
        dict(positions=[[1]]),
        dict(bits=[0, 2]),
        dict(bits=[[True]]),
        dict(ranges=[(5, 4)]),
        dict(ranges=[1, 2]),
        dict(bits=[], form="dense"),
        dict(bits=[], optimize="both"),
    ],
    ids=repr,
)
def test_a_refused_write_leaves_the_old_file(given):
    hybmap.write("a.hyb", positions=[7])
    with pytest.raises(ValueError):
        hybmap.write("a.hyb", **given)
    assert list(hybmap.open("a.hyb")) == [7]
    assert [path.name for path in pathlib.Path().iterdir()] == ["a.hyb"]


def test_writing_for_speed(random):
    mask = random.random(10**6) < 0.1
    small, fast = hybmap.build(bits=mask), hybmap.build(bits=mask, optimize="speed")
    assert small == fast and fast.nbytes > 1.1 * small.nbytes
    assert (small | small).compute(optimize="speed").nbytes == fast.nbytes
    assert small.compute() is small and small.compute(optimize="speed").nbytes == fast.nbytes
    assert (fast | fast).compute().nbytes == small.nbytes


def test_the_longest_vector():
    x = hybmap.build(positions=[0, 2**63 - 1])
    assert (x.length, x.select(1), x.rank(2**63), x.rank0([2**63])[0]) == (
        2**63,
        2**63 - 1,
        2,
        2**63 - 2,
    )
    assert x.runs().tolist() == [[0, 1], [2**63 - 1, 2**63]]
    assert (~x).count() == 2**63 - 2
    full = (x | ~x).compute()
    assert full.rank(2**63) == full.rank([2**63]).tolist()[0] == 2**63


def test_random_expressions(random):
    masks = [random.random(n) < p for n, p in [(5000, 0.5), (900, 0.9), (7000, 0.01), (0, 0)]]
    # Each has a function that gives its bits, from how far a complement in it must reach.
    pool = [(hybmap.build(bits=mask), lambda reach, mask=mask: mask) for mask in masks]

    def padded(mask, length):
        return np.pad(mask, (0, max(length - len(mask), 0)))

    def joined(operation, length, a, b):
        def bits(reach):
            reach = max(reach, length) if operation in (operator.and_, operator.sub) else reach
            left, right = a(reach), b(reach)
            left, right = padded(left, len(right)), padded(right, len(left))
            return left & ~right if operation is operator.sub else operation(left, right)

        return cache(bits)

    for _ in range(150):
        (x, a), (y, b) = (pool[i] for i in random.integers(len(pool), size=2))
        assert (x == y) == np.array_equal(np.flatnonzero(a(0)), np.flatnonzero(b(0)))
        choices = [
            (operation(x, y), joined(operation, max(x.length, y.length), a, b))
            for operation in [operator.and_, operator.or_, operator.xor, operator.sub]
        ]
        choices.append((~x, lambda reach, a=a: ~padded(a(reach), reach)))
        pool.append(choices[random.integers(5)])
        assert_holds(pool[-1][0], pool[-1][1](0))


def test_expressions_past_the_limits_of_the_library():
    result, expected = hybmap.build(positions=[]), set()
    for i in range(3000):
        change = [operator.or_, operator.xor, operator.sub][i % 3 if i < 1500 else 0]
        values = {i % 701, i * i % 701}
        result, expected = change(result, hybmap.build(positions=values)), change(expected, values)
    assert set(result) == expected


def test_an_array_is_no_operand():
    x = hybmap.build(positions=[1])
    for left, right in [(x, np.ones(2, bool)), (np.ones(2, bool), x), (x, {1})]:
        with pytest.raises(TypeError):
            left & right


def test_a_short_complement_drops_no_member():
    x, d = hybmap.build(positions=[1, 2, 50]), hybmap.build(positions=[2])
    for found in [x & ~d, ~d & x, x & (~d | d - d), x & ~(d | d), x - ~~d, x - (x - ~d)]:
        assert list(found) == [1, 50]
    assert list(~d) == [0, 1] and list(~d | x) == [0, 1, 2, 50]


@pytest.mark.parametrize("step", [lambda x, y: x | y, lambda x, y: y | x, lambda x, y: x | x | y])
def test_thousands_of_operands_take_little_memory(step):
    sets = [hybmap.build(positions=[3 * i]) for i in range(3000)]
    tracemalloc.start()
    found = reduce(step, sets).positions()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(found, np.arange(3000) * 3)
    assert peak < 10 << 20


def test_bits_of_an_expression_reads_only_that_range(noise):
    data = bytearray(pathlib.Path("noise.hyb").read_bytes())
    data[len(data) // 2] ^= 1
    either = hybmap.open(data) | hybmap.build(positions=[5])
    assert_array_equal(either.bits(1000, 9000), noise[1000:9000])
    with pytest.raises(hybmap.DamagedError):
        either.bits()


def test_files_of_roaring_and_sdsl(random):
    narrow = struct.pack("<IIHHI3H", 12346, 1, 0, 2, 16, 4, 9, 700)
    wide = struct.pack("<QI", 1, 0) + narrow
    body = b"\xd1\xd3\x39\x64" + wide
    deletions = struct.pack(">I", len(body)) + body + struct.pack(">I", zlib.crc32(body))
    for data in narrow, wide, bytearray(deletions), np.frombuffer(b"\1" + deletions, np.uint8):
        index = hybmap.build(roaring=data, length=1000)
        assert (list(index), index.length) == ([4, 9, 700], 1000)
    assert (index.to_roaring(), (index | index).to_roaring(width=64)) == (narrow, wide)
    for empty in struct.pack("<II", 12346, 0), bytes(8):
        assert hybmap.build(roaring=empty).length == 0

    mask = np.concatenate([random.random(1 << 16) < p for p in (0.001, 0.5, 1, 0, 0.999)] + [[1]])
    mask = mask.astype(bool)
    index = hybmap.build(bits=mask)
    words = np.packbits(np.append(mask, [False] * 63), bitorder="little").tobytes()
    assert index.to_sdsl() == struct.pack("<Q", len(mask)) + words
    assert_holds(hybmap.build(sdsl=index.to_sdsl(version=3)), mask)
    assert_holds(hybmap.build(sdsl=index.to_sdsl(), length=99), mask[:99])
    assert_holds(hybmap.build(roaring=index.to_roaring()), mask)
    many = hybmap.build(positions=np.arange(12346) << 32)  # its count of buckets is a cookie
    assert hybmap.build(roaring=many.to_roaring()) == many

    for call, kind, words in [
        (lambda: many.to_roaring(width=32), ValueError, "4294967296 does not fit in 32 bits"),
        (lambda: many.to_sdsl(), ValueError, "2\\^43"),
        (lambda: hybmap.build(roaring=narrow, length=700), ValueError, "700 does not fit"),
        (lambda: hybmap.build(sdsl=bytes(8), length=1), ValueError, "only 0 bits"),
        (lambda: hybmap.build(roaring=narrow[:-1]), hybmap.DamagedError, "offset 21: cut off"),
        (lambda: hybmap.build(roaring=deletions[:-1] + b"?"), hybmap.DamagedError, "checksum"),
        (lambda: hybmap.build(roaring=b"1,2,3,4,5,6"), hybmap.FormatError, "magic number"),
        (lambda: hybmap.build(roaring="file"), TypeError, "bytes-like"),
    ]:
        with pytest.raises(kind, match=words):
            call()
