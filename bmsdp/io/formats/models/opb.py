"""OPB, the format of the pseudo-Boolean competitions: `min: -3 x1 +2 x1 ~x2 ;`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.model import Model, Monomial, has_constraints, polynomial
from bmsdp.io.notes import counted
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, quoted
from bmsdp.io.text.fields import UNSIGNED
from bmsdp.problems.limits import check_size

_COMMENT = re.compile(r"^[ \t]*(?:\*|#|%|//|```).*", re.MULTILINE)
_HEADER = re.compile(r"\*\s*#variable=\s*([0-9]{1,30})", re.IGNORECASE)
_SENSE = re.compile(r"^[ \t]*(min|max)[ \t]*:", re.IGNORECASE | re.MULTILINE)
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
    objective = re.search(r"(?im)^\s*(min|max)\s*:[-+\s0-9.*]*~?[a-z_]+[0-9\s;]", start)
    return objective is not None and ";" in document.text


def read(document: Document) -> Model:
    """The objective alone may be there. `~x` is 1 − x."""
    text = _COMMENT.sub("", document.text)
    if relations := re.findall("[<>]?=|[<>]", text):
        raise has_constraints(document.name, counted(len(relations), "constraint"))
    if re.search(r"#constraint=\s*0*[1-9]", document.text):
        raise InputError(
            f"{document.name}: the header declares constraints, but there are none; it may be cut off"
        )
    sense = _SENSE.search(text)
    if sense is None:
        raise InputError(f"{document.name}: found no objective, such as `min: -3 x1 +2 x1 x2 ;`")
    end = text.find(";", sense.end())
    if end < 0:
        raise InputError(f"{document.name}: the objective does not end with `;`, so the file may be cut off")
    if stray := text[: sense.start()].strip() or text[end + 1 :].strip("; \t\n"):
        raise InputError(
            f"{document.name}: {quoted(stray)} is no part of the objective; start a comment with *"
        )

    monomials = list(_monomials(document, text, sense.end(), len(text[:end].rstrip())))
    labels = _variables(document, list(dict.fromkeys(name for names, _ in monomials for name in names)))
    model = polynomial(document.name, "qubo", labels, monomials, "this is the file's objective")
    return replace(model, maximise=sense[1].lower() == "max")


def _monomials(document: Document, text: str, start: int, end: int) -> Iterator[Monomial]:
    for term in _TERM.finditer(text, start, max(start, end)):
        sign, size, product = term.groups()
        if not size and not product:
            if term.start() >= end:
                return
            line = text.count("\n", 0, term.end()) + 1
            raise document.error(
                line, f"expected a term such as `+2 x1 x2`, not {quoted(text[term.start() :])}"
            )
        coefficient = digits.parse(sign + (size or "1"))
        literals = product.replace("*", " ").split()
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
        check_size(document.name, int(header[1]) + 1, 0)
        numbers = list(range(1, int(header[1]) + 1))
    return tuple(f"x{number}" for number in sorted(numbers))
