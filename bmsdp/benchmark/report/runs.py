"""Records as frames, labelled so that only runs which differ in seed alone share a cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from bmsdp.benchmark.records.record import PartitionRecord, Record, Run, TargetRecord
from bmsdp.benchmark.records.store import current
from bmsdp.benchmark.report.numbers import format_setting
from bmsdp.benchmark.report.paper import COUNTERPARTS
from bmsdp.benchmark.report.text import plain
from bmsdp.problems.gset.catalogue import catalogue, gset_name
from bmsdp.system.machine import MEMORY_SHARE

# The order of the columns: the paper's, then ours. Plug-ins follow by name.
BUILT_IN = {"solver": (*COUNTERPARTS, "staircase"), "heuristic": ("hyperplanes", "annealing", "search")}

# The setting that stands for a plug-in's checksum: v1 for the first text of its file that was run, and so on.
_FILE_VERSION = "file"
# Enough of a checksum to tell it from others.
_CHECKSUM_DIGITS = 8

Folders = Mapping[str, Sequence[Run]]


def arrange(folders: Folders, kind: type[Run]) -> pd.DataFrame:
    """The runs of one kind. Their `graph` and `column` are labels, as categories in the table's order."""
    machines = machines_of(folders)
    rows = []
    for folder, records in folders.items():
        own = [run for run in records if isinstance(run, kind)]
        versions = _versions(own)
        for run in current(own):
            place = {"folder": plain(folder)} if len(folders) > 1 else {}
            if machines:
                place["machine"] = str(machines.index(_cpu(run)) + 1)
            keys = vars(run) | {"message": " ".join(run.message.split()), "status": str(run.status)}
            row = flatten({name: value for name, value in keys.items() if not isinstance(value, dict)})
            row |= {"method": plain(run.name), "folder": plain(folder), "cpu": _cpu(run)} | _problem(run)
            row["file_version"] = version = versions.get(_file_of(run), 0)
            settings = place | _settings(run) | ({_FILE_VERSION: f"v{version}"} if version else {})
            rows.append(row | {"settings": settings, "machine": run.machine})
    if not rows:
        return pd.DataFrame()
    runs = pd.DataFrame(rows).astype({key.name: float for key in fields(kind) if key.type == "float | None"})
    runs["superseded"] = runs.file_version < runs.groupby(["folder", "method"]).file_version.transform("max")
    runs["graph"] = _graph_labels(runs)
    runs["heading"] = pd.concat(_headings(group) for _, group in runs.groupby("method"))
    places = {name: place for place, name in enumerate(BUILT_IN[kind.ROLE])}

    def place_of(heading: tuple[str, ...]) -> tuple[int, list[Any]]:
        return places.get(heading[0].partition("[")[0], len(places)), [*map(natural_key, heading)]

    order = sorted(set(runs.heading), key=place_of)
    runs["column"] = pd.Categorical([*map(column_label, runs.heading)], [*map(column_label, order)])
    runs = _with_dual_gaps(runs) if kind is Record else runs
    return runs.sort_values(["column", "graph", "seed"], ignore_index=True)


def _with_dual_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """A dual answer has no point of its own, so its bound is measured against the best point of any run."""
    is_dual = runs.bound.notna() & runs.primal.isna() & runs.gap.isna()
    width = runs.bound - runs.groupby("instance").primal.transform("max")
    return runs.assign(
        is_dual=is_dual, gap=runs.gap.mask(is_dual, width / runs.bound.abs().clip(lower=1e-300))
    )


def machines_of(folders: Folders) -> list[str]:
    """The CPU models, if the solvers' times or the heuristics' come from more than one; otherwise none."""
    runs = (run for records in folders.values() for run in records if not isinstance(run, TargetRecord))
    used = {(run.ROLE, _cpu(run)) for run in runs}
    return sorted({cpu for _, cpu in used}) if len(used) > len({role for role, _ in used}) else []


def shared(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of the graphs on which every column was run.

    An earlier version of a plug-in takes no graph from the others. It is left out unless it ran on them all.
    """
    latest = frame[~frame.superseded] if not frame.superseded.all() else frame
    columns = latest.groupby("graph", observed=True).column.nunique()
    graphs = columns.index[columns == latest.column.nunique()]
    frame = frame[frame.graph.isin(graphs)]
    return frame[frame.groupby("column", observed=True).graph.transform("nunique") == len(graphs)]


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts G2 before G10."""
    parts = re.split(r"0*([0-9]+)", name.casefold())
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)], name


