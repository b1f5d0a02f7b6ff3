import itertools
import math

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.exact.branching import frontier
from bmsdp.exact.presolve.blocks import Blocks
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.sdp.solvers.protocol import Options
from tests.exactly import awkward_weights, exact_weight, maximum_cuts
from tests.proofs import proved
from tests.routes import take_route


@pytest.fixture(autouse=True)
def _by_trees(monkeypatch):
    take_route("tree", monkeypatch)


def assert_exact(W, outcome):
    assert outcome.optimal
    assert outcome.instance.weights.value(outcome.sides) == maximum_cuts(outcome.instance.weights)[0]


@pytest.mark.parametrize("seeds", np.arange(120).reshape(4, -1), ids=lambda seeds: str(seeds[0]))
def test_graphs_agree_with_enumeration(tmp_path, seeds):
    for seed in seeds:
        W = awkward_weights(seed, 12)
        assert_exact(W, proved(W, tmp_path, exact=True, search=0))


@pytest.mark.parametrize("seeds", np.arange(120).reshape(4, -1), ids=lambda seeds: str(seeds[0]))
def test_qubos_agree_with_enumeration(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        n, maximise = 18 if seed % 30 == 0 else int(rng.integers(1, 15)), bool(seed % 2)
        Q = rng.integers(-50, 51, (n, n)) * (rng.random((n, n)) < 0.6) * [1, 0.25, 0.1, 2.0**-40][seed % 4]
        x = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
        values = np.einsum("ij,ij->i", x @ Q, x) * (1 if maximise else -1)
        rounding = 2 * n * np.finfo(float).eps * np.abs(Q).sum()
        result = bmsdp.solve(bmsdp.qubo(Q, maximise=maximise), exact=True, search=0)
        found, bound = np.multiply([result.objective, result.objective_bound], 1 if maximise else -1)
        assert found - rounding <= values.max() <= bound + rounding
        assert result.optimal
        assert bound - found <= math.ulp(found)


def test_blocks_are_networkxs_and_their_cuts_add_up():
    for seed in range(30):
        graph = nx.gnm_random_graph(30, 20 + seed, seed=seed)
        blocks = Blocks(C := bmsdp.load(graph).weights)
        expected = [sorted(nodes) for nodes in nx.biconnected_components(graph) if len(nodes) > 2]
        assert sorted(nodes.tolist() for nodes in blocks.large) == sorted(expected)
        W, rng = C.toarray(), np.random.default_rng(seed)
        cuts = [rng.choice([-1, 1], len(nodes)).astype(np.int8) for nodes in blocks.large]
        parts = sum(exact_weight(W[np.ix_(k, k)], cut) for k, cut in zip(blocks.large, cuts, strict=True))
        assert exact_weight(W, blocks.joined(cuts)) == parts + len(list(nx.bridges(graph)))


def test_a_chain_of_cliques_is_split_at_its_cut_vertices(tmp_path, monkeypatch):
    monkeypatch.setattr(Presolve, "_repeat_rounds", lambda _: None)
    cliques = (range(6 * k, 6 * k + 7) for k in range(80))
    graph = nx.Graph(edge for nodes in cliques for edge in itertools.combinations(nodes, 2))
    outcome = proved(graph, tmp_path, exact=True)
    assert (outcome.cut, outcome.optimal, len(outcome.evidence.parts)) == (80 * 12, True, 80)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_tree_beyond_the_memory_goes_depth_first_and_to_disk(tmp_path, monkeypatch, threads):
    monkeypatch.undo()
    most, graft = [0], frontier.Tree.graft
    monkeypatch.setattr(frontier, "_MEMORY_SHARE", 0)
    monkeypatch.setattr(frontier, "_LEAST_BYTES", 1 << 24)
    monkeypatch.setattr(frontier.Memory, "is_tight", True)
    monkeypatch.setattr(frontier, "_DISK_SHARE", 0)
    monkeypatch.setattr(
        frontier.Tree, "graft", lambda tree, new: (graft(tree, new), most.append(tree.waiting))
    )
    outcome = proved("random:84:1700", tmp_path, Options(threads=threads), exact=True)
    assert outcome.optimal
    assert any(isinstance(entry, frontier._StoredLeaf) for entry in outcome.evidence.parts[0].tree)
    assert max(most) <= threads * 84


def test_a_budget_ends_with_the_proved_bound_of_the_open_nodes(tmp_path):
    outcome = proved("random:250:9000", tmp_path, exact=True, budget=1.0)
    assert outcome.cut < outcome.upper_bound <= outcome.certificate.bound
    assert not outcome.optimal
