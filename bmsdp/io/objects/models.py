"""QUBOs and Ising models from their parts in Python: matrices, vectors and dictionaries."""

import re
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.as_model import as_model
from bmsdp.io.extras import as_number
from bmsdp.io.listing import Constraint, Listing, polynomial
from bmsdp.io.notes import named
from bmsdp.io.objects.edges import ordered
from bmsdp.io.objects.matrices import from_matrix, is_matrix, real_array
from bmsdp.io.objects.tables import is_from, square_frame
from bmsdp.io.options import Reading
from bmsdp.io.text.fields import WHOLE
from bmsdp.problems.graph import Graph

QUADRATIC_KEYS = ("Q", "J", "qubo", "quadratic", "couplings")
LINEAR_KEYS = ("h", "linear", "fields", "biases")
_KEY_PART = r"""-?[0-9]{1,100}|'[^']*'|"[^"]*\""""
_KEY = re.compile(
    rf"[(\[]\s*(?:(?:{_KEY_PART})\s*(?:,\s*|(?=[)\]])))*[)\]]|[0-9]{{1,100}}(?:, ?|[ _-])[0-9]{{1,100}}"
    r"|[A-Za-z]\w*, ?[A-Za-z]\w*"
)


def _is_dict(table: Any) -> bool:
    """SciPy's DOK matrices are dicts too, but they know their shape."""
    return isinstance(table, Mapping) and not sparse.issparse(table)


def qubo(Q: Any, offset: Any, maximise: bool, constraints: Any) -> Graph:
    """xᵀQx + offset, where `Q` is a square matrix, a mapping, or dimod's pair of a mapping and an offset."""
    is_pair = isinstance(Q, tuple) and len(Q) == 2 and isinstance(Q[0], Mapping)
    Q, *offsets = Q if is_pair else (Q,)
    with named("qubo"):
        model = _model("qubo", None, Q, [offset, *offsets], constraints)
        return as_model("qubo", replace(model, maximise=maximise))


def ising(h: Any, J: Any, offset: Any, constraints: Any) -> Graph:
    """hᵀs + sᵀJs + offset, where `h` is a vector, a mapping or None, and `J` is like a QUBO's Q."""
    J = {} if J is None else with_tuple_keys(J) if _is_dict(J) else J
    with named("ising"):
        model = _model("ising", h, J, [offset], constraints)
        if _is_dict(J):
            spins = [key[0] for key, value in J.items() if len(key) == 2 and key[0] == key[1] and value != 0]
        else:
            own = _matrix(J)
            loops = own.u[own.u == own.v] if own.dense is None else own.dense.diagonal().nonzero()[0]
            spins = [own.labels[k] for k in loops.tolist()]
        for spin in spins:
            raise InputError(
                f"J couples the spin {spin!r} to itself; put a field in h, and a constant in the offset"
            )
        return as_model("ising", model)


def from_tuple(reading: Reading, source: Any) -> Listing | None:
    """The model of (Q, offset) or (h, J, offset). None for what may be a matrix or a list of terms."""
    if not isinstance(source, tuple | list) or not 0 < len(source) <= 3:
        return None
    parts = list(source)
    constants = [as_number(parts.pop())] if as_number(parts[-1]) is not None else []
    if len(parts) in (1, 2) and (are_terms(parts[-1]) or getattr(parts[-1], "ndim", 0) == 2):
        return from_parts(reading, parts[0] if len(parts) == 2 else None, parts[-1], constants)
    return None


def quadratic_key(mapping: Mapping[Any, Any]) -> str | None:
    """The key, such as Q or J, under which `mapping` has a matrix or a mapping of terms."""
    for key in QUADRATIC_KEYS:
        value = mapping.get(key)
        has_rows = isinstance(value, list) and value and isinstance(value[0], list)
        if has_rows or getattr(value, "ndim", 0) == 2 or (are_terms(value) and (value or "h" in mapping)):
            return key
        # A variable of this name would have others as its neighbours.
        is_nested = isinstance(value, Mapping) and value and value.keys().isdisjoint(mapping)
        if is_nested and not any(isinstance(mapping.get(edges), list) for edges in ("edges", "links")):
            raise InputError(f'the keys of {key!r} must be pairs, such as (0, 1) or "0,1"')
    return None


