"""The largest input that is taken on."""

import math

import numpy as np

from bmsdp.errors import InputError

# A node's index is a 32-bit integer, and this leaves room for a model's and a solver's own.
MAX_NODES = 50_000_000
# Each edge is stored twice, behind 32-bit offsets.
MAX_EDGES = 200_000_000
# Beyond two nodes for each edge. Real graphs have few nodes without an edge, and a solve holds every node.
MAX_LONE_NODES = 1_000_000
# A range of seeds becomes a list of graphs before any is run.
MAX_SEEDS = 100_000
# A file is held in memory whole, and the most edges take about this much as text.
MAX_BYTES = 4 << 30
# Graphs in text shrink by a factor of 3 to 50, and one repeated line by 300 or more.
MAX_EXPANSION = 200
# Up to this size any factor is taken, as a small matrix of zeros may shrink as much.
FREE_EXPANSION_BYTES = 64 << 20
# The characters in a line of a table.
MAX_LINE = 1 << 16
# The comments and blank lines above the data, which every test for a format reads.
MAX_PREAMBLE = 100_000
# The characters in each cell of a row that may be longer, as that of a matrix is.
MAX_CELL = 200
# Below 2.2e-308 doubles lose digits, or count as 0 where a library has turned on flush-to-zero.
MIN_WEIGHT = 1e-300
# The largest weight keeps clear of that by 17 digits, since a bound and its multipliers are on its scale.
# The ratio of weights needs no limit: a proof scales the largest to 1, with a margin for what underflows.
MIN_LARGEST_WEIGHT = 1e-290
# The sum of the absolute weights. The rest of a double's range is room for the sums that a bound is made of.
MAX_TOTAL_WEIGHT = 1e300


def check_size(place: str, nodes: int, edges: int) -> None:
    """Refuse a graph of this size, before anything is allocated for it."""
    if nodes < 1:
        raise InputError(f"{place}: a graph needs at least one node")
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{place}: {count:,} {what} are more than the limit of {limit:,}")


def check_declared(place: str, nodes: int, edges: int) -> None:
    """Refuse a number of nodes that is out of all proportion to the input that declares it."""
    check_size(place, nodes, 0)
    if nodes > 2 * edges + MAX_LONE_NODES:
        raise InputError(
            f"{place}: of {nodes:,} nodes, more than the limit of {MAX_LONE_NODES:,} are in no edge; "
            "correct their number, or leave those out"
        )


def check_length(length: int, packed: int | None = None) -> None:
    """Refuse content of this length, which came out of `packed` bytes."""
    if length > MAX_BYTES:
        raise InputError(f"the content is longer than the limit of {MAX_BYTES:,} bytes")
    if packed is not None and length > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"the content is larger than the file by more than the limit of {MAX_EXPANSION} "
            "times, so it mostly repeats itself; if it is a graph, unpack it first"
        )


def check_weights(place: str, w: np.ndarray, noun: str = "weight") -> None:
    """Refuse nonzero weights that the arithmetic of a proof cannot hold."""
    sizes = np.abs(w)
    with np.errstate(over="ignore"):
        total = sizes.sum()
    if not total <= MAX_TOTAL_WEIGHT:
        if not np.isfinite(w).all():
            raise InputError(f"{place}: a {noun} is {w[~np.isfinite(w)][0]}; each must be finite")
        raise InputError(
            f"{place}: the absolute {noun}s add up to more than {MAX_TOTAL_WEIGHT:g}, where sums would "
            "overflow; divide them all by a constant"
        )
    if len(w) and sizes.max() < MIN_LARGEST_WEIGHT:
        raise InputError(
            f"{place}: every {noun} is below the least magnitude of {MIN_LARGEST_WEIGHT:g} for the largest, "
            "so small that a bound would underflow; multiply them all by a constant"
        )
    if len(w) and sizes.min() < MIN_WEIGHT:
        # The least double stands for every number that is too small for one.
        which = f"the {noun} {w[np.argmin(sizes)]:g}" if sizes.min() > math.ulp(0) else f"a {noun}"
        raise InputError(
            f"{place}: {which} is below the least magnitude of {MIN_WEIGHT:g}, "
            f"so small that it may underflow; set such {noun}s to 0, or multiply all by a constant"
        )
