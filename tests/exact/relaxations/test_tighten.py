import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.exact.relaxations import choice
from bmsdp.sdp.solvers.protocol import Options
from tests.exactly import awkward_weights, best_by_enumeration, exact_weight
from tests.proofs import proved


@pytest.mark.parametrize("seed", range(64))
def test_the_bound_lies_between_the_maximum_cut_and_the_sdps(tmp_path, seed):
    W = awkward_weights(seed, 14)
    outcome = proved(W, tmp_path, tighten=True)
    assert exact_weight(W, best_by_enumeration(W)) <= outcome.upper_bound <= outcome.certificate.bound


@pytest.mark.parametrize(("name", "optimum"), [("G11", 564), ("G12", 556), ("G13", 582), ("G50", 5880)])
def test_tori_are_proved_optimal(tmp_path, name, optimum):
    """G50's shortest odd cycles have 25 edges."""
    outcome = proved(name, tmp_path, tighten=True)
    assert (outcome.cut, outcome.upper_bound, outcome.optimal) == (optimum, optimum, True)


def test_cliques_go_beyond_cycles_and_triangles(tmp_path, monkeypatch):
    with_cliques = proved("random:100:1000", tmp_path, tighten=True)
    assert with_cliques.evidence.parts[0].tree[0].inequalities.sums.lengths.max() == 7
    monkeypatch.setattr(choice, "MOST_DENSE_NODES", 0)
    assert with_cliques.upper_bound < proved("random:100:1000", tmp_path, tighten=True).upper_bound


def test_triangles_with_new_edges_go_beyond_what_the_graphs_own_cycles_give(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "MOST_DENSE_NODES", 0)
    graph = bmsdp.load("random:60:300")
    outcome = proved(graph, tmp_path, tighten=True)
    cycles = outcome.evidence.parts[0].tree[0].inequalities.cycles
    corners = np.split(np.abs(cycles.nodes) - 1, np.cumsum(cycles.lengths)[:-1])
    W = graph.weights.toarray()
    assert any((W[nodes, np.roll(nodes, 1)] == 0).any() for nodes in corners)
    assert outcome.upper_bound < outcome.certificate.primal - 2


def test_a_planar_graph_is_closed_by_its_odd_cycles(tmp_path):
    """Barahona and Mahjoub: with no K₅ minor, the cycle inequalities describe the cut polytope."""
    graph, rng = nx.triangular_lattice_graph(8, 14), np.random.default_rng(0)
    for _, _, data in graph.edges(data=True):
        data["weight"] = int(rng.integers(-9, 10))
    assert proved(graph, tmp_path, tighten=True).optimal


def test_without_room_for_a_factor_the_bound_is_labelled():
    result = bmsdp.solve("torus:12x12", tighten=True, proof="lanczos", tol=1e-3)
    assert result.cut <= result.upper_bound < result.primal
    assert (result.proof, result.optimal) == ("lanczos", False)
    assert 0 < result.failure_probability < 1e-4


def test_a_seed_repeats_the_cut(tmp_path):
    first, second = (proved("torus:9x9", tmp_path, Options(seed=4), tighten=True) for _ in range(2))
    assert np.array_equal(first.sides, second.sides)
