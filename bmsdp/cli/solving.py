"""The work of `bmsdp solve`, once its input is read: the solve, its files and its JSON."""

import json
import math
import warnings
from dataclasses import replace

import click
import numpy as np

from bmsdp.api.solving import result_of
from bmsdp.cli import console, findings, summary
from bmsdp.errors import InputError
from bmsdp.io.cut_file import cut_file
from bmsdp.pipeline.outcome import Outcome
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.pipeline.warm_up import on_other_cores
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut
from bmsdp.system.files import kept_up_to_date, write_atomically
from bmsdp.system.machine import MB
from bmsdp.system.memory import high_water_mark
from bmsdp.system.signals import TERMINATING, requesting_stop

# These keys of the JSON are attributes of `bmsdp.solve`'s result.
_AS_IN_PYTHON = (
    *("cut", "rounded_cut", "expected_cut", "upper_bound", "objective", "objective_bound"),
    *("inequalities", "branch_nodes", "proof", "failure_probability", "all_optima"),
)


def run(graph: Graph, request: Request, paths: dict[str, str], as_json: bool, is_piped: bool) -> None:
    """`paths` are the files to write, by flag. If one `is_piped`, the summary goes to standard error."""
    solve = failure = None
    waiting = "compiling, or checking the certificate" if request.certificate else "compiling"
    with (
        console.status(lambda: _progress(solve) if solve else waiting),
        warnings.catch_warnings(),
        on_other_cores(request, graph.nodes),
    ):
        warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
        solve = Solve(graph, request)
        console.notes(solve.notes)
        with requesting_stop(solve.budget.stop_request, also=TERMINATING):
            try:
                _run_saving_cuts(solve, paths.get("--cut"))
            except (KeyboardInterrupt, MemoryError, InputError) as error:
                failure = error  # It is reported last, so that it costs no result.
            outcome = solve.outcome()
            solve.tracker.phase = "writing"
            unwritten = _write(solve, outcome, paths) if outcome else {}

    lines = [*findings.input_lines(graph), summary.solver_line(solve)]
    if outcome:
        summary.warn_of_weakness(solve, outcome)
        lines += summary.outcome_lines(solve, outcome, None if "--cut" in unwritten else paths.get("--cut"))
    else:
        nothing = ", so no file is written" if paths else ""
        console.warn(f"there is no cut and no bound{nothing}: {solve.relaxation.message}")
    click.echo(_as_json(solve, outcome) if as_json else findings.render(lines), err=is_piped)
    if unwritten:
        raise InputError("; ".join(unwritten.values()))
    if failure or solve.budget.was_interrupted:
        raise failure or KeyboardInterrupt
    if outcome is None:
        raise SystemExit(1)


def _progress(solve: Solve) -> str:
    step = solve.tracker.now()
    if solve.budget.stop_request.is_set():
        step = step._replace(phase="stopping (Ctrl-C again to stop at once)")
    return findings.progress_line(solve.graph, step)


def _run_saving_cuts(solve: Solve, path: str | None) -> None:
    def state() -> object:
        """Before the rounding, the best cut may be worse than one of --start that is yet to be offered."""
        return solve.best.value if solve.best.has_cut and solve.tracker.phase != "relaxation" else None

    with kept_up_to_date(path, state, lambda: cut_file(solve.graph, solve.best.cut.sides)):
        solve.run()


def _write(solve: Solve, outcome: Outcome, paths: dict[str, str]) -> dict[str, str]:
    """Write the file of each flag, and return what went wrong: a full disk costs no other result."""
    problems = {}
    for flag, path in paths.items():
        try:
            if flag == "--certificate":
                solve.write_certificate(outcome)
            elif outcome.sides is None:
                console.note(f"Note: there is no solution, so nothing is written for {flag}")
            elif flag == "--cut":
                write_atomically(path, cut_file(solve.graph, outcome.sides))
            else:
                write_atomically(path, _plot(solve, outcome, outcome.sides, path))
        except InputError as error:
            problems[flag] = str(error)
    return problems


def _plot(solve: Solve, outcome: Outcome, sides: np.ndarray, path: str) -> bytes:
    from bmsdp.benchmark.report.plots.solve import plot_solve

    steps = [(step.seconds, step.value, step.bound) for step in solve.tracker.steps if step.bound is not None]
    steps.append((solve.seconds, outcome.objective, outcome.objective_bound))
    return plot_solve(solve.graph, sides, steps, findings.quantity(solve.graph), path)


def _as_json(solve: Solve, outcome: Outcome | None) -> str:
    """The relaxation's record, with the rest of the solve."""
    from bmsdp.benchmark.records.record import Record, plain_json

    graph, request = solve.graph, solve.request
    result = outcome and result_of(solve, outcome)
    run = replace(solve.relaxation, certificate=outcome.certificate if outcome else None)
    record = Record.blank(graph, solve.solver.source.name, solve.solver.settings, request.options).after(run)
    values = record.to_json() | {name: plain_json(getattr(result, name, None)) for name in _AS_IN_PYTHON}
    values |= {
        "peak_memory_mb": round(high_water_mark() / MB, 1),
        "feasible": bool(result and result.feasible),
        "optimal": bool(result and result.optimal),
        "integer_bound": result and _integer_bound(graph, result.bound),
        "stop_reason": outcome.stop_reason if outcome else solve.stop_reason(),
        "optima": outcome and outcome.listed(str),
        "decimal": solve.instance.decimal,
        "problem": graph.problem.kind,
        "total_seconds": solve.seconds,
        "best_known_cut": best_known_cut(graph.sha256) if graph.problem.kind == "maxcut" else None,
        "search": request.search,
        "budget": request.budget,
        "file_objective": outcome and summary.file_interval(graph, outcome),
    }
    return json.dumps(values, allow_nan=False)


def _integer_bound(graph: Graph, bound: float) -> int | None:
    """The bound rounded down, if every cut's weight is a whole number that a double holds exactly."""
    weights = graph.weights.data
    is_whole = np.array_equal(weights, np.floor(weights)) and np.abs(weights).sum() < 2.0**53
    return math.floor(bound) if is_whole else None
