"""Which runs a benchmark consists of, and which of them are stored already."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bmsdp.benchmark.records.record import RECORDS, Record, Run, TargetRecord
from bmsdp.errors import InputError
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.source import Source

# The total that a machine reports moves a little from one boot to the next.
_MORE_MEMORY = 1.1
# A solver ends when it has converged: this lets `hrvw` finish G81. A heuristic may use all its time.
TIME_LIMITS = {"solver": 1800.0, "heuristic": 10.0}
# `scs` converges on few graphs of the Gset even in hours, and would take most of a benchmark's time.
SCS_TIME_LIMIT = 120.0


@dataclass(frozen=True)
class Request:
    """What `bench` was asked for. `options` are the first run's, with a time limit only if one was given."""

    sources: Sequence[Source]
    options: Options
    out: Path = Path()
    repeat: int = 1
    jobs: int = 1
    scheduler: str | None = None
    force: bool = False
    only_plan: bool = False
    trace: bool = False
    target: str | float | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        roles = {source.role for source in self.sources}
        if self.trace and "solver" not in roles:
            raise InputError("--trace is for solvers; a heuristic's improvements are always recorded")
        if self.options.proof and "solver" not in roles:
            raise InputError("--proof is for the bounds of solvers, so give --solvers too")
        if self.target is not None and "heuristic" not in roles:
            raise InputError("--target is for heuristics, so give --heuristics too")
        if self.budget is not None and self.target != "optimum":
            raise InputError("--budget is the time to prove an optimum, so give --target optimum too")
        if self.scheduler is not None and self.jobs > 1:
            raise InputError("--jobs is for local runs; a cluster does one run per thread of its workers")

    def options_of(self, source: Source) -> Options:
        """A keyword's time limit goes before the command's, and that before the default."""
        default = SCS_TIME_LIMIT if source.is_ours and source.base == "scs" else TIME_LIMITS[source.role]
        return source.limited(replace(self.options, time_limit=self.options.time_limit or default))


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
    graphs: Sequence[Graph], request: Request, settings_of: Callable[[Source, Options], dict[str, Any]]
) -> list[Task]:
    """Every source on every graph, with successive seeds. No user's code runs in this process."""
    # Models that differ in their constant or sense may share a graph, which is all that a solver sees.
    distinct = list({graph.sha256: graph for graph in reversed(graphs)}.values())[::-1]
    tasks = []
    for source in request.sources:
        is_solver = source.role == Record.ROLE
        first = request.options_of(source)
        seeded = [replace(first, seed=first.seed + step) for step in range(request.repeat)]
        ours = source.load() if source.is_ours else None
        theirs = {} if ours else settings_of(source, first)
        proof = {"proof": str(first.proof)} if first.proof and is_solver else {}
        for graph in distinct if is_solver else graphs:
            settings = (ours.settings(graph.nodes, first) if ours else theirs) | proof
            estimate = ours.memory_estimate(graph.nodes, graph.edges) if ours else 0
            tasks += [
                Task(graph, source, each, settings, estimate, request.trace and is_solver) for each in seeded
            ]
    return tasks


def reusable(
    tasks: Sequence[Task], stored: Iterable[Run], machines: Sequence[dict[str, Any]]
) -> dict[int, Run]:
    """By position in `tasks`, the newest stored record that one of `machines` would only repeat."""
    standing = (record for record in stored if any(_stands(record, machine) for machine in machines))
    newest = {record.identity: record for record in standing}
    found = {}
    for position, task in enumerate(tasks if newest else ()):
        record = newest.get(task.blank_record().identity)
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
