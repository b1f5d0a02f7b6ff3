"""Following a solve's best cut and bound in the input's own objective, which its tolerance is on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Proved
from bmsdp.exact.best import Best
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import stopwatch


class Progress(NamedTuple):
    """The best value and bound at one time, in the input's own objective. Each is None before its first."""

    phase: str
    value: float | None
    bound: float | None
    seconds: float


class Tracker:
    """Holds `best` for the whole problem. `steps` has each new phase, value and bound, and so does
    `on_progress`. `on_cut` gets the sides of each better cut."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        on_cut: Callable[[np.ndarray], object] | None,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.best = Best(instance.weights, self._on_change, memory_bytes=options.memory_bytes)
        self.steps: list[Progress] = []
        self.phase = "relaxation"
        self._instance = instance
        self._tol = options.tol
        self._on_cut = on_cut
        self._on_progress = on_progress
        self._cut = self.best.cut
        self._objective: float | None = None
        self._started = 0.0

    def enter(self, phase: str) -> None:
        """Begin a phase. The first starts the clock."""
        if not self.steps:
            self._started = stopwatch.read()
        self.phase = phase
        self._report()

    def note_cut(self) -> None:
        """Take the best cut for a solution, even if it is still the empty cut that stood in for one."""
        self._cut = self.best.cut
        self._objective = float(self._instance.constant + self._instance.slope * self.best.value)

    def _on_change(self) -> None:
        if self.best.cut is not self._cut:
            self.note_cut()
            if self._on_cut:
                self._on_cut(self._cut.sides)
        self._report()

    def _objective_bound(self) -> float | None:
        bound = self.best.bound
        return None if bound is None else self._instance.objective_bound(bound.value)

    def _report(self) -> None:
        step = Progress(
            self.phase, self._objective, self._objective_bound(), stopwatch.read() - self._started
        )
        self.steps.append(step)
        if self._on_progress:
            self._on_progress(step)

    def is_optimal(self) -> bool:
        """The checker's word on the best cut."""
        bound = self.best.bound
        return isinstance(bound, Proved) and self._instance.conclude(self.best.cut.sides, bound).optimal

    def is_within_tolerance(self) -> bool:
        """Whether a proved bound is within the tolerance times the objective, offset included."""
        bound = self.best.bound
        if not isinstance(bound, Proved):
            return False
        objective = self._instance.objective(self.best.cut.sides)
        return abs(self._instance.objective_bound(bound.value) - objective) <= self._tol * abs(objective)
