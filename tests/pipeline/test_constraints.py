"""Every kind of solve of a model with constraints, against a look at every assignment."""

import json
import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.cli.main import main
from tests.routes import take_route

KNAPSACK = """Maximize
 5 a + 4 b + 3 c + [ 4 b * c ] / 2
Subject To
 room: 3 a + 2 b + 2 c {}
Binary
 a b c
End
"""


def random_model(seed, n=10):
    """The model, and the exact objective of each feasible assignment, which is to be minimised."""
    rng = np.random.default_rng(seed)
    is_ising = seed % 3 == 0
    Q = np.triu(rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < [0.6, 0.15, 0][seed % 7 // 3]))
    Q = Q * rng.random((n, n)) if seed % 5 == 4 else Q
    points = np.array(list(product((-1, 1) if is_ising else (0, 1), repeat=n)))
    is_feasible, rows = np.ones(len(points), bool), []
    for _ in range(rng.integers(1, 4)):
        tenths = rng.integers(-20, 31, n) * (rng.random(n) < rng.choice([0, 0.5, 1], p=[0.1, 0.5, 0.4]))
        middle = int(rng.choice(points @ tenths)) + int(rng.random() < 0.2)
        low, high = [(middle, middle), (-(10**4), middle), (middle - 5, middle + 3), (-(10**4), 10**4)][
            rng.integers(4)
        ]
        is_feasible &= (low <= points @ tenths) & (points @ tenths <= high)
        rows.append((dict(enumerate(tenths / 10)), low / 10, high / 10))
    terms = {(i, j): Fraction(float(Q[i, j])) for i in range(n) for j in range(i, n)}
    if is_ising:
        J = {(i, j): c for (i, j), c in terms.items() if i < j}
        model = bmsdp.ising({i: terms[i, i] for i in range(n)}, J, constraints=rows)
    else:
        model = bmsdp.qubo(terms, constraints=rows)
    terms = {pair: c for pair, c in terms.items() if c}
    feasible = points[is_feasible].tolist()
    return model, {
        tuple(x): sum(c * x[i] * (x[j] if i < j else 1) for (i, j), c in terms.items()) for x in feasible
    }


def as_tuple(assignment):
    return tuple(assignment[i] for i in range(len(assignment)))


@pytest.mark.parametrize("route", ["at once", "tree"])
def test_the_optima_and_infeasibility_agree_with_enumeration(tmp_path, monkeypatch, route):
    take_route(route, monkeypatch)
    reasons = set()
    for seed in range(40 if route == "at once" else 21):
        model, values = random_model(seed)
        result = bmsdp.solve(model, optima=2000, certificate=tmp_path / f"{seed}")
        verdict = bmsdp.verify(model, tmp_path / f"{seed}")
        least = min(values.values(), default=None)
        assert (result.stop_reason, result.feasible) == ("optimal" if values else "infeasible", bool(values))
        assert result.objective == verdict.objective == (float(least) if values else None)
        assert verdict
        assert verdict.optimal == result.optimal == bool(values)
        assert sorted(map(as_tuple, result.optima)) == [x for x, value in values.items() if value == least]
        assert result.all_optima
        reasons.add(result.stop_reason)
    assert reasons == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    "options",
    [{}, {"tighten": True}, {"search": 0.01}, {"budget": 1e-9}, {"exact": True, "threads": 2}],
    ids=str,
)
def test_every_solution_is_feasible_and_every_bound_holds(monkeypatch, options):
    take_route("tree", monkeypatch)
    for seed in range(14):
        model, values = random_model(seed)
        result = bmsdp.solve(model, **options)
        assert result.objective_bound <= min(values.values(), default=math.inf)
        if result.feasible:
            assert result.objective == float(values[as_tuple(result.assignment)])
        else:
            assert (result.objective, result.assignment, result.sides, result.optimal) == (
                None,
                None,
                None,
                False,
            )
            assert not values or "budget" in options


def densest_subgraph(n, k):
    Q = np.triu(np.random.default_rng(0).random((n, n)) < 0.5, 1).astype(float)
    return Q, bmsdp.qubo(Q, maximise=True, constraints=[(dict.fromkeys(range(n), 1), k, k)])


def test_a_plain_solves_bound_uses_the_constraints():
    Q, model = densest_subgraph(60, 10)
    result = bmsdp.solve(model)
    assert sum(result.assignment.values()) == 10
    assert result.objective <= result.objective_bound < Q.sum() / 10


def test_a_start_counts_only_if_it_is_feasible():
    _, model = densest_subgraph(60, 10)
    good = bmsdp.solve(model)
    assert bmsdp.solve(model, start=good.assignment, budget=1e-9).objective == good.objective
    assert sum(bmsdp.solve(model, start=dict.fromkeys(range(60), 1)).assignment.values()) == 10


def test_none_found_is_not_proved_infeasible(monkeypatch):
    monkeypatch.setattr("bmsdp.exact.searching.Search.run", lambda *_, **__: ())
    result = bmsdp.solve(densest_subgraph(60, 10)[1], budget=1e-9)
    assert (result.feasible, result.objective, result.stop_reason) == (False, None, "budget")
    assert math.isfinite(result.objective_bound)


@pytest.mark.parametrize(
    ("limit", "facts", "text"),
    [
        ("<= 4", [True, 9, 9, "optimal"], "proved optimal"),
        ("= 6", [False, None, None, "infeasible"], "no assignment obeys"),
    ],
)
def test_the_command(tmp_path, limit, facts, text):
    (tmp_path / "model.lp").write_text(KNAPSACK.format(limit))
    files = ["--cut", str(tmp_path / "x.txt"), "--plot", str(tmp_path / "p.svg")]
    printed = CliRunner().invoke(main, ["solve", str(tmp_path / "model.lp"), *files])
    assert (printed.exit_code, text in printed.stdout, (tmp_path / "x.txt").exists()) == (0, True, facts[0])
    record = json.loads(CliRunner().invoke(main, ["solve", str(tmp_path / "model.lp"), "--json"]).stdout)
    assert [record[key] for key in ("feasible", "objective", "objective_bound", "stop_reason")] == facts
