"""The rules that turn the terms of a QUBO or an Ising model, as an input lists them, into a graph."""

import math
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.extras import Extra
from bmsdp.io.notes import Doubt
from bmsdp.problems.constraints import Row
from bmsdp.problems.graph import Graph
from bmsdp.problems.numbers import exact_value
from bmsdp.problems.quadratic import Terms, model_graph

# The variables of a product, and its coefficient.
Monomial = tuple[Sequence[Any], Any]


class Constraint(NamedTuple):
    """`low` ≤ the sum of the monomials ≤ `high`. A side that is not bounded is infinite."""

    name: str
    monomials: Sequence[Monomial]
    low: Any
    high: Any

    @classmethod
    def related(cls, name: str, monomials: Sequence[Monomial], relation: str, side: Any) -> "Constraint":
        """The monomials stand to the left of a relation such as `<=`, `=>` or `=`."""
        return cls(
            name, monomials, -math.inf if "<" in relation else side, math.inf if ">" in relation else side
        )


@dataclass(frozen=True)
class Model:
    """The objective `scale` · (the terms + the constants), in variables of the `kind` "qubo" or "ising".

    The numbers may be of any real type. `rule` says how the input gave its terms. `extras` stood beside
    them, and `takes` has the roles, "offset" or "scale", in which the format allows those to be used.
    """

    source: str
    kind: str
    labels: Sequence[Hashable]
    terms: Terms
    rule: str
    constants: Sequence[Any] = ()
    scale: Any = 1
    maximise: bool = False
    notes: tuple[str, ...] = ()
    extras: tuple[Extra, ...] = ()
    takes: tuple[str, ...] = ()
    constraints: Sequence[Constraint] = ()

    def graph(self) -> Graph:
        """No coefficient is rounded on the way, unless a note says so."""
        i, j, values = self.terms
        if not isinstance(self.labels, range) and len(set(self.labels)) < len(self.labels):
            raise InputError(f"{self.source}: two variables have the same name; give each its own")
        for number in (self.scale, *self.constants):
            if not math.isfinite(digits.nearest(number)):
                raise InputError(
                    f"{self.source}: the offset and the scale must be finite, not {digits.nearest(number)}"
                )
        offset = digits.total(self.constants)
        is_finite = math.isfinite(digits.nearest(offset))
        if self.scale != 1 and is_finite and np.isfinite(digits.as_doubles(values)[0]).all():
            offset = digits.product(self.scale, offset)
            scaled = {value: digits.product(self.scale, value) for value in set(values.tolist())}
            values = np.array([scaled[value] for value in values.tolist()], dtype=object)
        parts, owners, notes = digits.as_parts(values)
        (rounded_offset,), offset_notes = digits.as_doubles(np.array([offset], dtype=object))
        return model_graph(
            self.source,
            self.kind,
            self.labels,
            Terms(i[owners], j[owners], parts),
            offset=float(rounded_offset),
            maximise=self.maximise,
            constraints=self._rows(),
            rule=self.rule,
            notes=(*self.notes, *(notes or offset_notes)),
        )

    def _rows(self) -> Iterator[Row]:
        index = {label: k for k, label in enumerate(self.labels)} if self.constraints else {}
        for name, monomials, low, high in self.constraints:
            variables, coefficients = [], []
            for labels, value in monomials:
                if len(labels) > 1 and value == 0:
                    continue
                if len(labels) > 1 and (self.kind == "ising" or len(set(labels)) > 1):
                    raise InputError(
                        f"the constraint {name} is quadratic, as it multiplies {labels[0]!r} by "
                        f"{labels[1]!r}; only linear constraints are solved"
                    )
                if not labels:
                    low, high = (_less(limit, value) for limit in (low, high))
                elif labels[0] in index:
                    variables.append(index[labels[0]])
                    coefficients.append(value)
                else:
                    raise InputError(f"the constraint {name} has {labels[0]!r}, which is not a variable")
            yield Row(name, variables, coefficients, low, high)


def _less(limit: Any, constant: Any) -> Any:
    return limit if limit in (-math.inf, math.inf) else exact_value(limit) - exact_value(constant)


def polynomial(
    source: str, kind: str, labels: Sequence[Hashable], monomials: Iterable[Monomial], rule: str
) -> Model:
    """The model of products of the variables `labels`. A product of a variable with itself is linear."""
    index = {label: k for k, label in enumerate(labels)}
    pairs = []
    values = []
    constants = []
    for variables, value in monomials:
        if len(variables) > 2 and kind == "qubo":
            variables = list(dict.fromkeys(variables))
        if not variables:
            constants.append(value)
        elif len(variables) <= 2:
            try:
                pairs.append((index[variables[0]], index[variables[-1]]))
            except KeyError as error:
                raise InputError(
                    f"{source}: a term has the variable {error}, which is not declared"
                ) from None
            values.append(value)
        elif value != 0:
            raise InputError(
                f"{source}: the term in {reprlib.repr(list(variables))[1:-1]} has degree {len(variables)}, "
                "and a QUBO or an Ising model has at most 2; reduce it first, as dimod.make_quadratic does"
            )
    i, j = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return Model(source, kind, labels, Terms(i, j, np.array(values, dtype=object)), rule, constants)


def both_orders(couplings: Terms) -> list[str]:
    """The warning for an Ising model that lists a pair in both orders, as a symmetric matrix does."""
    is_pair = (couplings.i != couplings.j) & (couplings.c != 0)
    i, j = (ends[is_pair].astype(np.int64) for ends in couplings[:2])
    size = max(i.max(initial=0), j.max(initial=0)) + 1
    if not np.isin(i * size + j, j * size + i).any():
        return []
    return [Doubt("J has pairs in both orders, and both count; to count each once, pass one triangle")]


def has_constraints(place: str, which: str) -> InputError:
    """The refusal of a model with constraints."""
    return InputError(
        f"{place}: the model has {which}, and a QUBO has none; move the constraints into the objective as "
        "penalties, as dimod.cqm_to_bqm and Qiskit's QuadraticProgramToQubo do"
    )


def not_binary(place: str, variable: object, what: str) -> InputError:
    """The refusal of a model with a variable that is `what`, such as "continuous"."""
    return InputError(
        f"{place}: the variable {variable!r} is {what}, and those of a QUBO are binary; declare it binary if "
        "it is, or else write it as a weighted sum of binary variables"
    )
