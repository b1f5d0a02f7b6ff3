"""Only the checker's test makes a proved bound, and only for the graph and the node that it tested."""

import copy
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate import vouching
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.parts import Parts, Rounding
from bmsdp.certificate.products import Products
from bmsdp.certificate.proved import Limits, Proved, Rejected
from bmsdp.certificate.reductions import ReducedGraph
from bmsdp.certificate.tree import check_leaf, claim, leaves, prove_tree
from bmsdp.exact.best import Best, Evidence
from bmsdp.exact.relaxations.leaf import plain_leaf
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.sdp.judge.judge import judge
from tests.exactly import all_cuts, whole_graph

SIDES = np.array([1, -1, 1, -1], np.int8)


def square(weight=1.0):
    """A cycle of four nodes, whose SDP bound is its maximum cut."""
    cycle = weight * (np.eye(4, k=1) + np.eye(4, k=3))
    instance = Instance.in_whole_numbers(bmsdp.load(cycle + cycle.T))
    return instance, plain_leaf(judge(instance.weights.C, SIDES))


def test_a_proved_bound_cannot_be_made_changed_or_copied():
    _, leaf = square()
    with pytest.raises(TypeError):
        Proved()
    with pytest.raises(AttributeError):
        leaf.proved.value = Fraction(0)
    assert isinstance(leaf.proved, Proved)
    assert (
        copy.copy(leaf.proved)
        is copy.deepcopy(leaf).proved
        is pickle.loads(pickle.dumps(leaf)).proved
        is None
    )


def test_only_a_proof_for_this_graph_makes_a_cut_optimal():
    (instance, leaf), (other, _) = square(), square()
    bound = prove_tree(instance.weights, [leaf], Limits())
    assert instance.conclude(SIDES, bound).optimal
    assert not instance.conclude(np.array([1, 1, 1, -1]), bound).optimal
    assert not instance.conclude(SIDES, bound.value).optimal
    assert not other.conclude(SIDES, bound).optimal
    with pytest.raises(ValueError, match="not proved for this graph"):
        Best(other.weights).offer_bound(bound, Evidence(()))
    parts = Parts(other.weights)
    parts.split(None)
    with pytest.raises(Rejected):
        parts.prove([bound])


def test_a_leaf_is_tested_again_unless_its_proof_is_for_this_claim_and_this_node():
    (instance, leaf), (heavier, _) = square(), square(2.0)
    for weights, tree in [
        (instance.weights, [replace(leaf, bound=3.0)]),
        (heavier.weights, [leaf]),
        (instance.weights, [Branch(0, 1), leaf, leaf]),
    ]:
        with pytest.raises(Rejected):
            Best(weights).offer_tree(tree)


def test_a_probable_leaf_gives_a_probable_bound():
    instance, leaf = square()
    best = Best(instance.weights)
    best.offer_cut(SIDES)
    best.offer_leaf(replace(leaf, proved=None, failure_probability=1e-6))
    assert (best.is_closed, best.is_proved_closed, best.failure_probability) == (True, False, 1e-6)
    best.offer_leaf(leaf)
    assert (best.is_proved_closed, best.failure_probability) == (True, None)


@pytest.mark.parametrize("seed", range(12))
def test_no_cut_gains_less_after_rounding(seed):
    weights = whole_graph(seed, 8, 0.7, 10**6)
    sides, whole = all_cuts(weights)
    rounding = Rounding(weights, sides[seed], Fraction(10**seed % 99991, 7))
    rounded = all_cuts(rounding.graph)[1]
    gains = (whole - whole[seed]).astype(object) * weights.unit
    assert ((rounded - rounded[seed]).astype(object) * rounding.graph.unit >= gains).all()
    assert rounding.total(int(rounded.max()) * rounding.graph.unit) >= int(whole.max()) * weights.unit


def test_a_leaf_that_a_worker_has_tested_holds_only_at_its_own_node():
    instance, _ = square()
    merging = Merging(4).then(Branch(0, 1), 1)
    for false in (Leaf(Inequalities(), np.zeros(3), 1.0), ExactLeaf(None, Fraction(1))):
        leaf = vouching.tested_by_worker(instance.weights, merging, false)
        assert check_leaf(instance.weights, merging, leaf, Limits()) is leaf.proved
        with pytest.raises(Rejected):
            check_leaf(instance.weights, Merging(4).then(Branch(0, 1), -1), leaf, Limits())


