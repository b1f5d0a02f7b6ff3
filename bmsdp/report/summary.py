"""Each solver in a few figures: accuracy reached, mean time, memory, and its performance profile."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from bmsdp.report.grid import Column, Grid, Instance
from bmsdp.solvers.protocol import Status

ACCURACIES = (1e-3, 1e-6, 1e-9)
SHIFT_SECONDS = 1.0

# No ratio is taken against a time of zero.
SHORTEST_SECONDS = 1e-6


@dataclass(frozen=True)
class Summary:
    """Counts are of graphs; `certified` and `certified_unconverged` have one for each of `ACCURACIES`."""

    label: str
    graphs: int
    endings: Counter[Status]
    certified: list[int]
    certified_unconverged: list[int]
    unproved: int
    mean_seconds: float | None
    shared_mean_seconds: float | None
    peak_memory_mb: float | None


def summarise(grid: Grid) -> list[Summary]:
    penalty, shared = penalty_seconds(grid), grid.shared
    summaries = []
    for column in grid.columns:
        cells = column.cells.values()
        certified = [sum(cell.seconds_to(gap) is not None for cell in cells) for gap in ACCURACIES]
        summaries.append(
            Summary(
                label=column.label,
                graphs=len(cells),
                endings=Counter(cell.status for cell in cells),
                certified=certified,
                certified_unconverged=[
                    sum(cell.certifies(gap) for cell in cells) - count
                    for gap, count in zip(ACCURACIES, certified, strict=True)
                ],
                unproved=sum(cell.bound is not None and not cell.proved for cell in cells),
                mean_seconds=_mean_seconds(column, list(column.cells), penalty),
                shared_mean_seconds=_mean_seconds(column, shared, penalty),
                peak_memory_mb=max(filter(None, (run.peak_memory_mb for run in column.runs)), default=None),
            )
        )
    return summaries


def penalty_seconds(grid: Grid) -> float:
    """What a run that did not converge is charged: twice the longest time or time limit of any solver.

    A solver's own limit would reward the one that was given the least time.
    """
    return 2 * max(max(run.time_limit or 0.0, run.seconds or 0.0) for run in grid.runs)


def performance_ratios(grid: Grid, gap: float) -> list[list[float]]:
    """For each column, its time to a proved `gap` over the best column's, sorted (Dolan and Moré).

    Only graphs that every column was run on count, and those that it did not solve are left out.
    """
    ratios: list[list[float]] = [[] for _ in grid.columns]
    for instance in grid.shared:
        times = {
            index: max(seconds, SHORTEST_SECONDS)
            for index, column in enumerate(grid.columns)
            if (seconds := column.cells[instance].seconds_to(gap)) is not None
        }
        for index, seconds in times.items():
            ratios[index].append(seconds / min(times.values()))
    return [sorted(each) for each in ratios]


def _mean_seconds(column: Column, instances: Sequence[Instance], penalty: float) -> float | None:
    """The shifted geometric mean, or None where it would be made of penalties alone."""
    times = [column.cells[instance].seconds for instance in instances]
    if all(seconds is None for seconds in times):
        return None
    logarithms = [math.log1p((penalty if seconds is None else seconds) / SHIFT_SECONDS) for seconds in times]
    return SHIFT_SECONDS * math.expm1(fmean(logarithms))
