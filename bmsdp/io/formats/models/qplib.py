"""QPLIB's own format. A line `i j q` adds ½·q·xᵢxⱼ, on the diagonal or off it."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.model import Model, Monomial, has_constraints, polynomial
from bmsdp.io.notes import counted
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, quoted
from bmsdp.io.text.fields import exact_number, is_number
from bmsdp.problems.limits import check_size

_COMMENTS = (*COMMENTS, "!")
# The letters for the objective, the variables and the constraints, and on the next line the sense.
_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ] (MIN|MAX)IMI[SZ]E")
_VARIABLES = {"C": "continuous", "M": "partly continuous", "I": "integers", "G": "not all binary"}


def find_type(document: Document) -> tuple[Row, Row] | None:
    """The rows of the type and of the sense."""
    for rows in pairwise(document.sample(0, _COMMENTS)[: MAX_TITLE_LINES + 2]):
        if _TYPE.fullmatch(" ".join(word for row in rows for word in row.text.upper().split()[:1])):
            return rows
    return None


class _Lines:
    """The lines in turn. Whatever follows a line's values is a remark."""

    def __init__(self, document: Document, after: int) -> None:
        self._document = document
        self._rows = document.rows(after, _COMMENTS)
        self._row = Row(after, "")

    def fields(self, count: int, what: str) -> list[str]:
        row = next(self._rows, None)
        if row is None:
            raise InputError(f"{self._document.name}: the file ends before {what}, so it may be cut off")
        self._row = row
        fields = re.split("[#!%]", row.text)[0].split()
        if len(fields) < count or (len(fields) > count and is_number(fields[count])):
            raise self._error(what)
        return fields[:count]

    def _error(self, what: str) -> InputError:
        return self._document.error(self._row.line, f"expected {what}, not {quoted(self._row.text)}")

    def number(self, what: str, text: str | None = None) -> Any:
        if (value := exact_number(text or self.fields(1, what)[0])) is None:
            raise self._error(what)
        return value

    def count(self, what: str) -> int:
        text = self.fields(1, f"the number of {what}")[0]
        if not re.fullmatch("[0-9]{1,30}", text):
            raise self._error(f"the number of {what}")
        return int(text)

    def entries(self, indices: int, what: str, variables: int) -> Iterator[tuple[list[int], str]]:
        """A count, and then that many lines of variables and a value."""
        expected = f"one of the {what}, with variables from 1 to {variables}"
        for _ in range(self.count(what)):
            *texts, value = self.fields(indices + 1, expected)
            if not all(re.fullmatch("[0-9]{1,30}", text) and 1 <= int(text) <= variables for text in texts):
                raise self._error(expected)
            yield list(map(int, texts)), value


def read(document: Document) -> Model:
    """The variables are the numbers from 1, unless the file names them."""
    if (rows := find_type(document)) is None:
        raise InputError(
            f"{document.name}: QPLIB starts with a name, a type such as QBN, and minimize or maximize"
        )
    objective, variables, constraints = list(rows[0].text.strip().upper()[:3])
    lines = _Lines(document, rows[1].line)
    n = lines.count("variables")
    check_size(document.name, n + 1, 0)
    if constraints not in "NB":
        raise has_constraints(document.name, counted(lines.count("constraints"), "constraint"))
    if variables != "B":
        raise InputError(
            f"{document.name}: the variables are {_VARIABLES[variables]}, and those of a QUBO are binary; "
            "write each as a weighted sum of binary variables"
        )
    monomials: list[Monomial] = []
    if objective != "L":
        terms = lines.entries(2, "quadratic terms", n)
        monomials += [(pair, lines.number("a coefficient", text) / 2) for pair, text in terms]
    default = lines.number("the default linear coefficient")
    linear = dict.fromkeys(range(1, n + 1), default) if default else {}
    linear |= {k: lines.number("a coefficient", text) for (k,), text in lines.entries(1, "linear terms", n)}
    monomials += [((k,), value) for k, value in linear.items()]
    monomials.append(((), lines.number("the constant")))
    lines.number("the value for infinity")
    for what in ("starting values", "starting dual values"):
        lines.number(f"the default of the {what}")
        list(lines.entries(1, what, n))
    names: dict[int, Hashable] = {k: name for (k,), name in lines.entries(1, "names", n)}

    model = polynomial(document.name, "qubo", range(1, n + 1), monomials, "this is the file's objective")
    if names:
        model = replace(model, labels=tuple(names.get(k, k) for k in range(1, n + 1)))
    return replace(model, maximise=rows[1].text.strip().lower().startswith("max"))
