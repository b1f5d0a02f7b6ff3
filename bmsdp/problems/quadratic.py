"""A QUBO or an Ising model in n variables as Max-Cut on n + 1 nodes.

Node 0 is the reference, and variable i is node i + 1. Write cᵢⱼ for 1 if the edge ij is cut, else 0.
In a QUBO, xᵢ = c₀ᵢ and xᵢxⱼ = (c₀ᵢ + c₀ⱼ − cᵢⱼ)/2. In an Ising model, sᵢ = 1 − 2c₀ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bmsdp.problems.constraints import Constraints
from bmsdp.problems.dense_models import DenseTerms
from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.graph import Graph, matrix_graph
from bmsdp.problems.limits import check_weights
from bmsdp.problems.numbers import (
    Number,
    as_multiples,
    exact_array,
    exact_value,
    nearest_double,
    nearest_doubles,
)
from bmsdp.problems.problem import Problem, WholeProblem

REFERENCE = "reference"
_FORMULAS = {"qubo": ("Σ Qᵢⱼxᵢxⱼ", "xᵢ = 0 or 1"), "ising": ("Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ", "sᵢ = ±1")}


class Terms(NamedTuple):
    """Term k is `c[k]` times the variables `i[k]` and `j[k]`, or times the one where they are the same."""

    i: np.ndarray
    j: np.ndarray
    c: np.ndarray


@dataclass(eq=False)
class Quadratic(Problem):
    """The objective is `offset` plus the terms that are `given`.

    `doubles` are those terms as doubles, from which the graph and so its checksum come. `rule` says how
    the input gave them.
    """

    kind: str
    maximise: bool
    rule: str
    labels: Sequence[Hashable] = field(repr=False)
    given: Terms | DenseTerms = field(repr=False)
    doubles: Terms | DenseTerms = field(repr=False)
    offset: int | Fraction
    constraints: Constraints = field(repr=False)

    def __post_init__(self) -> None:
        self.domain = (0, 1) if self.kind == "qubo" else (1, -1)
        self.slope = (1 if self.kind == "qubo" else 2) * (1 if self.maximise else -1)
        formula, variables = _FORMULAS[self.kind]
        if rows := len(self.constraints):
            variables += f", subject to {rows:,} linear constraint{'s' * (rows > 1)}"
        if offset := nearest_double(self.offset):
            formula += f" {'−' if offset < 0 else '+'} {repr(abs(offset)).removesuffix('.0')}"
        sense = "maximise" if self.maximise else "minimise"
        self.convention = f"{sense} {formula} over {variables}; {self.rule}"

    def graph(self, name: str, notes: Sequence[str]) -> Graph:
        if isinstance(self.given, DenseTerms):
            weights = self.given.weights
        else:
            is_same = not self.decimal and self.doubles is self.given
            weights = (self.whole if is_same else self.whole_weights(False).weights).C
        labels = self.labels
        nodes = range(labels.start - 1, labels.stop) if isinstance(labels, range) else (REFERENCE, *labels)
        return replace(matrix_graph(name, weights, nodes, notes), problem=self)

    @property
    def terms(self) -> Terms:
        if isinstance(self.given, Terms):
            return self.given
        i, j = np.nonzero(self.given.Q)
        return Terms(i, j, self.given.Q[i, j])

    def whole_weights(self, decimal: bool | None) -> WholeProblem:
        terms = self.given if decimal is None else self.doubles
        if isinstance(terms, DenseTerms):
            weights, total, is_decimal = terms.whole_weights(decimal)
        else:
            whole, unit, is_decimal = as_multiples(terms.c, decimal)
            weights, total = self._summed(terms._replace(c=whole), unit), int(whole.sum()) * unit
        constant = Fraction(self.offset) + (total if self.kind == "ising" else 0)
        weights = replace(weights, constraints=self.constraints) if self.constraints else weights
        return WholeProblem(weights, constant, is_decimal)

    def _summed(self, terms: Terms, unit: Fraction) -> WholeWeights:
        """The graph of terms that are whole numbers. Its larger cuts are better."""
        n = len(self.labels)
        is_pair = terms.i != terms.j
        i, j, c = (array[is_pair] for array in terms)
        linear = np.zeros(n, c.dtype)
        np.add.at(linear, terms.i[~is_pair], terms.c[~is_pair])
        if self.kind == "qubo":
            linear, unit = -2 * linear, unit / 2
            np.subtract.at(linear, i, c)
            np.subtract.at(linear, j, c)
        u, v = np.append(np.zeros(n, i.dtype), i + 1), np.append(np.arange(1, n + 1, dtype=j.dtype), j + 1)
        w = np.append(linear, c)
        return WholeWeights.summed(n + 1, u, v, -w if self.maximise else w, unit)

    def values(self, sides: np.ndarray) -> np.ndarray:
        return np.where(sides[1:] == sides[0], *self.domain).astype(np.int8)


def scaled(name: str, terms: Terms, scale: Number) -> tuple[Terms, Terms]:
    """`scale` · the terms, with numbers of any real type, as the `given` and the `doubles` of a model."""
    given = _checked(name, terms, scale, lambda a, b: exact_value(a) * exact_value(b))
    return given, _in_doubles(given if scale == 1 else _checked(name, terms, scale, _product_of_doubles))


def _checked(name: str, terms: Terms, scale: Number, times: Callable[[Any, Any], Number]) -> Terms:
    """The terms `times` the scale, without those that are 0."""
    i, j, c = terms
    c = exact_array(c if scale == 1 else np.array([times(scale, value) for value in c.tolist()], object))
    kept = (nearest := nearest_doubles(c)) != 0
    check_weights(name, nearest[kept], "coefficient")
    return Terms(i[kept].astype(np.int32), j[kept].astype(np.int32), c[kept])


def _product_of_doubles(a: Number, b: Number) -> Number:
    """That of their decimals if it is short. Certificates' checksums depend on this, so it cannot change."""
    product = exact_value(a) * exact_value(b)
    double = float(product)
    return double if product in (double, exact_value(double)) else Fraction(a) * Fraction(b)


def _in_doubles(terms: Terms) -> Terms:
    """A number that is a sum of doubles becomes those doubles, and any other its nearest."""
    i, j, c = terms
    if c.dtype != object:
        return terms
    doubles = nearest_doubles(c)
    owners, parts = list(range(len(c))), doubles.tolist()
    for k, value in enumerate(c):
        rest = 0 if isinstance(value, float) else exact_value(value) - Fraction(parts[k])
        while rest.denominator.bit_count() == 1 and (part := float(rest)):
            owners.append(k)
            parts.append(part)
            rest -= Fraction(part)
    return Terms(i[owners], j[owners], np.array(parts))
