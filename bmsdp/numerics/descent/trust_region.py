"""Riemannian trust regions (Absil, Baker and Gallivan, 2007), with Manopt's constants."""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from bmsdp.numerics.descent.non_finite import NON_FINITE, check_finite
from bmsdp.numerics.descent.status import HandOver, Status, ignore_point
from bmsdp.numerics.descent.truncated_cg import Step, truncated_cg
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.numerics.manifolds.problem import Iterate, Problem
from bmsdp.system.clock import is_past

# The paper's limit on the products with the Hessian in one iteration.
MAX_INNER = 500
# Manopt's limit on the iterations.
MAX_OUTER = 1000
# The inner iteration reduces the residual by min(κ, ‖gradient‖).
KAPPA = 0.1
# A step is accepted if ρ, the cost's decrease over the model's, is above this.
_ACCEPTABLE = 0.1
# The radius is quartered if ρ is below this.
_POOR = 0.25
# It is doubled if ρ is above this and the step reached the boundary.
_GOOD = 0.75
# Near the optimum both decreases are lost in the rounding of the cost. This share of the cost is added to
# each, which makes their ratio 1.
_NOISE = 1000 * sys.float_info.epsilon


@dataclass(frozen=True)
class Outcome:
    """Where the method stopped, and why."""

    iterate: Iterate
    status: Status
    iterations: int
    message: str
    deadline: float  # As `hand_over` has put it off.


def _rounded(at: Iterate) -> Iterate:
    """The point and its multipliers in single precision."""
    return replace(at, Y=as_rows(at.Y, np.float32), multipliers=at.multipliers.astype(np.float32))


def take_step(problem: Problem, at: Iterate, step: Step, radius: float) -> tuple[Iterate, float]:
    """The next iterate, which is `at` if the step is rejected, and the next radius."""
    # A step in single precision may have more columns of padding than the point.
    candidate = problem.evaluate(problem.retract(at.Y, step.direction[:, : at.Y.shape[1]]))
    check_finite(candidate.cost, candidate.gradient_norm)
    noise = _NOISE * max(1.0, abs(at.cost))
    rho = (at.cost - candidate.cost + noise) / (step.decrease + noise)
    if not rho >= _POOR:
        radius /= 4
    elif rho > _GOOD and step.at_boundary:
        radius = min(2 * radius, problem.diameter)
    return candidate if rho > _ACCEPTABLE else at, radius


def minimise(
    problem: Problem,
    Y: np.ndarray,
    tolerance: float,
    deadline: float = math.inf,
    single: Problem | None = None,
    hand_over: HandOver = ignore_point,
) -> Outcome:
    """Iterate from Y until the gradient's norm is at most `tolerance`.

    With the problem in `single` precision, the subproblems are solved in that. The point, its cost and its
    gradient stay in double, so the tests of a step and of convergence are the same.
    """
    at = problem.evaluate(Y)
    del Y  # The start's memory is free once the first step is taken.
    radius = problem.diameter / 8
    for iteration in range(MAX_OUTER):
        if at.gradient_norm <= tolerance:
            return Outcome(at, Status.CONVERGED, iteration, "", deadline)
        if not problem.gradient_floor < at.gradient_norm < math.inf:
            message = "the gradient cannot be resolved any further"
            return Outcome(at, Status.STALLED, iteration, message, deadline)
        deadline += hand_over(lambda: at.Y)  # noqa: B023
        if is_past(deadline):
            return Outcome(at, Status.TIME_LIMIT, iteration, "", deadline)
        reduction = max(min(KAPPA, at.gradient_norm), problem.gradient_floor / at.gradient_norm / 2)
        try:
            step = truncated_cg(
                (single or problem).hessian,
                _rounded(at) if single else at,
                radius,
                reduction=reduction,
                max_products=MAX_INNER,
                deadline=deadline,
            )
            at, radius = take_step(problem, at, step, radius)
        except FloatingPointError:
            return Outcome(at, Status.STALLED, iteration, NON_FINITE, deadline)
    return Outcome(at, Status.STALLED, MAX_OUTER, f"not converged after {MAX_OUTER} iterations", deadline)
