"""Enumeration and elimination, against plain enumeration in Python's integers."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bmsdp.certificate import elimination, enumeration, tables
from bmsdp.certificate.leaves import MergedWeights
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits, Rejected, TooMuchWork
from bmsdp.problems.exact import WholeWeights
from tests.exactly import all_cuts, maximum_cuts, mirrored, whole_graph


def complete(n, w=1):
    u, v = np.triu_indices(n, 1)
    return WholeWeights.summed(n, u, v, np.full(len(u), w), Fraction(1))


@pytest.mark.parametrize("largest", [1, 2**38, 2**41, 2**90, 2**400])
@pytest.mark.parametrize("nodes", [1, 2, 6, 13, 14])
def test_enumeration_finds_every_maximum_cut(nodes, largest):
    graph = whole_graph(nodes, nodes, 0.5, largest)
    best, cuts = maximum_cuts(graph)
    value, sides = enumeration.maximum(graph, Fraction(-1), Limits())
    assert value == best == graph.value(sides)
    assert enumeration.maximum(graph, best, Limits()) == (best, None)
    listing = enumeration.Enumeration(graph, int(best / graph.unit))
    listed = list(map(mirrored, listing.sides_reaching(math.inf)))
    assert sorted(listed) == sorted(cuts)


@pytest.mark.parametrize("is_negative", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_enumeration_counts_the_cuts_that_reach_any_goal(seed, is_negative):
    """The goal's own digits, and the carries from later ones, decide nearly all of these."""
    graph = whole_graph(seed, 9, 1.0, 2 ** (80 + 53 * seed))
    graph = replace(graph, w=-abs(graph.w)) if is_negative else graph
    whole = sorted(all_cuts(graph)[1])
    for goal in (value + step for value in whole[::16] for step in (0, 1)):
        listing = enumeration.Enumeration(graph, goal)
        assert len(list(listing.sides_reaching(math.inf))) == sum(value >= goal for value in whole)


def test_the_kernel_finds_a_lone_cut_at_any_place_of_a_block():
    """It weighs 1. The others are so far below that no mix of their terms lets the block through."""
    rows, columns = np.random.default_rng(0).integers(1, 1000, (2, 1, 2, 64)).astype(float)
    blocks = np.array([[-5000.0, 7.0]])
    inner = np.full((3, 64, 64), -9999.0)[1:2]  # So is what a stray read would find beside the table.
    inner -= rows[:, 1, :, None] + columns[:, 1, None, :] + 7
    marks, no_slacks = np.zeros((64, 64)), (np.empty((0, 64)),) * 3
    for place in range(64 * 64):
        inner.flat[place] += 10_000
        assert enumeration._next_block((inner, rows, columns, blocks), no_slacks, 0.0, 0, marks) == 1
        assert np.flatnonzero(marks).tolist() == [place]
        inner.flat[place] -= 10_000


def test_an_enumerations_digits_add_up_exactly_and_their_carries_are_allowed_for():
    edges = math.comb(enumeration.MOST_WORK.bit_length(), 2)
    assert edges < enumeration._CARRY
    assert 8 * edges * 2**enumeration._DIGIT_BITS < 2**53


def test_threads_share_an_enumeration():
    graph = whole_graph(0, 27, 0.2, 1000)
    assert enumeration.maximum(graph, Fraction(0), Limits(threads=3))[0] == elimination.maximum(
        graph, np.argsort(np.diff(graph.C.indptr)), Limits()
    )


@pytest.mark.parametrize(
    ("largest", "dtype"),
    [(1, np.int8), (300, np.int16), (2**22, np.int32), (2**50, np.int64), (2**70, object)],
)
@pytest.mark.parametrize("seed", range(6))
def test_any_order_gives_the_maximum_in_the_narrowest_type(seed, largest, dtype):
    graph = whole_graph(seed, 16 if dtype is object else 22, 0.25, largest)
    order = np.random.default_rng(seed).permutation(graph.nodes)
    assert elimination.plan(graph, order).dtype == dtype
    assert elimination.maximum(graph, order, Limits()) == enumeration.maximum(graph, Fraction(0), Limits())[0]


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.int32, np.int64])
def test_the_kernel_eliminates_each_bit_as_numpy_does(dtype):
    values = np.random.default_rng(0).integers(-40, 40, 2**12)
    for node in range(13):
        edges = {other: w for other, w in {1: 3, 12: -2, 11: 5, 13: 7, 14: -1}.items() if other != node}
        fast, plain = (
            tables.eliminate(
                tables.Table(12, list(range(12)), values.astype(kind)),
                node,
                edges,
                np.empty(2**13, kind),
                None,
                1,
            )
            for kind in (dtype, object)
        )
        assert (fast.pinned, fast.nodes) == (plain.pinned, plain.nodes)
        assert fast.values.tolist() == plain.values.tolist()


def test_a_table_is_added_less_its_first_entry():
    total = tables.Table(2, [0, 1], np.zeros(4, np.int8))
    tables.add_to(total, tables.Table(1, [0], np.array([100, 103], np.int8)))
    assert total.values.tolist() == [0, 3, 3, 0]


def test_entries_at_the_limit_of_their_type_do_not_overflow():
    for w in (1, -1):
        for n in (22, 23):  # Up to 11·11 + 11 and 11·12 edges leave the eliminated nodes.
            expected = n * n // 4 if w > 0 else 0
            assert elimination.maximum(complete(n, w), np.arange(n), Limits(threads=2)) == expected


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 1, 2, 2], [0, 1, 2, 4], [-1, 0, 1, 2]])
def test_an_order_must_have_each_node_once(order):
    with pytest.raises(Rejected, match="exactly once"):
        elimination.maximum(complete(4), np.array(order), Limits())


