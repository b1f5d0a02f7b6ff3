"""What a reader must know beside a table: settings, machines, and why runs ended early."""

from collections import Counter, defaultdict

import pandas as pd

from bmsdp.benchmark.report.numbers import counted, format_setting
from bmsdp.benchmark.report.runs import natural_key
from bmsdp.benchmark.report.text import plain

# A comparison is not even unless these are the same for all.
_LIMITS = ("time limit", "memory limit", "threads")
# The settings that stand beside every table.
STATED = (*_LIMITS, "tol")


def _uses(frame: pd.DataFrame, name: str) -> list[str]:
    """Each value of a setting; with the columns that have it, unless all have the same."""
    users = defaultdict(list)
    cells = frame.drop_duplicates(["column", "graph"])
    for column, settings in cells.groupby("column", observed=True).settings:
        values = Counter(each.get(name) for each in settings)
        for value, graphs in values.items():
            if value is not None:
                users[value].append(f"{column} on {counted(graphs, 'graph')}" if len(values) > 1 else column)
    if [len(columns) for columns in users.values()] == [cells.column.nunique()]:
        return list(users)
    return [f"{value} ({', '.join(users[value])})" for value in sorted(users, key=natural_key)]


def different_limits(runs: pd.DataFrame) -> dict[str, str]:
    """For each limit that was not the same for all runs, who had which."""
    uses = {name: _uses(runs, name) for name in _LIMITS}
    return {name: "; ".join(values) for name, values in uses.items() if len(values) > 1}


def time_basis(runs: pd.DataFrame) -> str:
    """Which time counts as the solvers' time to a gap."""
    has_trace = runs.trace.map(lambda trace: isinstance(trace, list))
    untraced = ", ".join(runs.column[~has_trace].unique())
    sentences = {
        "The time to a gap is the first at which a traced point had it.": has_trace & ~runs.is_joined,
        "With several tolerances, it is that of the quickest run that reached the gap.": runs.is_joined,
        f"Runs of {untraced} have no trace, and are charged their whole time.": ~has_trace,
    }
    if not has_trace.any():
        return "The runs have no traces, so the time to any gap is the whole time, until the solver stopped."
    return " ".join(text for text, applies in sentences.items() if applies.any())


def settings_note(runs: pd.DataFrame, cells: pd.DataFrame) -> str:
    """As in `Time limit: 120 s (scs); 1800 s (rtr, hrvw). Threads: 1.`"""
    uses = {name: _uses(cells, name) for name in (*STATED, "folder", "machine")}
    sentences = [f"{name.capitalize()}: {'; '.join(values)}." for name, values in uses.items() if values]
    sentences.append(f"CPU: {'; '.join(sorted(set(runs.cpu)))}.")
    if sizes := {plain(format_setting(each["memory_gb"])) for each in runs.machine if "memory_gb" in each}:
        sentences.append(f"RAM: {', '.join(sorted(sizes, key=natural_key))} GB.")
    return " ".join(sentences)


def early_endings(runs: pd.DataFrame, early: pd.Series, title: str) -> list[str]:
    """Under the title, a line for each column and reason, naming the graphs on which a run is `early`."""
    seeds = runs.groupby(["column", "graph"], observed=True).size()
    lines = []
    reasons = runs[early].groupby(["column", "status", "message"], observed=True, sort=False)
    for (column, status, message), group in reasons:
        graphs = [
            f"{graph} (seed {', '.join(map(str, some))})" if len(some) < int(seeds[column, graph]) else graph
            for graph, some in group.groupby("graph", observed=True).seed
        ]
        reason = status.replace("_", " ") + (message and f" ({message})")
        lines.append(f"{column} on {', '.join(graphs)}: {reason}")
    return [title, *lines] if lines else []


def conditions(runs: pd.DataFrame) -> list[str]:
    """Sentences, if any heading has a version or any time is not ours."""
    notes = []
    versions = {f"v{number}" for number in runs.file_version if number}
    if any(versions.intersection(heading[1:]) for heading in set(runs.heading)):
        notes.append("v1, v2, ...: versions of a plug-in's file. A higher number is newer.")
    if columns := ", ".join(runs.column[runs.timed_by == "program"].unique()):
        notes.append(f"Times by the program's own clock: {columns}.")
    return notes
