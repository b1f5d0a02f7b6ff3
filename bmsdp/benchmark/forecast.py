"""What the runs of a plan are likely to take. It orders them and informs the user, and limits nothing."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from bmsdp.benchmark import time_model
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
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


class Outlook(NamedTuple):
    """The runs of one solver or heuristic. Unless `is_estimate`, `seconds` is the sum of their limits."""

    name: str
    time_limit: float
    runs: int
    seconds: float
    is_estimate: bool
    skipped: list[str]
    at_limit: list[str]


class Forecast:
    """For the `pending` tasks, by key. Each record that it learns of corrects its solver's estimates."""

    def __init__(self, pending: Mapping[int, Task], machines: Sequence[dict[str, Any]], jobs: int) -> None:
        self._tasks = dict(pending)
        self._jobs = max(jobs, 1)
        self._memory = MEMORY_SHARE * GB * max((each["memory_gb"] for each in machines), default=math.inf)
        self._solver_seconds = cache(time_model.solver_seconds)
        # By name, over the runs that have ended: the seconds that they took, and that the model gave them.
        self._measured: dict[str, float] = defaultdict(float)
        self._expected: dict[str, float] = defaultdict(float)

    def learn(self, task: Task, record: Run) -> None:
        if record.seconds is not None and record.status not in (Status.FAILED, Status.MEMORY_LIMIT):
            self._measured[record.name] += record.seconds
            self._expected[record.name] += min(self._modelled(task), _limit(task))

    def finished(self, key: int, record: Run) -> None:
        self.learn(self._tasks.pop(key), record)

    def cheapest_first(self) -> dict[int, Task]:
        """Where runs are alike, as heuristics' are, the small graphs come first."""
        costs = {
            key: (self._seconds(task), task.graph.nodes + task.graph.edges)
            for key, task in self._tasks.items()
        }
        return {key: self._tasks[key] for key in sorted(costs, key=costs.__getitem__)}

    def outlooks(self) -> list[Outlook]:
        """For each solver and heuristic, in the order of the plan."""
        groups = groupby(self._tasks.values(), lambda task: task.source.name)
        return [self._outlook(name, list(tasks)) for name, tasks in groups]

    def time_left(self) -> tuple[float, bool]:
        """The seconds on the clock, and whether that is an estimate or only the sum of the limits."""
        outlooks = self.outlooks()
        longest = max(map(self._seconds, self._tasks.values()), default=0.0)
        seconds = max(sum(outlook.seconds for outlook in outlooks) / self._jobs, longest)
        return seconds, all(outlook.is_estimate for outlook in outlooks)

    def _outlook(self, name: str, tasks: list[Task]) -> Outlook:
        first, limit = tasks[0], _limit(tasks[0])
        is_estimate = _has_model(first) or self._expected[name] > 0
        is_solver = first.source.role == "solver"
        times = [self._seconds(task) if is_estimate else limit for task in tasks]
        judge_share = time_model.coefficients()[_modelled_as(first)]["judge_share"] if is_solver else 0
        judging = judge_share * (_TRACED_POINTS if first.traced else 1)
        starting = 0 if self._expected[name] else _WORKER_SECONDS
        seconds = sum(times) * (1 + judging) + len(tasks) * _RUN_SECONDS + starting
        skipped = [task.graph.name for task in tasks if not self._fits(task)]
        at_limit = [
            task.graph.name for task in tasks if is_solver and is_estimate and self._seconds(task) >= limit
        ]
        return Outlook(name, limit, len(tasks), seconds, is_estimate, skipped, at_limit)

    def _fits(self, task: Task) -> bool:
        return task.memory_estimate <= (task.options.memory_bytes or self._memory)

    def _seconds(self, task: Task) -> float:
        trust = _TRUST_SECONDS if _has_model(task) else 0.0
        measured, expected = (sums[task.source.name] + trust for sums in (self._measured, self._expected))
        correction = measured / expected if expected else 1
        return min(self._modelled(task) * correction, _limit(task)) if self._fits(task) else 0.0

    def _modelled(self, task: Task) -> float:
        is_solver = task.source.role == "solver"
        return self._solver_seconds(_modelled_as(task), task.graph) if is_solver else _limit(task)


def _has_model(task: Task) -> bool:
    return task.source.is_ours and task.source.base in time_model.coefficients()


def _modelled_as(task: Task) -> str:
    return task.source.base if _has_model(task) else _STAND_IN


def _limit(task: Task) -> float:
    return task.options.time_limit or math.inf
