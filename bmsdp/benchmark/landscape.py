"""The rank experiment: where the trust-region method ends from random starts, at each rank."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bmsdp.benchmark.report.numbers import counted, format_magnitude, format_share, round_down, round_up
from bmsdp.benchmark.report.text import plain
from bmsdp.certificate.slack import rescaled
from bmsdp.errors import InputError
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.descent.trust_region import minimise
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.numerics.manifolds.spheres import Spheres, random_point
from bmsdp.problems.graph import Graph
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.paper import rtr
from bmsdp.sdp.solvers.protocol import Options

# A certificate shows a global optimum if its relative gap is at most this.
GAP = 1e-8
# A start not certified at the paper's gradient goes on to this one, so that slow is not taken for stuck.
_FINE_GRADIENT = 1e-10
# Smaller shortfalls are rounding noise, and a logarithmic axis has no zero.
_FLOOR = 1e-12
# The characters in the bar of a row.
_BAR = 10


@dataclass(frozen=True)
class Landscape:
    """primal ≤ SDP optimum ≤ bound. `optimal_rank` is the least rank of a certified point, if any.

    `starts` has a row for each, with its `rank` and its relative `shortfall`. It is `optimal` if that is
    certified, `suboptimal` if its gradient has vanished short of the optimum, and otherwise `undecided`.
    """

    graph: Graph
    seed: int
    primal: float
    bound: float
    optimal_rank: int | None
    starts: pd.DataFrame

    @property
    def threshold(self) -> int:
        """The least p with p(p + 1)/2 > n."""
        return (math.isqrt(8 * self.graph.nodes + 1) + 1) // 2

    def levels(self) -> pd.DataFrame:
        """By rank: the counts, the share that is optimal, and the spread of the shortfalls."""
        ranks = self.starts.groupby("rank")
        counts = ranks[["optimal", "suboptimal", "undecided"]].sum().assign(share=ranks.optimal.mean())
        return counts.join(ranks.shortfall.agg(least="min", median="median", most="max"))

    def as_text(self) -> str:
        """A row for each rank, with a bar for its share of optimal starts."""
        levels = self.levels().reset_index()
        table = levels.to_string(
            index=False,
            formatters={"share": lambda share: format_share(share, 1)},
            float_format=lambda value: f"{value:.1e}" if value >= _FLOOR else "0",
            col_space=6,
        )
        header, *rows = table.splitlines()
        for index, (rank, share) in enumerate(zip(levels["rank"], levels.share, strict=True)):
            marks = ", ".join(label for label, marked in self._marks().items() if marked == rank)
            rows[index] += f"  {'#' * int(_BAR * share):.<{_BAR}}" + (f"  <- {marks}" if marks else "")
        gap = format_magnitude(GAP)
        return "\n".join(
            [
                f"{self._heading()}, seed {self.seed}",
                f"SDP optimum: {round_down(self.primal)} to {round_up(self.bound)}",
                f"The optimum's rank: {self.optimal_rank or f'unknown: no point was certified to {gap}'}",
                f"The paper's threshold: p(p+1)/2 > n from rank {self.threshold}\n",
                header,
                *rows,
                f"\noptimal, share: the starts with a certified relative gap of at most {gap}",
                "suboptimal: stationary, and short of the optimum; undecided: neither",
                f"least, median, most: the objective's relative shortfall; 0 is below {_FLOOR:g}",
            ]
        )

    def as_figure(self, format: str) -> bytes:
        """The share and the shortfall against the rank, as "svg", "png" or "pdf"."""
        from bmsdp.benchmark.report.plots.canvas import BLUE, ORANGE, RED, log_scale, new_figure, saved

        levels, marks = self.levels(), self._marks()
        values = self.starts.shortfall.clip(_FLOOR)
        with new_figure(10, 4.2) as figure:
            shares, shortfalls = figure.subplots(1, 2)
            shares.plot(100 * levels.share, "o-", color=BLUE, markersize=5)
            shares.set(
                title=f"Starts certified to {format_magnitude(GAP)}", ylabel="% of starts", ylim=(-4, 104)
            )
            shortfalls.plot(self.starts["rank"], values, "o", color=BLUE, alpha=0.3, ms=4, label="one start")
            shortfalls.plot(levels["median"].clip(_FLOOR), color=BLUE, label="median")
            shortfalls.set(title="Relative shortfall", ylabel=f"Shortfall, drawn no lower than {_FLOOR:g}")
            log_scale(shortfalls.yaxis, [_FLOOR / 2, 2 * max(*values, 10 * GAP)])
            for axes in (shares, shortfalls):
                # Logarithmic, so that the threshold is in view however far beyond the ranks it lies.
                log_scale(axes.xaxis, [*levels.index, *marks.values()])
                axes.set_xlabel("Rank p")
                for label, colour, dash in zip(reversed(marks), (RED, ORANGE), (":", "--"), strict=False):
                    axes.axvline(marks[label], color=colour, linestyle=dash, label=f"{label}: {marks[label]}")
            figure.suptitle(self._heading())
            figure.legend(*shortfalls.get_legend_handles_labels(), loc="outside lower center", ncols=4)
            return saved(figure, format)

    def _heading(self) -> str:
        starts = counted(len(self.starts) // self.starts["rank"].nunique(), "random start")
        return f"{plain(self.graph.name)}: {counted(self.graph.nodes, 'node')}, {starts} at each rank"

    def _marks(self) -> dict[str, int]:
        marks = {"the optimum's rank": self.optimal_rank, "p(p+1)/2 > n": self.threshold}
        return {label: rank for label, rank in marks.items() if rank is not None}


def _descend(graph: Graph, problem: Spheres, Y: np.ndarray, tolerance: float) -> dict[str, float]:
    """Go to this gradient, and if the point is not certified there, on to the fine one.

    Only figures are kept, since a certificate holds a whole factor.
    """
    at = minimise(problem, Y, tolerance).iterate
    found = judge(graph.weights, at.Y)
    fine = max(_FINE_GRADIENT, problem.gradient_floor)
    if found.gap > GAP and min(at.gradient_norm, tolerance) > fine:
        at = minimise(problem, at.Y, fine).iterate
        found = judge(graph.weights, at.Y)
    flags = {"optimal": found.gap <= GAP, "is_stationary": at.gradient_norm <= fine}
    return {"primal": found.primal, "bound": found.bound, "used_rank": found.rank} | flags


def explore(graph: Graph, ranks: range, starts: int, seed: int, note: Callable[[str], object]) -> Landscape:
    """Run the experiment. `note` gets a line as each rank is done.

    A start depends only on the seed, its rank and its number. Raises MemoryError if no proof would fit.
    """
    if graph.edges == 0:
        raise InputError(f"{graph.name} has no edges, so every point is optimal")
    C = graph.weights
    Cholesky(C)  # The judge would fall back on Lanczos, which cannot resolve the gap.
    problem = Spheres(rescaled(C)[0])
    with blas_threads(1):
        # Taken to the fine gradient, so that columns which the optimum does not need have died.
        solved = staircase.solve(C, Options(tol=GAP / 10, seed=seed)).point
        rows = [_descend(graph, problem, as_rows(solved), _FINE_GRADIENT) | {"rank": 0}]
        for rank in ranks:
            for start in range(starts):
                Y = random_point(graph.nodes, rank, np.random.default_rng([seed, rank, start]))
                rows.append(_descend(graph, problem, Y, rtr.GRADIENT_TOLERANCE) | {"rank": rank})
            note(f"rank {rank}: {sum(row['optimal'] for row in rows[-starts:])} of {starts} starts optimal")
    ends = pd.DataFrame(rows)
    primal, bound = ends.primal.max(), ends.bound.min()
    ends["shortfall"] = (primal - ends.primal) / max(abs(bound), np.abs(C.data).max())
    ends["suboptimal"] = ends.is_stationary & ~ends.optimal & (ends.shortfall > GAP)
    ends["undecided"] = ~ends.optimal & ~ends.suboptimal
    return Landscape(graph, seed, primal, bound, min(ends.used_rank[ends.optimal], default=None), ends[1:])
