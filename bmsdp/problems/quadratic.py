"""A QUBO or an Ising model in n variables as Max-Cut on n + 1 nodes.

Node 0 is the reference, and variable i is node i + 1. Write cᵢⱼ for 1 if the edge ij is cut, else 0.
In a QUBO, xᵢ = c₀ᵢ and xᵢxⱼ = (c₀ᵢ + c₀ⱼ − cᵢⱼ)/2. In an Ising model, sᵢ = 1 − 2c₀ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bmsdp.errors import InputError
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.exact import WholeWeights, as_multiples, exact_sum
from bmsdp.problems.graph import Edges, Graph, build_graph
from bmsdp.problems.limits import MAX_TOTAL_WEIGHT, check_size, check_weights
from bmsdp.problems.problem import Problem

REFERENCE = "reference"
_FORMULAS = {"qubo": ("Σ Qᵢⱼxᵢxⱼ", "xᵢ = 0 or 1"), "ising": ("Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ", "sᵢ = ±1")}


class Terms(NamedTuple):
    """Term k is `c[k]` times the variables `i[k]` and `j[k]`, or times the one where they are the same."""

    i: np.ndarray
    j: np.ndarray
    c: np.ndarray


@dataclass(eq=False)
class Quadratic(Problem):
    """The objective is `offset` plus the terms."""

    kind: str
    maximise: bool
    convention: str
    exact: bool
    domain: tuple[int, int]
    labels: Sequence[Hashable] = field(repr=False)
    terms: Terms = field(repr=False)
    offset: float
    constant: Fraction = field(repr=False)
    slope: int = field(repr=False)
    excess: Fraction = field(repr=False)
    constraints: Constraints = field(repr=False)

    def objective(self, sides: np.ndarray) -> float:
        i, j, c = self.terms
        x = self.values(sides)
        return math.fsum(np.append(c * np.where(i == j, x[i], x[i] * x[j]), self.offset).data) + 0.0

    def whole_weights(self, decimal: bool | None) -> tuple[WholeWeights, Fraction, bool]:
        whole, unit, is_decimal = as_multiples(self.terms.c, decimal)
        constant = Fraction(repr(float(self.offset)) if is_decimal else self.offset)
        if self.kind == "ising":
            constant += int(whole.sum()) * unit
        edges = _edge_parts(self.kind, len(self.labels), self.terms._replace(c=whole), self.maximise)
        return WholeWeights.summed(*edges, unit / 2), constant, is_decimal

    def values(self, sides: np.ndarray) -> np.ndarray:
        return np.where(sides[1:] == sides[0], *self.domain).astype(np.int8)

    def sides(self, values: ArrayLike) -> np.ndarray:
        return np.append(np.int8(1), self._signs(values))


def model_graph(
    name: str,
    kind: str,
    labels: Sequence[Hashable],
    terms: Terms,
    *,
    offset: float = 0.0,
    maximise: bool = False,
    constraints: Iterable[Row] = (),
    rule: str = "",
    notes: Sequence[str] = (),
) -> Graph:
    """The graph of a model whose `kind` is "qubo" or "ising". `rule` says how the input gave its terms."""
    check_size(name, len(labels) + 1, 0)
    terms = Terms(*(array[terms.c != 0] for array in terms))
    check_weights(name, terms.c, "coefficient")
    if not abs(offset) <= MAX_TOTAL_WEIGHT:
        raise InputError(f"{name}: the offset must be finite and at most {MAX_TOTAL_WEIGHT:g}, not {offset}")
    doubled = _edge_parts(kind, len(labels), terms, maximise)
    edges, errors = _added_up(doubled._replace(w=doubled.w / 2))

    rows = Constraints.of(name, kind, len(labels), constraints)
    formula, variables = _FORMULAS[kind]
    if rows:
        variables += f", subject to {len(rows):,} linear constraint{'s' * (len(rows) > 1)}"
    shift = f" {'−' if offset < 0 else '+'} {repr(abs(offset)).removesuffix('.0')}" if offset else ""
    convention = f"{'maximise' if maximise else 'minimise'} {formula}{shift} over {variables}"
    problem = Quadratic(
        kind=kind,
        maximise=maximise,
        convention=f"{convention}; {rule}" if rule else convention,
        exact=not errors,
        domain=(0, 1) if kind == "qubo" else (1, -1),
        labels=labels,
        terms=terms,
        offset=offset,
        constant=Fraction(offset) + (exact_sum(terms.c) if kind == "ising" else 0),
        slope=(1 if kind == "qubo" else 2) * (1 if maximise else -1),
        # Each error was itself rounded to the nearest double.
        excess=exact_sum(np.nextafter([error for error in errors if error > 0], math.inf)),
        constraints=rows,
    )
    nodes = range(labels.start - 1, labels.stop) if isinstance(labels, range) else (REFERENCE, *labels)
    return replace(build_graph(name, edges, nodes, notes), problem=problem)


def _edge_parts(kind: str, variables: int, terms: Terms, maximise: bool) -> Edges:
    """Twice what each term adds to the weight of each edge, for a graph whose larger cuts are better."""
    i = terms.i.astype(np.int64) + 1
    j = terms.j.astype(np.int64) + 1
    c = terms.c if maximise else -terms.c
    pair = i != j
    u = np.where(pair, np.minimum(i, j), 0)
    v = np.maximum(i, j)
    if kind == "ising":
        return Edges(variables + 1, u, v, -2 * c)
    return Edges(
        variables + 1,
        np.concatenate([u, np.zeros(2 * np.count_nonzero(pair), np.int64)]),
        np.concatenate([v, i[pair], j[pair]]),
        np.concatenate([np.where(pair, -c, 2 * c), c[pair], c[pair]]),
    )


def _added_up(parts: Edges) -> tuple[Edges, list[float]]:
    """Each edge with the rounded sum of its parts, and the exact sum less that one wherever they differ."""
    keys = parts.u * parts.nodes + parts.v
    order = np.argsort(keys)
    keys = keys[order]
    values = parts.w[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    ends = np.append(starts[1:], len(keys))
    w = values[starts]
    errors = []
    for k in np.flatnonzero(ends - starts > 1).tolist():
        group = values[starts[k] : ends[k]].tolist()
        w[k] = total = math.fsum(group)
        if error := math.fsum([*group, -total]):
            errors.append(error)
    u, v = np.divmod(keys[starts][w != 0], parts.nodes)
    return Edges(parts.nodes, u, v, w[w != 0]), errors
