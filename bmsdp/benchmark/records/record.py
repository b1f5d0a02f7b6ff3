"""The records of runs and of targets, and their JSON form. docs/reports.md has the keys."""

from __future__ import annotations

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypedDict, get_type_hints

from bmsdp.benchmark.records.redact import redact
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.system.machine import GB, describe_machine
from bmsdp.version import VERSION

if TYPE_CHECKING:
    import numpy as np

    from bmsdp.problems.graph import Graph

# It rises only when a key changes its meaning. New keys leave it as it is.
FORMAT = 1
# These keys end a line, so that its start tells the story.
_BULKY = ("machine", "info", "trace", "objective_trace", "sides")
# This release added up a model's constant from doubles, so 25.3 may be stored as 25.299999999999997.
_SUMMING_VERSION = "0.3.0"
# This many digits of such a constant count, or all of its whole part.
_CONSTANT_DIGITS = 12
# What a record takes from the judge's certificate.
_JUDGED = ("primal", "bound", "gap", "lambda_min", "proof", "failure_probability", "rank", "infeasibility")


@dataclass(frozen=True, kw_only=True)
class Run:
    """What every record has. `time_limit` is in seconds; `memory_limit` is in GB, or None for the default."""

    FILE_NAME: ClassVar[str]
    ROLE: ClassVar[str]  # The key that names what ran.
    # These keys are written only where they have a value.
    OPTIONAL: ClassVar[tuple[str, ...]] = ("cpu_seconds", "timed_by", "info")

    format: int = FORMAT
    version: str = VERSION
    graph: str
    graph_sha256: str
    nodes: int
    edges: int
    options: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    threads: int = 1
    time_limit: float | None = None
    memory_limit: float | None = None
    status: Status
    message: str = ""
    seconds: float | None = None
    cpu_seconds: float | None = None
    timed_by: str | None = None
    info: dict[str, Any] | None = None  # The figures that a plug-in or a program gave.
    peak_memory_mb: float | None = None
    machine: dict[str, Any] = field(default_factory=dict)
    extra: dict[str, Any] = field(default_factory=dict)  # Keys of a stored record that are unknown here.

    @classmethod
    def blank(cls, graph: Graph, name: str, settings: dict[str, Any], options: Options) -> Self:
        """The record of a run on this machine that has no result yet."""
        role: dict[str, Any] = {cls.ROLE: name}
        return cls(
            graph=graph.name,
            graph_sha256=graph.sha256,
            nodes=graph.nodes,
            edges=graph.edges,
            options=settings,
            seed=options.seed,
            threads=options.threads,
            time_limit=options.time_limit,
            memory_limit=None if options.memory_bytes is None else options.memory_bytes / GB,
            status=Status.FAILED,
            machine=describe_machine(),
            **role,
        )

    def after(self, attempt: Solution) -> Self:
        """With what became of the run."""
        facts = {name: getattr(attempt, name) for name in ("status", "seconds", "cpu_seconds", "timed_by")}
        info = {name: redact(x) if isinstance(x, str) else x for name, x in attempt.info.items()}
        return replace(self, message=redact(attempt.message), info=info or None, **facts)

    @property
    def name(self) -> str:
        """The solver or the heuristic."""
        return getattr(self, self.ROLE)

    @property
    def instance(self) -> str:
        """A checksum of what was solved."""
        return self.graph_sha256

    @property
    def identity(self) -> tuple[Any, ...]:
        """Two records are of the same run when this agrees, and the CPU model too."""
        options = json.dumps(self.options, sort_keys=True)
        limits = self.time_limit, self.memory_limit
        return self.ROLE, self.instance, self.name, options, *limits, self.seed, self.threads, self.version

    @property
    def cpu(self) -> str:
        """The model of the processor that did the run."""
        return str(self.machine.get("cpu", ""))

    def to_json(self) -> dict[str, Any]:
        """Plain JSON values, with null for a number that is not finite."""
        values = {key.name: getattr(self, key.name) for key in fields(self)} | {"status": str(self.status)}
        names = ["format", "version", "graph", self.ROLE, *sorted(values, key=_BULKY.__contains__)]
        absent = {"extra", *(name for name in self.OPTIONAL if values[name] is None)}
        values = {name: values[name] for name in names if name not in absent}
        return plain_json(values | {name: value for name, value in self.extra.items() if name not in values})

    @classmethod
    def from_json(cls, values: object) -> Self:
        """Read a stored record. Raises `NewerFormat`, or ValueError with what is wrong."""
        if not isinstance(values, dict):
            raise ValueError("it is not a JSON object")
        number = values.get("format")
        if type(number) is int and number > FORMAT:
            raise NewerFormat(
                f"the record has format {number}, and bmsdp {VERSION} reads format {FORMAT}: upgrade bmsdp"
            )
        if number != FORMAT:
            raise ValueError("it has no known format number")
        import msgspec  # Only for reading, so that `solve` starts without it.

        types = _types(cls)  # type: ignore[arg-type]
        known = {name: value for name, value in values.items() if name in types}
        # A user may have added a key before a release took its name. It is then kept as theirs.
        for name in known.keys() & {*cls.OPTIONAL, "trace"}:
            try:
                msgspec.convert(known[name], types[name])
            except msgspec.ValidationError as error:
                if name not in cls.OPTIONAL:
                    raise ValueError(f"its {name!r} is wrong: {error}") from None
                del known[name]
        try:
            record = msgspec.convert(known, cls)
        except msgspec.ValidationError as error:
            raise ValueError(error) from None
        extra = {name: value for name, value in values.items() if name not in known}
        return replace(record, extra=extra)  # This also sets the defaults, which msgspec leaves to the class.


