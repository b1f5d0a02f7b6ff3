"""`bmsdp.score` against enumeration in exact arithmetic."""

import gc
import math
import pickle
import weakref
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bmsdp
from bmsdp.benchmark import score_bounds
from bmsdp.pipeline.solve import Solve

pytestmark = pytest.mark.filterwarnings("error")

SIZE = 7
COEFFICIENTS = {
    "whole": lambda rng, shape: rng.integers(-3, 4, shape).astype(float),
    "large": lambda rng, shape: rng.integers(-3, 4, shape) * 2.0**50 + rng.integers(0, 2, shape),
    "decimal": lambda rng, shape: rng.integers(-4, 5, shape) / 10,
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "wide": lambda rng, shape: rng.standard_normal(shape) * 10.0 ** rng.integers(-40, 40, shape),
}


@pytest.fixture(autouse=True)
def solves(monkeypatch):
    """The solves that scoring has made, from an empty cache."""
    made = []
    run = Solve.run

    def counted_run(solve):
        made.append(weakref.ref(solve))
        run(solve)

    monkeypatch.setattr(score_bounds, "_kept", {})
    monkeypatch.setattr(Solve, "run", counted_run)
    return made


def enumerated(kind, coefficients, as_written):
    """A problem, all its solutions, and their exact values. `as_written` reads the numbers as decimals."""
    M = np.triu(COEFFICIENTS[coefficients](np.random.default_rng(1), (SIZE, SIZE)))
    J = np.triu(M, 1)
    exact = np.array([[Fraction(repr(c) if as_written else c) for c in row] for row in M.tolist()])
    solutions = np.array(list(product((0, 1) if "qubo" in kind else (1, -1), repeat=SIZE)))
    if kind == "maxcut":
        return J + J.T, solutions, [np.triu(exact, 1)[x[:, None] != x].sum() + Fraction(0) for x in solutions]
    rows = solutions.astype(object)
    if kind == "ising":
        values = [x @ np.triu(exact, 1) @ x + exact.diagonal() @ x - 1 for x in rows]
        return bmsdp.ising(M.diagonal(), J, -1), solutions, values
    offset = 1 if kind == "maximised qubo" else -1
    return bmsdp.qubo(M, offset, offset > 0), solutions, [x @ exact @ x + offset for x in rows]


@pytest.mark.parametrize("kind", ["maxcut", "qubo", "maximised qubo", "ising"])
@pytest.mark.parametrize("coefficients", COEFFICIENTS)
def test_the_figures_agree_with_enumeration(kind, coefficients, recwarn):
    problem, solutions, values = enumerated(kind, coefficients, as_written=coefficients == "decimal")
    optimum = (max if "max" in kind else min)(values)
    drawn = np.random.default_rng(2).integers(0, len(values), 300).tolist()
    drawn.append(values.index(optimum))
    values = [values[k] for k in drawn]

    found = bmsdp.score(problem, solutions[drawn], exact=True)
    assert found.objectives.tolist() == list(map(float, values))
    assert (found.optimum, found.optimum_source, found.optimal) == (float(optimum), "proved", True)
    assert (found.best_sample, found.distance, found.shots) == (values.index(optimum), 0, 301)
    assert found.optimal_share == values.count(optimum) / 301
    error = 304 * 2.0**-53 * float(max(map(abs, values)) / abs(optimum))
    assert found.approximation_ratio == pytest.approx(float(sum(values) / 301 / optimum), rel=0, abs=error)

    worse = [k for k, value in zip(drawn, values, strict=True) if value != optimum]
    found = bmsdp.score(problem, solutions[worse], exact=True)
    assert (found.optimum, found.optimal, found.optimal_share) == (float(optimum), False, 0)


@pytest.mark.parametrize("kind", ["maxcut", "qubo", "ising"])
@pytest.mark.parametrize("coefficients", COEFFICIENTS)
def test_without_a_bound_the_values_are_the_same(kind, coefficients, solves):
    problem, solutions, values = enumerated(kind, coefficients, as_written=coefficients == "decimal")
    assert bmsdp.score(problem, solutions, bound=False).objectives.tolist() == list(map(float, values))
    assert solves == []


@pytest.mark.parametrize("spec", ["sk:30:1:gauss", "regular:64:3", "regular:66:3", "torus:20x20:1:gauss"])
def test_many_samples_with_repeats(spec):
    graph = bmsdp.load(spec)
    rng = np.random.default_rng(0)
    distinct = rng.choice(np.int8([1, -1]), (3000, graph.nodes))
    distinct[:100, :-1] = distinct[0, :-1]  # These differ in the last node alone.
    drawn = rng.integers(0, len(distinct), 20_000)
    expected = np.array([graph.problem.objective(sides) for sides in distinct])
    found = bmsdp.score(graph, np.asfortranarray(distinct[drawn]), bound=False)
    assert np.array_equal(found.objectives, expected[drawn])


