from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bmsdp
from bmsdp.errors import InputError
from bmsdp.io.as_model import as_model
from bmsdp.io.listing import Listing
from bmsdp.problems.exact import double_above, double_below
from bmsdp.problems.graph import Edges, build_graph
from bmsdp.problems.numbers import as_multiples, exact_value, parse_number
from tests.exactly import all_cuts, awkward_weights, exact_weight, whole_graph


@pytest.mark.parametrize(
    ("values", "whole", "unit", "decimal"),
    [
        ([6, -9, 15], [6, -9, 15], 1, False),
        ([0.5, 0.375], [4, 3], Fraction(1, 8), False),
        ([0.1, -0.1, 0.4], [1, -1, 4], Fraction(1, 10), True),
        ([1e-24, 2e-24, 3e-24], [1, 2, 3], Fraction(1, 10**24), True),
        ([0.1, 0.3, 1e17], [1, 3, 10**18], Fraction(1, 10), True),
        ([1.23456789012347e-30, 1e200], [123456789012347, 10**244], Fraction(1, 10**44), True),
        ([1e23, 1], [10**23, 1], 1, True),
        ([7**-0.5, -(7**-0.5)], [1, -1], Fraction(7**-0.5), False),
        ([0.1, 0.3, -12.25], [2, 6, -245], Fraction(1, 20), True),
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
    weights = bmsdp.load(W).problem.whole_weights(False).weights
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
    problem = graph.problem
    number = Fraction if digits is None else lambda value: Fraction(str(value))
    assert problem.decimal == (digits is not None)
    for values in product(graph.problem.domain, repeat=5):
        terms = (number(Q[i, j]) * values[i] * (values[j] if i != j else 1) for i, j in np.ndindex(5, 5))
        cut = problem.whole.value(graph.problem.sides(values))
        assert problem.constant + problem.slope * cut == Fraction(1, 10) + sum(terms)


def test_rounding_to_a_double_goes_outward():
    tenth = Fraction(1, 10)
    assert double_below(tenth) < tenth < double_above(tenth) == 0.1 == np.nextafter(double_below(tenth), 1)
    assert double_below(Fraction(3)) == double_above(Fraction(3)) == 3


def test_no_power_of_two_is_taken_for_a_decimal():
    for power in (2.0**k for k in range(-900, 900)):
        whole, unit, decimal = as_multiples(np.array([power, 1]))
        assert (int(whole[0]) * unit, exact_value(power), decimal) == (power, power, False)


@pytest.mark.parametrize("seed", range(20))
def test_decimals_are_recovered_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    digits = [int(rng.integers(1, 10 ** int(k))) for k in rng.integers(1, 16, 60)] + [10**15 - 1]
    texts = [f"{rng.choice(['', '-'])}{d}e{rng.integers(-14 * seed - 9, 14 * seed + 1)}" for d in digits]
    whole, unit, decimal = as_multiples(np.array(texts, float))
    assert ([int(k) * unit for k in whole], decimal) == (list(map(Fraction, texts)), True)


@pytest.mark.parametrize(
    "text",
    ["0.1", "1e-24", "0.30000000000000004", "0.10000000000000001", "1.000000000000000056e-01", "5e-324"],
)
def test_a_printed_double_is_that_double(text):
    assert type(parse_number(text)) is float


@pytest.mark.parametrize(
    "text", ["9007199254740993", "36028797018963970", "1.00000000000000001", "1e-400", "0.1" + "0" * 30 + "1"]
)
def test_text_with_more_digits_keeps_them(text):
    assert parse_number(text) == Decimal(text)


EXACT = [
    Fraction(1, 3),
    Decimal("1.00000000000000000001"),
    2**70 + 1,
    0.1,
    Fraction(0.1),
    np.int64(2**62 + 1),
]
MEANT = [Fraction(1, 3), 1 + Fraction(1, 10**20), 2**70 + 1, Fraction(1, 10), Fraction(0.1), 2**62 + 1]


def test_a_graph_keeps_exact_numbers():
    graph = build_graph("star", Edges(7, np.arange(6, 0, -1), np.zeros(6, int), np.array(EXACT, object)))
    whole = graph.problem.whole
    assert [int(w) * whole.unit for w in whole.w] == MEANT[::-1]
    assert graph.weights.toarray()[0, :0:-1].tolist() == list(map(float, EXACT))
    assert whole.excess >= sum(max(w - Fraction(float(w)), 0) for w in MEANT) > 0


@pytest.mark.parametrize("kind", ["qubo", "ising"])
@pytest.mark.parametrize("maximise", [False, True])
def test_a_model_keeps_exact_numbers(kind, maximise):
    i, j = np.triu_indices(3)
    terms = Listing(range(3), i, j, np.array(EXACT, object), kind=kind, maximise=maximise)
    problem = as_model("model", replace(terms, constants=[Fraction(1, 7)])).problem
    for x in product(problem.domain, repeat=3):
        truth = Fraction(1, 7) + sum(
            c * x[a] * (x[b] if a != b else 1) for a, b, c in zip(i, j, MEANT, strict=True)
        )
        sides = problem.sides(x)
        cut = problem.whole.value(sides)
        assert problem.constant + problem.slope * cut == truth
        assert cut <= exact_weight(problem.whole.C.toarray(), sides) + problem.whole.excess


@pytest.mark.parametrize("kind", ["qubo", "ising"])
@pytest.mark.parametrize("seed", range(8))
def test_a_dense_matrix_is_the_list_of_its_terms(kind, seed):
    rng = np.random.default_rng(seed)
    n = 200 if seed < 2 else 9
    Q = rng.normal(size=(n, n)) * 10.0 ** rng.integers(-30 * seed, 9, (n, n)) * (rng.random((n, n)) < 0.7)
    dense, listed = (
        as_model("model", Listing(range(n), *terms, kind=kind, maximise=bool(seed % 2)))
        for terms in ((np.empty(0, int), np.empty(0, int), Q), (*np.nonzero(Q), Q[Q != 0]))
    )
    Q[:] = 0
    assert (dense.sha256, dense.problem.constant) == (listed.sha256, listed.problem.constant)
    assert dense.problem.whole.w.tolist() == listed.problem.whole.w.tolist()


def test_a_large_offset_is_not_taken_for_its_shortest_decimal():
    result = bmsdp.solve(bmsdp.qubo({(0, 0): -0.3, (1, 1): 0.1, (0, 1): 0.7}, offset=2**60), exact=True)
    assert Fraction(result.objective_bound) <= 2**60 - Fraction(3, 10)


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        ([Decimal("1e-400"), 1], "below the least"),
        ([10**400, 1], "finite"),
        ([Fraction(1, k) for k in range(1, 2000)], "common denominator"),
    ],
)
def test_numbers_that_cannot_be_kept_are_refused(numbers, cause):
    at = np.arange(len(numbers))
    with pytest.raises(InputError, match=cause):
        build_graph("input", Edges(len(at) + 1, at, at + 1, np.array(numbers, object)))
    with pytest.raises(InputError, match=cause):
        as_model("input", Listing(range(len(at)), at, at, np.array(numbers, object), kind="qubo"))
