"""Arrays against numpy, and archives that are written directly."""

import gc
import os
import pathlib
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hybmap


@pytest.mark.parametrize("width", [1, 7, 8, 16, 27, 32, 58, 64])
def test_every_way_to_read(random, width):
    values = random.integers(0, 2**width, 300000, dtype=np.uint64)
    hybmap.write_array("a.hyb", values, width=width)
    hybmap.pack("a.hyb", "a.zst")
    some = random.integers(0, len(values), (5, 7))
    for source in "a.hyb", "a.zst", open("a.hyb", "rb"):
        array = hybmap.open_array(source)
        assert (len(array), array.width, array[77]) == (len(values), width, values[77])
        for which in some, slice(5, -9), slice(None, None, -1000), slice(9, 3):
            assert_array_equal(array[which], values[which])
        assert_array_equal(np.asarray(array), values)
    assert_array_equal(pickle.loads(pickle.dumps(hybmap.open_array("a.hyb"))), values)


def test_whole_bytes_are_not_copied_and_keep_the_file_open():
    hybmap.write_array("a.hyb", np.arange(100000, dtype=np.uint32))
    with hybmap.open_array("a.hyb") as array:
        first, second = np.asarray(array), np.asarray(array)
    assert np.shares_memory(first, second) and first.dtype == np.uint32
    del array, second
    gc.collect()
    os.remove("a.hyb")
    assert first.sum() == 99999 * 50000
    with pytest.raises(ValueError):
        first.flags.writeable = True


def test_widths_and_refusals():
    for values, width in (
        (b"ab", 8),
        ([], 1),
        ([5, 300], 9),
        (np.array([1]), 1),
        ([2**64 - 1], 64),
    ):
        array = hybmap.build_array(values)
        assert (array.width, list(array)) == (width, list(values))
    masked = np.ma.array(np.array([1, 2], np.uint8), mask=[0, 1])
    for values, kind in ([1, -1], ValueError), ([[1]], ValueError), ([1.5], TypeError):
        with pytest.raises(kind):
            hybmap.write_array("a.hyb", values)
    with pytest.raises(TypeError, match="masked"):
        hybmap.write_array("a.hyb", masked)
    with pytest.raises(ValueError, match="value 1 is 8, which does not fit in 3 bits"):
        hybmap.write_array("a.hyb", [7, 8], width=3)
    assert not os.listdir()
    hybmap.write_array("a.hyb", np.arange(9000, dtype=np.uint16))
    with pytest.raises(hybmap.KindError, match="open_array"):
        hybmap.open("a.hyb")
    data = bytearray(pathlib.Path("a.hyb").read_bytes())
    data[-5000] ^= 1
    with pytest.raises(hybmap.DamagedError):
        np.asarray(hybmap.open_array(data))


def test_an_archive_with_no_catalog():
    with hybmap.write_archive("all.hyb") as changes:
        changes.add("sizes", hybmap.build_array([3, 1, 4]), tags={"unit": "kg"})
        changes.add_column("town", ["Oslo", "Bern", "Oslo"])
        changes.rename("sizes", "weights")
        assert not os.path.exists("all.hyb")
    with pytest.raises(KeyError), hybmap.write_archive("all.hyb") as changes:
        changes.remove("weights")
    archive = hybmap.open_catalog("all.hyb")
    assert archive["weights"][archive.query("town/Oslo").positions()].tolist() == [3, 4]
    assert (archive.tags("weights"), os.listdir()) == ({"unit": "kg"}, ["all.hyb"])
