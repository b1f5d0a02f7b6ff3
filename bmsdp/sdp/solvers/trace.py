"""Judging a solver's points as it goes, with its clock stopped."""

import time
from collections.abc import Callable
from typing import Any

from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import stopwatch
from bmsdp.system.machine import memory_limit
from bmsdp.system.memory import resident_bytes

# A point is judged once the solver's time has grown by this factor, which makes ten points to a decade.
_TIME_RATIO = 1.25
# The judge leaves the processor's caches cold, which would show in the solver's time at shorter intervals.
_SHORTEST_INTERVAL = 0.002
# The judge holds about this many arrays of a point's size: a copy, its factor, aligned rows and the gradient.
_JUDGE_COPIES = 4


class Tracer:
    """The `HandOver` of a traced run. It keeps no point, so its memory is that of one call of the judge.

    `on_pause` is called before a point is judged. `on_resume` then gets the solver's seconds and the proved
    gap, or None if there is no proof: the point was not usable, or the judge had no room beside the solver.
    """

    def __init__(
        self,
        C: csr_array,
        options: Options,
        on_pause: Callable[[], object],
        on_resume: Callable[[list[float] | None], object],
    ) -> None:
        self._C = C
        self._options = options
        self._on_pause = on_pause
        self._on_resume = on_resume
        self._started = stopwatch.read()
        self._due = 0.0
        self.cpu_seconds = 0.0  # The judge's.

    def start(self) -> float:
        """Count the solver's time from now, and return that reading of the stopwatch."""
        self._started = stopwatch.read()
        return self._started

    def __call__(self, make_point: Callable[[], Any]) -> float:
        seconds = stopwatch.read() - self._started
        if seconds < self._due:
            return 0.0
        paused_at = time.perf_counter()
        self.cpu_seconds -= time.process_time()
        with stopwatch.paused():
            self._on_pause()
            gap = self._proved_gap(make_point)
            self._on_resume(None if gap is None else [seconds, gap])
        self.cpu_seconds += time.process_time()
        self._due = max(_TIME_RATIO * seconds, seconds + _SHORTEST_INTERVAL)
        return time.perf_counter() - paused_at

    def _proved_gap(self, make_point: Callable[[], Any]) -> float | None:
        from bmsdp.sdp.judge.judge import Judge

        if self._C.nnz == 0:
            return 0.0
        options = self._options
        try:
            point = make_point()
            copies = _JUDGE_COPIES * 8 * getattr(point, "size", 0)
            room = memory_limit(options.memory_bytes) - resident_bytes() - copies
            if room <= 0:
                return None
            proof = options.proof or Proof.CHOLESKY
            judge = Judge(self._C, seed=options.seed, memory_bytes=room, proof=proof, threads=options.threads)
            return judge.proved_gap(point) if proof == Proof.CHOLESKY else judge.certify(point).gap
        except (InputError, MemoryError):
            return None
