"""The work that one thread or Dask worker does at a time: a subtree, depth first."""

import time
import zlib
from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import Entry
from bmsdp.exact.best import Best
from bmsdp.exact.elimination.leaf import exact_leaf, quick_method
from bmsdp.exact.elimination.methods import NO_METHOD
from bmsdp.exact.relaxations.choice import bound_child
from bmsdp.exact.relaxations.node import Open
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past

# The way from the root: 0 for the same side and 1 for opposite sides. So sorted paths are in preorder.
Path = bytes


@dataclass(frozen=True, eq=False)
class Abandoned:
    """A node whose children could not be proved. It keeps the bound that it has, and is not taken again."""

    leaf: Leaf


Subtree = dict[Path, Entry | Open | Abandoned]


def sign_of(step: int) -> int:
    """The product of a branch's two sides, for one step of a path."""
    return -1 if step else 1


def child(best: Best, path: Path, parent: Open, options: Options, deadline: float) -> Leaf | ExactLeaf | Open:
    """The node at `path`, with a proved bound. Raises TimeoutError or MemoryError if there can be none."""
    sign = sign_of(path[-1])
    merging = parent.merging.then(parent.branch, sign)
    limits = Limits(options.memory_bytes, deadline=deadline)
    if (method := quick_method(best, merging, limits)) is not NO_METHOD:
        return exact_leaf(best, merging, method.order, limits)
    rng = np.random.default_rng([options.seed, len(path), zlib.crc32(path)])
    found = bound_child(best, parent, sign, options, rng, deadline)
    if (found.leaf if isinstance(found, Open) else found).failure_probability is not None:
        raise MemoryError("no Cholesky test of a node fits in the memory and the time")
    return found


def explore(best: Best, path: Path, node: Open, options: Options, seconds: float, deadline: float) -> Subtree:
    """What replaces an open node: at least its two children, unless the deadline comes first."""
    found: Subtree = {path: node}
    waiting = [(path, node)]
    end = time.perf_counter() + seconds
    while waiting:
        path, node = waiting.pop()
        try:
            children = {
                way: child(best, way, node, options, deadline) for way in (path + b"\0", path + b"\1")
            }
        except (TimeoutError, MemoryError):
            if not is_past(deadline):
                found[path] = Abandoned(node.leaf)
            break
        found |= {path: node.branch, **children}
        opened = [(way, entry) for way, entry in children.items() if isinstance(entry, Open)]
        waiting += sorted(opened, key=lambda pair: pair[1].leaf.bound)
        if time.perf_counter() >= end:
            break
    return found
