"""The LP format of CPLEX and Gurobi, which Qiskit, dimod and Pyomo write too.

HiGHS is not used to read it, as it refuses Gurobi's names such as x[0], drops coefficients as small as 1e-13
and rounds the sum of repeated terms.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.as_model import not_binary, not_linear
from bmsdp.io.formats.models.program import Variable, binary_program
from bmsdp.io.listing import Constraint, Listing, Monomial
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, error_at, quoted
from bmsdp.io.text.fields import UNSIGNED, exact_number

_KEYWORDS = {
    "objective": r"(?:min|max)(?:imi[sz]e|imum)?",
    "constraints": r"subject +to|such +that|s\.t\.|st\.?|lazy +constraints|user +cuts",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "semi": r"semi-continuous|semis?",
    "other": r"general +constraints|sos|pwlobj|scenario",
    "integer": r"generals?|gen|integers?",
    "end": r"end",
}
# A keyword starts at the margin, or has its line to itself.
_SECTION = re.compile(
    r"^(?:[ \t]++(?=[a-z. -]{2,20}+[ \t]*+$))?(?:"
    + "|".join(f"(?P<{name}>{pattern})" for name, pattern in _KEYWORDS.items())
    + r")(?::(?=[ \t]*$))?(?=\s|$)",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"\\\*[^\\]*\*\\(?P<after>[ \t]*[^\s\\].*)?|\\.*|^(?:```|# ).*", re.MULTILINE)
_NAME = r"[^\s0-9.+\-*^\[\]<>=:/](?:[^\s+\-*^\[\]<>=:]|\[[^\s\]]*+\])*+"
_FACTOR = rf"{_NAME}(?:\s*+\^\s*+[1-9]\b)?+"
_POWER = re.compile(rf"({_NAME})(?:\s*+\^\s*+([1-9]))?")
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
    r"\s*+(?:(?P<name>[^\s:]++)[ \t]*+:)?"
    rf"(?:\s*+(?P<first>{_LIMIT})\s*(?P<left>[<>]=?+|=[<>])(?!\s*{_LIMIT}[ \t]*(?:\n|$)))?"
    rf"(?P<terms>[^<>=]*+)(?P<right>{_RELATION})\s*(?P<last>{_LIMIT})"
    r"(?=[ \t]*+(?:\n|$|(?P<implies>->)|[^\s:]++[ \t]*:))"
)


def is_lp(document: Document) -> bool:
    """Whether a sense starts the file: alone on its line, or with the heading of a section further down."""
    for row in document.sample(0, (*COMMENTS, "\\"))[:MAX_TITLE_LINES]:
        if match := re.match(rf"\s*{_KEYWORDS['objective']}(\s++[^:\s].*|\s*+)$", row.text, re.IGNORECASE):
            headings = r"^\s?(subject to|such that|s\.?t\.?|bounds|bin|binary|binaries|generals?)\s*$"
            if re.search(headings, document.text, re.IGNORECASE | re.MULTILINE):
                return True
            return not match[1].strip() and len(document.titles) not in range(1, len(document.head) - 1)
    return False


def read(document: Document) -> Listing:
    """The variables are in the order in which the file declares them binary."""
    has_comments = any(mark in document.text for mark in "\\`#")
    text = _COMMENT.sub(_blanked, document.text) if has_comments else document.text
    marks = list(_SECTION.finditer(text))
    if not marks or marks[0].lastgroup != "objective":
        raise InputError("an LP file starts with Minimize or Maximize")
    if marks[-1].lastgroup != "end":
        raise InputError("the last section is not End, so the file may be cut off")
    sections: defaultdict[str | None, str] = defaultdict(str)
    rows: list[Constraint] = []
    for mark, following in pairwise(marks):
        body = text[mark.end() : following.start()]
        if mark.lastgroup == "other" and body.strip():
            raise not_linear(f"{quoted(body.strip().splitlines()[0])} in {mark[0].strip()}", "is not linear")
        if mark.lastgroup == "constraints":
            rows += _constraints(text, mark.end(), mark.end() + len(body.rstrip()), len(rows))
        sections[mark.lastgroup] += body
    if stray := text[: marks[0].start()].strip() or (sections["end"] + text[marks[-1].end() :]).strip():
        raise InputError(f"{quoted(stray)} is in no section; start a comment with \\")
    objectives = sum(mark.lastgroup == "objective" for mark in marks)
    if objectives > 1 or "multi-objectives" in sections["objective"]:
        raise InputError("the model has several objectives; keep one")
    for name in sections["semi"].split():
        raise not_binary(name, "semi-continuous")

    variables: defaultdict[str, Variable] = defaultdict(Variable)
    for name in (*sections["binary"].split(), *sections["integer"].split()):
        if not re.fullmatch(_NAME, name):
            raise InputError(f"the name {quoted(name)} could be read as a formula; rename it")
        variables[name].is_integer = True
    _read_bounds(sections["bounds"], variables)
    for name in sections["binary"].split():
        variables[name].make_binary()
    label = re.compile(r"\s*+[^\s:]*+[ \t]*+:").match(text, marks[0].end(), marks[1].start())
    objective = list(_terms(text, (label or marks[0]).end(), marks[1].start(), is_objective=True))
    return binary_program(variables, objective, rows, maximise="max" in marks[0][0].lower(), takes=())


def _blanked(comment: re.Match[str]) -> str:
    if comment["after"]:
        raise error_at(
            comment.string.count("\n", 0, comment.end()) + 1,
            f"solvers differ on whether {quoted(comment['after'])} is part of the comment before it; put it "
            "on a line of its own, or remove it",
        )
    return "\n" * comment[0].count("\n")


def _expected(text: str, start: int, what: str) -> InputError:
    rest = text[start:].lstrip()
    return error_at(
        text.count("\n") - rest.count("\n") + 1, f"expected {what}, not {quoted(rest.splitlines()[0])}"
    )


def _limit(text: str) -> Any:
    return exact_number("".join(text.split()))


def _constraints(text: str, start: int, end: int, before: int) -> Iterator[Constraint]:
    """Each is `terms <= number`, with any relation, or a range `number <= terms <= number`."""
    while start < end:
        before += 1
        match = _CONSTRAINT.match(text, start, end)
        if match is None or (match["left"] and match["left"].strip("=") != match["right"].strip("=")):
            raise _expected(text, start, "a constraint such as `x + 2 y <= 3` or `1 <= x + y <= 2`")
        row = Constraint(match["name"] or f"c{before}", list(_terms(text, *match.span("terms"))))
        if match["implies"]:
            raise not_linear(row.name, "is an indicator")
        if match["left"]:
            row = row.limited(">" if "<" in match["left"] else "<", _limit(match["first"]))
        yield row.limited(match["right"], _limit(match["last"]))
        start = match.end()


def _terms(text: str, start: int, end: int, *, is_objective: bool = False) -> Iterator[Monomial]:
    """Those between `[` and `] / 2` are halved."""
    end = start + len(text[start:end].rstrip())
    bracket: list[Monomial] | None = None
    bracket_sign = 1
    is_first = True
    for term in _TERM.finditer(text, start, end):
        if term.start() == end:
            break
        signs, opens, closes, halved, size, product = term.groups()
        signs = signs.strip()
        sign = -1 if signs.count("-") % 2 else 1
        if (size or product) and (signs or is_first):
            monomial = (_factors(product or ""), sign * exact_number(size or "1"))
            if bracket is None:
                yield monomial
            else:
                bracket.append(monomial)
        elif closes and bracket is not None and not signs:
            if is_objective and bracket and not halved:
                raise _expected(text, term.start("close"), "`] / 2`, or its terms may count whole or half")
            yield from ((names, bracket_sign * value / (2 if halved else 1)) for names, value in bracket)
            bracket = None
        elif opens and bracket is None and (signs or is_first):
            bracket, bracket_sign = [], sign
        else:
            raise _expected(text, term.end("signs"), "a term such as `+ 2 x` or `+ [ 4 x * y ] / 2`")
        is_first = bool(opens)
    if bracket is not None:
        raise InputError("a bracket is never closed")


def _factors(product: str) -> list[str]:
    if "^" not in product:
        return product.replace("*", " ").split()
    return [name for name, power in _POWER.findall(product) for _ in range(int(power or 1))]


def _read_bounds(text: str, variables: defaultdict[str, Variable]) -> None:
    text = text.rstrip()
    place = 0
    while place < len(text):
        bound = _BOUND.match(text, place)
        if bound is None or not (bound[1] or bound[4] or bound[6]):
            raise InputError(f"expected a bound such as `0 <= x <= 1`, not {quoted(text[place:])}")
        before, left, name, right, after, free = bound.groups()
        variable = variables[name]
        if free:
            variable.lower = -math.inf
        for number, relation, below in ((before, left, "<"), (after, right, ">")):
            if number:
                limit = _limit(number)
                if relation == "=" or below in relation:
                    variable.lower = limit
                if below not in relation:
                    variable.upper = limit
        place = bound.end()
