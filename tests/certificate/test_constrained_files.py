"""Proofs for models with constraints, and their forgeries, against both checkers."""

import math
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bmsdp
from tests.checkers import edited, first_checker, second_checker, write_proof

# Maximise x₁ + x₂ + 3x₃. The graph is a star, in which the cut weighs just that.
TERMS = [(1, 1, 1), (2, 2, 1), (3, 3, 3)]
AT_MOST_ONE = ({1: 1, 2: 1, 3: 1}, None, 1)
EXACTLY_ONE = ({1: 1, 2: 1, 3: 1}, 1, 1)
THIRD = {"sides": [1, 1, 1, -1], "cut": 3}
WHOLE = {"part": None}


class Model:
    """A QUBO to maximise, as an LP file for `verify` and as terms for the second checker."""

    def __init__(self, folder, *rows, terms=TERMS):
        self.lp, self.terms = folder / "model.lp", folder / "terms.txt"
        linear = " ".join(f"{c:+} x{i}" for i, j, c in terms if i == j)
        pairs = " ".join(f"{2 * c:+} x{i} * x{j}" for i, j, c in terms if i != j)
        lp = ["Maximize", f"obj: {linear}" + (f" + [ {pairs} ] / 2" if pairs else ""), "Subject To"]
        plain = [" ".join(map(str, term)) for term in terms]
        for k, (a, low, high) in enumerate(rows):
            row = " ".join(f"{c:+} x{i}" for i, c in a.items())
            sense = f"= {low}" if low == high else f"<= {high}" if low is None else f">= {low}"
            lp.append(f"r{k}: {row} {sense}")
            limits = f"{-math.inf if low is None else low} {math.inf if high is None else high}"
            plain.append(f"row {limits} " + " ".join(f"{i} {c}" for i, c in a.items()))
        lp += ["Binary", *(f"x{i}" for i, j, _ in terms if i == j), "End"]
        self.lp.write_text("\n".join(lp) + "\n")
        self.terms.write_text("\n".join(plain) + "\n")

    def verdicts(self, proof):
        first = first_checker(self.lp, proof)
        second = second_checker(self.terms, proof, "--problem", "qubo", "--maximise")
        assert first["verified"] == second.startswith("verified"), (first["message"], second)
        assert first["optimal"] == second.endswith("is optimal\n")
        assert first["infeasible"] == ("no solution obeys" in second)
        return first

    def check(self, *lines, **head):
        return self.verdicts(write_proof(self.lp, lines, **head)[1])


def leaf(bound, *products, nodes=4):
    first, second, multipliers = map(list, zip(*products, strict=True))
    listed = {"first": first, "second": second, "multipliers": multipliers}
    return {"bound": bound, "mu": [0] * nodes, "products": listed}


# With one row, form 2 is the constant 1, and the forms −3 and −4 are x₁ and x₂.
# Adding 3·(1 − Σx) + 2x₁ + 2x₂ leaves the constant 3.
LAGRANGE = leaf(3.001, (-1, 2, 3), (-3, 2, 2), (2, -4, 2))


@pytest.mark.parametrize("row", [AT_MOST_ONE, EXACTLY_ONE])
@pytest.mark.parametrize("proof", [LAGRANGE, {"order": None, "bound": "3"}])
def test_a_leaf_uses_the_rows(tmp_path, row, proof):
    verdict = Model(tmp_path, row).check(WHOLE, proof, upper_bound=3, **THIRD)
    assert (verdict["optimal"], verdict["objective"], verdict["infeasible"]) == (True, 3, False)
    assert verdict["bound"] == (3.001 if proof is LAGRANGE else None)


def test_only_an_equality_takes_a_multiplier_of_the_wrong_sign(tmp_path):
    for negative in [(1, 2, -3), (2, 1, -3)]:
        lines = WHOLE, leaf(3.001, negative, (-3, 2, 2), (-4, 2, 2))
        assert Model(tmp_path, EXACTLY_ONE).check(*lines, upper_bound=3, **THIRD)["optimal"]
        at_least_one = Model(tmp_path, ({1: 1, 2: 1, 3: 1}, 1, None))
        assert "negative multiplier" in at_least_one.check(*lines, upper_bound=3, **THIRD)["message"]


