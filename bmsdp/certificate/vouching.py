"""Taking the word of the user's own workers, so that a solve does not test their leaves twice.

`verify` never imports this. It tests every leaf, and is there for anyone who does not trust the workers.
"""

from dataclasses import replace
from fractions import Fraction

from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Proved
from bmsdp.problems.exact import WholeWeights


def tested_by_worker(weights: WholeWeights, merging: Merging, leaf: Leaf | ExactLeaf) -> Leaf | ExactLeaf:
    """The leaf as proved, given that it passed `check_leaf` with the same weights and merging elsewhere."""
    graph = weights.C if isinstance(leaf, Leaf) else weights
    about = {"graph": graph, "path": merging.path, "constraints": weights.constraints}
    return replace(leaf, proved=Proved.issue(**about, value=Fraction(leaf.bound)))