def with_tuple_keys(mapping: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """JSON has no tuples for keys, so people write "(0, 1)" or "0,1". Other mappings are left alone."""
    if not all(isinstance(key, str) and _KEY.fullmatch(key) for key in mapping):
        return mapping
    for value in mapping.values():
        has_nodes = isinstance(value, dict) and not value.keys().isdisjoint(mapping)
        if has_nodes or isinstance(value, list | tuple):
            return mapping  # These are nodes, with their neighbours.

    def parts(key: str) -> tuple[Hashable, ...]:
        if key[0].isalpha():
            return tuple(re.split(", ?", key))
        texts = re.findall(_KEY_PART if key[0] in "([" else "[0-9]+", key)
        return tuple(text[1:-1] if text[0] in "'\"" else int(text) for text in texts)

    converted = {parts(key): value for key, value in mapping.items()}
    return converted if len(converted) == len(mapping) else mapping


def are_terms(source: Any) -> bool:
    terms = with_tuple_keys(source).items() if _is_dict(source) else [(None, None)]
    return all(isinstance(key, tuple) and not isinstance(value, Mapping) for key, value in terms)


def from_parts(reading: Reading, h: Any, J: Any, constants: Sequence[Any] = ()) -> Listing:
    """The model of h and J as a file may hold them: as rows of terms, or with text for keys and numbers."""
    if isinstance(J, list) and all(map(_is_term, J)):
        may_be_matrix = len(J) == 3 and (not isinstance(h, list) or len(h) in (0, 3))
        if not (may_be_matrix and is_matrix(J, is_model=True, way_out='give a dict of pairs, as {"0,1": 2}')):
            if len(terms := {(a, b): value for a, b, value in J}) < len(J):
                raise InputError("a pair is listed twice; list it once, with the sum")
            J = terms
    if _is_dict(J):
        J = {key: as_number(c) if isinstance(c, str) else c for key, c in with_tuple_keys(J).items()}
    has_texts = _is_dict(J) and any(isinstance(end, str) for key in J for end in key)
    if isinstance(h, Mapping) and not has_texts and all(WHOLE.fullmatch(str(key)) for key in h):
        h = {int(key): bias for key, bias in h.items()}  # JSON turned the keys into text.
    return replace(_model(reading.problem or "model", h, J, constants), kind="model")


def _is_term(row: Any) -> bool:
    is_triple = isinstance(row, list | tuple) and len(row) == 3
    return is_triple and {type(row[0]), type(row[1])} <= {int, str} and not np.iterable(row[2])


def _model(kind: str, h: Any, J: Any, constants: Sequence[Any], constraints: Any = ()) -> Listing:
    """The model of linear terms `h` and quadratic terms `J`, which may have the keys () and (i,) too."""
    letter = "Q" if kind == "qubo" else "J"
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    items = list(constraints) if is_many and not _is_triple(constraints) else [constraints]
    others = [label for item in items if _is_triple(item) for label, _ in item[0].items()]
    for offset in constants:
        if isinstance(offset, str) or as_number(offset) is None:
            raise InputError(f"offset must be a real number, not {offset!r}")
    is_labelled = hasattr(h, "items")  # A pandas Series is no Mapping, but has labels too.
    biases = _vector("h", [bias for _, bias in h.items()] if is_labelled else [] if h is None else h)
    fields = list(h.keys() if is_labelled else range(len(biases)))
    if _is_dict(J):
        if wrong := [key for key in J if not isinstance(key, tuple)]:
            raise InputError(f"the keys of {letter} are pairs such as (0, 1), and {wrong[0]!r} is not one")
        labels = ordered([*fields, *(label for key in J for label in key), *others])
        model = polynomial(labels, zip(J, _vector(letter, list(J.values())).tolist(), strict=True), kind)
        if fields and not is_labelled and len(labels) > len(fields):
            raise InputError(f"h is for the spins 0 to {fields[-1]}, but there are others; give h as a dict")
        if len(set(map(type, labels))) > 1 and len(set(map(str, labels))) < len(labels) and is_labelled:
            raise InputError(f"h and {letter} name a variable once as text and once as a number; use one")
    else:
        model = _matrix(J)
        if fields and not is_labelled:
            if len(fields) != len(model.labels):
                raise InputError(f"h has {len(fields)} entries, but {letter} has {len(model.labels)} rows")
            fields = list(model.labels)
    if not model.labels and not model.constants:
        raise InputError("the model has no variables")
    index = {label: k for k, label in enumerate(model.labels)} if fields else {}
    if unknown := [label for label in fields if label not in index]:
        raise InputError(f"h has the spin {unknown[0]!r}, but {letter} has no such row")
    model = model.with_linear(map(index.__getitem__, fields), biases)
    constants = (*model.constants, *map(as_number, constants))
    rule = f"every entry of {letter} counts once"
    found = (row for item in items if item is not None for row in _rows(item, model.labels))
    rows = [Constraint(f"c{k}", *row) for k, row in enumerate(found, 1)]
    return replace(model, kind=kind, constants=constants, rule=rule, constraints=rows)


def _vector(name: str, values: Any) -> np.ndarray:
    if (array := real_array(values)).ndim != 1:
        raise InputError(f"{name} holds one real number for each term, but it has the shape {array.shape}")
    return array


def _matrix(table: Any) -> Listing:
    if (square := square_frame(table) if is_from(table, "pandas", "DataFrame") else (table, None)) is None:
        raise InputError("a matrix needs the same labels on its rows and its columns")
    return from_matrix(*square)


def _is_triple(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 3 and hasattr(item[0], "items")


def _rows(item: Any, labels: Sequence[Hashable]) -> Iterator[tuple[Any, Any, Any]]:
    """The terms and the two limits of each row of a constraint."""
    forms = "a constraint is SciPy's LinearConstraint or ({label: coefficient}, low, high)"
    if _is_triple(item):
        terms = [((label,), value) for label, value in item[0].items()]
        for value in (*(value for _, value in terms), *(limit for limit in item[1:] if limit is not None)):
            if not isinstance(value, Real | Decimal | np.bool_):
                raise InputError(f"{forms}, and {value!r} is no number")
        yield terms, item[1], item[2]
        return
    if not is_from(item, "scipy.optimize", "LinearConstraint"):
        raise InputError(f"{forms}, not {reprlib.repr(item)}")
    A = sparse.lil_array(item.A)
    if A.shape[1] != len(labels):
        raise InputError(f"a LinearConstraint has {A.shape[1]:,} columns, for {len(labels):,} variables")
    for columns, values, low, high in np.broadcast(A.rows, A.data, item.lb, item.ub):
        yield [((labels[j],), a) for j, a in zip(columns, values, strict=True)], low, high
