"""From a point of a node's relaxation to a leaf of the proof."""

from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph, prove_leaf
from bmsdp.certificate.merging import Merging, add_up
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.sdp.judge.judge import Certificate, judge


def plain_leaf(certificate: Certificate) -> Leaf:
    """The leaf of the plain relaxation, with no branch and no inequality."""
    return Leaf(
        Inequalities(), certificate.mu, certificate.bound, certificate.proved, certificate.failure_probability
    )


def judge_leaf(
    best: Best, merging: Merging, inequalities: Inequalities, point: np.ndarray, **options: Any
) -> Leaf:
    """The leaf that a point of the merged graph gives, by `judge` with these options."""
    node = ReweightedGraph(best.C, merging, inequalities, Limits(), best.constraints)
    found = judge(node.graph, point, **options)
    # The second margin lets a machine that rounds otherwise prove the bound again.
    bound = add_up(found.bound, *node.constants, 2 * node.margin)
    return Leaf(
        inequalities, found.mu, bound, found.proved and node.lift(found.proved), found.failure_probability
    )


def tested(best: Best, merging: Merging, leaf: Leaf) -> Leaf | None:
    """A leaf whose bound was claimed in some other way, with its proof; None if the checker's test fails."""
    proved = prove_leaf(best.C, merging, leaf, Limits(), best.constraints)
    return replace(leaf, proved=proved) if proved else None
