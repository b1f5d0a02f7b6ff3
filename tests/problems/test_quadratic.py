"""A model's graph has the model's objective, at every assignment."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bmsdp


def all_sides(nodes):
    return (np.array(sides, dtype=np.int8) for sides in itertools.product((1, -1), repeat=nodes))


def exact_cut(graph, sides):
    return sum(map(Fraction, graph.weights.toarray()[np.ix_(sides > 0, sides < 0)].ravel()), Fraction(0))


def check(graph, energy):
    """`energy` gives the exact objective of a list of values."""
    problem = graph.problem
    for sides in all_sides(graph.nodes):
        values = problem.values(sides)
        truth = energy(values.tolist())
        assert problem.objective(sides) == float(truth)
        assert np.array_equal(problem.sides(values), sides * sides[0])
        assert problem.constant + problem.slope * problem.whole.value(sides) == truth
        assert abs(problem.whole.value(sides) - exact_cut(graph, sides)) <= problem.whole.excess


def coefficients(seed, shape):
    random = np.random.default_rng(seed)
    if seed % 2:
        return random.integers(-9, 10, shape).astype(float)
    return random.normal(size=shape) * 10.0 ** random.integers(-12, 12, shape)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("maximise", [False, True])
def test_qubo(seed, maximise):
    Q = coefficients(seed, (4, 4))
    graph = bmsdp.qubo(Q, 0.1, maximise)
    assert (not graph.problem.whole.excess) == bool(seed % 2)
    check(
        graph, lambda x: Fraction(1, 10) + sum(Fraction(q) * x[i] * x[j] for (i, j), q in np.ndenumerate(Q))
    )


@pytest.mark.parametrize("seed", range(6))
def test_ising(seed):
    h, J = coefficients(seed, 4), np.triu(coefficients(seed + 2, (4, 4)), 1)
    check(
        bmsdp.ising(h, J, -2.5),
        lambda s: (
            Fraction(-2.5)
            + sum(Fraction(a) * b for a, b in zip(h, s, strict=True))
            + sum(Fraction(q) * s[i] * s[j] for (i, j), q in np.ndenumerate(J))
        ),
    )


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimod_energies(vartype):
    dimod = pytest.importorskip("dimod")
    linear, quadratic = {"b": 1.5, 3: -2, (0, 1): 0, "idle": 0}, {("b", 3): 4, (3, (0, 1)): -0.25}
    model = dimod.BinaryQuadraticModel(linear, quadratic, 7, vartype)
    graph = pickle.loads(pickle.dumps(bmsdp.load(model)))
    assert graph.problem.kind == {"SPIN": "ising", "BINARY": "qubo"}[vartype]
    for sides in all_sides(5):
        assert graph.problem.objective(sides) == model.energy(graph.problem.assignment(sides))
    check(graph, lambda values: Fraction(model.energy((values, graph.problem.labels))))


@pytest.mark.parametrize(
    "convert", [np.ndarray.tolist, sparse.coo_array, pd.DataFrame, lambda Q: dict(np.ndenumerate(Q))]
)
def test_every_form_of_a_matrix(convert):
    Q = coefficients(1, (4, 4))
    assert bmsdp.qubo(convert(Q)).sha256 == bmsdp.qubo(Q).sha256


def test_labels_of_dictionaries():
    problem = bmsdp.ising({"c": 1}, {("b", "a"): -1}).problem
    assert problem.assignment(np.array([-1, 1, -1, 1])) == {"a": -1, "b": 1, "c": -1}
    assert list(bmsdp.ising([1, 2, 3], {(0, 1): 1}).problem.labels) == [0, 1, 2]


def test_a_symmetric_coupling_counts_twice():
    graph = bmsdp.ising(None, [[0, 1], [1, 0]])
    assert graph.problem.objective(np.ones(3)) == 2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bmsdp.qubo([[1, 2, 3]]), "square"),
        (lambda: bmsdp.qubo([[1, 2], [3]]), "one length"),
        (lambda: bmsdp.qubo({}), "no variables"),
        (lambda: bmsdp.qubo({0: 1}), "pairs"),
        (lambda: bmsdp.qubo({(0, 1): "x"}), "real numbers"),
        (lambda: bmsdp.qubo({(0, 1): math.nan}), "finite"),
        (lambda: bmsdp.qubo([[1]], math.inf), "finite"),
        (lambda: bmsdp.qubo([[1]], maximise="no"), "True or False"),
        (lambda: bmsdp.ising([1, 2, 3], np.zeros((2, 2))), "3 entries"),
        (lambda: bmsdp.ising({}, {(0, 0): 1}), "to itself"),
    ],
)
def test_bad_models(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
