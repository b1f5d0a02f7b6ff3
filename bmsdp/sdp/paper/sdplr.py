"""Burer and Monteiro's augmented Lagrangian method on a low-rank factor (the paper's "SDPLR").

With v = diag(YYᵀ) − 1, it minimises ⟨CY, Y⟩ − λᵀv + σ‖v‖²/2 over Y, then updates λ or σ. The gradient is
G = 2(C + Diag(w))Y, with w = σv − λ.

Y is in double precision, and so is the computation of v and G for each subproblem. The steps, and what they
change in v and G, are in single precision: their rounding errors shrink as they do.
"""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from bmsdp.numerics.descent import lbfgs
from bmsdp.numerics.descent.non_finite import NON_FINITE, check_finite
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, gather_row, padded_width, zero_rows
from bmsdp.numerics.kernels.simd import accumulate, fma, lanes, load, load_singles, store, total, zeros
from bmsdp.numerics.manifolds.spheres import random_point
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.system.clock import is_past

# The run has converged when ‖v‖/2 is at most this, which is the paper's setting.
FEASIBILITY_TOLERANCE = 1e-6
# A subproblem is solved when ‖G‖/(1 + max|C|) is at most this over σ, as in SDPLR.
_GRADIENT_TOLERANCE = 0.1
# The pairs that L-BFGS keeps, as in SDPLR.
_MEMORY = 4
# σ doubles once a subproblem takes no more steps than this.
_EASY_STEPS = 10
# A subproblem that takes this many steps has stalled.
_MAX_STEPS = 100_000
# So has a run of this many subproblems.
_MAX_SUBPROBLEMS = 10_000
# A start that has not moved by this σ is stationary to rounding.
_STATIONARY_SIGMA = 1e18


@bare_kernel
def _gradient(C: Sparse, w: np.ndarray, Y: np.ndarray, G: np.ndarray, row: np.ndarray) -> None:
    """Compute G in double precision, a `row` at a time."""
    width = Y.shape[1]
    for i in range(len(Y)):
        gather_row(C, i, Y, row, 0)
        for at in range(0, width, lanes(Y)):
            store(row, at, fma(w[i], load(Y, i * width + at), load(row, at)))
        for at in range(0, width, lanes(G)):
            store(G, i * width + at, load_singles(row, at) * 2.0)


@bare_kernel
def _along(C: Sparse, Y: np.ndarray, D: np.ndarray, CD: np.ndarray, rates: np.ndarray) -> float:
    """Write CD, and return ⟨CD, D⟩. `rates` gets the coefficients of α and α² in v along Y + αD."""
    width = Y.shape[1]
    quadratic = 0.0
    for i in range(len(Y)):
        gather_row(C, i, D, CD, i * width)
        with_Y = with_D = with_CD = zeros(D)
        for at in range(i * width, (i + 1) * width, lanes(D)):
            d = load(D, at)
            with_Y = fma(d, load_singles(Y, at), with_Y)
            with_D = fma(d, d, with_D)
            with_CD = fma(d, load(CD, at), with_CD)
        rates[0, i] = 2 * total(with_Y)
        rates[1, i] = total(with_D)
        quadratic += total(with_CD)
    return quadratic


@bare_kernel
def _move(
    Y: np.ndarray, G: np.ndarray, alpha: float, D: np.ndarray, CD: np.ndarray, w: np.ndarray, dw: np.ndarray
) -> None:
    """Step by αD, over which w has changed by α·dw. Replace CD by the change of G divided by α."""
    width = Y.shape[1]
    for i in range(len(Y)):
        weight = w[i]
        rate = dw[i]
        for at in range(i * width, (i + 1) * width, lanes(D)):
            d = load(D, at)
            change = fma(rate, load_singles(Y, at), fma(weight, d, load(CD, at))) * 2.0
            store(CD, at, change)
            store(G, at, fma(alpha, change, load(G, at)))
            accumulate(Y, at, d * alpha)


def _quartic_minimiser(c4: float, c3: float, c2: float, c1: float) -> float:
    """The global minimiser of c₄α⁴ + c₃α³ + c₂α² + c₁α."""
    if c4 == 0.0:  # The direction is zero.
        return 0.0
    first_row = [-3 * c3 / (4 * c4), -2 * c2 / (4 * c4), -c1 / (4 * c4)]
    check_finite(c4, *first_row)
    # The derivative's roots are the eigenvalues of its companion matrix. `np.roots` is several times slower.
    real_parts = lapack.dgeev([first_row, [1, 0, 0], [0, 1, 0]], compute_vl=False, compute_vr=False)[0]
    candidates = [0.0, *real_parts.tolist()]
    return min(candidates, key=lambda a: a * (c1 + a * (c2 + a * (c3 + a * c4))))


