"""Models that state their own kind: dimod's objects, dimod's JSON, and bqpjson."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.model import Constraint, Model, Monomial, not_binary, polynomial
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.matrices import real_array
from bmsdp.io.objects.tables import label
from bmsdp.problems.quadratic import Terms

_KINDS = {"BINARY": "qubo", "BOOLEAN": "qubo", "SPIN": "ising"}
_DIMOD_RULE = "this is dimod's energy"


def is_dimod(model: object) -> bool:
    """Nobody holds such a model unless dimod has been imported."""
    dimod = sys.modules.get("dimod")
    return dimod is not None and isinstance(
        model, dimod.BinaryQuadraticModel | dimod.QuadraticModel | dimod.ConstrainedQuadraticModel
    )


def from_dimod(model: Any) -> Model:
    """A quadratic model whose variables are all binary or all spins. Its energy is minimised."""
    labels = tuple(model.variables)
    if not callable(model.vartype) or hasattr(model, "to_numpy_vectors"):
        if model.dtype == object:  # The vectors would round its coefficients.
            return _term_by_term(model, labels, _KINDS[model.vartype.name])
        linear, pairs, offset = model.to_numpy_vectors(variable_order=labels)[:3]
        return dimod_model("dimod", model.vartype.name, labels, linear, pairs, offset)
    kinds = set()
    for variable in labels:
        vartype = model.vartype(variable).name
        if vartype == "INTEGER" and (model.lower_bound(variable), model.upper_bound(variable)) == (0, 1):
            vartype = "BINARY"
        if vartype not in _KINDS:
            raise not_binary("dimod", variable, "continuous" if vartype == "REAL" else "an integer")
        kinds.add(_KINDS[vartype])
    if len(kinds) > 1:
        raise InputError(
            "dimod: the model has both binary variables and spins; call its spin_to_binary first"
        )
    found = _term_by_term(getattr(model, "objective", model), labels, kinds.pop() if kinds else "qubo")
    return replace(found, constraints=[_row(*item) for item in getattr(model, "constraints", {}).items()])


def _row(name: Any, comparison: Any) -> Constraint:
    if comparison.lhs.is_soft():
        raise InputError(f"dimod: the constraint {name} is soft; add its penalty to the objective")
    return Constraint.related(str(name), _monomials(comparison.lhs), comparison.sense.value, comparison.rhs)


def _monomials(model: Any) -> list[Monomial]:
    linear = [((variable,), bias) for variable, bias in model.linear.items()]
    return [((), model.offset), *linear, *model.quadratic.items()]


def _term_by_term(model: Any, labels: tuple[Any, ...], kind: str) -> Model:
    return polynomial("dimod", kind, labels, _monomials(model), _DIMOD_RULE)


def dimod_model(
    name: str, vartype: str, labels: Iterable[Any], linear: Any, pairs: Any, offset: Any
) -> Model:
    """The model of dimod's vectors. `pairs` has the two ends of the quadratic terms, and their biases."""
    labels = tuple(label(name, item) if isinstance(item, list) else item for item in labels)
    i, j = (np.asarray(ends, dtype=np.int64) for ends in pairs[:2])
    linear = real_array(name, linear)
    quadratic = real_array(name, pairs[2])
    if linear.shape != (len(labels),) or not i.shape == j.shape == quadratic.shape == (i.size,):
        raise InputError(f"{name}: the lists of variables and of biases differ in length")
    if (np.minimum(i, j) < 0).any() or (np.maximum(i, j) >= len(labels)).any() or (i == j).any():
        raise InputError(f"{name}: a quadratic term does not join two of the {len(labels):,} variables")
    at = np.arange(len(labels))
    biases = np.append(linear.astype(object) if linear.dtype != quadratic.dtype else linear, quadratic)
    terms = Terms(np.append(at, i), np.append(at, j), biases)
    return Model(name, _KINDS[vartype], labels, terms, _DIMOD_RULE, real_array(name, [offset]).tolist())


def from_saved(name: str, saved: Mapping[Any, Any]) -> Model | None:
    """The model in dimod's `to_serializable` or in bqpjson. None if the mapping is neither."""
    if "variable_domain" in saved:
        with reading_as(name, "bqpjson"):
            return _from_bqpjson(name, saved)
    if "variable_type" in saved and "sample_data" not in saved:
        with reading_as(name, "dimod's JSON"):
            return _from_dimod_json(name, saved)
    return None


def _from_dimod_json(name: str, saved: Mapping[str, Any]) -> Model:
    if saved.get("use_bytes"):
        raise ValueError("its biases are bytes; save it with use_bytes=False")
    pairs = [saved[f"quadratic_{part}"] for part in ("head", "tail", "biases")]
    labels = saved["variable_labels"]
    model = dimod_model(name, saved["variable_type"], labels, saved["linear_biases"], pairs, saved["offset"])
    return replace(model, extras=extras.in_mapping({"info": saved.get("info")}))


def _from_bqpjson(name: str, saved: Mapping[str, Any]) -> Model:
    """The objective is scale · (offset + the terms), and is minimised."""
    variables: list[tuple[Any, ...]] = [(term["id"],) for term in saved["linear_terms"]]
    variables += [(term["id_tail"], term["id_head"]) for term in saved["quadratic_terms"]]
    if any(len(set(pair)) < len(pair) for pair in variables):
        raise ValueError("a quadratic term has one variable twice")
    coefficients = [term["coeff"] for term in (*saved["linear_terms"], *saved["quadratic_terms"])]
    scale, offset, *values = real_array(name, [saved["scale"], saved["offset"], *coefficients]).tolist()
    kind = _KINDS[saved["variable_domain"].upper()]
    labels = tuple(saved["variable_ids"])
    model = polynomial(name, kind, labels, zip(variables, values, strict=True), "this is bqpjson's objective")
    return replace(model, constants=[offset], scale=scale)
