"""One solve: the best value and the bound against time, and a small graph's partition."""

import math
import textwrap
from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes

from bmsdp.benchmark.report.numbers import round_down, round_up
from bmsdp.benchmark.report.plots import plot_format
from bmsdp.benchmark.report.plots.canvas import BLUE, ORANGE, RED, log_scale, new_figure, saved
from bmsdp.benchmark.report.text import plain
from bmsdp.problems.graph import Graph, upper_edges

# With more nodes than this, a drawing is a tangle.
_MOST_DRAWN = 150
# With more nodes than this, their labels overlap.
_MOST_LABELLED = 40
# The time axis is logarithmic, and has no zero.
_EARLIEST = 1e-4

Step = tuple[float, float | None, float | None]


def plot_solve(graph: Graph, sides: np.ndarray, steps: Sequence[Step], quantity: str, path: str) -> bytes:
    """A PNG, SVG or PDF, by the ending of `path`. A step is the seconds, any value found, and a bound."""
    drawn = 0 < graph.nodes <= _MOST_DRAWN
    with new_figure(10 if drawn else 7, 4.6) as figure:
        panels = figure.subplots(1, 1 + drawn, squeeze=False)[0]
        _draw_progress(panels[0], steps, quantity)
        if drawn:
            _draw_partition(panels[1], graph, sides > 0)
        figure.suptitle(textwrap.fill(plain(graph.name), 70))
        return saved(figure, plot_format(path))


def _draw_progress(axes: Axes, steps: Sequence[Step], quantity: str) -> None:
    times, found, bounds = np.array(steps, dtype=float).T
    times = np.maximum(times, _EARLIEST)
    outward = round_down if bounds[-1] < found[-1] else round_up
    labels = f"Bound: {outward(bounds[-1])}", f"Best found: {found[-1]:.12g}"
    for values, label, colour in zip((bounds, found), labels, (RED, BLUE), strict=True):
        changed = list(np.diff(values, prepend=math.inf) != 0)
        axes.step(times, values, "o-", where="post", markevery=changed, color=colour, ms=4, label=label)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    log_scale(axes.xaxis, times)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="Time [s]", ylabel=quantity.capitalize())


def _draw_partition(axes: Axes, graph: Graph, side: np.ndarray) -> None:
    nodes, u, v, w = upper_edges(graph.weights)
    network = nx.empty_graph(nodes)
    network.add_edges_from(zip(u.tolist(), v.tolist(), strict=True))
    layout = (
        nx.kamada_kawai_layout(network) if nx.is_connected(network) else nx.spring_layout(network, seed=0)
    )
    x, y = np.array([layout[node] for node in range(nodes)]).T
    cut = side[u] != side[v]
    width = min(1.2, 15 / math.sqrt(len(w) + 1))
    for chosen, colour in ((~cut, "#C8C8C8"), (cut, "#222222")):
        for signed, dash in ((chosen & (w > 0), "-"), (chosen & (w < 0), "--")):
            gaps = np.full(signed.sum(), np.nan)
            ends = (np.column_stack([z[u[signed]], z[v[signed]], gaps]).ravel() for z in (x, y))
            axes.plot(*ends, dash, color=colour, linewidth=width)
    labelled = nodes <= _MOST_LABELLED
    for chosen, colour, marker in ((side, "#7FC4EE", "o"), (~side, ORANGE, "s")):
        axes.plot(x[chosen], y[chosen], marker, color=colour, ms=14 if labelled else 6)
    for node, label in enumerate(graph.labels if labelled else ()):
        axes.text(
            x[node], y[node], plain(str(label))[:20], ha="center", va="center", fontsize=8, in_layout=False
        )
    dashes = "; negative ones dashed" if any(w < 0) else ""
    axes.set_title(f"{cut.sum()} of {len(w)} edges are cut (dark){dashes}")
    axes.set_axis_off()
