"""Bringing one part's bound down to its cut: the choice between elimination, enumeration and relaxations.

The cost of an exact method is known beforehand, and that of branch and bound is not. So branch and bound gets
a share of the exact method's time first, and the exact method follows if it has not finished by then.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import leaves
from bmsdp.exact.best import Best
from bmsdp.exact.branching.frontier import Tree
from bmsdp.exact.branching.growth import Resources, grow
from bmsdp.exact.elimination.leaf import exact_leaf
from bmsdp.exact.elimination.methods import NO_METHOD, Method, OrderSearch
from bmsdp.exact.relaxations.choice import bound_root, tighten
from bmsdp.exact.relaxations.leaf import plain_leaf
from bmsdp.exact.relaxations.node import Open
from bmsdp.exact.searching import SearchBeside, improve
from bmsdp.pipeline.relaxation import OWN
from bmsdp.pipeline.rounded_weights import RELAXATION_BITS, SWEEP_BITS, has_more_bits, roundings
from bmsdp.sdp.solvers.attempt import attempt
from bmsdp.system.clock import check_deadline, is_past, share_of

# A part goes straight to its exact method if that takes this long for each node, as a root's relaxation does.
_QUICK_PER_NODE = 3e-4
# Branch and bound's trial has this share of the exact method's time.
_TRIAL_SHARE = 0.15
# Before a short exact method it has as long as that would take, up to this: a small root needs as much.
_LEAST_TRIAL_SECONDS = 0.1
# The trial pauses for the search for a better order after this long,
_FIRST_TRIAL_SECONDS = 0.3
# plus this for each node.
_FIRST_TRIAL_PER_NODE = 3e-4
# The further search for an order has this share of the sweep's time.
_ORDER_SHARE = 0.03
# An exact method is begun only if the time that is left is this many times its estimate.
_TIME_TO_SPARE = 1.2
# A sweep on the weights as they are is preferred to rounding if it takes no longer than this.
_QUICK_UNROUNDED = 0.5
# Within the tolerance and with no budget, ties that rounding cannot settle get this many seconds,
_TIE_SECONDS = 10.0
# plus this many times the time so far.
_TIE_PATIENCE = 10.0
# Up to this size a part starts from the factor of the graph that it came from. A larger one gets its own.
_INHERITING_NODES = 400
# A part's own plain relaxation, and its brief search, may each take this share of the time that is left.
_START_SHARE = 0.3
# A root that is stopped at once still takes this long for each edge, so it is not begun with less.
_ROOT_SECONDS_PER_EDGE = 3e-7
# A tree keeps the time that was set aside for the search if it needs at most this many times its time so far.
_PROMISING = 4.0


@dataclass(frozen=True)
class Terms:
    """On which parts are closed. At `give_way`, a tree that is far from its end leaves the rest of the time
    to the search. `tolerance` is a distance from the cut to the bound that the user would accept."""

    deadline: float
    give_way: float = math.inf
    tolerance: float = 0.0
    prefers_exact_methods: bool = False


def inherited(
    Y: np.ndarray | None, whole: Best, part: Best, nodes: np.ndarray | None = None
) -> np.ndarray | None:
    """The rows of the whole's factor Y from which a part may start."""
    if Y is None or (part is not whole and part.weights.nodes > _INHERITING_NODES):
        return None
    return Y if nodes is None else Y[nodes]


