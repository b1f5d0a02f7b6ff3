"""What `bench` does before its runs: it says what they will take, and settles the heuristics' targets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bmsdp.benchmark.forecast import Forecast
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import RECORDS, CutRecord, TargetRecord, TargetSource
from bmsdp.benchmark.report.numbers import counted, format_cut, format_seconds
from bmsdp.benchmark.report.text import plain
from bmsdp.benchmark.targets import new_target, stored_target
from bmsdp.cli import console
from bmsdp.cli.progress import rough_time
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Options

# A longer list of graphs is cut short.
_MOST_NAMED = 6


def plan_lines(
    tasks: Sequence[Task], pending: Mapping[int, Task], forecast: Forecast, out: Path
) -> list[str]:
    """How many runs there are, and for each solver and heuristic what they are likely to take."""
    lines = []
    for role, first in {task.source.role: task for task in tasks}.items():
        total = sum(task.source.role == role for task in tasks)
        to_do = sum(task.source.role == role for task in pending.values())
        lines.append(
            f"Runs: {to_do} to do, {total - to_do} reused. "
            f"Time limit: {first.options.time_limit:g} s each. Records: {out / RECORDS[role].FILE_NAME}"
        )
    outlooks = forecast.outlooks()
    width = max((len(plain(outlook.name)) for outlook in outlooks), default=0)
    for outlook in outlooks:
        facts = [f"{counted(outlook.runs, 'run')}, {rough_time(outlook.seconds, outlook.is_estimate)}"]
        if outlook.at_limit:
            facts.append(f"likely to reach the time limit on {_named(outlook.at_limit)}")
        if outlook.skipped:
            facts.append(f"skipped for lack of memory on {_named(outlook.skipped)}")
        lines.append(f"  {plain(outlook.name):{width}}  {'; '.join(facts)}")
    if outlooks:
        lines.append(
            f"Estimated time: {rough_time(*forecast.time_left())} in all. The cheapest runs go first."
        )
    return [*map(plain, lines)]


def _named(graphs: Sequence[str]) -> str:
    names = list(dict.fromkeys(graphs))
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(names)} graphs ({', '.join(names[:2])}, ..., {names[-1]})"


class Targets:
    """Those of one command. `records` has them by the graph's checksum, once they are stored or settled."""

    def __init__(self, graphs: Sequence[Graph], asked: str | float | None, budget: float, out: Path) -> None:
        self._graphs = graphs
        self._asked = asked
        self._budget = budget
        self._out = out
        self._stored = store.read(out, TargetRecord) if graphs else []
        found = {graph.sha256: stored_target(graph, asked, budget, self._stored) for graph in graphs}
        self.records = {sha256: record for sha256, record in found.items() if record is not None}

    def plan_lines(self) -> list[str]:
        if self._asked != TargetSource.OPTIMUM:
            return []
        to_prove = len(self._graphs) - len(self.records)
        reused = len(self.records)
        return [f"Optima: {to_prove} to prove first, in up to {self._budget:g} s each; {reused} reused."]

    def settle(self, options: Options) -> None:
        """Find those that are missing, and store what was asked for as each graph's last target."""
        if self._asked is None:
            return
        for graph in self._graphs:
            if graph.sha256 not in self.records:
                self.records[graph.sha256] = self._new(graph, self._asked, options)
            record = self.records[graph.sha256]
            if record is not stored_target(graph, None, self._budget, self._stored):
                store.append(self._out, record)

    def given_to(self, task: Task) -> Task:
        """A heuristic's task with its graph's target."""
        if task.source.role != CutRecord.ROLE:
            return task
        return replace(task, target=self.records.get(task.graph.sha256))

    def _new(self, graph: Graph, asked: str | float, options: Options) -> TargetRecord:
        if asked != TargetSource.OPTIMUM:
            return new_target(graph, asked, self._budget, options)
        console.announce_compiling()
        with console.status(lambda: f"proving the optimum of {graph.name}"):
            record = new_target(graph, asked, self._budget, options)
        if record.optimal and record.value is not None:
            seconds = format_seconds(record.seconds or 0.0)
            console.note(f"{graph.name}: the optimum is {format_cut(record.value)}, proved in {seconds} s")
        else:
            console.warn(
                f"{graph.name}: no optimum was proved with --budget {self._budget:g} ({record.message}), "
                "so its target is only the best known or the best found."
            )
        return record
