"""What the runs of a plan are likely to take. It orders them and informs the user, and limits nothing."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bmsdp.benchmark import time_model
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import CutRecord, Run
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.system.machine import GB, MEMORY_SHARE

# A plug-in's time is taken to grow with the graph as this solver's does.
_STAND_IN = "rtr"
# Starting a worker process, which imports the libraries and loads the kernels.
_WORKER_SECONDS = 1.5
# What any run costs beside the solver: sending the graph, collecting garbage, syncing the record.
_RUN_SECONDS = 0.03
# Measured runs outweigh the model of one of our solvers once they add up to this many seconds.
_TRUST_SECONDS = 10.0
# About this many points of a traced run are judged.
_TRACED_POINTS = 20


@dataclass
class Outlook:
    """The runs of one solver or heuristic. Unless `is_estimate`, `seconds` is the sum of their limits."""

    name: str
    time_limit: float
    runs: int = 0
    seconds: float = 0.0
    is_estimate: bool = True
    skipped: list[str] = field(default_factory=list)
    at_limit: list[str] = field(default_factory=list)


class Forecast:
    """For the `pending` tasks, by key. Each record that it learns of corrects its solver's estimates."""

    def __init__(self, pending: Mapping[int, Task], machines: Sequence[dict[str, Any]], jobs: int) -> None:
        self._tasks = dict(pending)
        self._jobs = max(jobs, 1)
        self._models: dict[tuple[str, str], float] = {}  # By solver and graph.
        default_limit = (
            MEMORY_SHARE * GB * max((machine["memory_gb"] for machine in machines), default=math.inf)
        )
        self._skipped = {
            key
            for key, task in pending.items()
            if task.memory_estimate > (task.options.memory_bytes or default_limit)
        }
        self._modelled = {key: self._model(task) for key, task in pending.items()}
        # By name, over the runs that have ended: the seconds that they took, and that the model gave them.
        self._measured: dict[str, float] = defaultdict(float)
        self._expected: dict[str, float] = defaultdict(float)

    def learn(self, runs: Iterable[tuple[Task, Run]]) -> None:
        """From tasks with their records."""
        for task, record in runs:
            if record.seconds is not None and record.status not in (Status.FAILED, Status.MEMORY_LIMIT):
                self._measured[record.name] += record.seconds
                self._expected[record.name] += min(self._model(task), _limit(task))

    def finished(self, key: int, record: Run) -> None:
        self.learn([(self._tasks.pop(key), record)])

    def cheapest_first(self) -> dict[int, Task]:
        """Where runs are alike, as heuristics' are, the small graphs come first."""

        def cost(key: int) -> tuple[float, int]:
            graph = self._tasks[key].graph
            return self._solver_seconds(key), graph.nodes + graph.edges

        return {key: self._tasks[key] for key in sorted(self._tasks, key=cost)}

    def outlooks(self) -> list[Outlook]:
        """For each solver and heuristic, in the order of the plan."""
        found: dict[str, Outlook] = {}
        for key, task in self._tasks.items():
            name = task.source.name
            outlook = found.get(name) or Outlook(name, _limit(task), is_estimate=self._is_known(task))
            found[name] = outlook
            outlook.runs += 1
            if key in self._skipped:
                outlook.skipped.append(task.graph.name)
                continue
            if not outlook.seconds and not self._expected[name]:
                outlook.seconds += _WORKER_SECONDS
            seconds = self._solver_seconds(key) if outlook.is_estimate else _limit(task)
            outlook.seconds += seconds * (1 + _judge_share(task)) + _RUN_SECONDS
            if outlook.is_estimate and seconds >= _limit(task) and task.source.role != CutRecord.ROLE:
                outlook.at_limit.append(task.graph.name)
        return list(found.values())

    def time_left(self) -> tuple[float, bool]:
        """The seconds on the clock, and whether that is an estimate or only the sum of the limits."""
        outlooks = self.outlooks()
        longest = max(map(self._solver_seconds, self._tasks), default=0.0)
        seconds = max(sum(outlook.seconds for outlook in outlooks) / self._jobs, longest)
        return seconds, all(outlook.is_estimate for outlook in outlooks)

    def _is_known(self, task: Task) -> bool:
        return _has_model(task) or self._expected[task.source.name] > 0

    def _solver_seconds(self, key: int) -> float:
        if key in self._skipped:
            return 0.0
        task = self._tasks[key]
        name = task.source.name
        trust = _TRUST_SECONDS if _has_model(task) else 0.0
        correction = (
            (self._measured[name] + trust) / (self._expected[name] + trust) if self._is_known(task) else 1
        )
        return min(self._modelled[key] * correction, _limit(task))

    def _model(self, task: Task) -> float:
        if task.source.role == CutRecord.ROLE:
            return _limit(task)
        if (key := (_modelled_as(task), task.graph.sha256)) not in self._models:
            self._models[key] = time_model.solver_seconds(key[0], time_model.features(task.graph))
        return self._models[key]


def _has_model(task: Task) -> bool:
    return task.source.is_ours and task.source.base in time_model.coefficients()


def _modelled_as(task: Task) -> str:
    return task.source.base if _has_model(task) else _STAND_IN


def _limit(task: Task) -> float:
    return task.options.time_limit or math.inf


def _judge_share(task: Task) -> float:
    if task.source.role == CutRecord.ROLE:
        return 0.0
    return time_model.judge_share(_modelled_as(task)) * (_TRACED_POINTS if task.traced else 1)
