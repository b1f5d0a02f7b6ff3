"""The options with which `table` and `report` choose and rename their columns."""

from collections.abc import Callable
from typing import Any

import click


def selection_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--solvers` and `--label`, which reach the command as `solvers` and `labels`."""
    solvers = click.option(
        "--solvers",
        metavar="A,B",
        help="Show only these solvers or heuristics, in this order.  [default: all]",
    )
    label = click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="NAME=TEXT",
        help="Call NAME by this text. It may be repeated.",
    )
    return solvers(label(command))
