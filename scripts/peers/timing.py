"""From trials to one time: the median of repeats, and the search for a peer's fastest sufficient setting."""

import math
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bmsdp.graphs.graph import Graph

from .trial import Contender, Journal, Setting, Task, Trial

# Repeats end once they have taken this long together.
_REPEAT_SECONDS = 3.0
_TIGHTEST = 1e-13
_FAR = 4.0


@dataclass(frozen=True)
class Timing(Trial):
    """The median time and the worst gap of `runs` trials."""

    setting: Setting | None = None
    runs: int = 0


@dataclass(frozen=True)
class Stopwatch:
    """Times contenders under one set of rules."""

    journal: Journal
    threads: int
    cap: float
    repeats: int

    def time(self, contender: Contender, graph: Graph, setting: Setting, cap: float | None = None) -> Timing:
        """The time at one setting."""
        trials: list[Trial] = []
        while len(trials) < self.repeats and sum(trial.seconds for trial in trials) < _REPEAT_SECONDS:
            trial = self._trial(contender, Task(graph, setting, self.threads, cap or self.cap, len(trials)))
            if trial.error or trial.capped:
                return Timing(trial.seconds, trial.capped, None, trial.error, setting, 1)
            trials.append(trial)
        gap = max((trial.gap for trial in trials if trial.gap is not None), default=None)
        seconds = statistics.median(trial.seconds for trial in trials)
        return Timing(seconds, gap=gap, setting=setting, runs=len(trials))

    def time_to_gap(
        self, contender: Contender, graph: Graph, starts: Sequence[Setting], gap: float, cap: float
    ) -> Timing:
        """The least time in which a setting, tightened from one of `starts`, reaches `gap`.

        The starts differ too little to matter once one of them runs out of time far from the gap.
        """
        timings = []
        for start in starts:
            timings.append(timing := self._tighten(contender, graph, start, gap, cap))
            if not timing.error and not timing.capped:
                cap = min(cap, timing.seconds)
            elif all(each.capped and (each.gap or math.inf) > _FAR * gap for each in timings):
                break
        return min(timings, key=lambda timing: (bool(timing.error), timing.capped, timing.seconds))

    def _tighten(
        self, contender: Contender, graph: Graph, setting: Setting, gap: float, cap: float
    ) -> Timing:
        """Steps are a factor of 3 or so, and larger only while the gap is further off than that.

        A timing that was cut off has the gap of the last trial that finished.
        """
        reached = None
        while setting.tol >= _TIGHTEST:
            trial = self._trial(contender, Task(graph, setting, self.threads, cap))
            if trial.error or trial.capped:
                return Timing(trial.seconds, trial.capped, reached, trial.error, setting, 1)
            if trial.gap is None or trial.gap <= gap:
                return self.time(contender, graph, setting)
            reached = trial.gap
            if trial.seconds > cap:
                return Timing(trial.seconds, True, reached, setting=setting, runs=1)
            factor = max(min(3 * gap / trial.gap, 1 / 3), 0.01)
            setting = replace(setting, tol=float(f"{setting.tol * factor:.0e}"))
        return Timing(error=f"no tolerance reaches a gap of {gap:g}")

    def _trial(self, contender: Contender, task: Task) -> Trial:
        if task.repeat == 0:
            print(f"{task.graph.name}: {contender.name}, {task.setting}", file=sys.stderr, flush=True)
        return self.journal.trial(contender, task)
