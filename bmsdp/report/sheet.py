"""The paper's table as strings, before any medium: three rows a graph, and a column a solver."""

from __future__ import annotations

from dataclasses import dataclass

from bmsdp.report.cell import Cell
from bmsdp.report.grid import Column, Grid, Instance
from bmsdp.report.notes import UNPROVED_MARK, early_endings, status_words, table_notes
from bmsdp.report.numbers import counted, format_bound, format_magnitude, format_seconds
from bmsdp.report.paper import COUNTERPARTS, CREDIT, Published, published
from bmsdp.solvers.protocol import Status

METRICS = ("Cut bound", "λmin(S)", "Time [s]")
ABSENT = "-"


@dataclass(frozen=True)
class Entry:
    """One graph's three lines in one column."""

    lines: tuple[str, str, str]
    flagged: bool = False


@dataclass(frozen=True)
class SheetColumn:
    """`source` is our column, or the name of one of the paper's solvers."""

    source: Column | str
    entries: list[Entry]

    @property
    def heading(self) -> tuple[str, ...]:
        if isinstance(self.source, str):
            return self.source, "(paper)"
        return self.source.solver, *self.source.variant

    @property
    def label(self) -> str:
        return " ".join(self.heading) if isinstance(self.source, str) else self.source.label


@dataclass(frozen=True)
class Sheet:
    instances: list[Instance]
    columns: list[SheetColumn]
    notes: list[str]
    early_endings: list[str]

    def rows(self, index: int) -> list[list[str]]:
        """The three rows of the graph at `index`."""
        instance = self.instances[index]
        stub = instance.label, counted(instance.nodes, "node"), counted(instance.edges, "edge")
        lines = [column.entries[index].lines for column in self.columns]
        return [list(row) for row in zip(stub, METRICS, *lines, strict=True)]


def lay_out(grid: Grid, paper: bool) -> Sheet:
    """With `paper`, each published column follows its counterpart, or comes last if that was not run."""
    sources: list[Column | str] = list(grid.columns)
    notes = table_notes(grid)
    if paper and any(published(instance.sha256) for instance in grid.instances):
        notes.append(CREDIT)
        for ours, theirs in COUNTERPARTS.items():
            places = [i for i, each in enumerate(sources) if isinstance(each, Column) and each.solver == ours]
            sources.insert(places[-1] + 1 if places else len(sources), theirs)
    elif paper:
        notes.append("The paper has no figures for these graphs: none of them is in the Gset.")
    columns = [SheetColumn(source, [_entry(source, each) for each in grid.instances]) for source in sources]
    return Sheet(grid.instances, columns, notes, early_endings(grid))


def figures_of(source: Column | str, instance: Instance) -> Cell | Published | None:
    return published(instance.sha256).get(source) if isinstance(source, str) else source.cells.get(instance)


def _entry(source: Column | str, instance: Instance) -> Entry:
    figures = figures_of(source, instance)
    if figures is None:
        return Entry((ABSENT, ABSENT, ABSENT))
    bound = ABSENT if figures.bound is None else format_bound(figures.bound)
    lambda_min = ABSENT if figures.lambda_min is None else format_magnitude(figures.lambda_min)
    if isinstance(figures, Published):
        return Entry((bound, lambda_min, f"{figures.seconds:.1f}"))
    time = ABSENT if figures.seconds is None else format_seconds(figures.seconds)
    if figures.status != Status.CONVERGED:
        time = status_words(figures.status)
    if 0 < figures.converged_runs < len(figures.runs):
        time += f" ({figures.converged_runs}/{len(figures.runs)})"
    mark = UNPROVED_MARK if figures.bound is not None and not figures.proved else ""
    flagged = bool(mark) or figures.converged_runs < len(figures.runs)
    return Entry((bound + mark, lambda_min + mark, time), flagged)
