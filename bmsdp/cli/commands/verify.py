"""`bmsdp verify`: prove a certificate's claim again, with no solver."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bmsdp.cli import console, options
from bmsdp.cli.loading import load_graph, reading_options
from bmsdp.io.options import Reading

if TYPE_CHECKING:
    from bmsdp.certificate.file import Verified
    from bmsdp.cli.findings import Line
    from bmsdp.graphs.graph import Graph


@click.command("verify")
@click.argument("spec", metavar="INPUT")
@click.argument("path", metavar="CERTIFICATE", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the verdict as JSON.")
@options.memory_limit
@reading_options()
def command(spec: str, path: Path, as_json: bool, memory_bytes: int | None, reading: Reading) -> None:
    """Check a certificate that `solve` wrote.

    The bound is proved again from the input and the multipliers alone. The exit status is 0 only if it is.
    """
    found, verdict = None, "verified"
    with console.status(lambda: "verifying"):
        graph = load_graph(spec, reading)
        console.announce_compiling()

        from bmsdp.certificate.file import Rejected, verify
        from bmsdp.cli import findings

        try:
            found = verify(graph, path, memory_bytes)
        except Rejected as error:
            verdict = f"rejected: {error}"
        except MemoryError as error:
            verdict = f"not checked, for lack of memory: {error}"
    if as_json:
        click.echo(json.dumps(_fields(graph, verdict, found), allow_nan=False))
    else:
        lines = [*findings.input_lines(graph), ("Certificate", verdict)]
        click.echo(findings.render(lines + (_lines(graph, found) if found else [])))
    if found is None:
        raise SystemExit(1)


def _lines(graph: Graph, found: Verified) -> list[Line]:
    from bmsdp.certificate.cut import divisor
    from bmsdp.cli import findings
    from bmsdp.report.numbers import round_up

    lines = [findings.bound_line(graph, found.upper_bound, divisor(graph.weights))]
    if found.sides is not None:
        objective, optimal = graph.problem.objective(found.sides), found.optimal and graph.problem.exact
        return [
            findings.found_line(graph, objective, "scored again from the input"),
            *lines,
            findings.distance_line(graph, objective, found.upper_bound, optimal),
            findings.proof_line(found.inequalities, f"{found.leaves} leaves" * (found.leaves > 1)),
        ]
    if found.sdp_bound is not None and graph.problem.kind == "maxcut":
        lines.append(("SDP optimum", f"at most {round_up(found.sdp_bound)}"))
        if graph.objective:
            most = findings.file_objective(graph.objective, found.sdp_bound, 1)
            lines.append(("File's objective", f"at most {round_up(most)}"))
    return lines


def _fields(graph: Graph, verdict: str, found: Verified | None) -> dict[str, object]:
    problem = graph.problem
    return {
        "verified": found is not None,
        "message": verdict,
        "graph": graph.name,
        "graph_sha256": graph.sha256,
        "problem": problem.kind,
        "format": found and found.format,
        "upper_bound": found and found.upper_bound,
        "bound": found and found.sdp_bound,
        "cut": found and found.cut,
        "optimal": found is not None and found.optimal and problem.exact,
        "objective": None if found is None or found.sides is None else problem.objective(found.sides),
        "objective_bound": found and problem.objective_bound(found.upper_bound),
        "inequalities": found and found.inequalities,
        "leaves": found and found.leaves,
    }
