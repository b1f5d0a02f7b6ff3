"""Each separator against enumeration, and what merging and triangulating do to the inequalities."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities, reweighted
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.families import (
    clique_search,
    clique_separation,
    cliques,
    cycle_separation,
    cycles,
)
from bmsdp.exact.relaxations.families.pattern import pair_keys, pattern_of
from bmsdp.exact.relaxations.families.triangle_separation import violated_triangles
from bmsdp.exact.relaxations.node import Open
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.problems.constraints import NO_CONSTRAINTS
from bmsdp.problems.exact import WholeWeights

# More than single precision can lose in a sum of 49 entries of X.
ERROR = 1e-4
# The search for cliques rounds each of them to a multiple of 2⁻¹².
FIXED_POINT_ERROR = 49 * 2.0**-13 + ERROR


def factor(n, rank, rng):
    Y = rng.standard_normal((n, rank)).astype(np.float32)
    return Y / np.linalg.norm(Y, axis=1, keepdims=True)


def members(family):
    return np.split(family.nodes, np.cumsum(family.lengths))[:-1]


def cycle_violation(X, nodes):
    u = np.abs(nodes) - 1
    return np.sign(nodes) @ X[u, np.roll(u, -1)] - (len(nodes) - 2)


def clique_violation(X, nodes):
    u = np.abs(nodes) - 1
    return 1 - np.sign(nodes) @ X[np.ix_(u, u)] @ np.sign(nodes)


def are_distinct(found):
    return len({frozenset(nodes * np.sign(min(nodes, key=abs))) for nodes in found}) == len(found)


def signings(nodes):
    return np.array(list(itertools.product([1, -1], repeat=len(nodes)))) * (np.array(nodes) + 1)


def worst_cycle(X, nodes):
    return max(cycle_violation(X, signed) for signed in signings(nodes) if np.prod(np.sign(signed)) < 0)


def worst_clique(X, length):
    subsets = itertools.combinations(range(len(X)), length)
    return max(clique_violation(X, signed) for nodes in subsets for signed in signings(nodes))


def pattern_and_values(graph, X):
    pattern = pattern_of(np.sort(pair_keys(*np.array(graph.edges).T, len(X))), len(X))
    return pattern, X[pattern.u, pattern.v]


def test_an_odd_cycle_is_found_whenever_one_is_violated():
    violated = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = nx.random_regular_graph(3, 10, seed=seed)
        Y = factor(10, 2 + seed % 3, rng)
        X = Y @ Y.T
        pattern, x = pattern_and_values(graph, X)
        separator = cycle_separation.CycleSeparator(10, rng)
        found = [
            nodes
            for _ in range(10)
            for nodes in members(separator.violated(pattern, x, x, np.ones(len(x)), 100, math.inf))
        ]
        for nodes in found:
            assert np.prod(np.sign(nodes)) < 0
            assert all(
                graph.has_edge(*pair) for pair in zip(abs(nodes) - 1, np.roll(abs(nodes) - 1, 1), strict=True)
            )
            assert cycle_violation(X, nodes) > 0
        if (
            max(worst_cycle(X, nodes) for nodes in nx.simple_cycles(graph))
            > cycle_separation.LEAST_VIOLATION + ERROR
        ):
            violated += 1
            assert found
    assert 10 < violated < 40


@pytest.mark.parametrize("seed", range(5))
def test_each_edges_most_violated_triangle_is_found(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(20, 40, seed=seed)
    Y = factor(20, 3, rng)
    X = Y @ Y.T
    pattern, x = pattern_and_values(graph, X)
    found = members(violated_triangles(pattern, x, Y, np.arange(20), 1000, rng))
    assert all(np.prod(np.sign(nodes)) < 0 for nodes in found)
    violations = {tuple(np.abs(nodes[:2]) - 1): cycle_violation(X, nodes) for nodes in found}
    expected = {
        (i, j): max(
            cycle_violation(X, signed)
            for k in set(range(20)) - {i, j}
            for signed in signings([i, j, k])
            if np.prod(np.sign(signed)) < 0 < signed[0] * X[i, j]
        )
        for i, j in map(sorted, graph.edges)
        if abs(X[i, j]) > 1 / 3
    }
    expected = {
        edge: value for edge, value in expected.items() if value > cycle_separation.LEAST_VIOLATION + ERROR
    }
    assert expected
    assert {edge: violations[edge] for edge in expected} == pytest.approx(expected, abs=ERROR)


@pytest.mark.parametrize("seed", range(5))
def test_the_most_violated_clique_of_each_length_is_found(seed):
    rng = np.random.default_rng(seed)
    Y = factor(9, 4, rng)
    X = Y @ Y.T
    table = cliques.as_table(Family())
    for _ in range(6):
        new, violations = clique_search.violated(Y, table, rng.integers(2**48, size=500), 0.05)
        expected = [clique_violation(X, nodes) for nodes in members(cliques.as_family(new, violations))]
        assert violations == pytest.approx(expected, abs=FIXED_POINT_ERROR)
        table = np.concatenate([table, new])
    found = members(cliques.as_family(table, np.ones(len(table))))
    assert are_distinct(found)
    assert min(clique_violation(X, nodes) for nodes in found) > 0.05 - FIXED_POINT_ERROR
    for length in (3, 5, 7):
        most = max(clique_violation(X, nodes) for nodes in found if len(nodes) == length)
        assert most == pytest.approx(worst_clique(X, length), abs=2 * FIXED_POINT_ERROR)


@pytest.mark.parametrize("graph", [nx.cycle_graph(90), nx.wheel_graph(90), nx.empty_graph(90)], ids=str)
def test_neighbourhoods_cover_a_large_graph(monkeypatch, graph):
    monkeypatch.setattr(clique_separation, "_NEIGHBOURHOOD", 12)
    rng = np.random.default_rng(0)
    Y = factor(90, 3, rng)
    separator = clique_separation.CliqueSeparator(
        for_kernels(nx.to_scipy_sparse_array(graph), np.float32), rng
    )
    table = cliques.as_table(Family())
    for _ in range(15):
        earlier = len(table)
        table, gamma = separator.separate(Y, table, np.ones(earlier, np.float32))
        assert np.count_nonzero(gamma) == earlier
    found = members(cliques.as_family(table, gamma))
    assert are_distinct(found)
    assert min(clique_violation(Y @ Y.T, nodes) for nodes in found) > -FIXED_POINT_ERROR
    assert {abs(node) for nodes in found for node in nodes} == set(range(1, 91))


def random_family(n, lengths, rng):
    """Each has an odd number of negative signs, so it is both a cycle and, at an odd length, a clique."""
    rows = [(rng.choice(n, length, replace=False) + 1) * rng.choice([-1, 1], length) for length in lengths]
    for row in rows:
        row[0] *= -np.prod(np.sign(row))
    return Family(np.array(lengths), np.concatenate(rows), rng.random(len(lengths)))


def added_weight(inequalities, X):
    """What the inequalities add to the value of X, by the checker's own reweighting."""
    graph, constant, _ = reweighted(
        csr_array(X.shape), inequalities, NO_CONSTRAINTS, Merging(len(X)), Limits()
    )
    return constant + (graph.toarray() * (1 - X)).sum() / 4


@pytest.mark.parametrize("seed", range(5))
def test_a_cycles_triangles_add_up_to_it(seed):
    rng = np.random.default_rng(seed)
    family = random_family(9, rng.integers(3, 9, 30), rng)
    Y = factor(9, 3, rng)
    expected = added_weight(Inequalities(cycles=family), Y @ Y.T)
    assert added_weight(Inequalities(sums=cycles.as_cliques(family)), Y @ Y.T) == pytest.approx(
        expected, abs=ERROR
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_child_keeps_its_parents_cliques(sign):
    """None is short enough to vanish."""
    rng = np.random.default_rng(0)
    inequalities = Inequalities(sums=random_family(9, [5, 7] * 10, rng))
    Y = factor(9, 3, rng)
    Y[8] = sign * Y[2]
    parent = Open(Leaf(inequalities, np.ones(9), 0.0), Merging(9), Y, Branch(2, 8), np.ones(9))
    child = parent.descendant(
        Best(WholeWeights.of_matrix(csr_array(1 - np.eye(9)))), Merging(9, ((2, 8, sign),))
    )
    expected = added_weight(inequalities, Y @ Y.T)
    assert added_weight(child.inequalities, child.Y @ child.Y.T) == pytest.approx(expected, abs=ERROR)
