import numba
import numpy as np
import pytest

from bmsdp.numerics.kernels import tiles


@pytest.mark.parametrize("columns_at_once", [4, 16])
def test_a_tile_loses_the_product_in_either_shape_of_registers(columns_at_once, monkeypatch):
    monkeypatch.setattr(tiles, "_COLUMNS_AT_ONCE", columns_at_once)
    update = numba.njit(lambda x, y, steps, depth: tiles.subtract_products(x, 0, 64, y, 0, steps, depth))
    rng = np.random.default_rng(0)
    for depth in (0, 1, 13):
        x, y = (rng.integers(-99, 99, (rows, 8)).astype(float) for rows in (8 + depth, depth))
        expected = x[:8] - 2 * y.T @ x[8:]
        update(x, y, (8, 1), depth)
        update(x, y.T.copy(), (1, depth), depth)
        assert np.array_equal(x[:8], expected)


@pytest.mark.parametrize("columns_at_once", [4, 16])
def test_two_tiles_are_rounded_as_each_would_be_alone(columns_at_once, monkeypatch):
    monkeypatch.setattr(tiles, "_COLUMNS_AT_ONCE", columns_at_once)
    update = numba.njit(lambda x, y, tile, blocks: tiles.subtract_products(x, tile, blocks, y, 0, (8, 1), 13))
    rng = np.random.default_rng(0)
    together, y = rng.standard_normal((42, 8)), rng.standard_normal((13, 8))
    alone = together.copy()
    update(together, y, (0, 64), (128, 232))
    update(alone, y, 0, 128)
    update(alone, y, 64, 232)
    assert np.array_equal(together, alone)
