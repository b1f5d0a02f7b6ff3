"""Only the checker's test makes a proved bound, and only for the graph and the node that it tested."""

import copy
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.parts import Parts, Rounding
from bmsdp.certificate.proved import Limits, Proved, Rejected
from bmsdp.certificate.tree import prove_tree
from bmsdp.exact.best import Best, Evidence
from bmsdp.exact.relaxations.leaf import plain_leaf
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
