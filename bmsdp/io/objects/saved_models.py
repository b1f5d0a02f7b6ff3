"""Models that state their own kind: dimod's objects, the JSON of dimod and OpenJij, and bqpjson."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.as_model import not_binary
from bmsdp.io.listing import Constraint, Listing, Monomial, polynomial
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.matrices import real_array
from bmsdp.io.objects.tables import label

_KINDS = {"BINARY": "qubo", "BOOLEAN": "qubo", "SPIN": "ising"}
_DIMOD_RULE = "this is dimod's energy"
_KNOWN_KEYS = ("variable_", "linear_", "quadratic_", "bias", "offset", "use_bytes")


def from_dimod(model: Any) -> Listing:
    """A quadratic model whose variables are all binary or all spins. Its energy is minimised."""
    labels = tuple(model.variables)
    is_bqm = hasattr(model, "to_numpy_vectors")
    if is_bqm and model.dtype != object:  # The vectors would round other coefficients.
        return dimod_model(model.vartype.name, labels, *model.to_numpy_vectors(variable_order=labels)[:3])
    kinds = {_KINDS[model.vartype.name]} if is_bqm else {_kind(model, variable) for variable in labels}
    if len(kinds) > 1:
        raise InputError("the model has both binary variables and spins; call its spin_to_binary first")
    rows = []
    for name, row in getattr(model, "constraints", {}).items():
        if row.lhs.is_soft():
            raise InputError(f"the constraint {name} is soft; add its penalty to the objective")
        rows.append(Constraint(str(name), _monomials(row.lhs)).limited(row.sense.value, row.rhs))
    monomials = _monomials(getattr(model, "objective", model))
    return polynomial(
        labels, monomials, max(kinds, default="qubo"), rule=_DIMOD_RULE, constraints=rows, takes=()
    )


def _kind(model: Any, variable: Any) -> str:
    vartype = model.vartype(variable).name
    if vartype == "INTEGER" and (model.lower_bound(variable), model.upper_bound(variable)) == (0, 1):
        return "qubo"
    if vartype not in _KINDS:
        raise not_binary(variable, "continuous" if vartype == "REAL" else "an integer")
    return _KINDS[vartype]


def _monomials(model: Any) -> list[Monomial]:
    linear = [((variable,), bias) for variable, bias in model.linear.items()]
    return [((), model.offset), *linear, *model.quadratic.items()]


def dimod_model(vartype: str, labels: Iterable[Any], linear: Any, pairs: Any, offset: Any) -> Listing:
    """The model of dimod's vectors. `pairs` has the two ends of the quadratic terms, and their biases."""
    labels = tuple(label(item) if isinstance(item, list) else item for item in labels)
    i, j = (np.asarray(ends, dtype=np.int64) for ends in pairs[:2])
    linear, quadratic = real_array(linear), real_array(pairs[2])
    if linear.shape != (len(labels),) or not i.shape == j.shape == quadratic.shape == (i.size,):
        raise InputError("the lists of variables and of biases differ in length")
    if (np.minimum(i, j) < 0).any() or (np.maximum(i, j) >= len(labels)).any() or (i == j).any():
        raise InputError(f"a quadratic term does not join two of the {len(labels):,} variables")
    constants = real_array([offset]).tolist()
    model = Listing(labels, i, j, quadratic, kind=_KINDS[vartype], rule=_DIMOD_RULE, constants=constants)
    return replace(model, takes=()).with_linear(range(len(labels)), linear)


def from_saved(saved: Mapping[Any, Any]) -> Listing | None:
    """The model in `to_serializable`'s form or in bqpjson. None if the mapping is neither."""
    if "variable_domain" in saved:
        with reading_as("bqpjson"):
            model = _from_bqpjson(saved)
    elif "variable_type" in saved and "sample_data" not in saved and "variable_labels" in saved:
        with reading_as("dimod's JSON"):
            model = _from_dimod_json(saved)
    else:
        return None
    own = (*_KNOWN_KEYS, "scale") if "variable_domain" in saved else _KNOWN_KEYS
    others = {key: value for key, value in saved.items() if not str(key).startswith(own)}
    # bqpjson's metadata tell how the coefficients were made.
    return model.beside(*extras.in_mapping(others | {"metadata": None, "num_interactions": None}))


def _from_dimod_json(saved: Mapping[str, Any]) -> Listing:
    if saved.get("use_bytes"):
        raise ValueError("its biases are bytes; save it with use_bytes=False")
    labels = saved["variable_labels"]
    if "biases" in saved:  # OpenJij's dense matrix has one triangle, and the linear terms in its last column.
        matrix = real_array(saved["biases"]).reshape(len(labels) + 1, len(labels) + 1)[:-1]
        i, j = np.nonzero(matrix[:, :-1])
        if (i >= j).any():
            raise ValueError("its matrix has entries that are not above the diagonal")
        linear, pairs = matrix[:, -1], [i, j, matrix[i, j]]
    else:
        linear = saved["linear_biases"]
        pairs = [saved[f"quadratic_{part}"] for part in ("head", "tail", "biases")]
    return dimod_model(saved["variable_type"], labels, linear, pairs, saved["offset"])


def _from_bqpjson(saved: Mapping[str, Any]) -> Listing:
    """The objective is scale · (offset + the terms), and is minimised."""
    variables: list[tuple[Any, ...]] = [(term["id"],) for term in saved["linear_terms"]]
    variables += [(term["id_tail"], term["id_head"]) for term in saved["quadratic_terms"]]
    if any(len(set(pair)) < len(pair) for pair in variables):
        raise ValueError("a quadratic term has one variable twice")
    coefficients = [term["coeff"] for term in (*saved["linear_terms"], *saved["quadratic_terms"])]
    scale, *values = real_array([saved["scale"], saved["offset"], *coefficients]).tolist()
    monomials = zip([(), *variables], values, strict=True)
    kind = _KINDS[saved["variable_domain"].upper()]
    rule = "this is bqpjson's objective"
    return polynomial(tuple(saved["variable_ids"]), monomials, kind, rule=rule, scale=scale, takes=())
