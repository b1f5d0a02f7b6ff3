"""The argument `constraints` of `qubo` and `ising`."""

import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.model import Constraint


def _is_triple(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 3 and hasattr(item[0], "items")


def listed(constraints: Any) -> list[Any]:
    """SciPy's LinearConstraints and triples ({label: coefficient}, low, high), from one or from many."""
    if constraints is None:
        return []
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    items = list(constraints) if is_many and not _is_triple(constraints) else [constraints]
    for item in items:
        if not _is_triple(item) and not all(hasattr(item, part) for part in ("A", "lb", "ub")):
            raise InputError(
                "a constraint is SciPy's LinearConstraint or ({label: coefficient}, low, high), "
                f"not {reprlib.repr(item)}"
            )
    return items


def named_variables(items: list[Any]) -> list[Hashable]:
    """The labels in the triples."""
    return [label for item in items if _is_triple(item) for label, _ in item[0].items()]


def rows(items: list[Any], labels: Sequence[Hashable]) -> list[Constraint]:
    """The rows, named c0, c1, … in order."""
    found = (row for item in items for row in _rows(item, labels))
    return [Constraint(f"c{k}", *row) for k, row in enumerate(found)]


def _rows(item: Any, labels: Sequence[Hashable]) -> Iterator[tuple[Any, Any, Any]]:
    if _is_triple(item):
        yield [((label,), value) for label, value in item[0].items()], item[1], item[2]
        return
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
