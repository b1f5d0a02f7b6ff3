"""The problem that a proof is about, and what a cut and a bound say of it. Only this decides "optimal"."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bmsdp.certificate.cut import least_bound, positive_weight
from bmsdp.certificate.proved import Proved, Rejected, is_proof_for
from bmsdp.problems.exact import WholeWeights, double_above, double_below
from bmsdp.problems.graph import Graph


@dataclass(frozen=True, eq=False, kw_only=True)
class Conclusion:
    """cut ≤ maximum cut ≤ upper_bound, and the same two in the input's own objective.

    Values are rounded to the nearest double, and bounds outward; `exact_bound` is `objective_bound` before
    that. With no `sides` there is only the bound. `infeasible` says that no cut obeys the constraints, and
    that this is proved.
    """

    sides: np.ndarray | None = field(repr=False)
    cut: float | None
    upper_bound: float
    objective: float | None
    objective_bound: float
    exact_bound: Fraction
    optimal: bool
    infeasible: bool


@dataclass(frozen=True, eq=False)
class Instance:
    """The input's objective is exactly `constant` + `slope` · the weight of a cut in `weights`.

    `decimal` says that the input's doubles are read as the short decimals that they stand for.
    """

    graph: Graph
    weights: WholeWeights
    constant: Fraction
    decimal: bool

    @classmethod
    def in_whole_numbers(cls, graph: Graph) -> "Instance":
        return cls(graph, graph.problem.whole, graph.problem.constant, graph.problem.decimal)

    @property
    def slope(self) -> int:
        return self.graph.problem.slope

    def objective_bound(self, cut_bound: Fraction) -> float:
        """What no solution can beat if no cut exceeds `cut_bound`."""
        outward = double_above if self.slope > 0 else double_below
        return outward(self.constant + self.slope * cut_bound)

    def sdp_objective_bound(self, sdp_bound: float) -> float:
        """The same for a bound on the cuts of the weights as doubles."""
        return self.conclude(None, Fraction(sdp_bound) + self.weights.excess).objective_bound

    def conclude(self, sides: np.ndarray | None, bound: Proved | Fraction) -> Conclusion:
        """A bound that is only a number, as one from Lanczos is, never makes a cut optimal."""
        weights = self.weights
        if sides is not None and weights.constraints and (broken := weights.constraints.broken(sides)).any():
            raise Rejected(f"its solution breaks the constraint {weights.constraints.names[broken.argmax()]}")
        value = min(bound.value if isinstance(bound, Proved) else bound, positive_weight(weights))
        cut = None if sides is None else weights.value(sides)
        is_proved = is_proof_for(bound, weights)
        return Conclusion(
            sides=sides,
            cut=None if cut is None else float(cut),
            upper_bound=double_above(value),
            objective=None if cut is None else float(self.constant + self.slope * cut),
            objective_bound=self.objective_bound(value),
            exact_bound=self.constant + self.slope * value,
            optimal=is_proved and cut is not None and cut >= value,
            infeasible=is_proved and bool(weights.constraints) and value <= least_bound(weights),
        )
