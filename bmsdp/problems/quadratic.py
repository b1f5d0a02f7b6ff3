"""A QUBO or an Ising model in n variables as Max-Cut on n + 1 nodes.

Node 0 is the reference, and variable i is node i + 1. Write cᵢⱼ for 1 if the edge ij is cut, else 0.
In a QUBO, xᵢ = c₀ᵢ and xᵢxⱼ = (c₀ᵢ + c₀ⱼ − cᵢⱼ)/2. In an Ising model, sᵢ = 1 − 2c₀ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bmsdp.errors import InputError
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.dense_models import DenseTerms
from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.graph import Graph, matrix_graph
from bmsdp.problems.limits import MAX_TOTAL_WEIGHT, check_size, check_weights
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
    """The objective is `offset` plus the terms that are `given`."""

    kind: str
    maximise: bool
    convention: str
    labels: Sequence[Hashable] = field(repr=False)
    given: Terms | DenseTerms = field(repr=False)
    offset: int | Fraction
    constraints: Constraints = field(repr=False)

    def __post_init__(self) -> None:
        self.domain = (0, 1) if self.kind == "qubo" else (1, -1)
        self.slope = (1 if self.kind == "qubo" else 2) * (1 if self.maximise else -1)

    @property
    def terms(self) -> Terms:
        return self.given if isinstance(self.given, Terms) else _listed(self.given.Q)

    def whole_weights(self, decimal: bool | None) -> WholeProblem:
        if isinstance(self.given, DenseTerms):
            weights, total, is_decimal = self.given.whole_weights(decimal)
        else:
            i, j, c = self.given if decimal is None else _in_doubles(self.given)
            whole, unit, is_decimal = as_multiples(c, decimal)
            weights, total = self._summed(Terms(i, j, whole), unit), int(whole.sum()) * unit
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

    def sides(self, values: ArrayLike) -> np.ndarray:
        return np.append(np.int8(1), self._signs(values))


def model_graph(
    name: str,
    kind: str,
    labels: Sequence[Hashable],
    terms: Terms | np.ndarray,
    *,
    offset: Number = 0,
    maximise: bool = False,
    constraints: Iterable[Row] = (),
    rule: str = "",
    notes: Sequence[str] = (),
) -> Graph:
    """The graph of a model whose `kind` is "qubo" or "ising". `rule` says how the input gave its terms.

    `terms` may be a square matrix, in which every entry is a term. The numbers may be of any real type.
    """
    check_size(name, len(labels) + 1, 0)
    if not abs(constant := nearest_double(offset)) <= MAX_TOTAL_WEIGHT:
        raise InputError(f"{name}: the offset must be finite and at most {MAX_TOTAL_WEIGHT:g}")
    given: Terms | DenseTerms
    if isinstance(terms, np.ndarray) and (Q := exact_array(terms)).dtype != object:
        given = DenseTerms.of(name, Q, kind, maximise)
    else:
        i, j, c = terms if isinstance(terms, Terms) else _listed(terms)
        doubles = nearest_doubles(c := exact_array(c))
        given = Terms(*(array[doubles != 0] for array in (i.astype(np.int32), j.astype(np.int32), c)))
        check_weights(name, doubles[doubles != 0], "coefficient")

    rows = Constraints.of(name, kind, len(labels), constraints)
    formula, variables = _FORMULAS[kind]
    if rows:
        variables += f", subject to {len(rows):,} linear constraint{'s' * (len(rows) > 1)}"
    shift = f" {'−' if constant < 0 else '+'} {repr(abs(constant)).removesuffix('.0')}" if constant else ""
    convention = f"{'maximise' if maximise else 'minimise'} {formula}{shift} over {variables}"
    convention += f"; {rule}" if rule else ""
    problem = Quadratic(kind, maximise, convention, labels, given, exact_value(offset), rows)

    # The graph's doubles, and so its checksum, come from the coefficients' doubles, whatever those stand for.
    if isinstance(given, DenseTerms):
        weights = given.weights
    else:
        problem.check_numbers(name)
        is_same = given.c.dtype != object and not problem.decimal
        weights = (problem.whole if is_same else problem.whole_weights(False).weights).C
    nodes = range(labels.start - 1, labels.stop) if isinstance(labels, range) else (REFERENCE, *labels)
    return replace(matrix_graph(name, weights, nodes, notes), problem=problem)


def _listed(Q: np.ndarray) -> Terms:
    i, j = np.nonzero(Q)
    return Terms(i, j, Q[i, j])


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
