"""MPS files whose names hold no spaces, with the objective ½·xᵀQx + cᵀx − its right-hand side.

HiGHS is not used to read them, as it drops coefficients as small as 1e-13 and holds only doubles.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.as_model import less, not_binary, not_linear
from bmsdp.io.formats.models.program import Variable, binary_program
from bmsdp.io.listing import Constraint, Listing, Monomial
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, error_at, quoted
from bmsdp.io.text.fields import number

# A name may start with # or %.
_COMMENTS = ("*", "# ", "% ", "//", "```")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC)
_NOT_LINEAR = ("SOS", "INDICATORS", "GENCONS", "CSECTION", "QCMATRIX")
_BOUNDS_WITH_VALUE = ("UP", "UI", "LO", "LI", "FX", "SC")
_BOUNDS = (*_BOUNDS_WITH_VALUE, "BV", "FR", "MI", "PL")


def is_mps(document: Document) -> bool:
    starts = [row.text.strip().upper() for row in document.sample(0, (*COMMENTS, "*"))[: MAX_TITLE_LINES + 1]]
    return "ROWS" in starts and re.search(r"\n\s?COLUMNS\s*\n", document.text, re.IGNORECASE) is not None


def read(document: Document) -> Listing:
    """The objective is the first free row, unless OBJNAME names another. Other free rows limit nothing."""
    sections = _sections(document)
    kinds: dict[str, str] = {}
    for row in sections["ROWS"]:
        kind, *names = row.text.split()
        if len(names) != 1 or kind.upper() not in ("N", "E", "L", "G") or names[0] in kinds:
            raise _unexpected(row, "N|E|L|G ROW")
        kinds[names[0]] = kind.upper()
    sense, named = (" ".join(row.text for row in sections[key]).strip() for key in ("OBJSENSE", "OBJNAME"))
    objective = named or next((name for name, kind in kinds.items() if kind == "N"), "")
    if not re.fullmatch("|(MIN|MAX)(IMI[SZ]E)?", sense.upper()):
        raise InputError(f"OBJSENSE is MIN or MAX, not {quoted(sense)}")
    if objective and kinds.get(objective) != "N":
        raise InputError(f"OBJNAME is a row of the kind N, and {quoted(objective)} is not")
    for row in sections["QSECTION of"]:
        if row.text and row.text != objective:
            raise not_linear(row.text, "is quadratic")

    variables, terms = _columns(sections["COLUMNS"], kinds)
    sides, ranges = (_by_row(key, sections[key], kinds) for key in ("RHS", "RANGES"))
    _read_bounds(sections["BOUNDS"], variables)
    monomials: list[Monomial] = [*terms[objective].items(), ((), -sides.get(objective, 0))]
    for name in _QUADRATIC:
        monomials += _quadratic(name, sections[name])
    rows = [
        Constraint(name, list(terms[name].items()), *_limits(kind, sides.get(name, 0), ranges.get(name)))
        for name, kind in kinds.items()
        if kind != "N"
    ]
    takes = () if sense else ("sense",)  # PuLP states it in a comment.
    return binary_program(variables, monomials, rows, maximise=sense.upper().startswith("MAX"), takes=takes)


def _sections(document: Document) -> defaultdict[str, list[Row]]:
    """The rows of each section. Some writers put the quadratic terms below a first ENDATA."""
    sections: defaultdict[str, list[Row]] = defaultdict(list)
    name = "NAME"
    for row in document.rows(0, _COMMENTS):
        word, *rest = row.text.split()
        word = re.sub("^OBJSEN[SC]E?$", "OBJSENSE", word.upper()) if len(rest) < 2 else word.upper()
        is_heading = not rest or (len(rest) == 1 and (row.text[0] > " " or word == "OBJSENSE"))
        if word in _NOT_LINEAR and is_heading:
            name = rest[0] if rest else f"in {word}"
            raise not_linear(name, "is quadratic" if word == "QCMATRIX" else "is not linear")
        if (word in (*_SECTIONS, "ENDATA") and is_heading) or (word == "NAME" and name in ("NAME", "ENDATA")):
            name = word
            sections[name if word.startswith("OBJ") else f"{name} of"].append(Row(row.line, " ".join(rest)))
        elif name in ("NAME", "ENDATA"):
            raise error_at(row.line, f"{quoted(row.text)} is in no section; start a comment with *")
        else:
            sections[name].append(row)
    if name != "ENDATA":
        raise InputError("the last section is not ENDATA, so the file may be cut off")
    return sections


def _unexpected(row: Row, form: str) -> InputError:
    if row.text.strip().isalpha():
        return error_at(
            row.line, f"the section {quoted(row.text)} is not read; for Q, use QUADOBJ or QMATRIX"
        )
    return error_at(row.line, f"expected `{form}`, with no space in a name, not {quoted(row.text)}")


def _number(row: Row, text: str) -> Any:
    if "," in text or (value := number(text)) is None or value != value:
        raise error_at(row.line, f"{quoted(text)} is not a number")
    return value


def _put(entries: dict[Any, Any], key: object, row: Row, text: str) -> None:
    if key in entries:
        raise error_at(row.line, "this entry is listed twice, so it may count once or twice")
    entries[key] = _number(row, text)


def _pairs(row: Row, fields: list[str], kinds: dict[str, str]) -> Iterator[tuple[str, str]]:
    if len(fields) % 2 or not kinds.keys() >= set(fields[::2]):
        raise _unexpected(row, "NAME ROW VALUE")
    return zip(fields[::2], fields[1::2], strict=True)


def _columns(rows: list[Row], kinds: dict[str, str]) -> tuple[dict[str, Variable], dict[str, dict[Any, Any]]]:
    """The variables, and the linear terms of each row."""
    variables: dict[str, Variable] = {}
    terms: defaultdict[str, dict[Any, Any]] = defaultdict(dict)
    is_integer = False
    for row in rows:
        column, *fields = row.text.split()
        if fields and fields[-1].strip("'\"").upper() in ("INTORG", "INTEND"):
            is_integer = "INTORG" in fields[-1].upper()
            continue
        variables.setdefault(column, Variable(is_integer=is_integer))
        for name, text in _pairs(row, fields, kinds):
            _put(terms[name], (column,), row, text)
    return variables, terms


def _check_one_set(section: str, row: Row, sets: list[str]) -> None:
    """Solvers differ on whether they use the first set of a section, or all."""
    if sets and sets[-1] != sets[0]:
        raise error_at(row.line, f"{section} has the sets {sets[0]!r} and {sets[-1]!r}; keep one")


def _by_row(section: str, rows: list[Row], kinds: dict[str, str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    sets: list[str] = []
    for row in rows:
        fields = row.text.split()
        if len(fields) == 1:
            raise _unexpected(row, "SET ROW VALUE")
        sets += fields[: len(fields) % 2]
        _check_one_set(section, row, sets)
        for name, text in _pairs(row, fields[len(fields) % 2 :], kinds):
            _put(values, name, row, text)
    return values


def _limits(kind: str, side: Any, span: Any) -> tuple[Any, Any]:
    """A range goes down from the side of an L row, up from that of a G row, and by its sign for an E row."""
    if span is None:
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    span = {"L": -abs(span), "G": abs(span), "E": span}[kind]
    other = less(side, -span)
    return (other, side) if span < 0 else (side, other)


def _read_bounds(rows: list[Row], variables: dict[str, Variable]) -> None:
    """As in CPLEX and Gurobi, a variable between the integer markers is binary unless it has a bound."""
    bounded = set()
    sets: list[str] = []
    for row in rows:
        kind, *fields = row.text.split()
        kind = kind.upper()
        names = fields[:-1] if kind in _BOUNDS_WITH_VALUE or len(fields) == 3 else fields
        if len(names) not in (1, 2) or kind not in _BOUNDS:
            raise _unexpected(row, "KIND SET VARIABLE VALUE")
        *names, name = names[:1] if names[-1] not in variables and names[0] in variables else names
        sets += names
        _check_one_set("BOUNDS", row, sets)
        if kind == "SC":
            raise not_binary(name, "semi-continuous")
        variable = variables.setdefault(name, Variable())
        bounded.add(name)
        variable.is_integer |= kind in ("UI", "LI")
        if kind in ("UP", "UI", "FX"):
            variable.upper = _number(row, fields[-1])
        if kind in ("LO", "LI", "FX"):
            variable.lower = _number(row, fields[-1])
        if kind in ("FR", "MI"):
            variable.lower = -math.inf
        if kind == "BV":
            variable.make_binary()
    for name, variable in variables.items():
        if variable.is_integer and name not in bounded:
            variable.make_binary()


def _quadratic(section: str, rows: list[Row]) -> Iterator[Monomial]:
    """QMATRIX has all of the symmetric Q, and QUADOBJ one triangle. QSECTION is written in both ways."""
    entries: dict[tuple[str, str], Any] = {}
    for row in rows:
        fields = row.text.split()
        if len(fields) != 3:
            raise _unexpected(row, "VARIABLE VARIABLE COEFFICIENT")
        _put(entries, (fields[0], fields[1]), row, fields[2])
    has_mirror = any(a != b and (b, a) in entries for a, b in entries)
    is_whole = section == "QMATRIX" or (section == "QSECTION" and has_mirror)
    if is_whole and any(entries.get((b, a), 0) != value for (a, b), value in entries.items()):
        raise InputError(f"{section} is not symmetric; for one triangle, call it QUADOBJ")
    if has_mirror and not is_whole:
        raise InputError("QUADOBJ has a pair in both orders; for a whole matrix, call it QMATRIX")
    return (((a, b), value / 2 if is_whole or a == b else value) for (a, b), value in entries.items())
