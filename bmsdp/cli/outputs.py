"""The files and the JSON of `bmsdp solve`."""

import json
import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from bmsdp.benchmark.records.record import Record
from bmsdp.cli.findings import file_objective, quantity
from bmsdp.errors import InputError
from bmsdp.io.partitions.cut_file import cut_file
from bmsdp.pipeline.outcome import Outcome
from bmsdp.pipeline.solve import Solve
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut
from bmsdp.system.destinations import is_replaceable
from bmsdp.system.files import write_atomically
from bmsdp.system.machine import MB
from bmsdp.system.memory import high_water_mark

# While a solve runs, a better cut is written this often,
_SAVE_SECONDS = 2.0
# or less often, so that writing takes no more than this share of the time.
_SAVE_SHARE = 0.1


@contextmanager
def saving_cuts(solve: Solve, path: str | None) -> Iterator[None]:
    """Keep the file up to date with the best cut, so that even SIGKILL loses little. A pipe gets only the
    last."""
    if path is None or not is_replaceable(path):
        yield
        return
    ended = threading.Event()

    def save() -> None:
        saved = None
        pause = _SAVE_SECONDS
        while not ended.wait(pause):
            # Before the rounding, the best cut may be worse than one of --start that is yet to be offered.
            if solve.tracker.phase != "relaxation" and (cut := solve.best.cut) is not saved:
                started = time.perf_counter()
                with suppress(InputError):  # The last write reports it.
                    write_atomically(path, cut_file(solve.graph, cut.sides))
                    saved = cut
                pause = max(_SAVE_SECONDS, (time.perf_counter() - started) / _SAVE_SHARE)

    thread = threading.Thread(target=save, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _content(flag: str, solve: Solve, outcome: Outcome, path: str) -> bytes | Iterable[bytes]:
    if flag == "--cut":
        return cut_file(solve.graph, outcome.sides)
    if flag == "--certificate":
        return outcome.certificate_file()

    from bmsdp.benchmark.report.plots.solve import plot_solve

    steps = [
        (step.seconds, step.value, step.bound)
        for step in solve.tracker.steps
        if (step.value, step.bound) != (None, None)
    ]
    steps.append((solve.seconds, outcome.objective, outcome.objective_bound))
    return plot_solve(solve.graph, outcome.sides, steps, quantity(solve.graph), path)


def write(solve: Solve, outcome: Outcome, paths: dict[str, str]) -> dict[str, str]:
    """Write the file of each flag, and return what went wrong: a full disk costs no other result."""
    problems = {}
    for flag, path in paths.items():
        try:
            write_atomically(path, _content(flag, solve, outcome, path))
        except InputError as error:
            problems[flag] = str(error)
    return problems


def _integer_bound(graph: Graph, bound: float) -> int | None:
    """The bound rounded down, if every cut's weight is a whole number that a double holds exactly."""
    weights = graph.weights.data
    is_whole = np.array_equal(weights, np.floor(weights)) and np.abs(weights).sum() < 2.0**53
    return math.floor(bound) if is_whole else None


def _optima(graph: Graph, outcome: Outcome) -> list[dict[str, int]] | None:
    if outcome.optima is None:
        return None
    labels = list(map(str, graph.problem.labels))
    return [dict(zip(labels, graph.problem.values(sides).tolist(), strict=True)) for sides in outcome.optima]


def as_json(solve: Solve, outcome: Outcome | None) -> str:
    """The relaxation's record, with the rest of the solve."""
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
        "expected_cut": outcome and outcome.expected_cut,
        "upper_bound": outcome and outcome.upper_bound,
        "objective": outcome and outcome.objective,
        "objective_bound": outcome and outcome.objective_bound,
        "inequalities": outcome and outcome.size["inequalities"],
        "branch_nodes": outcome and outcome.branch_nodes,
        "proof": outcome and outcome.proof,
        "failure_probability": outcome and outcome.chance,
        "integer_bound": outcome and _integer_bound(graph, outcome.certificate.bound),
        "optimal": outcome is not None and outcome.optimal,
        "stop_reason": solve.stop_reason(),
        "optima": outcome and _optima(graph, outcome),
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
