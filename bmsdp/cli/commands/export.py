"""`bmsdp export`."""

import click

from bmsdp.cli import console, options


@click.command("export")
@click.argument("spec", metavar="GRAPH")
@click.argument("file")
@click.option(
    "--format",
    "to",
    type=options.one_of(["gset", "mtx", "sdpa", "terms"]),
    help="The format to write.  [default: mtx for FILE.mtx, sdpa for FILE.dat-s, else gset]",
)
@options.reading
def command(spec: str, file: str, to: str | None, reading: options.Reading) -> None:
    """Write a graph to a file that other programs read.

    FILE may be - for standard output, and is compressed if it ends in .gz, .bz2 or .xz. The format
    terms is for scripts/check_proof.py, and holds a model with its constraints.
    """
    from bmsdp.io.formats.writers import write_graph
    from bmsdp.problems.graph import Objective
    from bmsdp.system.destinations import check_destinations

    check_destinations({"FILE": file}, {"GRAPH": spec})
    graph = options.load_graph(spec, reading)
    write_graph(graph, file, to)
    if to == "terms":
        return
    if graph.problem.kind != "maxcut":
        console.note(
            "Note: the new file has the model's Max-Cut graph, not its objective. The variables follow "
            f"node 1 in order, and one on the side of node 1 has the value {graph.problem.domain[0]}"
        )
    elif any(label != number for number, label in enumerate(graph.labels, 1)):
        console.note(f"Note: the nodes are numbered 1 to {graph.nodes}, in the order of their labels")
    if graph.objective not in (None, Objective(1.0, 0.0)):
        console.note("Note: the new file has the graph alone, without the objective's scale and offset")
