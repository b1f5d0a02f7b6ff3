"""Fit the model from which `bmsdp bench` estimates its time, and write bmsdp/benchmark/time_model.csv.

The model counts time in units of a probe of the machine, so only the runs of this CPU model are used.
"""

import math
from functools import cache
from pathlib import Path

import click
import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from bmsdp.benchmark import time_model
from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.records.store import current, read_records
from bmsdp.io.load import load
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.system.machine import cpu_model

graph_named = cache(load)


def growth(runs: list[Record]) -> np.ndarray:
    """The likeliest coefficients under log-normal errors. A run at its limit would have taken longer."""
    features = np.array([time_model.features(graph_named(run.graph)) for run in runs])
    seconds = np.array([run.seconds for run in runs], float)
    is_cut_short = np.array([run.status is Status.TIME_LIMIT for run in runs])
    weights = np.sqrt(seconds / seconds.max())  # Long runs make up most of a total.

    def misfit(unknowns: np.ndarray) -> float:
        log_deviation = unknowns[-1]
        errors = (np.log(seconds) - features @ unknowns[:-1]) / math.exp(log_deviation)
        return -weights @ np.where(is_cut_short, norm.logsf(errors), norm.logpdf(errors) - log_deviation)

    start = np.linalg.lstsq(features, np.log(seconds), rcond=None)[0]
    return minimize(misfit, np.append(start, 0.0)).x[:-1]


@click.command(help=__doc__)
@click.argument("folder", metavar="[DIR]", default="results/gset", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    stored = [run for run in current(read_records(folder)) if run.cpu == cpu_model()]
    lines = [",".join(["solver", *time_model.FEATURES, "judge_share"])]
    for name in registry.BUILT_IN:
        runs = [run for run in stored if run.solver == name and run.certify_seconds is not None]
        if not runs:
            raise click.UsageError(f"{folder} has no runs of {name} on this CPU model")
        coefficients = growth(runs)
        coefficients[0] -= math.log(time_model.probe_seconds())
        judge_share = sum(run.certify_seconds or 0 for run in runs) / sum(run.seconds or 0 for run in runs)
        lines.append(",".join([name, *(f"{value:.4f}" for value in (*coefficients, judge_share))]))
        click.echo(lines[-1])
    time_model.FILE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    main()
