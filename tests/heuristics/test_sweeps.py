import math
import threading

import numpy as np
import pytest
from scipy.sparse import csr_array

from bmsdp.heuristics import cooling
from bmsdp.heuristics.cooling import Annealer, Effort
from bmsdp.heuristics.dense import doubled_matrix, sweep_matrix
from bmsdp.heuristics.lanes import EXPONENTIALS, sweep_rows
from bmsdp.heuristics.packed import LANES, edges_of, random_cuts, unpack, weigh
from bmsdp.heuristics.quantising import profile, quantise
from tests.heuristics.graphs import all_sides, random_graph, torus, values


def sweeper(C, dense):
    """A function that sweeps with one temperature for all nodes, and the order of its visits."""
    edges, n = edges_of(C), C.shape[0]
    if dense:
        matrix, fields = doubled_matrix(edges, profile(edges))
        kept = np.ones((LANES, n), np.int8), np.tile(fields, (LANES, 1))
        kernel, arguments, order = sweep_matrix, (matrix, np.ones(n, np.float32), *kept), range(n)
    else:
        rows = quantise(edges, profile(edges), np.ones(n))
        kernel, arguments, order = sweep_rows, (rows,), rows.nodes
    return lambda sides, Ts, seed: kernel(*arguments, sides, Ts, EXPONENTIALS, np.uint64(seed)), order


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(("kind", "scale"), [("signs", 1), ("signs", 0.5), ("whole", 1), ("whole", 1 / 64)])
def test_a_cold_sweep_makes_the_moves_that_do_not_lose(dense, kind, scale):
    """The degrees lie on both sides of 127, where 8 bits end."""
    C = random_graph(180, kind, 0, density=0.7) * scale
    sweep, order = sweeper(C, dense)
    sides = unpack(random_cuts(180, np.random.default_rng(0)))
    expected, W = 1.0 + 2 * sides, C.toarray()
    for i in order:
        expected[i] *= np.where(expected[i] * (W[i] @ expected) >= 0, -1, 1)
    sweep(sides, np.zeros(1), 0)
    assert np.array_equal(1 + 2 * sides, expected)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("kind", ["signs", "real"])
def test_sweeps_sample_the_boltzmann_distribution(dense, kind):
    C, T, samples = random_graph(10, kind, 0, density=1), 1.5, []
    weights = values(C, all_sides(10))
    chances = np.exp(weights / T) / np.exp(weights / T).sum()
    mean = chances @ weights
    sweep, _ = sweeper(C, dense)
    sides = unpack(random_cuts(10, np.random.default_rng(0)))
    for seed in range(300):
        sweep(sides, np.full(40, T), seed)
        samples.extend(values(C, 1 + 2 * sides.T))
    assert abs(np.mean(samples) - mean) < 5 * math.sqrt(chances @ (weights - mean) ** 2 / len(samples))


def test_a_hub_of_more_edges_than_16_bits_count_takes_the_better_side():
    n = 70_000
    leaves = np.arange(1, n)
    half = csr_array((np.ones(n - 1), (0 * leaves, leaves)), shape=(n, n))
    edges = edges_of(csr_array(half + half.T))
    rows = quantise(edges, profile(edges), np.ones(n))
    assert np.abs(rows.weights[rows.starts[-2] :].astype(int)).sum() == rows.totals[-1] > 2**12
    sides = unpack(random_cuts(n, np.random.default_rng(0)))
    sweep_rows(rows, sides, np.zeros(2), EXPONENTIALS, np.uint64(0))
    assert (sides[1:] != sides[0]).all()


def test_a_run_that_is_out_of_time_still_ends_cold(monkeypatch):
    monkeypatch.setattr(cooling, "_CALL_WORK", 100_000)
    edges, rng = edges_of(torus(30, 30, 0)), np.random.default_rng(0)
    annealer, words = Annealer(edges), random_cuts(900, rng)
    hurried = annealer.run(words, 10**12, 1.0, Effort(rng, 0.0, threading.Event()))
    greedy = annealer.run(words, 40, 0.0, Effort(rng, math.inf, threading.Event()))
    assert weigh(edges, hurried).mean() > weigh(edges, greedy).mean()
