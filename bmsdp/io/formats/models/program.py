"""What LP and MPS files share: variables with bounds, of which a QUBO allows the binary and the fixed."""

import math
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.model import Constraint, Model, Monomial, not_binary, polynomial
from bmsdp.io.notes import counted

# Pyomo writes its constant as a variable, which a constraint of this name fixes to 1.
PYOMO_ROW = "c_e_ONE_VAR_CONSTANT"


@dataclass
class Variable:
    lower: Any = 0.0
    upper: Any = math.inf
    is_integer: bool = False

    def make_binary(self) -> None:
        self.lower = max(self.lower, 0.0)
        self.upper = min(self.upper, 1.0)
        self.is_integer = True


def _fixed_value(source: str, name: str, variable: Variable) -> Any:
    """The variable's only value, or None if it is binary."""
    lower = variable.lower
    upper = variable.upper
    if variable.is_integer and math.isfinite(lower) and math.isfinite(upper):
        lower = math.ceil(lower)
        upper = math.floor(upper)
    if not lower <= upper:
        raise InputError(f"{source}: the bounds of the variable {name!r} leave it no value")
    if lower == upper and math.isfinite(lower):
        return lower
    if not variable.is_integer:
        raise not_binary(source, name, "continuous")
    if (lower, upper) != (0, 1):
        raise not_binary(source, name, f"an integer from {float(lower):g} to {float(upper):g}")
    return None


def binary_program(
    source: str,
    variables: dict[str, Variable],
    monomials: list[Monomial],
    constraints: list[Constraint],
    maximise: bool,
) -> Model:
    """A variable that its bounds fix is put in as a number. Gurobi and Pyomo write a constant so."""
    for names, _ in chain(monomials, *(row.monomials for row in constraints)):
        variables |= {name: Variable() for name in names if name not in variables}
    values = {name: _fixed_value(source, name, variable) for name, variable in variables.items()}
    fixed = {name: value for name, value in values.items() if value is not None}
    notes = []
    if fixed:
        notes.append(
            f"put in the value of {counted(len(fixed), 'fixed variable')}, such as {next(iter(fixed))!r}"
        )
        monomials = [_substituted(monomial, fixed) for monomial in monomials]
        constraints = [
            row._replace(monomials=[_substituted(monomial, fixed) for monomial in row.monomials])
            for row in constraints
        ]
    labels = tuple(name for name in variables if name not in fixed)
    model = polynomial(source, "qubo", labels, monomials, "this is the file's objective")
    return replace(model, maximise=maximise, notes=tuple(notes), constraints=constraints)


def _substituted(monomial: Monomial, fixed: dict[str, Any]) -> Monomial:
    names, coefficient = monomial
    for name in names:
        if name in fixed and math.isfinite(digits.nearest(coefficient)):
            coefficient = digits.product(coefficient, fixed[name])
    return [name for name in names if name not in fixed], coefficient
