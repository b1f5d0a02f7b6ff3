"""What an input asks for, and the way back to it from a cut of its graph."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bmsdp.problems.constraints import NO_CONSTRAINTS, Constraints
from bmsdp.problems.exact import WholeWeights, upper_edges
from bmsdp.problems.numbers import as_multiples


class WholeProblem(NamedTuple):
    """The objective is `constant` + the problem's slope · the weight of a cut, with nothing rounded."""

    weights: WholeWeights
    constant: Fraction
    decimal: bool


class Problem(ABC):
    """A larger cut is a better solution. `sides` always holds 1 or -1 for each node of the graph.

    `kind` is "maxcut", "qubo" or "ising", and `convention` states the objective in one line. `labels` name
    the variables, each of which takes one of the two values in `domain`, subject to the `constraints`.

    The objective is exactly `constant` + `slope` · the weight of a cut in `whole`.
    """

    kind: str
    maximise: bool
    convention: str
    labels: Sequence[Hashable]
    domain: tuple[int, int]
    slope: int
    constraints: Constraints

    @cached_property
    def _exact(self) -> WholeProblem:
        return self.whole_weights(None)

    @property
    def whole(self) -> WholeWeights:
        """The graph with nothing rounded, and with the constraints if there are any."""
        return self._exact.weights

    @property
    def constant(self) -> Fraction:
        return self._exact.constant

    @property
    def decimal(self) -> bool:
        """Whether the input's doubles are read as the short decimals that they stand for."""
        return self._exact.decimal

    def objective(self, sides: np.ndarray) -> float:
        """The exact value of the input's own objective, rounded once."""
        whole, (top, bottom) = self.whole, self.constant.as_integer_ratio()
        cut = whole.units(sides) * whole.unit.numerator
        # As `Fraction` would divide, without reducing the fraction first.
        return (top * whole.unit.denominator + self.slope * cut * bottom) / (bottom * whole.unit.denominator)

    @abstractmethod
    def whole_weights(self, decimal: bool | None) -> WholeProblem:
        """With None, the input's own numbers. Certificates of format 3 are about their nearest doubles, and
        say whether those stand for decimals."""

    @abstractmethod
    def values(self, sides: np.ndarray) -> np.ndarray:
        """The value of each variable, in the order of `labels`."""

    def sides(self, values: ArrayLike) -> np.ndarray:
        """The inverse of `values`, for one solution or for one in each row. Only `values == 1` matters."""
        one = np.int8(1 if self.domain[0] == 1 else -1)
        sides = np.equal(values, np.int8(1)).view(np.int8) * (2 * one) - one
        if self.kind != "maxcut":
            sides = np.concatenate([np.ones((*sides.shape[:-1], 1), np.int8), sides], axis=-1)
        return np.ascontiguousarray(sides)

    def assignment(self, sides: np.ndarray) -> dict[Hashable, int]:
        """The value of each variable, by its label."""
        return dict(zip(self.labels, self.values(sides).tolist(), strict=True))


@dataclass(eq=False)
class MaxCut(Problem):
    """The problem of an input that is a graph.

    If doubles do not hold its weights, `given` has them, in the order of `upper_edges`.
    """

    weights: csr_array = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)
    given: np.ndarray | None = field(default=None, repr=False)

    kind = "maxcut"
    maximise = True
    convention = "maximise the weight of the edges between the two sides"
    domain = (1, -1)
    slope = 1
    constraints = NO_CONSTRAINTS

    def whole_weights(self, decimal: bool | None) -> WholeProblem:
        nodes, u, v, w = upper_edges(self.weights)
        w = self.given if decimal is None and self.given is not None else w
        whole, unit, is_decimal = as_multiples(w, decimal)
        weights = WholeWeights.of_sorted(nodes, u, v, whole, unit)
        weights.with_doubles(self.weights, are_exact=w.dtype != object and not is_decimal)
        return WholeProblem(weights, Fraction(0), is_decimal)

    def values(self, sides: np.ndarray) -> np.ndarray:
        return sides
