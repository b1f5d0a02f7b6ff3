"""Finding pairs of nodes whose rows are so alike that some maximum cut has them on known sides."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.reductions import Pair, ReducedGraph
from bmsdp.numerics.kernels.jit import bare_kernel

# Rows whose lengths differ by more than this factor are seldom alike, and a hub's would be read for each
# edge.
_LENGTH_RATIO = 4
# The search is in doubles, and the checker has the last word. So it lets pass what falls short by this share.
_SLACK = 1e-12
# α is a fraction with a denominator up to this, unless the rows are exactly proportional.
_LARGEST_DENOMINATOR = 1000


@bare_kernel
def _adjacent_pairs(
    starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, sums: np.ndarray, partners: np.ndarray
) -> None:
    """For each node i, a neighbour j that passes with α = 1, or with the ratio of the rest of their rows."""
    for i in range(len(partners)):
        for entry in range(starts[i], starts[i + 1]):
            j = neighbours[entry]
            edge = abs(weights[entry])
            lengths = starts[i + 1] - starts[i], starts[j + 1] - starts[j]
            if j < i or max(lengths) > _LENGTH_RATIO * min(lengths) or sums[j] <= edge:
                continue
            for alpha in (1.0, (sums[i] - edge) / (sums[j] - edge)):
                factor = -alpha if weights[entry] > 0 else alpha
                # The sum below takes in the pair's own edge at both ends, which is (1 + α)·|wᵢⱼ| again.
                left = 2 * (1 + alpha) * edge * (1 + _SLACK)
                a = starts[i]
                b = starts[j]
                while left >= 0 and (a < starts[i + 1] or b < starts[j + 1]):
                    first = neighbours[a] if a < starts[i + 1] else len(partners)
                    second = neighbours[b] if b < starts[j + 1] else len(partners)
                    difference = 0.0
                    if first <= second:
                        difference += weights[a]
                        a += 1
                    if second <= first:
                        difference -= factor * weights[b]
                        b += 1
                    left -= abs(difference)
                if left >= 0:
                    partners[i] = j
            if partners[i] >= 0:
                break


def _twins(C: csr_array) -> Iterator[tuple[int, int]]:
    """Nodes that are not adjacent need proportional rows. Such rows have the same hash, up to rounding."""
    nodes = np.flatnonzero(np.diff(C.indptr))
    keys = np.random.default_rng(0).random(C.shape[0])
    hashes = np.abs(C @ keys)[nodes] / (abs(C) @ np.ones(len(keys)))[nodes]
    order = np.argsort(hashes)
    is_close = np.diff(hashes[order]) <= _SLACK
    yield from zip(nodes[order[:-1][is_close]].tolist(), nodes[order[1:][is_close]].tolist(), strict=True)


def candidates(graph: ReducedGraph, C: csr_array) -> Iterator[Pair]:
    """Pairs that seem to pass in `C`, which is `graph` as it was. Their witnesses are from `graph` as it
    is."""
    partners = np.full(C.shape[0], -1)
    sums = abs(C) @ np.ones(C.shape[0])
    _adjacent_pairs(C.indptr.astype(np.int64), C.indices.astype(np.int64), C.data.copy(), sums, partners)
    nodes = np.flatnonzero(partners >= 0)
    for i, j in (*zip(nodes.tolist(), partners[nodes].tolist(), strict=True), *_twins(C)):
        first, second = graph.row(i), graph.row(j)
        edge = first.get(j, 0)
        rests = [sum(map(abs, row.values())) - abs(edge) for row in (first, second)]
        if not all(rests):
            continue
        likeness = -edge or sum(w * second.get(k, 0) for k, w in first.items())
        ratio = Fraction(*rests)
        for alpha in dict.fromkeys([Fraction(1), ratio.limit_denominator(_LARGEST_DENOMINATOR), ratio]):
            yield Pair(i, j, 1 if likeness > 0 else -1, alpha)
