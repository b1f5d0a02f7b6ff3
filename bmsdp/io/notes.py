"""Notes on how an input was read."""

import sys
import warnings
from collections.abc import Iterable


class Doubt(str):
    """A note that suggests a misreading: the input may be another problem than the one that is solved."""


def warn_of_doubts(name: str, notes: Iterable[str]) -> None:
    """A Python warning for each doubt, placed at the first line outside this package."""
    for doubt in (note for note in notes if isinstance(note, Doubt)):
        level = 1
        while (frame := sys._getframe(level - 1)).f_back and frame.f_globals.get("__name__", "").startswith(
            "bmsdp."
        ):
            level += 1
        warnings.warn(f"{name}: {doubt}", stacklevel=level)
