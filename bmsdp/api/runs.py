"""`read_runs`: the records of a benchmark as a data frame."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import os

    import pandas as pd


def read_runs(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The solvers' runs that `bmsdp bench` recorded in `folder`: a row for each, a column for each key."""
    from bmsdp.benchmark.report.folder import read_frame

    return read_frame(folder)
