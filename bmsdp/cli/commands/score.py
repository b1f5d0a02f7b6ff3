"""`bmsdp score`: the values of someone's samples, beside the optimum, the best known cut and a bound."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from bmsdp.arguments import finite
from bmsdp.benchmark.report.numbers import format_setting, format_share
from bmsdp.cli import console, options
from bmsdp.errors import InputError

if TYPE_CHECKING:
    from bmsdp.benchmark.scoring import Score, Scored
    from bmsdp.cli.findings import Line
    from bmsdp.pipeline.tracking import Progress
    from bmsdp.problems.graph import Graph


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

    steps: list[Progress] = []
    with console.status(lambda: findings.progress_line(graph, steps[-1]) if steps else "scoring"):
        scored = score(graph, partitions, with_bound=not no_bound, on_progress=steps.append, **asked)
    for note in scored.score.notes[len(partitions.notes) :]:
        console.note(f"{'Warning' if note in scored.warnings else 'Note'}: {note}")
    if as_json:
        click.echo(_as_json(graph, scored.score))
    else:
        click.echo(findings.render(_lines(graph, scored, asked["exact"], asked["known_optimum"])))
    if scored.was_interrupted:
        raise KeyboardInterrupt


def _as_json(graph: Graph, found: Score) -> str:
    values = {name: value for name, value in vars(found).items() if name not in ("sides", "counts")}
    values["objectives"] = found.objectives.tolist()
    return json.dumps({"graph": graph.name, "graph_sha256": graph.sha256} | values, allow_nan=False)


def _lines(graph: Graph, scored: Scored, exact: bool, known_optimum: float | None) -> list[Line]:
    from bmsdp.cli import findings

    found = scored.score
    quantity = findings.quantity(graph)
    value = "none that obeys the constraints" if found.objective is None else format_setting(found.objective)
    if found.samples > 1 and found.best_sample is not None:
        among = f"{found.samples}" if found.feasible_share == 1 else "the feasible ones"
        value += f" (sample {found.best_sample + 1}, the best of {among}; mean {found.mean_objective:.10g})"
    lines = [*findings.input_lines(graph), (quantity.capitalize(), value)]
    if graph.problem.constraints and found.samples > 1:
        lines.append(("Feasible share", _share(found, found.feasible_share)))
    lines += findings.best_known_lines(graph, found.cut)
    if scored.bound and scored.conclusion and not (exact and found.optimum_source == "proved"):
        lines.append(findings.bound_line(scored.bound.instance, scored.conclusion, found.failure_probability))
        if found.optimum_source != "given" and found.distance is not None:
            lines.append(findings.distance_line(graph, scored.conclusion))
    if found.optimum is not None:
        lines.append(_optimum_line(found, quantity))
        if found.objective is not None:
            lines.append(_ratio_line(found, quantity, graph.problem.maximise))
        if found.shots != 1 or found.samples > 1:
            lines.append(("Optimal share", _share(found, found.optimal_share or 0)))
    elif found.samples > 1 and not exact and known_optimum is None:
        lines.append(("Optimum", "unknown (with --exact or --known-optimum you get the approximation ratio)"))
    return lines


def _optimum_line(found: Score, quantity: str) -> Line:
    assert found.optimum is not None
    subject = "the best sample" if found.samples > 1 else f"the {quantity}"
    source = "proved" if found.optimum_source == "proved" else "as you gave it"
    if found.optimal:
        remark = f"{subject} is proved optimal"
    elif found.optimal_share:
        remark = f"{source}; {subject} reaches it"
    elif found.objective is None:
        remark = source
    elif shortfall := abs(found.optimum - found.objective):
        remark = f"{source}; {subject} misses it by {shortfall:.6g}"
    else:
        remark = f"{source}; {subject} misses it by less than the last digit"
    return "Optimum", f"{format_setting(found.optimum)} ({remark})"


def _ratio_line(found: Score, quantity: str, maximise: bool) -> Line:
    if (ratio := found.approximation_ratio) is None:
        sign = "maximum that is not positive" if maximise else "minimum that is not negative"
        return "Approximation ratio", f"none (a ratio to a {sign} would mislead)"
    # Only what is optimal shows as 1.
    shown = "1" if found.optimal_share == 1 else format(min(ratio, 0.999999), ".6g")
    numerator = f"mean {quantity}" if found.samples > 1 else quantity
    return "Approximation ratio", f"{shown} (the {numerator} over the optimum)"


def _share(found: Score, share: float) -> str:
    percentage = format_share(share) if share >= 0.001 or share == 0 else f"{100 * share:.3g}%"
    if (found.counts % 1).any():
        return f"{percentage} (by the samples' weights, which add up to {found.shots:.6g})"
    return f"{percentage} ({round(share * found.shots)} of {found.shots} shots)"
