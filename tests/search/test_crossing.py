import itertools

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import csr_array

import bmsdp
from bmsdp.search.crossing import crossed
from bmsdp.search.search import Search
from tests.search.graphs import all_sides, random_graph, rounding_error, values


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_child_is_the_best_choice_of_whole_pieces(mirror):
    pieces = np.repeat([0, 1, 2, 3, 4], 3)  # The parents agree on the first.
    is_joined = (pieces[:, None] == pieces) | (np.outer(pieces, pieces) == 0)
    for seed in range(10):
        C = csr_array(random_graph(15, "real", seed, density=1).toarray() * is_joined)
        first = np.random.default_rng(seed).choice(np.int8([-1, 1]), 15)
        child, count = crossed(C, first, mirror * np.where(pieces, -first, first))
        assert count == 4
        best = values(C, first * all_sides(5)[:, pieces]).max()
        assert abs(values(C, child)[0] - best) <= rounding_error(C)


def test_a_cut_and_its_mirror_differ_in_no_piece():
    first = np.int8([1, -1, -1, 1])
    child, count = crossed(random_graph(4, "real", 0, density=1), first, -first)
    assert (child.tolist(), count) == (first.tolist(), 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_gets_every_group_of_penalties_right_from_any_start(seed):
    """Each group of variables has a weighted row of its own, and so can be enumerated alone."""
    rng, size = np.random.default_rng(0), 12
    every = np.array(list(itertools.product((0, 1), repeat=size)))
    groups = []
    for _ in range(40):
        a = np.append(rng.integers(1, 4, size - 3), [1, 2, 4])
        penalty = np.outer(a, a) - np.diag(20 * a)  # The row's sum is 10.
        groups.append(np.triu(rng.integers(-9, 10, (size, size))) + 10**4 * penalty)
    graph = bmsdp.qubo(block_diag(*groups))
    start = np.random.default_rng(seed).choice([-1, 1], graph.nodes)
    *_, sides = Search(graph.weights, start).run()
    assert graph.problem.objective(sides) == sum(((every @ Q) * every).sum(axis=1).min() for Q in groups)
