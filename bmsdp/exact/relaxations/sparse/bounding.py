"""The sparse engine's bound on one node of a tree."""

import math

import numpy as np

from bmsdp.certificate.inequalities import Inequalities, edge_terms
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.cuts import offer_cuts
from bmsdp.exact.relaxations.leaf import judge_leaf
from bmsdp.exact.relaxations.node import Open, Subproblem
from bmsdp.exact.relaxations.sparse.relaxation import Relaxation
from bmsdp.exact.relaxations.sparse.tightening import tighten
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import check_deadline, share_of

# The root's share of the time left. Its bound falls with the logarithm of the time, so it loses little.
ROOT_SHARE = 0.7
# A child works in stages of this many rounds.
_STAGE_ROUNDS = 8
# The steps of the polish that estimates the bound after a stage.
_ESTIMATE_STEPS = 250
# The steps of the polish before a proof.
_PROOF_STEPS = 1000
# A child branches when, at its last stage's rate, it would need more stages than this to close.
_PATIENCE = 4
# It branches after this many stages in any case.
_MOST_STAGES = 12


def bound(
    best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """An `Engine`."""
    check_deadline(deadline)
    if problem.is_root:
        leaf, Y = _bound_root(best, problem, options, deadline)
    else:
        leaf, Y = _bound_child(best, problem, options, rng, deadline)
    if leaf.bound < best.target or leaf.failure_probability:
        return leaf
    Y = Y.astype(np.float32)
    return Open(leaf, problem.merging, Y, _branch(problem, Y))


def reopen(problem: Subproblem, leaf: Leaf, rng: np.random.Generator) -> Open:
    """A node whose leaf is all that is known of it, with a factor for its multipliers and a branch."""
    relaxation = Relaxation(problem.graph, problem.Y, problem.inequalities.cycles, int(rng.integers(2**31)))
    Y = relaxation.polished(_PROOF_STEPS).Y
    return Open(leaf, problem.merging, Y, _branch(problem, Y))


def _bound_root(
    best: Best, problem: Subproblem, options: Options, deadline: float
) -> tuple[Leaf, np.ndarray]:
    if best.leaf is None:
        best.offer_leaf(_judged(best, problem, Inequalities(), problem.Y, options, deadline))
    # A tree needs proofs, so none will follow a root whose bound is only probable.
    end = deadline if best.failure_probability else share_of(ROOT_SHARE, deadline)
    Y = tighten(best, problem.Y, options, end).Y
    assert best.leaf
    return best.leaf, Y


def _bound_child(
    best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
) -> tuple[Leaf, np.ndarray]:
    relaxation = Relaxation(problem.graph, problem.Y, problem.inequalities.cycles, int(rng.integers(2**31)))
    merged_best = Best(WholeWeights.of_matrix(problem.graph))
    previous = math.inf
    for stage in range(1, _MOST_STAGES + 1):
        for _ in range(_STAGE_ROUNDS):
            check_deadline(deadline)
            relaxation.advance(None, deadline)
        offer_cuts(merged_best, relaxation.factor.Y, relaxation.edge_values(), 2, rng, deadline)
        best.offer_cut(problem.merging.lifted(merged_best.cut.sides))
        estimate = relaxation.polished(_ESTIMATE_STEPS, deadline).value + problem.offset
        is_last = stage == _MOST_STAGES or estimate - best.target > _PATIENCE * (previous - estimate)
        if estimate < best.target or is_last:
            dual = relaxation.polished(_PROOF_STEPS, deadline)
            leaf = _judged(best, problem, dual.inequalities, dual.Y, options, deadline)
            check_deadline(deadline)  # The proof may have been cut short.
            if leaf.bound < best.target or is_last or leaf.failure_probability:
                break
        previous = estimate
    return leaf, relaxation.factor.Y


def _judged(
    best: Best,
    problem: Subproblem,
    inequalities: Inequalities,
    Y: np.ndarray,
    options: Options,
    deadline: float,
) -> Leaf:
    return judge_leaf(
        best,
        problem.merging,
        inequalities,
        Y.astype(np.float64),
        seed=options.seed,
        memory_bytes=options.memory_bytes,
        proof=options.proof,
        deadline=deadline,
    )


def _branch(problem: Subproblem, Y: np.ndarray) -> Branch:
    """An edge whose value is far from ±1, between nodes of high weighted degree."""
    u, v, w = edge_terms(problem.graph)
    strengths = np.sqrt(np.abs(problem.graph).sum(axis=1) / np.abs(w).max())
    x = sum(column[u] * column[v] for column in Y.T)
    # With 1.001 in place of 1, the degrees still decide where every value is ±1.
    edge = np.argmax((1.001 - np.abs(x)) * strengths[u] * strengths[v])
    return Branch(int(u[edge]), int(v[edge]))
