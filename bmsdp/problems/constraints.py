"""Linear constraints on a graph's sides, as rows of whole numbers: low ≤ a·z ≤ high.

zₖ is 1 where node k is on the other side from the reference node 0, and otherwise 0. So a QUBO's variable i
is zᵢ₊₁, and an Ising model's is 1 − 2zᵢ₊₁.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.problems.numbers import Number, exact_value, narrowed

# Rows are scaled one by one in Python, which takes about a minute at either limit.
MAX_ROWS = 1_000_000
MAX_COEFFICIENTS = 50_000_000
# Of the sum of a row's absolute whole numbers. The product of two such rows is still far from overflow.
MAX_ROW_BITS = 256


class Row(NamedTuple):
    """A constraint as the user states it, on variables that are counted from 0 and may be repeated.

    A limit that is absent is None or infinite. A float is read as `exact_value` reads it.
    """

    name: str
    variables: Sequence[int] | np.ndarray
    coefficients: Sequence[Number] | np.ndarray
    low: Number | None
    high: Number | None


@dataclass(frozen=True, eq=False)
class Constraints:
    """Row r has the coefficients `a[indptr[r]:indptr[r + 1]]`, at the nodes in the same slice of `indices`.

    A row's nodes ascend, and never include 0. Its coefficients are not zero and have no common factor. They
    and the limits are 64-bit integers if all their sums fit, and otherwise Python's integers.

    A limit that is absent, or holds at every point, equals the row's `least` or `greatest` value. Where
    `low > high`, no point obeys the row. Empty and redundant rows are kept, in the user's order.
    """

    nodes: int
    names: tuple[str, ...]
    indptr: np.ndarray = field(repr=False)
    indices: np.ndarray = field(repr=False)
    a: np.ndarray = field(repr=False)
    low: np.ndarray = field(repr=False)
    high: np.ndarray = field(repr=False)

    def __post_init__(self) -> None:
        for array in (self.indptr, self.indices, self.a, self.low, self.high):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle through the constructor, so that the copy is read-only too."""
        return Constraints, tuple(getattr(self, part.name) for part in fields(self))

    @classmethod
    def of(cls, place: str, kind: str, variables: int, rows: Iterable[Row]) -> "Constraints":
        """The rows of a model whose `kind` is "qubo" or "ising". `place` begins each refusal."""
        names: list[str] = []
        indptr = [0]
        indices: list[int] = []
        a: list[int] = []
        limits: list[int] = []
        for row in rows:
            if len(names) == MAX_ROWS or len(a) + len(row.variables) > MAX_COEFFICIENTS:
                raise InputError(
                    f"{place}: the constraints exceed the limit of {MAX_ROWS:,} rows "
                    f"or {MAX_COEFFICIENTS:,} coefficients"
                )
            try:
                whole, low, high = _whole_row(kind, variables, row)
            except InputError as error:
                raise InputError(f"{place}: the constraint {row.name}: {error}") from None
            names.append(row.name)
            indices += whole.keys()
            a += whole.values()
            limits += low, high
            indptr.append(len(a))
        numbers, count = narrowed(np.array(a + limits, object)), len(a)
        pattern = np.array(indptr, np.int64), np.array(indices, np.int32)
        lows, highs = numbers[count::2].copy(), numbers[count + 1 :: 2].copy()
        return cls(variables + 1, tuple(names), *pattern, numbers[:count], lows, highs)

    def __len__(self) -> int:
        return len(self.names)

    def row(self, r: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes and the coefficients of row r."""
        span = slice(self.indptr[r], self.indptr[r + 1])
        return self.indices[span], self.a[span]

    @cached_property
    def least(self) -> np.ndarray:
        """The least value that each row takes at any point."""
        return self._row_sums(np.minimum(self.a, 0))

    @cached_property
    def greatest(self) -> np.ndarray:
        """The greatest value that each row takes at any point."""
        return self._row_sums(np.maximum(self.a, 0))

    @cached_property
    def A(self) -> csr_array:
        """The rows × nodes matrix of the nearest doubles, for the relaxations and the search."""
        return self._matrix(self.a.astype(np.float64))

    def values(self, sides: np.ndarray) -> np.ndarray:
        """a·z for each row, exactly. `sides` is one vector of ±1, or a matrix with one in each row."""
        z = sides != sides[..., :1]
        if self.a.dtype == object or not len(self):
            return self._row_sums(z[..., self.indices] * self.a)
        return np.asarray(self._matrix(self.a) @ z.T).T

    def broken(self, sides: np.ndarray) -> np.ndarray:
        """Whether each row is broken, in the shape of `values`."""
        values = self.values(sides)
        return np.asarray((values < self.low) | (values > self.high))

    def hold(self, sides: np.ndarray) -> bool:
        """Whether one vector of sides obeys every row."""
        return not len(self) or not self.broken(sides).any()

    @cached_property
    def sha256(self) -> str:
        """The checksum of one line "low high node:a node:a ..." for each row, each ended by a newline.

        Names are no part of it. Certificates hold it, so its definition cannot change.
        """
        digest = hashlib.sha256()
        for r in range(len(self)):
            nodes, a = (part.tolist() for part in self.row(r))
            terms = "".join(f" {node}:{whole}" for node, whole in zip(nodes, a, strict=True))
            digest.update(f"{self.low[r]} {self.high[r]}{terms}\n".encode())
        return digest.hexdigest()

    def _matrix(self, entries: np.ndarray) -> csr_array:
        return csr_array((entries, self.indices, self.indptr), shape=(len(self), self.nodes))

    def _row_sums(self, entries: np.ndarray) -> np.ndarray:
        running = np.insert(np.cumsum(entries, axis=-1), 0, 0, axis=-1)
        return np.diff(running[..., self.indptr], axis=-1)


def _whole_row(kind: str, variables: int, row: Row) -> tuple[dict[int, int], int, int]:
    """The coefficient of each node, and the two limits."""
    sums: dict[int, int | Fraction] = {}
    for variable, coefficient in zip(row.variables, row.coefficients, strict=True):
        if not 0 <= variable < variables:
            raise InputError(f"it has the variable {variable}, of only {variables:,}")
        node = int(variable) + 1
        sums[node] = sums.get(node, 0) + exact_value(coefficient)
    constant, slope = (sum(sums.values()), -2) if kind == "ising" else (0, 1)
    exact = {node: slope * sums[node] for node in sorted(sums) if sums[node]}
    denominator = math.lcm(*(value.denominator for value in exact.values()))
    whole = {node: value.numerator * (denominator // value.denominator) for node, value in exact.items()}
    common = math.gcd(*whole.values()) or 1
    whole = {node: value // common for node, value in whole.items()}
    least = sum(value for value in whole.values() if value < 0)
    greatest = sum(whole.values()) - least
    if (greatest - least).bit_length() > MAX_ROW_BITS:
        raise InputError(f"as whole numbers, its coefficients exceed the limit of {MAX_ROW_BITS} bits")

    def scaled(limit: Number | None, absent: float) -> Fraction | int:
        """Any limit beyond the row's values becomes the next whole number beyond them."""
        limit = absent if limit is None else limit
        if limit in (-math.inf, math.inf):
            return least - 1 if limit == -math.inf else greatest + 1
        value = (exact_value(limit) - constant) * Fraction(denominator, common)
        return min(max(value, Fraction(least - 1)), Fraction(greatest + 1))

    low, high = math.ceil(scaled(row.low, -math.inf)), math.floor(scaled(row.high, math.inf))
    return whole, max(low, least), min(high, greatest)


NO_CONSTRAINTS = Constraints.of("", "qubo", 0, ())
