"""The phases after the plain relaxation: presolve, and then tightening or an exact solve of each part.

Each works from the relaxation's factor Y, and returns the limit that ended some of its work, if one did.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.branching.growth import Resources
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.pipeline.closing import Closer, Terms, inherited
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.outcome import StopReason, limit_of
from bmsdp.system.clock import check_deadline, share_of

# Presolve may take this share of the time that is left.
_PRESOLVE_SHARE = 0.75
# Tightening uses the reduced graph if that lacks this share of the nodes, as it needs a relaxation of its
# own.
_LEAST_REDUCTION = 0.02


def presolved(best: Best, deadline: float, *, is_exact: bool) -> Decomposition:
    """Blocks for an exact solve, and one part for tightening. It is not for a graph with constraints."""
    presolve = Presolve(best.weights, Limits(best.memory_bytes, deadline=share_of(_PRESOLVE_SHARE, deadline)))
    if is_exact:
        return Decomposition.into_blocks(best, presolve, deadline)
    if presolve.is_removed.mean() < _LEAST_REDUCTION and not presolve.has_lowered_weights:
        return Decomposition(best)
    graph = presolve.graph.result()[0]
    nodes = np.unique(np.concatenate([graph.u, graph.v]))
    return Decomposition(best, [nodes] if len(nodes) else [], presolve)


def tighten(
    parts: Decomposition, Y: np.ndarray | None, resources: Resources, deadline: float
) -> StopReason | None:
    """Cutting planes."""
    try:
        for part, _ in parts.open_parts():
            Closer(part, Y if part is parts.whole else None, resources, Terms(deadline)).tighten()
    except (TimeoutError, MemoryError) as error:
        return limit_of(error)
    finally:
        parts.assemble()
    return None


def solve_exactly(
    parts: Decomposition, Y: np.ndarray | None, resources: Resources, terms: Terms
) -> StopReason | None:
    """Every part gets a first bound, from the smallest, before any gets the rest of the time."""
    by_size = sorted(parts.open_parts(), key=lambda pair: pair[0].weights.nodes)
    terms = replace(terms, tolerance=terms.tolerance / max(len(by_size), 1))
    work: list[Iterator[None]] = [
        Closer(part, inherited(Y, parts.whole, part, nodes), resources, terms).close()
        for part, nodes in by_size
    ]
    limits = set()
    try:
        for advance in (lambda steps: next(steps, None), list):
            for steps in work:
                try:
                    check_deadline(terms.deadline)
                    advance(steps)
                except (TimeoutError, MemoryError) as error:
                    limits.add(limit_of(error))
    finally:
        parts.assemble()
    return min(limits, default=None)
