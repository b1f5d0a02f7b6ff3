"""The way in: the one place that chooses an engine for a node."""

import numpy as np

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.judge.best import Best
from bmsdp.kernels.blas import blas_threads
from bmsdp.relaxations.dense import bounding as dense
from bmsdp.relaxations.node import Engine, Open, Subproblem
from bmsdp.relaxations.sparse import bounding as sparse
from bmsdp.relaxations.sparse import tightening
from bmsdp.solvers.protocol import Options

# Beyond this many nodes, dense matrices cost more than cliques gain over cycles.
MOST_DENSE_NODES = 400


def tighten(best: Best, Y: np.ndarray, options: Options, deadline: float) -> bool:
    """Offer `best` lower bounds and heavier cuts, with no branching. Returns whether the time ran out."""
    return tightening.tighten(best, Y, options, deadline).is_out_of_time


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """The root of a tree, from the plain relaxation's factor. Raises TimeoutError."""
    problem = Subproblem(Merging(len(Y)), best.C, 0.0, Y, Inequalities())
    with blas_threads(1):
        return _bound(best, problem, options, np.random.default_rng(options.seed), deadline)


def bound_child(
    best: Best, parent: Open, sign: int, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """The child in which the branch's two nodes have this product. Raises TimeoutError."""
    return _bound(best, parent.child(best.C, sign), options, rng, deadline)


def _bound(
    best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    n = problem.merging.size
    if problem.graph.nnz == 0:
        best.offer_cut(problem.lifted(np.ones(n, np.int8)))
        return Leaf(Inequalities(), np.zeros(n), problem.offset)
    engine: Engine = dense.bound if n <= MOST_DENSE_NODES else sparse.bound
    return engine(best, problem, options, rng, deadline)


def warm_up(nodes: int, *, branches: bool) -> None:
    """Compile, or load, the kernels that a graph of this size may need."""
    if not branches or nodes > MOST_DENSE_NODES:
        tightening.warm_up()
    if branches:
        dense.warm_up()
