"""Rows of text as a table, split by NumPy."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.listing import number_array
from bmsdp.io.notes import counted
from bmsdp.io.text.document import BLOCK_CHARACTERS, COMMENTS, Document, check_line, error_at, quoted
from bmsdp.io.text.fields import GROUPED, IN_BRACKETS, USE_MINUS, find_separator, number, split, trimmed
from bmsdp.problems import limits
from bmsdp.problems.numbers import nearest_doubles, parse_number

# The role of a column that is not read. A row may end before it.
OTHER = "other"
_SHAPE = bytes.maketrans(b"123456789.E", b"0000000000e")


def distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct integers in order, and the position of each value among them."""
    if not values.size or values.min() < 0 or values.max() > 4 * values.size:
        found, positions = np.unique(values, return_inverse=True)
        return found, positions.reshape(values.shape)
    present = np.zeros(values.max() + 1, dtype=bool)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _is_plain(block: str, separator: str | None) -> bool:
    """Whether it has only numbers that doubles hold, with no doubt about their decimal mark."""
    shape = block.encode().translate(_SHAPE)
    if shape.translate(None, f"0e+- \t\n{separator or ''}".encode()) or (separator == ";" and "." in block):
        return False
    if b"e" in shape and b"e-000" in shape:  # Its nearest double may be 0.
        return False
    if b"0" * 16 not in shape:
        return True
    long = [text for text in block.replace(separator or " ", " ").split() if len(text) > 15]
    with suppress(ValueError):
        # A program prints all its doubles in one way, so few need the slower, general test.
        style = next((way for way in ("%.18e", "%.17g") if all(way % float(x) == x for x in long[:9])), "%r")
        rest = [text for text in long if style % float(text) != text]
        return set(map(type, map(parse_number, rest))) <= {float} and ("." in block or "e" in block)
    return False


