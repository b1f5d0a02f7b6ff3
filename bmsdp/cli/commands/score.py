"""`bmsdp score`: the weight of someone's partition, beside the best known cut and a bound."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import click

from bmsdp.cli import console
from bmsdp.cli.loading import load_graph, load_partitions, reading_options
from bmsdp.errors import InputError
from bmsdp.io.options import Reading

if TYPE_CHECKING:
    from bmsdp.bench.scoring import Score
    from bmsdp.cli.findings import Line
    from bmsdp.graphs.graph import Graph


@click.command("score")
@click.argument("spec", metavar="INPUT")
@click.argument("path", metavar="CUTFILE")
@click.option("--json", "as_json", is_flag=True, help="Print the score as JSON.")
@click.option(
    "--bit-order",
    type=click.Choice(["left", "right"], case_sensitive=False),
    help="The end of a bit string that has the first node; Qiskit's is right.  [default: left]",
)
@reading_options()
def command(spec: str, path: str, as_json: bool, bit_order: str | None, reading: Reading) -> None:
    """Score a partition, and bound how far from the best it can be.

    CUTFILE (- for standard input) holds a side for each node, as 1 and -1 or 0 and 1, with labels or
    without; a bit string; or the nodes of one side. It may be text, JSON or .npy, and hold many samples.
    For a QUBO it holds the variables' values, and for an Ising model the spins.
    """
    if spec == path == "-":
        raise InputError("the input and the partition cannot share standard input")
    stage = "reading"
    with console.status(lambda: stage):
        graph = load_graph(spec, reading)
        partitions = load_partitions(graph, path, bit_order)
        stage = "bounding"
        console.announce_compiling()

        from bmsdp.bench.scoring import score
        from bmsdp.cli import findings

        found = score(graph, partitions)
    if as_json:
        values = {name: value for name, value in vars(found).items() if name != "sides"}
        click.echo(json.dumps({"graph": graph.name, "graph_sha256": graph.sha256} | values, allow_nan=False))
    else:
        click.echo(findings.render(findings.input_lines(graph) + _lines(graph, found)))


def _lines(graph: Graph, found: Score) -> list[Line]:
    from bmsdp.bench.scoring import relaxation
    from bmsdp.cli import findings
    from bmsdp.report.numbers import format_setting, round_down

    value = format_setting(found.objective)
    if found.samples > 1:
        mean = f"{found.mean_objective:.10g}"
        value += f" (sample {found.best_sample + 1}, the best of {found.samples}; mean {mean})"
    bound = relaxation(graph)
    conclusion = bound.instance.conclude(found.sides, bound.bound)
    lines = [(findings.quantity(graph).capitalize(), value)]
    if (known := found.best_known_cut) is not None:
        standing = f"is {round_down(100 * found.cut / known, 5)}% of it, {known - found.cut:.0f} short"
        if found.cut >= known:
            standing = (
                "equals it" if found.cut == known else f"beats it by {found.cut - known:.0f}: tell others"
            )
        lines.append(("Best known cut", f"{known} (the cut {standing})"))
    return [
        *lines,
        findings.bound_line(bound.instance, conclusion, found.failure_probability),
        findings.distance_line(graph, conclusion),
    ]
