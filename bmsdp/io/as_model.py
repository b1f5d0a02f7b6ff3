"""From the terms and constraints of a QUBO or an Ising model, as an input lists them, to its graph."""

import math
from collections.abc import Iterator
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.dense_models import DenseTerms
from bmsdp.problems.graph import Graph
from bmsdp.problems.limits import MAX_TOTAL_WEIGHT, check_size
from bmsdp.problems.numbers import exact_array, exact_value, nearest_double
from bmsdp.problems.quadratic import Quadratic, Terms, scaled


def as_model(name: str, model: Listing) -> Graph:
    if not isinstance(model.labels, range) and len(set(model.labels)) < len(model.labels):
        raise InputError("two variables have the same name; give each its own")
    if not model.labels and not model.constants:
        raise InputError("the model has no variables")
    check_size(name, len(model.labels) + 1, 0)
    kind = str(model.kind)
    offset = exact_value(model.scale) * sum(map(exact_value, model.constants))
    if abs(nearest_double(offset)) > MAX_TOTAL_WEIGHT:
        raise InputError(f"the offset must be finite and at most {MAX_TOTAL_WEIGHT:g}")
    given: Terms | DenseTerms
    doubles: Terms | DenseTerms
    if model.dense is not None and model.scale == 1 and (Q := exact_array(model.dense)).dtype != object:
        given = doubles = DenseTerms.of(name, Q, kind, model.maximise)
    else:
        given, doubles = scaled(name, Terms(*model.entries()), model.scale)
    rows = Constraints.of(name, kind, len(model.labels), _rows(model))
    problem = Quadratic(kind, model.maximise, model.rule, model.labels, given, doubles, offset, rows)
    notes = ["no term has a coefficient, so each is 1"] if model.w is None else []
    return problem.graph(name, (*model.notes, *notes))


def _rows(model: Listing) -> Iterator[Row]:
    index = {label: k for k, label in enumerate(model.labels)} if model.constraints else {}
    for name, monomials, low, high in model.constraints:
        variables, coefficients = [], []
        for labels, value in monomials:
            if not labels:
                low, high = (less(limit, value) for limit in (low, high))
            elif len(labels) > 1 and (model.kind == "ising" or len(set(labels)) > 1):
                if value != 0:
                    raise not_linear(name, f"is quadratic, as it multiplies {labels[0]!r} by {labels[1]!r}")
            elif labels[0] in index:
                variables.append(index[labels[0]])
                coefficients.append(value)
            else:
                raise InputError(f"the constraint {name} has {labels[0]!r}, which is not a variable")
        yield Row(name, variables, coefficients, low, high)


def less(limit: Any, shift: Any) -> Any:
    """The exact difference of two numbers, which may be infinite."""
    if math.inf in (limit, shift) or -math.inf in (limit, shift):
        return nearest_double(limit) - nearest_double(shift)
    return exact_value(limit) - exact_value(shift)


def not_linear(constraint: object, cause: str) -> InputError:
    return InputError(f"the constraint {constraint} {cause}; only linear constraints are solved")


def not_binary(variable: object, what: str) -> InputError:
    """The refusal of a model with a variable that is `what`, such as "continuous"."""
    return InputError(
        f"the variable {variable!r} is {what}, and only binary ones are solved; declare it binary if it is, "
        "or else write it as a weighted sum of binary variables"
    )
