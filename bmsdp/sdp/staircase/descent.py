"""Descent at one rank: sweeps and then, if they slow down, momentum; single precision and then double."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.escape import random_columns, widened
from bmsdp.numerics.kernels.colouring import in_colour_order
from bmsdp.numerics.kernels.rows import absolute_row_sums, as_rows, padded_width, zero_rows
from bmsdp.numerics.manifolds.spheres import normalise_rows
from bmsdp.sdp.judge.judge import Feasible
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.staircase import ranks
from bmsdp.sdp.staircase.damping import Damping
from bmsdp.sdp.staircase.dense import GROUP, dense_sweep
from bmsdp.sdp.staircase.layout import Layout
from bmsdp.sdp.staircase.momentum import STEP, heavy_ball
from bmsdp.sdp.staircase.sweeps import sweep

# By step k, single precision's errors add up to steps of about 7e-8·√k. It serves down to thrice that.
_SINGLE_NOISE = 2e-7
# From this step on, the rows are near enough to their places to show how much of CY cancels.
_SETTLED_STEPS = 48
# Sweeps with this little over-relaxation remove single precision's errors, and leave the slow modes.
_DENOISING = np.full(16, 0.6)
# Plain sweeps before each batch remove the fast oscillations, which the heavy ball damps only slowly.
_SMOOTHING = np.zeros(2)
# Momentum may take over after this many sweeps.
_TRIAL_SWEEPS = 128
# It does so if the step lengths fall more slowly than k to this power.
_GOOD_POWER = 1.6
# Where CY cancels k-fold, the heavy ball's steps are k times shorter. So the sweeps get k steps first, but no
# more than this.
_LONGEST_TRIAL = 1000
# So many multiplications in one call of a kernel hide the cost of the call.
_LEAST_BATCH_WORK = 3e6
# The damping is chosen again after this many steps at the latest.
_LONGEST_BATCH = 1000
# With more multiplications in one call, time limits and Ctrl-C would have to wait.
_MOST_BATCH_WORK = 1e9
# The sweeps cannot place a row that is much weaker than this, and it adds nothing that a double would hold.
# The heavy ball leaves it alone too.
_LEAST_ROW_SUM = 1e-16
# A step in double precision that is shorter than this is all rounding error.
_ROUNDING = 1e-14
# So is a step shorter than this, if the steps have stopped shrinking.
_NEAR_ROUNDING = 1e-11
# They have stopped if they fall more slowly than k to this power.
_NO_POWER = 0.25
# A point is likely to pass once `error` is this many times the tolerance: most of it is harmless oscillation.
_FIRST_ERROR = 35.0
# On a grid it is slow modes, which are not harmless.
_FIRST_ON_A_GRID = 5.0
# A graph whose steps take fewer multiplications waits as long, since a diagnosis costs a hundred of them.
_CHEAP_STEP = 5e4
# An error above this is not harmless either: it belongs to the first few dozen steps.
_EARLY_ERROR = 3e-4
# Then the error is about the gap, which the worst of a large graph's many regions sets.
_FIRST_WHEN_EARLY = 0.8
# Lanczos resolves no tolerance below this.
_FINEST_FOR_LANCZOS = 1e-4
# The first diagnosis is never later than this step: at too low a rank the error may never get small.
_LATEST_FIRST = 2000
# Lanczos passes only a point that is well within the tolerance: at about this share of it.
_LANCZOS_ROOM = 1 / 3
# Above this step length, a small column may be one that is about to grow.
_SETTLED = 1e-3
# A column is dead if its share of tr X is less than this times the step length.
_DEAD = 0.01
# The optimum may yet need this many more columns than are alive.
_SPARE_COLUMNS = 2


class Descent:
    """The staircase's descent for a unit diagonal. Y has a row for each of the layout's."""

    block = ranks.BLOCK
    hidden_gap = 0.0
    # The first diagnosis is no later than for this tolerance: it also looks for a saddle and dead columns.
    finest_first = 1e-7

    def __init__(self, layout: Layout, Y: np.ndarray, tol: float, rng: np.random.Generator) -> None:
        self._layout = layout
        self._tol = tol
        self._rng = rng
        self.rank: int = Y.shape[1]
        self.constraints = layout.nodes
        self.error = math.inf
        self.damping = Damping(layout.is_nearly_bipartite)
        self.Y = normalise_rows(as_rows(Y, np.float32))
        self._previous: np.ndarray | None = None  # With momentum, the point before Y.
        self._rows: tuple[np.ndarray, ...] = ()  # What the heavy ball keeps for each row.
        self._may_use_momentum = not layout.is_nearly_bipartite
        self.steps = 0
        self.step_length = math.inf  # The root mean square of the rows' last steps.

    @property
    def width(self) -> int:
        return self.Y.shape[1]

    @property
    def is_precise(self) -> bool:
        return self.Y.dtype == np.float64

    @property
    def step_work(self) -> int:
        """The multiplications in one step."""
        return self._layout.column_work * self.width

    def _sweep(self, Y: np.ndarray, betas: np.ndarray) -> float:
        layout = self._layout
        if layout.is_dense:
            return dense_sweep(Y, layout.dense(Y.dtype), betas, zero_rows(GROUP, self.width, Y.dtype))
        return layout.team.run(sweep, Y, layout.sparse(Y.dtype), betas)

    def _smooth(self, betas: np.ndarray) -> None:
        """The same sweeps on both points keep the slow modes' velocity."""
        self._sweep(self.Y, betas)
        if self._previous is not None:
            self._sweep(self._previous, betas)

    def _heavy_ball(self, momenta: np.ndarray) -> float:
        layout = self._layout
        Y = self.Y
        self._smooth(_SMOOTHING)
        # A row whose 1 + h·μᵢ has fallen to 0 has outgrown the μᵢ for which its step length h was chosen.
        if not self._rows or not self._rows[1].all():
            mu = np.einsum("ij,ij->i", layout.C @ Y, Y)
            sums = absolute_row_sums(layout.C)
            h = STEP / np.where(sums > _LEAST_ROW_SUM, sums + np.abs(mu), np.inf)
            self._rows = h.astype(Y.dtype), (1 + h * mu).astype(Y.dtype)
        return layout.team.run(heavy_ball, Y, self._previous, layout.sparse(Y.dtype), self._rows, momenta)

    def _step(self, momenta: np.ndarray) -> float:
        """Take a step for each momentum, and return the last one's ‖change‖².

        A sweep never raises the cost, but the heavy ball may. Should it leave the finite numbers, sweeps
        start again from a random point.
        """
        if self._previous is None:
            return self._sweep(self.Y, momenta)
        change = self._heavy_ball(momenta)
        if math.isfinite(change):
            return change
        self.Y = normalise_rows(as_rows(random_columns(len(self.Y), self.width, self._rng), self.Y.dtype))
        self._previous = None
        self._may_use_momentum = False
        return self._sweep(self.Y, momenta)

    def advance(self, deadline: float = math.inf) -> None:
        """Take a batch of steps: an even number, about a twelfth of those so far."""
        if self._is_noisy():
            self._transform(None, np.float64)
            self._smooth(_DENOISING)
        is_slow = self.steps >= _TRIAL_SWEEPS and self.damping.power() < _GOOD_POWER
        may_start = is_slow and self._previous is None and self._may_use_momentum
        if may_start and self.steps >= min(self._cancellation, _LONGEST_TRIAL):
            self._previous = as_rows(self.Y, self.Y.dtype)
        work = self.step_work
        wanted = max(self.steps // 12, min(max(_LEAST_BATCH_WORK / work, 6), 24))
        pairs = int(min(wanted, _LONGEST_BATCH, _MOST_BATCH_WORK / work)) // 2
        momenta = self.damping.momenta(2 * max(pairs, 1))
        self.step_length = math.sqrt(self._step(momenta) / len(self.Y))
        self.steps += len(momenta)
        self.damping.record(self.steps, self.step_length)
        # The gradient of a row, up to a constant: it makes up for what the damping takes.
        self.error = self.step_length * self.damping.a / self.steps

    @cached_property
    def _cancellation(self) -> float:
        """How many times larger a row's terms are than their sum in CY: the root mean square."""
        C = self._layout.C
        sums = np.linalg.norm(C @ self.Y, axis=1)
        return math.sqrt(np.mean(np.square(absolute_row_sums(C) / (sums + _LEAST_ROW_SUM))))

    def _is_noisy(self) -> bool:
        """Whether single precision has done what it can.

        Where large penalties cancel, its errors are larger by as much. That is a worst case, so it counts
        only once the steps have stopped shrinking.
        """
        if self.is_precise:
            return False
        noise = _SINGLE_NOISE * math.sqrt(self.steps + _TRIAL_SWEEPS)
        if self.steps >= _SETTLED_STEPS and self.damping.power() < _NO_POWER:
            noise *= max(self._cancellation, 1.0)
        return self.step_length < noise

    def is_spent(self) -> bool:
        """Whether nothing but rounding errors still moves the point."""
        is_stuck = self.step_length < _NEAR_ROUNDING and self.damping.power() < _NO_POWER
        return self.is_precise and (self.step_length < _ROUNDING or is_stuck)

    def _transform(self, basis: np.ndarray | None, dtype: type | None = None) -> None:
        """Keep the part in an orthonormal basis of columns, or change precision, without losing momentum."""

        def moved(Y: np.ndarray) -> np.ndarray:
            return normalise_rows(as_rows(Y if basis is None else Y @ basis, dtype or Y.dtype))

        self.Y = moved(self.Y)
        self._rows = ()
        if self._previous is not None:
            self._previous = moved(self._previous)

    def seems_done(self, has_factor: bool) -> bool:
        tol = max(self._tol, self.finest_first)
        is_patient = self._layout.is_nearly_bipartite or self.step_work < _CHEAP_STEP
        times = _FIRST_ON_A_GRID if is_patient else _FIRST_ERROR
        goal = max(min(times * tol, _EARLY_ERROR), _FIRST_WHEN_EARLY * tol)
        if not has_factor:
            goal = _LANCZOS_ROOM * max(tol, _FINEST_FOR_LANCZOS)
        return self.error <= goal or self.steps >= _LATEST_FIRST

    def useful_rank(self, separator: float | None) -> int:
        n = self._layout.nodes
        if n <= ranks.LARGE:
            return self.rank
        # With no factor the graph is taken for an expander, unless it has a grid's two colours.
        guess = 0 if self._layout.is_nearly_bipartite else n / 3
        return ranks.expected_rank(n, separator or guess, self._tol * (1.0 if separator else _LANCZOS_ROOM))

    def wants_a_look(self) -> bool:
        """Single precision may have been enough."""
        return self._is_noisy() or self.is_spent()

    def point(self) -> np.ndarray:
        return self._layout.lifted(self.Y)

    def review(self, point: Feasible) -> None:
        """Drop dead columns."""
        alive = int(np.count_nonzero(point.axes[0] > _DEAD * self.step_length * len(point.Y)))
        width = padded_width(alive + _SPARE_COLUMNS, self.Y.dtype)
        if width < min(self.width, point.Y.shape[1]) and self.step_length < _SETTLED:
            self._transform(np.linalg.eigh(point.Y.T @ point.Y)[1][:, : -width - 1 : -1])

    def widened(self, rank: int) -> Self:
        Y = self.Y[:, : self.rank]
        return type(self)(self._layout, widened(Y, rank - Y.shape[1], self._rng), self._tol, self._rng)


def first_descent(
    C: csr_array, options: Options, rng: np.random.Generator, start: np.ndarray | None = None
) -> Descent:
    """From a start with unit rows, or from a random point."""
    layout = Layout(C, options.threads)
    if start is not None:
        return Descent(layout, layout.lowered(start), options.tol, rng)
    n = layout.nodes
    rank = ranks.timely_rank(n, ranks.first_rank(n, C.nnz // 2, options.tol), options.proof_deadline)
    return Descent(layout, random_columns(layout.size, rank, rng), options.tol, rng)


def compile_kernels() -> None:
    """Every kernel that a descent may come to use, in both precisions."""
    layout = Layout(csr_array(1.0 - np.eye(2)), 1)
    in_colour_order(layout.C)
    momenta = np.zeros(2)
    for dtype in map(np.dtype, (np.float32, np.float64)):
        C = layout.sparse(dtype)
        Y = as_rows(np.eye(2), dtype)
        Z = as_rows(np.eye(2), dtype)
        layout.team.run(sweep, Y, C, momenta)
        layout.team.run(heavy_ball, Y, Z, C, (np.ones(2, dtype), np.ones(2, dtype)), momenta)
        dense_sweep(Y, layout.dense(dtype), momenta, zero_rows(GROUP, 2, dtype))
