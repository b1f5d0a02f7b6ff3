"""Defaults and checks of what callers give, shared by the Python functions and the command line."""

import math
import numbers
from contextlib import suppress

from bmsdp.errors import InputError

DEFAULT_FOLDER = "results/local"
MOST_THREADS = 1024
MOST_OPTIMA = 10**9
LARGEST_SEED = 2**53 - 1  # Every JSON reader holds it exactly.


def finite(name: str, value: object) -> float:
    with suppress(OverflowError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{name} must be a finite number, not {value!r}")


def real(name: str, value: object, *, zero: bool = False) -> float:
    if (number := finite(name, value)) < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'zero or more' if zero else 'above zero'}, not {value!r}")
    return number


def optional_real(name: str, value: object, *, zero: bool = False) -> float | None:
    return None if value is None else real(name, value, zero=zero)


def flag(name: str, value: object) -> bool:
    if (isinstance(value, int) or getattr(value, "shape", None) == ()) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {value!r}")


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def memory_bytes(gigabytes: object) -> int | None:
    """A limit in GB, or None for the default. One beyond any machine's is held where it fits in 64 bits."""
    return None if gigabytes is None else int(min(real("memory_limit", gigabytes), 1e9) * 1e9 + 0.5)
