"""The work that one thread or Dask worker does at a time: a subtree, depth first."""

import time
import zlib
from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf, Leaf, broken_leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import Entry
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

# The way from the root: 0 for the same side and 1 for opposite sides. So sorted paths are in preorder.
Path = bytes


@dataclass(frozen=True, eq=False)
class Abandoned:
    """A node whose children could not be proved. It keeps the bound that it has, and is not taken again."""

    leaf: Leaf


Subtree = dict[Path, Entry | Open | Abandoned]
Node = tuple[Path, Merging, Entry | Open]


def sign_of(step: int) -> int:
    """The product of a branch's two sides, for one step of a path."""
    return -1 if step else 1


def children(best: Best, path: Path, parent: Open, options: Options, deadline: float) -> list[Node]:
    """What replaces an open node, in preorder: a branch, and all under it, each leaf with a proved bound.

    Wherever one side of a branch is closed at once, by the parent's multipliers or by a constraint, another
    branch may follow on the other side. Raises TimeoutError or MemoryError if a node can have no bound.
    """
    found: list[Node] = []

    def fix(way: Path, merging: Merging, branch: Branch, sign: int, leaf: Entry) -> tuple[Path, Merging]:
        found.append((way, merging, branch))
        found.append((way + bytes([sign > 0]), merging.then(branch, -sign), leaf))
        return way + bytes([sign < 0]), merging.then(branch, sign)

    way, merging = path, parent.merging
    for fixing in fixings(best, parent):
        way, merging = fix(way, merging, *fixing)
        if is_past(deadline) or merging.size <= _FEWEST_TO_FIX:
            break
    ends = [(way, merging)]
    if not found:
        found.append((path, merging, parent.branch))
        ends = [(path + bytes([step]), merging.then(parent.branch, sign_of(step))) for step in (0, 1)]
    for way, merging in ends:
        broken = None
        while best.constraints:
            broken, forced = implications(best.constraints, merging)
            for node, sign, row in forced:
                leaf = broken_leaf(best.weights, merging.then(Branch(0, node), -sign), row)
                way, merging = fix(way, merging, Branch(0, node), sign, leaf)
            if not forced:
                break
        if broken is None:
            found.append((way, merging, _bounded(best, way, parent, merging, options, deadline)))
        else:
            found.append((way, merging, broken_leaf(best.weights, merging, broken)))
    return sorted(found, key=lambda node: node[0])


def _bounded(
    best: Best, path: Path, parent: Open, merging: Merging, options: Options, deadline: float
) -> Leaf | ExactLeaf | Open:
    limits = Limits(options.memory_bytes, deadline=deadline)
    if (method := quick_method(best, merging, limits)) is not NO_METHOD:
        return exact_leaf(best, merging, method.order, limits)
    rng = np.random.default_rng([options.seed, len(path), zlib.crc32(path)])
    return bound_child(parent.descendant(best, merging), rng, deadline)


def explore(best: Best, path: Path, node: Open, options: Options, seconds: float, deadline: float) -> Subtree:
    """What replaces an open node: at least its two children, unless the deadline comes first."""
    found: Subtree = {path: node}
    waiting = [(path, node)]
    end = time.perf_counter() + seconds
    while waiting:
        path, node = waiting.pop()
        try:
            below = {way: entry for way, _, entry in children(best, path, node, options, deadline)}
        except (TimeoutError, MemoryError):
            if not is_past(deadline):
                found[path] = Abandoned(node.leaf)
            break
        found |= below
        opened = [(way, entry) for way, entry in below.items() if isinstance(entry, Open)]
        waiting += sorted(opened, key=lambda pair: pair[1].leaf.bound)
        if time.perf_counter() >= end:
            break
    return found
