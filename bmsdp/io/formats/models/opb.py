"""OPB, the format of the pseudo-Boolean competitions: `min: -3 x1 +2 x1 ~x2 ;`."""

import re
from collections.abc import Iterator
from itertools import chain, combinations

from bmsdp.errors import InputError
from bmsdp.io.formats.models.program import RULE
from bmsdp.io.listing import Constraint, Listing, Monomial, polynomial
from bmsdp.io.notes import counted
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, error_at, quoted
from bmsdp.io.text.fields import UNSIGNED, exact_number
from bmsdp.problems.limits import check_declared

_COMMENT = re.compile(r"^[ \t]*(?:\*|#|%|//|```).*", re.MULTILINE)
_HEADER = re.compile(r"\*\s*#variable=\s*([0-9]{1,30})", re.IGNORECASE)
_SENSE = re.compile(r"(min|max)[ \t]*:", re.IGNORECASE)
_CONSTRAINT = re.compile(rf"(?P<terms>[^<>=]*+)(?P<relation>[<>]?=)\s*(?P<side>[-+]?\s*{UNSIGNED})\s*")
_TERM = re.compile(rf"\s*+([-+]?)\s*+({UNSIGNED})?+((?:[\s*]*+~?[A-Za-z_][\w\[\].]*+)*+)")
_NUMBERED = re.compile(r"x([1-9][0-9]{0,8})")
# A product of this many distinct variables is refused whatever their signs, so it is not multiplied out.
_CUBIC = 3


def is_opb(document: Document) -> bool:
    """Whether the file has OPB's first comment, or an objective with a variable in it."""
    if any(_HEADER.match(row.text.lstrip()) for row in document.head):
        return True
    rows = document.sample(0, (*COMMENTS, "*"))[:MAX_TITLE_LINES]
    start = "\n".join(row.text[:200] for row in rows)
    objective = re.search(r"(?im)^\s*(min|max)\s*:[-+\s0-9.*]*~?[a-z_]+([0-9\s]|$)", start)
    return objective is not None and ";" in document.text


def read(document: Document) -> Listing:
    """Each statement ends with `;`. `~x` is 1 − x. Without an objective, any feasible point is optimal."""
    text = _COMMENT.sub("", document.text)
    if rest := text[text.rfind(";") + 1 :].strip():
        raise InputError(f"{quoted(rest)} does not end with `;`, so the file may be cut off")
    objectives = []
    constraints: list[Constraint] = []
    for statement in re.finditer(r"[^;\s][^;]*", text):
        if sense := _SENSE.match(text, *statement.span()):
            objectives.append((sense[1].lower(), list(_monomials(text, sense.end(), statement.end()))))
        elif row := _CONSTRAINT.fullmatch(text, *statement.span()):
            monomials = list(_monomials(text, *row.span("terms")))
            side = exact_number("".join(row["side"].split()))
            constraints.append(
                Constraint(f"c{len(constraints) + 1}", monomials).limited(row["relation"], side)
            )
        else:
            raise error_at(
                text.count("\n", 0, statement.start()) + 1,
                f"{quoted(statement[0])} is no part of the objective, and no constraint such as "
                "`+1 x1 +2 x2 >= 1 ;`; start a comment with *",
            )
    declared = re.search(r"#constraint=\s*([0-9]{1,30})", document.text)
    if declared and int(declared[1]) > len(constraints):
        raise InputError(
            f"the header declares {counted(int(declared[1]), 'constraint')}, but the file "
            f"has {len(constraints):,}; it may be cut off"
        )
    if len(objectives) > 1 or not (objectives or constraints):
        raise InputError("expected one objective, such as `min: -3 x1 +2 x1 x2 ;`")
    sense_word, monomials = objectives[0] if objectives else ("min", [])
    products = chain(monomials, *(row.monomials for row in constraints))
    labels = _variables(document, list(dict.fromkeys(name for names, _ in products for name in names)))
    maximise = sense_word == "max"
    return polynomial(
        labels, monomials, "qubo", rule=RULE, maximise=maximise, constraints=constraints, takes=()
    )


def _monomials(text: str, start: int, end: int) -> Iterator[Monomial]:
    end = start + len(text[start:end].rstrip())
    for term in _TERM.finditer(text, start, end):
        sign, size, product = term.groups()
        if not size and not product:
            if term.start() >= end:
                return
            line = text.count("\n", 0, term.end()) + 1
            raise error_at(line, f"expected a term such as `+2 x1 x2`, not {quoted(text[term.start() :])}")
        coefficient = exact_number(sign + (size or "1"))
        literals = product.replace("*", " ").split()
        if "~" not in product:
            yield literals, coefficient
            continue
        plain = [name for name in literals if name[0] != "~"]
        negated = list(dict.fromkeys(name[1:] for name in literals if name[0] == "~"))
        if len({*plain, *negated}) >= _CUBIC:
            yield [*plain, *negated], coefficient
            continue
        for count in range(len(negated) + 1):
            for chosen in combinations(negated, count):
                yield [*plain, *chosen], -coefficient if count % 2 else coefficient


def _variables(document: Document, names: list[str]) -> tuple[str, ...]:
    """x1 to xN if the header declares as many, even where some are in no term."""
    numbers = [int(match[1]) for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(numbers) < len(names):
        return tuple(names)
    header = _HEADER.search(document.text)
    if header and max(numbers, default=0) <= int(header[1]):
        check_declared("the header", int(header[1]) + 1, len(names))
        numbers = list(range(1, int(header[1]) + 1))
    return tuple(f"x{number}" for number in sorted(numbers))
