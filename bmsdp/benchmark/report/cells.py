"""A cell is one solver or heuristic on one graph under one set of settings: its figures over the seeds.

The solvers' cells and their summary are here, and the heuristics' in `cuts`.
"""

import math

import numpy as np
import pandas as pd

from bmsdp.benchmark.report.numbers import format_ceiling, format_setting
from bmsdp.benchmark.report.runs import shared
from bmsdp.sdp.solvers.protocol import Status

# The relative gaps at which solvers are compared.
ACCURACIES = (1e-3, 1e-6, 1e-9)
# Whatever a solver says of itself, a point with a wider gap does not solve the problem.
WIDE_GAP = ACCURACIES[0]
# No ratio is taken against a time of zero, and a logarithmic axis has none.
SHORTEST_SECONDS = 1e-6

# What all runs of a cell have in common.
_FIXED = ["method", "heading", "superseded", "graph_sha256", "nodes", "edges", "cpu", "settings", "timed_by"]


def solver_cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Medians, in which a run that lacks a figure ranks last, so that failing never improves a cell.

    `seconds` is the time to converge, `solved` the same unless the gap is wide, and `reached_K` the first
    time at which the K-th of `ACCURACIES` was reached, however the run then ended.
    """
    converged = runs.status == Status.CONVERGED
    proved = runs.proof == "cholesky"
    figures = runs[["bound", "gap"]].assign(deficit=-runs.lambda_min, seconds=runs.seconds.where(converged))
    traces = gap_steps(runs)
    for index, accuracy in enumerate(ACCURACIES):
        figures[f"reached_{index}"] = [
            min((seconds for seconds, gap in trace if gap <= accuracy), default=np.nan) for trace in traces
        ]
    cells = grouped_cells(
        runs.assign(**figures.fillna(np.inf), converged=converged, proved=proved | runs.bound.isna()),
        **{name: (name, "median") for name in figures},
        status=("status", _status),
        converged_runs=("converged", "sum"),
        proved=("proved", "all"),
        is_dual=("is_dual", "any"),
    )
    cells[figures.columns] = cells[figures.columns].replace(np.inf, np.nan)
    cells["proved"] &= cells.bound.notna()
    cells["solved"] = cells.seconds.where(cells.gap <= WIDE_GAP).clip(lower=SHORTEST_SECONDS)
    return cells.assign(lambda_min=-cells.deficit, best=leads(cells, cells.solved))


def gap_steps(runs: pd.DataFrame) -> list[list[list[float]]]:
    """For each run, its pairs of [seconds, gap]. One that was not traced has only its end."""
    traces = []
    for trace, seconds, gap in zip(runs.trace, runs.seconds, runs.gap, strict=True):
        steps = trace if isinstance(trace, list) else []
        is_missing = not np.isnan(seconds + gap) and [seconds, gap] not in steps
        traces.append([*steps, [seconds, gap]] if is_missing else steps)
    return traces


def grouped_cells(runs: pd.DataFrame, /, **figures: tuple[str, object]) -> pd.DataFrame:
    """A row for each cell. `figures` are pandas's named aggregations."""
    figures |= {name: (name, "first") for name in _FIXED}
    figures["message"] = "message", lambda texts: " | ".join(dict.fromkeys(filter(None, texts)))
    return (
        runs.groupby(["graph", "column"], observed=True).agg(runs=("seed", "size"), **figures).reset_index()
    )


def _status(statuses: pd.Series) -> str:
    """Converged if more than half the runs did; otherwise the commonest other ending."""
    others = sorted(status for status in statuses if status != Status.CONVERGED)
    return max(others, key=others.count) if 2 * len(others) >= len(statuses) else Status.CONVERGED.value


def leads(cells: pd.DataFrame, seconds: pd.Series) -> pd.Series:
    """Which cells have the least time on their graph and CPU model, against at least one rival."""
    rivals = seconds.groupby([cells.graph, cells.cpu], observed=True)
    return (seconds == rivals.transform("min")) & (rivals.transform("size") > 1)


