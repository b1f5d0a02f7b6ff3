"""Bringing one part's bound down to its cut: the choice between elimination, enumeration and relaxations.

The cost of an exact method is known beforehand, and that of branch and bound is not. So branch and bound gets
a share of the exact method's time first, and the exact method follows if it has not finished by then.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.branching.search import Resources, Search
from bmsdp.exact.elimination.leaf import exact_leaf
from bmsdp.exact.elimination.methods import NO_METHOD, Method, OrderSearch
from bmsdp.exact.relaxations.choice import tighten
from bmsdp.exact.relaxations.leaf import plain_leaf
from bmsdp.pipeline.relaxation import OWN
from bmsdp.pipeline.request import UNBRANCHED_NODES
from bmsdp.pipeline.rounded_weights import RELAXATION_BITS, SWEEP_BITS, has_more_bits, roundings
from bmsdp.sdp.solvers.attempt import attempt
from bmsdp.search.search import search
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


class Closer:
    """For the parts of a problem of `nodes` nodes. `factors` has the plain relaxation's Y for the graphs that
    it is known for."""

    def __init__(
        self, resources: Resources, deadline: float, factors: dict[object, np.ndarray], nodes: int
    ) -> None:
        self._has_few_nodes = nodes <= UNBRANCHED_NODES
        self._resources = resources
        self.options = resources.options
        self._factors = factors
        self._started = time.perf_counter()
        self.deadline = deadline
        self.limits = Limits(self.options.memory_bytes, self.options.threads, deadline)

    def inherit(self, part: Best, whole: Best, nodes: np.ndarray | None = None) -> None:
        """Let a small part start from the rows of the whole's factor, if that is known."""
        if (Y := self._factors.get(whole.weights)) is not None and part.weights.nodes <= _INHERITING_NODES:
            self._factors.setdefault(part.weights, Y if nodes is None else Y[nodes])

    def factor(self, best: Best) -> np.ndarray:
        """The plain relaxation's Y. For a new graph, `best` is offered its bound and a cut as well."""
        if best.weights not in self._factors:
            check_deadline(self.deadline)
            options = replace(
                self.options, time_limit=None, proof_deadline=share_of(_START_SHARE, self.deadline)
            )
            found = attempt(OWN.load(), best.C, options)
            if found.certificate is None:
                raise MemoryError(found.message)
            best.offer_leaf(plain_leaf(found.certificate))
            self._factors[best.weights] = found.certificate.factor
            for sides in search(
                best.C, best.cut.sides, seed=options.seed, deadline=share_of(_START_SHARE, self.deadline)
            ):
                best.offer_cut(sides)
        return self._factors[best.weights]

    def tighten(self, best: Best) -> bool:
        """Cutting planes alone. Returns whether the time ran out."""
        graphs = self._roundings(best, RELAXATION_BITS) if has_more_bits(best, RELAXATION_BITS) else [best]
        return any(tighten(graph, self.factor(graph), self.options, self.deadline) for graph in graphs)

    def close(self, best: Best, is_within_tolerance: Callable[[], bool]) -> Iterator[None]:
        """Every means there is. This yields once the part has a good first bound, so that others get theirs.

        Raises TimeoutError at the deadline, and MemoryError where more time would not help.
        """
        orders = OrderSearch(best.weights, self.options.seed)
        deadline = self.deadline
        if self._needs_rounding(best, RELAXATION_BITS, orders):
            for rounded in self._roundings(best, RELAXATION_BITS):
                yield from self._race(rounded, orders, deadline)
            # What is left now are cuts that tie, or nearly, and that the rounding has made seem heavier.
            if self._needs_rounding(best, SWEEP_BITS, orders) and orders.order is not None:
                for rounded in self._roundings(best, SWEEP_BITS):
                    self._by_exact_method(rounded, self._quickest(rounded, orders), deadline)
            if deadline == math.inf and not best.is_proved_closed and is_within_tolerance():
                now = time.perf_counter()
                deadline = now + _TIE_SECONDS + _TIE_PATIENCE * (now - self._started)
        yield from self._race(best, orders, deadline)

    def _needs_rounding(self, best: Best, bits: int, orders: OrderSearch) -> bool:
        """Enumeration is about as fast on any weights, and a quick sweep is fast enough."""
        if best.is_proved_closed or not has_more_bits(best, bits):
            return False
        method = self._quickest(best, orders)
        return method is NO_METHOD or (method.order is not None and method.seconds > _QUICK_UNROUNDED)

    def _roundings(self, best: Best, bits: int) -> Iterator[Best]:
        for rounded in roundings(best, bits, self.deadline):
            self.inherit(rounded, best)
            yield rounded

    def _quickest(self, best: Best, orders: OrderSearch) -> Method:
        return orders.quickest(best.weights, self.limits)

    def _by_exact_method(self, best: Best, method: Method, deadline: float) -> None:
        if _fits(method, deadline) and not best.is_proved_closed:
            self._resources.nodes += 1
            limits = replace(self.limits, deadline=deadline)
            best.offer_tree([exact_leaf(best, Merging(best.weights.nodes), method.order, limits)])

    def _race(self, best: Best, orders: OrderSearch, deadline: float) -> Iterator[None]:
        """Branch and bound for a trial, then the exact method if there is one, and else branch and bound."""
        if best.is_proved_closed:
            return
        n = best.weights.nodes
        method = self._quickest(best, orders)
        tree = None
        is_quick = self._has_few_nodes or method.seconds <= _QUICK_PER_NODE * n
        if not is_quick and _fits(method, deadline):
            first = min(_TRIAL_SHARE * method.seconds, _FIRST_TRIAL_SECONDS + _FIRST_TRIAL_PER_NODE * n)
            first = max(first, min(method.seconds, _LEAST_TRIAL_SECONDS))
            tree = self._trial(best, None, first, deadline)
            yield
            if best.is_proved_closed:
                return
            orders.improve_until(time.perf_counter() + _ORDER_SHARE * method.seconds)
            method = self._quickest(best, orders)
            if (second := _TRIAL_SHARE * method.seconds - first) > first:
                tree = self._trial(best, tree, second, deadline - 2 * method.seconds)
        self._by_exact_method(best, method, deadline)
        if best.is_proved_closed:
            return
        Y = self.factor(best)
        if best.is_proved_closed:
            return
        tree = tree or Search(best, Y, self._resources, deadline)
        yield
        tree.grow(deadline)
        if tree.lacks_memory and not best.is_proved_closed:
            raise MemoryError("the tree, or the Cholesky test of one of its nodes, does not fit")
        if not best.is_closed and deadline < math.inf:
            raise TimeoutError

    def _trial(self, best: Best, tree: Search | None, seconds: float, latest: float) -> Search | None:
        """Branch and bound for this long. Returns its tree, unless the time was too short for the root."""
        Y = self.factor(best)
        started = time.perf_counter()
        end = min(started + seconds, latest)
        if best.is_proved_closed or is_past(end):
            return tree
        try:
            if tree is None:
                tree = Search(best, Y, self._resources, end)
                if is_past((started + end) / 2):
                    return None
        except TimeoutError:
            return None
        tree.grow(end)
        return tree


def _fits(method: Method, deadline: float) -> bool:
    return method is not NO_METHOD and not is_past(deadline - _TIME_TO_SPARE * method.seconds)
