"""Lowering the penalties that a QUBO holds for its equalities, since large ones stall a descent.

A penalty takes p·s²/4 from the cut, where s = a·x is even. The splits (s ± 1)² ≥ 1, with the multipliers t₊
and t₋, leave (p − t₊ − t₋)·s²/4 and add (t₊ − t₋)·s/2. That is an augmented Lagrangian for s = 0, and it is a
valid bound at every point, so nothing rests on the rows being guessed right.
"""

import math

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.linalg import lsqr

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import Splits
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.dense.relaxation import ADVANCE, Relaxation, row_lengths
from bmsdp.exact.relaxations.node import Subproblem
from bmsdp.search.penalties import find_penalties

# What is left of p, times the length of a, in units of the length of a row of the objective.
_KEPT = 8.0
# The updates of t₊ − t₋, each after a round of descent.
_UPDATES = 10
# If the gap is then this many times the plain relaxation's, the guess was a bad one.
_MOST_GAPS = 1.5


def lowered(best: Best, Y: np.ndarray, rng: np.random.Generator) -> Subproblem | None:
    """The root with splits, if its graph seems to hold penalties that are larger than they need be."""
    if not best.has_cut or (found := find_penalties(best.C)) is None:
        return None
    found = found.through(best.cut.sides)
    A, weights = found
    rest = found.rest(best.C)
    scale = row_lengths(rest[1:, 1:]).mean()
    kept = np.minimum(_KEPT * scale / np.sqrt((A[:, 1:] ** 2).sum(axis=1)), weights)
    if not (kept > 0).all() or not (removed := weights - kept).any():
        return None
    references = csr_array((np.ones(len(kept), np.int64), (np.arange(len(kept)), [0] * len(kept))), A.shape)
    forms = vstack([A + references, A - references], "csr")
    linear = lsqr(A[:, 1:].T.astype(np.float64), rest[:1, 1:].toarray()[0])[0]  # It cancels the linear terms.
    for _ in range(_UPDATES):
        linear = np.clip(linear, -removed, removed)
        splits = Splits(forms, np.concatenate([removed + linear, removed - linear]) / 2)
        root = Subproblem(best, Merging(len(Y)), Y, Inequalities(splits=splits))
        relaxation = Relaxation(root, rng)
        estimate = relaxation.descend(ADVANCE, relaxation.scale / 100)
        Y = relaxation.Y
        linear -= kept * (A @ Y @ Y[0])
    gap = math.ldexp(estimate.value, relaxation.exponent) + root.offset - best.cut.value
    return root if gap < _MOST_GAPS * (best.upper_bound - best.cut.value) else None
