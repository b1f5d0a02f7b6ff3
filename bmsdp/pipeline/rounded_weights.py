"""Solving a graph of real weights through one of whole numbers.

No bound with a margin can meet a cut whose weight has all the digits of a double. So the weights are rounded
against the best cut, as `Rounding` explains, and that cut is proved optimal for the rounded weights.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bmsdp.certificate.parts import Rounding
from bmsdp.exact.best import Best, Evidence, Part, Probable
from bmsdp.system.clock import check_deadline

# With this many bits in the sum of the weights, the margin of a Cholesky test is well below one step.
RELAXATION_BITS = 34
# With this many, a sweep is in 64-bit integers.
SWEEP_BITS = 59


def has_more_bits(best: Best, bits: int) -> bool:
    """Whether rounding to this many bits would lose two or more."""
    return best.weights.total.bit_length() > bits + 1


def roundings(best: Best, bits: int, deadline: float, stored: Part | None = None) -> Iterator[Best]:
    """The rounded graph, for the caller to close; and a new one whenever closing it finds a better cut.

    The first is that of a `stored` tree, if there is one.
    """
    weights = best.weights
    step = weights.unit * 2 ** (weights.total.bit_length() - bits)
    while not best.is_proved_closed:
        check_deadline(deadline)
        sides = best.cut.sides if best.has_cut else np.ones(weights.nodes, np.int8)
        rounding = stored.rounding if stored and stored.rounding else Rounding(weights, sides, step)
        rounded = stand_in(best, rounding)
        if stored:
            rounded.offer_tree(stored.tree)
            stored = None
        yield rounded
        if not (rounded.is_closed and best.has_cut) or np.array_equal(best.cut.sides, rounding.sides):
            return


def stand_in(best: Best, rounding: Rounding) -> Best:
    """The rounded graph's own best cut and bound. Each improvement is offered to the true graph's too."""

    def pass_on() -> None:
        if rounded.has_cut:
            best.offer_cut(rounded.cut.sides)
        bound, evidence = rounded.bound_and_evidence
        if bound is not None:
            evidence = Evidence([replace(evidence.parts[0], rounding=rounding)])
            if isinstance(bound, Probable):
                best.offer_bound(bound._replace(value=rounding.total(bound.value)), evidence)
            else:
                best.offer_bound(rounding.prove(bound), evidence)

    rounded = Best(rounding.graph, pass_on, memory_bytes=best.memory_bytes)
    rounded.offer_cut(best.cut.sides if best.has_cut else rounding.sides)
    return rounded
