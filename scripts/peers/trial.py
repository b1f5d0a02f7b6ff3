"""One timed run of one contender, kept as a record of bmsdp's so that none is done twice."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import Record
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.attempt import Attempt
from bmsdp.sdp.solvers.protocol import Options, Status

# A run that was cut off after this share of the present cap is not done again.
_ENOUGH_OF_CAP = 0.8


@dataclass(frozen=True)
class Setting:
    """A contender's own stopping tolerance, and its rank where it takes one."""

    tol: float
    rank: int | None = None

    def __str__(self) -> str:
        return f"tolerance {self.tol:.0e}" + (f", rank {self.rank}" if self.rank else "")


@dataclass(frozen=True)
class Task:
    """What a contender is asked to do. `cap` is in seconds."""

    graph: Graph
    setting: Setting
    threads: int
    cap: float
    repeat: int = 0


class Contender(Protocol):
    """One of our solvers, or a peer."""

    name: str
    version: str  # Changes whenever the code does, which retires its stored runs.

    def run(self, task: Task) -> Attempt:
        """Do the task once. A peer that writes no point has no certificate."""


def is_capped(run: Record) -> bool:
    """Whether it needs more than its `seconds`."""
    return run.status is Status.TIME_LIMIT


def has_failed(run: Record) -> bool:
    return run.status is Status.FAILED


def seconds_of(run: Record) -> float:
    return run.seconds or 0.0


def _key(run: Record) -> object:
    return run.identity._replace(time_limit=None), run.cpu


class StoredRuns:
    """A results folder in bmsdp's record store. A record's seed is the number of the repeat."""

    def __init__(self, folder: Path, rerun: Collection[str]) -> None:
        usable = (
            run for run in store.read_records(folder) if run.solver not in rerun and not has_failed(run)
        )
        self._folder = folder
        self._runs = {_key(run): run for run in usable}

    def run(self, contender: Contender, task: Task) -> Record:
        """The stored run, unless there is none or it was given less time than it has now."""
        settings = vars(task.setting) | {"source": contender.version}
        limits = Options(time_limit=task.cap, threads=task.threads, seed=task.repeat)
        blank = Record.blank(task.graph, contender.name, settings, limits)
        run = self._runs.get(_key(blank))
        if run is None or (is_capped(run) and seconds_of(run) < _ENOUGH_OF_CAP * task.cap):
            run = self._runs[_key(blank)] = blank.after(contender.run(task))
            store.append(self._folder, run)
        return run
