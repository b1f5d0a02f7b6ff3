"""A QUBO or an Ising model in n variables as Max-Cut on n + 1 nodes.

Node 0 is the reference, and variable i is node i + 1. Write cᵢⱼ for 1 if the edge ij is cut, else 0.
In a QUBO, xᵢ = c₀ᵢ and xᵢxⱼ = (c₀ᵢ + c₀ⱼ − cᵢⱼ)/2. In an Ising model, sᵢ = 1 − 2c₀ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.exact import Edges, WholeWeights
from bmsdp.problems.graph import Graph, build_graph, compressed, matrix_graph, with_numbers_checked
from bmsdp.problems.limits import MAX_TOTAL_WEIGHT, check_size, check_weights
from bmsdp.problems.numbers import (
    DOUBLE_BITS,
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
# So many entries of a dense matrix stay in the processor's cache while they are added up.
_BLOCK = 1 << 15


class Terms(NamedTuple):
    """Term k is `c[k]` times the variables `i[k]` and `j[k]`, or times the one where they are the same."""

    i: np.ndarray
    j: np.ndarray
    c: np.ndarray


@dataclass(eq=False)
class Quadratic(Problem):
    """The objective is `offset` plus the terms. `given` lists those, or is the dense matrix of them."""

    kind: str
    maximise: bool
    convention: str
    domain: tuple[int, int]
    labels: Sequence[Hashable] = field(repr=False)
    given: Terms | np.ndarray = field(repr=False)
    offset: int | Fraction
    slope: int = field(repr=False)
    weights: csr_array = field(repr=False)
    constraints: Constraints = field(repr=False)

    @property
    def terms(self) -> Terms:
        return self.given if isinstance(self.given, Terms) else _listed(self.given)

    @property
    def _coefficients(self) -> np.ndarray:
        return self.given.c if isinstance(self.given, Terms) else self.given

    def whole_weights(self, decimal: bool | None) -> WholeProblem:
        c = self._coefficients
        is_whole = c.dtype != object and np.array_equal(np.rint(c), c)
        if is_exact := bool(is_whole and np.abs(c).sum() < 2 ** (DOUBLE_BITS - 1)):
            weights, total, is_decimal = WholeWeights.of_matrix(self.weights), Fraction(c.sum()), False
        else:
            given = self.given if decimal is None or c.dtype != object else _in_doubles(self.terms)
            c = given.c if isinstance(given, Terms) else given
            whole, unit, is_decimal = as_multiples(c if c.ndim == 1 else c[c != 0], decimal)
            total = int(whole.sum()) * unit if self.kind == "ising" else Fraction(0)
            if isinstance(given, Terms):
                weights = self._summed(given._replace(c=whole), unit)
            else:
                matrix = np.zeros(c.shape, whole.dtype)
                matrix[c != 0] = whole
                del whole
                weights = self._summed_dense(matrix, unit)
        weights = replace(weights, constraints=self.constraints or None)
        if c.dtype != object and not is_decimal:
            weights.with_doubles(self.weights, are_exact=is_exact)
        return WholeProblem(weights, self.offset + total * (self.kind == "ising"), is_decimal)

    def _summed(self, terms: Terms, unit: Fraction) -> WholeWeights:
        """The graph of terms that are whole numbers."""
        n = len(self.labels)
        is_pair = terms.i != terms.j
        i, j, c = (array[is_pair] for array in terms)
        linear = np.zeros(n, c.dtype)
        np.add.at(linear, terms.i[~is_pair], terms.c[~is_pair])
        if self.kind == "qubo":
            linear, unit = 2 * linear, unit / 2
            np.add.at(linear, i, c)
            np.add.at(linear, j, c)
            linear = -linear
        u, v = np.append(np.zeros(n, i.dtype), i + 1), np.append(np.arange(1, n + 1, dtype=j.dtype), j + 1)
        w = np.append(linear, c)
        return WholeWeights.summed(n + 1, u, v, -w if self.maximise else w, unit)

    def _summed_dense(self, Q: np.ndarray, unit: Fraction) -> WholeWeights:
        """The same for a matrix of whole numbers, which needs no sorting."""
        n, sign = len(Q), -1 if self.maximise else 1
        linear = Q.diagonal() if self.kind == "ising" else -Q.sum(axis=0) - Q.sum(axis=1)
        w = np.concatenate([sign * linear, *(sign * (Q[k, k + 1 :] + Q[k + 1 :, k]) for k in range(n))])
        edges = np.triu(np.ones((n + 1, n + 1), bool), 1)
        edges[edges.copy()] = is_edge = w != 0
        u, v, _ = _listed(edges)
        return WholeWeights.of_sorted(n + 1, u, v, w[is_edge], unit if self.kind == "ising" else unit / 2)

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
        raise InputError(
            f"{name}: the offset must be finite and at most {MAX_TOTAL_WEIGHT:g}, not {constant}"
        )
    nodes = range(labels.start - 1, labels.stop) if isinstance(labels, range) else (REFERENCE, *labels)
    if isinstance(terms, np.ndarray) and (Q := exact_array(terms)).dtype != object:
        check_weights(name, Q[Q != 0], "coefficient")
        graph = matrix_graph(name, compressed(name, _dense_weights(kind, Q, maximise)), nodes, notes)
        terms = Q.copy() if np.may_share_memory(Q, terms) else Q
    else:
        i, j, c = terms if isinstance(terms, Terms) else _listed(terms)
        doubles = nearest_doubles(c := exact_array(c))
        terms = Terms(*(array[doubles != 0] for array in (i.astype(np.int32), j.astype(np.int32), c)))
        check_weights(name, doubles[doubles != 0], "coefficient")
        graph = build_graph(
            name, _rounded_edges(kind, len(labels), _in_doubles(terms), maximise), nodes, notes
        )

    rows = Constraints.of(name, kind, len(labels), constraints)
    formula, variables = _FORMULAS[kind]
    if rows:
        variables += f", subject to {len(rows):,} linear constraint{'s' * (len(rows) > 1)}"
    shift = f" {'−' if constant < 0 else '+'} {repr(abs(constant)).removesuffix('.0')}" if constant else ""
    convention = f"{'maximise' if maximise else 'minimise'} {formula}{shift} over {variables}"
    problem = Quadratic(
        kind=kind,
        maximise=maximise,
        convention=f"{convention}; {rule}" if rule else convention,
        domain=(0, 1) if kind == "qubo" else (1, -1),
        labels=labels,
        given=terms,
        offset=exact_value(offset),
        slope=(1 if kind == "qubo" else 2) * (1 if maximise else -1),
        weights=graph.weights,
        constraints=rows,
    )
    graph = replace(graph, problem=problem)
    return with_numbers_checked(graph) if isinstance(terms, Terms) and terms.c.dtype == object else graph


def _listed(Q: np.ndarray) -> Terms:
    is_term = Q != 0
    i, j = (np.broadcast_to(at, Q.shape)[is_term] for at in np.indices(Q.shape, np.int32, sparse=True))
    return Terms(i, j, Q[is_term])


def _in_doubles(terms: Terms) -> Terms:
    """The terms that the graph's checksum is made from: a number that is a sum of doubles becomes those
    doubles, and any other its nearest."""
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


def _rounded_edges(kind: str, variables: int, terms: Terms, maximise: bool) -> Edges:
    """Each edge with the exact sum of its terms' parts, rounded once. Larger cuts are better."""
    i, j = (ends.astype(np.int64) + 1 for ends in terms[:2])
    c = terms.c if maximise else -terms.c
    pair = i != j
    keys = np.where(pair, np.minimum(i, j), 0) * (variables + 1) + np.maximum(i, j)
    parts = -c
    if kind == "qubo":
        keys = np.concatenate([keys, i[pair], j[pair]])
        parts = np.concatenate([np.where(pair, -c / 2, c), c[pair] / 2, c[pair] / 2])
    order = np.argsort(keys)
    keys, parts = keys[order], parts[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    ends = np.append(starts[1:], len(keys))
    w = np.add.reduceat(parts, starts)
    for k in np.flatnonzero(ends - starts > 2).tolist():
        w[k] = math.fsum(parts[starts[k] : ends[k]].data)
    u, v = np.divmod(keys[starts][w != 0], variables + 1)
    return Edges(variables + 1, u, v, w[w != 0])


def _dense_weights(kind: str, Q: np.ndarray, maximise: bool) -> np.ndarray:
    """The weights of `_rounded_edges` as a dense matrix, whose diagonal means nothing."""
    W = np.zeros((len(Q) + 1, len(Q) + 1))
    np.add(Q, Q.T, out=W[1:, 1:])
    W[0, 1:] = W[1:, 0] = -_row_and_column_sums(Q) if kind == "qubo" else Q.diagonal()
    W *= (0.5 if kind == "qubo" else 1) * (-1 if maximise else 1)
    return W


def _row_and_column_sums(Q: np.ndarray) -> np.ndarray:
    """The exact sum of row k and column k, rounded once.

    Adding and subtracting a large power of two keeps only an entry's leading bits, and those add up with no
    error (Rump, Ogita and Oishi, 2008). What is left of the entries is treated likewise, until nothing is.
    """
    n = len(Q)
    room = (4 * n).bit_length()
    top = math.frexp(max(Q.max(initial=0), -Q.min(initial=0)))[1] + room
    sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(n))
    for start in range(0, n, step := _BLOCK // max(n, 1) + 1):
        rest, exponent = Q[start : start + step], top
        while exponent == top or rest.any():
            leading = rest + 2.0**exponent
            leading -= 2.0**exponent
            sums[exponent][start : start + step] += leading.sum(axis=1)
            sums[exponent] += leading.sum(axis=0)
            rest, exponent = rest - leading, exponent + room - DOUBLE_BITS
    return np.array([math.fsum(parts) for parts in zip(*sums.values(), strict=True)])
