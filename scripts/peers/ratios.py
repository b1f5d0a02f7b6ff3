"""A comparison's times and ratios. `bmsdp table` shows the runs behind them."""

import statistics
from dataclasses import dataclass

from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.report.numbers import format_seconds
from bmsdp.benchmark.report.tables.formats import pipe_table

from .comparisons import Comparison, Row
from .trial import has_failed, is_capped, seconds_of

LEGEND = "Times are medians, in seconds. One after > was cut off. A ratio is the peer's time over ours."


@dataclass(frozen=True)
class Ratio:
    """`side` is > or < where the value only bounds the ratio, and otherwise empty."""

    value: float
    side: str

    def __str__(self) -> str:
        return f"{self.side} {self.value:.1f}".strip()


def render(comparison: Comparison, rows: list[Row]) -> str:
    """A heading, the table, and the geometric mean of its ratios."""
    lines = []
    ratios = []
    for ours, peers in rows:
        fastest = min(peers, key=lambda run: (has_failed(run), seconds_of(run)))
        ratios.append(_ratio(fastest, ours))
        lines.append([ours.graph, fastest.solver, _time(fastest), _time(ours), str(ratios[-1] or "unknown")])
    table = pipe_table(
        ["graph", "fastest peer", "its time", comparison.solver, "ratio"], lines, text_columns=2
    )
    return f"### {comparison.title}\n\n{table}\n{_summary(ratios)}\n"


def _time(run: Record) -> str:
    if has_failed(run):
        return "failed"
    seconds = format_seconds(seconds_of(run))
    return f"> {seconds}" if is_capped(run) else seconds


def _ratio(peer: Record, ours: Record) -> Ratio | None:
    """None also for a peer that was too quick for its own clock."""
    if has_failed(ours) or has_failed(peer) or (is_capped(ours) and is_capped(peer)) or not peer.seconds:
        return None
    value = peer.seconds / seconds_of(ours)
    if is_capped(peer):
        return Ratio(value, ">")
    return Ratio(value, "<" if is_capped(ours) else "")


def _summary(ratios: list[Ratio | None]) -> str:
    known = [ratio for ratio in ratios if ratio]
    sides = {ratio.side for ratio in known} - {""}
    if not known or len(sides) > 1:
        return "The geometric mean is unknown."
    mean = Ratio(statistics.geometric_mean(ratio.value for ratio in known), "".join(sides))
    least = min(known, key=lambda ratio: ratio.value)
    return f"Geometric mean over {len(known)} of {len(ratios)} graphs: **{mean}**. Least: {least}."
