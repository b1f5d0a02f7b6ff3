"""A leaf for a node whose rows have no solution even in real numbers, by Farkas's lemma.

Some sum of the slacks is then negative at every point, and a large multiple of it outweighs any objective.
The dense engine would take thousands of rounds to grow such multipliers.
"""

import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import Products, slack_forms, slack_sizes
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.leaf import closing_bound, tested
from bmsdp.exact.relaxations.rows.propagation import ROUNDING
from bmsdp.numerics.kernels.rows import absolute_row_sums
from bmsdp.search import threads

# The linear program is only a shortcut, so it gets no more than this many seconds.
_MOST_SECONDS = 10.0


def refuted(best: Best, merging: Merging, deadline: float) -> Leaf | None:
    """A proved leaf below every cut, if the node's rows contradict each other.

    It is tried only while no feasible cut is known. After that, a far smaller fall closes a node.
    """
    if not (constraints := best.constraints) or best.has_cut:
        return None
    sizes = slack_sizes(constraints).clip(min=1)
    F = diags_array(1 / sizes) @ slack_forms(constraints, merging)
    # The linear program cannot be interrupted, so it has a thread that can be left behind.
    if (duals := next(threads.merged([_duals(F, deadline)], deadline), None)) is None:
        return None
    used = np.flatnonzero(duals > 0)
    spread = float(np.abs(best.C.data).sum() + best.weights.divisor)  # No two cuts differ by more.
    multipliers = 2 * spread * duals[used] / sizes[used]
    rows = len(constraints)
    slacks = np.where(used < rows, used + 1, rows - used - 1)
    inequalities = Inequalities(products=Products(slacks, np.full(len(used), rows + 1), multipliers))
    node = ReweightedGraph(best.C, merging, inequalities, Limits(), constraints)
    return tested(node, Leaf(inequalities, -absolute_row_sums(node.graph), closing_bound(best)))


def _duals(F: csr_array, deadline: float) -> Iterator[np.ndarray]:
    """Multipliers with which the slacks F add up to at most −1 at every point, if there are any."""
    from scipy.optimize import linprog  # This import is slow, and most solves never come here.

    slacks, nodes = F.shape
    # Maximise the least slack t, with the reference on side 1 and every other side in [−1, 1].
    found = linprog(
        np.append(np.zeros(nodes), -1),
        hstack([-F, np.ones((slacks, 1))]),
        np.zeros(slacks),
        bounds=[(1, 1), *[(-1, 1)] * (nodes - 1), (None, None)],
        options={"time_limit": min(max(deadline - time.perf_counter(), 0), _MOST_SECONDS)},
    )
    if found.success and (shortfall := found.fun) >= ROUNDING:
        yield -found.ineqlin.marginals / shortfall
