import math
import threading

import numpy as np
import pytest
from scipy.sparse import csr_array

from bmsdp.search import cooling
from bmsdp.search.cooling import Annealer, Effort
from bmsdp.search.dense import DenseReplicas, dense_matrix
from bmsdp.search.lanes import SparseReplicas
from bmsdp.search.packed import edges_of, random_cuts, unpack
from bmsdp.search.quantising import profile, quantise
from tests.search.graphs import all_sides, random_graph, torus, values


def replicas_of(C, dense):
    """Random cuts with one temperature for all nodes, and the order of a sweep's visits."""
    edges, n = edges_of(C), C.shape[0]
    cuts = random_cuts(n, np.random.default_rng(0))
    if dense:
        return DenseReplicas(edges, dense_matrix(edges, profile(edges), np.ones(n)), cuts), range(n)
    rows = quantise(edges, profile(edges), np.ones(n))
    return SparseReplicas(edges, rows, cuts), rows.nodes


def sides_of(replicas):
    return 1.0 + 2 * unpack(replicas.cuts())


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(("kind", "scale"), [("signs", 1), ("signs", 0.5), ("whole", 1), ("whole", 1 / 64)])
def test_a_cold_sweep_makes_the_moves_that_do_not_lose(dense, kind, scale):
    """The degrees lie on both sides of 127, where 8 bits end."""
    C = random_graph(180, kind, 0, density=0.7) * scale
    replicas, order = replicas_of(C, dense)
    expected, W = sides_of(replicas), C.toarray()
    for i in [*order] * 3:
        expected[i] *= np.where(expected[i] * (W[i] @ expected) >= 0, -1, 1)
    replicas.sweep(np.zeros(3), np.uint64(0))
    assert np.array_equal(sides_of(replicas), expected)
    assert np.array_equal(replicas.weights(), values(C, expected.T))


@pytest.mark.parametrize("weight", [1, -1, 63, 64])
def test_dense_sums_do_not_overflow_when_all_moves_go_one_way(weight):
    C = csr_array(weight * (1.0 - np.eye(700)))
    replicas, _ = replicas_of(C, dense=True)
    replicas.sweep(np.zeros(2), np.uint64(0))
    replicas.copy(np.array([5]), np.array([0]))
    sides = sides_of(replicas)
    assert np.array_equal(sides[:, 0], sides[:, 5])
    assert np.array_equal(replicas.weights(), values(C, sides.T))
    assert (replicas.weights() == max(weight, 0) * 350**2).all()


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("kind", ["signs", "real"])
def test_sweeps_sample_the_boltzmann_distribution(dense, kind):
    C, T, samples = random_graph(10, kind, 0, density=1), 1.5, []
    weights = values(C, all_sides(10))
    chances = np.exp(weights / T) / np.exp(weights / T).sum()
    mean = chances @ weights
    replicas, _ = replicas_of(C, dense)
    for seed in range(300):
        replicas.sweep(np.full(40, T), np.uint64(seed))
        samples.extend(values(C, sides_of(replicas).T))
    assert abs(np.mean(samples) - mean) < 5 * math.sqrt(chances @ (weights - mean) ** 2 / len(samples))


def test_a_hub_of_more_edges_than_16_bits_count_takes_the_better_side():
    n = 70_000
    leaves = np.arange(1, n)
    half = csr_array((np.ones(n - 1), (0 * leaves, leaves)), shape=(n, n))
    edges = edges_of(csr_array(half + half.T))
    rows = quantise(edges, profile(edges), np.ones(n))
    assert np.abs(rows.weights[rows.starts[-2] :].astype(int)).sum() == rows.totals[-1] > 2**12
    replicas = SparseReplicas(edges, rows, random_cuts(n, np.random.default_rng(0)))
    replicas.sweep(np.zeros(2), np.uint64(0))
    sides = sides_of(replicas)
    assert (sides[1:] != sides[0]).all()


def test_a_run_that_is_out_of_time_still_ends_cold(monkeypatch):
    monkeypatch.setattr(cooling, "_CALL_WORK", 100_000)
    edges, rng = edges_of(torus(30, 30, 0)), np.random.default_rng(0)
    annealer, cuts = Annealer(edges), random_cuts(900, rng)
    hurried = annealer.run(cuts, 10**12, 1.0, Effort(rng, 0.0, threading.Event()))
    greedy = annealer.run(cuts, 5, 0.0, Effort(rng, math.inf, threading.Event()))
    hot = annealer.replicas(cuts)
    hot.sweep(np.full(40, cooling._HOT), np.uint64(0))
    assert hurried.weights().mean() > greedy.weights().mean() > hot.weights().mean()
