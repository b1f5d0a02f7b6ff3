"""`bmsdp verify`: prove a certificate's claim again, with no solver."""

from __future__ import annotations

import json
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bmsdp.api.verifying import check_file
from bmsdp.cli import console, options
from bmsdp.cli.loading import load_graph, reading_options
from bmsdp.io.options import Reading

if TYPE_CHECKING:
    from bmsdp.certificate.file import Verified
    from bmsdp.cli.findings import Line
    from bmsdp.problems.graph import Graph


@click.command("verify")
@click.argument("spec", metavar="INPUT")
@click.argument("path", metavar="CERTIFICATE", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the verdict as JSON.")
@options.memory_limit
@options.threads
@reading_options()
def command(
    spec: str, path: Path, as_json: bool, memory_bytes: int | None, threads: int, reading: Reading
) -> None:
    """Check a certificate that `solve` wrote.

    The bound is proved again from the input and the file's witnesses alone. The exit status is 0 only if it
    is.
    """
    with console.status(lambda: "verifying"):
        graph = load_graph(spec, reading)
        console.announce_compiling()
        verdict, found = check_file(graph, path, memory_bytes, threads)
    if as_json:
        click.echo(json.dumps(asdict(verdict), allow_nan=False))
    else:
        from bmsdp.cli import findings

        lines = [*findings.input_lines(graph), ("Certificate", verdict.message)]
        click.echo(findings.render(lines + (_lines(graph, found) if found else [])))
    if not verdict.verified:
        raise SystemExit(1)


def _lines(graph: Graph, found: Verified) -> list[Line]:
    from bmsdp.benchmark.report.numbers import round_up
    from bmsdp.cli import findings
    from bmsdp.problems.exact import double_above

    leaves = found.size["leaves"]
    evidence = findings.evidence_line(found.size, f"{leaves} leaves" if leaves > 1 else "")
    lines = findings.reading_lines(found.instance)
    if found.infeasible:
        return [findings.bound_line(found.instance, found), evidence]
    if found.objective is not None:
        lines.append(findings.found_line(graph, found.objective, "scored again from the input"))
    lines.append(findings.bound_line(found.instance, found))
    if found.objective is not None:
        lines.append(findings.distance_line(graph, found))
    if found.sdp_bound is None or graph.problem.kind != "maxcut":
        return [*lines, evidence]
    most = double_above(Fraction(found.sdp_bound) + found.instance.weights.excess)
    lines.append(("SDP optimum", f"at most {round_up(most)}"))
    if graph.objective:
        lines.append(
            ("File's objective", f"at most {round_up(findings.file_objective(graph.objective, most, 1))}")
        )
    return lines
