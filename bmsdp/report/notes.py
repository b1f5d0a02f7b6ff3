"""What a reader must know beside the table: settings, machines, marks, and why runs ended early."""

from __future__ import annotations

from collections import Counter, defaultdict

from bmsdp.report.grid import Grid, natural_key
from bmsdp.report.numbers import counted, format_magnitude
from bmsdp.report.settings import STATED, machine_details, machine_of, settings_of
from bmsdp.solvers.protocol import Status

UNPROVED_MARK = "*"


def status_words(status: str) -> str:
    return status.replace("_", " ")


def machine_warning(grid: Grid) -> str | None:
    machines = sorted({machine_of(run) for run in grid.runs})
    if len(machines) < 2:
        return None
    return f"these times come from different machines and cannot be compared: {'; '.join(machines)}."


def table_notes(grid: Grid) -> list[str]:
    """The warning first, then the marks in use, then the settings."""
    notes = []
    if warning := machine_warning(grid):
        notes.append(f"Warning: {warning}")
    notes += _marks(grid)
    if any(column.solver == "scs" for column in grid.columns):
        notes.append("scs is CVXPY with SCS, where the paper had CVX with SDPT3.")
    stated = [sentence for name in STATED if (sentence := _setting(grid, name))]
    if not warning:
        stated.append(f"CPU: {machine_of(grid.runs[0])}.")
    if sizes := {machine_details(run).get("memory_gb", "") for run in grid.runs} - {""}:
        stated.append(f"RAM: {', '.join(sorted(sizes, key=natural_key))} GB.")
    return [*notes, " ".join(stated)]


def early_endings(grid: Grid) -> list[str]:
    """A line for each solver and reason, naming every graph on which a run did not converge."""
    lines = []
    for column in grid.columns:
        graphs = defaultdict(list)
        for instance, cell in column.cells.items():
            seeds = defaultdict(list)
            for run in cell.runs:
                if run.status != Status.CONVERGED:
                    seeds[status_words(run.status), " ".join(run.message.split())].append(run.seed)
            for reason, which in seeds.items():
                some = f" (seed {', '.join(map(str, which))})" if len(which) < len(cell.runs) else ""
                graphs[reason].append(instance.label + some)
        for (status, message), labels in graphs.items():
            lines.append(f"{column.label} on {', '.join(labels)}: {status}" + (message and f" ({message})"))
    return lines


def _marks(grid: Grid) -> list[str]:
    notes = []
    cells = [cell for column in grid.columns for cell in column.cells.values()]
    fewest, most = min(len(cell.runs) for cell in cells), max(len(cell.runs) for cell in cells)
    if most > 1:
        notes.append(f"Medians of {most if fewest == most else f'{fewest} to {most}'} runs a cell.")
    if any(0 < cell.converged_runs < len(cell.runs) for cell in cells):
        notes.append("(k/n): k of n runs converged; the others count as infinitely slow.")
    if any(cell.status != Status.CONVERGED and cell.bound is not None for cell in cells):
        notes.append("A run that stalled or hit a limit still gives a valid bound, but maybe a loose one.")
    if any(cell.bound is not None and not cell.proved for cell in cells):
        risk = max(run.failure_probability or 0.0 for run in grid.runs)
        chance = f" with probability about {format_magnitude(risk)} at most" if risk else ""
        notes.append(f"{UNPROVED_MARK} Not proved: a Lanczos bound, which can be wrong{chance}.")
    return notes


def _setting(grid: Grid, name: str) -> str | None:
    """As in `Time limit: 120 s (scs); 1800 s (rtr, hrvw).`"""
    users = defaultdict(list)
    for column in grid.columns:
        values = Counter(settings_of(cell.runs[0]).get(name) for cell in column.cells.values())
        for value, graphs in values.items():
            if value is not None:
                part = f" on {counted(graphs, 'graph')}" if len(values) > 1 else ""
                users[value].append(column.solver + part)
    if not users:
        return None
    if len(users) == 1 and sum(map(len, users.values())) == len(grid.columns):
        return f"{name.capitalize()}: {next(iter(users))}."
    uses = [f"{value} ({', '.join(dict.fromkeys(users[value]))})" for value in sorted(users, key=natural_key)]
    return f"{name.capitalize()}: {'; '.join(uses)}."
