"""`bmsdp export`."""

import click

from bmsdp.cli.loading import load_graph, reading_options
from bmsdp.errors import InputError
from bmsdp.io.options import Reading


@click.command("export")
@click.argument("spec", metavar="GRAPH")
@click.argument("file")
@click.option(
    "--format",
    type=click.Choice(["gset", "mtx", "sdpa"], case_sensitive=False),
    help="The format to write.  [default: mtx for FILE.mtx, sdpa for FILE.dat-s, else gset]",
)
@reading_options(format_alias=False)
def command(spec: str, file: str, format: str | None, reading: Reading) -> None:
    """Write a graph to a file that other programs read.

    FILE may be - for standard output, and is compressed if it ends in .gz, .bz2 or .xz.
    """
    from bmsdp.io.formats.writers import write_graph
    from bmsdp.problems.graph import Objective

    graph = load_graph(spec, reading)
    if graph.problem.constraints:
        raise InputError(f"{graph.name}: the model has constraints, which no format of a graph can hold")
    write_graph(graph, file, format)
    if graph.problem.kind != "maxcut":
        click.echo(
            "Note: the new file has the model's Max-Cut graph, not its objective. The variables follow "
            f"node 1 in order, and one on the side of node 1 has the value {graph.problem.domain[0]}",
            err=True,
        )
    elif any(label != number for number, label in enumerate(graph.labels, 1)):
        click.echo(f"Note: the nodes are numbered 1 to {graph.nodes}, in the order of their labels", err=True)
    if graph.objective not in (None, Objective(1.0, 0.0)):
        click.echo(
            "Note: the new file has the graph alone, without the objective's scale and offset", err=True
        )
