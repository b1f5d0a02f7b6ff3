"""What an input asks for, and the way back to it from a cut of its graph."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.problems.constraints import NO_CONSTRAINTS, Constraints
from bmsdp.problems.exact import WholeWeights, as_multiples, double_above, double_below


class Problem(ABC):
    """A larger cut is a better solution. `sides` always holds 1 or -1 for each node of the graph.

    `kind` is "maxcut", "qubo" or "ising", and `convention` states the objective in one line. `labels` name
    the variables, each of which takes one of the two values in `domain`, subject to the `constraints`.

    The objective is `constant` + `slope` · the cut. Unless `exact`, the graph's weights were rounded, and
    that cut may exceed the graph's by `excess`.
    """

    kind: str
    maximise: bool
    convention: str
    exact: bool
    labels: Sequence[Hashable]
    domain: tuple[int, int]
    constant: Fraction
    slope: int
    excess: Fraction
    constraints: Constraints

    @abstractmethod
    def objective(self, sides: np.ndarray) -> float:
        """The exact sum of the input's own coefficients, rounded once."""

    def objective_bound(self, cut_upper_bound: float) -> float:
        """What no solution can beat if no cut exceeds `cut_upper_bound`, whatever was rounded."""
        if cut_upper_bound == math.inf:
            return self.slope * math.inf
        outward = double_above if self.maximise else double_below
        return outward(self.constant + self.slope * (Fraction(cut_upper_bound) + self.excess))

    @abstractmethod
    def whole_weights(self, decimal: bool | None) -> tuple[WholeWeights, Fraction, bool]:
        """The graph with nothing rounded, the `constant` that goes with it, and whether the input's numbers
        were read as decimals. `decimal` is as in `as_multiples`."""

    @abstractmethod
    def values(self, sides: np.ndarray) -> np.ndarray:
        """The value of each variable, in the order of `labels`."""

    @abstractmethod
    def sides(self, values: ArrayLike) -> np.ndarray:
        """The inverse of `values`."""

    def assignment(self, sides: np.ndarray) -> dict[Hashable, int]:
        """The value of each variable, by its label."""
        return dict(zip(self.labels, self.values(sides).tolist(), strict=True))

    def _signs(self, values: ArrayLike) -> np.ndarray:
        """1 for the first value of the domain, and -1 for the second."""
        array = np.asarray(values)
        if array.shape != (len(self.labels),):
            raise InputError(f"expected {len(self.labels):,} values in a row, not the shape {array.shape}")
        first, second = (array == value for value in self.domain)
        if not (first | second).all():
            raise InputError(f"each value must be {self.domain[0]} or {self.domain[1]}")
        return np.where(first, 1, -1).astype(np.int8)


@dataclass(eq=False)
class MaxCut(Problem):
    """The problem of an input that is a graph."""

    weights: csr_array = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)

    kind = "maxcut"
    maximise = True
    convention = "maximise the weight of the edges between the two sides"
    exact = True
    domain = (1, -1)
    constant = Fraction(0)
    slope = 1
    excess = Fraction(0)
    constraints = NO_CONSTRAINTS

    def objective(self, sides: np.ndarray) -> float:
        C = self.weights
        leaving = np.repeat(sides > 0, np.diff(C.indptr)) & (sides < 0)[C.indices]
        return math.fsum(C.data[leaving].data)

    def whole_weights(self, decimal: bool | None) -> tuple[WholeWeights, Fraction, bool]:
        C = self.weights
        rows = np.repeat(np.arange(C.shape[0], dtype=C.indices.dtype), np.diff(C.indptr))
        upper = rows < C.indices
        whole, unit, is_decimal = as_multiples(C.data[upper], decimal)
        weights = WholeWeights.of_sorted(C.shape[0], rows[upper], C.indices[upper], whole, unit)
        vars(weights)["C"] = C  # These are the nearest doubles already.
        return weights, self.constant, is_decimal

    def values(self, sides: np.ndarray) -> np.ndarray:
        return sides

    def sides(self, values: ArrayLike) -> np.ndarray:
        return self._signs(values)
