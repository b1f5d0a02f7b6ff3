"""Runs of one solver at several tolerances, joined as though they were one run with a trace."""

import re
from collections import Counter

import pandas as pd

from bmsdp.benchmark.report.cells import gap_steps
from bmsdp.benchmark.report.runs import column_label, of_columns

_TOL_KEYWORD = re.compile(r"\[tol=[^,\]]*\]|,tol=[^,\]]*|(?<=\[)tol=[^,\]]*,")


def by_family(frame: pd.DataFrame) -> pd.DataFrame:
    """Of runs or cells. Columns that differ in `tol` alone become one, and their rows are `is_joined`."""
    keys = {
        column: (_TOL_KEYWORD.sub("", name), *(part for part in rest if not part.startswith("tol ")))
        for column, (name, *rest) in of_columns(frame, "heading").items()
    }
    sizes = Counter(keys.values())
    names = {
        column: column_label((*key, f"{sizes[key]} tolerances")) if sizes[key] > 1 else column
        for column, key in keys.items()
    }
    family = pd.Categorical([names[column] for column in frame.column], list(dict.fromkeys(names.values())))
    return frame.assign(column=family, is_joined=[names[column] != column for column in frame.column])


def joined(runs: pd.DataFrame) -> pd.DataFrame:
    """For each graph and seed, a family's most accurate run stands for all, with their steps as its trace.

    So its time to a gap is that of the quickest tolerance that reached it.
    """
    runs = by_family(runs)
    if not runs.is_joined.any():
        return runs
    members = runs[runs.is_joined].assign(trace=gap_steps)
    members = members.assign(is_late=members.status != "converged").sort_values(["is_late", "gap"])
    groups = members.groupby(["column", "graph", "seed"], observed=True, sort=False)
    traces = [sorted(step for trace in group for step in trace) for _, group in groups.trace]
    best = groups.head(1).drop(columns="is_late").assign(trace=traces)
    best.loc[groups.proof.agg(lambda proofs: "lanczos" in set(proofs)).to_numpy(bool), "proof"] = "lanczos"
    return pd.concat([runs[~runs.is_joined], best]).sort_values(
        ["column", "graph", "seed"], ignore_index=True
    )
