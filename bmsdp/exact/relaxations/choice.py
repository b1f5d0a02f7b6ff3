"""The way in: the one place that chooses an engine for a node."""

import math
from contextlib import suppress

import numpy as np

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, broken_leaf
from bmsdp.certificate.merging import Merging, merged
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.dense import bounding as dense
from bmsdp.exact.relaxations.families import cliques
from bmsdp.exact.relaxations.node import Engine, Open, Subproblem
from bmsdp.exact.relaxations.rows.propagation import implications
from bmsdp.exact.relaxations.sparse import bounding as sparse
from bmsdp.exact.relaxations.sparse import tightening
from bmsdp.numerics.descent.escape import random_columns
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past, share_of
from bmsdp.system.machine import memory_limit

# Up to this many nodes, a tree always has the dense engine.
SMALL_NODES = 400
# Odd cycles close a planar or toroidal lattice far sooner than cliques do. So they come first at the root of
# a small graph whose mean degree is below this,
_PLANAR_DEGREE = 6
# and at the root of a larger one whose mean degree is below this.
_SPARSE_DEGREE = 30
# The dense engine is begun only if the time that is left would do for this many of its proofs.
_PROOFS_TO_START = 6
# Cliques fill the Cholesky factor. Beyond this many nodes that is so slow that only a deadline admits them.
MOST_DENSE_NODES = 8192
# The memory that the dense engine's proof may need for each entry of S, with as much again to spare,
_BYTES_PER_ENTRY = 16
# and that its cliques need for each node.
_BYTES_PER_NODE = 100_000
# The columns of a random factor, to which an engine adds what it needs.
_FIRST_RANK = 32


def tighten(best: Best, Y: np.ndarray, options: Options, deadline: float) -> bool:
    """Offer `best` lower bounds and heavier cuts, with no branching. Returns whether the time ran out."""
    n = len(Y)
    has_cliques = _suits_dense(n, best, options, deadline - _PROOFS_TO_START * dense.proof_seconds(n))
    root = _root(best, Y)
    if best.constraints and (_is_refuted(best) or not has_cliques):
        bound_with_rows(best, Y, options, deadline)
        return is_past(deadline)
    if not has_cliques or _do_cycles_come_first(best):
        found = tightening.tighten(best, Y, options, deadline, cliques_follow=has_cliques)
        if not has_cliques or found.is_out_of_time:
            return found.is_out_of_time
        root = _root(best, found.Y, found.inequalities)
    if best.is_closed or not (best.C.nnz or best.constraints):
        return False
    if is_past(deadline - 2 * dense.proof_seconds(n)):
        return True
    with blas_threads(options.threads), suppress(TimeoutError):
        return dense.tighten(best, root, options, deadline)
    return True


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """The root of a tree, from the plain relaxation's factor. Raises TimeoutError."""
    n = len(Y)
    problem = _root(best, Y)
    engine = _engine(n, best, options, deadline - _PROOFS_TO_START * dense.proof_seconds(n))
    if engine is dense.bound and _do_cycles_come_first(best):
        end = share_of(sparse.ROOT_SHARE, deadline)
        found = tightening.tighten(best, Y, options, end, cliques_follow=True)
        if best.leaf and best.leaf.bound < best.target:
            return best.leaf
        problem = _root(best, found.Y, found.inequalities)
    with blas_threads(1):
        return _bound(engine, best, problem, options, np.random.default_rng(options.seed), deadline)


def bound_with_rows(best: Best, Y: np.ndarray, options: Options, deadline: float) -> None:
    """Offer `best` a bound that uses its constraints, and feasible cuts, if the time and the memory allow."""
    if not _is_refuted(best) and not best.is_closed:
        with blas_threads(options.threads), suppress(TimeoutError, MemoryError):
            dense.bound_with_rows(best, _root(best, Y), options, deadline)


