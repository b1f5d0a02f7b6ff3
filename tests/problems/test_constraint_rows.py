"""Rows of whole numbers hold at exactly the points at which the user's rows do."""

import hashlib
import itertools
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from bmsdp.errors import InputError
from bmsdp.problems import constraints
from bmsdp.problems.constraints import NO_CONSTRAINTS, Constraints, Row

POINTS = np.array(list(itertools.product((1, -1), repeat=5)), np.int8)


def random_row(rng, scale):
    variables = rng.integers(0, 4, rng.integers(0, 6))
    coefficients = [Fraction(int(rng.integers(-6, 7)), 4) + scale * int(rng.integers(2)) for _ in variables]
    low, high = (Fraction(int(rng.integers(-9, 9)), 4) if rng.random() < 0.7 else None for _ in range(2))
    return Row("r", variables, coefficients, low, high)


@pytest.mark.parametrize("scale", [0, 10**30])
@pytest.mark.parametrize(("kind", "domain"), [("qubo", (0, 1)), ("ising", (1, -1))])
def test_rows_are_broken_where_the_users_are(kind, domain, scale):
    rng = np.random.default_rng(0)
    rows = [random_row(rng, scale) for _ in range(200)]
    whole = Constraints.of("model", kind, 4, rows)
    assert (whole.a.dtype == object) == bool(scale)
    for sides, together in zip(POINTS, whole.broken(POINTS), strict=True):
        x = [domain[int(side != sides[0])] for side in sides[1:]]
        sums = [sum(c * x[i] for i, c in zip(r.variables, r.coefficients, strict=True)) for r in rows]
        expected = [
            (r.low is not None and total < r.low) or (r.high is not None and total > r.high)
            for r, total in zip(rows, sums, strict=True)
        ]
        assert whole.broken(sides).tolist() == together.tolist() == expected
    assert (whole.values(POINTS).min(axis=0) == whole.least).all()
    assert (whole.values(POINTS).max(axis=0) == whole.greatest).all()


def test_decimals_add_up_as_they_were_written():
    rows = Constraints.of("model", "qubo", 2, [Row("r", [0, 1], [0.1, Decimal("0.2")], 0.3, 0.3)])
    assert rows.hold(np.array([1, -1, -1]))
    assert not rows.hold(np.array([1, 1, -1]))


def test_the_checksum_is_of_the_scaled_rows():
    rows = [Row("a", [1, 0], [4, -6], -math.inf, 3), Row("b", [], [], 1, None)]
    whole = pickle.loads(pickle.dumps(Constraints.of("model", "qubo", 2, rows)))
    assert whole.sha256 == hashlib.sha256(b"-3 1 1:-3 2:2\n1 0\n").hexdigest()
    assert whole.A.toarray().tolist() == [[0, -3, 2], [0, 0, 0]]
    assert not whole.a.flags.writeable


def test_no_constraints_hold_everywhere():
    assert NO_CONSTRAINTS.hold(POINTS[3])
    assert NO_CONSTRAINTS.broken(POINTS).shape == (len(POINTS), 0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (Row("r", [0], [math.nan], 0, 1), "finite"),
        (Row("r", [0], [1], math.nan, 1), "finite"),
        (Row("r", [2], [1], 0, 1), "variable 2"),
        (Row("r", [0, 1], [1e-200, 1], 0, 1), "256 bits"),
        (Row("r", [0], [Decimal("1e999999999")], 0, 1), "range of doubles"),
    ],
)
def test_a_refusal_names_the_row(row, cause):
    with pytest.raises(InputError, match=f"model: the constraint r: .*{cause}"):
        Constraints.of("model", "qubo", 2, [row])


def test_endless_rows_are_refused(monkeypatch):
    monkeypatch.setattr(constraints, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        Constraints.of("model", "qubo", 1, itertools.repeat(Row("r", [0], [1], 0, 1)))
