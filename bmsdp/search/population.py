"""Rounds of annealing, and the recombination of the cuts that they find."""

import math
import threading
import time
from bisect import bisect
from collections.abc import Iterator

import numpy as np

from bmsdp.problems.graph import Edges
from bmsdp.search.coarsening import Coarsening, count_clusters
from bmsdp.search.cooling import Annealer, Effort
from bmsdp.search.packed import best_of, one_of, random_cuts, weigh, with_lane

# Annealing alone solves a graph of this many nodes.
EASY_NODES = 48
# Where nodes have more neighbours than this, no part of a cut can change alone, and recombination is idle.
_MOST_DEGREE = 32
# Each level of a recombination has at most this share of the nodes of the one above, so all cost as one.
_SHRINKAGE = 0.5
# A good cut that is heated to this keeps its shape, and varies in many small places.
_POLISH_HEAT = 0.14
# A polish, or a level of a recombination, gets this share of its round's sweeps: they mend local faults only.
_SHORT_SHARE = 1 / 16
# A run of fewer sweeps is little more than greedy.
LEAST_SWEEPS = 16
# A round may polish once for so many of its sweeps.
_SWEEPS_PER_POLISH = 200
# With no more polishes than this, they take at most half of a round's time.
_MOST_POLISHES = 8
# Calibration divides the temperatures by this, which is less than a run's range of them.
_SCALE_STEP = 3
# So many steps reach a 2,000th of the fields.
_SCALE_STEPS = 8
# Calibration stops once it has had this share of the time.
_CALIBRATION_SHARE = 0.15


def _short(sweeps: int) -> int:
    return max(int(_SHORT_SHARE * sweeps), LEAST_SWEEPS)


def _most_parents(edges: Edges, cuts: np.ndarray, lanes: np.ndarray) -> int:
    """The bits of as many of the first `lanes` as contract the graph enough; of two at least."""
    masks = np.cumsum(1 << lanes).tolist()

    def is_too_many(mask: int) -> bool:
        return count_clusters(edges, cuts, mask) > _SHRINKAGE * edges.nodes

    return masks[bisect(masks, False, 2, key=is_too_many) - 1] if is_too_many(masks[-1]) else masks[-1]


def recombine(
    edges: Edges, cuts: np.ndarray, lanes: np.ndarray, sweeps: int, scale: float, effort: Effort
) -> np.ndarray:
    """A cut, in every lane, that is at least as good as the first of `lanes`. The others are parents by rank.

    This is genetic renormalisation: what the parents agree on is contracted, the smaller graph is annealed,
    and its cuts are recombined in turn.
    """
    first = one_of(cuts, lanes[0])
    if effort.is_spent():
        return first
    coarsening = Coarsening(edges, cuts, _most_parents(edges, cuts, lanes))
    coarse = coarsening.edges
    kept = coarsening.restrict(first)
    if coarse.nodes == 0:
        return coarsening.lift(kept)
    if coarse.nodes == edges.nodes or effort.is_spent():
        return first
    length = max(min(sweeps, 2 * coarse.nodes), LEAST_SWEEPS)
    children = Annealer(coarse).run(random_cuts(coarse.nodes, effort.rng), length, scale, effort).cuts()
    children = with_lane(children, 0, kept)
    if coarse.nodes <= EASY_NODES:
        return coarsening.lift(best_of(coarse, children))
    return coarsening.lift(recombine(coarse, children, _ranking(coarse, children), sweeps, scale, effort))


def _ranking(edges: Edges, cuts: np.ndarray) -> np.ndarray:
    return np.argsort(-weigh(edges, cuts), kind="stable")


class Population:
    """The best cuts of the rounds so far, which threads share. Its methods yield cuts, each in every lane.

    `best` is the weight of the rounds' best cut, and `scale` the calibrated factor of all temperatures.
    """

    def __init__(self, edges: Edges, start: np.ndarray) -> None:
        self._edges = edges
        self._annealer = Annealer(edges)
        self._elite = start
        self._lock = threading.Lock()
        self._scales = [float(_SCALE_STEP) ** -step for step in reversed(range(_SCALE_STEPS))]  # To try.
        self._best_mean = -math.inf
        self.scale = 1.0
        self.best = -math.inf
        self.rounding_error = self._annealer.rounding_error
        self.nodes = edges.nodes
        self.work = self._annealer.work
        self._recombines = edges.nodes > EASY_NODES and self._annealer.degree < _MOST_DEGREE

    def _offspring(self, cuts: np.ndarray, sweeps: int, effort: Effort) -> np.ndarray:
        lanes = _ranking(self._edges, cuts)
        return recombine(self._edges, cuts, lanes, _short(sweeps), self.scale, effort)

    def calibrate(self, effort: Effort) -> Iterator[np.ndarray]:
        """Lower all temperatures, if short runs do clearly better so.

        Where large penalties stand for constraints, the moves that matter are far smaller than the fields.
        Short of time, this leaves the rest to the next call.
        """
        begin = time.perf_counter()
        while self._scales:
            scale = self._scales.pop()
            cuts = random_cuts(self._edges.nodes, effort.rng)
            replicas = self._annealer.run(cuts, LEAST_SWEEPS, scale, effort)
            values = replicas.weights()
            # The standard deviation of one cut is four standard errors of a difference of two means.
            mean = values.mean()
            spread = values.std()
            if mean + spread < self._best_mean:
                self._scales.clear()
            if mean - spread > self._best_mean:
                self._best_mean = mean
                self.scale = scale
                yield one_of(replicas.cuts(), int(values.argmax()))
            if effort.is_spent() or time.perf_counter() - begin > _CALIBRATION_SHARE * (effort.end - begin):
                return

    def _admit(self, cut: np.ndarray, sweeps: int, effort: Effort) -> np.ndarray:
        """Put a cut in place of the worst, and recombine it with the rest. Lane 0 keeps the best child."""
        with self._lock:
            lane = 1 + int(weigh(self._edges, self._elite)[1:].argmin())
            elite = self._elite = with_lane(self._elite, lane, cut)
        ranking = _ranking(self._edges, elite)
        lanes = np.array(list(dict.fromkeys([ranking[0], lane, *ranking])))
        child = recombine(self._edges, elite, lanes, _short(sweeps), self.scale, effort)
        with self._lock:
            self._elite = with_lane(self._elite, 0, best_of(self._edges, with_lane(child, 0, self._elite)))
        return child

    def round(self, sweeps: int, effort: Effort) -> Iterator[np.ndarray]:
        """Anneal random cuts, recombine them, polish the child, and recombine that with the elite.

        A polish warms copies of the cut, cools them, and gathers what each has gained.
        """
        cuts = random_cuts(self._edges.nodes, effort.rng)
        replicas = self._annealer.run(cuts, sweeps, self.scale, effort, select=self.nodes > EASY_NODES)
        cuts = replicas.cuts()
        values = replicas.weights()
        self.best = max(self.best, float(values.max()))
        yield one_of(cuts, int(values.argmax()))
        if not self._recombines or effort.is_spent():
            return
        yield (cut := self._offspring(cuts, sweeps, effort))
        for _ in range(min(sweeps // _SWEEPS_PER_POLISH, _MOST_POLISHES)):
            if not effort.is_spent():
                copies = self._annealer.run(cut, _short(sweeps), self.scale, effort, _POLISH_HEAT).cuts()
                yield (cut := self._offspring(with_lane(copies, 0, cut), sweeps, effort))
        yield (cut := self._admit(cut, sweeps, effort))
        self.best = max(self.best, weigh(self._edges, cut)[0])
