"""Numbers as text: rounded outward where they are proofs, and to nearest in the paper's table."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def round_up(value: float, digits: int = 12) -> str:
    """The least decimal of `digits` significant digits that is at least `value`, compared exactly."""
    return _directed(value, digits, ROUND_CEILING)


def round_down(value: float, digits: int = 12) -> str:
    """The greatest decimal of `digits` significant digits that is at most `value`, compared exactly."""
    return _directed(value, digits, ROUND_FLOOR)


def _directed(value: float, digits: int, rounding: str) -> str:
    if value == 0:
        return "0"
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(float(value)))
    return format(rounded, "f" if -5 < rounded.adjusted() < digits else "e")


def format_bound(value: float) -> str:
    """One decimal, as in the paper; six significant digits where that would say too little or too much."""
    if value == 0:
        return "0.0"
    return f"{value:.1f}" if 100 <= abs(value) < 1e9 else _short_exponent(f"{value:#.6g}")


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
