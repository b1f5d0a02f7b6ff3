"""Proofs by cases: a tree whose branches merge two nodes, and whose leaves bound what is left.

A tree is a sequence in preorder. A branch is followed by its two subtrees: first the one with its nodes on
the same side, and then the one with them on opposite sides.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import cast

from bmsdp.certificate.cut import rounded_down
from bmsdp.certificate.leaves import BELOW_EVERY_CUT, ExactLeaf, Leaf, MergedWeights, broken_leaf, prove_leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits, Proved, Rejected, is_proof_for
from bmsdp.problems.exact import WholeWeights

Entry = Branch | Leaf | ExactLeaf


def leaves(tree: Iterable[object], nodes: int) -> Iterator[tuple[Merging, Leaf | ExactLeaf]]:
    """Each leaf with the branches above it, up to the one with which they cover every partition."""
    path: list[tuple[int, int, int]] = []
    for entry in tree:
        if isinstance(entry, Branch):
            size = nodes - len(path)
            if not 0 <= entry.i < entry.j < size:
                raise Rejected(f"a branch is not on two ascending nodes of the {size} that are left")
            path.append((entry.i, entry.j, 1))
            continue
        if not isinstance(entry, Leaf | ExactLeaf):
            break
        yield Merging(nodes, tuple(path)), entry
        while path and path[-1][2] == -1:
            path.pop()
        if not path:
            return
        path[-1] = (*path[-1][:2], -1)
    raise Rejected("a tree lacks a leaf, so it does not cover every partition")


def claim(weights: WholeWeights, leaf: Leaf | ExactLeaf) -> Fraction:
    """What a leaf claims of the cuts. The relaxation sees the weights as doubles, which costs a margin."""
    return leaf.bound if isinstance(leaf, ExactLeaf) else Fraction(leaf.bound) + weights.excess


def check_leaf(weights: WholeWeights, merging: Merging, leaf: Leaf | ExactLeaf, limits: Limits) -> Proved:
    """The proof of a leaf's bound: the one that it has, if that is for this very node, or a new one."""
    graph = weights.C if isinstance(leaf, Leaf) else weights
    found = leaf.proved
    if found and is_proof_for(found, graph, merging.path, weights.constraints) and found.value <= leaf.bound:
        return found
    if isinstance(leaf, Leaf):
        if len(leaf.mu) != merging.size:
            raise Rejected(f"a leaf's mu has {len(leaf.mu)} entries, but its graph has {merging.size} nodes")
        if found := prove_leaf(weights.C, merging, leaf, limits, weights.constraints):
            return found
        raise Rejected(
            f"the Cholesky test fails for a leaf with the bound {leaf.bound!r}: that bound is too low, or a "
            "branch, an inequality or mu was altered"
        )
    if leaf.broken is not None:
        return cast(Proved, broken_leaf(weights, merging, leaf.broken).proved)
    node = MergedWeights(weights, merging)
    found = (
        node.enumerate(leaf.bound, limits)[0] if leaf.order is None else node.eliminate(leaf.order, limits)
    )
    if found.value > leaf.bound:
        raise Rejected(
            f"a leaf claims a bound that is too low: one of its cuts weighs {float(found.value)!r}"
        )
    return found


def prove_tree(weights: WholeWeights, tree: Iterable[object], limits: Limits) -> Proved:
    """The greatest of the leaves' bounds, once each has passed its test. Raises `Rejected`."""
    greatest = BELOW_EVERY_CUT
    for merging, leaf in leaves(tree, weights.nodes):
        check_leaf(weights, merging, leaf, limits)
        greatest = max(greatest, claim(weights, leaf))
    return Proved.issue(graph=weights, path=(), value=rounded_down(greatest, weights))