def reopen(
    best: Best, merging: Merging, leaf: Leaf, options: Options, rng: np.random.Generator, deadline: float
) -> Open:
    """A stored leaf as a node to branch on. Its bound stays as it is."""
    graph, offset = merged(best.C, merging)
    Y = random_columns(merging.size, _FIRST_RANK, rng)
    problem = Subproblem(merging, graph, offset, Y, leaf.inequalities, constraints=best.constraints)
    is_dense = _engine_of_child(best, problem, options, deadline) is dense.bound
    return dense.reopen(best, problem, leaf, rng) if is_dense else sparse.reopen(problem, leaf, rng)


def bound_child(
    best: Best, parent: Open, merging: Merging, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """The node below `parent` that has this merging. Raises TimeoutError."""
    problem = parent.descendant(best, merging)
    return _bound(_engine_of_child(best, problem, options, deadline), best, problem, options, rng, deadline)


def warm_up(nodes: int, *, branches: bool) -> None:
    """Compile, or load, the kernels that a graph of this size may need."""
    if branches or nodes <= cliques.MOST_NODES:
        dense.warm_up(nodes)  # First, as a process that compiles ahead begins with what is needed last.
    tightening.warm_up()


def _root(best: Best, Y: np.ndarray, inequalities: Inequalities | None = None) -> Subproblem:
    """It starts from these inequalities, or else from those of the best bound so far."""
    inequalities = inequalities or (best.leaf.inequalities if best.leaf else Inequalities())
    return Subproblem(Merging(len(Y)), best.C, 0.0, Y, inequalities, constraints=best.constraints)


def _is_refuted(best: Best) -> bool:
    """Whether one constraint alone holds nowhere. `best` then has the proof."""
    merging = Merging(best.weights.nodes)
    if not best.constraints or (row := implications(best.constraints, merging)[0]) is None:
        return False
    best.offer_tree([broken_leaf(best.weights, merging, row)])
    return True


def _do_cycles_come_first(best: Best) -> bool:
    """The sparse engine knows no constraints, and would lose the cliques of an earlier solve."""
    n = best.C.shape[0]
    if best.constraints or (best.leaf and len(best.leaf.inequalities.sums.lengths)):
        return False
    return best.C.nnz / n < (_PLANAR_DEGREE if n <= SMALL_NODES else _SPARSE_DEGREE)


def _suits_dense(n: int, best: Best, options: Options, latest_start: float) -> bool:
    """Whether the dense engine is affordable, and its kind of proof is wanted."""
    wants_cholesky = options.proof is not Proof.LANCZOS and not best.failure_probability
    most_nodes = MOST_DENSE_NODES if latest_start == math.inf else cliques.MOST_NODES
    fits = n <= most_nodes and n * (_BYTES_PER_ENTRY * n + _BYTES_PER_NODE) <= memory_limit(
        options.memory_bytes
    )
    return wants_cholesky and fits and not is_past(latest_start)


def _engine(n: int, best: Best, options: Options, latest_start: float) -> Engine:
    is_dense = n <= SMALL_NODES or best.constraints or _suits_dense(n, best, options, latest_start)
    return dense.bound if is_dense else sparse.bound


def _engine_of_child(best: Best, problem: Subproblem, options: Options, deadline: float) -> Engine:
    """The sparse engine would lose the parent's cliques."""
    n = problem.merging.size
    has_cliques = len(problem.inequalities.sums.lengths) > 0
    return dense.bound if has_cliques else _engine(n, best, options, deadline - dense.proof_seconds(n))


def _bound(
    engine: Engine,
    best: Best,
    problem: Subproblem,
    options: Options,
    rng: np.random.Generator,
    deadline: float,
) -> Leaf | Open:
    n = problem.merging.size
    if problem.graph.nnz == 0 and not problem.constraints:
        best.offer_cut(problem.merging.lifted(np.ones(n, np.int8)))
        return Leaf(Inequalities(), np.zeros(n), problem.offset)
    return engine(best, problem, options, rng, deadline)
