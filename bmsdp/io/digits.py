"""From numbers of any precision to doubles, without losing digits in silence.

A decimal such as 0.1 stands for its nearest double, and the other way round, so it has lost nothing.
"""

import math
import numbers
import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from bmsdp.io.notes import LostDigits
from bmsdp.problems.numbers import as_multiples

# Every whole number up to this one is a double.
LARGEST_WHOLE = 2**53
# Every decimal with this many significant digits can be told from its nearest double.
_SURE_DIGITS = 15
# Only a number with 16 digits before the point, or with an exponent, can pass LARGEST_WHOLE.
_MAY_BE_LARGE = re.compile(r"(?<![\w.])(?:[0-9]++\.?+[0-9]*+[eE]\+?[0-9]{1,3}|[0-9]{16,400}(?:\.[0-9]*)?)\b")
# Only a number with such an exponent is so small that its nearest double is 0.
_TINY_EXPONENT = re.compile(r"-(?<=[0-9.][eE]-)0*(?:[3-9][0-9]{2}|[1-9][0-9]{3,})")


def rational(value: Any) -> Fraction:
    """The exact value of a finite number of Python or NumPy."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if hasattr(value, "as_integer_ratio"):
        return Fraction(*value.as_integer_ratio())
    return Fraction(float(value))


def meant(value: Any) -> Fraction:
    """The value of a finite number, where a double that has a short decimal stands for that decimal."""
    if isinstance(value, float) and not value.is_integer():
        decimal = f"{value:.{_SURE_DIGITS}g}"
        if float(decimal) == value:
            return Fraction(decimal)
    return rational(value)


def is_held(value: Any, double: float) -> bool:
    """Whether `double`, the nearest to `value`, stands for it. What is not finite is refused elsewhere."""
    if isinstance(value, float) or not math.isfinite(double):
        return True
    if not double:
        return not value
    return rational(value) in (Fraction(double), meant(double))


def nearest(value: Any) -> float:
    """The nearest double, which is infinite for a number beyond their range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def parse(text: str) -> float | Fraction:
    """A double, unless the text is a number beyond 2⁵³ that is not a double printed to some precision."""
    double = float(text)
    if not LARGEST_WHOLE <= abs(double) < math.inf:
        return double
    written = Decimal(text.strip())
    printed = Context(prec=len(written.as_tuple().digits)).create_decimal_from_float(double)
    is_shortest = "e" in text.lower() and written == Decimal(repr(double))
    return double if written == printed or is_shortest else Fraction(written)


def lost(value: object) -> LostDigits:
    """The warning for a number that was rounded."""
    text = "a fraction"
    with suppress(ValueError):  # Python refuses to print a whole number of thousands of digits.
        text = str(value)
    shown = text if len(text) <= 40 else f"{text[:39]}…"
    return LostDigits(
        f"{shown} has more digits than a double holds, and was rounded; the results are for the rounded "
        "numbers, and none is called optimal"
    )


def lost_in_text(text: str, *, large: bool) -> list[str]:
    """The warning for a number in `text` that became 0 or, if `large`, that `parse` would keep whole."""
    for match in _TINY_EXPONENT.finditer(text) if "e" in text or "E" in text else ():
        mantissa = re.search(r"[0-9]*\.?[0-9]*[eE]$", text[max(match.start() - 40, 0) : match.start()])
        if mantissa and mantissa[0].strip("0.eE") and not float(mantissa[0] + match[0]):
            return [lost(mantissa[0] + match[0])]
    for match in _MAY_BE_LARGE.finditer(text) if large else ():
        if isinstance(parse(match[0]), Fraction):
            return [lost(match[0])]
    return []


def _rounded(values: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The nearest doubles of a vector of real numbers, and the places where digits were lost."""
    if values.dtype.kind == "O":
        doubles = np.fromiter(map(nearest, values), np.float64, len(values))
        suspects = np.flatnonzero([type(value) is not float for value in values])
        suspects = suspects[
            (values[suspects] != doubles[suspects]) | (abs(doubles[suspects]) >= LARGEST_WHOLE)
        ]
    else:
        with np.errstate(over="ignore"):
            doubles = values.astype(np.float64, copy=False)
        is_whole = values.dtype.kind in "iu"
        suspects = np.flatnonzero(abs(doubles) >= LARGEST_WHOLE if is_whole else doubles != values)
    finite = np.isfinite(doubles)
    rounded = [
        k
        for k in suspects.tolist()
        if finite[k] and (not doubles[k] or rational(values[k]) != float(doubles[k]))
    ]
    places = [k for k in rounded if not is_held(values[k], float(doubles[k]))]
    if len(places) < len(rounded) and not _are_decimals(doubles[finite & (doubles != 0)]):
        return doubles, rounded
    return doubles, places


def _are_decimals(doubles: np.ndarray) -> bool:
    """Whether a proof can take them all as decimals. Otherwise it takes each as the double that it is."""
    with np.errstate(over="ignore"):
        return bool(np.abs(doubles).sum() < math.inf) and as_multiples(doubles, decimal=True).decimal


def as_doubles(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The nearest doubles of a vector of real numbers, and a warning if that lost digits."""
    doubles, places = _rounded(values)
    return doubles, [lost(values[k]) for k in places[:1]]


def as_parts(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Doubles that add up to each value, the place of the value that each is part of, and a warning.

    A value such as 1/3 is no sum of doubles. It is rounded, and the warning says so.
    """
    doubles, places = _rounded(values)
    parts: list[float] = []
    owners: list[int] = []
    notes: list[str] = []
    for k in places:
        rest = rational(values[k]) - Fraction(doubles[k]) if doubles[k] else None
        if rest is None or rest.denominator.bit_count() != 1:
            notes = notes or [lost(values[k])]
            continue
        while part := float(rest):
            parts.append(part)
            owners.append(k)
            rest -= Fraction(part)
        if rest:
            notes = notes or [lost(values[k])]
    return np.append(doubles, parts), np.append(np.arange(len(values)), np.array(owners, dtype=int)), notes


def product(first: Any, second: Any) -> float | Fraction:
    """The product of two finite numbers: of their decimals if that is short, or else the exact one."""
    decimal = meant(first) * meant(second)
    return nearest(decimal) if is_held(decimal, nearest(decimal)) else rational(first) * rational(second)


def total(values: Sequence[Any]) -> float | Fraction:
    """The sum of finite numbers: of their decimals if that is short, or else the exact one."""
    decimal = sum(map(meant, values), Fraction(0))
    return nearest(decimal) if is_held(decimal, nearest(decimal)) else sum(map(rational, values), Fraction(0))
