"""A solver of the paper's that meets an overflow or a NaN returns its last good point."""

import numpy as np
import pytest
import scs as scs_library
from scipy.sparse import csr_array

import bmsdp
from bmsdp.numerics.cholesky.inverse import Inverse
from bmsdp.numerics.descent.non_finite import NON_FINITE
from bmsdp.numerics.manifolds.spheres import Spheres
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.paper import schur, sdplr
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options, Status

# The solver, a function that it calls, and the array to spoil, given the function's arguments and result.
FAULTS = {
    "rtr's Hessian": ("rtr", Spheres, "hessian", lambda arguments, _: arguments[3]),
    "rtr's candidate": ("rtr", Spheres, "retract", lambda _, result: result),
    "rtr-inc's candidate": ("rtr-inc", Spheres, "retract", lambda _, result: result),
    "sdplr's line search": ("sdplr", sdplr, "_along", lambda arguments, _: arguments[4]),
    "sdplr's gradient": ("sdplr", sdplr, "_gradient", lambda arguments, _: arguments[3]),
    "hrvw's inverse": ("hrvw", Inverse, "write", lambda arguments, _: arguments[1]),
    "hrvw's dy": ("hrvw", schur.SchurSolver, "solve", lambda _, result: result),
    "hrvw's dX": ("hrvw", Inverse, "symmetric_product", lambda arguments, _: arguments[4]),
    "scs's answer": ("scs", scs_library.SCS, "solve", lambda _, result: result["x"]),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_last_good_point_is_returned(fault, value, monkeypatch):
    name, owner, function, array_of = FAULTS[fault]
    C = bmsdp.load("torus:5x7").weights
    points = []
    original = getattr(owner, function)

    def spoiled(*arguments):
        result = original(*arguments)
        if len(points) >= 2:
            array_of(arguments, result).flat[0] = value
        return result

    monkeypatch.setattr(owner, function, spoiled)
    options = Options(hand_over=lambda make: points.append(make().copy()) or 0.0)
    solution = registry.find(name).load().solve(C, options)
    assert (solution.status, solution.message) == (Status.STALLED, NON_FINITE)
    assert np.isfinite(solution.point).all()
    assert np.array_equal(solution.point, points[-1][:, : solution.point.shape[1]])


@pytest.mark.parametrize("name", ["rtr", "rtr-inc", "sdplr", "hrvw", "scs"])
def test_widely_scaled_weights_give_a_bound(name):
    """The graph is a tree, so its maximum cut has every edge."""
    weights = [1e-16, 2e-20, 4e-26, 0.02, 1e-64]
    upper = csr_array((weights, ([0, 1, 1, 2, 0], [3, 3, 4, 5, 2])), shape=(6, 6))
    C = upper + upper.T
    solution = registry.find(name).load().solve(C, Options())
    assert sum(weights) <= judge(C, solution.point).bound <= 1.001 * sum(weights)
