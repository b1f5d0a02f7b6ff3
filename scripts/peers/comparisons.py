"""Who meets whom, on which graphs and at which settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bmsdp.benchmark.records.record import Record
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Status

from .in_process import our_solver
from .timing import Stopwatch
from .trial import Contender, Setting, has_failed, is_capped, seconds_of

# One graph of each family and size of the Gset. The slower peers get only the smaller ones.
_UP_TO_G35 = ("G1", "G11", "G14", "G22", "G32", "G35")
_UP_TO_G55 = (*_UP_TO_G35, "G55")
_ALL = (*_UP_TO_G55, "G63", "G67", "G70", "G81")

# Where the search for each peer's setting starts. The peers that tend to win come first, and cap the rest.
STARTS = {
    "LoRADS": [Setting(1e-5)],
    "Mixing": [Setting(1e-2, rank) for rank in (32, 24, 16)],
    "pymanopt": [Setting(1e-1)],
    "SDPLR": [Setting(1e-4)],
    "DSDP-maxcut": [Setting(1e-6)],
    "DSDP": [Setting(1e-6)],
    "CSDP": [Setting(1e-6)],
}
# The interior-point peers, which factor a dense matrix in every step.
_DENSE = ("DSDP-maxcut", "DSDP", "CSDP")
# How long a peer may go on after the fastest so far would have finished.
_GRACE_SECONDS = 1.0


class Row(NamedTuple):
    """The runs on one graph. A dense peer that cannot win has none."""

    ours: Record
    peers: list[Record]


@dataclass(frozen=True)
class Comparison:
    """One of our solvers against one peer at a fixed tolerance, or with no `peer` against the fastest."""

    title: str
    graphs: tuple[str, ...]
    solver: str
    tol: float = 1e-6
    peer: str | None = None
    peer_tol: float = 1e-6

    def row(self, graph: Graph, peers: Mapping[str, Contender], stopwatch: Stopwatch) -> Row:
        """Time us, and then the peers."""
        ours = stopwatch.time(our_solver(self.solver), graph, Setting(self.tol))
        if self.solver == "staircase" and not is_capped(ours) and (ours.gap or 0.0) > self.tol:
            ours = replace(ours, status=Status.FAILED)
        if self.peer is None:
            return Row(ours, _race(graph, peers, self.tol, stopwatch))
        return Row(ours, [stopwatch.time(peers[self.peer], graph, Setting(self.peer_tol))])


def _race(graph: Graph, peers: Mapping[str, Contender], gap: float, stopwatch: Stopwatch) -> list[Record]:
    # An interior-point method needs ten dense Cholesky factors at least, at under 200 Gflop/s a thread.
    dense_floor = 10 * graph.nodes**3 / 3 / (2e11 * stopwatch.threads)
    runs: list[Record] = []
    cap = stopwatch.cap
    for name, starts in STARTS.items():
        if name in peers and not (runs and name in _DENSE and dense_floor > cap):
            runs.append(run := stopwatch.time_to_gap(peers[name], graph, starts, gap, cap))
            if not has_failed(run) and not is_capped(run):
                cap = min(cap, seconds_of(run) + _GRACE_SECONDS)
    return runs


COMPARISONS = {
    "fastest": Comparison("`staircase` to a proved 1e-6, against the fastest peer", _ALL, "staircase"),
    "precise": Comparison(
        "`staircase` to a proved 1e-9, against pymanopt", _UP_TO_G55, "staircase", tol=1e-9, peer="pymanopt"
    ),
    "rtr": Comparison(
        "`rtr` against pymanopt, with the paper's settings", _UP_TO_G55, "rtr", peer="pymanopt"
    ),
    "sdplr": Comparison("`sdplr` against SDPLR, both to feasibility 1e-6", _UP_TO_G55, "sdplr", peer="SDPLR"),
    "hrvw": Comparison("`hrvw` against CSDP, both to their own gap of 1e-6", _UP_TO_G35, "hrvw", peer="CSDP"),
    "dsdp": Comparison(
        "`hrvw` against DSDP's driver for Max-Cut, both to their own gap of 1e-6",
        _UP_TO_G35,
        "hrvw",
        peer="DSDP-maxcut",
    ),
    "hard": Comparison(
        "`staircase` to a proved 1e-6 on hard graphs, against LoRADS",
        (),
        "staircase",
        peer="LoRADS",
        peer_tol=1e-5,
    ),
}
