"""What the heuristics' runs on a graph are measured against. None of it reaches a heuristic's process."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.benchmark.plan import Request, Task
from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import TargetRecord, sides_text, with_exact_models
from bmsdp.benchmark.report.numbers import format_seconds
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


def checked_target(asked: Any) -> str | float | None:
    """What `--target` gives."""
    if asked is None or str(asked).lower() in ("best-known", "optimum"):
        return asked and asked.lower()
    with suppress(ValueError, TypeError, OverflowError):
        if math.isfinite(value := float(asked)):
            return value
    raise InputError(f"--target must be best-known, optimum or a finite number, not {asked!r}")


def blank_target(graph: Graph, source: str = "") -> TargetRecord:
    """Its `instance` is a checksum of the graph with its objective."""
    return TargetRecord.blank(graph, source, {}, Options())


class Targets:
    """Those of one benchmark. `records` has them by graph, once they are stored or settled."""

    def __init__(self, graphs: Sequence[Graph], request: Request) -> None:
        self._request = request
        self.budget = request.budget or DEFAULT_BUDGET
        stored = store.read(request.out, TargetRecord) if graphs else []
        by_instance = {blank_target(graph).instance: graph for graph in graphs}
        exact = with_exact_models(stored, [*stored, *map(blank_target, graphs)])
        owners = [by_instance.get(record.instance) for record in exact]
        ours = [(graph, record) for graph, record in zip(owners, stored, strict=True) if graph]
        self._last = dict(ours)
        ours.sort(key=lambda pair: pair[1].optimal and request.target == "optimum")
        self.records = {graph: record for graph, record in ours if self._serves(record)}
        self.missing = [graph for graph in graphs if graph not in self.records]

    def _serves(self, record: TargetRecord) -> bool:
        """A proof is never made twice. One that ran out of time is tried again only with a larger budget."""
        asked = self._request.target
        if asked == record.source == "optimum":
            return record.optimal or (record.time_limit or 0) >= self.budget
        return asked in (None, record.value if record.source == "given" else record.source)

    def settle(self, note: Callable[[str], object], warn: Callable[[str], object]) -> None:
        """Store what was asked for as each graph's last target, and find those that are missing."""
        if (asked := self._request.target) is None:
            return
        for graph, record in self.records.items():
            if record is not self._last[graph]:
                store.append(self._request.out, record)
        for graph in self.missing:
            source, value = ("given", asked) if isinstance(asked, float) else (asked, None)
            record = replace(blank_target(graph, source), status=Status.FINISHED, value=value)
            if source == "optimum" and (record := self._solved(graph, record)).optimal:
                seconds = format_seconds(record.seconds or 0.0)
                note(f"{graph.name}: the optimum is {record.value:.12g}, proved in {seconds} s")
            elif source == "optimum":
                warn(
                    f"{graph.name}: no optimum was proved with --budget {self.budget:g} ({record.message}), "
                    "so its target is only the best known or the best found."
                )
            self.records[graph] = record
            store.append(self._request.out, record)

    def given_to(self, task: Task) -> Task:
        """A heuristic's task with its graph's target."""
        return replace(task, target=self.records.get(task.graph)) if task.source.role == "heuristic" else task

    def _solved(self, graph: Graph, record: TargetRecord) -> TargetRecord:
        from bmsdp.pipeline import solve as pipeline

        options = Options(
            threads=self._request.options.threads, memory_bytes=self._request.options.memory_bytes
        )
        solve = pipeline.Solve(graph, pipeline.Request(options=options, exact=True, budget=self.budget))
        solve.run()
        record = replace(record, threads=options.threads, time_limit=self.budget, seconds=solve.seconds)
        if (found := solve.outcome()) is None or found.sides is None:
            return replace(record, status=Status.FAILED, message="the exact solve gave no solution")
        message = "" if found.optimal else f"the exact solve ended with the stop reason {found.stop_reason}"
        sides = sides_text(found.sides)
        return replace(record, message=message, optimal=found.optimal, value=found.objective, sides=sides)
