from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.cut import least_bound, positive_weight, rounded_down
from bmsdp.problems.constraints import Constraints, Row


def triangle(a, b, c):
    return bmsdp.load(np.array([[0, a, b], [a, 0, c], [b, c, 0]], float)).problem.whole


@pytest.mark.parametrize(
    ("weights", "bound", "expected"),
    [
        ((301, 301, 1), 565.99, 564),
        ((301, 301, 1), 566, 566),
        ((3e15, 3, -3), np.nextafter(3e15, 0), 3e15 - 3),
        ((0.1, 0.2, 0.7), 0.3, Fraction(2, 10)),
        ((1, 2, -4), 100, 3),
        ((1, 1, 1), 100, 2),
        ((1, 2, -4), -1, 0),
    ],
)
def test_a_bound_is_rounded_down_to_a_weight_that_a_cut_can_have(weights, bound, expected):
    assert rounded_down(Fraction(bound), triangle(*weights)) == expected


@pytest.mark.parametrize(
    ("weights", "least", "most"), [((1, 2, -4), -5, 3), ((1, 1, -3), -4, 2), ((2, 0, 0), -2, 2)]
)
def test_with_constraints_the_least_bound_is_just_below_the_negative_weights(weights, least, most):
    rows = Constraints.of("test", "qubo", 2, [Row("a", [0], [1], 1, 1)])
    constrained = replace(triangle(*weights), constraints=rows)
    assert least_bound(constrained) == rounded_down(Fraction(-100), constrained) == least
    assert positive_weight(constrained) == most
