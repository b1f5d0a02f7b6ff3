"""Exact solves with every step allowed, against enumeration in rational arithmetic."""

import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.exact.elimination import leaf
from bmsdp.exact.elimination.methods import NO_METHOD, OrderSearch
from bmsdp.pipeline import optima
from tests.exactly import awkward_weights, maximum_cuts, mirrored, random_graph
from tests.proofs import proved
from tests.routes import take_route


def exactly(source, folder, **request):
    return proved(source, folder, exact=True, **request)


@pytest.mark.parametrize("route", ["at once", "presolve", "tree"])
def test_the_optimum_and_all_optima_agree_with_enumeration(tmp_path, route, monkeypatch):
    take_route(route, monkeypatch)
    kinds = set()
    for seed in range(40):
        graph = bmsdp.load(awkward_weights(seed, 12))
        weights = Instance.in_whole_numbers(graph).weights
        best, cuts = maximum_cuts(weights)
        outcome = exactly(graph, tmp_path, optima=20)
        found = set(map(mirrored, outcome.optima))
        assert (outcome.optimal, outcome.stop_reason, weights.value(outcome.sides)) == (True, "optimal", best)
        assert outcome.cut == float(best) <= outcome.upper_bound >= best
        assert found <= cuts
        assert (len(found), len(outcome.optima)) == (min(len(cuts), 20),) * 2
        assert outcome.all_optima == (len(cuts) <= 20)
        kinds |= set(+outcome.size)
    assert {"at once": "enumerations", "presolve": "reductions", "tree": "inequalities"}[route] in kinds


def test_decimals_are_solved_as_decimals(tmp_path):
    """In doubles, 0.1 + 0.2 is more than 0.3, and one of these two cuts would be lost."""
    result = bmsdp.solve(
        bmsdp.qubo({(0, 0): -0.1, (1, 1): -0.2, (2, 2): -0.3, (0, 2): 9, (1, 2): 9}), optima=5
    )
    assert (result.objective, result.optimal, result.all_optima) == (-0.3, True, True)
    assert sorted(tuple(one.values()) for one in result.optima) == [(0, 0, 1), (1, 1, 0)]
    assert Fraction(result.objective_bound) <= Fraction(-3, 10)
    assert any("decimals" in note for note in result.notes)


@pytest.mark.parametrize("spec", ["sk:45:1:gauss", "torus:9x30:1:gauss"])
def test_real_weights_are_proved_optimal_by_rounding_them_against_the_cut(tmp_path, spec):
    outcome = exactly(spec, tmp_path)
    assert outcome.optimal
    assert any(part.rounding for part in outcome.evidence.parts)


def test_tightening_uses_presolve_and_rounding(tmp_path):
    outcome = proved("torus:12x12:1:gauss", tmp_path, tighten=True)
    assert outcome.optimal
    assert outcome.size["reductions"] > 0 == outcome.size["eliminations"]


def test_cuts_that_tie_in_real_weights_are_settled_along_the_incumbents_path(tmp_path):
    """Swapping the first two nodes changes no weight, and they are apart in every good cut."""
    W = random_graph(48, 1.0, np.random.default_rng(0)).toarray()
    W[0] = W[:, 0] = W[1]
    W[0, 0] = 0
    W[0, 1] = W[1, 0] = 7 * np.pi
    outcome = exactly(W, tmp_path, optima=5)
    assert (outcome.optimal, len(outcome.optima), outcome.all_optima) == (True, 2, True)
    assert outcome.size["enumerations"] > 0 < outcome.size["inequalities"]


def test_a_narrow_graph_is_eliminated_and_the_way_back_finds_its_cut(tmp_path, monkeypatch):
    monkeypatch.setattr("bmsdp.exact.searching.Search.run", lambda *_, **__: ())
    outcome = exactly("G11", tmp_path)
    assert (outcome.cut, outcome.optimal, outcome.size["eliminations"]) == (564, True, 1)
    assert outcome.rounded_cut < 564


def test_a_node_of_a_tree_is_eliminated_once_it_is_narrow(tmp_path, monkeypatch):
    monkeypatch.setattr(OrderSearch, "quickest", lambda *_: NO_METHOD)
    monkeypatch.setattr(leaf, "_LEVELS_BETWEEN_LOOKS", 1)
    monkeypatch.setattr(optima, "_by_free_moves", lambda *_: ())
    graph = bmsdp.load("torus:6x7:3")
    by_tree = bmsdp.solve(graph, optima=10**4)
    monkeypatch.undo()
    by_sweep = bmsdp.solve(graph, optima=10**4)
    assert by_tree.all_optima
    assert {tuple(one.values()) for one in by_tree.optima} == {tuple(one.values()) for one in by_sweep.optima}


def test_the_ground_states_of_known_graphs_are_counted():
    for graph, count in [(nx.petersen_graph(), 5), (nx.cycle_graph(41), 41), (nx.complete_graph(9), 126)]:
        result = bmsdp.solve(graph, optima=count)
        assert (len(result.optima), result.all_optima) == (count, True)
        assert not bmsdp.solve(graph, optima=count - 1).all_optima


def test_a_lattice_with_too_many_ground_states_gives_some():
    result = bmsdp.solve("torus:24x24", optima=50)
    graph = bmsdp.load("torus:24x24")
    assert (len({tuple(one.values()) for one in result.optima}), result.all_optima) == (50, False)
    assert {graph.problem.objective(np.array(list(one.values()))) for one in result.optima} == {result.cut}


def test_a_list_that_is_cut_short_keeps_what_it_found():
    def stop_soon(step):
        if step.phase == "listing optima":
            monkeypatch.setattr(optima, "check_deadline", lambda _: next(looks, None) or stop())

    def stop():
        raise TimeoutError

    looks = iter([True] * 200)
    with pytest.MonkeyPatch.context() as monkeypatch:
        result = bmsdp.solve("torus:24x24", optima=10**6, budget=600, progress=stop_soon)
    assert (result.optimal, result.stop_reason, result.all_optima) == (True, "budget", False)
    assert len({tuple(one.values()) for one in result.optima}) == len(result.optima) > 190


def test_a_list_keeps_to_the_memory_limit():
    result = bmsdp.solve("torus:24x24", optima=10**6, memory_limit=0.1)
    assert (result.optimal, result.stop_reason, result.all_optima) == (True, "memory_limit", False)
    assert 100 < len(result.optima) < 10**8 / sys.getsizeof(result.optima[0])


def test_nothing_is_listed_that_is_not_proved():
    result = bmsdp.solve("random:300:9000", optima=3, budget=0.2)
    assert (result.optima, result.all_optima, result.stop_reason) == ([], False, "budget")
    assert (bmsdp.solve("torus:3x3").optima, bmsdp.solve("torus:3x3").all_optima) == (None, None)


@pytest.mark.parametrize("spec", ["G48", "sk:50:1:gauss"])
def test_a_single_optimum_is_shown_to_be_the_only_one_without_a_tree_of_ties(spec, monkeypatch):
    monkeypatch.setattr(optima, "maximum_cuts", lambda *_: pytest.fail("it grew the tree"))
    result = bmsdp.solve(spec, optima=3)
    assert (len(result.optima), result.all_optima) == (1, True)


@pytest.mark.parametrize("budget", [50, 80, 120, None])
def test_branch_and_bound_is_tried_before_a_long_enumeration(tmp_path, budget):
    outcome = exactly("sk:40:1", tmp_path, budget=budget)
    assert (outcome.optimal, outcome.size["inequalities"] > 0) == (True, True)
