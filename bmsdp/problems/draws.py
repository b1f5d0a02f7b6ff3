"""Random numbers that are the same on every machine and with every version of NumPy.

The bits are those of SHAKE-128. They are worked on only by operations that IEEE 754 rounds correctly.
"""

import hashlib

import numpy as np

# Written out, so that no library has a say in its last digit.
_LOG_2 = 0.6931471805599453
# The series of the logarithm is in z², which is at most 1/9, so this many terms reach a double's precision.
_LOG_TERMS = 18


class Draws:
    """A stream of random numbers that depends on `key` alone."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._calls = 0

    def _bytes(self, count: int) -> bytes:
        self._calls += 1
        return hashlib.shake_128(f"{self._key}/{self._calls}".encode()).digest(count)

    def uniform(self, count: int) -> np.ndarray:
        """Multiples of 2⁻⁵³ in [0, 1)."""
        return (np.frombuffer(self._bytes(8 * count), "<u8") >> np.uint64(11)) / 2.0**53

    def signs(self, count: int) -> np.ndarray:
        """1 or -1, with equal chances."""
        return 2.0 * (np.frombuffer(self._bytes(count), np.uint8) & 1) - 1

    def shuffled(self, items: np.ndarray) -> np.ndarray:
        return items[np.argsort(self.uniform(len(items)), kind="stable")]

    def normal(self, count: int) -> np.ndarray:
        """Standard normal numbers, none of them 0, by Marsaglia's polar method."""
        drawn = np.empty(0)
        while len(drawn) < count:
            x = 2 * self.uniform(count - len(drawn)) - 1
            y = 2 * self.uniform(count - len(drawn)) - 1
            square = x * x + y * y
            inside = (square < 1) & (x != 0)
            drawn = np.append(drawn, x[inside] * np.sqrt(-2 * _log(square[inside]) / square[inside]))
        return drawn


def _log(x: np.ndarray) -> np.ndarray:
    """The logarithm of numbers between 0 and 1. The last digit of NumPy's own depends on the processor."""
    mantissa, exponent = np.frexp(x)
    z = (mantissa - 1) / (mantissa + 1)
    series = np.zeros(len(x))
    for k in reversed(range(_LOG_TERMS)):
        series = series * (z * z) + 1 / (2 * k + 1)
    return 2 * z * series + exponent * _LOG_2
