"""From a point of a node's relaxation to a leaf of the proof."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.certificate.bound import prove_bound
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph
from bmsdp.certificate.merging import Merging, add_up
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.sdp.judge.judge import Certificate, judge

# A closed leaf claims this share of the way from the best cut to the target.
_CLAIM_SHARE = 0.999


def plain_leaf(certificate: Certificate) -> Leaf:
    """The leaf of the plain relaxation, with no branch and no inequality."""
    return Leaf(
        Inequalities(), certificate.mu, certificate.bound, certificate.proved, certificate.failure_probability
    )


def judge_leaf(best: Best, inequalities: Inequalities, Y: np.ndarray, earlier: float, **options: Any) -> Leaf:
    """The root's leaf that a factor gives, by `judge` with these options.

    The least of several probable bounds is wrong if any is, so it takes on the `earlier` probability.
    """
    node = ReweightedGraph(best.C, Merging(len(Y)), inequalities, Limits(), best.constraints)
    found = judge(node.graph, Y.astype(np.float64), **options)
    # The second margin lets a machine that rounds otherwise prove the bound again.
    bound = add_up(found.bound, *node.constants, 2 * node.margin)
    probability = found.failure_probability and found.failure_probability + earlier
    return Leaf(inequalities, found.mu, bound, found.proved and node.lift(found.proved), probability)


def tested(node: ReweightedGraph, leaf: Leaf) -> Leaf | None:
    """A leaf whose bound was claimed in some other way, with its proof; None if the checker's test fails."""
    claimed = -add_up(-leaf.bound, *node.constants, node.margin)
    proved = prove_bound(node.graph, leaf.mu, claimed, Limits())
    return replace(leaf, proved=node.lift(proved)) if proved else None


def closing_bound(best: Best) -> float:
    """The bound with which a leaf is closed."""
    cut, target = float(best.value), best.target
    return min(cut + _CLAIM_SHARE * (target - cut), math.nextafter(target, -math.inf))
