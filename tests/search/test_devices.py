"""Each device of the search does some good: with fixed work, the cuts are lighter without it."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

import bmsdp
from bmsdp.search import cooling, population, rounds
from bmsdp.search import search as search_module
from bmsdp.search.search import Search
from tests import penalty_qubos
from tests.search.graphs import random_graph, torus, values


def hubs():
    return csr_array(nx.to_scipy_sparse_array(nx.barabasi_albert_graph(2000, 6, seed=0), dtype=float))


def independent_set():
    A = np.triu(random_graph(500, "unit", 0, 0.1).toarray())
    return bmsdp.qubo(20 * A - np.eye(500)).weights


def tour():
    return bmsdp.qubo(penalty_qubos.tour(16, 0)[0]).weights


DEVICES = {
    "recombination": (lambda: torus(60, 60, 0), population, "_MOST_DEGREE", 0),
    "polish": (hubs, population, "_MOST_POLISHES", 0),
    "heat of hubs": (hubs, cooling, "_HUB_HEAT", 0),
    "calibration": (independent_set, population, "_SCALE_STEPS", 0),
    "tabu search": (tour, rounds, "_tabu_share", lambda *_: 0),
}


@pytest.mark.parametrize("name", DEVICES)
def test_the_cuts_are_lighter_without(name, monkeypatch):
    graph, *device = DEVICES[name]
    C = graph()

    def total():
        return values(C, [list(Search(C, None, seed=seed).run())[-1] for seed in range(12)]).sum()

    monkeypatch.setattr(search_module, "find_penalties", lambda _: None)
    with_it = total()
    monkeypatch.setattr(*device)
    assert total() < with_it


def test_a_search_in_slices_goes_on_to_longer_rounds(monkeypatch):
    lengths = []

    def noted(_, sweeps, effort):
        lengths.append(sweeps)
        effort.cancelled.set()
        return []

    monkeypatch.setattr(population.Population, "round", noted)
    slices = Search(torus(60, 60, 0), None)
    for _ in range(4):
        list(slices.run(1e9))
    assert len(lengths) == 4
    assert (np.diff(lengths) > 0).all()


def test_a_search_yields_nothing_worse_than_what_it_was_offered():
    C = torus(30, 30, 0)
    *_, good = Search(C, None).run()
    slices = Search(C, None)
    assert slices.offer(good)
    assert not slices.offer(np.ones(900))
    assert np.array_equal(next(slices.run(0.0)), good)
