"""The report: one HTML page that needs no other file, and its figures."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from bmsdp.benchmark.records.record import CutRecord, Record
from bmsdp.benchmark.report import numbers
from bmsdp.benchmark.report.cells import (
    ACCURACIES,
    WIDE_GAP,
    format_gap,
    marks_note,
    solver_cells,
    summarise_solvers,
)
from bmsdp.benchmark.report.cuts import heuristic_cells, summarise_heuristics
from bmsdp.benchmark.report.notes import conditions, different_limits, time_basis
from bmsdp.benchmark.report.paper import CREDIT, against_paper
from bmsdp.benchmark.report.plots.chart import Chart, check_formulas, looks_of
from bmsdp.benchmark.report.plots.cuts import bounds_charts, quality_charts, scaling_charts
from bmsdp.benchmark.report.plots.solvers import solver_charts, trace_charts
from bmsdp.benchmark.report.results import Results, gather
from bmsdp.benchmark.report.runs import BUILT_IN, Folders, natural_key, of_columns, shared, texts
from bmsdp.benchmark.report.tables.graphs import TOO_FEW, format_tts, heuristics_sheet, solvers_sheet
from bmsdp.benchmark.report.tolerances import by_family, joined
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.programs.description import built_in_programs
from bmsdp.system.destinations import check_ours, is_ours
from bmsdp.system.files import write_atomically

# Every page has this, and every SVG figure, even of a release that did not put its name in it.
PAGE_MARK = b"<title>Max-Cut benchmark</title>"
_EARLIER_SVG_MARK = b'<g class="series-'
# The page folds away a figure's panels after this many. Some figures have a panel for each graph.
_OPEN_PANELS = 6
# More values of one setting than this are shown as a range, or counted.
_LISTED_VALUES = 4


@dataclass(frozen=True)
class Report:
    """The page, and its figures by the names of their files."""

    html: str
    charts: dict[str, Chart]

    def write(
        self, page: str | Path, figures: Path, format: str | None, formulas: Sequence[str] = ()
    ) -> None:
        """The page, and with a `format` the figures. Each bears its name, and only a file that does is ours.

        No figure of an earlier report remains in this format.
        """
        if format is not None:
            paths = {figures / f"{name}.{format}": chart for name, chart in self.charts.items()}
            for path in paths:
                if format != "svg" or not is_ours(path, _EARLIER_SVG_MARK):
                    check_ours(path, _mark(path).encode())
            check_formulas(formulas)
            try:
                figures.mkdir(exist_ok=True)
                for path, chart in paths.items():
                    write_atomically(path, chart.whole(format, _mark(path), formulas))
                for path in set(figures.glob(f"*.{format}")) - paths.keys():
                    if path.stem.isascii() and is_ours(path, _mark(path).encode()):
                        path.unlink()
            except OSError as error:
                raise InputError(f"cannot write in {figures}: {error.strerror}") from error
        write_atomically(page, self.html.encode())


def _mark(figure: Path) -> str:
    return f"bmsdp report, as {figure.name}"


def render_report(records: Folders | Results, bounds: pd.DataFrame) -> Report:
    """The same records give the same page."""
    results = gather(records)
    charts: dict[str, Chart] = {}
    solvers: dict[str, Any] = {}
    heuristics: dict[str, Any] = {}
    if len(every_run := results.solvers):
        every_cell = solver_cells(every_run)
        runs = joined(every_run)
        cells = solver_cells(runs) if runs.is_joined.any() else every_cell
        solvers = _part(by_family(every_run), cells, Record.ROLE)
        rows = summarise_solvers(runs, cells)
        traces = trace_charts(runs, solvers["looks"])
        solvers |= {
            "summary": rows,
            "marks": [*marks_note(rows, runs), *conditions(runs)],
            "time_basis": time_basis(runs),
            "sheet": solvers_sheet(every_run, every_gap=True),
            "pairs": against_paper(cells),
            "traces": {"apart": [chart.apart[0] for chart in traces.values()], "looks": solvers["looks"]},
        }
        charts |= solver_charts(cells, by_family(every_cell), solvers["looks"]) | traces
    if len(runs := results.heuristics):
        cells = heuristic_cells(runs)
        heuristics = _part(runs, cells, CutRecord.ROLE)
        heuristics |= {
            "summary": summarise_heuristics(cells),
            "shared_summary": summarise_heuristics(shared(cells)),
            "sheet": heuristics_sheet(runs),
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


def _part(runs: pd.DataFrame, cells: pd.DataFrame, role: str) -> dict[str, Any]:
    """What the page says alike of solvers and of heuristics."""
    methods = of_columns(runs, "method")
    columns = runs.groupby("column", observed=True)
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
        "machines": [_spans(map(texts, machines)) for _, machines in runs.groupby("cpu").machine],
    }


def _spans(settings: Iterable[dict[str, str]]) -> str:
    """As in `threads 1; rank 41 to 201`."""
    spans = []
    for name, column in pd.DataFrame(list(settings)).items():
        values = sorted(set(column.dropna()), key=natural_key)
        if len(values) > _LISTED_VALUES:
            try:
                values = [f"{min(values, key=float)} to {max(values, key=float)}"]
            except ValueError:
                values = [f"({len(values)} different values)"]
        spans.append(f"{name} {', '.join(values)}")
    return "; ".join(spans)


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
    programs = [*built_in_programs("solver"), *built_in_programs("heuristic")]
    environment.globals["PROGRAMS"] = {each.name: each.description.summary for each in programs}
    environment.globals["format_proved"] = lambda bound: numbers.round_up(bound, 7 if bound % 1 else 17)
    environment.filters.update(counted=numbers.counted, shown=numbers.shown)
    return environment
