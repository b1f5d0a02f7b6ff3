"""The rows that are found in QUBOs which were built from known ones."""

import numpy as np
import pytest

import bmsdp
from bmsdp.search import search as search_module
from bmsdp.search.penalties import find_penalties
from bmsdp.search.search import Search
from tests import penalty_qubos
from tests.search.graphs import WEIGHTS, random_graph, rounding_error, torus, values

ROWS = {
    "cardinality": np.ones((1, 30), int),
    "one-hot": np.kron(np.eye(10, dtype=int), [1, 1, 1]),
    "assignment": np.vstack([np.kron(np.eye(6, dtype=int), [1] * 6), np.tile(np.eye(6, dtype=int), 6)]),
    "weighted": np.array([[*range(3, 28), 1, 2, 4, 8, 16]]),
    "with no unit": np.array([[6, 10, 15, -9, 21, 35, -14, 22]]),
    "overlapping": np.array([[1, -1] * 8 + [1, 2, 4, 8] + [0] * 5, [1] * 16 + [0] * 4 + [1, 2, 4, 8, 16]]),
}


def up_to_sign(rows):
    return {max(tuple(row), tuple(-row)) for row in rows}


@pytest.mark.parametrize("name", ROWS)
def test_the_rows_are_found_and_the_graph_is_the_rest_less_the_penalties(name):
    A, rng = ROWS[name], np.random.default_rng(0)
    n = A.shape[1]
    x = rng.integers(0, 2, n)
    objective = np.triu(rng.integers(-9, 10, (n, n)))
    graph = bmsdp.qubo(objective + 1000 * (A.T @ A - 2 * np.diag(A @ x @ A)))
    C, feasible = graph.weights, graph.problem.sides(x)
    found = find_penalties(C).through(-feasible)
    assert up_to_sign(found.rows.toarray()[:, 1:]) == up_to_sign(A)
    assert found.weights == pytest.approx(1000, abs=9)

    sides = np.vstack([feasible, rng.choice([-1, 1], (50, n + 1))])
    residuals = found.rows @ sides.T
    differences = values(C, sides) - values(found.rest(C), sides) + found.weights @ residuals**2 / 4
    assert np.ptp(differences) <= 4 * rounding_error(C)
    assert np.array_equal(found.constraints().broken(sides), residuals.T != 0)
    assert not residuals[:, 0].any()


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("density", [0, 0.05, 0.5])
def test_a_random_graph_has_none(kind, density):
    assert find_penalties(random_graph(80, kind, 0, density)) is None


def test_a_mesh_has_none():
    assert find_penalties(torus(9, 9, 0)) is None


def test_the_search_packs_a_knapsack_better_for_finding_its_row(monkeypatch):
    C = bmsdp.qubo(penalty_qubos.knapsack(80, 0)[0]).weights
    *_, with_row = Search(C, None).run()
    monkeypatch.setattr(search_module, "find_penalties", lambda _: None)
    *_, without = Search(C, None).run()
    assert values(C, with_row)[0] > 1 + values(C, without)[0]
