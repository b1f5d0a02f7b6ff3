"""QUBOs and Ising models from their parts in Python: matrices, vectors and dictionaries."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.model import Model, both_orders, polynomial
from bmsdp.io.notes import Doubt
from bmsdp.io.objects.edges import ordered
from bmsdp.io.objects.matrices import from_matrix, real_array
from bmsdp.io.objects.tables import is_frame, square_frame
from bmsdp.problems.quadratic import Terms

_QUADRATIC_KEYS = ("Q", "J", "qubo", "quadratic", "couplings")
_LINEAR_KEYS = ("h", "linear", "fields", "biases")
_KEY_PART = r"""-?[0-9]{1,100}|'[^']*'|"[^"]*\""""
_KEY = re.compile(
    rf"[(\[]\s*(?:(?:{_KEY_PART})\s*(?:,\s*|(?=[)\]])))*[)\]]|[0-9]{{1,100}}(?:, ?|[ _-])[0-9]{{1,100}}"
)


def qubo(Q: Any, offset: Any) -> Model:
    """xᵀQx + offset, where `Q` is a square matrix, a mapping, or dimod's pair of a mapping and an offset."""
    constants = [_offset(offset)]
    if isinstance(Q, tuple) and len(Q) == 2 and isinstance(Q[0], Mapping):
        constants.append(_offset(Q[1]))
        Q = Q[0]
    model = _quadratic_part("qubo", "qubo", "Q", Q, ())
    if not model.labels and not model.constants:
        raise InputError("qubo: the model has no variables")
    return replace(model, constants=(*model.constants, *constants))


def ising(h: Any, J: Any, offset: Any) -> Model:
    """hᵀs + sᵀJs + offset, where `h` is a vector, a mapping or None, and `J` is like a QUBO's Q."""
    model = _from_parts("ising", "ising", h, J, [_offset(offset)], allows_diagonal=False)
    if not model.labels:
        raise InputError("ising: the model has no variables")
    return model


def from_parts(name: str, kind: str, source: Any) -> Model | None:
    """The model of a mapping of terms, of one with keys such as h and J, or of (Q, offset) or (h, J, offset).

    None for anything else, which may still be a matrix or a list of terms.
    """
    if isinstance(source, tuple | list) and source and isinstance(source[0], Mapping):
        parts = list(source)
        constants = [_offset(parts.pop())] if extras.as_number(parts[-1]) is not None else []
        if len(parts) in (1, 2) and isinstance(parts[-1], Mapping) and _are_terms(with_tuple_keys(parts[-1])):
            return _from_parts(name, kind, parts[0] if len(parts) == 2 else None, parts[-1], constants)
    if not isinstance(source, Mapping):
        return None
    if source and _are_terms(with_tuple_keys(source)):
        return _from_parts(name, kind, None, source, [])
    quadratic = quadratic_key(source)
    if quadratic is None:
        return None
    linear = next((key for key in _LINEAR_KEYS if key in source), None)
    model = _from_parts(name, kind, source[linear] if linear else None, source[quadratic], [])
    others = {key: value for key, value in source.items() if key not in (linear, quadratic)}
    lists = [repr(key) for key, value in others.items() if np.iterable(value) and not isinstance(value, str)]
    notes = [Doubt(f"read {quadratic!r}, and ignored {', '.join(lists)}")] if lists else []
    return replace(model, notes=(*model.notes, *notes), extras=extras.in_mapping(others), takes=("offset",))


def quadratic_key(mapping: Mapping[Any, Any]) -> str | None:
    """The key, such as Q or J, under which `mapping` has a matrix or a mapping of terms."""
    for key in _QUADRATIC_KEYS:
        value = mapping.get(key)
        if isinstance(value, Mapping):
            if _are_terms(with_tuple_keys(value)) and (value or "h" in mapping):
                return key
        elif getattr(value, "ndim", 0) == 2 or (
            isinstance(value, list) and value and isinstance(value[0], list)
        ):
            return key
    return None


