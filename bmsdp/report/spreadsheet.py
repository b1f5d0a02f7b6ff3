"""The table as CSV: the paper's shape with every digit, and rows that say what the other formats mark."""

from __future__ import annotations

import csv
import io

from bmsdp.report.cell import Cell
from bmsdp.report.paper import Published
from bmsdp.report.settings import STATED, machine_of, settings_of
from bmsdp.report.sheet import Sheet, figures_of
from bmsdp.report.text import for_spreadsheet

_METRICS = (
    "cut_bound",
    "lambda_min",
    "seconds",
    "status",
    "proof",
    "runs",
    "converged_runs",
    "message",
    "settings",
)


def render_csv(sheet: Sheet) -> str:
    rows: list[list[object]] = [
        ["graph", "nodes", "edges", "metric", *(each.label for each in sheet.columns)]
    ]
    for instance in sheet.instances:
        fields = [_fields(figures_of(column.source, instance)) for column in sheet.columns]
        for metric in _METRICS:
            stub = instance.label, instance.nodes, instance.edges, metric
            rows.append([*stub, *(each.get(metric) for each in fields)])
    output = io.StringIO()
    # Quoting all text keeps a name in one field where the spreadsheet's separator is a semicolon.
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(
        [for_spreadsheet(each) if isinstance(each, str) else each for each in row] for row in rows
    )
    return output.getvalue()


def _fields(figures: Cell | Published | None) -> dict[str, object]:
    if figures is None:
        return {}
    fields: dict[str, object] = {
        "cut_bound": figures.bound,
        "lambda_min": figures.lambda_min,
        "seconds": figures.seconds,
    }
    if isinstance(figures, Published):
        return fields
    settings = settings_of(figures.runs[0])
    stated = [f"{name} {settings[name]}" for name in STATED if name in settings]
    return fields | {
        "status": figures.status.value,
        "proof": None if figures.bound is None else "cholesky" if figures.proved else "lanczos",
        "runs": len(figures.runs),
        "converged_runs": figures.converged_runs,
        "message": " | ".join(dict.fromkeys(run.message for run in figures.runs if run.message)),
        "settings": ", ".join([*stated, *sorted({machine_of(run) for run in figures.runs})]),
    }
