"""Bounds for the nodes of a tree on a large graph: odd cycles, which keep the Cholesky test sparse."""

import time

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.cut import DoubleWeights
from bmsdp.certificate.inequalities import Inequalities, edge_terms
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging, merged
from bmsdp.judge.best import Best
from bmsdp.judge.leaf import judge_leaf
from bmsdp.relaxations.node import Open, lifted
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import check_deadline

# Of the time that is left, for the root. Its bound falls with the logarithm of the time, so it loses little.
_ROOT_SHARE = 0.7
# A node works in stages of this many rounds, each followed by a polish of this many steps, and a proof's.
_ROUNDS, _POLISH, _LAST_POLISH = 8, 250, 1000
# It branches when, at the last stage's rate, it would need more stages than the first, or has had the second.
_PATIENCE, _MOST_STAGES = 4, 12


def _node(best: Best, merging: Merging, graph: csr_array, leaf: Leaf, Y: np.ndarray) -> Leaf | Open:
    """An open node branches on an edge that is heavy and far from decided."""
    if leaf.bound < best.target or leaf.failure_probability or graph.nnz == 0:
        return leaf
    u, v, w = edge_terms(graph)
    Y, strengths = Y.astype(np.float32), np.sqrt(np.abs(graph).sum(axis=1) / np.abs(w).max())
    doubts = 1.001 - np.abs(sum(column[u] * column[v] for column in Y.T))
    edge = np.argmax(doubts * strengths[u] * strengths[v])
    return Open(leaf, merging, Y, Branch(int(u[edge]), int(v[edge])))


def _judged(
    best: Best, merging: Merging, inequalities: Inequalities, Y: np.ndarray, options: Options, deadline: float
) -> Leaf:
    settings = {"memory_bytes": options.memory_bytes, "proof": options.proof, "deadline": deadline}
    return judge_leaf(best.C, merging, inequalities, Y.astype(np.float64), seed=options.seed, **settings)


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """By tightening. A root whose bound is only probable is left as it is: a tree needs proofs."""
    from bmsdp.relaxations.sparse import tighten

    check_deadline(deadline)
    whole, now = Merging(len(Y)), time.perf_counter()
    if best.leaf is None:
        best.offer_leaf(_judged(best, whole, Inequalities(), Y, options, deadline))
    share = 1.0 if best.failure_probability else _ROOT_SHARE
    Y = tighten(best, Y, options, now + share * (deadline - now)).Y
    assert best.leaf
    return _node(best, whole, best.C, best.leaf, Y)


def bound_child(
    best: Best, parent: Open, sign: int, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """From the parent's factor, cycles and multipliers. Raises TimeoutError."""
    from bmsdp.relaxations.sparse.pattern import merged_cycles
    from bmsdp.relaxations.sparse.relaxation import Relaxation
    from bmsdp.relaxations.sparse.rounding import offer_cuts

    merging, step = parent.merging.then(parent.branch, sign), Merging(len(parent.Y))
    (graph, offset), Y = merged(best.C, merging), parent.child_factor(sign)
    own = Best(DoubleWeights(graph))
    if graph.nnz == 0:
        best.offer_cut(lifted(own.cut.sides, merging))
        return Leaf(Inequalities(), np.zeros(len(Y)), offset)
    cycles = merged_cycles(parent.leaf.inequalities.cycles, step.then(parent.branch, sign))
    relaxation, before = Relaxation(graph, Y, cycles, int(rng.integers(2**31))), parent.leaf.bound
    for stage in range(_MOST_STAGES):
        for _ in range(_ROUNDS):
            check_deadline(deadline)
            relaxation.advance(None, deadline)
        offer_cuts(own, relaxation, 2, rng, deadline)
        best.offer_cut(lifted(own.cut.sides, merging))
        value = relaxation.dual(_POLISH, deadline).value + offset
        is_last = stage == _MOST_STAGES - 1 or (stage and value - best.target > _PATIENCE * (before - value))
        if value < best.target or is_last:
            dual = relaxation.dual(_LAST_POLISH, deadline)
            leaf = _judged(best, merging, dual.inequalities, dual.point, options, deadline)
            check_deadline(deadline)  # The proof was cut short.
            if leaf.bound < best.target or is_last or leaf.failure_probability:
                break
        before = value
    return _node(best, merging, graph, leaf, relaxation.point.Y)
