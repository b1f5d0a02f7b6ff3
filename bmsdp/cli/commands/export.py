"""`bmsdp export`."""

import click

from bmsdp.cli.loading import load_graph, reading_options
from bmsdp.io.options import Reading


@click.command("export")
@click.argument("spec", metavar="GRAPH")
@click.argument("file")
@click.option(
    "--format",
    type=click.Choice(["gset", "mtx", "sdpa", "terms"], case_sensitive=False),
    help="The format to write.  [default: mtx for FILE.mtx, sdpa for FILE.dat-s, else gset]",
)
@reading_options()
def command(spec: str, file: str, format: str | None, reading: Reading) -> None:
    """Write a graph to a file that other programs read.

    FILE may be - for standard output, and is compressed if it ends in .gz, .bz2 or .xz. The format
    terms is for scripts/check_proof.py, and holds a model with its constraints.
    """
    from bmsdp.io.formats.writers import write_graph
    from bmsdp.problems.graph import Objective
    from bmsdp.system.destinations import check_destinations

    check_destinations({"FILE": file}, {"GRAPH": spec})
    graph = load_graph(spec, reading)
    write_graph(graph, file, format)
    if format == "terms":
        return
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
