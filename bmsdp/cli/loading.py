"""Loading a graph for a command."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from bmsdp.graphs.graph import Graph


def load_graph(spec: str, format: str | None = None) -> Graph:
    """Load `spec`, and say on standard error which reading rules applied."""
    from bmsdp.graphs.load import load

    graph = load(spec, format)
    for note in graph.notes:
        click.echo(f"Note: {graph.name}: {note}", err=True)
    return graph
