"""The search under constraints, against enumeration and planted optima."""

import itertools
import math
import threading
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

from bmsdp.problems.constraints import Constraints, Row
from bmsdp.search import chains, constrained
from bmsdp.search.constrained import FeasibleSearch
from bmsdp.search.cooling import Effort
from bmsdp.search.search import Search


def symmetric(upper):
    upper = np.triu(upper, 1).astype(float)
    return csr_array(upper + upper.T)


def cut(C, sides):
    sides = np.atleast_2d(sides).astype(float)
    return (C.sum() - np.einsum("ki,ik->k", sides, C @ sides.T)) / 4


def rows_of(variables, rows):
    return Constraints.of("test", "qubo", variables, [Row("row", *row) for row in rows])


def random_model(rng, n):
    rows = []
    for _ in range(rng.integers(1, 5)):
        variables = rng.permutation(n)[: rng.integers(0, n + 1)]
        a = rng.integers(-4, 9, len(variables)).tolist()
        middle = int(np.dot(a, rng.integers(0, 2, len(a))))
        rows.append((variables, a, [middle, middle - 2, None][rng.integers(3)], middle))
    return symmetric(rng.integers(-9, 10, (n + 1, n + 1))), rows_of(n, rows)


def assignment_rows(n):
    grid = np.arange(n * n).reshape(n, n)
    return rows_of(n * n, [(line, [1] * n, 1, 1) for line in (*grid, *grid.T)])


@pytest.mark.parametrize("dense_nodes", [0, 100])
def test_small_models_reach_the_enumerated_optimum_through_feasible_points(dense_nodes, monkeypatch):
    monkeypatch.setattr(constrained, "_DENSE_NODES", dense_nodes)
    missed = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 11))
        C, rows = random_model(rng, n)
        every = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=n)])
        feasible = every[~rows.broken(every).any(axis=1)]
        found = list(Search(C, rng.choice([-1, 1], n + 1), constraints=rows, seed=seed).run())
        assert all(rows.hold(sides) for sides in found)
        if found:
            assert (np.diff(cut(C, found)) > 0).all()
        missed += len(feasible) and (not found or cut(C, found[-1])[0] < cut(C, feasible).max())
    assert missed <= 1


@pytest.mark.parametrize("seconds", [None, 0.05])
def test_an_infeasible_model_yields_nothing(seconds):
    rows = rows_of(3, [([0, 1], [1, 1], 1, 1), ([1, 2], [1, 1], 1, 1), ([0, 2], [1, 1], 1, 1)])
    C = symmetric(np.ones((4, 4)))
    assert not list(Search(C, None, constraints=rows, threads=2).run(seconds))
    assert FeasibleSearch(C, rows).repair(np.ones(4), np.random.default_rng(0)) is None


def test_a_model_with_no_objective_gets_a_feasible_point():
    rows = assignment_rows(9)
    (sides,) = Search(csr_array((82, 82)), None, constraints=rows).run()
    assert rows.hold(sides)


def test_rows_beyond_double_precision_are_obeyed_exactly():
    rows = rows_of(3, [([0, 1, 2], [1, 1, Fraction(1, 10**30)], None, 2)])
    star = np.zeros((4, 4))
    star[0] = 1
    found = list(Search(symmetric(star), None, constraints=rows).run())
    assert found
    assert all(rows.hold(sides) for sides in found)


def test_chains_do_better_than_single_moves_on_an_assignment():
    n = 14
    rng = np.random.default_rng(0)
    C = symmetric(np.pad(np.kron(*rng.integers(0, 9, (2, n, n))), (1, 0)))
    walker = FeasibleSearch(C, assignment_rows(n))
    start = np.append(1, 1 - 2 * np.eye(n).ravel())
    # Single moves freeze at such prices, so whatever is gained is the chains' doing.
    walker._prices[:] = walker._model.least_prices[:] = 1e9
    walker._model = walker._model._replace(most_price=1e9)
    (found,) = walker.run(start, 100, Effort(rng, math.inf, threading.Event()))
    others = [np.append(1, 1 - 2 * rng.permutation(np.eye(n)).ravel()) for _ in range(2000)]
    assert cut(C, found)[0] > cut(C, others).max()


def test_a_repair_mends_a_point_that_breaks_more_rows_than_a_chain_can():
    n = 3 * chains.LONGEST
    rng = np.random.default_rng(1)
    C = symmetric(rng.integers(-5, 6, (3 * n + 1, 3 * n + 1)))
    rows = rows_of(3 * n, [(range(3 * k, 3 * k + 3), [1] * 3, 1, 1) for k in range(n)])
    assert rows.hold(FeasibleSearch(C, rows).repair(rng.choice([-1, 1], 3 * n + 1), rng))


def test_a_large_ring_is_halved_with_few_edges_cut():
    n = 3000
    nodes = np.arange(1, n + 1)
    ring = csr_array((-np.ones(n), (nodes, np.roll(nodes, 1))), shape=(n + 1, n + 1))
    C = csr_array(ring + ring.T)
    rows = rows_of(n, [(range(n), [1] * n, n // 2, n // 2)])
    *_, sides = Search(C, None, constraints=rows).run()
    assert rows.hold(sides)
    assert -cut(C, sides)[0] < n / 20  # A random half cuts n / 2.


def test_a_row_of_mixed_scales_is_mended_to_its_last_unit():
    """Every variable gains, and the light ones break the row by next to nothing beside the heavy one."""
    n = 40
    rows = rows_of(n, [(range(n), [10**12] + [1] * (n - 1), 10**12 + 5, 10**12 + 5)])
    star = np.zeros((n + 1, n + 1))
    star[0] = np.arange(n + 1)
    *_, sides = Search(symmetric(star), None, constraints=rows).run()
    assert np.flatnonzero(sides < 0).tolist() == [1, *range(n - 4, n + 1)]
