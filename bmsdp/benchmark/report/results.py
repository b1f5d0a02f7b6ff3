"""From the records of some folders to the runs that a table or a report shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from bmsdp.benchmark.records.record import CutRecord, Record, Run
from bmsdp.benchmark.report.cuts import scored, targets_of
from bmsdp.benchmark.report.runs import Folders, arrange, machines_of
from bmsdp.benchmark.report.selection import Selection


@dataclass(frozen=True)
class Results:
    """The solvers' runs and the heuristics' `scored` ones; either may be empty.

    `machines` are the CPU models that the folders' times come from, in the order of their numbers.
    """

    solvers: pd.DataFrame
    heuristics: pd.DataFrame
    machines: list[str]

    @property
    def warning(self) -> str | None:
        """Why these times cannot be compared, if they cannot."""
        if not any(len(runs) and runs.cpu.nunique() > 1 for runs in (self.solvers, self.heuristics)):
            return None
        numbered = [f"machine {number} is {cpu}" for number, cpu in enumerate(self.machines, 1)]
        return f"these times come from different machines and cannot be compared: {'; '.join(numbered)}."


def gather(records: Iterable[Run] | Folders, selection: Selection | None = None) -> Results:
    """A target that is the best found is that of all runs, whichever are chosen."""
    folders = records if isinstance(records, Mapping) else {"": list(records)}
    heuristics = arrange(folders, CutRecord)
    if len(heuristics):
        heuristics = scored(heuristics, targets_of(folders))
    solvers, heuristics = (selection or Selection()).applied([arrange(folders, Record), heuristics])
    return Results(solvers, heuristics, machines_of(folders))
