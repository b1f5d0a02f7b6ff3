"""Population annealing: 32 cuts cool together, and from time to time the best replace the worst."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bmsdp.problems.graph import Edges
from bmsdp.search.dense import DenseReplicas, dense_matrix, dense_work
from bmsdp.search.greedy import NOISE, RESERVED_SWEEPS
from bmsdp.search.lanes import SparseReplicas
from bmsdp.search.quantising import NEGLIGIBLE, profile, quantise
from bmsdp.system.clock import is_past

Replicas = SparseReplicas | DenseReplicas

# Temperatures are in units of a node's heat, which is about the root mean square of its field. A spin glass
# freezes at 0.5, or lower where nodes have few neighbours. A run starts here.
_HOT = 0.36
# Below this, hardly a move that loses is made.
_COLD = 0.05
# A node at its lighter neighbours' temperature would freeze long before them, so heat grows as this power of
# the field.
_HEAT_POWER = 0.7
# A hub also turns its neighbours against it, which holds it by this share of their number.
_HUB_HEAT = 0.6
# Nodes and weights that are visited between looks at the clock: a few milliseconds' work.
_CALL_WORK = 4_000_000
# A run leaves this share of the time that is left for what is made of its cuts.
_RESERVE = 0.1


@dataclass(frozen=True)
class _Selection:
    """How the best cuts of a run replace the worst."""

    most: int  # The selections in a run.
    least_sweeps: int  # The sweeps between two, in which a copy parts from its original.
    replaced: int  # The cuts that each replaces.
    share: float  # Selection ends after this share of the run.


# Weighing the cuts costs about three sweeps. Late copies would stay alike, and leave nothing to recombine.
_MILD = _Selection(most=32, least_sweeps=32, replaced=4, share=0.65)
# The fields of a dense graph with small whole weights give the cuts' weights for nothing.
_STRONG = _Selection(most=48, least_sweeps=6, replaced=6, share=0.9)


@dataclass(frozen=True)
class Effort:
    """What one thread of a search draws on: its random numbers, and the time until `end` or `cancelled`."""

    rng: np.random.Generator
    end: float = math.inf
    cancelled: threading.Event = field(default_factory=threading.Event)

    def is_spent(self) -> bool:
        return is_past(self.end) or self.cancelled.is_set()


def _schedule(positions: np.ndarray, sweeps: int, hot: float) -> np.ndarray:
    """The temperatures of these sweeps of a run. The last two are at zero."""
    return np.interp(positions, (0, max(sweeps - 3, 1)), (hot, _COLD)) * (positions < sweeps - 2)


class Annealer:
    """A graph without isolated nodes, ready for runs by any number of threads.

    `work` is the cost of a sweep, in visits to weights. `degree` is that of a typical node, not counting
    weights that are small beside its others. Two cuts' weights may differ by `rounding_error` and be equal.
    """

    def __init__(self, edges: Edges) -> None:
        nodes = profile(edges)
        middle = edges.nodes // 2
        square, size = (
            np.partition(sums, middle)[middle] + NEGLIGIBLE for sums in (nodes.squares, nodes.sizes)
        )
        relative = np.maximum((nodes.squares / square) ** (_HEAT_POWER / 2), nodes.sizes * (_HUB_HEAT / size))
        heats = math.sqrt(square) * relative
        sparse_work = edges.nodes + 2 * len(edges.w)
        self.rounding_error = NOISE * float(nodes.sizes.sum())
        self.degree = size**2 / square
        self.work = min(sparse_work, dense_work(edges.nodes))
        self.replicas: Callable[[np.ndarray], Replicas]
        if self.work < sparse_work:
            matrix = dense_matrix(edges, nodes, heats)
            self.replicas = partial(DenseReplicas, edges, matrix)
            is_wide = matrix.weights.itemsize > 1
            self._selection = _MILD if is_wide else _STRONG
        else:
            rows = quantise(edges, nodes, heats)
            self.replicas = partial(SparseReplicas, edges, rows)
            is_wide = rows.narrow < middle
            self._selection = _MILD
        if is_wide:
            self.work *= 2  # Wider numbers take longer.

    def run(
        self,
        cuts: np.ndarray,
        sweeps: int,
        scale: float,
        effort: Effort,
        hot: float = _HOT,
        select: bool = False,
    ) -> Replicas:
        """Cool the cuts from `hot`, with every temperature times `scale`. Short of time, it cools faster."""
        rule = self._selection
        begin = time.perf_counter()
        replicas = self.replicas(cuts)
        between = max(sweeps // rule.most, rule.least_sweeps) if select else sweeps
        batch = min(max(_CALL_WORK // self.work, 1), between)
        done = 0
        made = 0
        selection = between
        while done < sweeps:
            elapsed = time.perf_counter() - begin
            span = effort.end - begin
            allowed = min((1 - _RESERVE) * span, span - RESERVED_SWEEPS * elapsed / max(made, 1))
            if done and (elapsed >= allowed or effort.is_spent()):
                positions = np.linspace(sweeps, done, batch, endpoint=False)[::-1]
            else:
                due = max(done, math.floor(sweeps * elapsed / allowed)) if done else 0
                positions = np.arange(due, min(due + batch, sweeps), dtype=float)
            seed = np.uint64(effort.rng.bit_generator.random_raw())
            replicas.sweep(scale * _schedule(positions, sweeps, hot), seed)
            done = int(positions[-1]) + 1
            made = made + len(positions)
            if selection <= done < rule.share * sweeps:
                ranking = replicas.weights().argsort(kind="stable")
                replicas.copy(ranking[-rule.replaced :], ranking[: rule.replaced])
                selection = done + between
        return replicas
