"""Products, splits and enumeration under constraints, against exact arithmetic on every point."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import MergedWeights, ReweightedGraph, broken_leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.products import Products, Splits
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.exact.best import Best
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.exact import WholeWeights


def random_problem(rng, n, rows, is_real=False):
    """Weights on n nodes with equalities, ranges and one-sided rows, which all hold at one point."""
    point = rng.integers(0, 2, n - 1)
    stated = []
    for k in range(rows):
        a = rng.integers(-4, 5, n - 1).astype(object)
        if is_real:
            a = a * [Fraction(value) for value in rng.lognormal(0, 3, n - 1)]
        low, high = [(0, 0), (-1, 2), (-np.inf, 1), (0, np.inf)][rng.integers(4)]
        stated.append(Row(f"row {k}", range(n - 1), a, a @ point + low, a @ point + high))
    u, v = np.triu_indices(n, 1)
    weights = WholeWeights.summed(n, u, v, rng.integers(-9, 10, len(u)), Fraction(1, 2))
    return replace(weights, constraints=Constraints.of("test", "qubo", n - 1, stated))


def random_merging(rng, n, steps):
    merging = Merging(n)
    for size in range(n, n - steps, -1):
        merging = merging.then(Branch(*np.sort(rng.choice(size, 2, replace=False))), rng.choice([-1, 1]))
    return merging


def points(size):
    return np.array([(1, *x) for x in product((1, -1), repeat=size - 1)], np.int8)


@pytest.mark.parametrize("seed", range(30))
def test_products_add_what_they_say_and_the_margin_covers_the_rounding(seed):
    rng = np.random.default_rng(seed)
    weights = random_problem(rng, 7, R := 3, is_real=seed % 2)
    rows, merging = weights.constraints, random_merging(rng, 7, rng.integers(4))
    m = merging.size
    first, second = rng.integers(1, R + m + 1, (2, 9)) * rng.choice([-1, 1], (2, 9))
    is_free = np.append(rows.low == rows.high, np.zeros(m, bool))[np.abs(first) - 1]
    products = Products(first, second, rng.lognormal(0, 3, 9) * np.where(is_free, -1, 1))
    B = rng.integers(-5, 6, (seed % 3, m))
    B[:, 0] += 1 - B.sum(axis=1) % 2
    splits = Splits(B, rng.lognormal(0, 3, len(B)))
    node = ReweightedGraph(weights.C, merging, Inequalities(products=products, splits=splits), Limits(), rows)
    W = node.graph.toarray()
    for x in points(m):
        values = rows.values(merging.lifted(x))
        z = (x < 0).astype(int)
        form = dict(enumerate([*(values - rows.low), *(1 - z)], 1))
        form |= {-k: value for k, value in enumerate([*(rows.high - values), *z], 1)}
        added = sum(
            Fraction(c) * int(form[f]) * int(form[g])
            for f, g, c in zip(*vars(products).values(), strict=True)
        )
        added += sum(
            Fraction(c) * (int(b @ x) ** 2 - 1) / 4 for b, c in zip(B, splits.multipliers, strict=True)
        )
        assert added >= 0 or not rows.hold(merging.lifted(x))
        after = sum(map(Fraction, [*W[x > 0][:, x < 0].ravel(), *node.constants]))
        assert abs(weights.value(merging.lifted(x)) + added - after) <= node.margin


@pytest.mark.parametrize("seed", range(40))
def test_enumeration_finds_the_feasible_optima_or_that_there_is_none(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 17)
    weights = random_problem(rng, n, rng.integers(1, 4), is_real=seed % 2)
    merging = random_merging(rng, n, rng.integers(3))
    x = points(merging.size)
    lifted = x[:, merging.groups] * merging.signs
    is_feasible = ~weights.constraints.broken(lifted).any(axis=1)
    values = ((lifted[:, weights.u] != lifted[:, weights.v]) @ weights.w)[is_feasible]
    node = MergedWeights(weights, merging)
    proved, sides = node.enumerate(Fraction(-1000), Limits())
    assert proved.value == (int(values.max()) * weights.unit if len(values) else -1000)
    assert (sides is None) == (not len(values))
    found = sorted(bytes(cut * cut[0]) for cut in node.cuts(proved.value).sides_reaching(np.inf))
    assert found == sorted(map(bytes, x[is_feasible][values == values.max(initial=-(10**6))]))


def test_enumeration_applies_the_rows_to_the_nodes_that_choose_a_batch():
    weights = random_problem(np.random.default_rng(0), 25, 0)
    point = np.arange(24) % 3 == 2
    rows = [Row(str(k), [k], [1], int(value), int(value)) for k, value in enumerate(point)]
    weights = replace(weights, constraints=Constraints.of("test", "qubo", 24, rows))
    _, sides = MergedWeights(weights, Merging(25)).enumerate(Fraction(-(10**6)), Limits())
    assert np.array_equal(sides[1:] != sides[0], point)


def test_best_keeps_only_feasible_cuts_and_starts_with_none():
    edge = WholeWeights.summed(3, np.array([0, 0]), np.array([1, 2]), np.array([-3, 5]), Fraction(1))
    best = Best(
        replace(edge, constraints=Constraints.of("test", "qubo", 2, [Row("a", [0, 1], [1, -1], 1, 1)]))
    )
    assert (best.has_cut, best.sides, best.value, best.target) == (False, None, -4, -3)
    with pytest.raises(LookupError):
        _ = best.cut
    assert not best.offer_cut(np.array([1, 1, -1]))
    assert best.offer_cut(np.array([1, -1, 1]))
    assert best.cut.value == -3


@pytest.mark.parametrize("seed", range(40))
def test_a_row_is_broken_just_if_its_values_miss_its_range(seed):
    rng = np.random.default_rng(seed)
    weights = random_problem(rng, 6, 4, is_real=seed % 2)
    rows, merging = weights.constraints, random_merging(rng, 6, rng.integers(2, 6))
    values = rows.values(points(merging.size)[:, merging.groups] * merging.signs)
    for row in range(4):
        if values[:, row].max() < rows.low[row] or values[:, row].min() > rows.high[row]:
            assert broken_leaf(weights, merging, row).proved.value < -weights.total
        else:
            with pytest.raises(Rejected, match="may hold"):
                broken_leaf(weights, merging, row)


def test_a_row_with_no_variable_rules_out_nothing():
    weights = random_problem(np.random.default_rng(0), 4, 0)
    weights = replace(weights, constraints=Constraints.of("test", "qubo", 3, [Row("empty", [], [], 0, 0)]))
    assert MergedWeights(weights, Merging(4)).enumerate(Fraction(-1), Limits())[1] is not None
