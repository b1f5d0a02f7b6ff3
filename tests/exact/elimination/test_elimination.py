import numpy as np
import pytest

import bmsdp
from bmsdp.certificate import elimination
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Limits
from bmsdp.exact.elimination import way_back
from bmsdp.exact.elimination.methods import NO_METHOD, OrderSearch
from tests.exactly import maximum_cuts, mirrored, whole_graph


def listed(graph, order, most, room):
    steps = elimination.plan(graph, order)
    back = way_back.WayBack(steps.edges, {}, steps.dtype, Limits(), room)
    value = elimination.maximum(graph, order, Limits(), back.keep)
    return value, [sides[np.argsort(order)] for sides in back.cuts(most)]


@pytest.mark.parametrize("with_checkpoints", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_the_way_back_lists_every_maximum_cut_once(seed, with_checkpoints, monkeypatch):
    if with_checkpoints:
        monkeypatch.setattr(way_back, "_BYTES_WORTH_KEEPING", 0)
        monkeypatch.setattr(way_back, "_TABLES_WORTH_KEEPING", 0)
    graph = whole_graph(seed, 14, [0.15, 0.3, 0.8][seed % 3], [1, 1, 3000, 2**70][seed % 4])
    value, cuts = listed(graph, np.random.default_rng(seed).permutation(14), 10**6, 10**9)
    best, expected = maximum_cuts(graph)
    assert (value, sorted(map(mirrored, cuts))) == (best, sorted(expected))


def shuffled(spec, seed):
    C = bmsdp.load(spec).weights
    order = np.random.default_rng(seed).permutation(C.shape[0])
    return Instance.in_whole_numbers(bmsdp.load(C[order][:, order])).weights


def test_the_way_back_needs_only_a_few_tables():
    graph = shuffled("torus:8x40", 0)
    order = OrderSearch(graph).quickest(graph, Limits()).order
    steps = elimination.plan(graph, order)
    value, (sides,) = listed(graph, order, 1, 16 * steps.largest)
    assert steps.work > 100 * steps.largest
    assert graph.value(sides) == value
    with pytest.raises(MemoryError):
        listed(graph, order, 1, steps.largest // 100)


@pytest.mark.parametrize("seed", range(3))
def test_a_strip_is_swept_along_its_length_however_it_is_numbered(seed):
    """Two rings of nine nodes separate a torus, and a sweep needs at most two nodes more."""
    graph = shuffled("torus:9x60", seed)
    order = OrderSearch(graph).quickest(graph, Limits()).order
    assert max(elimination.plan(graph, order).scope_sizes) <= 20


def test_a_tree_of_cliques_gets_the_width_of_a_clique():
    rng = np.random.default_rng(0)
    cliques = [list(range(5))]
    edges = [(i, j) for i in range(5) for j in range(i)]
    for node in range(5, 400):
        base = rng.permutation(cliques[rng.integers(len(cliques))])[:4].tolist()
        edges += [(node, other) for other in base]
        cliques.append([*base, node])
    graph = Instance.in_whole_numbers(bmsdp.load(edges)).weights
    order = OrderSearch(graph).quickest(graph, Limits()).order
    assert max(elimination.plan(graph, order).scope_sizes) == 4


def test_a_method_keeps_to_the_memory_and_a_wide_graph_has_none():
    strip, wide = shuffled("torus:11x30", 0), shuffled("random:200:1500", 0)
    assert OrderSearch(strip).quickest(strip, Limits()) is not NO_METHOD
    assert OrderSearch(strip).quickest(strip, Limits(memory_bytes=10**6)) is NO_METHOD
    assert OrderSearch(wide).quickest(wide, Limits()) is NO_METHOD
