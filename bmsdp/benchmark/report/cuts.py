"""The heuristics' runs against their targets, and their figures over the seeds.

A `value` is a cut, or a model's objective with the sign that makes more better. `sign` leads back from it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bmsdp.benchmark.records.record import TargetRecord
from bmsdp.benchmark.report.cells import grouped_cells, leads
from bmsdp.benchmark.report.runs import Folders
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES, success_rate, time_to_solution
from bmsdp.problems.gset.catalogue import best_known_cut

# For a record that has no `tie`: two partitions of equal weight may differ by this share in rounded decimals.
_TIE_SHARE = 1e-12


def targets_of(folders: Folders) -> dict[str, TargetRecord]:
    """By instance: each folder's last target, and among folders one that is proved."""
    targets: dict[str, TargetRecord] = {}
    for records in folders.values():
        last = {record.instance: record for record in records if isinstance(record, TargetRecord)}
        targets |= last | {instance: target for instance, target in targets.items() if target.optimal}
    return targets


def scored(runs: pd.DataFrame, targets: Mapping[str, TargetRecord]) -> pd.DataFrame:
    """With each run's `value`, `steps` of [seconds, value], `target` and its `basis`, and how it fared."""
    is_model = runs.kind != "maxcut"
    traces = runs.objective_trace.where(is_model, runs.trace)
    runs = runs.assign(
        value=runs.sign * runs.objective.where(is_model, runs.cut),
        steps=[
            [[seconds, sign * value] for seconds, value in trace] if isinstance(trace, list) else []
            for trace, sign in zip(traces, runs.sign, strict=True)
        ],
    )
    chosen = {name: _target(name, rows, targets.get(name)) for name, rows in runs.groupby("instance")}
    target = runs.instance.map(lambda instance: chosen[instance][0]).astype(float)
    enough = target - runs.tie.fillna(_TIE_SHARE * target.abs())
    whole = runs.seconds.fillna(runs.time_limit)
    hits = [
        next((seconds for seconds, value in steps if value >= least), np.nan)
        for steps, least in zip(runs.steps, enough, strict=True)
    ]
    success = runs.value >= enough
    return runs.assign(
        target=target,
        basis=runs.instance.map(lambda instance: chosen[instance][1]),
        success=success,
        beats_target=runs.value - target > target - enough,
        share=(runs.value / target).where(target > 0),
        spent=pd.Series(hits, runs.index).fillna(whole),
        last_gain=runs.steps.map(lambda steps: steps[-1][0] if steps else np.nan).fillna(whole),
    )


def _target(instance: str, runs: pd.DataFrame, record: TargetRecord | None) -> tuple[float, str]:
    """And what it rests on, in the table's words."""
    found = runs.value.max()
    if record is not None and record.value is not None:
        stored = runs.sign.iloc[0] * record.value
        if record.optimal:
            return stored, "optimum"
        if record.source == "given":
            return stored, "given"
        found = np.fmax(found, stored)  # The exact solve ran out of time, but its solution stands.
    known = best_known_cut(instance)
    return (found, "best found") if known is None else (known, "best known")


def heuristic_cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Of `scored` runs. The time to target is that expected with restarts: all time spent, per success."""
    cells = grouped_cells(
        runs,
        **{name: (name, "first") for name in ("target", "basis", "kind", "sign", "variables")},
        best_cut=("cut", "max"),
        mean_cut=("cut", "mean"),
        best_value=("value", "max"),
        mean_value=("value", "mean"),
        mean_share=("share", "mean"),
        runs_with_cut=("cut", "count"),
        successes=("success", "sum"),
        beats_target=("beats_target", "any"),
        spent=("spent", "sum"),
        last_gain=("last_gain", "mean"),
    )
    cells["seconds_to_target"] = (cells.spent / cells.successes).where(cells.successes > 0)
    estimates = []
    for _, rows in runs.groupby(["graph", "column"], observed=True):
        spent = rows.spent.fillna(0.0).to_numpy()
        success = rows.success.to_numpy()
        rate = success_rate(int(success.sum()), len(rows))
        estimates.append([*rate, *time_to_solution(spent[success].tolist(), spent[~success].tolist())])
    cells[["success_rate", "success_low", "success_high", "tts", "tts_low", "tts_high"]] = estimates
    return cells.assign(best=leads(cells, cells.seconds_to_target))


def summarise_heuristics(cells: pd.DataFrame, *by: str) -> pd.DataFrame:
    """A row for each column and value of `by`. A run with no cut has a share of 0. Graphs count equally.

    The median TTS is infinite unless most graphs had a success. It `is_rough` unless most had enough of them.
    """
    share = (cells.mean_share * cells.runs_with_cut / cells.runs).mask(cells.runs_with_cut == 0, 0.0)
    cells = cells.assign(share=share, is_best_found=cells.basis == "best found")
    return cells.groupby(["column", *by], observed=True).agg(
        graphs=("share", "size"),
        mean_share=("share", "mean"),
        least_share=("share", "min"),
        reached=("successes", np.count_nonzero),
        success_rate=("success_rate", "mean"),
        median_tts=("tts", "median"),
        # Interpolating towards an infinite time would give NaN.
        lower_quartile=("tts", lambda times: times.quantile(0.25, interpolation="lower")),
        upper_quartile=("tts", lambda times: times.quantile(0.75, interpolation="higher")),
        is_rough=("successes", lambda successes: successes.median() < ENOUGH_SUCCESSES),
        rests_on_best_found=("is_best_found", "any"),
    )
