import itertools
import math
import threading
import time

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from bmsdp.search import rounds
from bmsdp.search import search as search_module
from bmsdp.search.annealing import anneal
from bmsdp.search.cooling import Effort
from bmsdp.search.greedy import local_optimum
from bmsdp.search.hyperplanes import best_hyperplane, round_factor
from bmsdp.search.packed import edges_of
from bmsdp.search.population import Population
from bmsdp.search.search import Search
from bmsdp.search.tabu import TabuSearch
from tests.search.graphs import WEIGHTS, all_sides, maximum, random_graph, rounding_error, torus, values

# Seconds that no test waits for: these searches must end for another reason.
FOREVER = 1e308


def search(C, start, seed=0, threads=1, **limits):
    return Search(C, start, seed=seed, threads=threads).run(**limits)


def last(C, start=None, **options):
    *_, sides = search(C, start, **options)
    return sides


def reaches(C, target, **options):
    """Whether a timed search gets there. The time is ample on any machine, and is only spent on failure."""
    return any(values(C, sides)[0] >= target for sides in search(C, None, seconds=30, **options))


@pytest.mark.parametrize("kind", WEIGHTS)
def test_finds_the_maximum_of_small_graphs(kind):
    for seed in range(5):
        C = random_graph(13, kind, seed)
        assert values(C, last(C))[0] >= maximum(C) - rounding_error(C)


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("threads", [1, 2])
def test_finds_the_maximum_of_many_components_at_once(kind, threads):
    parts = [random_graph(11, kind, seed, density=0.7) for seed in range(40)]
    C = csr_array(block_diag(parts))
    assert reaches(C, sum(map(maximum, parts)) - rounding_error(C), threads=threads)


def test_finds_the_maximum_of_a_torus():
    rows, columns = 150, 5
    C, states = torus(rows, columns, 0), all_sides(columns)
    W = C.toarray().reshape(rows, columns, rows, columns)
    # A transfer matrix: the least sᵀWs/2 of the rows so far, by the states of the first and of the latest.
    least = np.where(np.eye(len(states)), 0.0, np.inf)
    for r in range(rows):
        within = np.einsum("ai,ij,aj->a", states, W[r, :, r], states) / 2
        step = within[:, None] + states @ W[r, :, (r + 1) % rows] @ states.T
        least = (least[:, :, None] + step).min(axis=1)
    assert reaches(C, C.sum() / 4 - least.diagonal().min() / 2)


@pytest.mark.parametrize(("density", "kind"), [(0.03, "unit"), (0.03, "real"), (1, "unit"), (1, "real")])
def test_finds_a_planted_bipartition(density, kind):
    planted = np.random.default_rng(0).choice([-1, 1], 400)
    C = csr_array(abs(random_graph(400, kind, 1, density)).toarray() * (np.outer(planted, planted) < 0))
    assert values(C, last(C))[0] >= C.sum() / 2 - rounding_error(C)


def test_finds_an_independent_set_behind_large_penalties():
    """The QUBO of -Σx + 2·Σxᵢxⱼ over the edges, whose fields are far larger than the moves that matter."""
    n, size = 300, 14
    A = random_graph(n, "unit", 0).toarray()
    A[:size, :size] = 0
    W = np.zeros((n + 1, n + 1))
    W[1:, 1:], W[0, 1:], W[1:, 0] = A, 1 - A.sum(axis=1), 1 - A.sum(axis=1)
    assert reaches(csr_array(W), size)


@pytest.mark.parametrize("heuristic", [search, anneal])
@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("seconds", [None, 0.0, 0.02])
def test_yields_the_start_and_then_better_and_better_sides(heuristic, kind, seconds):
    C = random_graph(200, kind, 0, density=0.04)
    start = np.random.default_rng(0).choice([-1, 1], 200)
    found = list(heuristic(C, start, seconds=seconds))
    assert np.array_equal(found[0], start)
    assert all(sides.dtype == np.int8 and set(sides) == {-1, 1} for sides in found)
    assert len(found) > 1
    assert (np.diff(values(C, found)) > 0).all()


def test_the_reader_may_overwrite_what_is_yielded():
    C, kept = torus(20, 20, 0), None
    for sides in search(C, None):
        kept = sides.copy()
        sides[:] = 0
    assert np.array_equal(kept, last(C))


