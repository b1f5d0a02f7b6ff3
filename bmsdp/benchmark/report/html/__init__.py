"""The report: one HTML page that needs no other file, and its figures."""

import base64
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from bmsdp.benchmark.records.record import CutRecord, Record
from bmsdp.benchmark.report import numbers, summary
from bmsdp.benchmark.report.cells import ACCURACIES, WIDE_GAP, solver_cells
from bmsdp.benchmark.report.cuts import heuristic_cells
from bmsdp.benchmark.report.notes import different_limits, time_basis
from bmsdp.benchmark.report.paper import CREDIT, against_paper
from bmsdp.benchmark.report.plots.chart import Chart, looks_of
from bmsdp.benchmark.report.plots.cuts import bounds_charts, quality_charts, scaling_charts
from bmsdp.benchmark.report.plots.solvers import solver_charts, trace_charts
from bmsdp.benchmark.report.results import Results, gather
from bmsdp.benchmark.report.runs import BUILT_IN, Folders, natural_key, shared
from bmsdp.benchmark.report.tables.heuristics import TOO_FEW, format_tts, heuristics_sheet
from bmsdp.benchmark.report.tables.sheet import shown
from bmsdp.benchmark.report.tables.solvers import format_gap, solvers_sheet
from bmsdp.errors import InputError
from bmsdp.system.files import write_atomically

# The names of the figures' files.
_FIGURES = ("profiles", "time-size", "accuracy-time", "paper", "quality-time", "tts-size", "bounds")
# Each graph's gap against time has a file whose name starts so.
_TRACE_FIGURE = "gap-time-"
# A file's name keeps this many characters of a graph's.
_LONGEST_STEM = 60
# The page folds away a figure's panels after this many. Some figures have a panel for each graph.
_OPEN_PANELS = 6
# More values of one setting than this are shown as a range, or counted.
_LISTED_VALUES = 4


@dataclass(frozen=True)
class Report:
    """The page, and its figures by the names of their files."""

    html: str
    charts: dict[str, Chart]

    def write(self, folder: Path, format: str = "svg") -> Path:
        """Write report.html and figures/, and return the page's path."""
        self.write_figures(folder / "figures", format)
        write_atomically(folder / "report.html", self.html.encode())
        return folder / "report.html"

    def write_figures(self, folder: Path, format: str) -> None:
        """No figure of an earlier report remains in this format."""
        try:
            folder.mkdir(exist_ok=True)
            for name, chart in self.charts.items():
                write_atomically(folder / f"{name}.{format}", chart.whole(format))
            for path in folder.glob(f"*.{format}"):
                is_ours = path.stem in _FIGURES or path.stem.startswith(_TRACE_FIGURE)
                if is_ours and path.stem not in self.charts:
                    path.unlink()
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}") from error


def render_report(records: Folders | Results, bounds: pd.DataFrame) -> Report:
    """The same records give the same page."""
    results = records if isinstance(records, Results) else gather(records)
    charts: dict[str, Chart] = {}
    solvers: dict[str, Any] = {}
    heuristics: dict[str, Any] = {}
    if len(runs := results.solvers):
        cells = solver_cells(runs)
        solvers = _part(runs, cells, Record.ROLE)
        traces = trace_charts(runs, solvers["looks"])
        solvers |= {
            "summary": summary.summarise_solvers(runs, cells),
            "penalty": summary.penalty_seconds(runs),
            "time_basis": time_basis(runs),
            "sheet": solvers_sheet(runs, cells, paper=False, every_gap=True),
            "pairs": against_paper(cells),
            "traces": Chart([chart.panels[0] for chart in traces.values()], solvers["looks"]),
        }
        charts |= solver_charts(cells, solvers["looks"])
        charts |= dict(zip(_trace_file_names(traces), traces.values(), strict=True))
    if len(runs := results.heuristics):
        cells = heuristic_cells(runs)
        heuristics = _part(runs, cells, CutRecord.ROLE)
        heuristics |= {
            "summary": summary.summarise_heuristics(cells),
            "shared_summary": summary.summarise_heuristics(shared(cells)),
            "sheet": heuristics_sheet(runs, cells),
        }
        charts |= quality_charts(runs, cells, heuristics["looks"])
        charts |= scaling_charts(cells, heuristics["looks"])
    if len(bounds):
        charts |= bounds_charts(bounds)
    page = _environment().get_template("page.html")
    html = page.render(
        solvers=solvers, heuristics=heuristics, bounds=bounds, charts=charts, warning=results.warning
    )
    return Report(html, charts)


def _trace_file_names(graphs: Iterable[str]) -> list[str]:
    """Names that LaTeX and any file system take, and that differ even where case does not count."""
    names: dict[str, str] = {}
    for graph in graphs:
        name = stem = _TRACE_FIGURE + re.sub(r"[^A-Za-z0-9]+", "-", graph).strip("-")[:_LONGEST_STEM]
        copies = 1
        while name.lower() in names:
            copies += 1
            name = f"{stem}--{copies}"
        names[name.lower()] = name
    return list(names.values())


def _part(runs: pd.DataFrame, cells: pd.DataFrame, role: str) -> dict[str, Any]:
    """What the page says alike of solvers and of heuristics."""
    columns = runs.groupby("column", observed=True)
    methods = columns.method.first().to_dict()
    return {
        "runs": runs,
        "cells": cells,
        "shared": shared(cells).graph.nunique(),
        "limits": different_limits(runs),
        "methods": {column: method.partition("[")[0] for column, method in methods.items()},
        "looks": looks_of(methods, BUILT_IN[role]),
        "settings": {
            column: _spans(
                each | {"seed": str(seed)} for each, seed in zip(rows.settings, rows.seed, strict=True)
            )
            for column, rows in columns
        },
        "machines": [_spans(machines) for _, machines in runs.groupby("cpu").machine],
    }


def _spans(settings: Iterable[dict[str, str]]) -> str:
    """As in `threads 1; rank 41 to 201`."""
    texts = []
    for name, column in pd.DataFrame(list(settings)).items():
        values = sorted(set(column.dropna()), key=natural_key)
        if len(values) > _LISTED_VALUES:
            try:
                values = [f"{min(values, key=float)} to {max(values, key=float)}"]
            except ValueError:
                values = [f"({len(values)} different values)"]
        texts.append(f"{name} {', '.join(values)}")
    return "; ".join(texts)


def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__name__, "")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    script = loader.get_source(environment, "page.js")[0]
    # The page's policy lets this one script run, by its checksum, and no other.
    checksum = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment.globals.update(vars(numbers), script=script, checksum=checksum, format_gap=format_gap)
    environment.globals.update(ACCURACIES=ACCURACIES, WIDE_GAP=WIDE_GAP, CREDIT=CREDIT)
    environment.globals.update(format_tts=format_tts, TOO_FEW=TOO_FEW, OPEN_PANELS=_OPEN_PANELS)
    environment.globals["format_proved"] = lambda bound: numbers.round_up(bound, 7 if bound % 1 else 17)
    environment.filters.update(counted=numbers.counted, shown=shown)
    return environment
