"""What the heuristics' runs on a graph are measured against. None of it reaches a heuristic's process."""

from __future__ import annotations

import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bmsdp.benchmark.plan import Request, Task
from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import TargetRecord, TargetSource, sides_text
from bmsdp.benchmark.report.numbers import format_cut, format_seconds
from bmsdp.errors import InputError
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Options, Status

# Seconds to prove one graph's optimum: enough for most that have up to about a hundred nodes.
DEFAULT_BUDGET = 60.0


def tie_width(graph: Graph, value: float) -> float:
    """How far from `value` an objective can be that is the same in the input's own decimals.

    Ours are exact, but a user's target or one that release 0.3 stored may be a sum of rounded weights.
    """
    weights = np.abs(graph.weights.data)
    if not graph.problem.decimal and (weights == np.round(weights)).all():
        return 0.0
    return sys.float_info.epsilon * float(weights.sum()) + 2 * math.ulp(value)


def checked_target(asked: object) -> str | float | None:
    """What `--target` gives."""
    if asked is None or str(asked).lower() in (TargetSource.BEST_KNOWN, TargetSource.OPTIMUM):
        return None if asked is None else str(asked).lower()
    with suppress(ValueError, TypeError, OverflowError):
        if math.isfinite(value := float(asked)):  # type: ignore[arg-type]
            return value
    raise InputError(f"--target must be best-known, optimum or a finite number, not {asked!r}")


def instance_of(graph: Graph) -> str:
    """A checksum of the graph with its objective."""
    return _blank(graph, TargetSource.GIVEN, Options()).instance


class Targets:
    """Those of one benchmark. `records` has them by graph, once they are stored or settled."""

    def __init__(self, graphs: Sequence[Graph], request: Request) -> None:
        self._request = request
        self.budget = request.budget or DEFAULT_BUDGET
        stored = defaultdict(list)
        for record in store.read(request.out, TargetRecord) if graphs else []:
            stored[record.instance].append(record)
        self._stored = {graph: stored[instance_of(graph)] for graph in graphs}
        self.records = {
            graph: found[-1] for graph, own in self._stored.items() if (found := self._answers(own))
        }

    def _answers(self, own: list[TargetRecord]) -> list[TargetRecord]:
        """A proof is never made twice. One that ran out of time is tried again only with a larger budget."""
        asked = self._request.target
        if asked == TargetSource.OPTIMUM:
            solves = [record for record in own if record.source == asked]
            proofs = [record for record in solves if record.optimal]
            return proofs or [record for record in solves if (record.time_limit or 0) >= self.budget]
        if isinstance(asked, float):
            return [record for record in own if record.source == TargetSource.GIVEN and record.value == asked]
        return [record for record in own if asked in (None, record.source)]

    def missing(self) -> list[Graph]:
        return [graph for graph in self._stored if graph not in self.records]

    def settle(self, note: Callable[[str], object], warn: Callable[[str], object]) -> None:
        """Find those that are missing, and store what was asked for as each graph's last target."""
        asked = self._request.target
        for graph, own in self._stored.items() if asked is not None else ():
            if graph in self.records:
                record = self.records[graph]
            elif isinstance(asked, float):
                record = replace(_blank(graph, TargetSource.GIVEN, Options()), value=asked)
            elif asked == TargetSource.BEST_KNOWN:
                record = _blank(graph, TargetSource.BEST_KNOWN, Options())
            elif (record := _optimum(graph, self.budget, self._request.options)).optimal:
                seconds = format_seconds(record.seconds or 0.0)
                note(f"{graph.name}: the optimum is {format_cut(record.value or 0.0)}, proved in {seconds} s")
            else:
                warn(
                    f"{graph.name}: no optimum was proved with --budget {self.budget:g} ({record.message}), "
                    "so its target is only the best known or the best found."
                )
            self.records[graph] = record
            if not own or record is not own[-1]:
                store.append(self._request.out, record)

    def given_to(self, task: Task) -> Task:
        """A heuristic's task with its graph's target."""
        return replace(task, target=self.records.get(task.graph)) if task.source.role == "heuristic" else task


def _optimum(graph: Graph, budget: float, options: Options) -> TargetRecord:
    from bmsdp.pipeline import solve as pipeline

    as_in_solve = Options(threads=options.threads, memory_bytes=options.memory_bytes)
    solve = pipeline.Solve(graph, pipeline.Request(options=as_in_solve, exact=True, budget=budget))
    started = time.perf_counter()
    solve.run()
    outcome = solve.outcome()
    record = _blank(graph, TargetSource.OPTIMUM, replace(as_in_solve, time_limit=budget))
    record = replace(record, seconds=time.perf_counter() - started)
    if outcome is None or outcome.sides is None:
        return replace(record, status=Status.FAILED, message="the exact solve gave no solution")
    # The value is that of the sides, summed as a heuristic's answer is.
    value = graph.problem.objective(outcome.sides)
    if not outcome.optimal:
        record = replace(record, message=f"the exact solve ended with the stop reason {outcome.stop_reason}")
    return replace(record, optimal=bool(outcome.optimal), value=value, sides=sides_text(outcome.sides))


def _blank(graph: Graph, source: TargetSource, options: Options) -> TargetRecord:
    return replace(TargetRecord.blank(graph, str(source), {}, options), status=Status.FINISHED)
