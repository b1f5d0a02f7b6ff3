"""Which rows and columns of a table hold the partition. Titles and other columns are passed over."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import Doubt
from bmsdp.io.partitions.outcomes import is_outcome
from bmsdp.io.partitions.variables import Variables, is_side, number, numbers, shown
from bmsdp.io.text.document import MAX_TITLE_LINES

COUNT_NAME = re.compile(
    r"(n|num|number of|no)?[ _.]?"
    r"(occurrences?|counts?|multiplicity|shots|reads|hits|freq(uency)?|prob(ability|abilities|s)?)"
    r"( ?[(\[].*|_total)?",
    re.IGNORECASE,
)
_NODE_NAME = re.compile(r"(node|vertex|variable|var|qubit)([ _]?(id|name|label))?|name|id", re.IGNORECASE)
_SIDE_NAME = re.compile(
    r"side|value|assignment|part(ition)?|spin|bit|set|group|cluster|community|solution", re.IGNORECASE
)
_SAMPLE_NAME = re.compile(
    r"sample|bit_?strings?|bits|state|outcome|solution|assignment|sides|x", re.IGNORECASE
)
_SCORE_NAME = re.compile("cut|energy|value|obj|score|cost|time|seed|run|^(shot|id|index)$", re.IGNORECASE)
# Nobody wraps lines as short as this, so such rows are samples of the wrong length.
_NARROW = 3


class Table(NamedTuple):
    """Rows of cells, below the names of the columns if there are any."""

    header: list[Any]
    rows: Any


class Samples(NamedTuple):
    """`values` has a row for each sample if `names` name its columns, and may otherwise be of any form."""

    values: Any
    names: Sequence[Any] | None = None
    counts: Any = None


def _is_word(cell: Any, variables: Variables) -> bool:
    if not isinstance(cell, str) or is_outcome(cell):
        return False
    return bool(np.isnan(number(cell))) and variables.position(cell) is None


def _near_sides(cells: Any) -> np.ndarray:
    """Which cells are sides, or so near to one that a solver may have meant it."""
    return is_side(np.round(numbers(cells).astype(np.float64), 4))


def _is_remark(row: list[str], variables: Variables) -> bool:
    """Whether the row starts with a word, or is mostly words and has no side in it."""
    if _is_word(row[0], variables):
        return True
    return not _near_sides(row).any() and 2 * sum(_is_word(cell, variables) for cell in row) > len(row)


def _names_variables(row: list[str], below: list[str], variables: Variables) -> bool:
    """Whether `row` has a name for each variable, above its value."""
    columns = variables.among(row) if len(row) == len(below) else None
    if columns is None or is_side(numbers(row)).all():
        return False
    return bool(is_side(numbers([below[k] for k in columns[0]])).all())


def count_heading(rows: list[list[str]], width: int, variables: Variables) -> int:
    """How many of the first rows of a file are titles or a header. Its last row has `width` cells."""
    count = 0
    for k, row in enumerate(rows[: min(MAX_TITLE_LINES + 1, len(rows) - 1)]):
        if _names_variables(row, rows[k + 1], variables):
            return k + 1
        is_damaged_sample = len(row) == width and re.match(r"[\[{]|[01]{2}\S*$", str(row[0]))
        if is_damaged_sample or not _is_remark(row, variables):
            break
        has_data = any(is_outcome(cell) or not np.isnan(number(cell)) for cell in row)
        is_alone = not _is_word(rows[k + 1][0], variables) and not (len(row) > 1 and _near_sides(row)[1])
        if not has_data or len(row) != width or is_alone or not row[0]:
            count = k + 1
    return count


def names_columns(row: list[Any]) -> bool:
    """Whether a cell of the row is a usual name of a column."""
    return any(name.fullmatch(str(cell)) for name in (COUNT_NAME, _NODE_NAME, _SAMPLE_NAME) for cell in row)


def is_trailer(row: list[str], variables: Variables) -> bool:
    """Whether a last row is a remark such as `cut = 42`."""
    if not _is_word(row[0], variables) or any(map(is_outcome, row)) or _near_sides(row).any():
        return False
    if row[0].rstrip("])")[-1:].isdigit():  # A variable such as x7, with a bad value.
        return False
    return len(row) > 2 or not np.isnan(numbers(row)).all()


def from_table(table: Table, variables: Variables) -> Any:
    """The partition or the samples, in one of the forms that a Python object may have."""
    header, rows = table
    if not isinstance(rows, np.ndarray):
        width = max(map(len, rows))
        if header and len(header) < width:  # R leaves out the name of its index.
            header = [""] * (width - len(header)) + header
        elif header:  # A row ends at its last cell that is not empty.
            rows = [row + [""] * (width - len(row)) for row in rows]
        if not header and (joined := _unwrapped(rows, variables)):
            return joined
    width = len(rows[0])
    if len(rows) == 1 and not header:
        return rows[0]
    if not isinstance(rows, np.ndarray) and any(len(row) != width for row in rows):
        return _named_rows(rows, variables) or rows
    columns = rows.T if isinstance(rows, np.ndarray) else [[row[k] for row in rows] for k in range(width)]
    titles = [str(name) for name in header[:width]] or [""] * width
    counts = next((columns[k] for k, title in enumerate(titles) if COUNT_NAME.fullmatch(title)), None)
    if header and (found := variables.among(header[:width])):
        values = np.array([numbers(columns[k]) for k in found[0]]).T
        is_read = not np.isnan(values).any()
        return Samples(values if is_read else [[row[k] for k in found[0]] for row in rows], found[1], counts)
    if width == 1:
        return columns[0]
    return (
        _side_columns(titles, columns, variables)
        or _sample_column(titles, columns, variables)
        or (None if isinstance(rows, np.ndarray) else _named_rows(rows, variables))
        or _value_columns(titles, columns, counts, variables)
        or (Samples(dict(zip(*columns, strict=True))) if _are_counted(columns, variables) else rows)
    )


def _are_counted(columns: Any, variables: Variables) -> bool:
    """Whether these are two columns of distinct names or outcomes, and their values or counts."""
    if len(columns) != 2 or variables.count == 2 or is_side(numbers(columns[0])).all():
        return False
    keys = columns[0]
    return not any(isinstance(key, list | dict) for key in keys) and len(set(keys)) == len(keys)


def _unwrapped(rows: list[list[str]], variables: Variables) -> list[str] | None:
    """The sides of one partition that was wrapped over several lines."""
    if len(rows) < 2 or len(rows) >= variables.count or sum(map(len, rows)) > variables.count:
        return None
    if all(len(row) == 1 and is_outcome(row[0]) for row in rows):
        rows = [list(row[0]) for row in rows]
    cells = [cell for row in rows for cell in row]
    if len(cells) != variables.count or not is_side(numbers(cells)).all():
        return None
    note = f"read the {len(rows):,} lines as one partition"
    if len(set(map(len, rows))) == 1:
        if len(rows[0]) <= _NARROW:
            return None
        note = Doubt(f"{note}; if each is a sample, they are for another graph")
    variables.notes.append(note)
    return cells


def _holds_sides(column: Any) -> bool:
    """Whether most cells are sides. The others are then mistakes, to be named in an error."""
    return 2 * int(_near_sides(column).sum()) > len(column) or set(numbers(column).tolist()) == {1, 2}


def _note_ignored(titles: list[str], used: Sequence[int], variables: Variables) -> None:
    if ignored := [shown(title) if title else str(k + 1) for k, title in enumerate(titles) if k not in used]:
        variables.notes.append(
            f"ignored the column{'' if len(ignored) == 1 else 's'} {', '.join(ignored[:8])}"
        )


def _name_column(titles: list[str], columns: Any, variables: Variables) -> int | None:
    """The column that names the variables: by its title, or because it has each of them once."""
    titled = [k for k, title in enumerate(titles) if _NODE_NAME.fullmatch(title)]
    complete = []
    # Two nodes may be called 0 and 1, as their sides are.
    may_be_sides = variables.count <= 2 < len(columns) and not titled and is_side(numbers(columns[0])).all()
    if len(columns[0]) == variables.count and not may_be_sides:
        complete = [k for k, column in enumerate(columns) if variables.are_all(list(column))]
    # Of two columns that could name them, one without a title is an index, or else the first is.
    complete.sort(
        key=lambda k: (k not in titled, not titles[k], 0 if any(titles) or variables.count < 3 else -k)
    )
    if titled and not set(titled) & set(complete) and titles[titled[0]].lower() != "id":
        return titled[0] if len(columns[0]) <= 2 * variables.count else None
    named = [k for k in complete if titles[k]]
    if not titled and variables.count > 2 and len({tuple(map(str, columns[k])) for k in named}) > 1:
        first, second = (shown(titles[k]) for k in named[:2])
        raise InputError(f"both {first} and {second} may name the {variables.noun}s; call that one `node`")
    return complete[0] if complete else None


def _side_columns(titles: list[str], columns: Any, variables: Variables) -> Samples | None:
    """A column of names and, before or after it, a column of values for each sample."""
    if (named := _name_column(titles, columns, variables)) is None:
        return None
    others = [k for k in range(len(columns)) if k != named]
    chosen = [k for k in others if _holds_sides(columns[k])]
    titled = [k for k in others if _SIDE_NAME.fullmatch(titles[k])]
    chosen = [k for k in titled if k in chosen] or titled or chosen or (others if len(others) == 1 else [])
    if not chosen:
        return None
    if len(chosen) < len(others):  # Among other columns, one of a single value is no sample, but a flag.
        chosen = [k for k in chosen if len(set(map(str, columns[k]))) > 1] or chosen
    _note_ignored(titles, [named, *chosen], variables)
    if len(chosen) > 1:
        variables.notes.append(f"read each of {len(chosen):,} columns as a sample")
    names = list(columns[named])
    found = variables.among(names)
    return Samples([columns[k] for k in chosen], found[1] if found and len(found[1]) == len(names) else names)


def _sample_column(titles: list[str], columns: Any, variables: Variables) -> Samples | None:
    """A column with a whole sample in each cell."""

    def is_sample(cell: Any) -> bool:
        if isinstance(cell, str):
            return is_outcome(cell) and len(cell) > 1 and (len(cell) >= variables.count or cell[1] in "xb")
        return hasattr(cell, "__len__") and len(cell) == variables.count and variables.position(cell) is None

    found = [k for k, column in enumerate(columns) if all(map(is_sample, column[:100]))]
    if len(found) > 1:
        found = [k for k in found if _SAMPLE_NAME.fullmatch(titles[k])] or found
    counted = [k for k, title in enumerate(titles) if COUNT_NAME.fullmatch(title)][:1]
    if counted and not found:  # The outcomes may be whole numbers.
        found = [k for k, title in enumerate(titles) if _SAMPLE_NAME.fullmatch(title)]
    if not found or (not any(titles) and len(found) == len(columns) > 2):
        return None
    if not counted and len(columns) == 2:
        other = 1 - found[0]
        is_index = any(titles) and not titles[other]
        if not is_index and not _SCORE_NAME.search(titles[other]):
            counted = [other]
            variables.notes.append("took the number beside each sample as its count")
    numeric = [title for k, title in enumerate(titles) if k not in found and number(columns[k][0]) >= 0]
    unknown = [title for title in numeric if title and not _SCORE_NAME.search(title)]
    if unknown and not counted:
        variables.notes.append(
            Doubt(f"each row counts once; if {shown(unknown[0])} is a count, call it `count`")
        )
    _note_ignored(titles, [found[0], *counted], variables)
    return Samples(list(columns[found[0]]), counts=columns[counted[0]] if counted else None)


def _named_rows(rows: list[list[Any]], variables: Variables) -> Samples | None:
    """A row `name value` for each variable among other rows, as in a solver's solution file."""
    rows = [row for row in rows if len(row) > 1 and isinstance(row[0], str) and np.isnan(number(row[0]))]
    found = variables.among([row[0] for row in rows]) if rows else None
    if found is None or not _holds_sides([rows[k][1] for k in found[0]]):
        return None
    if len(rows) > variables.count:
        other = next(row[0] for k, row in enumerate(rows) if k not in set(found[0]))
        variables.notes.append(
            Doubt(f"ignored the rows that name no {variables.noun}, such as {shown(other)}")
        )
    return Samples([[rows[k][1] for k in found[0]]], found[1])


def _value_columns(titles: list[str], columns: Any, counts: Any, variables: Variables) -> Samples | None:
    """A column for each variable, under other names than theirs, beside such columns as an energy."""
    if not any(titles):
        return None
    chosen = [k for k, column in enumerate(columns) if titles[k] and not COUNT_NAME.fullmatch(titles[k])]
    chosen = [k for k in chosen if is_side(numbers(columns[k])).all()]
    if len(chosen) != variables.count or len(columns[0]) == variables.count == len(columns):
        return None
    if any(variables.position(titles[k]) is not None for k in chosen):
        variables.positions([titles[k] for k in chosen])
        raise InputError(f"the header does not name each {variables.noun} once")
    _note_ignored(
        titles, [*chosen, *(k for k, title in enumerate(titles) if COUNT_NAME.fullmatch(title))], variables
    )
    return Samples(np.array([numbers(columns[k]) for k in chosen]).T, counts=counts)
