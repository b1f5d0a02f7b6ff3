import itertools
import math
import threading

import numpy as np
import pytest
from scipy.sparse import csr_array

import bmsdp
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.search import tabu
from bmsdp.search.cooling import Effort
from bmsdp.search.greedy import sure_gain
from bmsdp.search.packed import edges_of, to_sides
from bmsdp.search.search import Search
from bmsdp.search.tabu import TabuSearch
from tests import penalty_qubos
from tests.search.graphs import WEIGHTS, maximum, random_graph, rounding_error, values


def walks(C, count):
    walker = TabuSearch(edges_of(C))
    effort = Effort(np.random.default_rng(0), math.inf, threading.Event())
    return walker, [to_sides(cut, 0) for _ in range(count) for cut in walker.walk(effort)]


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("n", [5, 8, 13])
def test_walks_find_the_maximum_of_small_graphs(kind, n):
    C = random_graph(n, kind, 0, density=0.9)
    walker, found = walks(C, 12)
    assert values(C, found[-1])[0] == pytest.approx(walker.best, abs=rounding_error(C))
    assert walker.best >= maximum(C) - rounding_error(C)


def test_a_walk_keeps_its_best_cut_from_one_call_to_the_next(monkeypatch):
    monkeypatch.setattr(tabu, "_CALL_WORK", 0)
    C = random_graph(13, "real", 0)
    assert walks(C, 12)[0].best >= maximum(C) - rounding_error(C)


def reaches(model, target, seconds=None, threads=1):
    """The time is ample on any machine, and is only spent on failure."""
    graph = bmsdp.qubo(model[0], offset=model[1])
    found = Search(graph.weights, None, threads=threads).run(seconds)
    return any(graph.problem.objective(sides) <= target for sides in found)


@pytest.mark.parametrize("options", [{}, {"seconds": 30}, {"seconds": 30, "threads": 2}])
def test_the_search_finds_the_best_three_of_200_assets(options):
    Q, offset = penalty_qubos.portfolio(200, 0, chosen=3)
    triples = np.array(list(itertools.combinations(range(200), 3))).T
    least = sum(Q[a, b] for a in triples for b in triples).min() + offset
    assert reaches((Q, offset), least + 1e-6, **options)


def test_the_search_splits_300_numbers_evenly():
    assert reaches(penalty_qubos.partition(300, 0), 1, seconds=30)


def test_a_gain_of_one_shows_beside_penalties_that_cancel():
    n = 400
    W = np.zeros((n, n))
    W[: n // 2, n // 2 :] = 1e9 * (-1) ** np.arange(n // 2)
    W[0, -1] += 1
    split = np.repeat(np.int8([1, -1]), n // 2)
    assert sure_gain(for_kernels(csr_array(W + W.T)), np.ones(n, np.int8), split) == 1
