"""From a point of a node's relaxation to a leaf of the proof."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities, reweighted
from bmsdp.certificate.tree import Leaf, Merging, add_up, merged
from bmsdp.judge.judge import Certificate, judge


def judge_leaf(
    C: csr_array, merging: Merging | None, inequalities: Inequalities, point: np.ndarray, **options: Any
) -> tuple[Leaf, Certificate]:
    """The leaf that a point of the merged graph gives, by `judge` with these options, and that judgement."""
    graph, offset = merged(C, merging)
    graph, constant, margin = reweighted(graph, inequalities)
    found = judge(graph, point, **options)
    # The second margin lets a machine that rounds otherwise prove the bound again.
    bound = add_up(found.bound, offset, constant, 2 * margin)
    return Leaf(inequalities, found.mu, bound, found.failure_probability), found
