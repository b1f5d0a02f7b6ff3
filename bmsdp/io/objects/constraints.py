"""The argument `constraints` of `qubo` and `ising`."""

import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.extras import as_number
from bmsdp.io.listing import Constraint


def _is_triple(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 3 and hasattr(item[0], "items")


def listed(constraints: Any) -> tuple[list[Any], list[Hashable]]:
    """SciPy's LinearConstraints and triples ({label: coefficient}, low, high), and the labels in those."""
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    items = list(constraints) if is_many and not _is_triple(constraints) else [constraints]
    return [] if constraints is None else items, [
        k for item in items if _is_triple(item) for k, _ in item[0].items()
    ]


def rows(items: list[Any], labels: Sequence[Hashable]) -> list[Constraint]:
    """The rows, named c1, c2, … in order."""
    found = (row for item in items for row in _rows(item, labels))
    return [Constraint(f"c{k}", *row) for k, row in enumerate(found, 1)]


def _rows(item: Any, labels: Sequence[Hashable]) -> Iterator[tuple[Any, Any, Any]]:
    if _is_triple(item):
        terms = [((label,), value) for label, value in item[0].items()]
        for value in (*(value for _, value in terms), *(limit for limit in item[1:] if limit is not None)):
            if isinstance(value, str) or (
                as_number(value) is None and not isinstance(value, bool | np.bool_)
            ):
                raise InputError(
                    f"a constraint is ({{label: coefficient}}, low, high), and {value!r} is no number"
                )
        yield terms, item[1], item[2]
        return
    if not all(hasattr(item, part) for part in ("A", "lb", "ub")):
        raise InputError(
            "a constraint is SciPy's LinearConstraint or ({label: coefficient}, low, high), "
            f"not {reprlib.repr(item)}"
        )
    A = sparse.csr_array(item.A)
    if A.shape[1] != len(labels):
        raise InputError(f"a LinearConstraint has {A.shape[1]:,} columns, for {len(labels):,} variables")
    lows, highs = (np.broadcast_to(limit, A.shape[:1]).tolist() for limit in (item.lb, item.ub))
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        span = slice(A.indptr[k], A.indptr[k + 1])
        yield (
            [((labels[j],), a) for j, a in zip(A.indices[span], A.data[span].tolist(), strict=True)],
            low,
            high,
        )
