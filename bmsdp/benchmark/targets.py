"""What the heuristics' runs on a graph are measured against. None of it reaches a heuristic's process."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bmsdp.benchmark.records.record import TargetRecord, TargetSource, sides_text
from bmsdp.problems.graph import Graph
from bmsdp.problems.quadratic import Quadratic
from bmsdp.sdp.solvers.protocol import Options, Status


def tie_width(graph: Graph, value: float) -> float:
    """How far from `value` the objective of a solution can be that is as good in the input's own decimals.

    A coefficient that is not whole may have been rounded by half an ulp, and it enters the difference of two
    objectives at most twice. Each objective is then rounded once more. Whole numbers tie only when equal.
    """
    problem = graph.problem
    if isinstance(problem, Quadratic):
        coefficients = np.append(problem.terms.c, problem.offset).astype(float)
    else:
        coefficients = graph.weights.data
    rounded = coefficients[coefficients != np.round(coefficients)]
    if not len(rounded):
        return 0.0
    return sys.float_info.epsilon * float(np.abs(rounded).sum()) + 2 * math.ulp(value)


def stored_target(
    graph: Graph, asked: str | float | None, budget: float, stored: Iterable[TargetRecord]
) -> TargetRecord | None:
    """The stored target that answers `--target`, or the last one if that is not given; None if there is none.

    A proof is never made twice. One that ran out of time is tried again only with a larger budget.
    """
    instance = _blank(graph, TargetSource.GIVEN, Options()).instance
    own = [record for record in stored if record.instance == instance]
    if asked == TargetSource.OPTIMUM:
        solves = [record for record in own if record.source == TargetSource.OPTIMUM]
        own = [record for record in solves if record.optimal]
        own = own or [record for record in solves if (record.time_limit or 0) >= budget]
    elif asked == TargetSource.BEST_KNOWN:
        own = [record for record in own if record.source == TargetSource.BEST_KNOWN]
    elif asked is not None:
        own = [record for record in own if record.source == TargetSource.GIVEN and record.value == asked]
    return own[-1] if own else None


def new_target(graph: Graph, asked: str | float, budget: float, options: Options) -> TargetRecord:
    """The target that `--target` asks for. The optimum takes an exact solve, of at most `budget` seconds."""
    if asked == TargetSource.OPTIMUM:
        return _optimum(graph, budget, options)
    if asked == TargetSource.BEST_KNOWN:
        return _blank(graph, TargetSource.BEST_KNOWN, Options())
    return replace(_blank(graph, TargetSource.GIVEN, Options()), value=float(asked))


def _optimum(graph: Graph, budget: float, options: Options) -> TargetRecord:
    from bmsdp.pipeline.solve import Request, Solve

    as_in_solve = Options(threads=options.threads, memory_bytes=options.memory_bytes)
    solve = Solve(graph, Request(options=as_in_solve, exact=True, budget=budget))
    started = time.perf_counter()
    solve.run()
    outcome = solve.outcome()
    record = _blank(graph, TargetSource.OPTIMUM, replace(as_in_solve, time_limit=budget))
    record = replace(record, seconds=time.perf_counter() - started)
    if outcome is None:
        return replace(record, status=Status.FAILED, message="the exact solve gave no solution")
    # The value is that of the sides, summed as a heuristic's answer is.
    value = graph.problem.objective(outcome.sides)
    if not outcome.optimal:
        record = replace(record, message=f"the exact solve ended with the stop reason {outcome.stop_reason}")
    return replace(record, optimal=bool(outcome.optimal), value=value, sides=sides_text(outcome.sides))


def _blank(graph: Graph, source: TargetSource, options: Options) -> TargetRecord:
    return replace(TargetRecord.blank(graph, str(source), {}, options), status=Status.FINISHED)
