"""What `solve`, `verify` and `score` say in the input's own terms. Bounds are rounded outward."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from bmsdp.benchmark.report.numbers import counted, format_setting, round_down, round_up
from bmsdp.benchmark.report.text import plain
from bmsdp.problems.exact import double_above, double_below
from bmsdp.problems.gset.catalogue import gset_name

if TYPE_CHECKING:
    from bmsdp.certificate.instance import Conclusion, Instance
    from bmsdp.problems.graph import Graph, Objective

Line = tuple[str, str]

# A bound is shown with this many digits, or with all of a double's where it is a multiple of a divisor.
_DIGITS = 12
_ALL_DIGITS = 17
# A divisor that is a smaller share of the bound makes no visible difference, and is not mentioned.
_VISIBLE_DIVISOR = 1e-15


def render(lines: list[Line]) -> str:
    """Labels on the left, in one column."""
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {plain(text)}" for label, text in lines)


def input_lines(graph: Graph) -> list[Line]:
    """A graph's name and size, and its name in the Gset; or a model's, and its convention."""
    problem = graph.problem
    if problem.kind != "maxcut":
        size = f"{graph.name}: {counted(len(problem.labels), 'variable')}"
        if problem.constraints:
            size += f", {counted(len(problem.constraints), 'constraint')}"
        return [
            ("QUBO" if problem.kind == "qubo" else "Ising model", size),
            ("Convention", problem.convention),
        ]
    known = gset_name(graph.sha256)
    alias = f" (the Gset's {known})" if known and known != graph.name else ""
    return [("Graph", f"{graph.name}{alias}: {counted(graph.nodes, 'node')}, {counted(graph.edges, 'edge')}")]


def reading_lines(instance: Instance) -> list[Line]:
    """Where the problem that is proved is not quite that of the input's doubles."""
    if instance.decimal:
        return [("Numbers", "read as the decimals that they are written as, and added up exactly")]
    return []


def quantity(graph: Graph) -> str:
    """What is optimised."""
    return {"maxcut": "cut", "qubo": "objective", "ising": "energy"}[graph.problem.kind]


def found_line(graph: Graph, objective: float | None, remark: str = "") -> Line:
    """The best solution's value, if there is one."""
    value = "none that obeys the constraints" if objective is None else format_setting(objective)
    return f"{quantity(graph).capitalize()} found", f"{value} ({remark})" if remark else value


def outward(graph: Graph, objective_bound: float | Fraction, digits: int = _DIGITS) -> str:
    """A bound on the input's objective, with no more than this many digits."""
    if objective_bound % 1 == 0 and abs(objective_bound) < 10**_ALL_DIGITS:
        return str(int(objective_bound))
    return (round_up if graph.problem.maximise else round_down)(objective_bound, digits)


def bound_line(instance: Instance, found: Conclusion, failure_probability: float | None = None) -> Line:
    """The bound on every solution. Only one with no chance of failure is called proved."""
    graph = instance.graph
    if found.infeasible:
        return "Infeasible", "proved: no assignment obeys all the constraints"
    label, better = ("Upper bound", "larger") if graph.problem.maximise else ("Lower bound", "lower")
    why = f"proved: no {'feasible ' if graph.problem.constraints else ''}{quantity(graph)} is {better}"
    if failure_probability is not None:
        why = (
            f"probabilistic, from Lanczos: wrong with probability at most {round_up(failure_probability, 2)}"
        )
    divisor = float(instance.weights.divisor)
    has_divisor = divisor > _VISIBLE_DIVISOR * found.upper_bound
    if has_divisor and graph.problem.kind == "maxcut":
        if divisor == 1 and not (graph.weights.data % 1).any():
            why += "; rounded down, as the weights are whole numbers"
        else:
            why += f"; rounded down, as every cut is a multiple of {format_setting(divisor)}"
    digits = _ALL_DIGITS if found.optimal or (has_divisor and not instance.decimal) else _DIGITS
    return label, f"{outward(graph, found.exact_bound, digits)} ({why})"


def distance_line(graph: Graph, found: Conclusion, tol: float | None = None) -> Line:
    """From the best solution to the bound. `tol` is given where they are within it."""
    assert found.objective is not None
    name = quantity(graph)
    if found.optimal:
        claim = "a maximum cut" if name == "cut" else "the optimum"
        return "Distance", f"0 (proved optimal: the {name} meets the bound, so it is proved to be {claim})"
    bound = found.objective_bound
    distance = bound - found.objective if graph.problem.maximise else found.objective - bound
    if distance <= 0:
        return "Distance", f"0 (the {name} meets the bound)"
    amount = format_setting(distance) if distance.is_integer() else round_up(distance, 6)
    if tol is not None:
        remark = f"within the tolerance {format_setting(tol)}; a better {name} is not ruled out"
        return "Distance", f"{amount} ({remark})"
    if bound == 0:
        return "Distance", amount
    share = round_up(100 * (distance / abs(bound)), 3)
    side = "below" if graph.problem.maximise else "above"
    return "Distance", f"{amount} (the {name} is {share}% {side} the bound)"


def evidence_line(size: Mapping[str, int], tree: str = "") -> Line:
    """The size of a proof that goes beyond the plain relaxation. `tree` says how large its trees are."""
    kinds = ("reduction", "elimination", "enumeration")
    counts = [counted(size[f"{kind}s"], kind) for kind in kinds if size[f"{kind}s"]]
    if (inequalities := size["inequalities"]) or not counts:
        counts.append(f"{inequalities} {'inequality' if inequalities == 1 else 'inequalities'}")
    return "Evidence", ", ".join([*counts, tree] if tree else counts)


def file_objective(objective: Objective, value: float, direction: int) -> float:
    """An SDPA file's objective at a cut value, rounded up for direction 1 and down for -1.

    The offset was rounded twice, as a sum and as a product, so it is moved outward too.
    """
    slack = 2 * Fraction(math.ulp(objective.offset)) if objective.offset else 0
    exact = Fraction(objective.scale) * Fraction(value) + Fraction(objective.offset) + direction * slack
    return double_above(exact) if direction > 0 else double_below(exact)
