"""The LP format of CPLEX and Gurobi, which Qiskit, dimod and Pyomo write too.

HiGHS is not used to read it, as it refuses Gurobi's names such as x[0], drops coefficients as small as 1e-13
and rounds the sum of repeated terms.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.formats.models.program import PYOMO_ROW, Variable, binary_program
from bmsdp.io.model import Constraint, Model, Monomial, has_constraints
from bmsdp.io.notes import Doubt, noted
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, quoted
from bmsdp.io.text.fields import UNSIGNED

_KEYWORDS = {
    "objective": r"(?:min|max)(?:imi[sz]e|imum)?",
    "constraints": r"subject +to|such +that|s\.t\.|st\.?|(?:lazy|general) +constraints|user +cuts",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "integer": r"generals?|gen|integers?",
    "other": r"semi-continuous|semis?|sos|pwlobj|scenario",
    "end": r"end",
}
# A keyword starts at the margin, or has its line to itself.
_SECTION = re.compile(
    r"^(?:[ \t]++(?=[a-z. -]{2,20}+[ \t]*+$))?(?:"
    + "|".join(f"(?P<{name}>{pattern})" for name, pattern in _KEYWORDS.items())
    + r")(?::(?=[ \t]*$))?(?=\s|$)",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"\\\*[^\\]*\*\\|\\.*|^(?:```|# ).*", re.MULTILINE)
_NAME = r"[^\s0-9.+\-*^\[\]<>=:/](?:[^\s+\-*^\[\]<>=:]|\[[^\s\]]*+\])*+"
_FACTOR = rf"{_NAME}(?:\s*+\^\s*+[1-9]\b)?+"
_TERM = re.compile(
    rf"(?P<signs>[-+\s]*+)(?:(?P<open>\[)|(?P<close>\](?P<halved>\s*+/\s*+2(?:\.0*)?(?![\w.]))?)|"
    rf"(?P<size>{UNSIGNED})?+[\s*]*+(?P<product>{_FACTOR}(?:\s*+\*\s*+{_FACTOR})*+)?)"
)
_LIMIT = rf"[-+]?\s*(?:{UNSIGNED}|(?i:infinity|inf)\b)"
_RELATION = r"[<>]=?|=[<>]?"
_BOUND = re.compile(
    rf"\s*(?:({_LIMIT})\s*({_RELATION})\s*)?({_NAME})(?:\s*({_RELATION})\s*({_LIMIT})|\s+((?i:free))\b)?"
)
_CONSTRAINT = re.compile(
    rf"\s*+(?:(?P<name>[^\s:]++)[ \t]*+:)?(?P<terms>[^<>=]*+)(?P<relation>{_RELATION})\s*(?P<side>{_LIMIT})"
)
_PYOMO_CONSTANT = re.compile(rf"{PYOMO_ROW}\w*:\s*(?:\+?1\s+)?({_NAME})\s*=\s*1(?:\.0)?\s")


def is_lp(document: Document) -> bool:
    """Whether a sense starts the file: alone on its line, or with the heading of a section further down."""
    for row in document.sample(0, (*COMMENTS, "\\"))[:MAX_TITLE_LINES]:
        if match := re.match(rf"\s*{_KEYWORDS['objective']}(\s++[^:\s].*|\s*+)$", row.text, re.IGNORECASE):
            headings = r"^\s?(subject to|such that|s\.?t\.?|bounds|binary|binaries|generals?)\s*$"
            if re.search(headings, document.text, re.IGNORECASE | re.MULTILINE):
                return True
            return not match[1].strip() and len(document.titles) not in range(1, len(document.head) - 1)
    return False


def read(document: Document) -> Model:
    """The variables are in the order in which the file declares them binary."""
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), document.text)
    marks = list(_SECTION.finditer(text))
    if not marks or marks[0].lastgroup != "objective":
        raise InputError(f"{document.name}: an LP file starts with Minimize or Maximize")
    if marks[-1].lastgroup != "end":
        raise InputError(f"{document.name}: the last section is not End, so the file may be cut off")
    sections: defaultdict[str | None, str] = defaultdict(str)
    for mark, following in pairwise(marks):
        body = text[mark.end() : following.start()]
        if mark.lastgroup == "other" and body.strip():
            raise has_constraints(document.name, f"a section {mark[0].strip()}, which is a constraint")
        sections[mark.lastgroup] += body
    objectives = sum(mark.lastgroup == "objective" for mark in marks)
    if objectives > 1 or "multi-objectives" in sections["objective"]:
        raise InputError(f"{document.name}: the model has several objectives; keep one")
    constraints: list[Constraint] = []
    for mark, following in pairwise(marks):
        if mark.lastgroup == "constraints":
            constraints += _constraints(document, text, mark.end(), following.start(), len(constraints))
    constraints = [row for row in constraints if not row.name.startswith(PYOMO_ROW)]

    variables: defaultdict[str, Variable] = defaultdict(Variable)
    for name in (*sections["binary"].split(), *sections["integer"].split()):
        if not re.fullmatch(_NAME, name):
            raise InputError(
                f"{document.name}: the name {quoted(name)} could be read as a formula; rename it"
            )
        variables[name].is_integer = True
    _read_bounds(document, sections["bounds"], variables)
    for name in sections["binary"].split():
        variables[name].make_binary()
    for name in _PYOMO_CONSTANT.findall(sections["constraints"]):
        variables[name] = Variable(1, 1)
    monomials = list(_objective(document, text, marks[0].end(), marks[1].start()))
    model = binary_program(document.name, variables, monomials, constraints, "max" in marks[0][0].lower())
    outside = (text[: marks[0].start()].strip(), text[marks[-1].end() :].strip())
    notes = [Doubt(f"ignored {quoted(part)}, which is in no section") for part in outside if part]
    if re.search(r"(?:\s|[*^]\s*\w+)\](?!\s*/)", sections["objective"]):
        notes.append(Doubt("a bracket lacks the `/ 2` that the format asks for; its terms were not halved"))
    return noted(model, *notes)


def _constraints(document: Document, text: str, start: int, end: int, before: int) -> Iterator[Constraint]:
    end = start + len(text[start:end].rstrip())
    while start < end:
        before += 1
        row = _CONSTRAINT.match(text, start, end)
        if row is None:
            raise document.error(
                text.count("\n", 0, start) + 2,
                f"expected a constraint such as `x + 2 y <= 3`, not {quoted(text[start:end])}",
            )
        monomials = list(_objective(document, text, *row.span("terms")))
        side = digits.parse("".join(row["side"].split()))
        yield Constraint.related(row["name"] or f"c{before}", monomials, row["relation"], side)
        start = row.end()


def _objective(document: Document, text: str, start: int, end: int) -> Iterator[Monomial]:
    """The terms. Those between `[` and `] / 2` are halved."""
    if label := re.compile(r"\s*+[^\s:]*+[ \t]*+:").match(text, start, end):
        start = label.end()
    end = start + len(text[start:end].rstrip())
    bracket: list[Monomial] | None = None
    bracket_sign = 1
    is_first = True
    for term in _TERM.finditer(text, start, end):
        if term.start() == end:
            break
        signs = term["signs"].strip()
        sign = -1 if signs.count("-") % 2 else 1
        if term["close"] and bracket is not None and not signs:
            divisor = 2 if term["halved"] else 1
            yield from ((names, bracket_sign * value / divisor) for names, value in bracket)
            bracket = None
        elif term["open"] and bracket is None and (signs or is_first):
            bracket = []
            bracket_sign = sign
        elif (term["size"] or term["product"]) and (signs or is_first):
            monomial = (_factors(term["product"] or ""), sign * digits.parse(term["size"] or "1"))
            if bracket is None:
                yield monomial
            else:
                bracket.append(monomial)
        else:
            place = term.end("signs")
            raise document.error(
                text.count("\n", 0, place) + 1,
                f"expected a term such as `+ 2 x` or `+ [ 4 x * y ] / 2`, not {quoted(text[place:end])}",
            )
        is_first = bool(term["open"])
    if bracket is not None:
        raise InputError(f"{document.name}: a bracket in the objective is never closed")


def _factors(product: str) -> list[str]:
    names = []
    for factor in product.split("*") if product else ():
        name, _, power = factor.partition("^")
        names += [name.strip()] * int(power or 1)
    return names


def _read_bounds(document: Document, text: str, variables: defaultdict[str, Variable]) -> None:
    text = text.rstrip()
    place = 0
    while place < len(text):
        bound = _BOUND.match(text, place)
        if bound is None or not (bound[1] or bound[4] or bound[6]):
            raise InputError(
                f"{document.name}: expected a bound such as `0 <= x <= 1`, not {quoted(text[place:])}"
            )
        before, left, name, right, after, free = bound.groups()
        variable = variables[name]
        if free:
            variable.lower = -math.inf
        for number, relation, below in ((before, left, "<"), (after, right, ">")):
            if number:
                limit = digits.parse("".join(number.split()))
                if relation == "=" or below in relation:
                    variable.lower = limit
                if below not in relation:
                    variable.upper = limit
        place = bound.end()
