"""What an input's numbers mean, and those numbers as whole multiples of one unit.

A whole number, a `Decimal` and a `Fraction` mean themselves. A double often stands for a decimal, as 0.1
does. Two decimals of at most 15 digits never have the same nearest double, so such a decimal is recovered.
"""

import math
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError

Number = int | float | Fraction | Decimal

DOUBLE_BITS = 53
# Whole numbers whose absolute sum has at most this many bits can be doubled and added up in 64 bits.
_MACHINE_BITS = 60
_DECIMAL_DIGITS = 15
# Up to this power, ten's powers are doubles, so that dividing by one rounds correctly.
_MOST_PLACES = 22
_POWERS_OF_TEN = np.array([float(10**places) for places in range(_MOST_PLACES + 1)])
# A double with no more bits than a single, such as 2⁻⁴⁰, is near a short decimal only by chance.
_SINGLE_BITS = 24
# 2⁻²¹ is the least power of two that has only 15 digits.
_MOST_HALVINGS = 21
# Decimals are taken unless their whole numbers are this many bits longer than those of the doubles.
_CHANCE_BITS = 8
# Doubles that are no decimals mostly show it within this many, which spares a pass over them all.
_SAMPLE = 32
# Twice the range of doubles. A power of ten such as 1e999999999 would take minutes to write out.
_MOST_EXPONENT = 700
# Of the common denominator. It admits the least double beside the least decimal, and bounds the memory.
MAX_DENOMINATOR_BITS = 2200


def parse_number(text: str) -> float | Decimal:
    """A double if the text is one, printed to some precision, and otherwise all of its digits.

    Raises ValueError as `float` does.
    """
    double = float(text)
    if repr(double) == text or text in (f"{double:.18e}", f"{double:.17g}") or not math.isfinite(double):
        return double
    try:
        written = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"the exponent of {text} is too long") from None
    printed = Context(prec=len(written.as_tuple().digits)).create_decimal_from_float(double)
    # In 36028797018963970, unlike 3.602879701896397e16, the last zero is one of the digits.
    is_shortest = written == Decimal(repr(double)) and (abs(double) < 2**DOUBLE_BITS or "e" in text.lower())
    return double if written == printed or is_shortest else written


def exact_value(number: Any) -> int | Fraction:
    """The value of one finite number, where a double stands for its short decimal if it has one."""
    value = _own_value(number)
    if isinstance(number, float) and value:
        odd_part = value.numerator // (value.numerator & -value.numerator)
        if odd_part.bit_length() > _SINGLE_BITS:
            value = _short_decimal(number) or value
    return value.numerator if value.denominator == 1 else value


def _own_value(number: Any) -> int | Fraction:
    if isinstance(number, int | np.integer | np.bool_):
        return int(number)
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, Decimal) and number and abs(number.adjusted()) > _MOST_EXPONENT:
        raise InputError(f"the number {number:.3g} is beyond the range of doubles")
    try:
        return Fraction(
            *(number if hasattr(number, "as_integer_ratio") else float(number)).as_integer_ratio()
        )
    except (ValueError, OverflowError):
        raise InputError(f"a number is {number}; each must be finite") from None


def _short_decimal(double: float) -> Fraction | None:
    text = f"{double:.{_DECIMAL_DIGITS}g}"
    return Fraction(Decimal(text)) if float(text) == double else None


def nearest_double(number: Any) -> float:
    """It is infinite beyond their range, and is 0 only for 0, so that a check of the range sees both."""
    try:
        double = float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
    return double if double or not number else math.copysign(math.ulp(0.0), double)


def nearest_doubles(values: np.ndarray) -> np.ndarray:
    """`nearest_double` of each."""
    if np.can_cast(values.dtype, np.float64):
        return values.astype(np.float64, copy=False)
    return np.fromiter(map(nearest_double, values.flat), np.float64, values.size).reshape(values.shape)


def exact_array(values: np.ndarray) -> np.ndarray:
    """Real numbers as doubles if that changes the meaning of none, and otherwise as Python's objects."""
    is_whole = values.dtype.kind in "iu" and values.size
    if is_whole and max(int(values.max()), -int(values.min())) > 2**DOUBLE_BITS:
        return values.astype(object)
    doubles = nearest_doubles(values)
    if np.can_cast(values.dtype, np.float64):
        return doubles
    is_double = (
        isinstance(value, float) or (double.is_integer() and abs(double) < 2**DOUBLE_BITS and value == double)
        for value, double in zip(values.flat, doubles.ravel().tolist(), strict=True)
    )
    return doubles if all(is_double) else values.astype(object, copy=False)


class Multiples(NamedTuple):
    """The numbers `whole`·`unit`. If `decimal`, some are decimals that the given doubles only stood for."""

    whole: np.ndarray
    unit: Fraction
    decimal: bool


