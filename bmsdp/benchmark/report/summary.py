"""Each solver and heuristic in a few figures."""

import numpy as np
import pandas as pd

from bmsdp.benchmark.report.cells import ACCURACIES, SHORTEST_SECONDS
from bmsdp.benchmark.report.cuts import Basis
from bmsdp.benchmark.report.numbers import format_setting
from bmsdp.benchmark.report.runs import shared
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES


def penalty_seconds(runs: pd.DataFrame) -> float:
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
    penalty = penalty_seconds(runs)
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


def marks_note(rows: pd.DataFrame, penalty: float) -> list[str]:
    """What the marks in `summarise_solvers` mean, if it has any."""
    notes = {
        "†": "† A penalised score, not a measured time: each graph that was missed counts as "
        f"{format_setting(float(f'{penalty:.3g}'))} s, twice the longest time or time limit.",
        "*": "* Probable: it counts a Lanczos bound, which is no proof.",
    }
    used = set(rows.filter(like="_mark").to_numpy().ravel())
    return [note for mark, note in notes.items() if mark in used]


def summarise_heuristics(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each column. A run with no cut has a share of 0, and graphs count equally.

    The median TTS is infinite unless most graphs had a success. It `is_rough` unless most had enough of them.
    """
    share = (cells.mean_share * cells.runs_with_cut / cells.runs).mask(cells.runs_with_cut == 0, 0.0)
    cells = cells.assign(share=share, is_best_found=cells.basis == Basis.BEST_FOUND)
    return cells.groupby("column", observed=True).agg(
        graphs=("share", "size"),
        mean_share=("share", "mean"),
        least_share=("share", "min"),
        reached=("successes", np.count_nonzero),
        success_rate=("success_rate", "mean"),
        median_tts=("tts", "median"),
        is_rough=("successes", lambda successes: successes.median() < ENOUGH_SUCCESSES),
        rests_on_best_found=("is_best_found", "any"),
    )


def tts_by_size(cells: pd.DataFrame) -> pd.DataFrame:
    """For each column and number of variables: the median TTS over the shared graphs, and its quartiles."""
    cells = shared(cells)
    cells = cells.assign(is_best_found=cells.basis == Basis.BEST_FOUND)
    # Interpolating towards an infinite time would give NaN.
    sizes = cells.groupby(["column", "variables"], observed=True).agg(
        graphs=("tts", "size"),
        median_tts=("tts", "median"),
        lower_quartile=("tts", lambda times: times.quantile(0.25, interpolation="lower")),
        upper_quartile=("tts", lambda times: times.quantile(0.75, interpolation="higher")),
        is_rough=("successes", lambda successes: successes.median() < ENOUGH_SUCCESSES),
        rests_on_best_found=("is_best_found", "any"),
    )
    return sizes.reset_index()


def performance_ratios(cells: pd.DataFrame, accuracy: int) -> pd.DataFrame:
    """The shared cells, with their time to a proved gap over the graph's best (Dolan and Moré), or NaN."""
    cells = shared(cells)
    seconds = cells[f"reached_{accuracy}"].clip(lower=SHORTEST_SECONDS)
    return cells.assign(ratio=seconds / seconds.groupby(cells.graph, observed=True).transform("min"))


def _mean_seconds(cells: pd.DataFrame, name: str, penalty: float) -> pd.Series:
    """The geometric mean of that time, shifted by a second; NaN where it would be made of penalties alone."""
    means = np.expm1(np.log1p(cells[name].fillna(penalty)).groupby(cells.column, observed=True).mean())
    return means.where(cells.groupby("column", observed=True)[name].count() > 0)
