"""The limited-memory BFGS direction, on matrices of aligned rows in single precision.

The direction is a combination of the gradient and the stored pairs. The two-loop recursion finds its
coefficients from their inner products alone, so an iteration reads each matrix twice and writes only one.
"""

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros

# This many entries of a few matrices fit the fastest cache, and are few enough to sum in single precision.
_CHUNK = 1024


@bare_kernel
def _combine(matrices: np.ndarray, used: np.ndarray, coefficients: np.ndarray, out: np.ndarray) -> None:
    """out = Σ coefficients[k]·matrices[k] over k in `used`. `out` may be one of them."""
    for at in range(0, out.size, lanes(out)):
        block = zeros(out)
        for k in used:
            block = fma(coefficients[k], load(matrices, k * out.size + at), block)
        store(out, at, block)


@bare_kernel
def _inner_products(
    matrices: np.ndarray, used: np.ndarray, A: np.ndarray, B: np.ndarray, products: np.ndarray
) -> None:
    """Add ⟨matrices[k], A⟩ and ⟨matrices[k], B⟩ to the two rows of `products`, for k in `used`."""
    for start in range(0, A.size, _CHUNK):
        for k in used:
            with_A = zeros(A)
            with_B = zeros(A)
            for at in range(start, min(start + _CHUNK, A.size), lanes(A)):
                block = load(matrices, k * A.size + at)
                with_A = fma(block, load(A, at), with_A)
                with_B = fma(block, load(B, at), with_B)
            products[0, k] += total(with_A)
            products[1, k] += total(with_B)


class LimitedMemory:
    """The gradient, and up to `size` pairs of a step s and the change y of the gradient over it.

    The caller writes `gradient` and calls `measure_gradient`. In each iteration it then calls `direction`,
    writes `change` and `gradient`, and calls `update`.
    """

    def __init__(self, rows: int, columns: int, size: int) -> None:
        self._size = size
        # Pair k has s at index k and y at index size + k. The gradient comes last.
        self._last = 2 * size
        self._matrices = zero_rows((self._last + 1) * rows, columns, np.float32).reshape(
            self._last + 1, rows, -1
        )
        self._gram = np.zeros((self._last + 1, self._last + 1))
        self._pairs: list[int] = []  # The oldest is first.
        self._newest = 0
        self.gradient = self._matrices[self._last]

    @property
    def change(self) -> np.ndarray:
        """The place for the gradient's change for each unit of length along the last `direction`."""
        return self._matrices[self._size + self._newest]

    @property
    def gradient_norm(self) -> float:
        """As of the last `measure_gradient` or `update`."""
        return float(self._gram[self._last, self._last]) ** 0.5

    def forget(self) -> None:
        """Drop all pairs."""
        self._pairs.clear()

    def direction(self) -> tuple[np.ndarray, float]:
        """−H·gradient, with H updated from the identity, and its inner product with the gradient."""
        gram = self._gram
        coefficients = np.zeros(len(gram))
        coefficients[self._last] = -1.0
        pairs = [(k, self._size + k) for k in self._pairs]
        for s, y in reversed(pairs):
            coefficients[y] = -(gram[s] @ coefficients) / gram[s, y]
        for s, y in pairs:
            coefficients[s] = -coefficients[y] - gram[y] @ coefficients / gram[s, y]
        used = self._used()
        if len(self._pairs) == self._size:
            self._newest = self._pairs.pop(0)
        else:
            self._newest = min(set(range(self._size)) - set(self._pairs))
        direction = self._matrices[self._newest]
        _combine(self._matrices, used, coefficients.astype(np.float32), direction)
        return direction, float(gram[self._last] @ coefficients)

    def update(self) -> None:
        """Keep the last direction and `change` as a pair, if the curvature between them is positive."""
        self._pairs.append(self._newest)
        self._measure(self._size + self._newest)
        if not self._gram[self._newest, self._size + self._newest] > 0.0:
            self._pairs.pop()

    def measure_gradient(self) -> None:
        """Take note of a gradient that has changed without a step."""
        self._measure(self._last)

    def _used(self) -> np.ndarray:
        return np.array([*self._pairs, *(self._size + k for k in self._pairs), self._last])

    def _measure(self, k: int) -> None:
        """Renew the inner products of matrix k and of the gradient. Those of a new s are never needed."""
        products = np.zeros((2, len(self._gram)))
        _inner_products(self._matrices, self._used(), self._matrices[k], self.gradient, products)
        self._gram[k] = self._gram[:, k] = products[0]
        self._gram[self._last] = self._gram[:, self._last] = products[1]
