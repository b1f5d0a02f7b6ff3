"""Selecting from lists of inequalities of any one kind, and joining them."""

import numpy as np

from bmsdp.certificate.inequalities import Family


def starts(family: Family) -> np.ndarray:
    """Where each inequality starts in `family.nodes`."""
    return np.cumsum(family.lengths) - family.lengths


def entries_of(family: Family, chosen: np.ndarray) -> np.ndarray:
    """The places in `family.nodes` of the inequalities with these indices."""
    lengths = family.lengths[chosen]
    new_starts = np.cumsum(lengths) - lengths
    return np.repeat(starts(family)[chosen] - new_starts, lengths) + np.arange(lengths.sum())


def selected(family: Family, chosen: np.ndarray) -> Family:
    """The inequalities with these indices."""
    nodes = family.nodes[entries_of(family, chosen)]
    return Family(family.lengths[chosen], nodes, family.multipliers[chosen])


def joined(*families: Family) -> Family:
    """The inequalities of all these lists, in order."""
    return Family(
        np.concatenate([family.lengths for family in families]),
        np.concatenate([family.nodes for family in families]),
        np.concatenate([family.multipliers for family in families]),
    )
