import math

import numpy as np
import pytest
from scipy.sparse import block_array, csr_array, eye_array

import bmsdp
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.ordering.choice import operations
from bmsdp.numerics.cholesky.ordering.dissection import nested_dissection
from bmsdp.numerics.cholesky.symbolic import Tree, analyse, kernel_arrays


def structure(A):
    return tuple(kernel_arrays(A)[:2])


@pytest.mark.parametrize("variant", ["plain", "shuffled", "in a field"])
def test_a_lattice_is_dissected_about_as_well_as_george_does_it(variant):
    side = 150
    A = bmsdp.load(f"torus:{side}x{side}").weights
    if variant == "shuffled":
        order = np.random.default_rng(0).permutation(side**2)
        A = A[order][:, order]
    if variant == "in a field":
        field = csr_array(np.ones((1, side**2)))
        A = block_array([[None, field], [field.T, A]], format="csr")
    # His rows and columns take 829/42·side³ operations on a grid, and over twice that on a torus.
    assert operations(Cholesky(A).pattern) < 40 * side**3


def test_a_random_graph_is_not_dissected():
    assert nested_dissection(structure(bmsdp.load("random:20000:60000").weights), math.inf) is None


@pytest.mark.parametrize("name", ["planar:2000", "planar:4000", "random:2000:3000", "random:4000:6000"])
def test_minimum_degree_leaves_a_small_share_of_the_dense_work(name):
    A = bmsdp.load(name).weights
    assert operations(Cholesky(A).pattern) < A.shape[0] ** 3 / 3 / 15


@pytest.mark.parametrize(
    ("order", "widths", "parents"),
    [
        ([0, 1, 2, 3], [1, 1, 2], [2, 2, 2]),  # The first two nodes are joined, and their fronts are not.
        ([0, 2, 2, 1], [1, 1, 2], [2, 2, 2]),
        ([0, 2, 1, 3], [1, 1, 1], [2, 2, 2]),
        ([0, 3, 1, 2], [1, 1, 1, 1], [2, 3, 3, 3]),  # A subtree is not in one piece.
        ([0, 2, 1, 3], [1, 1, 2], [0, 2, 2]),
    ],
)
def test_a_wrong_tree_is_refused(order, widths, parents):
    path = structure(csr_array(eye_array(4, k=1) + eye_array(4, k=-1)))

    def analysed(*lists):
        return analyse(path, Tree(*(np.array(each, np.int32) for each in lists)), math.inf)

    assert analysed([0, 2, 1, 3], [1, 1, 2], [2, 2, 2]).rows.tolist() == [2, 2, 3]
    with pytest.raises(AssertionError):
        analysed(order, widths, parents)
