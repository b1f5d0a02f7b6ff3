"""From runs to one time: the median of repeats, and the search for a peer's fastest sufficient setting."""

import math
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bmsdp.benchmark.records.record import Record
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Status

from .trial import Contender, Setting, StoredRuns, Task, has_failed, is_capped, seconds_of

# Repeats end once they have taken this long together.
_REPEAT_SECONDS = 3.0
# No peer is given a tighter tolerance, since rounding errors would decide when it stops.
_TIGHTEST = 1e-13
# A run that is cut off at over this many times the wanted gap shows that its peer's other starts will be too.
_FAR = 4.0


@dataclass(frozen=True)
class Stopwatch:
    """Times contenders under one set of rules."""

    stored: StoredRuns
    threads: int
    cap: float
    repeats: int

    def time(self, contender: Contender, graph: Graph, setting: Setting, cap: float | None = None) -> Record:
        """The median time and the worst gap at one setting."""
        runs: list[Record] = []
        while len(runs) < self.repeats and sum(map(seconds_of, runs)) < _REPEAT_SECONDS:
            run = self._run(contender, Task(graph, setting, self.threads, cap or self.cap, len(runs)))
            if has_failed(run) or is_capped(run):
                return run
            runs.append(run)
        gap = max((run.gap for run in runs if run.gap is not None), default=None)
        return replace(runs[0], seconds=statistics.median(map(seconds_of, runs)), gap=gap)

    def time_to_gap(
        self, contender: Contender, graph: Graph, starts: Sequence[Setting], gap: float, cap: float
    ) -> Record:
        """The least time in which a setting, tightened from one of `starts`, reaches `gap`.

        The starts differ too little to matter once one of them runs out of time far from the gap.
        """
        runs = []
        for start in starts:
            runs.append(run := self._tighten(contender, graph, start, gap, cap))
            if not has_failed(run) and not is_capped(run):
                cap = min(cap, seconds_of(run))
            elif all(is_capped(each) and (each.gap or math.inf) > _FAR * gap for each in runs):
                break
        return min(runs, key=lambda run: (has_failed(run), is_capped(run), seconds_of(run)))

    def _tighten(
        self, contender: Contender, graph: Graph, setting: Setting, gap: float, cap: float
    ) -> Record:
        """Steps are a factor of 3 or so, and larger only while the gap is further off than that.

        A run that was cut off gets the gap of the last that finished.
        """
        reached = None
        while setting.tol >= _TIGHTEST:
            run = self._run(contender, Task(graph, setting, self.threads, cap))
            if has_failed(run) or is_capped(run):
                return replace(run, gap=reached)
            if run.gap is None or run.gap <= gap:
                return self.time(contender, graph, setting)
            reached = run.gap
            if seconds_of(run) > cap:
                return replace(run, status=Status.TIME_LIMIT)
            factor = max(min(3 * gap / run.gap, 1 / 3), 0.01)
            setting = replace(setting, tol=float(f"{setting.tol * factor:.0e}"))
        return replace(run, status=Status.FAILED, message=f"no tolerance reaches a gap of {gap:g}")

    def _run(self, contender: Contender, task: Task) -> Record:
        if task.repeat == 0:
            print(f"{task.graph.name}: {contender.name}, {task.setting}", file=sys.stderr, flush=True)
        return self.stored.run(contender, task)
