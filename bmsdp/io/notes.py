"""Notes on how an input was read."""

import sys
import warnings
from collections.abc import Iterable


class Doubt(str):
    """A note that suggests a misreading: the input may be another problem than the one that is solved."""


class LostDigits(Doubt):
    """A note that a number had more digits than a double holds. It sets `Graph.lost_digits`."""


def counted(count: object, noun: str) -> str:
    """`count` and `noun`, in the plural where that is due."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn_of_doubts(name: str, notes: Iterable[str]) -> None:
    """Give a Python warning for each doubt, placed at the first line outside this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bmsdp."):
        frame = frame.f_back
        level += 1
    for note in notes:
        if isinstance(note, Doubt):
            warnings.warn(f"{name}: {note}", stacklevel=level)