def _penalty_seconds(runs: pd.DataFrame) -> float:
    """What an unsolved graph is charged: twice the longest time or time limit of any solver.

    A solver's own limit would reward the one that was given the least time.
    """
    return 2 * runs[["time_limit", "seconds"]].fillna(0).max(axis=None)


def summarise_solvers(runs: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each column. Counts are of graphs.

    `reached_K` counts those with the K-th of `ACCURACIES` reached, and `mean_seconds_K` is the mean time to
    that on the shared graphs. The other means are of the time to the solver's own stop. For each of these,
    NAME_mark is † if a mean holds a penalty, or * if a count rests on a Lanczos bound.
    """
    reached = [f"reached_{index}" for index in range(len(ACCURACIES))]
    counts = cells.assign(
        graphs=1,
        unproved=cells.bound.notna() & ~cells.proved,
        **{name: cells[name].notna() for name in ("solved", *reached)},
    )
    groups = counts.groupby("column", observed=True)
    penalty = _penalty_seconds(runs)
    common = shared(cells)
    rows = groups[["graphs", "solved", "unproved", "best", *reached]].sum()
    rows["endings"] = pd.Series({column: group.status.value_counts().to_dict() for column, group in groups})
    rows["widest_gap"] = groups.gap.max()
    rows["is_unjudged"] = groups.gap.count() == 0
    rows["peak_memory_mb"] = runs.groupby("column", observed=True).peak_memory_mb.max()
    means = {"mean_seconds": (cells, "solved"), "shared_mean_seconds": (common, "solved")}
    means |= {f"mean_seconds_{index}": (common, name) for index, name in enumerate(reached)}
    for key, (frame, name) in means.items():
        rows[key] = _mean_seconds(frame, name, penalty)
        is_charged = rows.index.isin(frame.column[frame[name].isna()]) & rows[key].notna()
        rows[f"{key}_mark"] = np.where(is_charged, "†", "")
    for name in ("solved", *reached):
        rows[f"{name}_mark"] = np.where(
            rows.index.isin(counts.column[counts[name] & counts.unproved]), "*", ""
        )
    return rows


def marks_note(rows: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """What the marks in `summarise_solvers` mean, if it has any."""
    notes = {
        "†": "† A penalised score, not a measured time: each graph that was missed counts as "
        f"{format_setting(float(f'{_penalty_seconds(runs):.3g}'))} s, twice the longest time or time limit.",
        "*": "* Probable: it counts a Lanczos bound, which is no proof.",
    }
    used = set(rows.filter(like="_mark").to_numpy().ravel())
    return [note for mark, note in notes.items() if mark in used]


def performance_ratios(cells: pd.DataFrame, accuracy: int) -> pd.DataFrame:
    """The shared cells, with their time to a proved gap over the graph's best (Dolan and Moré), or NaN."""
    cells = shared(cells)
    seconds = cells[f"reached_{accuracy}"].clip(lower=SHORTEST_SECONDS)
    return cells.assign(ratio=seconds / seconds.groupby(cells.graph, observed=True).transform("min"))


def _mean_seconds(cells: pd.DataFrame, name: str, penalty: float) -> pd.Series:
    """The geometric mean of that time, shifted by a second; NaN where it would be made of penalties alone."""
    means = np.expm1(np.log1p(cells[name].fillna(penalty)).groupby(cells.column, observed=True).mean())
    return means.where(cells.groupby("column", observed=True)[name].count() > 0)


def format_gap(gap: float) -> str:
    """Rounded up. A wide gap is a percentage, which stands out from the powers of ten."""
    if gap <= WIDE_GAP:
        return format_ceiling(gap)
    decimals = 3 if gap < 0.01 else 1
    return f"{math.ceil(round(gap * 10 ** (decimals + 2), 6)) / 10**decimals:.{decimals}f}%"