def splits(multiplier=1, **lists):
    listed = {"splits": [1], "nodes": [1], "b": [1], "multipliers": [multiplier]} | lists
    return {"bound": 100, "mu": [0] * 4, "splits": listed}


FORGERIES = {
    "a lowered bound": ([WHOLE, LAGRANGE | {"bound": 2.999}], {}, "Cholesky test fails"),
    "a lowered enumeration": ([WHOLE, {"order": None, "bound": "2"}], {}, "too low"),
    "an elimination that would need the rows": (
        [WHOLE, {"order": [1, 2, 3, 4], "bound": "3"}],
        {},
        "too low",
    ),
    "an infeasible incumbent": ([WHOLE, LAGRANGE], {"sides": [1, -1, 1, -1], "cut": 4}, "breaks .*r0"),
    "a mirrored infeasible incumbent": ([WHOLE, LAGRANGE], {"sides": [-1, 1, 1, -1], "cut": 2}, "breaks"),
    "infeasibility by a claim": ([WHOLE, LAGRANGE], {"upper_bound": -1}, "no less than"),
    "infeasibility by a relaxation": ([WHOLE, leaf(-1, (-1, 2, 1000))], {}, "Cholesky test fails"),
    "infeasibility by enumeration": ([WHOLE, {"order": None, "bound": "-1"}], {}, "too low"),
    "infeasibility by a row": ([WHOLE, {"broken": 1}], {}, "may hold"),
    "a row before the first": ([WHOLE, {"broken": 0}], {}, "does not have"),
    "a row after the last": ([WHOLE, {"broken": 2}], {}, "does not have"),
    "a negative product of variables": ([WHOLE, leaf(100, (-3, -5, -1))], {}, "negative multiplier"),
    "a form 0": ([WHOLE, leaf(100, (0, 2, 1))], {}, "none of the 1 rows and 4 nodes"),
    "a form beyond the nodes": ([WHOLE, leaf(100, (1, -6, 1))], {}, "none of the 1 rows and 4 nodes"),
    "a multiplier that overflows": ([WHOLE, leaf(100, (1, 1, 1e308))], {}, "too large"),
    "a product with one form": (
        [WHOLE, edited(LAGRANGE, ("products", "second", [2]))],
        {},
        "differ in length",
    ),
    "products with one multiplier": (
        [WHOLE, edited(LAGRANGE, ("products", "multipliers", [3]))],
        {},
        "differ",
    ),
    "a split with an even sum": ([WHOLE, splits(b=[2])], {}, "odd sum"),
    "a split with a fraction": ([WHOLE, splits(b=[0.5])], {}, "not a whole number"),
    "a split with a negative multiplier": ([WHOLE, splits(-1)], {}, "negative multiplier"),
    "a split beyond the nodes": ([WHOLE, splits(nodes=[5])], {}, "do not fit"),
    "a split before the nodes": ([WHOLE, splits(nodes=[0])], {}, "do not fit"),
    "rows in a smaller part": ([{"part": [1, 2, 3]}, {"order": None, "bound": "1"}], {}, "too low"),
    "rows after a reduction": ([{"separator": [4]}, WHOLE, {"order": None, "bound": "1"}], {}, "too low"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_each_forgery_is_rejected_with_its_reason(tmp_path, name):
    lines, head, reason = FORGERIES[name]
    assert re.search(f"rejected: .*{reason}", Model(tmp_path, AT_MOST_ONE).check(*lines, **head)["message"])


def test_a_reduction_bounds_every_cut_and_so_proves_no_poorer_one_optimal(tmp_path):
    model = Model(tmp_path, AT_MOST_ONE)
    verdict = model.check({"separator": [4]}, WHOLE, {"order": None, "bound": "2"}, upper_bound=5, **THIRD)
    assert (verdict["verified"], verdict["optimal"], verdict["objective_bound"]) == (True, False, 5)


@pytest.mark.parametrize("rows", [[({1: 1, 2: 1, 3: 1}, None, 2)], [({1: 1, 2: 1}, None, 1)], []])
def test_a_proof_is_rejected_for_other_rows_even_with_their_checksum(tmp_path, rows):
    _, proof = write_proof(Model(tmp_path, AT_MOST_ONE).lp, [WHOLE, LAGRANGE], upper_bound=3, **THIRD)
    changed = Model(tmp_path, *rows)
    assert "other constraints" in changed.verdicts(proof)["message"]
    assert not changed.check(WHOLE, LAGRANGE, upper_bound=3, **THIRD)["verified"]


def test_a_proof_without_rows_is_rejected_for_a_model_with_some(tmp_path):
    _, proof = write_proof(Model(tmp_path).lp, [])
    assert "other constraints" in first_checker(Model(tmp_path, AT_MOST_ONE).lp, proof)["message"]


def test_a_split_may_have_the_multiplier_0(tmp_path):
    assert Model(tmp_path).check(WHOLE, splits(0))["verified"]


def test_a_rounding_keeps_the_rows(tmp_path):
    part = WHOLE | {"rounding": {"sides": THIRD["sides"], "step": "1/2"}}
    assert Model(tmp_path, AT_MOST_ONE).check(part, LAGRANGE, upper_bound=3, **THIRD)["optimal"]


def test_a_constant_that_is_lost_between_two_products_still_counts(tmp_path):
    """The second product adds 1 − x₃. Half of that is lost beside the others, which cancel."""
    model = Model(tmp_path, ({1: 1}, 1, 1), ({3: -1}, -1, None), terms=[(1, 1, 0), (2, 2, 0), (3, 3, 1)])
    forged = leaf(0.75, (1, 3, 2.0**60), (2, 3, 1), (-1, 3, 2.0**60))
    assert "Cholesky test fails" in model.check(WHOLE, forged)["message"]
    assert model.check(WHOLE, leaf(1.001, (1, 3, 2), (2, 3, 1), (-1, 3, 2)))["verified"]


@pytest.mark.parametrize(
    ("rows", "tree"),
    [
        ([AT_MOST_ONE, ({1: 1, 2: 1, 3: 1}, 2, None)], [leaf(-9, (-1, 3, 20), (2, 3, 20))]),
        ([AT_MOST_ONE, ({1: 1, 2: 1, 3: 1}, 2, None)], [{"order": None, "bound": "-1"}]),
        ([({1: 2, 2: 2}, 1, 1)], [{"broken": 1}]),
        ([({1: 1}, 1, 1), ({1: 1}, None, 0)], [{"branch": [1, 2]}, {"broken": 1}, {"broken": 2}]),
    ],
)
def test_infeasibility_has_a_proof(tmp_path, rows, tree):
    model = Model(tmp_path, *rows)
    verdict = model.check(WHOLE, *tree, upper_bound=-1)
    assert (verdict["infeasible"], verdict["optimal"], verdict["objective"]) == (True, False, None)
    assert verdict["enumerations"] == ("order" in tree[0])
    assert not model.check(WHOLE, *tree, upper_bound=0)["infeasible"]


@pytest.mark.parametrize("seed", range(12))
def test_both_checkers_verify_what_solve_writes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    n = 8
    terms = [(i, j, int(rng.integers(-9, 10))) for i in range(1, n + 1) for j in range(i, n + 1)]
    rows = []
    for limits in rng.choice([(1, 0), (0, 1), (1, 1)], 2):
        a = {i: int(c) / 10 for i, c in enumerate(rng.integers(-9, 10, n), 1)}
        rows.append((a, *(seed / 5 if is_set else None for is_set in limits)))
    model = Model(tmp_path, *rows, terms=terms)
    values = [
        sum(c * x[i - 1] * x[j - 1] for i, j, c in terms)
        for x in product((0, 1), repeat=n)
        if all(
            Fraction(str(-99 if low is None else low))
            <= sum(Fraction(str(c)) * x[i - 1] for i, c in a.items())
            <= Fraction(str(99 if high is None else high))
            for a, low, high in rows
        )
    ]
    bmsdp.solve(model.lp, exact=True, certificate=tmp_path / "proof")
    verdict = model.verdicts(tmp_path / "proof")
    assert (verdict["objective"], verdict["optimal"]) == (max(values, default=None), bool(values))
    assert verdict["infeasible"] == (not values)
