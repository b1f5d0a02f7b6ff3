"""What constraints, penalties and reduced costs must do for a bound. Validity is the checker's matter."""

import math
import threading

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, OptimizeResult

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import prove_tree
from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import children
from bmsdp.exact.branching.frontier import Memory, Tree
from bmsdp.exact.elimination.methods import by_enumeration
from bmsdp.exact.relaxations import choice
from bmsdp.exact.relaxations.dense import proving
from bmsdp.exact.relaxations.fixing import fixings
from bmsdp.exact.relaxations.node import Open
from bmsdp.exact.relaxations.rows import farkas, forms
from bmsdp.exact.relaxations.rows.propagation import Forced, implications
from bmsdp.sdp.solvers.protocol import Options


def start(graph):
    """An incumbent with no bound, and the plain relaxation's factor."""
    plain = bmsdp.solve(graph)
    best = Best(Instance.in_whole_numbers(graph).weights)
    best.offer_cut(plain.sides)
    return best, plain.factor


def cycle_bisection(n, rows):
    """To halve a cycle whose edges weigh 1000. The relaxation's value is n·λ₂/4."""
    A = 1000 * (np.eye(n, k=1) + np.eye(n, k=1 - n))
    return bmsdp.qubo(2000 * np.eye(n) - 2 * A, constraints=rows), 1000 * n * (
        1 - math.cos(2 * math.pi / n)
    ) / 2


@pytest.mark.parametrize("limits", [[(15, 15)], [(15, np.inf), (-np.inf, 15)]], ids=["one row", "two rows"])
def test_an_equality_gives_the_spectral_bound_on_a_bisection(limits):
    graph, spectral = cycle_bisection(30, [LinearConstraint(np.ones(30), *pair) for pair in limits])
    assert 0.8 * spectral < bmsdp.solve(graph).objective_bound <= spectral + 2000


def test_equalities_that_are_too_large_to_project_still_bound(monkeypatch):
    monkeypatch.setattr(forms, "MOST_PROJECTED", 0)
    graph, spectral = cycle_bisection(30, LinearConstraint(np.ones(30), 15, 15))
    assert bmsdp.solve(graph).objective_bound > 0.5 * spectral


def test_a_row_that_is_too_long_to_multiply_gives_the_bound_of_its_linear_program(monkeypatch):
    monkeypatch.setattr(forms, "_MOST_PAIRS", 0)
    prices = 1000 + 10 * np.arange(40)
    graph = bmsdp.qubo(np.diag(prices), maximise=True, constraints=LinearConstraint(np.ones(40), ub=10))
    assert bmsdp.solve(graph).objective_bound < 1.01 * prices[-10:].sum()


def test_products_with_literals_give_the_exact_bound_for_a_number_of_pairs():
    """At most 5 of 40 make 10 pairs. Σx ≤ 5 by itself allows 97: all of them, one time in eight."""
    rows = LinearConstraint(np.ones(40), ub=5)
    graph = bmsdp.qubo(np.triu(np.ones((40, 40)), 1), maximise=True, constraints=rows)
    assert bmsdp.solve(graph).objective_bound == 10


def test_equalities_that_contradict_only_together_are_refuted_at_the_root():
    rows = LinearConstraint([np.ones(40), np.arange(40) < 20, np.arange(40) >= 20], [20, 8, 8], [20, 8, 8])
    result = bmsdp.solve(bmsdp.qubo(np.eye(40, k=1), constraints=rows), exact=True)
    assert (result.stop_reason, result.branch_nodes) == ("infeasible", 1)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("scale", [0, 1, 1e-9 * math.pi])
