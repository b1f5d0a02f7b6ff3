"""Numbers as text. A bound is rounded outward, so that what is printed is still a bound."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from numbers import Rational
from typing import SupportsFloat

# In place of a figure that there is not.
ABSENT = "-"


def round_up(value: SupportsFloat, digits: int = 12) -> str:
    """The least decimal of `digits` significant digits that is at least `value`, which may be a fraction."""
    return _directed(value, digits, ROUND_CEILING)


def round_down(value: SupportsFloat, digits: int = 12) -> str:
    """The greatest decimal of `digits` significant digits that is at most `value`."""
    return _directed(value, digits, ROUND_FLOOR)


def _directed(value: SupportsFloat, digits: int, rounding: str) -> str:
    if value == 0:
        return "0"
    rounded = _rounded(value, digits, rounding)
    rounded = rounded.normalize(Context(prec=digits))
    return format(rounded, "f" if -5 < rounded.adjusted() < digits else "e")


def _rounded(value: SupportsFloat, digits: int, rounding: str) -> Decimal:
    context = Context(prec=digits, rounding=rounding)
    if isinstance(value, Rational):
        return context.divide(int(value.numerator), int(value.denominator))
    return context.plus(value if isinstance(value, Decimal) else Decimal(float(value)))


def format_bound(value: float) -> str:
    """Rounded up, to one decimal or, where that would say too little or too much, to six digits."""
    if value == 0:
        return "0.0"
    if 100 <= abs(value) < 1e9:
        return f"{_rounded(value, Decimal(value).adjusted() + 2, ROUND_CEILING):.1f}"
    return _short_exponent(f"{float(_rounded(value, 6, ROUND_CEILING)):#.6g}")


def format_floor(value: float) -> str:
    """As `format_magnitude`, rounded down: for a lower bound, such as that on λmin(S)."""
    return format_magnitude(float(_rounded(value, 1, ROUND_FLOOR)))


def format_ceiling(value: float) -> str:
    """As `format_magnitude`, rounded up: for a gap."""
    return format_magnitude(float(_rounded(Decimal(repr(float(value))), 1, ROUND_CEILING)))


def format_magnitude(value: float) -> str:
    """One significant digit and a power of ten, as the paper gives λmin(S)."""
    return "0" if value == 0 else _short_exponent(f"{value:.0e}").removesuffix("e0")


def format_seconds(value: float) -> str:
    """One decimal, as in the paper; two significant digits below a second."""
    return f"{value:.1f}" if value >= 0.995 or value == 0 else _short_exponent(f"{value:#.2g}")


def format_duration(seconds: float) -> str:
    """Roughly, for an estimate: `40 s`, `12 min`, `3.5 h`."""
    if seconds < 100:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def format_cut(value: float, digits: int = 12) -> str:
    """Without trailing zeros, so that a whole weight looks whole."""
    return _short_exponent(f"{value + 0.0:.{digits}g}")


def format_share(value: float, decimals: int = 3) -> str:
    """A percentage, rounded down so that only the whole is 100%."""
    return f"{math.floor(round(value * 10 ** (decimals + 2), 6)) / 10**decimals:g}%"


def format_setting(value: object) -> str:
    """A setting as a user would type it, with every digit, so that different settings look different."""
    return _short_exponent(repr(value).removesuffix(".0")) if isinstance(value, float) else str(value)


def counted(count: int, noun: str) -> str:
    """`1 node`, `2 nodes`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _short_exponent(number: str) -> str:
    mantissa, _, exponent = number.partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def shown(value: float | None, format: Callable[[float], str]) -> str:
    return ABSENT if value is None or math.isnan(value) else format(value)
