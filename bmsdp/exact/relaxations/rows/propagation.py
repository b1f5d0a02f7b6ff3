"""What each row says by itself: that a node holds no feasible point, or that a variable has one value."""

from typing import NamedTuple

import numpy as np

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import slack_forms, slack_sizes
from bmsdp.problems.constraints import Constraints

# Far more than rounding can change a slack, as a share of its row's absolute coefficients.
ROUNDING = 1e-12


class Forced(NamedTuple):
    """The merged node has the reference's side times `sign`, or else the row is broken."""

    node: int
    sign: int
    row: int


def implications(constraints: Constraints, merging: Merging) -> tuple[int | None, list[Forced]]:
    """A row that is broken, if there is one. Otherwise what is forced, from the last node to the first."""
    rows = len(constraints)
    if len(empty := np.flatnonzero(constraints.low > constraints.high)):
        return int(empty[0]), []
    F = slack_forms(constraints, merging)
    owners = np.repeat(np.arange(2 * rows), np.diff(F.indptr))
    is_free = F.indices > 0
    greatest = np.bincount(owners, np.where(is_free, np.abs(F.data), F.data), 2 * rows)
    greatest = greatest + ROUNDING * slack_sizes(constraints)
    if greatest.min() < 0:
        return int(greatest.argmin()) % rows, []
    entries = np.flatnonzero(is_free & (2 * np.abs(F.data) > greatest[owners]))
    entries = entries[np.unique(F.indices[entries], return_index=True)[1][::-1]]
    found = F.indices[entries], np.sign(F.data[entries]), owners[entries] % rows
    return None, [Forced(int(node), int(sign), int(row)) for node, sign, row in zip(*found, strict=True)]
