"""The options that several commands share, and the checks on their values."""

import math
from collections.abc import Callable
from typing import Any

import click

from bmsdp.arguments import LARGEST_SEED, MOST_THREADS, memory_bytes

DEFAULT_FOLDER = "results/local"

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class FiniteNumber(click.ParamType):
    """A positive number, or one that may be zero. Click's own ranges let NaN and infinity through."""

    name = "number"

    def __init__(self, *, zero: bool = False) -> None:
        self._zero = zero

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or number < 0 or (number == 0 and not self._zero):
            wanted = "of zero or more" if self._zero else "above zero"
            self.fail(f"{value!r} is not a finite number {wanted}.", param, ctx)
        return number


POSITIVE = FiniteNumber()
NON_NEGATIVE = FiniteNumber(zero=True)


def tol(default: float) -> Decorator:
    """`--tol T`."""
    text = "The certified relative gap at which staircase stops."
    return click.option("--tol", type=POSITIVE, default=default, show_default=True, metavar="T", help=text)


def time_limit(default: float | None = None) -> Decorator:
    """`--time-limit S`."""
    text = "Seconds after which a solver returns the point that it has."
    return click.option(
        "--time-limit", type=POSITIVE, default=default, show_default=True, metavar="S", help=text
    )


memory_limit: Decorator = click.option(
    "--memory-limit",
    "memory_bytes",
    type=POSITIVE,
    callback=lambda _context, _option, gigabytes: memory_bytes(gigabytes),
    metavar="GB",
    help="Memory for one run.  [default: 80% of the machine's]",
)
threads: Decorator = click.option(
    "--threads",
    type=click.IntRange(1, MOST_THREADS),
    default=1,
    show_default=True,
    metavar="N",
    help="Threads for one run.",
)
seed: Decorator = click.option(
    "--seed",
    type=click.IntRange(0, LARGEST_SEED),
    default=0,
    show_default=True,
    metavar="N",
    help="Seed of the random start.",
)
