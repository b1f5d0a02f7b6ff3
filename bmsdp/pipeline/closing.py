"""Bringing one part's bound down to its cut: the choice between elimination, enumeration and relaxations.

The cost of an exact method is known beforehand, and that of branch and bound is not. So branch and bound gets
a share of the exact method's time first, and the exact method follows if it has not finished by then.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bmsdp.branching.search import Resources, Search
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.parts import Rounding
from bmsdp.certificate.proved import Limits, Proved
from bmsdp.elimination.leaf import exact_leaf
from bmsdp.elimination.methods import NO_METHOD, Method, OrderSearch
from bmsdp.graphs.exact import WholeWeights
from bmsdp.heuristics.search import search
from bmsdp.judge.best import Best, Evidence, Probable
from bmsdp.judge.leaf import plain_leaf
from bmsdp.pipeline.relaxation import OWN
from bmsdp.relaxations.choice import tighten
from bmsdp.solvers.attempt import attempt
from bmsdp.system.clock import check_deadline, is_past, share_of

# Up to this many nodes, an exact method goes first whatever the weights. It takes a fraction of a second.
_FEW_NODES = 31
# So does one that takes no longer than this for each node: a root's relaxation takes about as
# long.
_QUICK_PER_NODE = 3e-4
# Branch and bound's share of the exact method's time.
_TRIAL_SHARE = 0.15
# Of that, it has this much before more time goes into the order: a fixed part, and a part for each node.
_FIRST_TRIAL_SECONDS = 0.3
_FIRST_TRIAL_PER_NODE = 3e-4
# The further search for an order has this share of the sweep's time, and at most this many rounds.
_ORDER_SHARE = 0.03
_ORDER_ROUNDS = 8
# An exact method is begun only if the time that is left is this many times its estimate.
_TIME_TO_SPARE = 1.2
# Weights are rounded so that their sum has this many bits: for the margin of a Cholesky test to be well below
# one step, and for a sweep to be in 64-bit integers.
_RELAXATION_BITS = 34
_SWEEP_BITS = 59
# An exact method on the weights as they are is preferred to rounding if it takes no longer than this.
_QUICK_UNROUNDED = 0.5
# Within the tolerance and with no budget, ties that rounding cannot settle get this many seconds, and this
# many times the time so far.
_TIE_SECONDS = 10.0
_TIE_PATIENCE = 10.0
# A part's own plain relaxation, and its brief search, may each take this share of the time that is left.
_START_SHARE = 0.3


class Closer:
    """For the parts of one solve. `factors` has the plain relaxation's Y for the graphs that it is known
    for."""

    def __init__(self, resources: Resources, deadline: float, factors: dict[object, np.ndarray]) -> None:
        self._resources = resources
        self.options = resources.options
        self._factors = factors
        self._started = time.perf_counter()
        self.deadline = deadline
        self.limits = Limits(self.options.memory_bytes, self.options.threads, deadline)
        self.is_out_of_time = False
        self.lacked_memory = False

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

    def tighten(self, best: Best) -> None:
        """Cutting planes alone."""

        def run(part: Best) -> Iterator[None]:
            self.is_out_of_time = tighten(part, self.factor(part), self.options, self.deadline)
            yield

        for _ in (
            self._rounded(best, _RELAXATION_BITS, run)
            if _has_more_bits(best, _RELAXATION_BITS)
            else run(best)
        ):
            pass

    def close(self, best: Best, is_within_tolerance: Callable[[], bool]) -> Iterator[None]:
        """Every means there is. This yields once the part has a good first bound, so that others get
        theirs."""
        weights = best.weights
        if not isinstance(weights, WholeWeights):
            yield from self._race(best, None)
            return
        orders = OrderSearch(weights, self.options.seed)
        was_rounded = False
        for bits, only_exact in ((_RELAXATION_BITS, False), (_SWEEP_BITS, True)):
            if weights.nodes <= _FEW_NODES or not _has_more_bits(best, bits):
                break
            if orders.quickest(weights, self.limits).seconds <= _QUICK_UNROUNDED:
                break
            if only_exact and orders.order is None:
                break
            yield from self._rounded(best, bits, partial(self._race, orders=orders, only_exact=only_exact))
            was_rounded = True
            if _is_proved_closed(best):
                return
        deadline = self.deadline
        if was_rounded and deadline == math.inf and is_within_tolerance():
            now = time.perf_counter()
            self.deadline = now + _TIE_SECONDS + _TIE_PATIENCE * (now - self._started)
        try:
            yield from self._race(best, orders)
        finally:
            self.deadline = deadline

    def _rounded(self, best: Best, bits: int, run: Callable[[Best], Iterator[None]]) -> Iterator[None]:
        """Work on the weights as rounded against the best cut, and again whenever that finds a better one."""
        weights = best.weights
        assert isinstance(weights, WholeWeights)
        step = weights.unit * 2 ** (weights.total.bit_length() - bits)
        while not _is_proved_closed(best):
            check_deadline(self.deadline)
            before = best.value
            rounded = _stand_in(best, Rounding(weights, best.cut.sides, step))
            yield from run(rounded)
            if best.value == before or not rounded.is_closed:
                return

    def _fits(self, method: Method) -> bool:
        return method is not NO_METHOD and not is_past(self.deadline - _TIME_TO_SPARE * method.seconds)

    def _race(self, best: Best, orders: OrderSearch | None, only_exact: bool = False) -> Iterator[None]:
        weights = best.weights
        limits = replace(self.limits, deadline=self.deadline)

        def quickest() -> Method:
            return (
                orders.quickest(weights, limits)
                if orders and isinstance(weights, WholeWeights)
                else NO_METHOD
            )

        method = quickest()
        is_quick = weights.nodes <= _FEW_NODES or method.seconds <= _QUICK_PER_NODE * weights.nodes
        tree = None
        if orders and not is_quick and self._fits(method) and not only_exact:
            first = min(
                _TRIAL_SHARE * method.seconds, _FIRST_TRIAL_SECONDS + _FIRST_TRIAL_PER_NODE * weights.nodes
            )
            tree = self._trial(best, None, first, method)
            yield
            if _is_proved_closed(best):
                return
            end = time.perf_counter() + _ORDER_SHARE * method.seconds
            for _ in range(_ORDER_ROUNDS):
                if not is_past(end):
                    orders.improve()
            method = quickest()
            if (second := _TRIAL_SHARE * method.seconds - first) > first:
                tree = self._trial(best, tree, second, method)
        if _is_proved_closed(best):
            return
        if self._fits(method):
            self._resources.nodes += 1
            best.offer_tree([exact_leaf(best, Merging(weights.nodes), method.order, limits)])
        if _is_proved_closed(best) or only_exact:
            return
        Y = self.factor(best)
        if not _is_proved_closed(best):
            tree = tree or Search(best, Y, self._resources, self.deadline)
            yield
            tree.grow(self.deadline)
            self.lacked_memory |= tree.is_stuck

    def _trial(self, best: Best, tree: Search | None, seconds: float, method: Method) -> Search | None:
        """Branch and bound for this long. Returns its tree, unless the time was too short for the root."""
        Y = self.factor(best)
        started = time.perf_counter()
        end = min(started + seconds, self.deadline - 2 * _TIME_TO_SPARE * method.seconds)
        if _is_proved_closed(best) or is_past(end):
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


def _has_more_bits(best: Best, bits: int) -> bool:
    """Whether rounding to this many bits would lose two or more."""
    return isinstance(best.weights, WholeWeights) and best.weights.total.bit_length() > bits + 1


def _is_proved_closed(best: Best) -> bool:
    return best.is_closed and isinstance(best.bound, Proved)


def _stand_in(best: Best, rounding: Rounding) -> Best:
    """The rounded graph's own best cut and bound, each improvement of which is offered to the true
    graph's."""

    def pass_on() -> None:
        best.offer_cut(rounded.cut.sides)
        bound, evidence = rounded.bound_and_evidence
        if bound is not None:
            evidence = Evidence([replace(evidence.parts[0], rounding=rounding)])
            if isinstance(bound, Probable):
                best.offer_bound(bound._replace(value=rounding.total(bound.value)), evidence)
            else:
                best.offer_bound(rounding.prove(bound), evidence)

    rounded = Best(rounding.graph, pass_on, memory_bytes=best.memory_bytes)
    rounded.offer_cut(rounding.sides)
    return rounded
