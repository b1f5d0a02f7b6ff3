"""Pymanopt's trust regions with the paper's settings, as a bmsdp plugin. `tol` bounds the gradient's norm."""

import math
import time

import numpy as np
import pymanopt
from scipy.sparse import csr_array


class _OutOfTime(Exception):
    """Carries the current point out of an inner iteration, where pymanopt does not look at the clock."""


def solve(C: csr_array, tol: float, time_limit: float | None) -> np.ndarray:
    """Pymanopt's points are Yᵀ. They are kept in column order, so that no product with C needs a copy."""
    deadline = time.perf_counter() + (time_limit or math.inf)
    n = C.shape[0]
    manifold = pymanopt.manifolds.Oblique(math.ceil(math.sqrt(8 * n + 1) / 2), n)
    function = pymanopt.function.numpy(manifold)
    latest: list[np.ndarray] = []

    def multipliers(point: np.ndarray) -> np.ndarray:
        """μ, computed once per point as Manopt's store allows."""
        if not latest or latest[0] is not point:
            latest[:] = point, np.einsum("ij,ij->i", C @ point.T, point.T)
        return latest[1]

    @function
    def cost(point: np.ndarray) -> float:
        return multipliers(point).sum() / 2

    @function
    def gradient(point: np.ndarray) -> np.ndarray:
        return (C @ point.T).T - multipliers(point) * point

    @function
    def hessian(point: np.ndarray, direction: np.ndarray) -> np.ndarray:
        if time.perf_counter() > deadline:
            raise _OutOfTime(point)
        return manifold.projection(point, (C @ direction.T).T - multipliers(point) * direction)

    problem = pymanopt.Problem(manifold, cost, riemannian_gradient=gradient, riemannian_hessian=hessian)
    optimizer = pymanopt.optimizers.TrustRegions(min_gradient_norm=tol, max_time=math.inf, verbosity=0)
    try:
        return optimizer.run(
            problem, initial_point=np.asfortranarray(manifold.random_point()), maxinner=500
        ).point.T
    except _OutOfTime as stop:
        return stop.args[0].T
