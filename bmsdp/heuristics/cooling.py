"""Population annealing: 32 cuts cool together, and from time to time the best replace the worst."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bmsdp.graphs.graph import Edges
from bmsdp.heuristics.dense import dense_work, doubled_matrix, sweep_matrix
from bmsdp.heuristics.greedy import RESERVED_SWEEPS
from bmsdp.heuristics.lanes import EXPONENTIALS, sweep_rows
from bmsdp.heuristics.packed import LANES, pack, unpack, weigh
from bmsdp.heuristics.quantising import NEGLIGIBLE, profile, quantise
from bmsdp.system.clock import is_past

# Temperatures are in units of a node's heat, which is about the root mean square of its field. A spin glass
# freezes at 0.5, or lower where nodes have few neighbours. A run starts between these two.
_HOT = (0.33, 0.42)
# The degrees that those two starts suit.
_DEGREES = (8, 20)
# Below this, hardly a move that loses is made.
_COLD = 0.05
# A node at its lighter neighbours' temperature would freeze long before them, so heat grows as this power of
# the field.
_HEAT_POWER = 0.7
# A hub also turns its neighbours against it, which holds it by this share of their number.
_HUB_HEAT = 0.6
# This share of the sweeps, the last, falls from the cold temperature to zero.
_TAIL_SHARE = 0.05
# A run has at most this many selections.
_SELECTIONS = 32
# A selection replaces this many of the worst cuts by copies of the best.
_REPLACED = 4
# Selection ends after this share of a run. Later copies would stay alike, and leave nothing to recombine.
_SELECTIVE_SHARE = 0.65
# A selection costs about three sweeps, and a copy needs time to part from its original.
_SWEEPS_PER_SELECTION = 32
# Nodes and weights that are visited between looks at the clock: a few milliseconds' work.
_CALL_WORK = 4_000_000
# A run leaves this share of the time that is left for what is made of its cuts.
_RESERVE = 0.1


@dataclass(frozen=True)
class Effort:
    """What one thread of a search draws on: its random numbers, and the time until `end` or `cancelled`."""

    rng: np.random.Generator
    end: float
    cancelled: threading.Event

    def is_spent(self) -> bool:
        return is_past(self.end) or self.cancelled.is_set()


def _schedule(positions: np.ndarray, sweeps: int, hot: float) -> np.ndarray:
    """The temperatures of these sweeps of a run. The last two are at zero."""
    last = max(sweeps - 2, 1)
    return np.interp(positions, (0, (1 - _TAIL_SHARE) * (last - 1), last), (hot, _COLD, 0))


class Annealer:
    """A graph without isolated nodes, ready for runs by any number of threads.

    `work` is the cost of a sweep, in visits to weights. `degree` is that of a typical node, not counting
    weights that are small beside its others.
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
        self.edges = edges
        self.degree = size**2 / square
        self.work = min(sparse_work, dense_work(edges.nodes))
        self.is_dense = self.work < sparse_work
        if self.is_dense:
            self._matrix, self._uncut_fields = doubled_matrix(edges, nodes)
            self._heats = heats.astype(np.float32)
        else:
            self._rows = quantise(edges, nodes, heats)
        if self._matrix.itemsize > 1 if self.is_dense else self._rows.narrow < middle:
            self.work *= 2  # Wider numbers take longer.

    def _sweeper(self) -> Callable[..., None]:
        if not self.is_dense:
            return partial(sweep_rows, self._rows)
        signs = np.ones((LANES, self.edges.nodes), np.int8)
        fields = np.tile(self._uncut_fields, (LANES, 1))
        return partial(sweep_matrix, self._matrix, self._heats, signs, fields)

    def run(
        self,
        cuts: np.ndarray,
        sweeps: int,
        scale: float,
        effort: Effort,
        hot: float | None = None,
        select: bool = False,
    ) -> np.ndarray:
        """Cool the cuts from `hot`, with every temperature times `scale`. Short of time, it cools faster."""
        hot = hot or float(np.interp(self.degree, _DEGREES, _HOT))
        begin = time.perf_counter()
        sweep = self._sweeper()
        sides = unpack(cuts)
        between = max(sweeps // _SELECTIONS, _SWEEPS_PER_SELECTION) if select else sweeps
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
            state = np.uint64(effort.rng.bit_generator.random_raw())
            sweep(sides, scale * _schedule(positions, sweeps, hot), EXPONENTIALS, state)
            done = int(positions[-1]) + 1
            made = made + len(positions)
            if selection <= done < _SELECTIVE_SHARE * sweeps:
                ranking = weigh(self.edges, pack(sides)).argsort(kind="stable")
                for worse, better in zip(ranking[:_REPLACED], ranking[-_REPLACED:], strict=True):
                    sides[:, worse] = sides[:, better]
                selection = done + between
        return pack(sides)