@pytest.mark.parametrize("scale", [1.0, 3.0, 1e-9, 1e12, 1e-200, 1e200])
def test_a_seed_gives_the_same_sides_at_any_scale_and_on_any_threads(scale):
    C = random_graph(150, "signs", 0, density=0.05)
    assert np.array_equal(last(C, seed=3), last(C * scale, seed=3, threads=2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("density", [0.06, 1])
def test_weights_may_span_the_range_of_a_double(density):
    C = random_graph(100, "signs", 0, density)
    planted = np.random.default_rng(0).choice([-1, 1], 100)
    heavy = -np.outer(planted, planted) * abs(C.toarray())
    both = csr_array(block_diag([1e-250 * C, 1e-250 * C, csr_array(1e250 * heavy)]))
    assert values(csr_array(heavy), last(both)[200:])[0] == heavy[heavy > 0].sum() / 2


@pytest.mark.parametrize("seconds", [None, 0.0])
@pytest.mark.parametrize("W", [np.zeros((1, 1)), np.zeros((4, 4)), np.eye(6) - 1])
def test_nothing_is_cut_where_nothing_gains(W, seconds):
    sides = last(csr_array(W), (-1) ** np.arange(len(W)), seconds=seconds)
    assert values(csr_array(W), sides)[0] == 0


@pytest.mark.parametrize("threads", [1, 2])
def test_the_search_ends_at_the_ceiling_with_its_threads(threads):
    C, before = torus(20, 20, 0), set(threading.enumerate())
    ceiling = values(C, last(C))[0] - 4
    assert values(C, last(C, seconds=FOREVER, ceiling=ceiling, threads=threads))[0] >= ceiling
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("large", [0, np.inf])
def test_a_deadline_or_ctrl_c_ends_the_search(monkeypatch, threads, large, interrupted):
    monkeypatch.setattr(search_module, "_LARGE", large)
    C = torus(30, 30, 0)
    greedy = values(C, local_optimum(C, np.ones(900)))[0]
    assert len(last(C, seconds=FOREVER, threads=threads, deadline=time.perf_counter() + 0.02)) == 900
    for sides in search(C, None, seconds=FOREVER, threads=threads):
        if values(C, sides)[0] > greedy:
            interrupted.set()
    assert values(C, sides)[0] > greedy


@pytest.mark.parametrize("threads", [2, 3, 8])
def test_threads_take_the_lengths_of_rounds_in_turn(monkeypatch, threads):
    monkeypatch.setattr(Population, "round", lambda _, sweeps, effort: [sweeps])
    monkeypatch.setattr(Population, "calibrate", lambda *_: [])
    monkeypatch.setattr(TabuSearch, "walk", lambda *_: [])
    edges = edges_of(torus(60, 60, 0))
    population, tabu = Population(edges, np.zeros(3600, np.uint32)), TabuSearch(edges)
    effort = Effort(np.random.default_rng(0), math.inf, threading.Event())
    streams = [rounds.Rounds(population, tabu, thread, threads).run(effort) for thread in range(threads)]
    lengths = [next(stream) for _ in range(2) for stream in streams]
    assert lengths == sorted(set(lengths))
    assert lengths[threads] > 2 * lengths[0]


def test_an_error_in_a_thread_reaches_the_reader(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(Population, "round", fail)
    with pytest.raises(MemoryError):
        last(torus(10, 10, 0), seconds=FOREVER, threads=2)


def test_warming_up_leaves_nothing_to_compile():
    from bmsdp.search import coarsening, dense, greedy, lanes, packed, quantising, tabu

    def compiled():
        members = (
            vars(module).values() for module in (coarsening, dense, greedy, lanes, packed, quantising, tabu)
        )
        return {k.py_func: len(k.signatures) for k in itertools.chain(*members) if hasattr(k, "signatures")}

    search_module.warm_up()
    before = compiled()
    for kind, density in itertools.product(["signs", "real"], [0.03, 1]):
        C = random_graph(200, kind, 0, density)
        C.indices, C.indptr = C.indices.astype(np.int64), C.indptr.astype(np.int64)
        last(C, round_factor(C, np.ones((200, 2), np.float32), 0), seconds=0.02)
    assert compiled() == before


def test_the_best_hyperplane_is_the_best_of_those_drawn():
    C, rng = random_graph(300, "whole", 0, 0.05), np.random.default_rng(7)
    Y, normals = rng.integers(-9, 9, (300, 5)).astype(float), rng.integers(-99, 99, (5, 1024)).astype(float)
    assert values(C, best_hyperplane(C, Y, normals))[0] == values(C, np.where(Y @ normals < 0, -1, 1).T).max()


@pytest.mark.parametrize("kind", WEIGHTS)
def test_no_single_move_improves_a_local_optimum(kind):
    C = random_graph(60, kind, 0)
    sides = local_optimum(C, np.ones(60, np.int8))
    assert values(C, sides * (1 - 2 * np.eye(60))).max() <= values(C, sides)[0] + rounding_error(C)


def test_a_large_graph_without_locality_is_annealed_plainly_and_a_mesh_is_not(monkeypatch):
    monkeypatch.setattr(search_module, "_PLAIN_SIZE", 0)
    monkeypatch.setattr(search_module, "_REACH", 500)
    monkeypatch.setattr(search_module, "_PLAIN_WORK", 0)
    populated = []
    monkeypatch.setattr(Population, "round", lambda *_: populated.append(True) or [])
    C = random_graph(900, "signs", 0, density=0.01)
    assert values(C, last(C))[0] > values(C, local_optimum(C, np.ones(900)))[0]
    assert np.array_equal(last(C), last(C))
    assert not populated
    last(torus(30, 30, 0))
    assert populated


def test_finds_the_maximum_of_a_complete_graph_whose_heavy_weights_are_local():
    """Beside the components' weights, all the others together are less than 1/2."""
    parts = [random_graph(11, "whole", seed, density=0.7) for seed in range(25)]
    C = csr_array(block_diag(parts) + 1e-5 * random_graph(275, "signs", 0, density=1))
    assert reaches(C, sum(map(maximum, parts)) - 0.5)