class Table:
    """The rows below line `after`, with a column for each of the `roles`. One that does not fit is refused.

    `cells` holds the numbers themselves if `texts` is None, and otherwise indices into `texts`. `rewrite`
    changes the rows before they are split, and `hint` ends the message for a row of another width.
    """

    def __init__(
        self,
        document: Document,
        after: int,
        roles: Sequence[str],
        separator: str | None = "",
        *,
        comments: tuple[str, ...] = COMMENTS,
        rewrite: Callable[[str], str] = str,
        hint: str = "",
        as_text: bool = False,
    ) -> None:
        if separator == "":
            separator = find_separator([rewrite(row.text) for row in document.sample(after, comments)])
        self._rows = lambda: ((line, rewrite(text)) for line, text in document.rows(after, comments))
        self._roles = roles
        self._separator = separator
        self._limit = max(limits.MAX_LINE, limits.MAX_CELL * len(roles))
        blocks = list(document.blocks(after, comments))
        if max(map(len, blocks), default=0) > BLOCK_CHARACTERS + self._limit + 1:
            raise self._misfit(hint)
        blocks = [rewrite(block) for block in blocks if block.strip()]
        limits.check_size(document.name, 1, sum(block.count("\n") for block in blocks) // 2)
        is_plain = not as_text and all(_is_plain(block, separator) for block in blocks)
        codes: defaultdict[str, int] = defaultdict(count().__next__)
        skipped: Any = {k: len for k, role in enumerate(roles) if role == OTHER} or None
        has_reals = is_plain and any(mark in block for block in blocks for mark in ".eE")
        parts = [np.empty((0, len(roles)), np.float64 if has_reals else np.int64)]
        for block in blocks:
            lines = self._lines(block)
            with suppress(ValueError):
                cells = np.loadtxt(
                    lines,
                    parts[0].dtype,
                    delimiter=separator,
                    converters=skipped if is_plain else codes.__getitem__,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
                if cells.shape == (len(lines), len(roles)):  # A stray quote joins lines.
                    parts.append(cells)
                    continue
            raise self._misfit(hint, is_plain)
        self.cells = np.concatenate(parts)
        self.texts = None if is_plain else [trimmed(text) for text in codes]

    def __len__(self) -> int:
        return len(self.cells)

    def line_of(self, row: Any) -> int:
        return next(islice(self._rows(), int(row), None))[0]

    def error(self, row: Any, problem: str) -> InputError:
        return error_at(self.line_of(row), problem)

    def _lines(self, block: str) -> list[str]:
        separator = self._separator
        if separator and '"' in block:
            block = re.sub(f'{separator} +"', f'{separator}"', block)
        lines = list(filter(None, block.split("\n")))
        if separator and self._roles[-1] == OTHER:
            return [line + separator * (len(self._roles) - len(split(line, separator))) for line in lines]
        return lines

    def _misfit(self, hint: str, is_plain: bool = False) -> InputError:
        """The error for the first row that NumPy could not read."""
        roles = self._roles
        needed = max(k for k, role in enumerate(roles, 1) if role != OTHER) if self._separator else len(roles)
        for line, text in self._rows():
            check_line(line, text, self._limit)
            if text.count('"') % 2:
                return error_at(line, f"a quote in {quoted(text)} does not end on its line")
            fields = split(text, self._separator)
            if not needed <= len(fields) <= len(roles):
                names = ", ".join(roles[:8]) + (", …" if len(roles) > 8 else "")
                return error_at(
                    line,
                    f"{quoted(text)} has {counted(len(fields), 'field')}, not {len(roles)} ({names}); "
                    f"mend the line, or start it with # if it is a remark{hint}",
                )
            for role, field in zip(roles, fields, strict=False) if is_plain else ():
                if role != OTHER and number(field) is None:
                    return error_at(line, _no_number(role, field))
        return InputError("the rows cannot be split into columns; check their quotes and separators")

    def numbers(self, columns: int | slice | list[int]) -> np.ndarray:
        """The values in some columns, with all their digits. Each distinct text is looked at once."""
        cells = self.cells[:, columns]
        if self.texts is None:
            return cells.astype(np.float64)
        codes, positions = distinct(cells)
        texts = [self.texts[code] for code in codes.tolist()]
        values = list(map(number, texts))
        wrong = [k for k, value in enumerate(values) if value is None]
        if doubtful := wrong or _doubtful_marks(texts, self._separator):
            row, *column = at = tuple(np.argwhere(np.isin(positions, doubtful))[0])
            text = texts[positions[at]]
            role = self._roles[np.arange(len(self._roles))[columns][tuple(column)]]
            raise self.error(
                row,
                _no_number(role, text)
                if wrong
                else f"{quoted(text)} may be a decimal or have a thousands separator; write such numbers "
                "with no thousands separator, or with a fourth decimal, and use one decimal mark throughout",
            )
        return number_array(values)[positions]

    def ids(self, columns: int | slice | list[int]) -> np.ndarray:
        """The nearest doubles of some columns, each as a row."""
        return nearest_doubles(self.numbers(columns)).T


def _no_number(role: str, text: str) -> str:
    if not text:
        return f"a {role} is missing; fill it in, or remove the line"
    plain = "write it in plain digits, with no unit and no thousands separator"
    return f"the {role} {quoted(text)} is not a number; {USE_MINUS if IN_BRACKETS.fullmatch(text) else plain}"


def _doubtful_marks(texts: list[str], separator: str | None) -> list[int]:
    """1,234 and 1.234 may be thousands. Between semicolons the comma is decimal, and elsewhere the point."""
    usual, unusual = ",." if separator == ";" else ".,"
    odd = [k for k, text in enumerate(texts) if unusual in text]
    mixed = [k for k, text in enumerate(texts) if usual in text] if odd else []
    doubtful = [k for k in (*odd, *mixed) if GROUPED.fullmatch(texts[k])]
    return doubtful if mixed or len(doubtful) == len(odd) else []
