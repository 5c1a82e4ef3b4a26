"""at_least, count_pairs and the short cuts for small questions, against numpy."""

import operator

import hybmap
import numpy as np
import pytest


@pytest.fixture
def masks():
    rng = np.random.default_rng(1)
    return [rng.random(70_000) < density for density in (0, 0.0002, 0.01, 0.1, 0.5, 0.99)]


def test_at_least_is_a_lazy_combination(masks):
    sets = [hybmap.build(bits=mask) for mask in masks]
    sets[2], masks[2] = ~sets[2], ~masks[2]
    for k in range(len(sets) + 2):
        right, found = np.sum(masks, axis=0) >= k, hybmap.at_least(k, iter(sets))
        assert np.array_equal(found.bits(), right)
        assert (found - sets[4]).count() == np.sum(right & ~masks[4])
    short = hybmap.build(positions=[3])
    assert hybmap.at_least(2, [short, sets[5], short]).length == 70_000
    with pytest.raises(ValueError, match="one or more"):
        hybmap.at_least(1, [])
    with pytest.raises(TypeError, match="list of indexes"):
        hybmap.at_least(1, sets[0])


def test_count_pairs_is_a_matrix_product(masks):
    sets, table = [hybmap.build(bits=mask) for mask in masks], np.array(masks, np.int64)
    assert np.array_equal(hybmap.count_pairs(sets), table @ table.T)
    assert np.array_equal(hybmap.count_pairs(sets, [~sets[3]]), table @ (1 - table[3:4]).T)
    assert hybmap.count_pairs([], sets).shape == (0, len(sets))
    assert hybmap.count_pairs(sets, []).shape == (len(sets), 0)


def test_count_pairs_extends_a_short_complement_as_an_intersection_does():
    long, short = hybmap.build(positions=[0, 1, 7, 9]), hybmap.build(positions=[1])
    assert hybmap.count_pairs([long], [~short]).tolist() == [[3]]
    sets = [long, ~short, short, ~long, ~short | short]
    assert hybmap.count_pairs(sets).tolist() == [[(a & b).count() for b in sets] for a in sets]


@pytest.mark.parametrize("combine", [operator.and_, operator.or_, operator.xor, operator.sub])
def test_a_pair_answers_as_python_sets_do(combine):
    a, b = {1, 2, 9}, {2, 3}
    x, y = hybmap.build(positions=sorted(a)), hybmap.build(positions=sorted(b))
    assert combine(x, y).count() == len(combine(a, b))
    assert {i for i in range(-2, 12) if i in combine(x, y)} == combine(a, b)
    y.close()
    with pytest.raises(ValueError, match="closed"):
        combine(x, y).count()


def test_a_transaction_takes_the_writers_options(masks, tmp_path):
    with hybmap.write_archive(tmp_path / "sets.hyb") as changes:
        changes.add("x", hybmap.build(bits=masks[4]), form="sparse")
    stored = hybmap.open_catalog(tmp_path / "sets.hyb")["x"]
    assert np.array_equal(stored.bits(), masks[4])
    assert stored.nbytes > 1.2 * hybmap.build(bits=masks[4]).nbytes


def test_short_cuts_agree_with_python_sets():
    draw = np.random.default_rng(5)
    sets = [set(draw.integers(0, n, n // 2).tolist()) for n in (40, 60, 90)]
    (a, b, c), (x, y, z) = sets, [hybmap.build(positions=each) for each in sets]
    for ours, plain in [
        ((x | y) - z, (a | b) - c),
        ((x ^ z) & y, (a ^ c) & b),
        (z & ~x | y, c - a | b),
    ]:
        assert {i for i in range(-1, 100) if i in ours} == set(ours) == plain
        assert (~ours).count() == ours.length - len(plain)
    assert x == hybmap.build(positions=a, length=500) and x != hybmap.build(
        positions=[i + 1 for i in a]
    )
    assert x and not hybmap.build(positions=[], length=9)
    assert (z.rank(np.int32(50)), z.next(np.uint8(0))) == (sum(i < 50 for i in c), min(c))
    values = [2**64 - 1, *range(9000)]
    array = hybmap.build_array(values)
    assert list(array) == values and array[np.int8(0)] == values[0]
