"""A benchmark from end to end: plan the runs, reuse those that are stored, do the rest, and store them."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from bmsdp.benchmark.forecast import Forecast
from bmsdp.benchmark.plan import Request, Task, plan, reusable
from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import RECORDS, CutRecord, Run
from bmsdp.benchmark.targets import Targets, blank_target
from bmsdp.benchmark.workers.cluster import ClusterExecutor
from bmsdp.benchmark.workers.pool import LocalExecutor
from bmsdp.errors import InputError
from bmsdp.io.load import load
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.supervisor import Listener
from bmsdp.system.machine import usable_cores

_log = logging.getLogger(__name__)


class Progress(Listener):
    """Hears of each step of a benchmark. This one passes on warnings, and what the solvers print."""

    def note(self, message: str) -> None:
        _log.info("%s", message)

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=1)

    def planned(self, bench: Bench) -> None:
        """Nothing has run yet."""

    def finished(self, bench: Bench, record: Run) -> None:
        """The record is on disk."""


def distinct_graphs(specs: Sequence[object], reading: dict[str, Any], progress: Progress) -> list[Graph]:
    """All of them now, so that a bad one is reported before any run; and each problem once."""
    graphs: dict[str, Graph] = {}
    for spec in specs:
        graph = load(spec, **reading)
        for note in graph.notes:
            progress.note(f"Note: {graph.name}: {note}")
        if graph.problem.constraints:
            raise InputError(
                f"{graph.name} has constraints, which bench's solvers and heuristics cannot take"
            )
        if (first := graphs.setdefault(blank_target(graph).instance, graph)).name != graph.name:
            progress.note(f"{graph.name} is the same graph as {first.name}, and is run once.")
    return list(graphs.values())


class Bench:
    """`tasks` are all its runs, and `records` those that are stored, by their position there."""

    def __init__(self, graphs: Sequence[Graph], request: Request) -> None:
        self.request = request
        self._graphs = graphs
        self._roles = list(dict.fromkeys(source.role for source in request.sources))
        self.targets = Targets(graphs if CutRecord.ROLE in self._roles else [], request)
        self.tasks: list[Task] = []
        self.records: dict[int, Run] = {}
        self.forecast = Forecast({}, [], 1)

    def run(self, progress: Progress) -> None:
        request = self.request
        stored = [record for role in self._roles for record in store.read(request.out, RECORDS[role])]
        with closing(_executor(request, progress)) as executor:
            machines = executor.machines()
            self.tasks = tasks = plan(self._graphs, request, executor.settings)
            self.records = {} if request.force else reusable(tasks, stored, machines)
            pending = {position: task for position, task in enumerate(tasks) if position not in self.records}
            self.forecast = Forecast(pending, machines, len(machines) if request.scheduler else request.jobs)
            for position, record in self.records.items():
                self.forecast.learn(tasks[position], record)
            progress.planned(self)
            if request.only_plan:
                return
            for role in self._roles if pending else ():
                store.prepare(request.out, RECORDS[role])
            self.targets.settle(progress.note, progress.warn)
            queue = {key: self.targets.given_to(task) for key, task in self.forecast.cheapest_first().items()}
            for position, record in executor.execute(queue):
                store.append(request.out, record)
                self.records[position] = record
                self.forecast.finished(position, record)
                progress.finished(self, record)

    def runs(self) -> list[Run]:
        """In the order of the plan. A stored run may have met the same graph under another name."""
        return [replace(self.records[key], graph=self.tasks[key].graph.name) for key in sorted(self.records)]


def _executor(request: Request, progress: Progress) -> LocalExecutor | ClusterExecutor:
    if request.scheduler is not None:
        return ClusterExecutor(request.scheduler, progress.note)
    if (threads := request.jobs * request.options.threads) > usable_cores():
        progress.warn(f"{threads} threads will share {usable_cores()} cores, so times will be too long.")
    return LocalExecutor(request.jobs, progress)
