"""Following a solve's best cut and bound, in the input's own objective."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bmsdp.certificate.instance import Instance
from bmsdp.exact.best import Best
from bmsdp.system.clock import stopwatch

if TYPE_CHECKING:
    from bmsdp.exact.branching.growth import Resources

# While a tree grows and neither the value nor the bound changes, progress is reported this often.
_REPORT_SECONDS = 1.0


class Progress(NamedTuple):
    """The best value and bound at one time, in the input's own objective. Each is None before its first.

    `nodes` have been bounded, and `open_nodes` wait. `seconds_left` is an estimate, where there is one.
    """

    phase: str
    value: float | None
    bound: float | None
    seconds: float
    nodes: int = 0
    open_nodes: int = 0
    seconds_left: float | None = None

    @property
    def gap(self) -> float | None:
        """The distance from the value to the bound, over the larger of the two."""
        if self.value is None or self.bound is None:
            return None
        return abs(self.bound - self.value) / (max(abs(self.bound), abs(self.value)) or 1.0)


class Tracker:
    """Holds `best` for the whole problem. `steps` has each new phase, value and bound, and so does
    `on_progress`. `on_cut` gets the sides of each better cut."""

    def __init__(
        self,
        instance: Instance,
        memory_bytes: int | None,
        on_cut: Callable[[np.ndarray], object] | None,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.best = Best(instance.weights, self._on_change, memory_bytes=memory_bytes)
        self.steps: list[Progress] = []
        self.phase = "relaxation"
        self.trees: Resources | None = None
        self._instance = instance
        self._objective_bound = lru_cache(1)(lambda bound: instance.objective_bound(bound.value))
        self._on_cut = on_cut
        self._on_progress = on_progress
        self._sides = self.best.sides  # The empty cut only stands in for a solution until the rounding.
        self._objective: float | None = None
        self._started = self._reported = 0.0

    def enter(self, phase: str) -> None:
        """Begin a phase. The first starts the clock."""
        if not self.steps:
            self._started = stopwatch.read()
        self.phase = phase
        self._report()

    def note_cut(self) -> None:
        """Take the best cut for a solution, even if it is still the empty one."""
        if self.best.has_cut:
            self._sides = self.best.sides
            self._objective = float(self._instance.constant + self._instance.slope * self.best.value)

    def now(self) -> Progress:
        """Any thread may ask."""
        bound, trees = self.best.bound, self.trees
        return Progress(
            self.phase,
            self._objective,
            None if bound is None else self._objective_bound(bound),
            stopwatch.read() - self._started,
            *(() if trees is None else (trees.nodes, trees.open_nodes, trees.seconds_left)),
        )

    def _on_change(self) -> None:
        if self.best.sides is not self._sides:
            self.note_cut()
            if self._on_cut:
                self._on_cut(self.best.cut.sides)
        if self.steps:
            self._report()

    def _report(self) -> None:
        step = self.now()
        is_news = not self.steps or step[:3] != self.steps[-1][:3]
        if is_news:
            self.steps.append(step)
        if self._on_progress and (is_news or step.seconds >= self._reported + _REPORT_SECONDS):
            self._reported = step.seconds
            self._on_progress(step)
