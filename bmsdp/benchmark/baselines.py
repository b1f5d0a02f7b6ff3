"""The heuristics that come with bmsdp. Those that round the SDP are timed with its solve and its proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.keywords import Keywords
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.registry import Registry

if TYPE_CHECKING:
    from bmsdp.problems.graph import Graph

_SUMMARIES = {
    "hyperplanes": "The SDP by staircase, then the best of many random hyperplanes (Goemans and Williamson).",
    "annealing": "Plain simulated annealing from a random start: one cooling, on one thread.",
    "search": "What `bmsdp solve --search` does: the SDP, its rounding, then our search.",
}


@dataclass(frozen=True)
class Baseline:
    """One of our own heuristics, and its own `registry.Source`."""

    role: ClassVar[str] = "heuristic"
    name: str

    def with_keywords(self, given: Keywords) -> Baseline:
        raise InputError(f"the heuristic {self.name} takes no keyword arguments")

    def load(self) -> Baseline:
        return self

    def summary(self) -> str:
        return _SUMMARIES[self.name]

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        return {}

    def memory_estimate(self, nodes: int, edges: int) -> int:
        return 0

    def warm_up(self, options: Options) -> None:
        from bmsdp.io.load import load
        from bmsdp.numerics.cholesky.ordering import choice as ordering
        from bmsdp.search import annealing

        if self.name == "annealing":
            annealing.warm_up()
        else:
            ordering.warm_up()
            self.run(load("torus:3x3"), replace(options, time_limit=0.1), lambda sides: None)

    def run(self, graph: Graph, options: Options, hand_over: Callable[[object], object]) -> object:
        """Give better and better sides to `hand_over`, and return what a user's heuristic might."""
        from bmsdp.search.annealing import anneal

        seconds = options.time_limit
        if self.name == "annealing":
            return anneal(
                graph.weights, None, seed=options.seed, seconds=seconds, deadline=options.deadline()
            )

        from bmsdp.pipeline.solve import Request, Solve

        as_in_solve = Options(threads=options.threads, seed=options.seed, memory_bytes=options.memory_bytes)
        is_alone = self.name == "hyperplanes"
        request = Request(
            options=as_in_solve, budget=seconds, search=None if is_alone else seconds, rounding_only=is_alone
        )
        solve = Solve(graph, request, hand_over)
        solve.run()
        if (outcome := solve.outcome()) is None:
            raise RuntimeError(solve.relaxation.message)
        return outcome.sides


HEURISTICS = Registry(Baseline.role, [*map(Baseline, _SUMMARIES)])
