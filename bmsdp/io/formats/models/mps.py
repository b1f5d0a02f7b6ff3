"""MPS files whose names hold no spaces, with the objective ½·xᵀQx + cᵀx − its right-hand side.

HiGHS is not used to read them, as it drops coefficients as small as 1e-13 and holds only doubles.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.formats.models.program import PYOMO_ROW, Variable, binary_program
from bmsdp.io.model import Model, Monomial, has_constraints, not_binary
from bmsdp.io.notes import Doubt, counted, noted
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, quoted
from bmsdp.io.text.fields import exact_number

# A name may start with # or %.
_COMMENTS = ("*", "# ", "% ", "//", "```")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC)
_TWICE = "this entry is listed twice, so it may count once or twice"
_BOUNDS_WITH_VALUE = ("UP", "UI", "LO", "LI", "FX", "SC")
_BOUNDS = (*_BOUNDS_WITH_VALUE, "BV", "FR", "MI", "PL")
_CONSTRAINT_SECTIONS = ("SOS", "QCMATRIX", "INDICATORS", "GENCONS", "LAZYCONS", "USERCUTS", "CSECTION")


def is_mps(document: Document) -> bool:
    starts = [row.text.strip().upper() for row in document.sample(0, (*COMMENTS, "*"))[: MAX_TITLE_LINES + 1]]
    return "ROWS" in starts and re.search(r"\n\s?COLUMNS\s*\n", document.text, re.IGNORECASE) is not None


def read(document: Document) -> Model:
    sections = _sections(document)
    kinds = [row.text.split()[0].upper() for row in sections["ROWS"]]
    if count := len(kinds) - kinds.count("N"):
        raise has_constraints(document.name, counted(count, "constraint"))
    if len(kinds) != 1:
        raise InputError(f"{document.name}: the model has {len(kinds)} objectives, and needs one")
    if other := next((name for name in _CONSTRAINT_SECTIONS if sections[name]), None):
        raise has_constraints(document.name, f"a section {other}, which is a constraint")
    objective = sections["ROWS"][0].text.split()[-1]
    sense = " ".join(row.text for row in sections["OBJSENSE"]).strip().upper()
    if not re.fullmatch("|(MIN|MAX)(IMI[SZ]E)?", sense):
        raise InputError(f"{document.name}: OBJSENSE is MIN or MAX, not {quoted(sense)}")

    variables, monomials = _linear_part(document, sections, objective)
    _read_bounds(document, sections["BOUNDS"], variables)
    if PYOMO_ROW in document.text:
        variables["ONE_VAR_CONSTANT"] = Variable(1, 1)
    for name in _QUADRATIC:
        monomials += _quadratic(document, name, sections[name])
    notes = [Doubt(f"ignored {quoted(row.text)}, which is in no section") for row in sections["NAME"]]
    return noted(binary_program(document.name, variables, monomials, [], sense.startswith("MAX")), *notes)


def _sections(document: Document) -> defaultdict[str, list[Row]]:
    """The rows of each section. Some writers put the quadratic terms below a first ENDATA."""
    sections: defaultdict[str, list[Row]] = defaultdict(list)
    name = "NAME"
    is_whole = False
    for row in document.rows(0, _COMMENTS):
        word, *rest = row.text.upper().split()
        is_heading = not rest or (row.text[0] > " " and (len(rest) == 1 or name == "NAME"))
        if word == "ENDATA":
            name = "NAME"
            is_whole = True
        elif word.startswith("OBJSEN") and name == "NAME":
            name = "OBJSENSE"
            sections[name].append(Row(row.line, " ".join(rest)))
        elif word in (*_SECTIONS, *_CONSTRAINT_SECTIONS) and is_heading:
            name = word
            is_whole = False
        elif PYOMO_ROW not in row.text:
            sections[name].append(row)
    if not is_whole:
        raise InputError(f"{document.name}: the last section is not ENDATA, so the file may be cut off")
    return sections


def _linear_part(
    document: Document, sections: dict[str, list[Row]], objective: str
) -> tuple[dict[str, Variable], list[Monomial]]:
    variables: dict[str, Variable] = {}
    monomials: list[Monomial] = []
    is_integer = False
    for row in sections["COLUMNS"]:
        fields = row.text.split()
        if fields[-1].strip("'\"").upper() in ("INTORG", "INTEND"):
            is_integer = "INTORG" in fields[-1].upper()
        elif fields[0] in variables:
            raise document.error(row.line, _TWICE)
        elif len(fields) in (1, 3) and fields[1:2] in ([], [objective]):
            variables[fields[0]] = Variable(is_integer=is_integer)
            monomials += [(fields[:1], _number(document, row, text)) for text in fields[2:]]
        else:
            raise _unexpected(document, row, f"VARIABLE {objective} COEFFICIENT")
    for k, row in enumerate(sections["RHS"]):
        fields = row.text.split()
        if len(fields) > 3 or fields[-2:-1] != [objective]:
            raise _unexpected(document, row, f"RHS {objective} VALUE")
        if k:
            raise document.error(row.line, _TWICE)
        monomials.append(((), -_number(document, row, fields[-1])))
    return variables, monomials


def _unexpected(document: Document, row: Row, form: str) -> InputError:
    if row.text.strip().isalpha():
        return document.error(
            row.line, f"the section {quoted(row.text)} is not read; for Q, use QUADOBJ or QMATRIX"
        )
    return document.error(row.line, f"expected `{form}`, with no space in a name, not {quoted(row.text)}")


def _number(document: Document, row: Row, text: str) -> Any:
    if (value := exact_number(text)) is None:
        raise document.error(row.line, f"{quoted(text)} is not a number")
    return value


def _read_bounds(document: Document, rows: list[Row], variables: dict[str, Variable]) -> None:
    """As in CPLEX and Gurobi, a variable between the integer markers is binary unless it has a bound."""
    bounded = set()
    for row in rows:
        kind, *fields = row.text.split()
        kind = kind.upper()
        has_value = kind in _BOUNDS_WITH_VALUE or len(fields) == 3
        names = fields[:-1] if has_value else fields
        if len(names) not in (1, 2) or kind not in _BOUNDS:
            raise _unexpected(document, row, "KIND BOUND VARIABLE VALUE")
        name = names[0] if names[-1] not in variables and names[0] in variables else names[-1]
        if kind == "SC":
            raise not_binary(document.place(row.line), name, "semi-continuous")
        variable = variables.setdefault(name, Variable())
        bounded.add(name)
        variable.is_integer |= kind in ("UI", "LI")
        if kind in ("UP", "UI", "FX"):
            variable.upper = _number(document, row, fields[-1])
        if kind in ("LO", "LI", "FX"):
            variable.lower = _number(document, row, fields[-1])
        if kind in ("FR", "MI"):
            variable.lower = -math.inf
        if kind == "BV":
            variable.make_binary()
    for name, variable in variables.items():
        if variable.is_integer and name not in bounded:
            variable.make_binary()


def _quadratic(document: Document, section: str, rows: list[Row]) -> Iterator[Monomial]:
    """QMATRIX has all of the symmetric Q, and QUADOBJ one triangle. QSECTION is written in both ways."""
    entries: dict[tuple[str, str], Any] = {}
    for row in rows:
        fields = row.text.split()
        if len(fields) != 3:
            raise _unexpected(document, row, "VARIABLE VARIABLE COEFFICIENT")
        if (fields[0], fields[1]) in entries:
            raise document.error(row.line, _TWICE)
        entries[fields[0], fields[1]] = _number(document, row, fields[2])
    has_mirror = any(a != b and (b, a) in entries for a, b in entries)
    is_whole = section == "QMATRIX" or (section == "QSECTION" and has_mirror)
    if is_whole and any(entries.get((b, a), 0) != value for (a, b), value in entries.items()):
        raise InputError(f"{document.name}: {section} is not symmetric; for one triangle, call it QUADOBJ")
    if has_mirror and not is_whole:
        raise InputError(
            f"{document.name}: QUADOBJ has a pair in both orders; for a whole matrix, call it QMATRIX"
        )
    for (a, b), value in entries.items():
        yield (a, b), value / 2 if is_whole or a == b else value