def with_tuple_keys(mapping: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """JSON has no tuples for keys, so people write "(0, 1)" or "0,1". Other mappings are left alone."""
    if not all(isinstance(key, str) and _KEY.fullmatch(key) for key in mapping):
        return mapping
    if any(
        isinstance(value, list | tuple)
        or (isinstance(value, Mapping) and not value.keys().isdisjoint(mapping))
        for value in mapping.values()
    ):
        return mapping  # These are nodes, with their neighbours.

    def parts(key: str) -> tuple[Hashable, ...]:
        texts = re.findall(_KEY_PART if key[0] in "([" else "[0-9]+", key)
        return tuple(text[1:-1] if text[0] in "'\"" else int(text) for text in texts)

    converted = {parts(key): value for key, value in mapping.items()}
    return converted if len(converted) == len(mapping) else mapping


def _are_terms(mapping: Mapping[Any, Any]) -> bool:
    return all(isinstance(key, tuple) and not isinstance(value, Mapping) for key, value in mapping.items())


def _from_parts(
    name: str, kind: str, h: Any, J: Any, constants: Sequence[Any], *, allows_diagonal: bool = True
) -> Model:
    """The model of linear terms `h` and quadratic terms `J`, under the names that they have in its kind."""
    letter = "Q" if kind == "qubo" else "J"
    J = {} if J is None else J
    if allows_diagonal and isinstance(J, list) and _is_term_list(J):
        pairs = [tuple(row[:2]) for row in J]
        if len(set(pairs)) < len(pairs):
            raise InputError(f"{name}: {letter} lists a pair twice; list it once, with the sum")
        J = {pair: row[2] for pair, row in zip(pairs, J, strict=True)}
    if isinstance(J, Mapping) and (converted := with_tuple_keys(J)) is not J:
        J = {key: _spelt(value) for key, value in converted.items()}
    if hasattr(h, "items"):  # A pandas Series is no Mapping, but has labels too.
        fields = list(h.keys())
        biases = _real_numbers("h", [bias for _, bias in h.items()])
        if allows_diagonal and all(
            isinstance(key, str) and re.fullmatch("0|-?[1-9][0-9]*", key) for key in fields
        ):
            has_texts = isinstance(J, Mapping) and any(isinstance(end, str) for key in J for end in key)
            fields = fields if has_texts else list(map(int, fields))  # JSON turned the keys into text.
    else:
        biases = real_array("h", [] if h is None else h)
        if biases.ndim != 1:
            raise InputError(f"h holds one number for each spin, but it has the shape {biases.shape}")
        fields = list(range(len(biases)))
    model = _quadratic_part(name, kind, letter, J, fields)
    labels = model.labels
    i, j, c = model.terms
    if not isinstance(J, Mapping) and not hasattr(h, "items") and fields:
        if len(fields) != len(labels):
            raise InputError(f"h has {len(fields):,} entries, but {letter} has {len(labels):,} rows")
        fields = list(labels)
    index = {label: k for k, label in enumerate(labels)}
    if unknown := [label for label in fields if label not in index]:
        raise InputError(f"h has the spin {unknown[0]!r}, but {letter} has no such row")
    if not allows_diagonal:
        _refuse_diagonal(J, model)
    at = np.array([index[label] for label in fields], dtype=np.int64)
    if len(at):
        c = np.append(biases if biases.dtype == c.dtype else biases.astype(object), c)
    return replace(
        model,
        terms=Terms(np.append(at, i), np.append(at, j), c),
        constants=(*model.constants, *constants),
        notes=tuple(both_orders(model.terms)) if kind == "ising" else (),
    )


def _spelt(value: Any) -> Any:
    number = extras.as_number(value)
    return value if number is None else number


def _is_term_list(rows: list[Any]) -> bool:
    """Whether these are rows (i, j, coefficient). Three such rows are a matrix."""
    if not all(isinstance(row, list | tuple) and len(row) == 3 and not np.iterable(row[2]) for row in rows):
        return False
    return len(rows) != 3 and all(type(end) in (int, str) for row in rows for end in row[:2])


def _refuse_diagonal(J: Any, model: Model) -> None:
    if isinstance(J, Mapping):
        spins = [key[0] for key, value in J.items() if len(key) == 2 and key[0] == key[1] and value != 0]
    else:
        i, j, _ = model.terms
        spins = [model.labels[k] for k in i[i == j]]
    if spins:
        raise InputError(
            f"J couples the spin {spins[0]!r} to itself; put a field in h, and a constant in the offset"
        )


def _real_numbers(name: str, values: list[Any]) -> np.ndarray:
    array = real_array(name, values)
    if array.ndim != 1:
        raise InputError(f"{name}: expected a real number, not {values[0]!r}")
    return array


def _offset(offset: Any) -> Any:
    if isinstance(offset, str) or extras.as_number(offset) is None:
        raise InputError(f"offset must be a real number, not {offset!r}")
    return extras.as_number(offset)


def _quadratic_part(name: str, kind: str, letter: str, table: Any, others: Iterable[Hashable]) -> Model:
    """The model of a matrix, or of a mapping, whose labels then include `others`.

    A mapping may have the key () for a constant, and (i,) for a linear term.
    """
    rule = f"every entry of {letter} counts once"
    if not isinstance(table, Mapping):
        square = square_frame(table) if is_frame(table) else (None, table)
        if square is None:
            raise InputError(f"{letter} needs the same labels on its rows and its columns")
        entries = from_matrix(letter, square[1], square[0])
        assert entries.w is not None
        return Model(name, kind, entries.labels, Terms(entries.u, entries.v, entries.w), rule)
    if wrong := [key for key in table if not isinstance(key, tuple)]:
        raise InputError(f"the keys of {letter} are pairs such as (0, 1), and {wrong[0]!r} is not one")
    labels = ordered([*others, *(label for key in table for label in key)])
    values = _real_numbers(letter, list(table.values())).tolist()
    return polynomial(name, kind, labels, zip(table, values, strict=True), rule)
