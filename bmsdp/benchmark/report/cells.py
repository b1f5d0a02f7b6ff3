"""A cell is one solver or heuristic on one graph under one set of settings: its figures over the seeds."""

import numpy as np
import pandas as pd

from bmsdp.sdp.solvers.protocol import Status

# The relative gaps at which solvers are compared.
ACCURACIES = (1e-3, 1e-6, 1e-9)
# Whatever a solver says of itself, a point with a wider gap does not solve the problem.
WIDE_GAP = ACCURACIES[0]
# No ratio is taken against a time of zero, and a logarithmic axis has none.
SHORTEST_SECONDS = 1e-6

# What all runs of a cell have in common.
_FIXED = [
    "method",
    "heading",
    "built_in",
    "superseded",
    "graph_sha256",
    "nodes",
    "edges",
    "cpu",
    "settings",
    "timed_by",
]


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