@dataclass(frozen=True, kw_only=True)
class Record(Run):
    """One run of a solver, with what the judge made of its point.

    A traced run has a `trace` of [seconds, proved gap]. A dual answer has no `primal`, `gap` or `rank`.
    """

    FILE_NAME = "runs.jsonl"
    ROLE = "solver"
    OPTIONAL = (*Run.OPTIONAL, "infeasibility", "trace")

    solver: str
    primal: float | None = None
    bound: float | None = None
    gap: float | None = None
    lambda_min: float | None = None
    proof: str | None = None
    failure_probability: float | None = None
    rank: int | None = None
    iterations: int | None = None
    certify_seconds: float | None = None
    infeasibility: float | None = None
    trace: list[list[float]] | None = None

    def after(self, attempt: Solution) -> Self:
        facts = {name: getattr(attempt, name) for name in ("iterations", "certify_seconds")}
        facts |= {name: getattr(attempt.certificate or attempt.dual, name, None) for name in _JUDGED}
        return replace(super().after(attempt), **facts)


class Model(TypedDict):
    """With its graph, this fixes a model's objective. `constant` is that of the empty cut."""

    kind: str
    maximise: bool
    constant: float


@dataclass(frozen=True, kw_only=True)
class PartitionRecord(Run):
    """A record that holds a partition: `sides` has a 0 or a 1 for each node. A graph has no `model`."""

    model: Model | None = None
    sides: str | None = field(default=None, repr=False)

    @classmethod
    def blank(cls, graph: Graph, name: str, settings: dict[str, Any], options: Options) -> Self:
        record = super().blank(graph, name, settings, options)
        problem = graph.problem
        if problem.kind == "maxcut":
            return record
        constant = float(problem.constant)
        return replace(record, model=Model(kind=problem.kind, maximise=problem.maximise, constant=constant))

    @property
    def instance(self) -> str:
        if self.model is None:
            return self.graph_sha256
        text = json.dumps([self.graph_sha256, self.model], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, kw_only=True)
class CutRecord(PartitionRecord):
    """One run of a heuristic. Whatever its status, it has the best cut that was handed over in time.

    `trace` holds the improvements as [seconds, cut], thinned; its last is when `cut` was first reached.
    A model has the same in its own terms, as `objective` and `objective_trace`. Two values that are no
    further apart than `tie` differ by rounding alone.
    """

    FILE_NAME = "cuts.jsonl"
    ROLE = "heuristic"
    OPTIONAL = (*Run.OPTIONAL, "model", "objective", "objective_trace", "tie")

    heuristic: str
    cut: float | None = None
    trace: list[list[float]] = field(default_factory=list)
    objective: float | None = None
    objective_trace: list[list[float]] | None = None
    tie: float | None = None


@dataclass(frozen=True, kw_only=True)
class TargetRecord(PartitionRecord):
    """The target of the heuristics on one graph. Of several for one graph, the last counts.

    `value` is in the input's own objective. By `source`, it is `given` by the user, or the best that a solve
    for the `optimum` found within `time_limit`, with `optimal` as its verdict. A `best-known` one has none.
    """

    FILE_NAME = "targets.jsonl"
    ROLE = "source"
    OPTIONAL = (*Run.OPTIONAL, "model")

    source: str
    value: float | None = None
    optimal: bool = False


# The records of runs, by the role of what ran.
RECORDS: dict[str, type[Run]] = {kind.ROLE: kind for kind in (Record, CutRecord)}


class NewerFormat(InputError):
    """A record that a later release wrote."""


def with_exact_models(records: Iterable[Run], among: Iterable[Run]) -> Iterator[Run]:
    """Each of release 0.3 gets the constant of the later model that it stands for, if there is no doubt.

    `among` has these records and all that they are compared with. Two models of one release stay apart.
    """
    summed: dict[object, dict[str, Model]] = defaultdict(dict)
    exact: dict[object, dict[str, Model]] = defaultdict(dict)
    for run in among:
        if isinstance(run, PartitionRecord) and run.model:
            models = summed if run.version == _SUMMING_VERSION else exact
            models[_roughly(run, run.model)][run.instance] = run.model
    for run in records:
        if isinstance(run, PartitionRecord) and run.model:
            key = _roughly(run, run.model)
            if len(summed[key]) == len(exact[key]) == 1:
                run = replace(run, model=next(iter(exact[key].values())))
        yield run


def _roughly(run: Run, model: Model) -> tuple[object, ...]:
    decimals = max(_CONSTANT_DIGITS - len(f"{abs(model['constant']):.0f}"), 0)
    return run.graph_sha256, model["kind"], model["maximise"], round(model["constant"], decimals)


@cache
def _types(kind: type[Run]) -> dict[str, Any]:
    """By key. A trace holds pairs."""
    hints = get_type_hints(kind)
    types = {key.name: hints[key.name] for key in fields(kind) if key.name != "extra"}
    return types | {name: list[tuple[float, float]] | None for name in types if name.endswith("trace")}


def plain_json(value: Any) -> Any:
    """With lists for tuples and arrays, and null for a number that is not finite."""
    if isinstance(value, dict):
        return {name: plain_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays.
        return plain_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def sides_text(sides: np.ndarray) -> str:
    """Sides of 1 and -1, as a record's string of 1 and 0."""
    return ((sides > 0).astype("uint8") + ord("0")).tobytes().decode()
