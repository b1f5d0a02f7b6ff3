"""The files and the JSON of `bmsdp solve`."""

import json
from collections.abc import Iterable
from dataclasses import replace

from bmsdp.certificate.cut import whole_ceiling
from bmsdp.certificate.file import certificate_file, packed, tree_file
from bmsdp.cli.findings import Line, file_objective, quantity
from bmsdp.errors import InputError
from bmsdp.graphs.gset.catalogue import best_known_cut
from bmsdp.pipeline.solve import Outcome, Solve
from bmsdp.records.record import Record
from bmsdp.report.numbers import format_seconds
from bmsdp.system.files import write_atomically
from bmsdp.system.machine import MB
from bmsdp.system.memory import high_water_mark

Content = bytes | Iterable[bytes]


def _cut(solve: Solve, outcome: Outcome, _: str) -> Content:
    """One line for each node or variable: its label, a space, and its side or value."""
    problem = solve.graph.problem
    values = problem.values(outcome.sides).tolist()
    return (f"{label} {value}\n".encode() for label, value in zip(problem.labels, values, strict=True))


def _certificate(solve: Solve, outcome: Outcome, path: str) -> Content:
    if solve.request.goes_further:
        return packed(path, tree_file(solve.graph, outcome.parts, outcome.upper_bound, outcome.sides))
    return certificate_file(solve.graph, outcome.certificate)


def _plot(solve: Solve, outcome: Outcome, path: str) -> Content:
    from bmsdp.report.plots.solve import plot_solve

    def own(value: float | None) -> float | None:
        return None if value is None else solve.graph.problem.objective_bound(value)

    # The empty cut, which stands until one is found, would take up the whole axis.
    steps = [(seconds, own(cut or None), own(bound)) for seconds, cut, bound in solve.steps]
    steps.append((solve.seconds, outcome.objective, outcome.objective_bound))
    return plot_solve(solve.graph, outcome.sides, steps, quantity(solve.graph), path)


def write(solve: Solve, outcome: Outcome, paths: dict[str, str]) -> dict[str, str]:
    """Write the file of each flag, and return what went wrong: a full disk costs no other result."""
    makers, problems = {"--cut": _cut, "--certificate": _certificate, "--plot": _plot}, {}
    for flag, path in paths.items():
        try:
            write_atomically(path, makers[flag](solve, outcome, path))
        except InputError as error:
            problems[flag] = str(error)
    return problems


def closing_lines(solve: Solve, cut_path: str | None) -> list[Line]:
    """The time, and where to find the solution."""
    ending = " (interrupted)" if solve.budget.was_interrupted else ""
    label = "Partition" if solve.graph.problem.kind == "maxcut" else "Assignment"
    place = "standard output" if cut_path == "-" else cut_path
    return [
        ("Time", f"{format_seconds(solve.seconds)} s{ending}"),
        (label, "add --cut FILE to write it" if cut_path is None else f"written to {place}"),
    ]


def as_json(solve: Solve, outcome: Outcome | None) -> str:
    """The relaxation's record, with the rest of the solve."""
    graph, request = solve.graph, solve.request
    run = replace(solve.relaxation, certificate=outcome.certificate if outcome else None)
    record = Record.blank(graph, solve.source.name, solve.settings, request.options).after(run)
    record = replace(record, peak_memory_mb=round(high_water_mark() / MB, 1))
    interval = None
    if outcome and graph.objective:
        interval = {
            "lower": file_objective(graph.objective, outcome.certificate.primal, -1),
            "upper": file_objective(graph.objective, outcome.certificate.bound, 1),
        }
    found = (
        "cut",
        "rounded_cut",
        "upper_bound",
        "objective",
        "objective_bound",
        "inequalities",
        "branch_nodes",
        "proof",
    )
    more = {name: outcome and getattr(outcome, name) for name in found} | {
        "failure_probability": outcome and outcome.chance,
        "integer_bound": outcome and whole_ceiling(graph.weights, outcome.certificate.bound),
        "optimal": outcome is not None and outcome.optimal,
        "problem": graph.problem.kind,
        "total_seconds": solve.seconds,
        "best_known_cut": best_known_cut(graph.sha256) if graph.problem.kind == "maxcut" else None,
        "search": request.search,
        "budget": request.budget,
        "file_objective": interval,
    }
    return json.dumps(record.to_json() | more, allow_nan=False)
