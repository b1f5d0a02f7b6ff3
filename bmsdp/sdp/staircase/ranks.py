"""The ranks that the staircase tries. Each is whole SIMD blocks, since a part of one costs as much."""

import math
import time

import numpy as np

from bmsdp.numerics.kernels.rows import padded_width
from bmsdp.sdp.judge.spectrum import costs

# The columns of one SIMD block in single precision.
BLOCK = padded_width(1, np.float32)
# For each entry of the factor: two points in the descent, and the point and gradient of a diagnosis.
BYTES_PER_ENTRY = 24
# From this size on, the rank is chosen by `expected_rank` after a short descent.
LARGE = 20_000
# A descent that is worth making, with its proof, takes this many times the judge's preparation.
_PREPARATIONS = 6


def first_rank(nodes: int, edges: int, tol: float) -> int:
    """One block or two. The optimum's rank grows slowly with the graph, and a loose tolerance needs less."""
    is_small = nodes <= 1000 or edges <= 5000
    return BLOCK if is_small or (nodes > LARGE and tol >= 5e-5) else 2 * BLOCK


def expected_rank(nodes: int, separator: float, tol: float) -> int:
    """For a graph that so many nodes cut in two. The constants are fitted to random graphs and tori.

    The optimum's rank goes as the root of the separator. Well below it, the gap goes as 1/rank².
    """
    of_optimum = 0.55 * math.sqrt(separator)
    enough = math.sqrt(10 * separator / nodes / tol)
    return BLOCK * round(min(of_optimum, enough) / BLOCK)


def next_rank(rank: int, block: int) -> int:
    """After a saddle, half as much again."""
    return block * math.ceil(1.5 * rank / block)


def highest_useful_rank(constraints: int) -> float:
    """At the rank of the paper's theorem there are no saddles, and well beyond it no reason to go on."""
    return 2 * BLOCK + 2 * math.sqrt(2 * constraints)


def affordable_rank(nodes: int, memory_bytes: int) -> int:
    """Half of the memory is left for the proof."""
    return memory_bytes // (2 * BYTES_PER_ENTRY * nodes) // BLOCK * BLOCK


def timely_rank(nodes: int, rank: int, deadline: float) -> int:
    """`rank`, or less if a factor so wide could not be improved and judged by the deadline."""
    if deadline == math.inf:
        return rank
    blocks = (deadline - time.perf_counter()) / costs.seconds(_PREPARATIONS * costs.preparation(nodes, BLOCK))
    return min(rank, BLOCK * max(int(blocks), 1))
