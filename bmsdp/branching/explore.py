"""The work that one thread or Dask worker does at a time: a subtree, depth first."""

import time
import zlib

import numpy as np

from bmsdp.certificate.tree import Branch, Leaf
from bmsdp.judge.best import Best
from bmsdp.relaxations import dense
from bmsdp.relaxations.node import Open
from bmsdp.relaxations.sparse import bounding as sparse
from bmsdp.solvers.protocol import Options

# The way from the root: 0 for the same side and 1 for opposite sides. So sorted paths are in preorder.
Path = bytes
Subtree = dict[Path, Branch | Leaf | Open]


def _child(best: Best, path: Path, parent: Open, options: Options, deadline: float) -> Leaf | Open:
    rng = np.random.default_rng([options.seed, len(path), zlib.crc32(path)])
    relaxation = dense if len(parent.Y) - 1 <= dense.MOST_NODES else sparse
    return relaxation.bound_child(best, parent, -1 if path[-1] else 1, options, rng, deadline)


def explore(best: Best, path: Path, node: Open, options: Options, seconds: float, deadline: float) -> Subtree:
    """What replaces an open node: at least its two children, unless the deadline comes first."""
    found: Subtree = {path: node}
    waiting, end = [(path, node)], time.perf_counter() + seconds
    while waiting:
        path, node = waiting.pop()
        try:
            children = {
                way: _child(best, way, node, options, deadline) for way in (path + b"\0", path + b"\1")
            }
        except TimeoutError:
            break
        found |= {path: node.branch, **children}
        opened = [(way, child) for way, child in children.items() if isinstance(child, Open)]
        waiting += sorted(opened, key=lambda pair: pair[1].leaf.bound)
        if time.perf_counter() >= end:
            break
    return found
