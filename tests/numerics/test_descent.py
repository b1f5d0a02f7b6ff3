"""Truncated CG and L-BFGS against dense linear algebra."""

import numpy as np
import pytest

from bmsdp.numerics.descent import lbfgs
from bmsdp.numerics.descent.truncated_cg import truncated_cg
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.numerics.manifolds.problem import Iterate

SHAPE, SIZE = (3, 8), 24
RNG = np.random.default_rng(0)
AXES, GRADIENT = np.linalg.qr(RNG.normal(size=(SIZE, SIZE)))[0], RNG.normal(size=SIZE)
# Each step is sums of SIZE products, there are at most SIZE steps, and no matrix has a condition above 10.
ROUNDING = 10 * SIZE**2 * np.finfo(float).eps


def matrix(least, greatest):
    return AXES @ np.diag(np.linspace(least, greatest, SIZE)) @ AXES.T


def rows(vector):
    return as_rows(vector.reshape(SHAPE))


def step_for(H, radius, reduction=1e-8, max_products=100, inverse=None):
    def hessian(at, V, out):
        out[:] = rows(H @ V.ravel())
        return np.vdot(V, out)

    def preconditioner(at, V, out):
        out[:] = rows(inverse @ V.ravel())

    at = Iterate(rows(0 * GRADIENT), np.zeros(3), 0.0, rows(GRADIENT), np.linalg.norm(GRADIENT))
    limits = {"reduction": reduction, "max_products": max_products}
    limits["preconditioner"] = None if inverse is None else preconditioner
    step = truncated_cg(hessian, at, radius, **limits)
    s = step.direction.ravel()
    assert step.decrease == pytest.approx(-GRADIENT @ s - s @ H @ s / 2, rel=ROUNDING)
    return step, s


def test_inside_the_radius_it_is_newtons_step():
    step, s = step_for(H := matrix(1, 10), 100.0)
    assert not step.at_boundary
    assert np.linalg.norm(H @ s + GRADIENT) <= (1e-8 + ROUNDING) * np.linalg.norm(GRADIENT)


@pytest.mark.parametrize(("least", "radius"), [(1, 0.1), (1, 1.0), (-10, 100.0)])
def test_a_long_step_or_negative_curvature_ends_on_the_boundary_beyond_cauchys_point(least, radius):
    step, s = step_for(H := matrix(least, 10), radius)
    assert step.at_boundary
    assert np.linalg.norm(s) == pytest.approx(radius, rel=ROUNDING)
    assert step.decrease >= step_for(H, radius, max_products=1)[0].decrease


def test_the_inverse_as_preconditioner_needs_one_product_and_sets_the_norm():
    H = matrix(1, 10)
    assert step_for(H, 100.0, inverse=np.linalg.inv(H))[0].products == 1
    s = step_for(H, 0.1, inverse=np.linalg.inv(H))[1]
    assert s @ H @ s == pytest.approx(0.01, rel=ROUNDING)


def bfgs_inverse(pairs, inverse):
    for s, y in pairs:
        V = np.eye(SIZE) - np.outer(y, s) / (s @ y)
        inverse = V.T @ inverse @ V + np.outer(s, s) / (s @ y)
    return inverse


@pytest.mark.parametrize("curvatures", ["", "+", "++++", "+++++++", "++-+", "+++++-++"])
def test_the_direction_is_that_of_the_dense_bfgs_inverse(curvatures):
    """Each sign is a step of that curvature. The gradients are unrelated to each other."""
    memory = lbfgs.new_memory(*SHAPE, 4)
    memory.preconditioner[:] = 0.5, 1, 2
    P = np.diag(np.repeat(memory.preconditioner, SHAPE[1]))
    rng = np.random.default_rng(0)
    pairs = []

    def flat(A):
        return A[:, : SHAPE[1]].ravel().astype(float)

    memory.G[:, : SHAPE[1]] = GRADIENT.reshape(SHAPE)
    assert lbfgs.measure(memory, 0) == 0
    for sign in curvatures + "+":
        gradient = flat(memory.G)
        step, change = memory.steps[len(pairs) % 4], memory.changes[len(pairs) % 4]
        slope = lbfgs.set_direction(memory, len(pairs), 0.7, step)
        # The same bound as for doubles, in single precision.
        allowed = ROUNDING * 2**29 * np.linalg.norm(gradient)
        assert np.linalg.norm(flat(step) - bfgs_inverse(pairs[-4:], 0.7 * P) @ gradient) <= allowed
        assert abs(slope - flat(step) @ gradient) <= allowed * np.linalg.norm(gradient)
        change[:, : SHAPE[1]] = (int(sign + "1") * matrix(1, 3) @ flat(step)).reshape(SHAPE)
        memory.G[:, : SHAPE[1]] = rng.normal(size=SHAPE)
        s, y = flat(step), flat(change)
        scale = lbfgs.measure(memory, len(pairs) + 1)
        assert scale == pytest.approx(max(s @ y, 0) / (y @ P @ y), rel=10 * SIZE * 2**-23)
        assert memory.squared_gradient[0] == pytest.approx(
            flat(memory.G) @ P @ flat(memory.G), rel=SIZE * 2**-23
        )
        pairs = [*pairs, (s, y)] if scale else []
