"""`bench` and `read_runs`: a benchmark, and its records as a data frame."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from bmsdp import arguments as checked
from bmsdp.benchmark.baselines import chosen_sources
from bmsdp.benchmark.bench import Bench, Progress, distinct_graphs
from bmsdp.benchmark.plan import Request
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.records.store import current, read_records
from bmsdp.benchmark.report.folder import no_runs
from bmsdp.benchmark.report.runs import flatten
from bmsdp.benchmark.targets import checked_target
from bmsdp.errors import InputError
from bmsdp.io.load import expand
from bmsdp.sdp.solvers.protocol import Options

# Each run has a line of over a kilobyte, and all are read for every table.
MOST_RUNS = 1_000_000


def bench(
    graphs: object,
    solvers: str | Iterable[str] | None = None,
    heuristics: str | Iterable[str] | None = None,
    out: str | os.PathLike[str] = checked.DEFAULT_FOLDER,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    tol: float = 1e-9,
    proof: str = "auto",
    threads: int = 1,
    jobs: int = 1,
    repeat: int = 1,
    seed: int = 0,
    force: bool = False,
    scheduler: str | None = None,
    plan: bool = False,
    trace: bool = False,
    target: str | float | None = None,
    budget: float | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Run solvers or heuristics on graphs as `bmsdp bench` does, with its flags as keywords.

    `graphs` is one of what `load` takes, or a list of those; a name may be a range. Further keywords go to
    `load`. The result has a row for each run, new or reused, as from `read_runs`. With `plan` nothing runs,
    and it has a row for each solver and heuristic, with its estimated time. `progress` hears of each step.
    """
    if sys.platform == "win32":
        raise InputError("bench does not run on Windows, where it cannot enforce its limits. Use WSL")
    repeat = checked.whole("--repeat", repeat, 1, MOST_RUNS)
    options = Options.checked(tol, time_limit, threads, seed, memory_limit, proof)
    checked.whole("the last seed", options.seed + repeat - 1, 0, checked.LARGEST_SEED)
    request = Request(
        chosen_sources(solvers, heuristics),
        options,
        Path(out),
        repeat,
        jobs=checked.whole("--jobs", jobs, 1, checked.MOST_THREADS),
        scheduler=scheduler,
        force=checked.flag("force", force),
        only_plan=checked.flag("plan", plan),
        trace=checked.flag("trace", trace),
        target=checked_target(target),
        budget=checked.optional_real("budget", budget),
    )
    specs = _listed(graphs)
    if (count := len(specs) * len(request.sources) * repeat) > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, and the limit for one benchmark is {MOST_RUNS:,}")
    if "input_format" in reading:
        reading["format"] = reading.pop("input_format")
    progress = progress or Progress()
    benchmark = Bench(distinct_graphs(specs, reading, progress), request)
    benchmark.run(progress)

    return pd.DataFrame(benchmark.forecast.outlooks()) if plan else _as_frame(benchmark.runs())


def _listed(graphs: object) -> list[object]:
    """A list of edges or of rows is one graph."""
    if isinstance(graphs, list | tuple | Iterator):
        graphs = list(graphs)
    if not isinstance(graphs, list) or any(isinstance(each, list | tuple) for each in graphs):
        graphs = [graphs]
    if not graphs:
        raise InputError("there is no graph to run on")
    return [spec for each in graphs for spec in (expand([each]) if isinstance(each, str) else [each])]


def read_runs(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The solvers' runs that `bmsdp bench` recorded in `folder`: a row for each, a column for each key."""
    records = read_records(Path(folder)) if os.path.isdir(folder) else []
    if not records:
        raise no_runs(Path(folder))
    return _as_frame(current(records))


def _as_frame(records: Iterable[Run]) -> pd.DataFrame:
    """A key within a key is named as in `options.rank`."""
    return pd.DataFrame([flatten(run.to_json()) for run in records])
