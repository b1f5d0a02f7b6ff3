"""The trust-region subproblem, by the truncated conjugate gradients of Steihaug and Toint."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bmsdp.numerics.descent.non_finite import check_finite
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import as_rows, zeros_like
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.numerics.manifolds.problem import Iterate
from bmsdp.system.clock import is_past

# Takes a point, a tangent vector V and room for another: writes the product HV, and returns ⟨V, HV⟩.
Hessian = Callable[[Iterate, np.ndarray, np.ndarray], float]
# Takes a point, a tangent vector and room for another: a positive definite stand-in for the inverse Hessian.
Preconditioner = Callable[[Iterate, np.ndarray, np.ndarray], None]


@dataclass(frozen=True)
class Step:
    """A tangent vector, and the decrease of the cost that the quadratic model promises for it."""

    direction: np.ndarray
    decrease: float
    at_boundary: bool
    products: int


@bare_kernel
def _add(y: np.ndarray, a: float, x: np.ndarray) -> float:
    """y += a·x; return ‖y‖²."""
    products = zeros(y)
    for at in range(0, y.size, lanes(y)):
        updated = fma(a, load(x, at), load(y, at))
        store(y, at, updated)
        products = fma(updated, updated, products)
    return total(products)


@bare_kernel
def _advance(x: np.ndarray, alpha: float, d: np.ndarray, beta: float, z: np.ndarray) -> None:
    """x += α·d, and then d = β·d − z: the end of a conjugate-gradient step."""
    for at in range(0, x.size, lanes(x)):
        direction = load(d, at)
        store(x, at, fma(alpha, direction, load(x, at)))
        store(d, at, direction * beta - load(z, at))


def truncated_cg(
    hessian: Hessian,
    at: Iterate,
    radius: float,
    *,
    reduction: float,
    max_products: int,
    deadline: float = math.inf,
    preconditioner: Preconditioner | None = None,
) -> Step:
    """Minimise the model until its gradient has fallen by `reduction`, or the step has reached the radius.

    It works in the precision of `at`. Lengths are in the preconditioner's norm, and are kept by recurrence.
    """
    step = zeros_like(at.Y)
    product = zeros_like(at.Y)
    residual = as_rows(at.gradient, at.Y.dtype)
    preconditioned = residual if preconditioner is None else zeros_like(at.Y)

    def precondition(squared_norm: float) -> float:
        """Renew `preconditioned`, and return its inner product with the residual."""
        if preconditioner is None:
            return squared_norm
        preconditioner(at, residual, preconditioned)
        return float(np.vdot(residual, preconditioned))

    energy = precondition(at.gradient_norm**2)
    direction = np.negative(preconditioned, out=zeros_like(at.Y))
    # The inner products of the step and the direction.
    step_step = 0.0
    step_direction = 0.0
    direction_direction = energy
    decrease = 0.0
    products = 0
    at_boundary = False
    while energy > 0.0:
        curvature = hessian(at, direction, product)
        products += 1
        room = max(radius**2 - step_step, 0.0)
        root = math.sqrt(step_direction**2 + direction_direction * room)
        to_boundary = (root - step_direction) / direction_direction
        at_boundary = curvature * to_boundary <= energy
        alpha = to_boundary if at_boundary else energy / curvature
        decrease += alpha * (energy - alpha * curvature / 2)
        squared_norm = _add(residual, alpha, product)
        check_finite(curvature, squared_norm)
        is_solved = math.sqrt(squared_norm) <= reduction * at.gradient_norm
        if at_boundary or is_solved or products == max_products or is_past(deadline):
            _add(step, alpha, direction)
            break
        previous = energy
        energy = precondition(squared_norm)
        beta = energy / previous
        _advance(step, alpha, direction, beta, preconditioned)
        step_step += alpha * (2 * step_direction + alpha * direction_direction)
        step_direction = beta * (step_direction + alpha * direction_direction)
        direction_direction = energy + beta**2 * direction_direction
    return Step(step, decrease, at_boundary, products)
