"""The work that one thread or Dask worker does at a time: a subtree, depth first."""

import time
import zlib

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf, Leaf, broken_leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.elimination.leaf import exact_leaf, quick_method
from bmsdp.exact.elimination.methods import NO_METHOD
from bmsdp.exact.relaxations.choice import bound_child
from bmsdp.exact.relaxations.fixing import fixings
from bmsdp.exact.relaxations.node import Open
from bmsdp.exact.relaxations.rows.propagation import implications
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past

# A node of this size is enumerated sooner than one more pair is fixed.
_FEWEST_TO_FIX = 20

# The steps from the root, as a `Merging` has them.
Path = tuple[tuple[int, int, int], ...]
# A subtree is given by its ends, since their paths name all its branches.
Subtree = dict[Path, Leaf | ExactLeaf | Open]


def address_of(path: Path) -> bytes:
    """0 for each step to the same side and 1 for opposite sides. So sorted addresses are in preorder."""
    return bytes(sign < 0 for _, _, sign in path)


def children(best: Best, parent: Open, options: Options, deadline: float) -> Subtree:
    """What replaces an open node: the two sides of a branch, each with a proved bound.

    Wherever one side of a branch is closed at once, by the parent's multipliers or by a constraint, another
    branch may follow on the other side. Raises TimeoutError or MemoryError if a node can have no bound.
    """
    found: Subtree = {}
    rest = parent.merging
    for branch, sign, leaf in fixings(best, parent):
        found[rest.then(branch, -sign).path] = leaf
        rest = rest.then(branch, sign)
        if is_past(deadline) or rest.size <= _FEWEST_TO_FIX:
            break
    ends = [rest] if found else [rest.then(parent.branch, sign) for sign in (1, -1)]
    for merging in ends:
        broken = None
        while best.constraints:
            broken, forced = implications(best.constraints, merging)
            for node, sign, row in forced:
                other = merging.then(Branch(0, node), -sign)
                found[other.path] = broken_leaf(best.weights, other, row)
                merging = merging.then(Branch(0, node), sign)
            if not forced:
                break
        if broken is None:
            found[merging.path] = _bounded(best, parent, merging, options, deadline)
        else:
            found[merging.path] = broken_leaf(best.weights, merging, broken)
    return found


def _bounded(
    best: Best, parent: Open, merging: Merging, options: Options, deadline: float
) -> Leaf | ExactLeaf | Open:
    limits = Limits(options.memory_bytes, deadline=deadline)
    if (method := quick_method(best, merging, limits)) is not NO_METHOD:
        return exact_leaf(best, merging, method.order, limits)
    rng = np.random.default_rng([options.seed, len(merging.path), zlib.crc32(address_of(merging.path))])
    return bound_child(parent.descendant(best, merging), rng, deadline)


def explore(best: Best, node: Open, options: Options, seconds: float, deadline: float) -> Subtree:
    """What replaces an open node: at least its two children, unless the deadline comes first.

    A node whose children cannot be proved becomes a leaf with the bound that it has, so is not taken again.
    """
    found: Subtree = {node.merging.path: node}
    waiting = [node]
    end = time.perf_counter() + seconds
    while waiting:
        node = waiting.pop()
        try:
            below = children(best, node, options, deadline)
        except (TimeoutError, MemoryError):
            if not is_past(deadline):
                found[node.merging.path] = node.leaf
            break
        del found[node.merging.path]
        found |= below
        opened = [child for child in below.values() if isinstance(child, Open)]
        waiting += sorted(opened, key=lambda child: child.leaf.bound)
        if time.perf_counter() >= end:
            break
    return found
