import math

import numpy as np
import pytest

import bmsdp
from bmsdp.sdp.paper.cliques import cliques, completed


@pytest.mark.parametrize("spec", ["torus:30x30", "random:900:1000"])
def test_the_cliques_cover_the_edges_and_their_blocks_are_completed(spec):
    C = bmsdp.load(spec).weights
    tree = cliques(C, math.inf, math.inf)
    assert len(tree) > 1
    assert sorted(np.concatenate([clique.own for clique in tree])) == list(range(900))
    is_covered = np.zeros(C.shape, bool)
    for clique in tree:
        is_covered[np.ix_(clique.nodes, clique.nodes)] = True
    assert is_covered[C.nonzero()].all()

    Y = np.random.default_rng(0).normal(size=(900, 3))
    Z = completed(tree, (Y[clique.nodes] @ Y[clique.nodes].T for clique in tree))
    # A zero eigenvalue is known to n·ε·‖X‖, and its root enters the factor once for each clique.
    error = len(tree) * math.sqrt(900 * np.finfo(float).eps) * np.linalg.norm(Y, 2) ** 2
    assert np.abs(Z @ Z.T - Y @ Y.T)[is_covered].max() <= error


def test_a_random_graph_keeps_its_one_cone():
    assert len(cliques(bmsdp.load("G1").weights, math.inf, math.inf)) == 1
