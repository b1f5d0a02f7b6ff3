"""Fit the model from which `bmsdp bench` estimates its time, and write bmsdp/benchmark/time_model.csv.

The stored runs give each solver's growth with the graph. A few of them are then run again, which sets its
level for today's code and ties it to the probe of this machine. That takes about two minutes of one core.
"""

import math
import time
from functools import cache
from pathlib import Path

import click
import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from bmsdp.benchmark import time_model
from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.records.store import current, read_records
from bmsdp.io.load import load
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options, Status

# Longer runs are not repeated.
LONGEST_SAMPLE_SECONDS = 13.0
# The runs of a solver that are repeated stop adding up at about this.
SAMPLE_SECONDS = 20.0
# Nor are there more of them than this.
MOST_SAMPLES = 6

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


def slowdown(name: str, runs: list[Record]) -> float:
    """The processor's time now over the stored time, on the longest runs that are short enough to repeat."""
    solver = registry.find(name).load()
    solver.warm_up(Options())
    converged = [(run.seconds or 0.0, run) for run in runs if run.status is Status.CONVERGED]
    short = [pair for pair in converged if pair[0] <= LONGEST_SAMPLE_SECONDS]
    then = 0.0
    now = 0.0
    for seconds, run in sorted(short, key=lambda pair: -pair[0])[:MOST_SAMPLES]:
        if then >= SAMPLE_SECONDS:
            break
        options = Options(tol=run.options.get("tol", Options.tol), seed=run.seed)
        started = time.process_time()
        solver.solve(graph_named(run.graph).weights, options)
        now += time.process_time() - started
        then += seconds
    return now / then


@click.command(help=__doc__)
@click.argument("folder", metavar="[DIR]", default="results/gset", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    stored = current(read_records(folder))
    lines = [",".join(["solver", *time_model.FEATURES, "judge_share"])]
    for name in registry.BUILT_IN:
        runs = [run for run in stored if run.solver == name and run.certify_seconds is not None]
        coefficients = growth(runs)
        with threadpool_limits(1):
            coefficients[0] += math.log(slowdown(name, runs) / time_model.probe_seconds())
        judge_share = sum(run.certify_seconds or 0 for run in runs) / sum(run.seconds or 0 for run in runs)
        lines.append(",".join([name, *(f"{value:.4f}" for value in (*coefficients, judge_share))]))
        click.echo(lines[-1])
    time_model.FILE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    main()
