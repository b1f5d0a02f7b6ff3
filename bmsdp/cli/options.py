"""The options that several commands share, and loading a graph as they say."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bmsdp.arguments import DEFAULT_FOLDER, LARGEST_SEED, MOST_THREADS
from bmsdp.cli import console
from bmsdp.io.options import PROBLEMS

if TYPE_CHECKING:
    from bmsdp.io.partitions import Partitions
    from bmsdp.problems.graph import Graph

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# The keywords of `bmsdp.load`.
Reading = dict[str, Any]


class _FiniteRange(click.FloatRange):
    """Click's own lets NaN and infinity through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


POSITIVE = _FiniteRange(0, min_open=True)
NON_NEGATIVE = _FiniteRange(0)
COUNT = click.IntRange(1)
one_of = partial(click.Choice, case_sensitive=False)


def _all_of(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def _into_reading(context: click.Context, option: click.Parameter, value: object) -> None:
    context.params.setdefault("reading", {})[option.name] = value


_reading = partial(click.option, expose_value=False, callback=_into_reading)
# These reach the command together, as its argument `reading`.
reading = _all_of(
    _reading(
        "--input-format",
        "format",
        metavar="NAME",
        help="The input's format, such as gset, edgelist, matrix, lp or biqmac.  [default: recognised]",
    ),
    _reading(
        "--problem",
        type=one_of(PROBLEMS),
        help="What a matrix, a dict or a list of terms stands for.  [default: maxcut]",
    ),
    _reading("--weight", metavar="NAME", help="The column or attribute that holds the weights."),
    _reading(
        "--ignore", metavar="NAME", multiple=True, help="Leave out this key, attribute or column. Repeatable."
    ),
    _reading(
        "--header/--no-header", default=None, help="Whether the first row is a header.  [default: recognised]"
    ),
    _reading("--maximise/--minimise", default=None, help="The sense of a model.  [default: its format's]"),
)
# Those of `table` and `report`.
results = _all_of(
    click.argument(
        "paths",
        metavar="[DIR]...",
        nargs=-1,
        type=Path,
        callback=lambda _, __, given: given or [Path(DEFAULT_FOLDER)],
    ),
    click.option("--solvers", metavar="A,B", help="Show only these solvers or heuristics, in this order."),
    click.option(
        "--label", "labels", multiple=True, metavar="NAME=TEXT", help="Show NAME as TEXT. Repeatable."
    ),
    click.option(
        "--math", is_flag=True, help="In LaTeX, Markdown and figures, set a label's $...$ as mathematics."
    ),
)
tol = partial(
    click.option,
    "--tol",
    type=POSITIVE,
    metavar="T",
    help="The proved relative gap at which staircase stops.",
)
time_limit = partial(click.option, "--time-limit", type=POSITIVE, metavar="S")
budget = partial(click.option, "--budget", type=POSITIVE, metavar="S")
proof = click.option(
    "--proof",
    type=one_of(["auto", "cholesky", "lanczos"]),
    default="auto",
    help="Cholesky proves the bound. Auto takes the probabilistic Lanczos bound where that will not fit.",
)
memory_limit = click.option(
    "--memory-limit", type=POSITIVE, metavar="GB", help="Memory for one run.  [default: 80% of the machine's]"
)
threads = click.option(
    "--threads", type=click.IntRange(1, MOST_THREADS), default=1, metavar="N", help="Threads for one run."
)
seed = click.option(
    "--seed", type=click.IntRange(0, LARGEST_SEED), default=0, metavar="N", help="Seed of the random start."
)


def load_graph(spec: str, reading: Reading) -> Graph:
    """Load `spec`, and say on standard error which reading rules applied."""
    from bmsdp.io.load import load

    with console.status(lambda: "reading"):
        graph = load(spec, **reading)
    console.notes(graph.notes, graph.name)
    return graph


def load_partitions(graph: Graph, path: str, bit_order: str | None, reading: Reading) -> Partitions:
    """Read a cut file, and say on standard error which choices that took."""
    from bmsdp.io.partitions import read_partitions

    partitions = read_partitions(graph, Path(path), bit_order, reading["ignore"])
    console.notes(partitions.notes, path)
    return partitions
