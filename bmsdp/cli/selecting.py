"""The options with which `table` and `report` choose and rename their columns."""

from collections.abc import Callable
from typing import Any

import click


def selection_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--solvers`, `--label` and `--math`, which reach the command as `solvers`, `labels` and `math`."""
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
    math = click.option(
        "--math", is_flag=True, help="In LaTeX, Markdown and figures, set a label's $...$ as mathematics."
    )
    return solvers(label(math(command)))
