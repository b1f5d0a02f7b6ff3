"""QUBOs and Ising models from their parts in Python: matrices, vectors and dictionaries."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.model import Model, both_orders, polynomial
from bmsdp.io.notes import Doubt, noted
from bmsdp.io.objects.edges import ordered
from bmsdp.io.objects.matrices import from_matrix, real_array
from bmsdp.io.objects.tables import is_frame, square_frame
from bmsdp.problems.quadratic import Terms

_QUADRATIC_KEYS = ("Q", "J", "qubo", "quadratic", "couplings")
_LINEAR_KEYS = ("h", "linear", "fields", "biases")
NODE_COUNT = re.compile(
    r"n|order|(n|num|number)?_?(of_?)?(nodes|vertices|variables|qubits|spins)|(node|vertex)_?count"
)
_KEY_PART = r"""-?[0-9]{1,100}|'[^']*'|"[^"]*\""""
_KEY = re.compile(
    rf"[(\[]\s*(?:(?:{_KEY_PART})\s*(?:,\s*|(?=[)\]])))*[)\]]|[0-9]{{1,100}}(?:, ?|[ _-])[0-9]{{1,100}}"
    r"|[A-Za-z]\w*, ?[A-Za-z]\w*"
)


def qubo(Q: Any, offset: Any, others: Iterable[Hashable] = ()) -> Model:
    """xᵀQx + offset, where `Q` is a square matrix, a mapping, or dimod's pair of a mapping and an offset."""
    constants = [_offset(offset)]
    if isinstance(Q, tuple) and len(Q) == 2 and isinstance(Q[0], Mapping):
        constants.append(_offset(Q[1]))
        Q = Q[0]
    model = _quadratic_part("qubo", "qubo", "Q", Q, others)
    if not model.labels and not model.constants:
        raise InputError("qubo: the model has no variables")
    return replace(model, constants=(*model.constants, *constants))


def ising(h: Any, J: Any, offset: Any, others: Iterable[Hashable] = ()) -> Model:
    """hᵀs + sᵀJs + offset, where `h` is a vector, a mapping or None, and `J` is like a QUBO's Q."""
    J = {} if J is None else J
    J = with_tuple_keys(J) if isinstance(J, Mapping) else J
    model = _with_linear_part("ising", "ising", h, J, [_offset(offset)], others)
    if isinstance(J, Mapping):
        spins = [key[0] for key, value in J.items() if len(key) == 2 and key[0] == key[1] and value != 0]
    else:
        i, j, _ = (part[0 if h is None else len(h) :] for part in model.terms)  # The fields come first.
        spins = [model.labels[k] for k in i[i == j]]
    if spins:
        raise InputError(
            f"J couples the spin {spins[0]!r} to itself; put a field in h, and a constant in the offset"
        )
    if not model.labels:
        raise InputError("ising: the model has no variables")
    return model


def from_parts(name: str, kind: str, source: Any) -> Model | None:
    """The model of a mapping of terms, of one with keys such as h and J, or of (Q, offset) or (h, J, offset).

    None for anything else, which may still be a matrix or a list of terms.
    """
    if isinstance(source, tuple | list) and 0 < len(source) <= 3:
        parts = list(source)
        constants = [_offset(parts.pop())] if extras.as_number(parts[-1]) is not None else []
        if len(parts) in (1, 2) and (_are_terms(parts[-1]) or getattr(parts[-1], "ndim", 0) == 2):
            return _from_parts(name, kind, parts[0] if len(parts) == 2 else None, parts[-1], constants)
    if not isinstance(source, Mapping):
        return None
    if source and _are_terms(source):
        return _from_parts(name, kind, None, source, [])
    quadratic = quadratic_key(source)
    if quadratic is None:
        for key in _QUADRATIC_KEYS:  # A variable of this name would have others as its neighbours.
            if isinstance(part := source.get(key), Mapping) and part and part.keys().isdisjoint(source):
                raise InputError(f'{name}: the keys of {key!r} must be pairs, such as (0, 1) or "0,1"')
        return None
    linear = next((key for key in _LINEAR_KEYS if key in source), None)
    model = _from_parts(name, kind, source[linear] if linear else None, source[quadratic], [])
    others = {key: value for key, value in source.items() if key not in (linear, quadratic)}
    lists = [repr(key) for key, value in others.items() if np.iterable(value) and not isinstance(value, str)]
    notes: list[str] = [Doubt(f"read {quadratic!r}, and ignored {', '.join(lists)}")] if lists else []
    for key, value in others.items():
        if NODE_COUNT.fullmatch(str(key).lower()) and extras.as_number(value) not in (
            None,
            len(model.labels),
        ):
            notes.append(
                Doubt(f"ignored {key!r} = {value}: the variables are the {len(model.labels):,} that occur")
            )
    settings = [f"{key}: {value}" for key, value in others.items() if isinstance(value, str | bool)]
    notes += extras.contradictions(settings, kind)
    return replace(noted(model, *notes), extras=extras.in_mapping(others), takes=("offset",))


