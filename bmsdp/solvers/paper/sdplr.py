"""Burer and Monteiro's augmented Lagrangian method on a low-rank factor (the paper's "SDPLR").

With v = diag(YYᵀ) − 1, it minimises ⟨CY, Y⟩ − λᵀv + σ‖v‖²/2 over Y, then updates λ or σ.
"""

import math
from collections import deque

import numpy as np
from scipy.sparse import csr_array

from bmsdp.kernels.flat import dot
from bmsdp.kernels.jit import bare_kernel
from bmsdp.kernels.rows import Sparse, for_kernels, gather_row, multiply, padded_width, zeros_like
from bmsdp.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.manifolds.spheres import random_point
from bmsdp.solvers.methods.lbfgs import Pair, descent_direction
from bmsdp.solvers.paper.units import in_unit_weights
from bmsdp.solvers.protocol import HandOver, Options, Solution, Status
from bmsdp.system.clock import is_past

FEASIBILITY_TOLERANCE = 1e-6
_MEMORY = 4
# σ doubles once a subproblem takes no more steps than this.
_EASY_STEPS = 10
_MAX_STEPS = 100_000
_MAX_SUBPROBLEMS = 10_000


@bare_kernel
def _along(C: Sparse, Y: np.ndarray, D: np.ndarray, CD: np.ndarray, rows: np.ndarray) -> tuple[float, float]:
    """Write CD. Along Y + αD, put the coefficients of α and α² in v in `rows`, and return the cost's."""
    width, linear, quadratic = Y.shape[1], zeros(Y), zeros(Y)
    for i in range(len(Y)):
        gather_row(C, i, D, CD, i * width)
        mixed = squared = zeros(Y)
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            y, d, product = load(Y, at), load(D, at), load(CD, at)
            mixed, squared = fma(y, d, mixed), fma(d, d, squared)
            linear, quadratic = fma(y, product, linear), fma(d, product, quadratic)
        rows[0, i], rows[1, i] = 2 * total(mixed), total(squared)
    return 2 * total(linear), total(quadratic)


@bare_kernel
def _move(
    Y: np.ndarray,
    CY: np.ndarray,
    G: np.ndarray,
    alpha: float,
    D: np.ndarray,
    CD: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, float]:
    """Step by αD, and set G = 2(C + Diag(weights))Y. Leave s in D and y in CD; return ‖G‖² and ⟨s, y⟩."""
    width, squared, curvature = Y.shape[1], zeros(Y), zeros(Y)
    for i in range(len(Y)):
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            s = load(D, at) * alpha
            y, product = load(Y, at) + s, fma(alpha, load(CD, at), load(CY, at))
            gradient = fma(weights[i], y, product) * 2.0
            change = gradient - load(G, at)
            store(Y, at, y)
            store(CY, at, product)
            store(G, at, gradient)
            store(D, at, s)
            store(CD, at, change)
            squared, curvature = fma(gradient, gradient, squared), fma(s, change, curvature)
    return total(squared), total(curvature)


def _quartic_minimiser(coefficients: list[float]) -> float:
    """The global minimiser of c₄α⁴ + … + c₁α, given c₄ first; 0 if the coefficients have overflowed."""
    if not all(map(math.isfinite, coefficients)):
        return 0.0
    c4, c3, c2, c1 = coefficients
    candidates = [0.0, *np.roots([4 * c4, 3 * c3, 2 * c2, c1]).real.tolist()]
    return min(candidates, key=lambda a: a * (c1 + a * (c2 + a * (c3 + a * c4))))


