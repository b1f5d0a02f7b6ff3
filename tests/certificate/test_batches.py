"""Removing many nodes at once, against enumeration."""

from fractions import Fraction

import numpy as np
import pytest

from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.certificate.reductions import ReducedGraph, Separator
from bmsdp.problems.exact import WholeWeights
from tests.exactly import maximum_cuts, whole_graph


def test_a_batch_that_passes_keeps_the_maximum():
    rng = np.random.default_rng(0)
    passed = 0
    for seed in range(400):
        weights = whole_graph(seed, 9, 0.35, [1, 30, 2**56, 2**70][seed % 4])
        graph = ReducedGraph(weights, Limits())
        try:
            if seed % 3 == 0:
                graph.apply(Separator([0]))
            graph.remove_all(np.sort(rng.permutation(9)[:2]))
        except Rejected:
            continue
        passed += 1
        left, constant = graph.result()
        assert maximum_cuts(left)[0] + constant == maximum_cuts(weights)[0]
    assert passed >= 50


@pytest.mark.parametrize("nodes", [[0], [4, 5], [1, 1], [2, 1], [-1], [7], [6]])
def test_a_false_batch_is_rejected(nodes):
    """Node 0 has four neighbours, 4 and 5 are adjacent, and 6 is isolated."""
    u, v = np.array([0, 0, 0, 0, 4]), np.array([1, 2, 3, 4, 5])
    graph = ReducedGraph(WholeWeights.summed(7, u, v, np.ones(5, np.int64), Fraction(1)), Limits())
    with pytest.raises(Rejected):
        graph.remove_all(np.array(nodes))
    graph.remove_all(np.array([1, 2, 5]))
    assert (graph.reductions, graph.result()[1]) == (3, 3)
