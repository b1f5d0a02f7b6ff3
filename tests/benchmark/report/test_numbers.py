from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmsdp.benchmark.report.numbers import (
    format_bound,
    format_ceiling,
    format_floor,
    format_magnitude,
    format_seconds,
    round_down,
    round_up,
)


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 17))
def test_rounding_encloses_the_exact_value_within_one_digit(value, digits):
    low, high = Fraction(round_down(value, digits)), Fraction(round_up(value, digits))
    assert low <= Fraction(value) <= high
    assert high - low <= abs(Fraction(value)) * Fraction(10) ** (1 - digits)


def test_rounding_looks_at_the_binary_value_not_its_shortest_decimal():
    assert (round_down(0.1, 3), round_up(0.1, 3)) == ("0.1", "0.101")
    assert (round_down(0.3, 3), round_up(0.3, 3)) == ("0.299", "0.3")
    assert (round_down(6000.0), round_up(6000.0), round_up(-0.0)) == ("6000", "6000", "0")


@pytest.mark.parametrize(
    ("formatter", "value", "text"),
    [
        (format_bound, 12083.1976, "12083.2"),
        (format_bound, 14135.94, "14136.0"),
        (format_bound, 100.04, "100.1"),
        (format_bound, 999.99, "1000.0"),
        (format_floor, -1.2e-6, "-2e-6"),
        (format_ceiling, 1.2e-6, "2e-6"),
        (format_ceiling, 1e-9, "1e-9"),
        (format_bound, 4.5225425, "4.52255"),
        (format_bound, 4.5225425e-9, "4.52255e-9"),
        (format_bound, 4.5225425e12, "4.52255e12"),
        (format_bound, -0.0, "0.0"),
        (format_magnitude, -9.6e-6, "-1e-5"),
        (format_magnitude, -3.2, "-3"),
        (format_magnitude, -0.0, "0"),
        (format_seconds, 4152.84, "4152.8"),
        (format_seconds, 0.0191, "0.019"),
        (format_seconds, 0.999, "1.0"),
    ],
)
def test_table_figures_keep_their_shape_at_any_scale(formatter, value, text):
    assert formatter(value) == text


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_tabled_bound_is_still_a_bound(value):
    assert Fraction(format_floor(value)) <= Fraction(value) <= Fraction(format_bound(value))


def test_an_exact_value_is_not_first_rounded_to_a_double():
    assert round_up(2**53 + 1, 17) == "9007199254740993"
    assert (round_down(Fraction(1, 10), 3), round_up(Fraction(1, 10), 3)) == ("0.1", "0.1")
    assert (round_down(Fraction(-1, 3), 3), round_up(Fraction(-1, 3), 3)) == ("-0.334", "-0.333")
