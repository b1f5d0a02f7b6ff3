"""Tightening and branching must lower the bound, and not only keep it valid."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.merging import Branch
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations import choice
from bmsdp.exact.relaxations.dense import bounding, relaxation, reweighting, schedule
from bmsdp.exact.relaxations.families import clique_separation
from bmsdp.exact.relaxations.node import Open
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.solvers.protocol import Options


def start(source):
    """An incumbent with no bound, and the plain relaxation's result."""
    graph = bmsdp.load(source)
    plain = bmsdp.solve(graph)
    best = Best(WholeWeights.of_matrix(graph.weights))
    best.offer_cut(plain.sides)
    return best, plain


def leaf_of(node):
    return node.leaf if isinstance(node, Open) else node


@pytest.mark.parametrize("n", [5, 7, 9])
def test_tightening_closes_an_odd_cycle(n):
    """A maximum cut leaves out one light edge. The heavier edge keeps the bound from being rounded to it."""
    ring = np.roll(np.eye(n), 1, axis=0)
    ring *= 1000
    ring[1, 0] += 1
    best, plain = start(ring + ring.T)
    choice.tighten(best, plain.factor, Options(), math.inf)
    assert best.upper_bound == 1000 * (n - 1) + 1 < plain.primal - 100


@pytest.mark.parametrize("n", [5, 7])
def test_the_root_closes_an_odd_clique(n):
    """Triangles leave it near the SDP value. A maximum cut is balanced, and has all of the added path."""
    best, plain = start(1000 * (1 - np.eye(n)) + np.eye(n, k=1) + np.eye(n, k=-1))
    root = choice.bound_root(best, plain.factor, Options(), math.inf)
    assert leaf_of(root).proved.value < 1000 * (n * n // 4) + n < plain.primal - 100


def test_cliques_close_a_graph_that_is_far_larger_than_a_neighbourhood(monkeypatch):
    """A row of 12 complete graphs on five nodes. Cycles leave each near its SDP value of 6,250."""
    monkeypatch.setattr(clique_separation, "_NEIGHBOURHOOD", 20)
    monkeypatch.setattr(reweighting, "DENSE_NODES", 0)
    best, plain = start(np.kron(np.eye(12), 1000 * (1 - np.eye(5))) + np.eye(60, k=1) + np.eye(60, k=-1))
    choice.tighten(best, plain.factor, Options(), math.inf)
    assert best.upper_bound <= 12 * 6000 + 59 + 12 < plain.primal - 12 * 200


def test_sparse_and_dense_reweighting_agree(monkeypatch):
    rng = np.random.default_rng(0)
    W = bmsdp.load("random:40:200").weights
    table = np.zeros((30, 8), np.int16)
    table[:, :5] = [(rng.choice(40, 5, replace=False) + 1) * rng.choice([-1, 1], 5) for _ in table]
    gamma = rng.integers(0, 4, 30) / 4  # So every sum is exact.
    dense = reweighting.Reweighting.of(W, table, gamma, is_dense=True)
    monkeypatch.setattr(reweighting, "DENSE_NODES", 0)
    sparse = reweighting.Reweighting.of(W, table, gamma, is_dense=False)
    assert sparse.constant == dense.constant
    M = sparse.M.toarray()
    assert np.array_equal(M, dense.M)
    mu = rng.standard_normal(40)
    least = np.linalg.eigvalsh(M - np.diag(mu))[0]
    for each in (dense, sparse):
        assert least - 0.01 < each.lambda_min(mu, accuracy=0.01) < least
        assert each.may_exceed(mu, least - 0.01)
        assert not each.may_exceed(mu, least + 0.01)


def test_the_root_and_then_its_children_lower_the_bound():
    best, plain = start("random:100:2500")
    root = choice.bound_root(best, plain.factor, Options(), math.inf)
    assert root.leaf.proved.value < plain.primal - (plain.primal - best.cut.value) / 4
    for sign in (1, -1):
        problem = root.descendant(best, root.merging.then(root.branch, sign))
        child = choice.bound_child(problem, np.random.default_rng(0), math.inf)
        assert leaf_of(child).proved.value < root.leaf.proved.value


def test_the_chosen_branches_make_a_smaller_tree_than_fixed_ones(monkeypatch):
    def nodes():
        return bmsdp.solve("random:90:2000:33", exact=True, threads=1, search=0).branch_nodes

    chosen = nodes()
    monkeypatch.setattr(bounding, "best_branch", lambda *_: Branch(0, 1))
    assert 1.3 * chosen < nodes()


def test_raising_the_rank_lowers_the_bound(monkeypatch):
    """An independent set's relaxation has a high rank."""
    monkeypatch.setattr(relaxation, "_rank_for", lambda Y: 32)
    monkeypatch.setattr(schedule, "TIGHTENING", replace(schedule.TIGHTENING, most_rounds=100))
    adjacency = np.triu(np.random.default_rng(0).random((90, 90)) < 0.5, 1)

    def bound():
        best, plain = start(bmsdp.qubo(1000 * np.eye(90) - 2000 * adjacency + np.eye(90, k=1), maximise=True))
        choice.tighten(best, plain.factor, Options(), math.inf)
        return best.upper_bound

    raised = bound()
    monkeypatch.setattr(relaxation, "_MOST_RANK", 32)
    assert raised < bound()


def test_a_reopened_node_branches_as_well_as_it_did():
    best, plain = start("random:100:2500")
    root = choice.bound_root(best, plain.factor, Options(), math.inf)
    reopened = choice.reopen(best, root.merging, root.leaf, Options())
    assert reopened.leaf is root.leaf
    assert np.corrcoef((root.Y @ root.Y.T).ravel(), (reopened.Y @ reopened.Y.T).ravel())[0, 1] > 0.9


def test_a_root_with_no_room_for_a_tree_still_gives_its_bound(monkeypatch):
    monkeypatch.setattr(choice, "_SMALL_NODES", 0)
    monkeypatch.setattr(choice, "_BYTES_PER_NODE", math.inf)
    best, plain = start("random:100:2500")
    with pytest.raises(MemoryError):
        choice.bound_root(best, plain.factor, Options(), math.inf)
    assert best.upper_bound < plain.primal - 2


@pytest.mark.parametrize("penalty", [2, 32, 512])
def test_a_large_penalty_does_not_loosen_the_root(penalty):
    """The triangles on a QUBO's extra node give Lovász's ϑ, which is √37 for this Paley graph."""
    differences = np.subtract.outer(np.arange(37), np.arange(37)) % 37
    adjacency = np.isin(differences, np.arange(1, 37) ** 2 % 37)
    best, plain = start(bmsdp.qubo(np.eye(37) - penalty * np.triu(adjacency), maximise=True))
    root = choice.bound_root(best, plain.factor, Options(), math.inf)
    assert 4 <= leaf_of(root).proved.value < 1.1 * math.sqrt(37)


def test_a_tight_root_is_closed_to_one_unit_in_thirty_bits(monkeypatch):
    """Cycles, which triangles imply, describe the cuts of a planar graph."""
    monkeypatch.setattr(choice, "_PLANAR_DEGREE", 0)
    grid = nx.to_numpy_array(nx.grid_2d_graph(10, 10))
    W = np.triu(grid) * np.rint(2.0**23 * np.random.default_rng(0).standard_normal(grid.shape))
    best, plain = start(W + W.T)
    root = choice.bound_root(best, plain.factor, Options(), math.inf)
    assert leaf_of(root).proved.value < best.value + 1