def as_multiples(values: np.ndarray, decimal: bool | None = None) -> Multiples:
    """The nonzero, finite numbers of an `exact_array` as multiples of a unit.

    The doubles among them are all taken as they are, or all as short decimals if each has one. With `decimal`
    None they are decimals unless they have a far larger unit of their own, as multiples of √2 do.
    """
    if not len(values):
        return Multiples(np.empty(0, np.int64), Fraction(1), False)
    if values.dtype == object:
        return _mixed_multiples(values, decimal)
    is_small = max(values.max(), -values.min()) < 2**DOUBLE_BITS
    if is_small and np.array_equal(whole := values.astype(np.int64), values):
        return Multiples(narrowed(whole), Fraction(1), False)
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, DOUBLE_BITS).astype(np.int64)
    zeros = np.frexp(mantissas & -mantissas)[1] - 1
    binary = _Powers(mantissas >> zeros, exponents + zeros - DOUBLE_BITS, 2)
    if decimal is None:
        is_long = (binary.exponents < -_MOST_HALVINGS) | (np.abs(values) >= 2**DOUBLE_BITS)
        decimal = False if (is_long & (zeros >= DOUBLE_BITS - _SINGLE_BITS)).any() else None
    if decimal is not False and _decimals(values[:_SAMPLE]) and (decimals := _decimals(values)):
        whole, unit = decimals.multiples(values)
        own_unit = common_factor(binary.digits) * Fraction(2) ** int(binary.exponents.min())
        is_chance = decimal is None and unit * 2**_CHANCE_BITS < own_unit
        if not is_chance and (unit != own_unit or (whole != binary.multiples(values)[0]).any()):
            return Multiples(whole, unit, True)
    return Multiples(*binary.multiples(values), False)


class _Powers(NamedTuple):
    """The numbers `digits`·`base`^`exponents`."""

    digits: np.ndarray
    exponents: np.ndarray
    base: int

    def multiples(self, doubles: np.ndarray) -> tuple[np.ndarray, Fraction]:
        """Whole numbers with no common factor, and their unit. `doubles` are the nearest to the numbers."""
        least, common = int(self.exponents.min()), common_factor(self.digits)
        unit = common * Fraction(self.base) ** least
        kind = np.int64 if Fraction(np.abs(doubles).sum()) < unit * 2**_MACHINE_BITS else object
        powers = np.array([self.base**k for k in range(self.exponents.max() - least + 1)], kind)
        whole = (self.digits // common).astype(kind, copy=False)
        whole *= powers[self.exponents - least]
        common = common_factor(whole)
        return whole if common == 1 else narrowed(whole // common), unit * common


def _decimals(values: np.ndarray) -> _Powers | None:
    """The short decimal of each double, or None if one has none."""
    leading = np.floor(np.log10(np.abs(values))).astype(np.int32)
    places = np.clip(_DECIMAL_DIGITS - 1 - leading, 0, _MOST_PLACES)
    scaled = np.rint(values * _POWERS_OF_TEN[places])
    is_found = (scaled / _POWERS_OF_TEN[places] == values) & (np.abs(scaled) <= 10.0**_DECIMAL_DIGITS)
    digits, exponents = np.where(is_found, scaled, 1).astype(np.int64), -places
    for k in np.flatnonzero(~is_found):  # Very large and very small numbers, and those with no decimal.
        mantissa, exponent = (text := f"{values[k]:.{_DECIMAL_DIGITS - 1}e}").split("e")
        if float(text) != values[k]:
            return None
        digits[k], exponents[k] = int(mantissa.replace(".", "")), int(exponent) - _DECIMAL_DIGITS + 1
    for zeros in (8, 4, 2, 1):
        shorter = digits // 10**zeros
        has_zeros = shorter * 10**zeros == digits
        np.copyto(digits, shorter, where=has_zeros)
        exponents += zeros * has_zeros
    return _Powers(digits, exponents, 10)


def _mixed_multiples(values: np.ndarray, decimal: bool | None) -> Multiples:
    is_double = np.array([isinstance(value, float) for value in values])
    doubles = as_multiples(values[is_double].astype(np.float64), decimal)
    others = [_own_value(value) for value in values[~is_double]]
    denominator = doubles.unit.denominator
    for each in {value.denominator for value in others}:
        if (denominator := math.lcm(denominator, each)).bit_length() > MAX_DENOMINATOR_BITS:
            raise InputError(
                f"the numbers' common denominator exceeds the limit of {MAX_DENOMINATOR_BITS:,} bits; "
                "round them, as float does"
            )
    whole = np.empty(len(values), object)
    whole[is_double] = doubles.whole.astype(object) * int(doubles.unit * denominator)
    whole[~is_double] = np.array([v.numerator * (denominator // v.denominator) for v in others], object)
    return Multiples(narrowed(whole), Fraction(1, denominator), doubles.decimal)


def narrowed(whole: np.ndarray) -> np.ndarray:
    """The same numbers as 64-bit integers if their sums fit, and otherwise as Python's."""
    if whole.dtype != object:
        fits = np.abs(whole).sum(dtype=np.float64) < 2**_MACHINE_BITS
    else:
        sample = whole[:: len(whole) // _SAMPLE + 1]
        fits = all(np.abs(some).sum() < 2**_MACHINE_BITS for some in (sample, whole))
    return whole.astype(np.int64 if fits else object, copy=False)


def common_factor(whole: np.ndarray) -> int:
    """The greatest, or 1 of no numbers. A few of them mostly have none, which spares a pass over them all."""
    some = whole[:: len(whole) // _SAMPLE + 1].tolist()
    return 1 if not some or math.gcd(*some) == 1 else abs(int(np.gcd.reduce(whole)))