def quadratic_key(mapping: Mapping[Any, Any]) -> str | None:
    """The key, such as Q or J, under which `mapping` has a matrix or a mapping of terms."""
    for key in _QUADRATIC_KEYS:
        value = mapping.get(key)
        has_rows = isinstance(value, list) and value and isinstance(value[0], list)
        if has_rows or getattr(value, "ndim", 0) == 2 or (_are_terms(value) and (value or "h" in mapping)):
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
        if key[0].isalpha():
            return tuple(re.split(", ?", key))
        texts = re.findall(_KEY_PART if key[0] in "([" else "[0-9]+", key)
        return tuple(text[1:-1] if text[0] in "'\"" else int(text) for text in texts)

    converted = {parts(key): value for key, value in mapping.items()}
    return converted if len(converted) == len(mapping) else mapping


def _are_terms(source: Any) -> bool:
    if not isinstance(source, Mapping):
        return False
    terms = with_tuple_keys(source).items()
    return all(isinstance(key, tuple) and not isinstance(value, Mapping) for key, value in terms)


def _from_parts(name: str, kind: str, h: Any, J: Any, constants: Sequence[Any]) -> Model:
    """The model of h and J as a file may hold them: as rows of terms, or with text for keys and numbers."""
    notes = []
    if isinstance(J, list) and all(map(_is_term, J)):
        if len(J) == 3 and (not isinstance(h, list) or len(h) in (0, 3)) and type(J[0][0]) is int:
            notes.append(Doubt("read the three rows as a matrix; if each is a term, give a dict of pairs"))
        elif len(terms := {(a, b): value for a, b, value in J}) < len(J):
            raise InputError(f"{name}: a pair is listed twice; list it once, with the sum")
        else:
            J = terms
    if isinstance(J, Mapping):
        J = with_tuple_keys(J)
        J = {key: extras.as_number(value) if isinstance(value, str) else value for key, value in J.items()}
    has_texts = isinstance(J, Mapping) and any(isinstance(end, str) for key in J for end in key)
    if (
        isinstance(h, Mapping)
        and not has_texts
        and all(re.fullmatch("0|-?[1-9][0-9]*", str(key)) for key in h)
    ):
        h = {int(key): bias for key, bias in h.items()}  # JSON turned the keys into text.
    return noted(_with_linear_part(name, kind, h, J, constants), *notes)


def _is_term(row: Any) -> bool:
    is_triple = isinstance(row, list | tuple) and len(row) == 3
    return is_triple and {type(row[0]), type(row[1])} <= {int, str} and not np.iterable(row[2])


def _with_linear_part(
    name: str, kind: str, h: Any, J: Any, constants: Sequence[Any], others: Iterable[Hashable] = ()
) -> Model:
    """The model of linear terms `h` and quadratic terms `J`."""
    letter = "Q" if kind == "qubo" else "J"
    is_labelled = hasattr(h, "items")  # A pandas Series is no Mapping, but has labels too.
    if is_labelled:
        fields = list(h.keys())
        biases = _real_numbers("h", [bias for _, bias in h.items()])
    else:
        biases = real_array("h", [] if h is None else h)
        if biases.ndim != 1:
            raise InputError(f"h holds one number for each spin, but it has the shape {biases.shape}")
        fields = list(range(len(biases)))
    model = _quadratic_part(name, kind, letter, J, [*fields, *others])
    labels = model.labels
    i, j, c = model.terms
    notes = both_orders(model.terms) if kind == "ising" else []
    if fields and not is_labelled:
        if not isinstance(J, Mapping):
            if len(fields) != len(labels):
                raise InputError(f"h has {len(fields):,} entries, but {letter} has {len(labels):,} rows")
            fields = list(labels)
        elif len(labels) > len(fields):
            notes.append(
                Doubt(f"h is for the spins 0 to {fields[-1]}, but {letter} has others; to be sure, label h")
            )
    index = {label: k for k, label in enumerate(labels)}
    if unknown := [label for label in fields if label not in index]:
        raise InputError(f"h has the spin {unknown[0]!r}, but {letter} has no such row")
    at = np.array([index[label] for label in fields], dtype=np.int64)
    if len(at):
        c = np.append(biases if biases.dtype == c.dtype else biases.astype(object), c)
    terms = Terms(np.append(at, i), np.append(at, j), c)
    return replace(model, terms=terms, constants=(*model.constants, *constants), notes=tuple(notes))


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
