"""A comparison's times and ratios as Markdown."""

import statistics
from dataclasses import dataclass

from bmsdp.report.numbers import format_magnitude
from bmsdp.report.text import for_markdown

from .comparisons import Comparison, Row
from .timing import Timing

LEGEND = (
    "Times are in seconds, as medians; after each come the gap that our judge proves for the point, or "
    '"own stop" for a peer that writes none, and the number of runs. A time after > was cut off: it is a '
    "lower bound. A dash marks a dense peer that was not run because it cannot win. A ratio is the peer's "
    "time over ours."
)


@dataclass(frozen=True)
class Ratio:
    """`side` is > or < where the value only bounds the ratio, and otherwise empty."""

    value: float
    side: str

    def __str__(self) -> str:
        return f"{self.side} {_figure(self.value)}".strip()


def render(comparison: Comparison, rows: list[Row]) -> str:
    """A heading, the table, and the geometric mean of its ratios."""
    peers = list(dict.fromkeys(name for row in rows for name in row.peers))
    racing = comparison.peer is None
    lines = [["graph", f"`{comparison.solver}`", *peers, *["fastest peer"] * racing, "ratio"]]
    lines.append(["---"] * len(lines[0]))
    ratios = []
    for row in rows:
        timed = [name for name, timing in row.peers.items() if not timing.error]
        fastest = min(timed, key=lambda name: row.peers[name].seconds, default=None)
        ratio = _ratio(row.peers[fastest], row.ours) if fastest else None
        ratios.append(ratio)
        winner = f"{fastest}, {row.peers[fastest].setting}" if fastest else "none"
        times = [_cell(row.ours), *(_cell(row.peers.get(name)) for name in peers)]
        lines.append([for_markdown(row.graph), *times, *[winner] * racing, str(ratio or "unknown")])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"### {comparison.title}\n\n{table}\n\n{_summary(ratios)} Target: {comparison.target:g}.\n"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _cell(timing: Timing | None) -> str:
    if timing is None:
        return "–"
    if timing.error:
        return f"failed: {for_markdown(timing.error)}"
    if timing.capped:
        return f"> {_figure(timing.seconds)}"
    quality = "own stop" if timing.gap is None else format_magnitude(timing.gap)
    return f"{_figure(timing.seconds)} ({quality}, ×{timing.runs})"


def _ratio(peer: Timing, ours: Timing) -> Ratio | None:
    """None also for a peer that was too quick for its own clock."""
    if ours.error or (ours.capped and peer.capped) or peer.seconds == 0:
        return None
    return Ratio(peer.seconds / ours.seconds, ">" if peer.capped else "<" if ours.capped else "")


def _summary(ratios: list[Ratio | None]) -> str:
    known = [ratio for ratio in ratios if ratio]
    sides = {ratio.side for ratio in known} - {""}
    if not known or len(sides) > 1:
        return "The geometric mean is unknown."
    mean = Ratio(statistics.geometric_mean(ratio.value for ratio in known), "".join(sides))
    least = min(known, key=lambda ratio: ratio.value)
    return f"Geometric mean over {len(known)} of {len(ratios)} graphs: **{mean}**. Least: {least}."
