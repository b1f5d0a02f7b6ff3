"""Models with linear constraints, through the public functions, against enumeration in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bmsdp
from bmsdp.problems.graph import Graph
from tests.routes import take_route

SEEDS = range(40)


@dataclass
class Case:
    """A model, and the exact objective of each of its feasible points."""

    model: Graph
    values: dict[tuple[int, ...], Fraction]

    @cached_property
    def optimum(self):
        return (max if self.model.problem.maximise else min)(self.values.values())


def random_row(rng, points):
    """In tenths. Its limits are near the value at some point, so that most rows can be met."""
    n = points.shape[1]
    kind = rng.choice(["equal", "at most", "at least", "range"] * 2 + ["redundant", "empty"])
    a = rng.integers(-9, 10, n) * rng.choice([1, 10]) * (rng.random(n) < 0.7)
    a = {"empty": 0 * a, "equal": np.sign(a) * rng.choice([3, 10])}.get(kind, a)
    value = int(a @ points[rng.integers(len(points))]) + int(rng.random() < 0.15)
    low, high = {
        "equal": (value, value),
        "at most": (None, value),
        "at least": (value, None),
        "range": (value - int(rng.integers(12)), value + int(rng.integers(12))),
        "redundant": (-int(abs(a).sum()), int(abs(a).sum()) + 1),
        "empty": (value, 5),
    }[kind]
    return a, low, high


def random_case(seed, most=9):
    """Every number is a whole number of tenths, and is given as a double."""
    rng = np.random.default_rng(seed)
    n, is_ising = int(rng.integers(most - 5, most + 1)), seed % 3 == 0
    points = np.array(list(product((1, -1) if is_ising else (0, 1), repeat=n)))
    Q = np.triu(rng.integers(-3, 4, (n, n)) * (rng.random((n, n)) < 0.6)) * rng.choice([1, 10])
    rows = [random_row(rng, points) for _ in range(rng.integers(1, 5))]
    rows += rows[: seed % 4 == 0]  # A row that is stated twice.
    A = np.array([a for a, _, _ in rows])
    lows = np.array([-np.inf if low is None else low for _, low, _ in rows])
    highs = np.array([np.inf if high is None else high for _, _, high in rows])
    given = LinearConstraint(A / 10, lows / 10, highs / 10)
    if seed % 2:
        given = [(dict(enumerate(a / 10)), low and low / 10, high and high / 10) for a, low, high in rows]
    J = np.triu(Q, 1)
    if is_ising:
        model = bmsdp.ising(Q.diagonal() / 10, J / 10, 0.7, constraints=given)
    else:
        model = bmsdp.qubo(Q / 10, 0.7, maximise=seed % 3 == 1, constraints=given)
    feasible = points[((points @ A.T >= lows) & (points @ A.T <= highs)).all(axis=1)]
    values = {tuple(x.tolist()): Fraction(int(x @ J @ x + Q.diagonal() @ x) + 7, 10) for x in feasible}
    return Case(model, values)


def point(assignment):
    return tuple(assignment.values())


def check_honest(case, result):
    """Whatever a solve says is true."""
    sense = 1 if case.model.problem.maximise else -1
    assert result.feasible == (result.assignment is not None) == (result.objective is not None)
    if result.feasible:
        assert result.objective == float(case.values[point(result.assignment)])
    if case.values:
        assert result.stop_reason != "infeasible"
        assert sense * (Fraction(result.objective_bound) - case.optimum) >= 0
    if result.optimal:
        assert case.values[point(result.assignment)] == case.optimum


def check_settled(case, path):
    result = bmsdp.solve(case.model, optima=5000, certificate=path)
    check_honest(case, result)
    verified = bmsdp.verify(case.model, path)
    assert verified
    if case.values:
        assert (result.optimal, result.all_optima, verified.optimal) == (True, True, True)
        assert sorted(map(point, result.optima)) == sorted(
            x for x in case.values if case.values[x] == case.optimum
        )
    else:
        assert (result.stop_reason, result.feasible, verified.infeasible) == ("infeasible", False, True)


@pytest.fixture
def unenumerated(monkeypatch):
    """Small models take the way of large ones, through the relaxations and the tree."""
    take_route("tree", monkeypatch)


def test_the_cases_cover_infeasibility_and_ties():
    cases = [random_case(seed) for seed in SEEDS]
    assert sum(not case.values for case in cases) >= 5
    assert sum(list(case.values.values()).count(case.optimum) > 1 for case in cases if case.values) >= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_an_exact_solve_finds_every_optimum_or_proves_that_there_is_none(seed, tmp_path):
    check_settled(random_case(seed), tmp_path / "proof")


@pytest.mark.usefixtures("unenumerated")
@pytest.mark.parametrize("seed", range(100, 133))
def test_so_does_the_tree(seed, tmp_path):
    """Smaller models than these nearly all close at the root."""
    check_settled(random_case(seed, 17), tmp_path / "proof")


@pytest.mark.usefixtures("unenumerated")
@pytest.mark.parametrize("options", [{}, {"tighten": True}], ids=["plain", "tighten"])
@pytest.mark.parametrize("seed", SEEDS[:20])
def test_any_solve_is_honest_and_its_bound_is_verified(seed, options, tmp_path):
    case = random_case(seed, 12)
    result = bmsdp.solve(case.model, certificate=tmp_path / "proof", **options)
    check_honest(case, result)
    assert bmsdp.verify(case.model, tmp_path / "proof").optimal == result.optimal


@pytest.mark.usefixtures("unenumerated")
@pytest.mark.parametrize("seed", SEEDS[:8])
def test_numbers_with_all_the_digits_of_a_double(seed, tmp_path):
    """As whole numbers, these rows do not fit in 64 bits. The first holds with equality at some point."""
    rng = np.random.default_rng(seed)
    Q, A = rng.normal(size=(10, 10)), rng.normal(size=(2, 10)) * 10.0 ** rng.integers(-3, 3, (2, 10))
    exact = np.vectorize(Fraction)
    Q, A, points = exact(Q), exact(A), np.array(list(product((0, 1), repeat=10)), object)
    sums = points @ A.T
    high = sums[rng.integers(len(points))]
    low = [high[0] if seed % 2 else None, high[1] - 1]
    rows = [(dict(enumerate(A[r])), low[r], high[r]) for r in range(2)]
    holds = (sums <= high).all(axis=1) & (sums[:, 1] >= low[1]) & ((sums[:, 0] == high[0]) | (low[0] is None))
    values = {tuple(x): x @ Q @ x for x in points[holds]}
    check_settled(Case(bmsdp.qubo(Q.astype(float), constraints=rows), values), tmp_path / "proof")


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_score_of_every_point(seed):
    case = random_case(seed)
    problem = case.model.problem
    points = np.array(list(product(problem.domain, repeat=len(problem.labels))))
    found = bmsdp.score(case.model, points, exact=True)
    assert found.feasible_share == len(case.values) / len(points)
    assert found.optimum == found.objective == (float(case.optimum) if case.values else None)
    if case.values:
        assert found.optimal_share == list(case.values.values()).count(case.optimum) / len(points)