def test_work_beyond_the_limits_is_refused_before_it_begins():
    with pytest.raises(MemoryError, match="tables"):
        elimination.maximum(complete(30), np.arange(30), Limits(memory_bytes=10**8))
    with pytest.raises(TooMuchWork):
        elimination.maximum(complete(48), np.arange(48), Limits(memory_bytes=10**18))
    with pytest.raises(TooMuchWork):
        enumeration.maximum(complete(45), Fraction(0), Limits())
    assert enumeration.Enumeration(complete(44), 0).batches == 2**22


def test_planning_stops_at_a_table_that_no_machine_holds():
    assert elimination.plan(complete(49), np.arange(49)).largest == 2**47
    with pytest.raises(MemoryError, match="over 48 nodes"):
        elimination.plan(complete(50), np.arange(50))


def test_both_stop_when_asked_to(interrupted):
    interrupted.set()
    with pytest.raises(TimeoutError):
        elimination.maximum(complete(20), np.arange(20), Limits())
    with pytest.raises(TimeoutError):
        enumeration.maximum(complete(40), Fraction(0), Limits())


@pytest.mark.parametrize(("last", "dtype"), [(26, np.int8), (27, np.int16)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_type_holds_the_edges_that_leave_the_eliminated_nodes(sign, last, dtype):
    """The edges of 50, 50, 1 and `last` are in the sums for node 3, and the two of 9 are not."""
    u, v = np.array([[0, 1, 0, 1, 2, 3], [2, 2, 3, 3, 4, 4]])
    graph = WholeWeights.summed(5, u, v, sign * np.array([9, 9, 50, 50, 1, last]), Fraction(1))
    assert elimination.plan(graph, np.arange(5)).dtype == dtype
    assert elimination.maximum(graph, np.arange(5), Limits()) == maximum_cuts(graph)[0]


@pytest.mark.parametrize(("heavy", "entry_bytes"), [(1, 1), (1000, 2), (2**70, 200 + 71)])
def test_the_memory_of_a_sweep_is_two_buffers_and_the_tables_that_wait(heavy, entry_bytes):
    """The nodes 0 to 2 each leave a table of 16 entries on the nodes 3 to 7. The last stays in a buffer."""
    u, v = np.repeat(np.arange(3), 5), np.tile(np.arange(3, 8), 3)
    graph = WholeWeights.summed(8, u, v, np.append(heavy, np.ones(14, int)), Fraction(1))
    assert elimination.plan(graph, np.arange(8)).memory_bytes == (2 + 2) * 16 * entry_bytes


def test_a_table_stops_waiting_when_its_node_is_eliminated():
    """In each of three copies, the first node's table of 16 entries waits for the third, and the second's
    stays in a buffer."""
    u, v = np.repeat(np.arange(2), 5), np.tile(np.arange(2, 7), 2)
    u, v = (np.concatenate([ends, ends + 7, ends + 14]) for ends in (u, v))
    graph = WholeWeights.summed(21, u, v, np.ones(30, int), Fraction(1))
    assert elimination.plan(graph, np.arange(21)).memory_bytes == (2 + 1) * 16


def test_a_sweep_shows_each_table():
    seen = []
    elimination.maximum(
        complete(4), np.arange(4), Limits(), lambda node, table: seen.append(len(table.values))
    )
    assert seen == [4, 2, 1]


@pytest.mark.parametrize("largest", [9, 2**90])
def test_every_batch_of_an_enumeration_is_weighed_rightly(monkeypatch, largest):
    monkeypatch.setattr(enumeration, "_BLOCK_BITS", 1)
    graph = whole_graph(0, 16, 0.4, 9)
    w = graph.w.astype(object)
    w[0] = -largest
    graph = WholeWeights.summed(16, graph.u, graph.v, w, Fraction(1))
    sides = 1 - 2 * (np.arange(2**15)[:, None] >> np.arange(16) & 1)
    is_cut = sides[:, graph.u] != sides[:, graph.v]
    whole = np.where(is_cut[:, 0], -(10**6) if largest > 9 else -9, 0) + is_cut[:, 1:] @ w[1:].astype(int)
    goal = int(np.sort(whole)[-100])
    listing = enumeration.Enumeration(graph, goal)
    found = [
        cut.tolist()
        for batch in range(4)
        for cut in listing.sides_reaching(math.inf, range(batch, batch + 1))
    ]
    assert sorted(found) == sorted(sides[whole >= goal].tolist())


def test_an_exact_leaf_counts_the_constant_of_its_branches():
    node = MergedWeights(complete(3, 5), Merging(3).then(Branch(0, 1), -1))
    assert (
        node.eliminate(np.arange(2), Limits()).value == node.enumerate(Fraction(9), Limits())[0].value == 10
    )
    assert node.enumerate(Fraction(11), Limits())[0].value == 11


def test_threads_share_a_table(monkeypatch):
    monkeypatch.setattr(tables, "_LEAST_SHARED", 1)
    graph = whole_graph(0, 16, 0.9, 1)
    expected = enumeration.maximum(graph, Fraction(0), Limits())[0]
    for threads in (3, 1):
        assert elimination.maximum(graph, np.arange(16), Limits(threads=threads)) == expected
