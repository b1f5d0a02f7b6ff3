"""Riemannian trust regions (Absil, Baker and Gallivan, 2007), with Manopt's constants."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from bmsdp.manifolds.protocol import Iterate, Problem
from bmsdp.solvers.methods.truncated_cg import Preconditioner, Step, truncated_cg
from bmsdp.solvers.protocol import HandOver, Status, ignore_point
from bmsdp.system.clock import is_past

MAX_INNER = 500
MAX_OUTER = 1000
# The inner iteration reduces the residual by min(κ, ‖gradient‖^θ).
KAPPA = 0.1


@dataclass(frozen=True)
class Outcome:
    """Where the method stopped, and why."""

    iterate: Iterate
    status: Status
    iterations: int
    radius: float
    products: int
    message: str = ""


def take_step(problem: Problem, at: Iterate, step: Step, radius: float, cap: float) -> tuple[Iterate, float]:
    """The next iterate, which is `at` if the step is rejected, and the next radius."""
    candidate = problem.evaluate(problem.retract(at.Y, step.direction))
    # Near the optimum both decreases are lost in the rounding of the cost. This makes their ratio 1.
    noise = 1000 * sys.float_info.epsilon * max(1.0, abs(at.cost))
    rho = (at.cost - candidate.cost + noise) / (step.decrease + noise)
    if not rho >= 1 / 4:
        radius /= 4
    elif rho > 3 / 4 and step.at_boundary:
        radius = min(2 * radius, cap)
    return candidate if rho > 0.1 else at, radius


def minimise(
    problem: Problem,
    Y: np.ndarray,
    tolerance: float,
    deadline: float = math.inf,
    *,
    radius: float | None = None,
    theta: float = 1.0,
    preconditioner: Preconditioner | None = None,
    hand_over: HandOver = ignore_point,
) -> Outcome:
    """Iterate from Y until the gradient's norm is at most `tolerance`. An outcome's `radius` resumes it."""
    at, radius, products = problem.evaluate(Y), radius or problem.diameter / 8, 0
    for iteration in range(MAX_OUTER):
        if at.gradient_norm <= tolerance:
            return Outcome(at, Status.CONVERGED, iteration, radius, products)
        if not problem.gradient_floor < at.gradient_norm < math.inf:
            return Outcome(
                at, Status.STALLED, iteration, radius, products, "the gradient cannot be resolved any further"
            )
        deadline += hand_over(lambda: at.Y)  # noqa: B023
        if is_past(deadline):
            return Outcome(at, Status.TIME_LIMIT, iteration, radius, products)
        reduction = max(min(KAPPA, at.gradient_norm**theta), problem.gradient_floor / at.gradient_norm / 2)
        step = truncated_cg(
            problem,
            at,
            radius,
            reduction=reduction,
            max_products=MAX_INNER,
            deadline=deadline,
            preconditioner=preconditioner,
        )
        products += step.products
        at, radius = take_step(problem, at, step, radius, problem.diameter)
    return Outcome(
        at, Status.STALLED, MAX_OUTER, radius, products, f"not converged after {MAX_OUTER} iterations"
    )