def test_decimals_tie_as_they_are_written():
    model = bmsdp.qubo([[-0.1, 0, 9], [0, -0.2, 9], [0, 0, -0.3]])
    counts = {"110": 1, "001": 2, "100": 1}
    assert bmsdp.score(model, counts, exact=True).objectives.tolist() == [-0.3, -0.3, -0.1]
    for options in ({"exact": True}, {"known_optimum": -0.3}, {"known_optimum": -0.1 - 0.2}):
        assert bmsdp.score(model, counts, **options).optimal_share == 0.75


def test_a_miss_by_less_than_the_last_digit_is_a_miss():
    model = bmsdp.qubo([[-1 / 3, 0, 9], [0, -2 / 3, 9], [0, 0, -1]])
    found = bmsdp.score(model, {"110": 1, "001": 3}, exact=True)
    assert (found.objectives.tolist(), found.best_sample, found.optimal_share) == ([-1, -1], 1, 0.75)


@pytest.mark.parametrize(
    ("offset", "maximise", "ratio"),
    [(0, False, 0.5), (2, False, None), (3, False, None), (1, True, 0), (0, True, None), (-1, True, None)],
)
def test_the_sign_of_the_optimum_decides_whether_there_is_a_ratio(offset, maximise, ratio):
    model = bmsdp.qubo([[-1, 0], [0, -1]], offset, maximise)
    found = bmsdp.score(model, ["00", "11"], exact=True)
    assert (found.approximation_ratio, found.optimal_share) == (ratio, 0.5)


def test_the_plain_bound_can_prove_the_optimum():
    found = bmsdp.score([(0, 1), (1, 2), (2, 3), (3, 0)], {"0101": 1, "0011": 3})
    assert (found.optimum_source, found.approximation_ratio, found.optimal_share) == ("proved", 0.625, 0.25)


@pytest.fixture(scope="module")
def best():
    """A maximum cut of torus:4x5. It weighs 12, the relaxation's bound is 14, and every cut is even."""
    return bmsdp.solve("torus:4x5", exact=True).sides


def test_a_known_optimum_is_never_proved(best):
    found = bmsdp.score("torus:4x5", best, known_optimum=np.int64(12))
    assert (found.optimum_source, found.optimal, found.upper_bound) == ("given", False, 14)
    assert (found.approximation_ratio, found.optimal_share) == (1, 1)


@pytest.mark.parametrize(
    ("known", "options", "objection", "optimum"),
    [
        (10, {"bound": False}, "a sample beats it, with 12", None),
        (16, {}, "beyond the bound, 14", None),
        (13, {}, "steps of 2", None),
        (14, {"exact": True}, "proved to be 12", 12),
    ],
)
def test_a_wrong_known_optimum_is_not_believed(best, known, options, objection, optimum):
    with pytest.warns(UserWarning, match=objection):
        found = bmsdp.score("torus:4x5", best, known_optimum=known, **options)
    assert (found.optimum, found.optimal_share) == (optimum, optimum and 1)
    assert objection in found.notes[-1]


def test_other_solutions_refute_a_known_optimum():
    with pytest.warns(UserWarning, match="there is a solution that beats it"):
        assert bmsdp.score("torus:4x5", "0" * 20, known_optimum=0).optimum is None
    with pytest.warns(UserWarning, match="the best known cut beats it, with 564"):
        assert bmsdp.score("G11", "0" * 800, known_optimum=562, bound=False).optimum is None


def test_a_minimum_is_refuted_from_the_other_side():
    model = bmsdp.qubo([[-1, 0], [0, -1]])
    with pytest.warns(UserWarning, match="a sample beats it, with -2"):
        assert bmsdp.score(model, ["11"], known_optimum=-1, bound=False).optimum is None
    assert bmsdp.score(model, ["10"], known_optimum=-2, bound=False).approximation_ratio == 0.5


def test_a_known_optimum_may_be_a_plain_sum_but_not_a_rounded_one():
    graph = bmsdp.load("sk:12:1:gauss")
    sides = bmsdp.solve(graph, exact=True).sides
    C = graph.weights.toarray()
    optimum = (C.sum() - sides @ C @ sides) / 4
    assert bmsdp.score(graph, sides, known_optimum=optimum).optimal_share == 1
    rounded = next(round(optimum, places) for places in range(4, 12) if round(optimum, places) > optimum)
    with pytest.warns(UserWarning, match="give all its digits"):
        assert bmsdp.score(graph, sides, known_optimum=rounded).optimal_share == 0


def test_an_optimum_that_is_not_proved_is_unknown():
    with pytest.warns(UserWarning, match="the budget ran out|before it had a bound"):
        found = bmsdp.score("G14", "01" * 400, exact=True, budget=0.05)
    assert (found.optimum, found.approximation_ratio, found.optimal_share) == (None, None, None)


@pytest.mark.parametrize("exact", [False, True])
def test_a_loop_solves_each_graph_once_and_keeps_no_solve(exact, solves):
    for _ in range(2):
        for seed in range(10):
            bmsdp.score(f"sk:8:{seed}", "01" * 4, exact=exact)
    gc.collect()
    assert 1 < len(solves) <= 10
    assert not any(solve() for solve in solves)


