import math

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.benchmark.landscape import Landscape, explore
from bmsdp.numerics.descent import trust_region


def run(graph, ranks, starts, seed=0):
    return explore(bmsdp.load(graph), ranks, starts, seed, lambda *progress: None)


def test_a_long_even_cycle_has_spurious_optima_at_rank_2_and_none_at_rank_3():
    n = 200
    landscape = run(nx.cycle_graph(n), range(2, 4), 20)
    two, three = landscape.levels().itertuples()
    assert landscape.primal <= n <= landscape.bound
    assert landscape.optimal_rank == 1
    assert (three.optimal, three.suboptimal, three.undecided) == (20, 0, 0)
    assert (two.suboptimal >= 10, two.undecided) == (True, 0)
    # A local optimum winds k times round the circle, which costs every edge sin²(πk/n).
    windings = np.arcsin(np.sqrt(landscape.starts.shortfall[:20].to_numpy())) * n / math.pi
    assert windings == pytest.approx(windings.round(), abs=1e-4)
    assert np.count_nonzero(windings.round()) == two.suboptimal


def test_no_start_below_the_optimums_rank_is_optimal():
    """The optimum of the Petersen graph is unique, and has rank 4."""
    landscape = run(nx.petersen_graph(), range(2, 13), 2)
    assert landscape.optimal_rank == 4
    assert list(landscape.levels().share) == [0, 0] + [1] * 9


def test_a_start_depends_only_on_the_seed_and_its_rank():
    wide, narrow, other = (
        run("torus:6x6", range(2, stop), 4, seed) for stop, seed in ((4, 0), (3, 0), (3, 1))
    )
    assert list(narrow.starts.shortfall) == pytest.approx(list(wide.starts.shortfall[:4]))
    assert list(other.starts.shortfall) != pytest.approx(list(wide.starts.shortfall[:4]))


def test_a_start_that_is_cut_short_is_undecided(monkeypatch):
    monkeypatch.setattr(trust_region, "MAX_OUTER", 1)
    (level,) = run(nx.cycle_graph(50), range(3, 4), 3).levels().itertuples()
    assert (level.optimal, level.suboptimal, level.undecided) == (0, 0, 3)


@pytest.mark.parametrize("n", range(2, 17))
def test_the_threshold_is_the_least_rank_past_n(n):
    p = Landscape(bmsdp.load(nx.path_graph(n)), 0, 0.0, 0.0, None, ()).threshold
    assert p * (p - 1) / 2 <= n < p * (p + 1) / 2
