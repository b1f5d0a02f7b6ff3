"""QUBOs and Ising models from Python objects: matrices, dictionaries and dimod's models."""

import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.io.notes import Doubt
from bmsdp.io.objects.edges import ordered
from bmsdp.io.objects.matrices import matrix_entries, real_array
from bmsdp.io.objects.tables import is_frame, square_frame
from bmsdp.problems.quadratic import Terms, model_graph


def qubo(Q: Any, offset: float, maximise: bool) -> Graph:
    """xᵀQx + offset, where `Q` is a square matrix or maps pairs of labels to coefficients."""
    if not isinstance(maximise, bool | np.bool_):
        raise InputError(f"maximise must be True or False, not {maximise!r}")
    labels, terms = _pairs("Q", Q, ())
    rule = "every entry of Q counts once"
    return model_graph(
        "qubo", "qubo", labels, terms, offset=_offset(offset), maximise=bool(maximise), rule=rule
    )


def ising(h: Any, J: Any, offset: float) -> Graph:
    """hᵀs + sᵀJs + offset, where `h` is a vector, a mapping or None, and `J` is like a QUBO's Q."""
    if hasattr(h, "items"):  # A pandas Series is no Mapping, but has labels too.
        fields, biases = list(h.keys()), _real_numbers("h", [bias for _, bias in h.items()])
    else:
        biases = real_array("h", [] if h is None else h).astype(np.float64)
        if biases.ndim != 1:
            raise InputError(f"h holds one number for each spin, but it has the shape {biases.shape}")
        fields = list(range(len(biases)))
    labels, (i, j, c) = _pairs("J", {} if J is None else J, fields)
    index = {label: k for k, label in enumerate(labels)}
    if not isinstance(J, Mapping | None) and not hasattr(h, "items") and fields:
        if len(fields) != len(labels):
            raise InputError(f"h has {len(fields):,} entries, but J has {len(labels):,} rows")
        fields = list(labels)
    if unknown := [label for label in fields if label not in index]:
        raise InputError(f"h has the spin {unknown[0]!r}, but J has no such row")
    if (diagonal := (i == j) & (c != 0)).any():
        raise InputError(
            f"J couples the spin {labels[i[np.argmax(diagonal)]]!r} to itself; put a field in h, and a "
            "constant in the offset"
        )
    notes = []
    forward, backward = ((first * len(labels) + second)[c != 0] for first, second in ((i, j), (j, i)))
    if np.isin(forward, backward).any():
        notes.append(
            Doubt("J has pairs in both orders, and both count; to count each once, pass one triangle")
        )
    at = np.array([index[label] for label in fields], dtype=np.int64)
    terms = Terms(np.append(at, i), np.append(at, j), np.append(biases, c))
    rule = "every entry of J counts once"
    return model_graph("ising", "ising", labels, terms, offset=_offset(offset), rule=rule, notes=notes)


def is_dimod(model: object) -> bool:
    """Nobody holds such a model unless dimod has been imported."""
    dimod = sys.modules.get("dimod")
    return dimod is not None and isinstance(model, dimod.BinaryQuadraticModel)


def from_dimod(model: Any) -> Graph:
    """A BinaryQuadraticModel, whose energy is minimised."""
    labels = tuple(model.variables)
    linear, (i, j, quadratic), offset = model.to_numpy_vectors(variable_order=labels)[:3]
    at = np.arange(len(labels))
    terms = Terms(np.append(at, i), np.append(at, j), np.append(linear, quadratic).astype(np.float64))
    kind = "ising" if model.vartype.name == "SPIN" else "qubo"
    return model_graph("dimod", kind, labels, terms, offset=float(offset), rule="this is dimod's energy")


def _real_numbers(name: str, values: list[Any]) -> np.ndarray:
    array = real_array(name, values).astype(np.float64)
    if array.ndim != 1:
        raise InputError(f"{name}: expected a real number, not {values[0]!r}")
    return array


def _offset(offset: object) -> float:
    if not isinstance(offset, numbers.Real) or isinstance(offset, bool):
        raise InputError(f"offset must be a real number, not {offset!r}")
    return float(_real_numbers("offset", [offset])[0])


def _pairs(name: str, table: Any, others: Iterable[Hashable]) -> tuple[Sequence[Hashable], Terms]:
    """The labels and entries of a matrix, or of a mapping, whose labels then include `others`."""
    if not isinstance(table, Mapping):
        square = square_frame(table) if is_frame(table) else ((), table)
        if square is None:
            raise InputError(f"{name} needs the same labels on its rows and its columns")
        rows, matrix = square
        order, *entries = matrix_entries(name, matrix)
        return rows or range(order), Terms(*entries)
    if wrong := [key for key in table if not (isinstance(key, tuple) and len(key) == 2)]:
        raise InputError(f"the keys of {name} are pairs such as (0, 1), and {wrong[0]!r} is not one")
    labels = ordered([*others, *(label for pair in table for label in pair)])
    index = {label: k for k, label in enumerate(labels)}
    i, j = (np.array([index[pair[end]] for pair in table], dtype=np.int64) for end in (0, 1))
    return labels, Terms(i, j, _real_numbers(name, list(table.values())))
