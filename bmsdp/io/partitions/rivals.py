"""Pointing out another reading of the same samples that scores better, since it may be the one meant."""

import numpy as np

from bmsdp.problems.graph import Graph

# The entries of the samples that are multiplied at once. They then stay in the cache.
_BLOCK = 1 << 16
# Up to this many nodes, a dense product is faster than a sparse one.
_DENSE_NODES = 200
# Two means that differ by less than this share of the total weight may differ by rounding alone.
_ROUNDING = 1e-12


def _agreements(graph: Graph, sides: np.ndarray) -> np.ndarray:
    """xᵀCx for each row x, in floating point. The cut grows as this falls."""
    C = graph.weights.toarray() if graph.nodes <= _DENSE_NODES else graph.weights
    step = max(_BLOCK // graph.nodes, 1)
    blocks = (sides[start : start + step].astype(np.float64) for start in range(0, len(sides), step))
    return np.concatenate([np.einsum("ij,ij->i", x @ C, x) for x in blocks])


def rival_note(graph: Graph, sides: np.ndarray, rival: np.ndarray, counts: np.ndarray, how: str) -> list[str]:
    """A note if the samples `rival`, which were read `how`, have a better best or a better mean."""
    ours = _agreements(graph, sides)
    theirs = _agreements(graph, rival)
    our_best = graph.problem.objective(sides[ours.argmin()])
    their_best = graph.problem.objective(rival[theirs.argmin()])
    if their_best > our_best if graph.problem.maximise else their_best < our_best:
        return [f"{how}, it would score {their_best:.12g} and not {our_best:.12g}: check which is meant"]
    if (ours - theirs) @ (counts / counts.sum()) > _ROUNDING * np.abs(graph.weights.data).sum():
        return [f"{how}, the samples would have a better mean: check which is meant"]
    return []
