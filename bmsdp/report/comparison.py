"""Our figures against the published ones, graph by graph."""

from __future__ import annotations

from dataclasses import dataclass

from bmsdp.report.cell import Cell
from bmsdp.report.grid import Column
from bmsdp.report.paper import COUNTERPARTS, Published, published


@dataclass(frozen=True)
class Pair:
    graph: str
    ours: Cell
    theirs: Published

    @property
    def excess(self) -> float | None:
        """Our proved bound less the published one, at the paper's one decimal. Lower is better."""
        if self.ours.bound is None or not self.ours.proved:
            return None
        return round(self.ours.bound, 1) - self.theirs.bound


def opponent(column: Column) -> str:
    return COUNTERPARTS.get(column.solver, "best of the five")


def pairs(column: Column) -> list[Pair]:
    """A solver that the paper lacks meets the best published bound, λmin(S) and time of each graph."""
    found = []
    for instance, cell in column.cells.items():
        rows = published(instance.sha256)
        if column.solver in COUNTERPARTS:
            theirs = rows.get(COUNTERPARTS[column.solver])
        else:
            theirs = _best(list(rows.values())) if rows else None
        if theirs is not None:
            found.append(Pair(instance.label, cell, theirs))
    return found


def _best(rows: list[Published]) -> Published:
    return Published(
        min(row.bound for row in rows), max(row.lambda_min for row in rows), min(row.seconds for row in rows)
    )
