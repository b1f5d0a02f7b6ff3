"""The fields of one line, and what separates them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from bmsdp.errors import InputError
from bmsdp.problems.numbers import exact_value, parse_number

# What a spreadsheet pads a short or empty row with.
PADDING = " \t\xa0,;"
_NUMBER = re.compile(
    r"[-+−]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][-+−]?[0-9]+)?|nan|inf|infinity)",
    re.IGNORECASE | re.ASCII,
)
# A number without its sign, in the formulas of LP and OPB.
UNSIGNED = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
# A label that is a whole number as Python prints it.
WHOLE = re.compile("0|-?[1-9][0-9]{0,99}")
INTEGER = re.compile(r"[-+]?[0-9]{1,100}(?:[.,]0{0,2}|[.,]0{4,})?")
# A decimal, or a whole number with a thousands separator.
GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# A spreadsheet's accounting format shows −2.5 as (2.5).
IN_BRACKETS = re.compile(r"\([0-9]+(?:[.,][0-9]+)?\)")
USE_MINUS = "if the brackets mean that it is negative, write it with a minus sign"
# What a spreadsheet leaves in a cell whose formula failed, in any language: #N/A, #REF!, #WERT!, #ИМЯ?
ERROR_CELL = r"#(?:N/[AD]|NV|Н/Д|¡?[A-ZА-Я/0]{3,}[!?])(?![^\s,;\"])"
_TO_PYTHON = str.maketrans(",−dDE", ".-eee")
_QUOTED = re.compile(r'"[^"]*"')
# Numbers between spaces, or two nodes and a weight. A comma or a tab in such a line does not separate.
_CELL = r"[-+−0-9.eE]++(?:,[0-9eE+-]++)?+"
_SPACED = re.compile(rf"(?:{_CELL}\s++)++{_CELL}|(?:[^\s,;]+ +){{2}}[-−]?[0-9]+,[0-9]+")


def number(field: str) -> float | Fraction | None:
    """The value of a number with a decimal point or comma, with all its digits. None for anything else."""
    if field.removeprefix("-").isdecimal() and field.isascii():  # The commonest, and quickest.
        return exact_number(field)
    return exact_number(field.translate(_TO_PYTHON)) if _NUMBER.fullmatch(field) else None


def exact_number(text: str) -> float | Fraction:
    """The value of a number as Python writes it. Arithmetic on a `Decimal` would round."""
    if len(text) <= 15 and ((double := float(text)) or text == "0"):
        return double
    try:
        value = parse_number(text)
    except ValueError as error:
        raise InputError(str(error)[-200:]) from None
    return value if isinstance(value, float) else Fraction(exact_value(value))


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def whole_numbers(fields: Sequence[str], *, signed: bool = False) -> list[int] | None:
    """The values, if all the fields are whole numbers and, unless `signed`, none is negative."""
    values = [value for value in map(number, fields) if value is not None and value % 1 == 0]
    fits = len(values) == len(fields) and (signed or min(values, default=0) >= 0)
    return list(map(int, values)) if fits else None


def counts_up(fields: Sequence[str]) -> bool:
    """Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as an index or a default header is."""
    return any(all(number(field) == k for k, field in enumerate(fields, first)) for first in (0, 1))


def words(line: str) -> list[str]:
    """The fields of a header, which has no decimals and no labels, so that any separator will do."""
    return re.findall(r'[^\s,;"]+', line)


def trimmed(field: str) -> str:
    return field.strip().strip('"').strip()


def split(line: str, separator: str | None) -> list[str]:
    """The fields, without quotes and without empty ones at the end. None separates at white space."""
    line = line.rstrip(PADDING)
    fields = line.split(separator)
    if separator is None and '"' not in line:
        return fields
    if '"' in line:
        with suppress(csv.Error):
            text = line if separator else " ".join(fields)
            fields = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    fields = [trimmed(field) for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def find_separator(lines: Sequence[str]) -> str | None:
    """The first of semicolon, tab and comma that at least half of the lines have. None is white space."""
    bare = [_QUOTED.sub("x", line).rstrip(PADDING).lstrip(" ").replace(",\t", ",") for line in lines]
    worded = [line for line in bare if not _SPACED.fullmatch(line)]
    if worded and all("\t" in line for line in bare) and not all(";" in line for line in bare):
        return "\t"  # Lines of numbers alone do not tell tabs from spaces.
    return next((mark for mark in ";\t," if 2 * sum(mark in line for line in worded) >= len(bare) > 0), None)


def fields_of(line: str) -> list[str]:
    """The fields of a header, whose separator need not be that of the rows below."""
    return split(line, find_separator([line]))


def is_wordy(line: str) -> bool:
    """Whether `line` could be a title or a row of column names, rather than numbers with a slip in them."""
    numbers = [is_number(word) for word in words(line)]
    return 2 * sum(numbers) <= len(numbers) - (numbers[:1] == [True])


def is_remark(line: str) -> bool:
    """Whether `line` is words or a lone number, and so no edge."""
    return is_wordy(line) or len(words(line)) == 1
