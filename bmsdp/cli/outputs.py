"""The files and the JSON of `bmsdp solve`."""

import json
import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from bmsdp.cli.findings import file_objective, quantity
from bmsdp.errors import InputError
from bmsdp.io.partitions.cut_file import cut_file
from bmsdp.pipeline.outcome import Outcome
from bmsdp.pipeline.solve import Solve
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut
from bmsdp.search.expectation import expected_cut
from bmsdp.system.files import kept_up_to_date, write_atomically
from bmsdp.system.machine import MB
from bmsdp.system.memory import high_water_mark


def saving_cuts(solve: Solve, path: str | None) -> AbstractContextManager[None]:
    """A context in which the file has the best cut."""

    def state() -> object:
        """Before the rounding, the best cut may be worse than one of --start that is yet to be offered."""
        return solve.best.value if solve.best.has_cut and solve.tracker.phase != "relaxation" else None

    return kept_up_to_date(path, state, lambda: cut_file(solve.graph, solve.best.cut.sides))


def _content(flag: str, solve: Solve, outcome: Outcome, path: str) -> bytes | Iterable[bytes]:
    if flag == "--cut":
        assert outcome.sides is not None
        return cut_file(solve.graph, outcome.sides)

    from bmsdp.benchmark.report.plots.solve import plot_solve

    steps = [(step.seconds, step.value, step.bound) for step in solve.tracker.steps if step.bound is not None]
    steps.append((solve.seconds, outcome.objective, outcome.objective_bound))
    return plot_solve(solve.graph, outcome.sides, steps, quantity(solve.graph), path)


def write(solve: Solve, outcome: Outcome, paths: dict[str, str]) -> dict[str, str]:
    """Write the file of each flag, and return what went wrong: a full disk costs no other result."""
    problems = {}
    for flag, path in paths.items():
        try:
            if flag == "--certificate":
                solve.write_certificate(outcome)
            elif outcome.sides is not None:
                write_atomically(path, _content(flag, solve, outcome, path))
        except InputError as error:
            problems[flag] = str(error)
    return problems


def _integer_bound(graph: Graph, bound: float) -> int | None:
    """The bound rounded down, if every cut's weight is a whole number that a double holds exactly."""
    weights = graph.weights.data
    is_whole = np.array_equal(weights, np.floor(weights)) and np.abs(weights).sum() < 2.0**53
    return math.floor(bound) if is_whole else None


def as_json(solve: Solve, outcome: Outcome | None) -> str:
    """The relaxation's record, with the rest of the solve."""
    from bmsdp.benchmark.records.record import Record

    graph, request = solve.graph, solve.request
    run = replace(solve.relaxation, certificate=outcome.certificate if outcome else None)
    record = Record.blank(graph, solve.solver.source.name, solve.solver.settings, request.options).after(run)
    record = replace(record, peak_memory_mb=round(high_water_mark() / MB, 1))
    interval = None
    if outcome and graph.objective:
        interval = {
            "lower": file_objective(graph.objective, outcome.certificate.primal, -1),
            "upper": file_objective(graph.objective, outcome.certificate.bound, 1),
        }
    more = {
        "cut": outcome and outcome.cut,
        "rounded_cut": outcome and outcome.rounded_cut,
        "expected_cut": outcome and expected_cut(graph.weights, outcome.certificate.factor),
        "upper_bound": outcome.upper_bound if outcome and not outcome.infeasible else None,
        "objective": outcome and outcome.objective,
        "objective_bound": outcome.objective_bound if outcome and not outcome.infeasible else None,
        "feasible": outcome is not None and outcome.sides is not None,
        "inequalities": outcome and outcome.size["inequalities"],
        "branch_nodes": outcome and outcome.branch_nodes,
        "proof": outcome and outcome.proof,
        "failure_probability": outcome and outcome.chance,
        "integer_bound": outcome and _integer_bound(graph, outcome.certificate.bound),
        "optimal": outcome is not None and outcome.optimal,
        "stop_reason": outcome.stop_reason if outcome else solve.stop_reason(),
        "optima": outcome and outcome.listed(str),
        "all_optima": outcome and outcome.all_optima,
        "decimal": solve.instance.decimal,
        "problem": graph.problem.kind,
        "total_seconds": solve.seconds,
        "best_known_cut": best_known_cut(graph.sha256) if graph.problem.kind == "maxcut" else None,
        "search": request.search,
        "budget": request.budget,
        "file_objective": interval,
    }
    return json.dumps(record.to_json() | more, allow_nan=False)
