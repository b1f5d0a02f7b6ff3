"""What `bench` says while it runs: the plan, a line for each run, and on a terminal a live bar."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence

import click
import rich.progress
from rich.console import Console

from bmsdp.benchmark.bench import Bench, Progress
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import RECORDS, Run
from bmsdp.benchmark.report.numbers import counted, format_ceiling, format_duration
from bmsdp.benchmark.report.text import plain
from bmsdp.cli import console
from bmsdp.sdp.solvers.protocol import Status

# Working out the time left goes through every run of the plan, and gets at most this share of the time.
_FORECAST_SHARE = 0.01
# A longer list of graphs is cut short.
_MOST_NAMED = 6


class BenchProgress(Progress):
    """`bench` is set once the runs are planned."""

    bench: Bench | None = None

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._rows: dict[tuple[str, str, int], rich.progress.TaskID] = {}
        self._next_forecast = 0.0
        self._time_left = ""
        self._bar = rich.progress.Progress(
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TimeElapsedColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=2,  # The bar shares the machine with what is being timed.
            disable=not sys.stderr.isatty(),
        )
        self._overall = self._bar.add_task("")

    def note(self, message: str) -> None:
        console.note(message)

    def warn(self, message: str) -> None:
        console.warn(message)

    def planned(self, bench: Bench) -> None:
        self.bench = bench
        for line in _plan_lines(bench):
            (click.echo if bench.request.only_plan else console.note)(plain(line))
        if not bench.request.only_plan and not self._bar.disable:
            self._count(bench)
            self._bar.start()

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()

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

    def finished(self, bench: Bench, record: Run) -> None:
        with self._lock:
            if (row := self._rows.pop((record.graph_sha256, record.name, record.seed), None)) is not None:
                self._bar.remove_task(row)
            console.note(f"[{self._count(bench)}] {_summary(record)}{self._time_left}")

    def _count(self, bench: Bench) -> str:
        done, total = len(bench.records), len(bench.tasks)
        if done == total:
            self._time_left = ""
        elif (now := time.monotonic()) >= self._next_forecast:
            self._time_left = f"; {_rough_time(*bench.forecast.time_left())} left"
            self._next_forecast = now + (time.monotonic() - now) / _FORECAST_SHARE
        description = f"{done}/{total} runs{self._time_left}"
        self._bar.update(self._overall, description=description, completed=done, total=total)
        return f"{done}/{total}"


def _plan_lines(bench: Bench) -> Iterator[str]:
    """How many runs there are, and for each solver and heuristic what they are likely to take."""
    for role in dict.fromkeys(task.source.role for task in bench.tasks):
        is_reused = [key in bench.records for key, task in enumerate(bench.tasks) if task.source.role == role]
        file = bench.request.out / RECORDS[role].FILE_NAME
        yield f"Runs: {is_reused.count(False)} to do, {sum(is_reused)} reused. Records: {file}"
    outlooks = bench.forecast.outlooks()
    width = max((len(plain(outlook.name)) for outlook in outlooks), default=0)
    for outlook in outlooks:
        estimate = _rough_time(outlook.seconds, outlook.is_estimate)
        facts = [f"{counted(outlook.runs, 'run')}, {estimate}", f"time limit {outlook.time_limit:g} s"]
        if outlook.at_limit:
            facts[-1] += f", likely to be reached on {_named(outlook.at_limit)}"
        if outlook.skipped:
            facts.append(f"skipped for lack of memory on {_named(outlook.skipped)}")
        yield f"  {plain(outlook.name):{width}}  {'; '.join(facts)}"
    if outlooks:
        total = _rough_time(*bench.forecast.time_left())
        yield f"Estimated time: {total} in all. The cheapest runs go first."
    if bench.request.target == "optimum":
        targets = bench.targets
        to_prove = f"{len(targets.missing())} to prove first, in up to {targets.budget:g} s each"
        yield f"Optima: {to_prove}; {len(targets.records)} reused."


def _named(graphs: Sequence[str]) -> str:
    names = list(dict.fromkeys(graphs))
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(names)} graphs ({', '.join(names[:2])}, ..., {names[-1]})"


def _rough_time(seconds: float, is_estimate: bool) -> str:
    """As in `about 12 min`. Where nothing is known but the limits, it is `up to` their sum."""
    return f"{'about' if is_estimate else 'up to'} {format_duration(seconds)}"


def _summary(record: Run) -> str:
    facts = [str(record.status)]
    if record.seconds is not None:
        facts.append(f"{record.seconds:.3f} s")
    if (gap := getattr(record, "gap", None)) is not None:
        facts.append(f"gap {format_ceiling(gap)}")
    if (objective := getattr(record, "objective", None)) is not None:
        facts.append(f"objective {objective:.12g}")
    elif (cut := getattr(record, "cut", None)) is not None:
        facts.append(f"cut {cut:.12g}")
    why = f" ({record.message})" if record.message and record.status is not Status.CONVERGED else ""
    return f"{record.graph} {record.name} seed {record.seed}: {', '.join(facts)}{why}"
