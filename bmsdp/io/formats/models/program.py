"""What LP, MPS and QPLIB files share: variables with bounds, of which a QUBO has the binary and the fixed."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.as_model import less, not_binary
from bmsdp.io.listing import Constraint, Listing, Monomial, polynomial
from bmsdp.io.notes import counted
from bmsdp.problems.numbers import exact_value, nearest_double

RULE = "this is the file's objective"
# Pyomo writes its constant as a variable, which a constraint of this name fixes to 1.
_PYOMO_ROW = "c_e_ONE_VAR_CONSTANT"
# CPLEX, Gurobi and GLPK write a range as an equality with a slack of such a name.
_RANGE_SLACK = re.compile(r"Rg.+|~r_[0-9]+")


@dataclass
class Variable:
    lower: Any = 0.0
    upper: Any = math.inf
    is_integer: bool = False

    def make_binary(self) -> None:
        self.lower = max(self.lower, 0.0)
        self.upper = min(self.upper, 1.0)
        self.is_integer = True


def binary_program(
    variables: dict[Any, Variable], objective: list[Monomial], rows: list[Constraint], **more: Any
) -> Listing:
    """A variable that its bounds fix is put in as a number. Gurobi and Pyomo write a constant so."""
    uses = Counter(name for names, _ in chain(objective, *(row.monomials for row in rows)) for name in names)
    variables = variables | {name: Variable() for name in uses if name not in variables}
    for row in rows:
        if row.name.startswith(_PYOMO_ROW) and row.low == row.high == 1 and len(row.monomials) == 1:
            variables |= dict.fromkeys(row.monomials[0][0], Variable(1, 1))
    slacks = {name for name in uses if uses[name] == 1 and _RANGE_SLACK.fullmatch(str(name))}
    rows = [
        _as_range(row, slacks, variables) if slacks else row
        for row in rows
        if not row.name.startswith(_PYOMO_ROW)
    ]
    fixed = {name: value for name in variables if (value := _only_value(name, variables[name])) is not None}
    notes = []
    if fixed:
        notes.append(
            f"put in the value of {counted(len(fixed), 'fixed variable')}, such as {next(iter(fixed))!r}"
        )
        objective = [_substituted(term, fixed) for term in objective]
        rows = [row._replace(monomials=[_substituted(term, fixed) for term in row.monomials]) for row in rows]
    labels = tuple(name for name in variables if name not in fixed)
    return polynomial(labels, objective, "qubo", rule=RULE, constraints=rows, **more).noted(*notes)


def _as_range(row: Constraint, slacks: set[str], variables: dict[Any, Variable]) -> Constraint:
    """The row without its slack, which then leaves the `variables`."""
    for k, (names, c) in enumerate(row.monomials if row.low == row.high else ()):
        slack = variables[names[0]] if len(names) == 1 and names[0] in slacks else None
        if slack and c in (1, -1) and not slack.is_integer and slack.lower <= slack.upper:
            del variables[names[0]]
            low, high = sorted(less(row.low, int(c) * end) for end in (slack.lower, slack.upper))
            return Constraint(row.name, [*row.monomials[:k], *row.monomials[k + 1 :]], low, high)
    return row


def _only_value(name: object, variable: Variable) -> Any:
    """The variable's only value, or None if it is binary."""
    lower, upper = variable.lower, variable.upper
    if variable.is_integer and -math.inf < lower < math.inf and -math.inf < upper < math.inf:
        lower, upper = math.ceil(lower), math.floor(upper)
    if not lower <= upper:
        raise InputError(f"the bounds of the variable {name!r} leave it no value")
    if lower == upper:
        return exact_value(lower)
    if not variable.is_integer:
        raise not_binary(name, "continuous")
    if (lower, upper) != (0, 1):
        raise not_binary(name, f"an integer from {nearest_double(lower):g} to {nearest_double(upper):g}")
    return None


def _substituted(monomial: Monomial, fixed: dict[Any, Any]) -> Monomial:
    names, coefficient = monomial
    if factors := [fixed[name] for name in names if name in fixed]:
        coefficient = math.prod(factors, start=exact_value(coefficient))
    return [name for name in names if name not in fixed], coefficient