@pytest.mark.parametrize(("low", "high"), [([17, 8, 8], [17, 8, 8]), ([17, 0, 0], [99, 8, 8])])
def test_rows_that_contradict_only_together_are_refuted_at_the_root(low, high, scale, exact, tmp_path):
    """17 are to be chosen, but at most 8 from each half."""
    rows = LinearConstraint([np.ones(60), np.arange(60) < 30, np.arange(60) >= 30], low, high)
    model = bmsdp.qubo(scale * np.random.default_rng(0).integers(-99, 99, (60, 60)), constraints=rows)
    result = bmsdp.solve(model, exact=exact, budget=60, certificate=tmp_path / "proof")
    assert result.stop_reason == "infeasible"
    assert result.branch_nodes <= 2  # Real weights have a root as rounded, and another as they are.
    assert bmsdp.verify(model, tmp_path / "proof").infeasible


def test_ctrl_c_does_not_wait_for_the_linear_program(interrupted, monkeypatch):
    released, returned = threading.Event(), threading.Event()

    def slow(*_, **__):
        interrupted.set()
        released.wait(30)
        returned.set()
        return OptimizeResult(success=False)

    monkeypatch.setattr("scipy.optimize.linprog", slow)
    model = bmsdp.qubo(np.eye(4), constraints=LinearConstraint(np.ones(4), 2, 2))
    assert farkas.refuted(Best(model.problem.whole), Merging(5), math.inf) is None
    assert interrupted.is_set()
    assert not returned.is_set()
    released.set()


def test_a_chosen_variable_forces_those_that_no_longer_fit():
    constraints = bmsdp.qubo(np.eye(4), constraints=LinearConstraint([5, 4, 2, 6], ub=8)).problem.constraints
    assert implications(constraints, Merging(5)) == (None, [])
    chosen = Merging(5).then(Branch(0, 1), -1)
    assert implications(constraints, chosen) == (None, [Forced(3, 1, 0), Forced(1, 1, 0)])
    assert implications(constraints, chosen.then(Branch(0, 1), -1)) == (0, [])


def test_a_knapsacks_root_fixes_many_variables_and_the_checker_agrees():
    rng = np.random.default_rng(1)
    sizes = rng.integers(1, 51, 60)
    rows = LinearConstraint(sizes, ub=sizes.sum() // 3)
    best, Y = start(bmsdp.qubo(np.triu(rng.integers(1, 101, (60, 60))), maximise=True, constraints=rows))
    root = choice.bound_root(best, Y, Options(), math.inf)
    assert isinstance(root, Open)
    assert len(list(fixings(best, root))) > 20
    tree = Tree(children(best, root, Options(), math.inf), Memory(None)).proof()
    assert prove_tree(best.weights, tree, Limits()).value < root.leaf.bound


@pytest.mark.parametrize("penalty", [100, 10**6])
def test_a_large_penalty_on_a_cardinality_leaves_the_root_tight(penalty):
    A = np.triu(np.random.default_rng(0).random((50, 50)) < 0.4, 1)
    best, Y = start(bmsdp.qubo(A - penalty * (np.ones((50, 50)) - 24 * np.eye(50)), maximise=True))
    choice.bound_root(best, Y, Options(), math.inf)
    assert len(best.leaf.inequalities.splits.multipliers) == 2
    assert best.upper_bound <= best.value + 1


def test_a_model_too_large_for_a_cholesky_test_gets_a_probable_bound_from_its_rows(monkeypatch):
    """No two neighbours on a cycle of 60 may both be chosen."""
    monkeypatch.setattr(proving, "MOST_PROJECTED", 0)
    rows = LinearConstraint(np.eye(60) + np.roll(np.eye(60), 1, axis=1), ub=1)
    result = bmsdp.solve(bmsdp.qubo(np.eye(60), maximise=True, constraints=rows), proof="lanczos")
    assert 30 <= result.objective_bound < 35
    assert (result.proof, result.optimal) == ("lanczos", False)


def test_an_enumeration_is_expected_to_take_longer_for_each_row():
    models = (bmsdp.qubo(np.eye(34, k=1), constraints=LinearConstraint(np.eye(k, 34), ub=0)) for k in (1, 9))
    few, many = (by_enumeration(model.problem.whole).seconds for model in models)
    assert many > 4 * few
