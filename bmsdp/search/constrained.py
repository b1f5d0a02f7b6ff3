"""Runs of annealing that end at points which obey linear constraints."""

import math
import time
from collections.abc import Generator, Iterator

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.problems.constraints import Constraints
from bmsdp.search import chains
from bmsdp.search.cooling import Effort
from bmsdp.search.greedy import NOISE
from bmsdp.search.lanes import EXPONENTIALS

# A run begins where this share of the chains lose and are made.
_HOT = 0.08
# It cools to this share, and then ends with no losing chain.
_COLD = 0.001
# A repair is no hotter than this, so that it keeps the shape of its point.
_WARM = 0.02
# The temperatures of a run, at the least.
_STAGES = 16
# The temperature can change by a factor of about e to this power in a run.
_AGILITY = 30
# The sweeps of a repair.
_REPAIR_SWEEPS = 10
# The sweeps of a default search's runs, and of a timed search's first: so many a node, up to the second.
_SWEEPS = (4, 300)
# A default search makes up to this many runs.
_MOST_RUNS = 12
# In all they visit about this many coefficients and weights.
_DEFAULT_WORK = 1e8
# On the largest models they still make the sweeps of this many repairs.
_LEAST_REPAIRS = 4
# Runs that are made for crossing with the best visit this share of the default work,
_CROSSING_SHARE = 0.25
# and are no more than this many, by when each piece has had its chance.
_MOST_CROSSINGS = 16
# Each run of a timed search is this many times as long as the one before.
_GROWTH = 1.1
# A graph of up to this many nodes is also held as a dense matrix, of 32 MB at most.
_DENSE_NODES = 2048
# The chains between looks at the clock: a few milliseconds' work.
_CALL_CHAINS = 10_000
# A price falls to its first over this, and rises to so many times what any move can gain.
_PRICE_RANGE = 1e4


class FeasibleSearch:
    """A graph and its constraints, ready for runs by any number of threads."""

    def __init__(self, C: csr_array, constraints: Constraints) -> None:
        n = self.nodes = C.shape[0]
        self._C = C if C.has_sorted_indices else C.sorted_indices()
        self.constraints = constraints
        A = self._A = constraints.A
        columns = csr_array(A.T)
        self._order = np.argsort(columns.indices, kind="stable")
        lengths = np.diff(A.indptr)
        sizes = abs(A).sum(axis=1)
        # Sums of more than 53 bits are rounded here. The last word is with the exact test.
        slack = np.where(sizes < 2**53, 0, NOISE * sizes)
        fields = abs(C).sum(axis=1)[1:]
        field = float(fields.max(initial=0)) or 1.0
        # At first, breaking a row by its median coefficient costs half of the most that a move can gain.
        medians = np.abs(A.data)[np.lexsort((np.abs(A.data), np.repeat(np.arange(len(lengths)), lengths)))]
        self._prices = field / 2 / np.append(medians, 1)[A.indptr[:-1] + lengths // 2]
        self._model = chains.Model(
            for_kernels(self._C),
            C.toarray().astype(np.float64, copy=False) if n <= _DENSE_NODES else np.empty((0, 0)),
            for_kernels(columns),
            np.repeat(np.arange(n, dtype=np.uint32), np.diff(columns.indptr)),
            A.indptr.astype(np.int64),
            constraints.low.astype(np.float64) - slack,
            constraints.high.astype(np.float64) + slack,
            self._prices / _PRICE_RANGE,
            field * _PRICE_RANGE,
            field,
            NOISE * field,
        )
        self._longest_column = int(np.diff(columns.indptr).max())
        self._temperature = field / n
        self._sweeps = float(min(_SWEEPS[0] * n, _SWEEPS[1]))

    def _walk(self, sides: np.ndarray) -> chains.Walk:
        model = self._model
        sides = (sides * sides[0]).astype(np.int8)
        _, rows, a = model.columns
        lowers = sides[model.owners] * a < 0
        entries = self._order[np.argsort((2 * rows + lowers)[self._order], kind="stable")]
        places = np.empty_like(entries)
        places[entries] = np.arange(len(entries))
        return chains.Walk(
            sides,
            self._C @ sides.astype(np.float64),
            self._A @ (sides < 0).astype(np.float64),
            self._prices.copy(),
            entries,
            places,
            model.row_starts[1:] - np.bincount(rows[lowers], minlength=len(self._prices)),
            sides.copy(),
            np.empty(self.nodes, np.int64),
            np.empty(chains.LONGEST, np.int64),
            np.empty(chains.LONGEST * self._longest_column + 1, np.uint32),
        )

    def run(
        self, sides: np.ndarray, sweeps: float, effort: Effort, hot: float = _HOT
    ) -> Generator[np.ndarray, None, int]:
        """Anneal from `sides`, and yield the best feasible point, if any. Short of time, it cools faster.

        Returns the work that it took.
        """
        walk = self._walk(sides)
        total = sweeps * self.nodes
        step = min(_AGILITY / (total * math.sqrt(hot * _COLD)), 0.5)
        batch = int(min(total / _STAGES + 1, _CALL_CHAINS))
        status = chains.Status(self._temperature, 0.0 if self.constraints.hold(sides) else -math.inf, 0, 0, 0)
        begin = time.perf_counter()
        progress = 0.0
        while self.nodes > 1 and progress < 1 and not effort.is_spent():
            rate = hot * (_COLD / hot) ** progress if progress < 1 - 1.5 / _STAGES else 0.0
            seed = np.uint64(effort.rng.bit_generator.random_raw())
            status = chains.Status(
                *chains.anneal(self._model, walk, status, batch, rate, step, EXPONENTIALS, seed)
            )
            progress = max(progress + batch / total, (time.perf_counter() - begin) / (effort.end - begin))
        if self.constraints.hold(walk.best):
            yield walk.best
        return status.work

    def repair(self, sides: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """A good feasible point near `sides`, if a short run finds one."""
        return next(self.run(sides, _REPAIR_SWEEPS, Effort(rng), _WARM), None)

    def brief(self, sides: np.ndarray, effort: Effort) -> Iterator[np.ndarray]:
        """A few runs. No clock decides their lengths, so a seed repeats."""
        work = yield from self.run(sides, _REPAIR_SWEEPS, effort)
        affordable = _REPAIR_SWEEPS * max(_DEFAULT_WORK / (work + 1), _LEAST_REPAIRS)
        sweeps = min(max(self._sweeps, self.nodes), affordable)
        for _ in range(min(round(affordable / sweeps), _MOST_RUNS, self.nodes // 4 + 1)):
            yield from self.run(sides, sweeps, effort)

    def for_crossing(self, sides: np.ndarray, effort: Effort) -> Iterator[np.ndarray]:
        """Runs that are too short to be good as a whole, though each gets some pieces right."""
        work = 0
        for _ in range(_MOST_CROSSINGS):
            work += yield from self.run(sides, _REPAIR_SWEEPS, effort)
            if work > _CROSSING_SHARE * _DEFAULT_WORK or effort.is_spent():
                return

    def timed(self, sides: np.ndarray, effort: Effort) -> Iterator[np.ndarray]:
        """Ever longer runs until the time is spent. There is no telling how long a run a model needs."""
        while not effort.is_spent():
            yield from self.run(sides, self._sweeps, effort)
            if not effort.is_spent():
                self._sweeps *= _GROWTH
