"""The reading options, and loading a graph for a command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bmsdp.cli import console
from bmsdp.cli.options import Decorator
from bmsdp.io.options import PROBLEMS, Reading

if TYPE_CHECKING:
    from bmsdp.io.partitions import Partitions
    from bmsdp.problems.graph import Graph


def reading_options() -> Decorator:
    """Add the options, which reach the command as its argument `reading`."""
    options = (
        click.option(
            "--input-format",
            metavar="NAME",
            help="The input's format, such as gset, edgelist, matrix, lp or biqmac.  [default: recognised]",
        ),
        click.option(
            "--problem",
            type=click.Choice(PROBLEMS, case_sensitive=False),
            help="What a matrix, a dict or a list of terms stands for.  [default: maxcut]",
        ),
        click.option("--weight", metavar="NAME", help="The column or attribute that holds the weights."),
        click.option(
            "--ignore",
            metavar="NAME",
            multiple=True,
            help="Leave out this key, attribute or column. Repeatable.",
        ),
        click.option(
            "--header/--no-header",
            default=None,
            help="Whether the file's first row is a header.  [default: recognised]",
        ),
        click.option(
            "--maximise/--minimise",
            default=None,
            help="The sense of a QUBO or an Ising model.  [default: its format's]",
        ),
    )

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def with_reading(*arguments: Any, **values: Any) -> Any:
            names = ("input_format", "weight", "header", "maximise", "problem", "ignore")
            reading = Reading(*map(values.pop, names))
            return command(*arguments, reading=reading, **values)

        for option in reversed(options):
            option(with_reading)
        return with_reading

    return decorate


def load_graph(spec: str, reading: Reading) -> Graph:
    """Load `spec`, and say on standard error which reading rules applied."""
    from bmsdp.io.load import load

    graph = load(spec, **asdict(reading))
    _show(graph.name, graph.notes)
    return graph


def load_partitions(
    graph: Graph, path: str, bit_order: str | None = None, ignore: tuple[str, ...] = ()
) -> Partitions:
    """Read a cut file, and say on standard error which choices that took."""
    from bmsdp.io.partitions import read_partitions

    partitions = read_partitions(graph, Path(path), bit_order, ignore)
    _show(path, partitions.notes)
    return partitions


def _show(name: str, notes: tuple[str, ...]) -> None:
    for note in notes:
        console.note(f"Note: {name}: {note}")