def test_a_leaf_that_used_some_rows_is_tested_again_under_others():
    instance, _ = square()
    first, second = (
        replace(instance.weights, constraints=Constraints.of("test", "qubo", 3, [Row("a", [0], [1], low, 1)]))
        for low in (2, 0)
    )
    second.with_doubles(first.C, are_exact=True)
    leaf = Leaf(Inequalities(products=Products(np.array([1]), np.array([2]), np.zeros(1))), np.zeros(4), 9.0)
    leaf = replace(leaf, proved=check_leaf(first, Merging(4), leaf, Limits()))
    assert check_leaf(first, Merging(4), leaf, Limits()) is leaf.proved
    assert check_leaf(second, Merging(4), leaf, Limits()) is not leaf.proved


def test_a_conclusion_rounds_its_bounds_outward_in_either_sense():
    for maximise in (True, False):
        graph = bmsdp.qubo({(0, 0): 9}, 5, True) if maximise else bmsdp.ising({0: 1, 1: 2}, {}, offset=5)
        instance = Instance.in_whole_numbers(graph)
        for bound in (Fraction(1, 3), Fraction(1, 10), Fraction(-1, 7), Fraction(-2, 3)):
            found = instance.conclude(None, bound)
            assert found.exact_bound == (5 + bound if maximise else 8 - 2 * bound)
            assert 0 < (Fraction(found.objective_bound) - found.exact_bound) * instance.slope < 1e-14
            assert 0 < Fraction(found.upper_bound) - bound < 1e-15
        assert instance.conclude(None, Fraction(100)).objective_bound == (14 if maximise else 2)


def test_the_sdps_bound_on_doubles_is_raised_for_the_exact_weights():
    instance = Instance.in_whole_numbers(bmsdp.load([(1, 2, 0.3), (2, 3, 0.1)]))
    assert 0.3 < instance.sdp_objective_bound(0.3) < 0.31


def test_only_a_proved_bound_makes_a_model_infeasible():
    instance = Instance.in_whole_numbers(bmsdp.qubo({(0, 0): -1}, constraints=[({0: 1}, 2, 2)]))
    bound = prove_tree(instance.weights, [ExactLeaf(None, Fraction(-1))], Limits())
    assert instance.conclude(None, bound).infeasible
    assert not instance.conclude(None, bound.value).infeasible


def test_a_conclusion_tests_every_row_and_gives_the_inputs_own_objective():
    rows = [({0: 1}, 0, 1), ({1: 1}, 1, 1)]
    instance = Instance.in_whole_numbers(bmsdp.ising({0: 1, 1: 2}, {}, offset=5, constraints=rows))
    assert instance.conclude(np.array([1, 1, 1]), Fraction(9)).objective == 8
    with pytest.raises(Rejected, match="breaks"):
        instance.conclude(np.array([1, 1, -1]), Fraction(9))
    free = Instance.in_whole_numbers(bmsdp.ising({0: 1, 1: 2}, {}, offset=5))
    assert free.conclude(np.array([1, 1, -1]), Fraction(9)).objective == 4


def test_parts_count_each_edge_once_and_a_negative_one_never():
    weights = bmsdp.load([(1, 2, 3), (2, 3, -5), (3, 4, 1), (1, 4, 1)]).problem.whole
    parts = Parts(weights)
    parts.split(np.array([0, 1]))
    assert parts.prove([None]).value == 4
    assert parts.sum([Fraction(1)]) == 3
    with pytest.raises(Rejected, match="share an edge"):
        parts.split(None)
    parts = Parts(weights)
    parts.split(None)
    assert parts.split(np.array([0, 2])).nodes == 2
    with pytest.raises(Rejected, match="share an edge"):
        parts.split(np.array([0, 1]))
    with pytest.raises(ValueError, match="another graph"):
        Parts(weights, ReducedGraph(replace(weights), Limits()))


def test_a_roundings_step_is_within_its_limits():
    weights = square()[0].weights
    for step in (Fraction(4), Fraction(4, 2**64)):
        assert Rounding(weights, SIDES, step).step == step
    for step in (Fraction(5), Fraction(3, 2**64)):
        with pytest.raises(Rejected, match="step is larger"):
            Rounding(weights, SIDES, step)


def test_a_branch_is_on_the_nodes_that_are_left():
    with pytest.raises(Rejected, match="of the 3 that are left"):
        list(leaves([Branch(0, 1), Branch(0, 3)], 4))


def test_an_exact_leaf_has_no_margin():
    weights = bmsdp.load([(1, 2, 0.3), (2, 3, 0.1)]).problem.whole
    assert (
        claim(weights, ExactLeaf(None, Fraction(1)))
        == 1
        < claim(weights, Leaf(Inequalities(), np.zeros(3), 1.0))
    )


def test_a_graph_with_no_reduction_keeps_its_identity_and_so_its_constraints():
    weights = square()[0].weights
    assert Parts(weights, ReducedGraph(weights, Limits())).split(None) is weights
