from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities, reweighted
from bmsdp.certificate.merging import Branch, Merging, merged
from bmsdp.certificate.products import Splits
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.problems.constraints import NO_CONSTRAINTS
from tests.exactly import rational, small_graphs


def weight(W, sides):
    return sum(W[i][j] for i in range(len(W)) for j in range(i) if sides[i] != sides[j])


def family(rows, multipliers):
    lengths = np.array([len(row) for row in rows], np.int64)
    return Family(lengths, np.array([node for row in rows for node in row], np.int64), multipliers)


@given(small_graphs(), st.integers(0, 2**32))
def test_reweighting_adds_the_slacks_and_its_margin_covers_the_rounding(C, seed):
    n, rng = C.shape[0], np.random.default_rng(seed)

    def signed(k):
        return (rng.integers(1, n + 1, k) * rng.choice([-1, 1], k)).tolist()

    cycles = [row for row in map(signed, rng.integers(3, 8, 8)) if sum(node < 0 for node in row) % 2]
    sums = [signed(k) for k in rng.choice([3, 5, 7], rng.integers(4))]
    a, b = (abs(C).max() * 10 ** rng.uniform(-8, 2, len(rows)) for rows in (cycles, sums))
    graph, constant, margin = reweighted(
        C, Inequalities(family(cycles, a), family(sums, b)), NO_CONSTRAINTS, Merging(n), Limits()
    )
    assert (graph != graph.T).nnz == 0
    assert not graph.diagonal().any()
    before, after = rational(C.toarray()), rational(graph.toarray())
    for x in product((1, -1), repeat=n):
        added = Fraction(0)
        for row, multiplier in zip(cycles, a, strict=True):
            steps = zip(row, row[1:] + row[:1], strict=True)
            slack = len(row) - 2 - sum(u // abs(u) * x[abs(u) - 1] * x[abs(v) - 1] for u, v in steps)
            assert slack >= 0
            added += Fraction(multiplier) * slack / 2
        for row, multiplier in zip(sums, b, strict=True):
            added += Fraction(multiplier) * (sum(u // abs(u) * x[abs(u) - 1] for u in row) ** 2 - 1) / 4
        assert abs(weight(before, x) + added - weight(after, x) - Fraction(constant)) <= Fraction(margin)


@given(small_graphs(), st.integers(0, 2**32))
def test_merging_keeps_every_cut_that_obeys_it(C, seed):
    n, rng = C.shape[0], np.random.default_rng(seed)
    merging = Merging(n)
    for size in range(n, rng.integers(1, n + 1), -1):
        merging = merging.then(Branch(*np.sort(rng.choice(size, 2, replace=False))), rng.choice([-1, 1]))
    graph, offset = merged(C, merging)
    before, after = rational(C.toarray()), rational(graph.toarray())
    # Each of the two allowances is a few roundings of at most 28 weights.
    most = Fraction(abs(C).sum()) * 200 / 2**53 + Fraction(2.0**-990)
    for z in product((1, -1), repeat=graph.shape[0]):
        x = np.array(z)[merging.groups] * merging.signs
        assert 0 <= weight(after, z) + Fraction(offset) - weight(before, x) <= most


def test_a_node_follows_the_one_that_it_was_merged_into():
    merging = Merging(4).then(Branch(1, 2), -1).then(Branch(0, 1), -1)
    assert merging.lifted(np.array([1, -1])).tolist() == [1, -1, 1, -1]
    assert merging.restricted(np.array([-1, 1, -1, -1])).tolist() == [-1, -1]
    assert merging.restricted(np.array([1, -1, -1, 1])) is None
    assert Merging(2).then(Branch(0, 1), -1).restricted(np.array([1, -1])).tolist() == [1]


LONG = np.arange(1, 32)


@pytest.mark.parametrize(
    "inequalities",
    [
        Inequalities(cycles=family([np.append(-1, np.tile(LONG, 300))], np.ones(1))),
        Inequalities(sums=family([LONG] * 20, np.ones(20))),
        Inequalities(splits=Splits(np.ones((1, 101), int), np.ones(1))),
        Inequalities(splits=Splits(np.ones((100, 101), int), np.ones(100))),
    ],
)
def test_inequalities_are_refused_just_if_they_may_not_fit_in_the_memory(inequalities):
    """Each adds about 10,000 terms, or twice that."""
    problem = csr_array((101, 101)), inequalities, NO_CONSTRAINTS, Merging(101)
    reweighted(*problem, Limits(3 * 10**6))
    with pytest.raises(MemoryError):
        reweighted(*problem, Limits(1_500_000 if len(inequalities) == 100 else 10**6))


@pytest.mark.parametrize(
    ("inequalities", "reason"),
    [
        (Inequalities(cycles=family([[-1, 2, 3]], np.empty(0))), "do not fit"),
        (Inequalities(sums=family([[1, 2, 3]], np.empty(0))), "do not fit"),
        (Inequalities(cycles=family([[-1, 2, 3]], np.array([5e302]))), "too large"),
        (Inequalities(cycles=family([[-1, -2, -3]], np.array([3e302]))), "too large"),
        (Inequalities(splits=Splits(np.ones((1, 5), int), np.ones(1))), "3 whole numbers"),
    ],
)
def test_malformed_inequalities_are_rejected(inequalities, reason):
    with pytest.raises(Rejected, match=reason):
        reweighted(csr_array((3, 3)), inequalities, NO_CONSTRAINTS, Merging(3), Limits())
