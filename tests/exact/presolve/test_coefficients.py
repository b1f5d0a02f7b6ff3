"""Coefficient tightening, against enumeration, and what it does for a QUBO with penalties."""

import gzip

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.certificate.reductions import ReducedGraph, Tightening
from bmsdp.exact.presolve import coefficients
from bmsdp.exact.presolve.reduction import Presolve
from tests.checkers import accepted, write_gset
from tests.exactly import all_cuts, maximum_cuts, whole_graph


def independent_set(n, penalty, seed=0):
    conflicts = np.triu(np.random.default_rng(seed).random((n, n)) < 0.5, 1)
    return bmsdp.qubo(penalty * conflicts - np.eye(n))


def presolved(graph):
    return Presolve(Instance.in_whole_numbers(graph).weights, Limits())


def test_it_keeps_every_maximum_cut_and_the_way_back_loses_nothing():
    lowered = rejected = 0
    for seed in range(600):
        weights = whole_graph(seed, 6, 0.6, [3, 30, 2**70][seed % 3])
        graph = ReducedGraph(weights, Limits())
        row = graph.row(0)
        rule = Tightening(0, max(row, key=lambda node: abs(row[node])) if row and seed % 5 else 1)
        try:
            mend = coefficients.way_back(graph, rule)
        except Rejected:
            rejected += 1
            continue
        lowered += bool(graph.excesses(rule))
        graph.apply(rule)
        left, constant = graph.result()
        best, cuts = maximum_cuts(left)
        assert (best + constant, cuts) == maximum_cuts(weights)
        for sides, whole in zip(*all_cuts(left), strict=True):
            mended = sides.copy()
            next(mend(mended))
            assert weights.weight_of(mended[weights.u] != mended[weights.v]) >= whole * left.unit + constant
    assert min(lowered, rejected) >= 50


@pytest.mark.parametrize("rule", [Tightening(0, 0), Tightening(0, 99), Tightening(99, 0), Tightening(0, -1)])
def test_a_tightening_needs_an_edge(rule):
    with pytest.raises(Rejected):
        ReducedGraph(whole_graph(0, 6, 1.0, 3), Limits()).apply(rule)


@pytest.mark.parametrize("penalty", [3, 32, 2.0**40])
def test_every_large_penalty_leaves_the_same_graph(penalty):
    usual = presolved(independent_set(30, 2)).graph.result()[0]
    left = presolved(independent_set(30, penalty)).graph.result()[0]
    assert (left.C != usual.C).nnz == 0


@pytest.mark.parametrize("mode", ["tighten", "exact"])
def test_a_huge_penalty_does_not_loosen_the_bound(mode, tmp_path):
    graph = independent_set(50, 10**6)
    found = bmsdp.solve(graph, certificate=tmp_path / "proof.cutproof", **{mode: True})
    usual = bmsdp.solve(independent_set(50, 2), exact=True)
    assert found.objective == usual.objective
    assert found.objective_bound >= usual.objective - 1
    checked = bmsdp.verify(graph, tmp_path / "proof.cutproof")
    assert checked.verified
    assert checked.objective_bound == found.objective_bound


def test_both_checkers_accept_a_tightening(tmp_path):
    graph = write_gset(tmp_path / "graph.txt", independent_set(40, 50).weights.toarray())
    bmsdp.solve(graph, exact=True, certificate=tmp_path / "proof.cutproof")
    assert b'"tightening"' in gzip.decompress((tmp_path / "proof.cutproof").read_bytes())
    assert accepted(graph, tmp_path / "proof.cutproof")["optimal"]