class _Lagrangian:
    """The point, the multipliers, the penalty and the L-BFGS memory."""

    def __init__(self, C: csr_array, rank: int, options: Options) -> None:
        n = C.shape[0]
        self._deadline = options.deadline()
        self._hand_over = options.hand_over
        self._C = for_kernels(C)
        self._single_C = (*self._C[:2], C.data.astype(np.float32))
        self._scale = 1 + float(np.abs(C.data).max(initial=0.0))
        self.Y = zero_rows(n, padded_width(rank, np.float32))
        self.Y[:, :rank] = random_point(n, rank, np.random.default_rng(options.seed))[:, :rank]
        self.steps = 0
        self._sigma = 1.0 / n
        self._multipliers = np.zeros(n)
        self._memory = lbfgs.new_memory(n, rank, _MEMORY)
        self._pairs = 0

    def _violation(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.Y, self.Y) - 1

    def _minimise(self, w: np.ndarray) -> int:
        """Take L-BFGS steps with an exact line search until the subproblem is solved; return their number."""
        Y = self.Y
        memory = self._memory
        sigma = self._sigma
        _gradient(self._C, w, Y, memory.G, zero_rows(1, Y.shape[1]))
        lbfgs.measure(memory, self._pairs)
        rates = np.empty((2, len(Y)))
        for steps in range(_MAX_STEPS):
            gradient_norm = math.sqrt(memory.squared_gradient[0])
            check_finite(gradient_norm)
            if gradient_norm <= _GRADIENT_TOLERANCE * self._scale / sigma or is_past(self._deadline):
                return steps
            D, change = memory.steps[self._pairs % _MEMORY], memory.changes[self._pairs % _MEMORY]
            slope = lbfgs.set_direction(memory, self._pairs, 1.0, D)
            quadratic = _along(self._single_C, Y, D, change, rates)
            a, b = rates
            alpha = _quartic_minimiser(
                sigma * float(b @ b) / 2,
                sigma * float(a @ b),
                quadratic + float(w @ b) + sigma * float(a @ a) / 2,
                slope,
            )
            if alpha == 0.0:
                self._pairs = 0  # D has taken the place of a stored step.
                return steps
            dw = sigma * (a + alpha * b)
            w += alpha * dw
            _move(Y, memory.G, alpha, D, change, w, dw)
            self._pairs = self._pairs + 1 if lbfgs.measure(memory, self._pairs + 1) else 0
            self.steps += 1
            self._deadline += self._hand_over(lambda: Y)
        return _MAX_STEPS

    def run(self, tol: float) -> Status:
        """Solve subproblems until Y is feasible. FloatingPointError leaves Y as it was before the step."""
        violation = self._violation()
        for _ in range(_MAX_SUBPROBLEMS):
            steps = self._minimise(self._sigma * violation - self._multipliers)
            if is_past(self._deadline):
                return Status.TIME_LIMIT
            violation = self._violation()
            # The start is feasible, so that means nothing until the point has moved or has no reason to.
            has_begun = self.steps > 0 or self._sigma > _STATIONARY_SIGMA
            if has_begun and np.linalg.norm(violation) / 2 <= tol:
                return Status.CONVERGED
            if steps == _MAX_STEPS:
                break
            self._multipliers -= self._sigma * violation
            if steps <= _EASY_STEPS:
                self._sigma *= 2
                self._pairs = 0
        return Status.STALLED


def _rank(nodes: int) -> int:
    return math.isqrt(2 * nodes) + 1


def solve(
    C: csr_array, options: Options, rank: int | None = None, tol: float = FEASIBILITY_TOLERANCE
) -> Solution:
    rank = rank or _rank(C.shape[0])
    lagrangian = _Lagrangian(in_unit_weights(C), rank, options)
    try:
        status = lagrangian.run(tol)
        message = "the factor does not become feasible" if status is Status.STALLED else ""
    except FloatingPointError:
        status = Status.STALLED
        message = NON_FINITE
    return Solution(lagrangian.Y[:, :rank], status, lagrangian.steps, message)


def settings(
    nodes: int, options: Options, rank: int | None = None, tol: float = FEASIBILITY_TOLERANCE
) -> dict[str, object]:
    rank = rank or _rank(nodes)
    return {"rank": rank, "feasibility_tolerance": tol, "lbfgs_memory": _MEMORY}


def memory_estimate(nodes: int, edges: int, rank: int | None = None) -> int:
    """Y is in double precision, and the gradient and the pairs are in single."""
    entries = nodes * padded_width(rank or _rank(nodes), np.float32)
    return (8 + 4 * (2 * _MEMORY + 1)) * entries + 56 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(5)), Options())
