import numpy as np
import pytest

from bmsdp.numerics.kernels.triangles import symmetric_product


@pytest.mark.parametrize("n", [1, 3, 4, 11, 12, 13, 64, 203])
def test_a_symmetric_product_reads_only_the_upper_triangle(n):
    """In whole numbers it is exact."""
    rng = np.random.default_rng(n)
    upper = np.triu(rng.integers(-99, 99, (n, n))).astype(float)
    x = rng.integers(-99, 99, n).astype(float)
    expected = (upper + np.triu(upper, 1).T) @ x
    upper[np.tril_indices(n, -1)] = np.nan
    assert np.array_equal(symmetric_product(upper, x), expected)