def test_the_bounds_used_longest_ago_are_dropped(solves, monkeypatch):
    monkeypatch.setattr(score_bounds, "_MOST_KEPT", 2 * (8 + 28))
    for seed in (1, 2, 1, 3, 1, 2):
        bmsdp.score(f"sk:8:{seed}", "01" * 4)
    assert len(solves) == 4


@pytest.mark.parametrize("exact", [False, True])
def test_models_with_one_checksum_keep_their_own_offset_and_sense(exact):
    Q = np.array([[-1, 3], [0, -2]])
    models = [bmsdp.qubo(Q), bmsdp.qubo(Q, -5), bmsdp.qubo(-Q, 7, maximise=True)]
    assert len({model.sha256 for model in models}) == 1
    scores = [bmsdp.score(model, ["01"], exact=exact) for model in models]
    assert [(found.objective_bound, found.optimal) for found in scores] == [(-2, True), (-7, True), (9, True)]


def test_models_that_round_to_one_graph_keep_their_own_optima(recwarn):
    tiny = 2.0**-70
    first = bmsdp.qubo([[tiny, 2], [0, -tiny]])
    second = bmsdp.qubo([[-tiny, 2], [0, tiny]])
    assert first.sha256 == second.sha256
    for model, optimal, other in [(first, "01", "10"), (second, "10", "01")]:
        assert bmsdp.score(model, [optimal], exact=True).optimal
        assert not bmsdp.score(model, [other], exact=True).optimal
        assert not bmsdp.score(model, [other]).optimal


def chosen(low, high):
    rows = [({0: 1, 1: 1, 2: 1}, low, high)]
    return bmsdp.qubo(np.diag([-1, -2, -4]), constraints=rows)


def test_the_best_and_the_mean_are_of_the_feasible_samples():
    model = chosen(1, 2)
    found = bmsdp.score(model, {"111": 2, "011": 1, "100": 4, "000": 1}, exact=True, bit_order="left")
    assert (found.feasible_share, found.objective, found.best_sample, found.mean_objective) == (
        5 / 8,
        -6,
        1,
        -2,
    )
    assert (found.optimal, found.optimal_share, found.approximation_ratio) == (True, 1 / 8, 1 / 3)
    assert f"sample 1 breaks the constraint {model.problem.constraints.names[0]}" in found.notes[-1]


def test_an_infeasible_sample_has_no_value_and_reaches_no_optimum():
    found = bmsdp.score(chosen(1, 2), [1, 1, 1], exact=True)
    assert (found.feasible_share, found.objective, found.sides, found.distance) == (0, None, None, None)
    assert (found.optimum, found.optimal, found.optimal_share) == (-6, False, 0)
    assert bmsdp.score(chosen(1, 2), [1, 1, 1], known_optimum=-7, bound=False).optimal_share == 0


def test_models_with_other_constraints_have_their_own_bounds():
    bounds = [bmsdp.score(chosen(*limits), [0, 0, 1]).objective_bound for limits in [(1, 1), (1, 2), (4, 5)]]
    assert bounds == [-4, -6, None]


def test_a_reading_that_scores_better_is_pointed_out():
    def note(samples, graph=((0, 1), (0, 2), (0, 3), (0, 4)), **options):
        return bmsdp.score(list(graph), samples, bound=False, **options).notes[-1]

    assert "Qiskit prints bits, it would score 4 and not 2" in note(["00000"] * 40 + ["01100", "00001"])
    assert "better mean" in note({"10000": 1, "00001": 9})
    assert "score 4 and not 1" in note({"10000": 0, "00001": 9})
    assert "check which" not in note("00001", bit_order="left") + note("10000")
    assert "counted from 0 instead, it would score 4 and not 1" in note([1], [(2, k) for k in (1, 3, 4, 5)])
    fixed = bmsdp.qubo(np.eye(2), constraints=[({0: 1}, 1, 1)])
    assert "more samples would be feasible" in bmsdp.score(fixed, "01", bound=False).notes[1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("exact", "yes"),
        ("bound", None),
        ("budget", 0),
        ("known_optimum", math.nan),
        ("known_optimum", "12"),
        ("known_optimum", True),
        ("known_optimum", 10**400),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        bmsdp.score("torus:3x3", "0" * 9, **{name: value})


def test_exact_needs_the_bound():
    with pytest.raises(ValueError, match="bound=False"):
        bmsdp.score("torus:3x3", "0" * 9, exact=True, bound=False)


def test_a_score_has_a_short_repr_and_can_be_pickled(best):
    assert repr(bmsdp.score("torus:4x5", best)) == "Score(cut=12.0, upper_bound=14.0)"
    found = pickle.loads(pickle.dumps(bmsdp.score("torus:4x5", [best, np.ones(20)], exact=True)))
    assert repr(found) == (
        "Score(cut=12.0, mean_objective=6.0, optimum=12.0, optimum_source='proved', "
        "approximation_ratio=0.5, optimal_share=0.5)"
    )
