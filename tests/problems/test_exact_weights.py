from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.problems.exact import as_multiples, double_above, double_below
from tests.exactly import all_cuts, awkward_weights, exact_weight, whole_graph


@pytest.mark.parametrize(
    ("values", "whole", "unit", "decimal"),
    [
        ([6, -9, 15], [2, -3, 5], 3, False),
        ([0.5, 0.375], [4, 3], Fraction(1, 8), False),
        ([0.1, -0.1, 0.4], [1, -1, 4], Fraction(0.1), False),
        ([7**-0.5, -(7**-0.5)], [1, -1], Fraction(7**-0.5), False),
        ([0.1, 0.3, -12.25], [10, 30, -1225], Fraction(1, 100), True),
        ([1e-9, 3e-9, 5], [1, 3, 5 * 10**9], Fraction(1, 10**9), True),
        ([2.0**200, 1], [2**200, 1], 1, False),
    ],
)
def test_the_unit_is_large_where_there_is_one(values, whole, unit, decimal):
    found = as_multiples(np.array(values, float))
    assert (found.whole.tolist(), found.unit, found.decimal) == (whole, unit, decimal)


def test_a_sum_that_is_no_short_decimal_stays_binary():
    values = [0.1 + 0.2, 0.7]
    whole, unit, decimal = as_multiples(np.array(values), True)
    assert ([int(k) * unit for k in whole], decimal) == (list(map(Fraction, values)), False)


@pytest.mark.parametrize("seed", range(48))
def test_whole_weights_are_the_graphs_own(seed):
    W = awkward_weights(seed, 7)
    weights = Instance.in_whole_numbers(bmsdp.load(W), decimal=False).weights
    sides, whole = all_cuts(weights)
    assert [int(k) * weights.unit for k in whole] == [exact_weight(W, cut) for cut in sides]
    assert all(int(k) * weights.unit % weights.divisor == 0 for k in whole)


@pytest.mark.parametrize("seed", range(12))
def test_the_doubles_are_within_the_excess(seed):
    weights = whole_graph(seed, 7, 0.8, 10 ** (3 * seed + 1))
    for sides, whole in zip(*all_cuts(weights), strict=True):
        assert abs(int(whole) * weights.unit - exact_weight(weights.C.toarray(), sides)) <= weights.excess


@pytest.mark.parametrize("kind", ["qubo", "ising"])
@pytest.mark.parametrize("digits", [2, None])
def test_a_model_is_converted_with_nothing_rounded(kind, digits):
    rng = np.random.default_rng(0)
    Q = np.triu(rng.normal(size=(5, 5)) * 10.0 ** rng.integers(0, 9, (5, 5)))
    Q = Q if digits is None else Q.round(digits)
    graph = bmsdp.qubo(Q, 0.1) if kind == "qubo" else bmsdp.ising(np.diag(Q), np.triu(Q, 1), 0.1)
    instance = Instance.in_whole_numbers(graph)
    number = Fraction if digits is None else lambda value: Fraction(str(value))
    assert instance.decimal == (digits is not None)
    for values in product(graph.problem.domain, repeat=5):
        terms = (number(Q[i, j]) * values[i] * (values[j] if i != j else 1) for i, j in np.ndindex(5, 5))
        cut = instance.weights.value(graph.problem.sides(values))
        assert instance.constant + instance.slope * cut == number(0.1) + sum(terms)


def test_rounding_to_a_double_goes_outward():
    tenth = Fraction(1, 10)
    assert double_below(tenth) < tenth < double_above(tenth) == 0.1 == np.nextafter(double_below(tenth), 1)
    assert double_below(Fraction(3)) == double_above(Fraction(3)) == 3
