"""What `bench` says: the plan, a line for each run, and the table."""

import time
from collections.abc import Iterator, Sequence

import click

from bmsdp.benchmark.bench import Bench, Progress
from bmsdp.benchmark.records.record import RECORDS, Run
from bmsdp.benchmark.report.numbers import counted, format_ceiling, format_duration
from bmsdp.benchmark.report.tables import render_table
from bmsdp.cli import console
from bmsdp.sdp.solvers.protocol import Status

# Working out the time left goes through every run of the plan, and gets at most this share of the time.
_FORECAST_SHARE = 0.01
# A longer list of graphs is cut short.
_MOST_NAMED = 6


class BenchProgress(Progress):
    """`bench` is set once the runs are planned."""

    bench: Bench | None = None
    note = staticmethod(console.note)
    warn = staticmethod(console.warn)
    compiling = staticmethod(console.say_compiling)
    _latest = ""
    _time_left = ""
    _next_forecast = 0.0

    def describe(self) -> str:
        """For the status line."""
        return f"{self._latest}{self._time_left}".removeprefix("; ") or "waiting for the first run"

    def planned(self, bench: Bench) -> None:
        self.bench = bench
        for line in _plan_lines(bench):
            console.note(line, err=not bench.request.only_plan)

    def started(self, what: str) -> None:
        self._latest = f"running {what}"

    def output(self, text: str) -> None:
        console.note(text.expandtabs())

    def finished(self, bench: Bench, record: Run) -> None:
        done, total = len(bench.records), len(bench.tasks)
        if done == total:
            self._time_left = ""
        elif (now := time.monotonic()) >= self._next_forecast:
            self._time_left = f"; {_rough_time(*bench.forecast.time_left())} left"
            self._next_forecast = now + (time.monotonic() - now) / _FORECAST_SHARE
        console.note(f"[{done}/{total}] {_summary(record)}{self._time_left}")


def print_table(bench: Bench) -> None:
    records = [*bench.runs(), *bench.targets.records.values()]
    click.echo(render_table(records, width=console.width()), nl=False)


def _plan_lines(bench: Bench) -> Iterator[str]:
    """How many runs there are, and for each solver and heuristic what they are likely to take."""
    for role in dict.fromkeys(task.source.role for task in bench.tasks):
        is_reused = [key in bench.records for key, task in enumerate(bench.tasks) if task.source.role == role]
        file = bench.request.out / RECORDS[role].FILE_NAME
        yield f"Runs: {is_reused.count(False)} to do, {sum(is_reused)} reused. Records: {file}"
    outlooks = bench.forecast.outlooks()
    width = max((len(outlook.name) for outlook in outlooks), default=0)
    for outlook in outlooks:
        estimate = _rough_time(outlook.seconds, outlook.is_estimate)
        facts = [f"{counted(outlook.runs, 'run')}, {estimate}", f"time limit {outlook.time_limit:g} s"]
        if outlook.at_limit:
            facts[-1] += f", likely to be reached on {_named(outlook.at_limit)}"
        if outlook.skipped:
            facts.append(f"skipped for lack of memory on {_named(outlook.skipped)}")
        yield f"  {outlook.name:{width}}  {'; '.join(facts)}"
    if outlooks:
        total = _rough_time(*bench.forecast.time_left())
        yield f"Estimated time: {total} in all. The cheapest runs go first."
    if bench.request.target == "optimum":
        targets = bench.targets
        to_prove = f"{len(targets.missing)} to prove first, in up to {targets.budget:g} s each"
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