class _Lagrangian:
    """The point, the multipliers and the L-BFGS memory."""

    def __init__(self, C: csr_array, Y: np.ndarray, deadline: float, hand_over: HandOver) -> None:
        self.deadline = deadline
        self._hand_over = hand_over
        self.Y, self.sigma = Y, 1.0 / len(Y)
        self.violation, self.multipliers = np.zeros((2, len(Y)))
        self._C, self._CY, self._G = for_kernels(C), zeros_like(Y), zeros_like(Y)
        self._pairs: deque[Pair] = deque()
        self._spare = [zeros_like(Y) for _ in range(2 * _MEMORY + 2)]

    def _weights(self) -> np.ndarray:
        return self.sigma * self.violation - self.multipliers

    def forget(self, keep: int = 0) -> None:
        while len(self._pairs) > keep:
            self._spare += self._pairs.popleft()[:2]

    def minimise(self, tolerance: float) -> int:
        """Take L-BFGS steps with an exact line search until ‖G‖ ≤ tolerance; return their number."""
        Y, CY, G, sigma = self.Y, self._CY, self._G, self.sigma
        multiply(self._C, Y, CY)
        self.violation = np.einsum("ij,ij->i", Y, Y) - 1
        np.multiply(CY + self._weights()[:, None] * Y, 2.0, out=G)
        squared, steps, rows = dot(G, G), 0, np.empty((2, len(Y)))
        while math.sqrt(squared) > tolerance and steps < _MAX_STEPS and not is_past(self.deadline):
            D, CD = self._spare[-2:]
            descent_direction(self._pairs, G, D)
            linear, quadratic = _along(self._C, Y, D, CD, rows)
            (aa, ab), (_, bb) = (rows @ rows.T).tolist()
            wa, wb = (rows @ self._weights()).tolist()
            alpha = _quartic_minimiser(
                [sigma * bb / 2, sigma * ab, quadratic + wb + sigma * aa / 2, linear + wa]
            )
            if alpha == 0.0:
                break
            self.violation += alpha * (rows[0] + alpha * rows[1])
            squared, curvature = _move(Y, CY, G, alpha, D, CD, self._weights())
            steps += 1
            self.deadline += self._hand_over(lambda: Y)
            if curvature > 0.0:
                del self._spare[-2:]
                self._pairs.append(Pair(D, CD, curvature))
                self.forget(keep=_MEMORY)
        return steps


def _rank(nodes: int) -> int:
    return math.isqrt(2 * nodes) + 1


def solve(C: csr_array, options: Options, rank: int | None = None) -> Solution:
    deadline = options.deadline()
    n = C.shape[0]
    C = in_unit_weights(C)
    rank = rank or _rank(n)
    start = random_point(n, rank, np.random.default_rng(options.seed))
    lagrangian = _Lagrangian(C, start, deadline, options.hand_over)
    Y = lagrangian.Y[:, :rank]
    scale = 1 + float(np.abs(C.data).max(initial=0.0))
    iterations = 0
    for _ in range(_MAX_SUBPROBLEMS):
        steps = lagrangian.minimise(0.1 * scale / lagrangian.sigma)
        iterations += steps
        if is_past(lagrangian.deadline):
            return Solution(Y, Status.TIME_LIMIT, iterations)
        # The start is feasible, so feasibility means nothing until the point has moved or has no reason to.
        has_begun = iterations > 0 or lagrangian.sigma > 1 / FEASIBILITY_TOLERANCE**3
        if has_begun and np.linalg.norm(lagrangian.violation) / 2 <= FEASIBILITY_TOLERANCE:
            return Solution(Y, Status.CONVERGED, iterations)
        if steps == _MAX_STEPS or lagrangian.sigma > 1e100:
            break
        lagrangian.multipliers -= lagrangian.sigma * lagrangian.violation
        if steps <= _EASY_STEPS:
            lagrangian.sigma *= 2
            lagrangian.forget()
    return Solution(Y, Status.STALLED, iterations, "the factor does not become feasible")


def settings(nodes: int, options: Options, rank: int | None = None) -> dict[str, object]:
    rank = rank or _rank(nodes)
    return {"rank": rank, "feasibility_tolerance": FEASIBILITY_TOLERANCE, "lbfgs_memory": _MEMORY}


def memory_estimate(nodes: int, edges: int, rank: int | None = None) -> int:
    return (2 * _MEMORY + 5) * 8 * nodes * padded_width(rank or _rank(nodes)) + 48 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(5)), Options())
