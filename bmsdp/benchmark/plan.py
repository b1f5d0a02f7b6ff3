"""Which runs a benchmark consists of, and which of them are stored already."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bmsdp.benchmark.records.record import RECORDS, Identity, Record, Run, TargetRecord
from bmsdp.sdp.solvers.plugins import Plugin
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.registry import Source

if TYPE_CHECKING:
    from bmsdp.problems.graph import Graph

# The total that a machine reports moves a little from one boot to the next.
_MORE_MEMORY = 1.1


@dataclass(frozen=True)
class Task:
    """All that another process or machine needs for one run.

    A solver's run may be `traced`. A heuristic's may have a `target`, which only its supervisor sees.
    """

    graph: Graph
    source: Source
    options: Options
    settings: dict[str, Any]
    memory_estimate: int
    traced: bool = False
    target: TargetRecord | None = None

    def blank_record(self) -> Run:
        record = RECORDS[self.source.role].blank(self.graph, self.source.name, self.settings, self.options)
        return replace(record, trace=[]) if self.traced and isinstance(record, Record) else record


def plan(
    graphs: Sequence[Graph],
    sources: Sequence[Source],
    options: Options,
    repeat: int,
    plugin_settings: Callable[[Source, Options], dict[str, Any]],
) -> list[Task]:
    """Graph by graph, every source with `repeat` successive seeds. No user's code runs in this process."""
    ours = {source: source.load() for source in sources if not isinstance(source, Plugin)}
    theirs = {source: plugin_settings(source, options) for source in sources if source not in ours}
    seeded = [replace(options, seed=options.seed + step) for step in range(repeat)]

    def task(graph: Graph, source: Source, options: Options) -> Task:
        if source in theirs:
            return Task(graph, source, options, theirs[source], 0)
        estimate = ours[source].memory_estimate(graph.nodes, graph.edges)
        return Task(graph, source, options, ours[source].settings(graph.nodes, options), estimate)

    return [task(graph, source, options) for graph in graphs for source in sources for options in seeded]


def reusable(
    tasks: Sequence[Task], stored: Iterable[Run], machines: Sequence[dict[str, Any]]
) -> dict[int, Run]:
    """By position in `tasks`, the newest stored record that one of `machines` would only repeat."""
    standing = (record for record in stored if any(_stands(record, machine) for machine in machines))
    newest: dict[tuple[str, Identity], Run] = {(record.ROLE, record.identity): record for record in standing}
    found = {}
    for position, task in enumerate(tasks):
        record = newest.get((task.source.role, task.blank_record().identity))
        lacks_trace = task.traced and isinstance(record, Record) and record.trace is None
        if record and not lacks_trace:
            found[position] = record
    return found


def _stands(record: Run, machine: dict[str, Any]) -> bool:
    """Same CPU; and what did not fit under a default memory limit is tried again under a larger one."""
    if record.cpu != machine["cpu"]:
        return False
    if record.memory_limit is None and record.status in (Status.SKIPPED, Status.MEMORY_LIMIT):
        then = record.machine.get("memory_gb")
        return isinstance(then, int | float) and machine["memory_gb"] <= _MORE_MEMORY * then
    return True