class Closer:
    """Offers `best` all that it finds. Y is the plain relaxation's factor, if that is known.

    If the evidence of `best` is already a tree, branch and bound goes on from that.
    """

    def __init__(self, best: Best, Y: np.ndarray | None, resources: Resources, terms: Terms) -> None:
        self.best = best
        self.resources = resources
        self.options = resources.options
        self.limits = Limits(self.options.memory_bytes, self.options.threads, terms.deadline)
        self._Y = Y
        self._terms = terms
        stored = best.evidence.parts[0] if best.evidence.parts else None
        self._stored_rounded = stored if stored and stored.rounding else None
        self._stored_tree = stored.tree if stored and not stored.rounding and len(stored.tree) > 1 else None
        self._tree: Tree | None = None

    def factor(self) -> np.ndarray:
        """Y. Solving for it gives a bound and a cut as well."""
        if self._Y is None:
            deadline = self._terms.deadline
            check_deadline(deadline)
            options = replace(self.options, time_limit=None, proof_deadline=share_of(_START_SHARE, deadline))
            found = attempt(OWN.load(), self.best.C, options)
            if found.certificate is None:
                raise MemoryError(found.message)
            self.best.offer_leaf(plain_leaf(found.certificate))
            self._Y = found.certificate.factor
            improve(self.best, options, None, share_of(_START_SHARE, deadline))
        return self._Y

    def tighten(self) -> None:
        """Cutting planes alone. Raises TimeoutError if they end for want of time."""
        for graph in self._rounded(RELAXATION_BITS) if has_more_bits(self.best, RELAXATION_BITS) else [self]:
            if tighten(graph.best, graph.factor(), self.options, self._terms.deadline):
                raise TimeoutError

    def close(self) -> Iterator[None]:
        """Every means there is. This yields once the part has a good first bound, so that others get theirs.

        Raises TimeoutError at the deadline, and MemoryError where more time would not help.
        """
        best, started = self.best, time.perf_counter()
        orders = OrderSearch(best.weights, self.options.seed)
        deadline = self._terms.deadline
        if self._needs_rounding(RELAXATION_BITS, orders):
            if not self._stored_tree:  # Or else an earlier solve has been through the roundings.
                for rounded in self._rounded(RELAXATION_BITS):
                    yield from rounded._race(orders, deadline)
            # What is left now are cuts that tie, or nearly, and that the rounding has made seem heavier.
            if self._needs_rounding(SWEEP_BITS, orders) and orders.order is not None:
                for rounded in self._rounded(SWEEP_BITS):
                    rounded._by_exact_method(orders.quickest(rounded.best.weights, self.limits), deadline)
            if deadline == math.inf and best.upper_bound - best.value <= self._terms.tolerance:
                now = time.perf_counter()
                deadline = now + _TIE_SECONDS + _TIE_PATIENCE * (now - started)
        yield from self._race(orders, deadline)

    def _needs_rounding(self, bits: int, orders: OrderSearch) -> bool:
        """Enumeration is about as fast on any weights, and a quick sweep is fast enough."""
        if self.best.is_proved_closed or not has_more_bits(self.best, bits):
            return False
        method = orders.quickest(self.best.weights, self.limits)
        return method is NO_METHOD or (method.order is not None and method.seconds > _QUICK_UNROUNDED)

    def _rounded(self, bits: int) -> Iterator["Closer"]:
        stored, self._stored_rounded = self._stored_rounded, None
        for rounded in roundings(self.best, bits, self._terms.deadline, stored):
            yield Closer(rounded, inherited(self._Y, self.best, rounded), self.resources, self._terms)

    def _by_exact_method(self, method: Method, deadline: float) -> None:
        best = self.best
        if _fits(method, deadline) and not best.is_proved_closed:
            self.resources.nodes += 1
            limits = replace(self.limits, deadline=deadline)
            best.offer_tree([exact_leaf(best, Merging(best.weights.nodes), method.order, limits)])

    def _race(self, orders: OrderSearch, deadline: float) -> Iterator[None]:
        """Branch and bound for a trial, then the exact method if there is one, and else branch and bound."""
        best = self.best
        if best.is_proved_closed:
            return
        n = best.weights.nodes
        method = orders.quickest(best.weights, self.limits)
        is_quick = self._terms.prefers_exact_methods or method.seconds <= _QUICK_PER_NODE * n
        if not is_quick and _fits(method, deadline):
            first = min(_TRIAL_SHARE * method.seconds, _FIRST_TRIAL_SECONDS + _FIRST_TRIAL_PER_NODE * n)
            first = max(first, min(method.seconds, _LEAST_TRIAL_SECONDS))
            self._trial(first, deadline)
            yield
            if best.is_proved_closed:
                return
            orders.improve_until(time.perf_counter() + _ORDER_SHARE * method.seconds)
            method = orders.quickest(best.weights, self.limits)
            if (second := _TRIAL_SHARE * method.seconds - first) > first:
                self._trial(second, deadline - 2 * method.seconds)
        self._by_exact_method(method, deadline)
        if not best.is_proved_closed:
            yield from self._branch(deadline)

    def _trial(self, seconds: float, latest: float) -> None:
        """Branch and bound for this long. A root for which that was too short is not kept."""
        self.factor()
        started = time.perf_counter()
        end = min(started + seconds, latest)
        if self._tree is None and not is_past(end):
            try:
                self._plant(end)
            except TimeoutError:
                return
            if is_past((started + end) / 2):
                self._tree = None
        self._grow(end)

    def _branch(self, deadline: float) -> Iterator[None]:
        started = time.perf_counter()
        give_way = deadline if self._stored_tree else min(self._terms.give_way, deadline)
        if self._tree is None:
            self._plant(give_way)
        yield
        self._grow(give_way)
        left = self.resources.seconds_left
        if left is not None and left <= _PROMISING * (time.perf_counter() - started):
            self._grow(deadline)
        if self.best.is_proved_closed:
            return
        if self._tree is None or self._tree.lacks_memory(self.best.target):
            raise MemoryError("the tree, or the Cholesky test of one of its nodes, does not fit")
        if deadline < math.inf:
            raise TimeoutError

    def _plant(self, deadline: float) -> None:
        """Bound the root. If that bound is only probable, there can be no tree."""
        best, resources = self.best, self.resources
        if self._stored_tree:
            # The way through presolve may have lost the part's cut.
            improve(best, self.options, None, deadline)
            for merging, stored in leaves(self._stored_tree, best.weights.nodes):
                if isinstance(stored, ExactLeaf) and stored.bound > best.value:
                    exact_leaf(best, merging, stored.order, self.limits)
            self._tree = Tree.of_proof(self._stored_tree, best, resources.memory)
            return
        check_deadline(deadline - _ROOT_SECONDS_PER_EDGE * len(best.weights.w))
        Y = self.factor()
        if not best.is_proved_closed:
            root = bound_root(best, Y, self.options, deadline)
            resources.nodes += 1
            best.offer_leaf(leaf := root.leaf if isinstance(root, Open) else root)
            if leaf.failure_probability is None:
                self._tree = Tree({(): root}, resources.memory)

    @cached_property
    def _search(self) -> SearchBeside:
        return SearchBeside(self.best, self.options)

    def _grow(self, deadline: float) -> None:
        if self._tree is not None and self._tree.waiting:
            for _ in grow(self.best, self._tree, self.resources, deadline):
                self._search.take_share(deadline)


def _fits(method: Method, deadline: float) -> bool:
    return method is not NO_METHOD and not is_past(deadline - _TIME_TO_SPARE * method.seconds)
