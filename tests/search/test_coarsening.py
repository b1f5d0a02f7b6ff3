import numpy as np
import pytest
from scipy.sparse import coo_array, csr_array

from bmsdp.search.coarsening import Coarsening
from bmsdp.search.packed import LANES, edges_of, from_sides, random_cuts, to_sides, weigh
from tests.search.graphs import WEIGHTS, all_sides, maximum, random_graph, rounding_error, values


def matrix(edges):
    half = coo_array((edges.w, (edges.u, edges.v)), shape=(edges.nodes, edges.nodes))
    return csr_array(half + half.T)


def all_lanes(cuts):
    return np.array([to_sides(cuts, lane) for lane in range(LANES)])


@pytest.mark.parametrize("kind", WEIGHTS)
def test_packed_cuts_are_weighed_as_they_are_one_by_one(kind):
    C, cuts = random_graph(50, kind, 0), random_cuts(50, np.random.default_rng(0))
    assert weigh(edges_of(C), cuts) == pytest.approx(values(C, all_lanes(cuts)), rel=0, abs=rounding_error(C))


@pytest.mark.parametrize("kind", WEIGHTS)
def test_elimination_keeps_the_maximum_and_leaves_no_light_node(kind):
    for seed in range(30):
        C = random_graph(12, kind, seed, density=0.1 + seed / 60)
        coarsening = Coarsening(edges_of(C), np.zeros(12, np.uint32), 0)
        core = matrix(coarsening.edges)
        assert (np.diff(core.indptr) > 3).all()
        candidates = all_sides(core.shape[0])
        best = candidates[values(core, candidates).argmax()]
        assert values(C, to_sides(coarsening.lift(from_sides(best)), 0))[0] >= maximum(C) - rounding_error(C)


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("parents", [0b110, 0b1111, 1 << 31 | 0b111000])
def test_a_coarse_cut_weighs_as_the_fine_one_less_a_constant_and_no_parent_loses(kind, parents):
    C, rng = random_graph(200, kind, 0, density=0.025), np.random.default_rng(0)
    cuts = random_cuts(200, rng)
    coarsening = Coarsening(edges_of(C), cuts, parents)
    coarse = random_cuts(coarsening.edges.nodes, rng)
    offsets = values(C, all_lanes(coarsening.lift(coarse))) - values(
        matrix(coarsening.edges), all_lanes(coarse)
    )
    assert np.ptp(offsets) <= 2 * rounding_error(C)
    gains = values(C, all_lanes(coarsening.lift(coarsening.restrict(cuts)))) - values(C, all_lanes(cuts))
    assert all(gains[lane] >= -rounding_error(C) for lane in range(LANES) if parents >> lane & 1)
