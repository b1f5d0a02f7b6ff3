"""What every reader yields: terms, constraints, a sense, and all that it found and did not use."""

import math
import reprlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.problems.graph import Objective

# The variables of a product, and its coefficient.
Monomial = tuple[Sequence[Any], Any]


class Constraint(NamedTuple):
    """`low` ≤ the sum of the monomials ≤ `high`. A side without a limit is infinite."""

    name: str
    monomials: Sequence[Monomial]
    low: Any = -math.inf
    high: Any = math.inf

    def limited(self, relation: str, side: Any) -> "Constraint":
        """With `side` to the right of a relation such as `<=`, `=>` or `=`."""
        return self._replace(
            low=self.low if "<" in relation else side, high=self.high if ">" in relation else side
        )


class Extra(NamedTuple):
    """Something beside the terms that could change the problem. `bmsdp.io.rule` lists the roles."""

    name: str
    value: Any
    role: str = "other"


@dataclass(frozen=True)
class Listing:
    """Entry k joins `labels[u[k]]` and `labels[v[k]]`. It is an edge of a graph, or a term of a model.

    `w` holds real numbers of any type, and is None where the input has no weights. `is_matrix` says that the
    entries are a matrix's. For a dense one, `w` is that matrix, and `u` and `v` are empty. In a file, entry k
    is on line `line_of(k)`.

    `kind` is "maxcut", "qubo" or "ising" if the format tells, and "model" if it tells only that this is no
    graph. A model's objective is `scale` · (the terms + the `constants`), and `rule` says how the input gave
    its terms. `takes` has the roles of the `extras` that the format leaves to comments and keys.
    """

    labels: Sequence[Hashable]
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray | None
    line_of: Callable[[Any], int] | None = None
    is_matrix: bool = False
    kind: str | None = None
    rule: str = "every entry counts once"
    constants: Sequence[Any] = ()
    scale: Any = 1
    maximise: bool = False
    constraints: Sequence[Constraint] = ()
    objective: Objective | None = None
    takes: tuple[str, ...] = ("offset", "sense")
    extras: tuple[Extra, ...] = ()
    notes: tuple[str, ...] = ()

    def noted(self, *notes: str) -> "Listing":
        return replace(self, notes=(*self.notes, *notes))

    def beside(self, *extras: Extra) -> "Listing":
        return replace(self, extras=(*self.extras, *extras))

    @property
    def dense(self) -> np.ndarray | None:
        return self.w if self.w is not None and self.w.ndim == 2 else None

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`u`, `v` and `w`, also for a dense matrix and for edges without weights."""
        if self.dense is None:
            return self.u, self.v, np.ones(len(self.u)) if self.w is None else self.w
        u, v = np.nonzero(self.dense)
        return u, v, self.dense[u, v]

    def with_linear(self, places: Iterable[int], values: np.ndarray) -> "Listing":
        """With a loop at each of the `places`."""
        at = np.fromiter(places, np.int64)
        if not len(at):
            return self
        if self.dense is not None and self.dense.dtype == values.dtype and not self.dense.diagonal().any():
            (matrix := self.dense.copy())[at, at] = values
            return replace(self, w=matrix)
        u, v, w = self.entries()
        w = np.append(values if values.dtype == w.dtype else values.astype(object), w)
        return replace(self, u=np.append(at, u), v=np.append(at, v), w=w, line_of=None)

    def error(self, k: int | np.integer, problem: str) -> InputError:
        """The error for entry k, with `problem` as the rest of a sentence about its edge."""
        place = f"line {self.line_of(k)}: " if self.line_of else ""
        return InputError(f"{place}the edge {self.labels[self.u[k]]}–{self.labels[self.v[k]]} {problem}")

    def keys(self, reverse: bool = False) -> np.ndarray:
        """One integer per entry, the same for entries that have the same ends in the same order."""
        first, second = (self.v, self.u) if reverse else (self.u, self.v)
        return first.astype(np.int64) * len(self.labels) + second

    def one_way(self) -> np.ndarray:
        """The entries that are not also listed in the other direction."""
        keys, mirrored = np.sort(self.keys()), self.keys(reverse=True)
        if np.array_equal(keys, np.sort(mirrored)):
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(~np.isin(mirrored, keys))


def polynomial(labels: Sequence[Hashable], monomials: Iterable[Monomial], kind: str, **more: Any) -> Listing:
    """The model of products of the variables `labels`. A product of a variable with itself is linear."""
    index = {label: k for k, label in enumerate(labels)}
    ends: list[int] = []
    values, constants = [], []
    for variables, value in monomials:
        if len(variables) > 2 and kind == "qubo":
            variables = list(dict.fromkeys(variables))
        if not variables:
            constants.append(value)
        elif len(variables) <= 2:
            try:
                ends += index[variables[0]], index[variables[-1]]
            except KeyError as error:
                raise InputError(f"a term has the variable {error}, which is not declared") from None
            values.append(value)
        elif value != 0:
            raise InputError(
                f"the term in {reprlib.repr(list(variables))[1:-1]} has degree {len(variables)}, and a QUBO "
                "or an Ising model has at most 2; reduce it first, as dimod.make_quadratic does"
            )
    u, v = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    return Listing(labels, u, v, number_array(values), kind=kind, constants=constants, **more)


def number_array(values: Sequence[Any]) -> np.ndarray:
    """Real numbers with none rounded, as NumPy would round a long whole number that stands among floats."""
    types = set(map(type, values))
    is_short = types <= {float, int} and (types == {float} or max(map(abs, values), default=0) < 2**53)
    return np.array(values, dtype=float if is_short else object)


def first_repeat(keys: np.ndarray) -> int | None:
    """The first place whose key is also at an earlier place."""
    if np.diff(np.sort(keys)).all():
        return None
    order = np.argsort(keys, kind="stable")
    return int(order[1:][np.diff(keys[order]) == 0].min())
