"""The chordal start of a synchronisation problem, which takes one sparse solve.

If each block of C is a multiple of an orthogonal matrix, C is a connection Laplacian L but for its diagonal
blocks, which do not matter. The start minimises ⟨LY, Y⟩ with one slice of each component held and the others
unconstrained. L's factor then serves as the descent's preconditioner.
"""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.sdp.judge.smooth import Program
from bmsdp.system.clock import check_deadline

# Slices shrink with their distance from the one that is held. A solve does not reach those below this.
_UNREACHED = 1e-140
# Each solve starts from the slices that have been reached, up to this many times.
_MOST_SOLVES = 4
# The start is of use if ⟨LY, Y⟩ is under this share of tr L, which is its mean at a random point.
_CONSISTENT = 0.25


def _degrees(rest: csr_array, d: int) -> np.ndarray:
    """For each slice, the sum of its blocks' sizes: the multiples, where they are orthogonal matrices."""
    blocks = rest.tobsr((d, d))
    sizes = np.sqrt(np.einsum("kab,kab->k", blocks.data, blocks.data) / d)
    return np.add.reduceat(sizes, blocks.indptr[:-1])  # No row is empty: each has its diagonal block.


def chordal_start(program: Program, cholesky: Cholesky, deadline: float) -> np.ndarray | None:
    """n×d, with slices of about the right length; or None. `cholesky` is of `rest`, and gets L's factor."""
    d = program.d
    degrees = _degrees(program.rest, d)
    components = program.components[::d]
    held = np.empty(components.max() + 1, np.intp)
    by_degree = np.argsort(degrees)
    held[components[by_degree]] = by_degree  # The heaviest of each.
    diagonal = degrees.copy()
    diagonal[held] = np.where(degrees[held] > 0, 2 * degrees[held], 1.0)
    if not cholesky.factor(np.repeat(diagonal, d), deadline):
        return None
    Y = np.zeros((len(degrees), d, d))
    Y[held] = np.eye(d)
    for _ in range(_MOST_SOLVES):
        check_deadline(deadline)
        Y = cholesky.solve(Y.reshape(-1, d)).reshape(Y.shape)
        lengths = np.sqrt(np.einsum("kab,kab->k", Y, Y) / d)
        Y /= np.where(lengths > _UNREACHED, lengths, np.inf)[:, None, None]
        if lengths.min() > _UNREACHED:
            break
    start = Y.reshape(-1, d)
    return start if np.vdot(start, program.rest @ start) < (_CONSISTENT - 1) * d * degrees.sum() else None
