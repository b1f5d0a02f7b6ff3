"""The way in: the one place that chooses an engine for a node."""

import numpy as np

from bmsdp.certificate.leaves import Leaf
from bmsdp.judge.best import Best
from bmsdp.relaxations import dense
from bmsdp.relaxations.node import Open
from bmsdp.relaxations.sparse import bounding as sparse
from bmsdp.relaxations.sparse import loop
from bmsdp.solvers.protocol import Options


def tighten(best: Best, Y: np.ndarray, options: Options, deadline: float) -> bool:
    """Offer `best` lower bounds and heavier cuts, with no branching. Returns whether the time ran out."""
    return loop.tighten(best, Y, options, deadline).is_out_of_time


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """The root of a tree, from the plain relaxation's factor. Raises TimeoutError."""
    engine = dense if len(Y) <= dense.MOST_NODES else sparse
    return engine.bound_root(best, Y, options, deadline)


def bound_child(
    best: Best, parent: Open, sign: int, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """The child in which the branch's two nodes have this product. Raises TimeoutError."""
    engine = dense if len(parent.Y) - 1 <= dense.MOST_NODES else sparse
    return engine.bound_child(best, parent, sign, options, rng, deadline)


def warm_up(nodes: int, *, branches: bool) -> None:
    """Compile, or load, the kernels that a graph of this size may need."""
    if not branches or nodes > dense.MOST_NODES:
        loop.warm_up()
    if branches:
        dense.warm_up()
