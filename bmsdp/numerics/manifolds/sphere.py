"""The sphere: factors of unit Frobenius norm, so that tr(YYᵀ) = 1."""

import math

import numpy as np
from scipy.sparse import csr_array, eye_array

from bmsdp.numerics.kernels.flat import add_and_dot, dot
from bmsdp.numerics.kernels.rows import as_rows, for_kernels, multiply, zeros_like
from bmsdp.numerics.manifolds.protocol import Iterate
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF


class Sphere:
    """⟨CY, Y⟩/2 over factors of unit norm. The one multiplier is ⟨CY, Y⟩."""

    diameter = math.pi

    def __init__(self, C: csr_array) -> None:
        self._C = for_kernels(C)
        self.gradient_floor = 8 * UNIT_ROUNDOFF * float(abs(C).sum(axis=1).max())

    def evaluate(self, Y: np.ndarray) -> Iterate:
        gradient = zeros_like(Y)
        multiply(self._C, Y, gradient)
        value = dot(gradient, Y)
        # Twice, so that what rounding leaves normal to the sphere is small beside SY, not beside CY.
        rest = add_and_dot(gradient, -value, Y, Y)
        squared_norm = add_and_dot(gradient, -rest, Y, gradient)
        return Iterate(Y, np.array(value + rest), (value + rest) / 2, gradient, math.sqrt(squared_norm))

    def hessian(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        multiply(self._C, V, out)
        along = add_and_dot(out, -float(at.multipliers), V, at.Y)
        return add_and_dot(out, -along, at.Y, V)

    def retract(self, Y: np.ndarray, V: np.ndarray) -> np.ndarray:
        return self.nearest(Y + V)

    def nearest(self, Z: np.ndarray) -> np.ndarray:
        return as_rows(Z / np.linalg.norm(Z))

    def project(self, Y: np.ndarray, V: np.ndarray) -> None:
        add_and_dot(V, -dot(V, Y), Y, Y)

    def multiplier_matrix(self, at: Iterate) -> csr_array:
        return float(at.multipliers) * eye_array(len(at.Y), format="csr")