def _graph_labels(runs: pd.DataFrame) -> pd.Categorical:
    """The Gset first. A graph is known by its content, and shows its checksum if its name is taken."""
    given = runs.groupby("instance").graph.agg(set)
    names = {sha256: gset_name(sha256) or min(each) for sha256, each in given.items()}
    labels = {}
    taken = Counter(names.values())
    for sha256, name in names.items():
        if gset_name(sha256) is None and (taken[name] > 1 or name.upper() in catalogue()):
            labels[sha256] = f"{name} [{sha256[:_CHECKSUM_DIGITS]}]"
        else:
            labels[sha256] = name if name in given[sha256] else f"{name} ({min(given[sha256])})"
    order = sorted(labels, key=lambda sha256: (gset_name(sha256) is None, natural_key(labels[sha256])))
    return pd.Categorical(runs.instance.map(labels), [labels[sha256] for sha256 in order])


def _headings(runs: pd.DataFrame) -> pd.Series:
    """One method's name, and what sets its columns apart. A setting that varies with the graph does not."""
    settings = pd.DataFrame(list(runs.settings), runs.index).fillna("unset")
    differs = settings.groupby([runs.folder, runs.instance]).nunique().max() > 1
    names = [name for name in settings.columns[differs] if name not in ("source_sha256", _FILE_VERSION)]
    parts = [runs.method]
    if runs.folder.nunique() > 1:
        parts.append(runs.folder)
    if runs.file_version.any():
        parts.append(runs.file_version.map(lambda version: f"v{version}" if version else ""))
    parts += [f"{name} " + settings[name] for name in names]
    return pd.Series([(name, *filter(None, rest)) for name, *rest in zip(*parts, strict=True)], runs.index)


def of_columns(frame: pd.DataFrame, name: str) -> dict[str, Any]:
    """For each column of the table, in order, what all its rows have under this name."""
    return frame.groupby("column", observed=True)[name].first().to_dict()


def column_label(heading: tuple[str, ...]) -> str:
    """As in `rtr (threads 2)`."""
    return heading[0] + (f" ({', '.join(heading[1:])})" if heading[1:] else "")


def _file_of(run: Run) -> tuple[str, str]:
    """A plug-in's name without its keyword arguments, and its checksum."""
    return run.name.partition("[")[0], str(run.options.get("source_sha256", ""))


def _versions(records: Sequence[Run]) -> dict[tuple[str, str], int]:
    """For each plug-in that was edited, its texts numbered from 1 in the order of their first runs."""
    texts = defaultdict(list)
    for name, checksum in dict.fromkeys(map(_file_of, records)):
        texts[name].append(checksum)
    edited = {name: checksums for name, checksums in texts.items() if len(checksums) > 1}
    return {(name, each): number for name in edited for number, each in enumerate(edited[name], 1)}


def _problem(run: Run) -> dict[str, Any]:
    """`sign` makes the objective one to maximise. A model's graph has one node more than it has variables."""
    if isinstance(run, PartitionRecord) and run.model:
        sign = 1 if run.model["maximise"] else -1
        kind = plain(run.model["kind"])
        return {"instance": run.instance, "kind": kind, "sign": sign, "variables": run.nodes - 1}
    return {"instance": plain(run.instance), "kind": "maxcut", "sign": 1, "variables": run.nodes}


def _cpu(run: Run) -> str:
    return plain(run.cpu) or "unknown"


def _settings(run: Run) -> dict[str, str]:
    default_memory = f"{MEMORY_SHARE:.0%} of RAM"
    settings = {
        "time limit": "none" if run.time_limit is None else f"{format_setting(run.time_limit)} s",
        "memory limit": f"{format_setting(run.memory_limit)} GB" if run.memory_limit else default_memory,
        "threads": str(run.threads),
        "bmsdp": plain(run.version),
    }
    taken = (*settings, "folder", "machine", "seed", _FILE_VERSION)
    for name, text in texts(run.options).items():
        shown = text[:_CHECKSUM_DIGITS] if name == "source_sha256" else text
        settings[f"option {name}" if name in taken else name] = shown
    return settings


def texts(values: dict[str, Any]) -> dict[str, str]:
    return {name: format_setting(value) for name, value in sorted(flatten(values).items())}


def flatten(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With text made printable: no terminal obeys it, and Arrow's strings refuse a lone surrogate."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[plain(prefix + name)] = plain(value) if isinstance(value, str) else value
    return flat
