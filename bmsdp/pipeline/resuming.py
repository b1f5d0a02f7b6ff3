"""Going on from a certificate. Nothing in the file counts before the checker has tested all of it."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from bmsdp.certificate.entries import Item, PartStart
from bmsdp.certificate.file import read_proof
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.parts import Rounding
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.certificate.reductions import Reduction
from bmsdp.certificate.tree import Entry, leaves
from bmsdp.exact.best import Best
from bmsdp.exact.branching.frontier import Stored, size_of
from bmsdp.exact.branching.growth import Resources
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.rounded_weights import stand_in
from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.graph import Graph

# Each worker gets this many leaves to test at a time.
_BATCH = 16


def resume(best: Best, graph: Graph, path: str, resources: Resources) -> Decomposition | None:
    """Offer `best` the file's cut and bound. Returns its parts, if an exact solve can go on with them.

    Raises `Rejected`, or MemoryError or `TooMuchWork` for a test that is beyond the limits.
    """
    limits = Limits(resources.options.memory_bytes)
    with read_proof(graph, Path(path), limits) as (head, items):
        if head.weights is not best.weights:
            raise Rejected("its format is an earlier one, which rounds these weights")
        reductions = []
        while isinstance(item := next(items, None), Reduction):
            reductions.append(item)
        presolve = Presolve(best.weights, limits, reductions=reductions)
        parts = Decomposition(best) if best.constraints else Decomposition.into_blocks(best, presolve)
        by_nodes = dict(zip(map(_key, parts.node_sets), parts.parts, strict=True))
        are_blocks = not isinstance(item, PartStart) or _key(item.nodes) in by_nodes
        if isinstance(item, PartStart) and not are_blocks:  # As from a plain solve, or from tightening.
            parts = Decomposition(best, [item.nodes], presolve)
            by_nodes = {_key(item.nodes): parts.parts[0]}
        trees = []
        while item is not None:
            if not isinstance(item, PartStart) or (part := by_nodes.pop(_key(item.nodes), None)) is None:
                raise Rejected("a line is out of place, or a part is not one of the graph's blocks")
            rounding = Rounding(part.weights, *item.rounding) if item.rounding else None
            trees.append(
                (part, rounding, _tested(rounding.graph if rounding else part.weights, items, resources))
            )
            item = next(items, None)
    if head.sides is not None:
        parts.offer_cut(head.sides)
    for part, rounding, tree in trees:
        offered = stand_in(part, rounding) if rounding else part
        offered.offer_tree(tree)
        if isinstance(tree[0], Leaf):
            offered.offer_leaf(tree[0])
    parts.assemble()
    has_been_presolved = (
        reductions or len(trees) > 1 or any(rounding or len(tree) > 1 for _, rounding, tree in trees)
    )
    return parts if are_blocks and trees and has_been_presolved else None


def _key(nodes: np.ndarray | None) -> bytes | None:
    return None if nodes is None else nodes.astype(np.int64).tobytes()


def _tested(weights: WholeWeights, items: Iterator[Item], resources: Resources) -> list[Entry]:
    """The tree with which the items begin, with the proof of each leaf."""
    tree: list = []
    held = 0

    def recorded() -> Iterator[Item]:
        for item in items:
            tree.append(item)
            yield item

    nodes = ((len(tree) - 1, Stored(leaf, merging)) for merging, leaf in leaves(recorded(), weights.nodes))
    while batch := dict(islice(nodes, _BATCH * resources.workers.capacity())):
        for place, leaf in zip(batch, resources.workers.tested(weights, list(batch.values())), strict=True):
            tree[place] = resources.memory.kept(leaf, beside=held)
            held += size_of(tree[place])
    return tree
