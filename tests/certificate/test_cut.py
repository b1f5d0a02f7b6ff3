from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import csr_array

import bmsdp
from bmsdp.certificate.cut import divisor, rounded_down, score
from tests.exactly import rational, small_graphs


def triangle(a, b, c):
    return csr_array(np.array([[0, a, b], [a, 0, c], [b, c, 0]], float))


@pytest.mark.parametrize(
    ("C", "expected"),
    [
        (bmsdp.load("torus:4x5").weights, 2),
        (triangle(1, 1, 1), 2),
        (triangle(1, 1, 0), 1),
        (triangle(6, 9, -15), 3),
        (triangle(0.25, 0.5, 1), 0.25),
        (triangle(1e12, 1e12, 1e12), 2e12),
        (triangle(0.1, 0.2, 0.7), 0),
        (triangle(2.0**53, 1, 1), 0),
        (triangle(1e300, 1e-290, 0), 0),
    ],
)
def test_divisors(C, expected):
    assert divisor(C) == expected


@given(small_graphs())
def test_with_a_divisor_every_cut_is_an_exact_multiple_of_it(C):
    W, step = rational(C.toarray()), Fraction(divisor(C))
    for sides in product((1, -1), repeat=len(W)):
        weight = sum(W[i][j] for i in range(len(W)) for j in range(i) if sides[i] != sides[j])
        assert score(C, np.array(sides)).value == float(weight)
        assert step == 0 or (weight % step == 0 and weight == Fraction(float(weight)))


def test_rounding_down_is_exact():
    assert rounded_down(Fraction(565.99), Fraction(2)) == 564
    assert rounded_down(Fraction(566), Fraction(2)) == 566
    assert rounded_down(Fraction(np.nextafter(3e15, 0)), Fraction(3)) == 3e15 - 3
    assert rounded_down(Fraction(0.3), Fraction(1, 10)) == Fraction(2, 10)
    assert rounded_down(Fraction(0.123), Fraction(0)) == 0.123


def test_the_value_is_the_exact_sum_rounded_once():
    weights = [1e16, 1.0, -1e16, 0.1, 0.2]
    star = np.zeros((6, 6))
    star[0, 1:] = star[1:, 0] = weights
    cut = score(csr_array(star), np.array([1, -1, -1, -1, -1, -1], np.int8))
    assert cut.value == float(sum(map(Fraction, weights)))
