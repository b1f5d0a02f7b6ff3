"""The problem that a proof is about, and what a cut and a bound say of it. Only this decides "optimal"."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from bmsdp.certificate.cut import DoubleWeights, Weights, least_bound
from bmsdp.certificate.proved import Proved, Rejected, is_proof_for
from bmsdp.problems.exact import double_above, double_below
from bmsdp.problems.graph import Graph


@dataclass(frozen=True, eq=False, kw_only=True)
class Conclusion:
    """cut ≤ maximum cut ≤ upper_bound, and the same two in the input's own objective.

    Values are rounded to the nearest double, and bounds outward. With no `sides` there is only the bound.
    `infeasible` says that no cut obeys the constraints, and that this is proved.
    """

    sides: np.ndarray | None = field(repr=False)
    cut: float | None
    upper_bound: float
    objective: float | None
    objective_bound: float
    optimal: bool
    infeasible: bool = False


@dataclass(frozen=True, eq=False)
class Instance:
    """The input's objective is `constant` + `slope` · the weight of a cut in `weights`.

    If `is_exact`, that holds with no rounding at all. `decimal` says that the input's numbers are read as
    the short decimals that they stand for. Otherwise the input's cuts may exceed these by `excess`.
    """

    graph: Graph
    weights: Weights
    constant: Fraction
    slope: int
    is_exact: bool
    decimal: bool = False
    excess: Fraction = Fraction(0)

    @classmethod
    def in_doubles(cls, graph: Graph) -> "Instance":
        """As formats 1 and 2 have it: the graph's own weights, which for a model may be rounded."""
        problem = graph.problem
        weights = DoubleWeights(graph.weights)
        is_exact = problem.exact and weights.divisor > 0 and not graph.lost_digits
        return cls(graph, weights, problem.constant, problem.slope, is_exact, excess=problem.excess)

    @classmethod
    def in_whole_numbers(cls, graph: Graph, decimal: bool | None = None) -> "Instance":
        """As format 3 has it. `decimal` chooses the reading, as in `as_multiples`."""
        weights, constant, decimal = graph.problem.whole_weights(decimal)
        if constraints := graph.problem.constraints:
            weights = replace(weights, constraints=constraints)
        return cls(graph, weights, constant, graph.problem.slope, not graph.lost_digits, decimal)

    def objective(self, sides: np.ndarray) -> float:
        """The input's objective, rounded once."""
        if isinstance(self.weights, DoubleWeights):
            return self.graph.problem.objective(sides)
        return float(self.constant + self.slope * self.weights.value(sides))

    def objective_bound(self, cut_bound: Fraction) -> float:
        """What no solution can beat if no cut exceeds `cut_bound`."""
        outward = double_above if self.slope > 0 else double_below
        return outward(self.constant + self.slope * (cut_bound + self.excess))

    def sdp_objective_bound(self, sdp_bound: float) -> float:
        """The same for a bound on the cuts of the weights as doubles."""
        return self.objective_bound(Fraction(sdp_bound) + self.weights.excess)

    def conclude(self, sides: np.ndarray | None, bound: Proved | Fraction) -> Conclusion:
        """A bound that is only a number, as one from Lanczos is, never makes a cut optimal."""
        value = bound.value if isinstance(bound, Proved) else bound
        if sides is not None and not self.graph.problem.constraints.hold(sides):
            raise Rejected("the solution breaks a constraint")
        cut = None if sides is None else self.weights.value(sides)
        is_proved = self.is_exact and is_proof_for(bound, self.weights)
        return Conclusion(
            sides=sides,
            cut=None if cut is None else float(cut),
            upper_bound=double_above(value),
            objective=None if sides is None else self.objective(sides),
            objective_bound=self.objective_bound(value),
            optimal=is_proved and cut is not None and cut >= value,
            infeasible=is_proved and bool(self.weights.constraints) and value <= least_bound(self.weights),
        )
