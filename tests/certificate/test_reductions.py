"""Each reduction is accepted just if its documented condition holds, and then keeps the maximum."""

from fractions import Fraction

import numpy as np
import pytest

from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.certificate.reductions import DominatingEdge, Pair, ReducedGraph, Separator, Tightening
from bmsdp.problems.exact import WholeWeights
from tests.checkers import accepted, assert_rejected, write_gset, write_proof
from tests.exactly import maximum_cuts, whole_graph


def pair(W, rng):
    s, alpha = int(rng.choice([1, -1])), Fraction(int(rng.integers(4)), int(rng.integers(1, 4)))
    return Pair(0, 1, s, alpha), -(1 + alpha) * s * W[0, 1] >= sum(abs(W[0, 2:] - s * alpha * W[1, 2:]))


def dominating_edge(W, rng):
    return DominatingEdge(0, 1, [0, 2]), 2 * abs(W[0, 1]) >= abs(W[[0, 2]][:, [1, 3, 4, 5]]).sum()


def separator(W, rng):
    size = int(rng.integers(1, 3))
    return Separator(list(range(size))), np.count_nonzero(abs(W[:size, size:]).sum(axis=0)) <= 3


def tightening(W, rng):
    j = int(rng.choice([1, abs(W[0]).argmax()]))
    return Tightening(0, j), W[0, j] != 0 and abs(W[0]).sum() > 2 * abs(W[0, j])


@pytest.mark.parametrize("draw", [pair, dominating_edge, separator, tightening])
@pytest.mark.parametrize("largest", [2, 9, 2**70])
def test_a_rule_passes_just_if_it_holds_and_keeps_the_maximum(draw, largest):
    rng = np.random.default_rng(0)
    outcomes = set()
    for seed in range(60):
        weights = whole_graph(seed, 6, 0.4 + seed % 2 / 2, largest)
        W = np.zeros((6, 6), object)
        W[weights.u, weights.v] = W[weights.v, weights.u] = weights.w.astype(object)
        rule, holds = draw(W, rng)
        graph = ReducedGraph(weights, Limits())
        outcomes.add(bool(holds))
        if not holds:
            with pytest.raises(Rejected):
                graph.apply(rule)
            continue
        graph.apply(rule)
        if isinstance(rule, Tightening):
            cap = (abs(W[0]).sum() - 2 * abs(W[0, rule.j])) * weights.unit / graph.unit
            left = {
                k: min(abs(W[0, k]) * weights.unit / graph.unit, cap)
                for k in W[0].nonzero()[0]
                if k != rule.j
            }
            assert {k: abs(w) for k, w in graph.row(0).items() if k != rule.j} == left
        else:
            assert not graph.row(0)
        left, constant = graph.result()
        assert maximum_cuts(left)[0] + constant == maximum_cuts(weights)[0]
    assert outcomes == {True, False}


def test_both_checkers_test_a_tightening(tmp_path):
    graph = write_gset(tmp_path / "graph.txt", np.array([[0, 3, 5], [3, 0, 1], [5, 1, 0]]))
    leaf = [{"part": None}, {"order": None, "bound": "2"}]
    assert accepted(*write_proof(graph, [{"tightening": [1, 2]}, *leaf], upper_bound=8))
    assert_rejected(*write_proof(graph, [{"tightening": [1, 3]}, *leaf]), "no cap")


@pytest.mark.parametrize("largest", [1, 30, 2**56, 2**70])
def test_a_batch_that_passes_keeps_the_maximum(largest):
    rng = np.random.default_rng(0)
    passed = 0
    for seed in range(60):
        weights = whole_graph(seed, 8, 0.4, largest)
        graph = ReducedGraph(weights, Limits())
        try:
            if seed % 3 == 0:
                graph.apply(Separator([0]))
            graph.remove_all(np.sort(rng.permutation(8)[:2]))
        except Rejected:
            continue
        passed += 1
        left, constant = graph.result()
        assert maximum_cuts(left)[0] + constant == maximum_cuts(weights)[0]
    assert passed >= 5


@pytest.mark.parametrize("nodes", [[0], [4, 5], [1, 1], [2, 1], [-1], [7], [6], [1, 6]])
def test_a_false_batch_is_rejected(nodes):
    """Node 0 has four neighbours, 4 and 5 are adjacent, and 6 is isolated."""
    u, v = np.array([0, 0, 0, 0, 4]), np.array([1, 2, 3, 4, 5])
    graph = ReducedGraph(WholeWeights.summed(7, u, v, np.ones(5, np.int64), Fraction(1)), Limits())
    with pytest.raises(Rejected):
        graph.remove_all(np.array(nodes))
    graph.remove_all(np.array([1, 2, 5]))
    assert (graph.reductions, graph.result()[1]) == (3, 3)


@pytest.mark.parametrize("s", [1, -1])
def test_twins_with_no_edge_merge_only_with_their_own_sign(s):
    u, v = np.array([[0, 0, 1, 1, 2], [2, 3, 2, 3, 3]])
    weights = WholeWeights.summed(4, u, v, np.array([2, 3, 2 * s, 3 * s, 1]), Fraction(1))
    graph = ReducedGraph(weights, Limits())
    for false in (Pair(0, 1, -s, Fraction(1)), Pair(0, 1, 2 * s, Fraction(1, 2))):
        with pytest.raises(Rejected):
            graph.apply(false)
    graph.apply(Pair(0, 1, s, Fraction(1)))
    left, constant = graph.result()
    assert (graph.reductions, maximum_cuts(left)[0] + constant) == (1, maximum_cuts(weights)[0])


def test_an_edge_that_cancels_is_gone():
    weights = WholeWeights.summed(
        3, np.array([0, 0, 1]), np.array([1, 2, 2]), np.array([-5, 1, -1]), Fraction(1)
    )
    graph = ReducedGraph(weights, Limits())
    graph.apply(DominatingEdge(0, 1, [0]))
    assert graph.row(1) == graph.row(2) == {}


def test_a_dominating_edge_of_no_weight_puts_its_nodes_on_one_side():
    graph = ReducedGraph(WholeWeights.summed(3, *np.array([[0], [2], [1]]), Fraction(1)), Limits())
    assert graph.sign(DominatingEdge(0, 1, [0, 2])) == 1


@pytest.mark.parametrize("seed", range(8))
def test_a_batch_removes_a_node_with_three_neighbours(seed):
    weights = whole_graph(seed, 4, 1.0, 30)
    graph = ReducedGraph(weights, Limits())
    graph.remove_all(np.array([seed % 4]))
    left, constant = graph.result()
    assert maximum_cuts(left)[0] + constant == maximum_cuts(weights)[0]
