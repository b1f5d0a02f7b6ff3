"""The way in: which engines bound a root, and what each starts from. A tree's other nodes are all dense."""

import math
from contextlib import suppress

import numpy as np

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, broken_leaf
from bmsdp.certificate.merging import Merging
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations import penalties
from bmsdp.exact.relaxations.dense import bounding as dense
from bmsdp.exact.relaxations.dense import schedule
from bmsdp.exact.relaxations.families import cliques
from bmsdp.exact.relaxations.node import Open, Subproblem
from bmsdp.exact.relaxations.rows.farkas import refuted
from bmsdp.exact.relaxations.rows.propagation import implications
from bmsdp.exact.relaxations.sparse import tightening as sparse
from bmsdp.numerics.descent.escape import random_columns
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past, share_of
from bmsdp.system.machine import memory_limit

# Up to this many nodes, a tree always has the dense engine.
_SMALL_NODES = 400
# Odd cycles close a planar or toroidal lattice far sooner than cliques do. So they come first at the root of
# a small graph whose mean degree is below this,
_PLANAR_DEGREE = 6
# and at the root of a larger one whose mean degree is below this.
_SPARSE_DEGREE = 30
# They have at most this share of a tree's time. Their bound falls with its logarithm, so they lose little.
_CYCLES_SHARE = 0.7
# The dense engine is begun only if the time that is left would do for this many of its proofs.
_PROOFS_TO_START = 6
# Cliques fill the Cholesky factor. Beyond this many nodes that is too slow for tightening with no deadline.
MOST_DENSE_NODES = 8192
# The memory that the dense engine's proof may need for each entry of S, with as much again to spare,
_BYTES_PER_ENTRY = 16
# and that its cliques need for each node.
_BYTES_PER_NODE = 100_000
# Without cliques, it needs this for each node and each constraint.
_BYTES_PER_FORM = 6000
# The columns of a random factor, to which the engine adds what it needs.
_FIRST_RANK = 32


def tighten(best: Best, Y: np.ndarray, options: Options, deadline: float) -> bool:
    """Offer `best` lower bounds and heavier cuts, with no branching. Returns whether the time ran out."""
    has_budget = deadline < math.inf
    if not _suits_dense(best, options, deadline) or (len(Y) > MOST_DENSE_NODES and not has_budget):
        if not best.constraints:
            return sparse.tighten(best, Y, options, deadline, cliques_follow=False).is_out_of_time
        bound_with_rows(best, Y, options, deadline)
        return is_past(deadline)
    root = _root(best, Y, options, deadline)
    if best.is_closed or _is_refuted(best, deadline):
        return False
    if is_past(deadline - 2 * dense.proof_seconds(len(Y))):
        return True
    effort = schedule.TIGHTENING_WITH_BUDGET if has_budget else schedule.TIGHTENING
    node = dense.Node(root, np.random.default_rng(options.seed), effort)
    with blas_threads(options.threads), suppress(TimeoutError):
        node.bound_root(options, deadline)
        return node.is_out_of_time
    return True


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """The root of a tree, from the plain relaxation's factor.

    Raises TimeoutError, or MemoryError, where there can be no tree. `best` has then had what there is.
    """
    if len(Y) > _SMALL_NODES and not best.constraints and not _suits_dense(best, options, deadline):
        sparse.tighten(best, Y, options, deadline, cliques_follow=False)
        if best.leaf is None or not (best.is_closed or best.failure_probability):
            raise (
                TimeoutError if _suits_dense(best, options, math.inf) else MemoryError("a tree does not fit")
            )
        return best.leaf
    if leaf := refuted(best, Merging(len(Y)), deadline):
        return leaf
    root = _root(best, Y, options, share_of(_CYCLES_SHARE, deadline))
    if best.leaf and best.leaf.bound < best.target and not best.failure_probability:
        return best.leaf
    with blas_threads(1):
        return dense.Node(root, np.random.default_rng(options.seed), schedule.ROOT).bound_root(
            options, deadline
        )


def bound_with_rows(best: Best, Y: np.ndarray, options: Options, deadline: float) -> None:
    """Offer `best` a bound that uses its constraints, and feasible cuts, if the time and the memory allow."""
    fits = _BYTES_PER_FORM * (len(Y) + len(best.constraints or ())) <= memory_limit(options.memory_bytes)
    if fits and not _is_refuted(best, deadline) and not best.is_closed:
        with blas_threads(options.threads), suppress(TimeoutError, MemoryError):
            root = _root(best, Y, options, deadline)
            dense.Node(root, np.random.default_rng(options.seed), schedule.ROWS_ALONE).bound_root(
                options, deadline
            )


def reopen(best: Best, merging: Merging, leaf: Leaf, options: Options) -> Open:
    """A stored leaf as a node to branch on. Its bound stays as it is."""
    if merging.size > cliques.MOST_NODES and not best.constraints:
        raise MemoryError("a tree does not fit")
    rng = np.random.default_rng(options.seed)
    Y = random_columns(merging.size, _FIRST_RANK, rng)
    return dense.Node(Subproblem(best, merging, Y, leaf.inequalities), rng, schedule.CHILD).reopened(leaf)


def bound_child(problem: Subproblem, rng: np.random.Generator, deadline: float) -> Leaf | Open:
    """A leaf if its bound is below the target. Raises TimeoutError."""
    leaf = refuted(problem.best, problem.merging, deadline)
    return leaf or dense.Node(problem, rng, schedule.CHILD).bound_child(deadline)


def warm_up(nodes: int, *, branches: bool) -> None:
    """Compile, or load, the kernels that a graph of this size may need."""
    if branches or nodes <= cliques.MOST_NODES:
        dense.warm_up(nodes)  # First, as a process that compiles ahead begins with what is needed last.
    sparse.warm_up()


def _root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Subproblem:
    """The dense engine's start: where an earlier solve left it, or with lower penalties, or after cycles."""
    inequalities = best.leaf.inequalities if best.leaf else Inequalities()
    rng = np.random.default_rng(options.seed)
    if best.constraints:  # The objective's own factor is often of rank one, and a saddle point.
        Y = random_columns(len(Y), _FIRST_RANK, rng)
    elif not len(inequalities.sums.lengths):
        if root := penalties.lowered(best, Y, rng):
            return root
        if best.C.nnz / len(Y) < (_PLANAR_DEGREE if len(Y) <= _SMALL_NODES else _SPARSE_DEGREE):
            Y, inequalities, _ = sparse.tighten(best, Y, options, deadline, cliques_follow=True)
    return Subproblem(best, Merging(len(Y)), Y, inequalities)


def _is_refuted(best: Best, deadline: float) -> bool:
    """Whether the constraints hold nowhere, even in real numbers. `best` then has the proof."""
    merging = Merging(best.weights.nodes)
    if best.constraints and (row := implications(best.constraints, merging)[0]) is not None:
        best.offer_tree([broken_leaf(best.weights, merging, row)])
    elif leaf := refuted(best, merging, deadline):
        best.offer_leaf(leaf)
    return best.is_infeasible


def _suits_dense(best: Best, options: Options, deadline: float) -> bool:
    """Whether the dense engine is affordable, and its kind of proof is wanted."""
    n = best.weights.nodes
    wants_cholesky = options.proof is not Proof.LANCZOS and not best.failure_probability
    fits = n * (_BYTES_PER_ENTRY * n + _BYTES_PER_NODE) <= memory_limit(options.memory_bytes)
    has_time = not is_past(deadline - _PROOFS_TO_START * dense.proof_seconds(n))
    return wants_cholesky and n <= cliques.MOST_NODES and fits and has_time
