"""`bmsdp score`: the values of someone's samples, beside the optimum, the best known cut and a bound."""

import json
from typing import Any

import click

from bmsdp.arguments import finite
from bmsdp.cli import console, options
from bmsdp.errors import InputError


@click.command("score")
@click.argument("spec", metavar="INPUT")
@click.argument("path", metavar="CUTFILE")
@click.option("--exact", is_flag=True, help="Prove the optimum first, and score against it.")
@options.budget(help="Seconds for the bound, or for --exact.")
@click.option("--known-optimum", type=float, metavar="V", help="The optimum, in the input's own objective.")
@click.option("--no-bound", is_flag=True, help="Solve nothing, and give no bound.")
@click.option(
    "--bit-order",
    type=options.one_of(["left", "right"]),
    help="The end of a bit string that has the first node; Qiskit's is right.  [default: left]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the score as JSON, with each sample's value.")
@options.reading
def command(
    spec: str,
    path: str,
    no_bound: bool,
    bit_order: str | None,
    as_json: bool,
    reading: options.Reading,
    **asked: Any,
) -> None:
    """Score a partition or many samples against the optimum, or a bound on it.

    CUTFILE (- for standard input) holds a side for each node, as 1 and -1 or 0 and 1, with labels or
    without; a bit string; or the nodes of one side. It may be text, JSON or .npy, and hold many samples or
    measurement counts. For a QUBO it holds the variables' values, and for an Ising model the spins.

    Once the optimum is known, it gives the share of the shots that are optimal, and the approximation ratio:
    the mean value over the optimum, both in the input's own objective.
    """
    if spec == path == "-":
        raise InputError("the input and the partition cannot share standard input")
    if asked["exact"] and no_bound:
        raise InputError("--exact proves the optimum by a bound, so it cannot go with --no-bound")
    if asked["known_optimum"] is not None:
        finite("--known-optimum", asked["known_optimum"])
    graph = options.load_graph(spec, reading)
    partitions = options.load_partitions(graph, path, bit_order, reading)
    if not no_bound:
        console.announce_compiling()

    from bmsdp.benchmark.scoring import score
    from bmsdp.cli import findings

    steps: list[Any] = []
    with console.status(lambda: findings.progress_line(graph, steps[-1]) if steps else "scoring"):
        scored = score(graph, partitions, with_bound=not no_bound, on_progress=steps.append, **asked)
    for note in scored.score.notes[len(partitions.notes) :]:
        console.note(f"{'Warning' if note in scored.warnings else 'Note'}: {note}")
    if as_json:
        values = {
            name: value for name, value in vars(scored.score).items() if name not in ("sides", "counts")
        }
        values = {"graph": graph.name, "graph_sha256": graph.sha256} | values
        click.echo(json.dumps(values, allow_nan=False, default=lambda array: array.tolist()))
    else:
        click.echo(
            findings.render(findings.score_lines(graph, scored, asked["exact"], asked["known_optimum"]))
        )
    if scored.was_interrupted:
        raise KeyboardInterrupt
