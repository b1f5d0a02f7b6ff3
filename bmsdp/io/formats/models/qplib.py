"""QPLIB's own format. A line `i j q` adds ½·q·xᵢxⱼ, on the diagonal or off it."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.as_model import not_linear
from bmsdp.io.formats.models.program import Variable, binary_program
from bmsdp.io.listing import Constraint, Listing, Monomial
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, error_at, quoted
from bmsdp.io.text.fields import is_number, number
from bmsdp.problems.limits import check_declared

_COMMENTS = (*COMMENTS, "!")
# The letters for the objective, the variables and the constraints, and on the next line the sense.
_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ] (MIN|MAX)IMI[SZ]E")


def find_type(document: Document) -> tuple[Row, Row] | None:
    """The rows of the type and of the sense."""
    for rows in pairwise(document.sample(0, _COMMENTS)[: MAX_TITLE_LINES + 2]):
        if _TYPE.fullmatch(" ".join(word for row in rows for word in row.text[:99].upper().split()[:1])):
            return rows
    return None


def _count(text: str) -> int | None:
    return int(text) if re.fullmatch("[0-9]{1,30}", text) else None


class _Lines:
    """The lines in turn. Whatever follows a line's values is a remark."""

    def __init__(self, document: Document, after: int) -> None:
        self._rows = document.rows(after, _COMMENTS)

    def take(self, what: str, sizes: tuple[int, ...] = (), read: Callable[[str], Any] = number) -> list[Any]:
        """A line of indices, each from 1 to its size, and a value."""
        if (row := next(self._rows, None)) is None:
            raise InputError(f"the file ends before {what}, so it may be cut off")
        *fields, rest = [*re.split("[#!%]", row.text)[0].split(), *[""] * 4][: len(sizes) + 2]
        values: list[Any] = [
            *map(_count, fields[:-1]),
            read(fields[-1]) if "," not in fields[-1] or read is str else None,
        ]
        if (
            None in values
            or is_number(rest)
            or any(not 1 <= k <= n for k, n in zip(values, sizes, strict=False))
        ):
            ranges = "".join(f", with an index from 1 to {size}" for size in dict.fromkeys(sizes))
            raise error_at(row.line, f"expected {what}{ranges}, not {quoted(row.text)}")
        return values

    def count(self, what: str) -> int:
        return int(self.take(f"the number of {what}", (), _count)[0])

    def entries(self, what: str, *sizes: int, read: Callable[[str], Any] = number) -> Iterator[list[Any]]:
        return (self.take(f"one of the {what}", sizes, read) for _ in range(self.count(what)))

    def vector(self, what: str, size: int) -> list[Any]:
        """A default, and the entries that differ from it."""
        values = self.take(f"the default of the {what}") * size
        for k, value in self.entries(what, size):
            values[k - 1] = value
        return values


def read(document: Document) -> Listing:
    """The variables are the numbers from 1, unless the file names them."""
    if (rows := find_type(document)) is None:
        raise InputError("QPLIB starts with a name, a type such as QBN, and minimize or maximize")
    objective, domain, kind = list(rows[0].text.strip().upper()[:3])
    has_rows = kind not in "NB"
    lines = _Lines(document, rows[1].line)
    n = lines.count("variables")
    m = lines.count("constraints") if has_rows else 0
    check_declared(document.name, max(n + 1, m), len(document.text))
    quadratic = list(lines.entries("quadratic terms", n, n)) if objective != "L" else []
    linear = lines.vector("linear terms", n)
    constant = lines.take("the constant")[0]
    products = list(lines.entries("quadratic terms of constraints", m, n, n)) if kind in "DCQ" else []
    coefficients = list(lines.entries("terms of constraints", m, n)) if has_rows else []
    infinity = abs(lines.take("the value for infinity")[0])

    def limits(what: str, size: int) -> Iterator[tuple[Any, Any]]:
        low, high = (lines.vector(f"{side} limits of {what}", size) for side in ("lower", "upper"))
        pairs = zip(low, high, strict=True)
        return ((-math.inf if a <= -infinity else a, math.inf if b >= infinity else b) for a, b in pairs)

    sides = limits("constraints", m) if has_rows else ()
    bounds = limits("variables", n) if domain != "B" else [(0, 1)] * n
    # 0 is continuous, 1 an integer and 2 binary.
    types = lines.vector("types of variables", n) if domain in "MG" else [domain != "C"] * n
    for size in (n, m, n) if has_rows else (n, n):
        lines.vector("starting values", size)
    names, row_names = (
        dict(map(tuple, lines.entries("names", size, read=str))) if size else {} for size in (n, m)
    )
    labels = [names.get(k, k) for k in range(n + 1)]
    variables = {
        label: Variable(max(low, 0), min(high, 1), True) if type == 2 else Variable(low, high, bool(type))
        for label, (low, high), type in zip(labels[1:], bounds, types, strict=True)
    }
    if len(variables) < n:
        raise InputError("two variables have the same name; give each its own")
    for row, *_ in products:
        raise not_linear(row_names.get(row, row), "is quadratic")
    terms: defaultdict[int, list[Monomial]] = defaultdict(list)
    for row, k, value in coefficients:
        terms[row].append(((labels[k],), value))
    monomials: list[Monomial] = [((labels[i], labels[j]), q / 2) for i, j, q in quadratic]
    monomials += [*(((label,), c) for label, c in zip(labels[1:], linear, strict=True)), ((), constant)]
    constraints = [Constraint(row_names.get(k, f"c{k}"), terms[k], *side) for k, side in enumerate(sides, 1)]
    maximise = rows[1].text.strip().lower().startswith("max")
    model = binary_program(variables, monomials, constraints, maximise=maximise, takes=())
    return replace(model, labels=range(1, n + 1)) if not names and len(model.labels) == n else model
