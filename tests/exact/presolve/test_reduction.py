"""Each reduction alone, and all together, against enumeration."""

from fractions import Fraction

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.certificate.reductions import DominatingEdge, Pair, ReducedGraph, Separator
from bmsdp.exact.presolve import dominating, pairs, reduction
from bmsdp.exact.presolve.reduction import Presolve
from tests.exactly import all_cuts, maximum_cuts, mirrored, whole_graph


def random_rule(kind, n, rng):
    i, j, *others = rng.permutation(n).tolist()
    if kind is Pair:
        return Pair(i, j, int(rng.choice([-1, 1])), Fraction(*rng.integers([0, 1], 4).tolist()))
    if kind is DominatingEdge:
        return DominatingEdge(i, j, [i, *others[: rng.integers(3)]])
    return Separator([i, *others[: rng.integers(4)]])


@pytest.mark.parametrize("kind", [Pair, DominatingEdge, Separator])
def test_a_witness_that_passes_keeps_the_maximum(kind):
    rng = np.random.default_rng(0)
    passed = rejected = 0
    for seed in range(400):
        weights = whole_graph(seed, 7, 0.55, [1, 30, 2**70][seed % 3])
        graph = ReducedGraph(weights, Limits())
        rule = random_rule(kind, 7, rng)
        best, cuts = maximum_cuts(weights)
        if kind is not Separator and graph.slack(rule) > 0:
            assert {cut[rule.i] * cut[rule.j] for cut in cuts} == {graph.sign(rule)}
        try:
            graph.apply(rule)
        except Rejected:
            rejected += 1
            continue
        passed += 1
        left, constant = graph.result()
        assert maximum_cuts(left)[0] + constant == best
        assert not np.isin(rule.nodes if kind is Separator else [rule.i], [left.u, left.v]).any()
    assert min(passed, rejected) >= 20


@pytest.mark.parametrize("least_batch", [0, 16])
@pytest.mark.parametrize("keeps_ties", [False, True])
@pytest.mark.parametrize("seeds", np.arange(120).reshape(3, -1), ids=lambda seeds: str(seeds[0]))
def test_the_way_back_gives_maximum_cuts_and_with_ties_kept_all_of_them(
    seeds, keeps_ties, least_batch, monkeypatch
):
    monkeypatch.setattr(reduction, "_LEAST_BATCH", least_batch)
    for seed in seeds:
        weights = whole_graph(seed, 11, [0.25, 0.45, 0.7][seed % 3], [1, 30, 10**6, 2**70][seed % 4])
        presolve = Presolve(weights, Limits(), keeps_ties=keeps_ties)
        left, constant = presolve.graph.result()
        sides, whole = all_cuts(left)
        best, cuts = maximum_cuts(weights)
        assert int(whole.max()) * left.unit + constant == best
        kept = {
            tuple(cut[~presolve.is_removed]): cut
            for cut in (*sides[whole == whole.max()], *-sides[whole == whole.max()])
        }
        found = {mirrored(cut) for some in kept.values() for cut in presolve.completions(some)}
        assert found == cuts if keeps_ties else found <= cuts


def dense(seed, n=12):
    """A complete graph on which no rule applies."""
    W = np.triu(np.random.default_rng(seed).choice([-5, -4, -3, 3, 4, 5], (n, n)), 1).astype(float)
    return W + W.T


def reduced(W):
    return ReducedGraph(Instance.in_whole_numbers(bmsdp.load(W)).weights, Limits())


def test_a_dense_graph_is_left_alone():
    assert Presolve(reduced(dense(0)).original, Limits()).reductions == []


@pytest.mark.parametrize("factor", [1, -1, 3, -7])
def test_proportional_rows_are_found(factor):
    W = dense(1)
    W[0] = W[:, 0] = factor * W[1]
    W[0, 1] = W[1, 0] = 0
    W[0, 0] = 0
    graph = reduced(W)
    found = [rule for rule in pairs.candidates(graph, graph.original.C) if graph.slack(rule) >= 0]
    assert (0, 1, np.sign(factor)) in {(min(rule[:2]), max(rule[:2]), rule.s) for rule in found}


def test_an_edge_that_dominates_the_cut_around_a_cluster_is_found():
    W = dense(2)
    W[:3, :3] = 1000 * (1 - np.eye(3))
    W[5:9, 5:9] = 1000 * (1 - np.eye(4))
    W[0, 5] = W[5, 0] = 200
    graph = reduced(W)
    assert dominating.at_node(graph, 0) is None
    found = [rule for rule in dominating.across_cuts(graph.original.C) if graph.slack(rule) >= 0]
    assert any((rule.i, rule.j, sorted(rule.side)) == (0, 5, [0, 1, 2]) for rule in found)


def test_stored_reductions_are_made_again_with_their_way_back():
    W = dense(3, 12)
    W[:4, 7:] = W[7:, :4] = 0
    weights = reduced(W).original
    presolve = Presolve(weights, Limits(), reductions=[Separator([0, 1, 2, 3])])
    best = maximum_cuts(weights)[0]
    some = np.array(next(iter(maximum_cuts(presolve.graph.result()[0])[1])), np.int8)
    assert weights.value(next(presolve.completions(some))) == best
    with pytest.raises(Rejected):
        Presolve(weights, Limits(), reductions=[Separator([0, 1, 4])])


@pytest.mark.parametrize("heaviest", [1, 30, 2**52, 2**70])
def test_batches_leave_what_their_listed_reductions_leave(heaviest):
    weights = whole_graph(0, 400, 0.008, heaviest)
    presolve = Presolve(weights, Limits())
    (left, constant), (again, its_constant) = (
        some.graph.result()
        for some in (presolve, Presolve(weights, Limits(), reductions=presolve.reductions))
    )
    assert len(presolve._stages) < len(presolve.reductions) / 2
    assert (constant, left.unit) == (its_constant, again.unit)
    assert all(map(np.array_equal, (left.u, left.v, left.w), (again.u, again.v, again.w)))


def test_presolve_stops_when_asked_to(interrupted):
    interrupted.set()
    assert Presolve(whole_graph(0, 30, 0.1, 1), Limits()).reductions == []
