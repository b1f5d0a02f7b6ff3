import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bmsdp.errors import InputError
from bmsdp.io.load import expand, load
from bmsdp.problems.gset import rudy
from bmsdp.problems.gset.catalogue import gset_name
from bmsdp.problems.gset.graphbase import RandomStream


def test_the_random_numbers_pass_knuths_own_check():
    stream = RandomStream(-314159 % 2**31)
    assert stream.all_below(2**31, 134)[0] == 119318998
    assert stream.all_below(0x55555555, 1)[0] == 748103812


def test_drawing_in_runs_equals_drawing_one_by_one_when_many_draws_are_rejected():
    limits = np.arange(1000) + 0x55555555
    draws = iter(RandomStream(5).all_below(2**31, 3000).tolist())
    expected = [next(x for x in draws if x < 2**31 - 2**31 % m) % m for m in limits.tolist()]
    assert RandomStream(5).below(limits).tolist() == expected


@pytest.mark.parametrize(
    ("spec", "name"),
    [("torus:100x8:8001", "G11"), ("random:800:19176:8001", "G1"), ("PLANAR:800:8001", "G14")],
)
def test_the_families_are_the_gsets(spec, name):
    assert gset_name(load(spec).sha256) == name


@given(st.integers(1, 30), st.floats(0, 1), st.integers(0, 2**31 - 1))
def test_a_random_graph_has_the_size_asked_for_at_any_density(nodes, density, seed):
    edges = round(density * nodes * (nodes - 1) / 2)
    graph = load(f"random:{nodes}:{edges}:{seed}")
    assert (graph.nodes, graph.edges, graph.weights.sum()) == (nodes, edges, 2 * edges)
    assert not graph.weights.diagonal().any()


@pytest.mark.parametrize("nodes", [3, 4, 5, 60])
def test_a_triangulation_is_planar_and_maximal(nodes):
    _, u, v, _ = rudy.planar(nodes, 100, seed=nodes)
    graph = nx.Graph(zip(u.tolist(), v.tolist(), strict=True))
    assert nx.is_planar(graph)
    assert graph.number_of_edges() == 3 * nodes - 6


def test_a_torus_is_a_periodic_grid_with_signs():
    graph = load("torus:3x5")
    grid = nx.grid_2d_graph(3, 5, periodic=True)
    assert np.array_equal(abs(graph.weights.toarray()), nx.to_numpy_array(grid, sorted(grid)))
    assert graph.sha256 == load("torus:3x5:0").sha256 != load("torus:3x5:1").sha256


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("torus:1000000x1000000", "limit"),
        ("random:1000000:100000000000", "limit"),
        ("planar:1000000000000", "limit"),
        ("random:4:7", "at most 6 edges"),
        ("random:0:0", "at least one node"),
        ("torus:2x9", "at least 3"),
        ("planar:2", "at least 3"),
        ("torus:9", "ROWSxCOLS"),
        ("planar:-5", "whole numbers"),
        ("planar:9:2147483648", "seed"),
        ("torus:3x3x2", "at least 3"),
        ("sk:100000", "limit"),
        ("sk:0", "at least one node"),
        ("sk:10..20", r"sk:N\[:SEED\]"),
        ("sk:10:1..20", "is a range"),
        ("sk:10:gauss:1", "gauss"),
        ("regular:5:3", "even"),
        ("regular:4:4", "at most 3"),
    ],
)
def test_an_impossible_graph_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        load(spec)


def test_a_cubic_torus_and_a_complete_graph_have_signs():
    for spec, shape in (
        ("torus:3x4x5", nx.grid_graph((5, 4, 3), periodic=True)),
        ("sk:9", nx.complete_graph(9)),
    ):
        C = load(spec).weights
        assert np.array_equal(abs(C.toarray()), nx.to_numpy_array(shape, sorted(shape)))
        assert set(C.data) == {1, -1}


def test_a_regular_graph_has_its_degree_at_every_density():
    for nodes in (1, 2, 5, 6, 13, 24):
        for degree in range(0, nodes, 1 + nodes % 2):
            C = load(f"regular:{nodes}:{degree}:{degree}").weights
            assert (C.sum(axis=1) == degree).all()
            assert (C.data == 1).all()
            assert not C.diagonal().any()


def test_gauss_keeps_the_edges_and_gives_normal_weights():
    plain, gauss = (load(spec).weights for spec in ("random:300:20000:4", "random:300:20000:4:gauss"))
    assert np.array_equal(plain.indices, gauss.indices)
    assert stats.kstest(np.unique(gauss.data), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("spec", "checksum"),
    [
        ("sk:30:1", "a69d01993a1bbf40"),
        ("regular:30:3:1", "275e1f0c4e3479a7"),
        ("regular:30:20:1", "ed59850afac26fbc"),
        ("torus:3x4x5:1", "72070095787b245b"),
        ("sk:30:1:gauss", "9b0892ae8c3d198e"),
        ("planar:30:gauss", "3a364f84f4aff0ac"),
    ],
)
def test_a_generated_graph_never_changes(spec, checksum):
    assert load(spec).sha256.startswith(checksum)


def test_a_range_of_seeds_is_a_graph_for_each():
    specs = expand(["sk:4:1..2", "G1..G2", "torus:3x3x3:9..10:gauss", "a:1..2"])
    assert specs == ["sk:4:1", "sk:4:2", "G1", "G2", "torus:3x3x3:9:gauss", "torus:3x3x3:10:gauss", "a:1..2"]
    for spec, cause in (("sk:4:2..1", "empty"), ("sk:4:1..999999999", "limit")):
        with pytest.raises(InputError, match=cause):
            expand([spec])
