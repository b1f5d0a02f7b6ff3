"""The heuristics that come with bmsdp. Those that round the SDP are timed with its solve and its proof."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.keywords import Keywords, split_at_commas
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.registry import BUILT_IN, SOLVERS, Registry
from bmsdp.sdp.solvers.source import Source

if TYPE_CHECKING:
    from bmsdp.problems.graph import Graph

_SUMMARIES = {
    "hyperplanes": "The SDP by staircase, then the best of many random hyperplanes (Goemans and Williamson).",
    "annealing": "Plain simulated annealing from a random start: one cooling, on one thread.",
    "search": "What `bmsdp solve --search` does: the SDP, its rounding, then our search.",
}


class Baseline(Source):
    """One of our own heuristics. It is its own source."""

    is_ours = True

    def with_keywords(self, given: Keywords) -> Self:
        if (source := super().with_keywords(given)).arguments():
            raise InputError(f"the heuristic {self.base} takes no keyword arguments but time_limit")
        return source

    def load(self) -> Baseline:
        return self

    def summary(self) -> str:
        return _SUMMARIES[self.base]

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        return {}

    def memory_estimate(self, nodes: int, edges: int) -> int:
        return 0

    def warm_up(self, options: Options) -> None:
        from bmsdp.io.load import load
        from bmsdp.numerics.cholesky.ordering import choice as ordering
        from bmsdp.search import annealing

        if self.base == "annealing":
            annealing.warm_up()
        else:
            ordering.warm_up()
            self.run(load("torus:3x3"), replace(options, time_limit=0.1), lambda sides: None)

    def run(self, graph: Graph, options: Options, hand_over: Callable[[object], object]) -> object:
        """Give better and better sides to `hand_over`, and return what a user's heuristic might."""
        from bmsdp.search.annealing import anneal

        seconds = options.time_limit
        if self.base == "annealing":
            deadline = options.deadline()
            return anneal(graph.weights, None, seed=options.seed, seconds=seconds, deadline=deadline)

        from bmsdp.pipeline.solve import Request, Solve

        as_in_solve = Options(threads=options.threads, seed=options.seed, memory_bytes=options.memory_bytes)
        is_alone = self.base == "hyperplanes"
        request = Request(
            options=as_in_solve, budget=seconds, search=None if is_alone else seconds, rounding_only=is_alone
        )
        solve = Solve(graph, request, hand_over)
        solve.run()
        if (outcome := solve.outcome()) is None:
            raise RuntimeError(solve.relaxation.message)
        return outcome.sides


HEURISTICS = Registry("heuristic", [Baseline(name, "heuristic") for name in _SUMMARIES])


def chosen_sources(
    solvers: str | Iterable[str] | None, heuristics: str | Iterable[str] | None
) -> list[Source]:
    """What these lists name, each as a list or with commas. If neither is given, that is our solvers."""
    if solvers is None and heuristics is None:
        solvers = BUILT_IN
    sources = []
    for registry, names in ((SOLVERS, solvers), (HEURISTICS, heuristics)):
        listed = split_at_commas(names) if isinstance(names, str) else list(names or ())
        if names is not None and not (listed and all(isinstance(name, str) for name in listed)):
            raise InputError(f"--{registry.role}s names no {registry.role}: see `bmsdp solvers`")
        sources += registry.find_all(listed)
    return sources
