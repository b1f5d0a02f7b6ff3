"""Notes on how an input was read, and the error for one that a library could not read."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from bmsdp.errors import InputError

_Found = TypeVar("_Found", bound=Any)
# A terminal would obey these in the name of a file.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Doubt(str):
    """A note that suggests a misreading: the input may be another problem than the one that is solved."""


class LostDigits(Doubt):
    """A note that a number had more digits than a double holds. It sets `Graph.lost_digits`."""


def noted(found: _Found, *notes: str) -> _Found:
    """A listing or a model with more notes."""
    return replace(found, notes=(*found.notes, *notes))


def counted(count: object, noun: str) -> str:
    """`count` and `noun`, in the plural where that is due."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def reading_as(name: str, what: str) -> Iterator[None]:
    """Make any error an `InputError`, since libraries raise all kinds on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)[:200]
        if "pickle" in cause:
            cause = "it holds pickled objects; save plain numbers"
        raise InputError(f"{name}{': ' if name else ''}cannot read this as {what}: {cause}") from None


def warn_of_doubts(name: str, notes: Iterable[str]) -> None:
    """Give a Python warning for each doubt, placed at the first line outside this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bmsdp."):
        frame = frame.f_back
        level += 1
    for note in notes:
        if isinstance(note, Doubt):
            warnings.warn(
                _CONTROL.sub(lambda found: repr(found[0])[1:-1], f"{name}: {note}"), stacklevel=level
            )
