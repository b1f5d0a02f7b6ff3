"""What `bench` shows on standard error while it runs: a line per run, and on a terminal a live bar."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from bmsdp.benchmark.report.numbers import format_duration
from bmsdp.benchmark.report.text import plain
from bmsdp.cli import console
from bmsdp.sdp.solvers.protocol import Status

if TYPE_CHECKING:
    from bmsdp.benchmark.forecast import Forecast
    from bmsdp.benchmark.plan import Task
    from bmsdp.benchmark.records.record import Run

# The time left is worked out no more often than this, since that goes through every run of the plan.
_FORECAST_SECONDS = 1.0


class BenchProgress:
    """A `bench.workers.supervisor.Listener`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._rows: dict[tuple[str, str, int], TaskID] = {}
        self._done = 0
        self._total = 0
        self._forecast: Forecast | None = None
        self._forecast_at = -math.inf
        self._time_left = ""
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=2,  # The bar shares the machine with what is being timed.
            disable=not sys.stderr.isatty(),
        )
        self._overall = self._bar.add_task("")

    @contextmanager
    def showing(self, done: int, total: int, forecast: Forecast) -> Iterator[None]:
        """Keep the bar on the screen."""
        self._total = total
        self._forecast = forecast
        self._count(done)
        if self._bar.disable:
            yield
        else:
            with self._bar:
                yield

    def started(self, task: Task) -> None:
        run = task.graph.sha256, task.source.name, task.options.seed
        with self._lock:
            if run not in self._rows:
                self._rows[run] = self._bar.add_task(
                    plain(f"{task.graph.name} {task.source.name}"), total=None
                )

    def compiling(self) -> None:
        with self._lock:
            console.say_compiling()

    def output(self, text: str) -> None:
        with self._lock:
            for line in text.expandtabs().splitlines():
                console.note(line)

    def finished(self, record: Run) -> None:
        """Report a run whose record is on disk."""
        with self._lock:
            if (row := self._rows.pop((record.graph_sha256, record.name, record.seed), None)) is not None:
                self._bar.remove_task(row)
            self._count(self._done + 1)
            console.note(f"[{self._done}/{self._total}] {_summary(record)}{self._time_left}")

    def _count(self, done: int) -> None:
        self._done = done
        if done == self._total:
            self._time_left = ""
        elif self._forecast and time.monotonic() >= self._forecast_at + _FORECAST_SECONDS:
            self._forecast_at = time.monotonic()
            self._time_left = f"; {rough_time(*self._forecast.time_left())} left"
        description = f"{done}/{self._total} runs{self._time_left}"
        self._bar.update(self._overall, description=description, completed=done, total=self._total)


def rough_time(seconds: float, is_estimate: bool) -> str:
    """As in `about 12 min`. Where nothing is known but the limits, it is `up to` their sum."""
    return f"{'about' if is_estimate else 'up to'} {format_duration(seconds)}"


def _summary(record: Run) -> str:
    facts = [str(record.status)]
    if record.seconds is not None:
        facts.append(f"{record.seconds:.3f} s")
    if (gap := getattr(record, "gap", None)) is not None:
        facts.append(f"gap {gap:.1e}")
    if (objective := getattr(record, "objective", None)) is not None:
        facts.append(f"objective {objective:.12g}")
    elif (cut := getattr(record, "cut", None)) is not None:
        facts.append(f"cut {cut:.12g}")
    why = f" ({record.message})" if record.message and record.status is not Status.CONVERGED else ""
    return f"{record.graph} {record.name} seed {record.seed}: {', '.join(facts)}{why}"
