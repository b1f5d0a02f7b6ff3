"""Which rows and columns of a table hold the samples, and which column counts them."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.partitions.outcomes import is_outcome
from bmsdp.io.partitions.variables import Variables, is_side, numbers, shown

COUNT_NAME = re.compile(
    r"(?i)(n|nb|no|num|number of)?[ _.]?"
    r"(oc\.|occ|occurr?ences?|counts?|multiplicity|shots|reads|hits|freq(uency)?|prob(ability|abilities|s)?)"
    r"( ?[(\[].*|_total)?"
)
_NODE_NAME = re.compile(r"(?i)(node|vertex|variable|var|qubit)([ _]?(id|name|label))?|name")
_SIDE_NAME = re.compile(
    r"(?i)side|value|assignment|part(ition)?|spin|bit|set|group|cluster|community|solution"
)
_SAMPLE_NAME = re.compile(r"(?i)sample|bit_?strings?|bits|state|outcome|solution|assignment|sides|x")
# What is commonly written beside a sample, and is not its count.
_OTHER_NAME = re.compile(
    r"(?i)cut|energ|value|obj|score|cost|(^|[ _])time($|[ _(])|runtime|second|seed|chain|feas|^is_|^unnamed"
    r"|^(run|trial|iteration|step|shot|rank|sample|read|id|index|nodes|variables|labels|)([ _]?id)?$"
)


class Table(NamedTuple):
    """Rows of cells, below the names of the columns if there are any."""

    header: list[Any]
    rows: Any


class Samples(NamedTuple):
    """`values` has a row for each sample if `names` name its columns, and may otherwise be of any form."""

    values: Any
    names: Sequence[Any] | None = None
    counts: Any = None


def names_columns(row: Sequence[Any]) -> bool:
    """Whether a cell of the row is a usual name of a column."""
    return any(name.fullmatch(str(cell)) for name in (COUNT_NAME, _NODE_NAME, _SAMPLE_NAME) for cell in row)


def near_sides(cells: Any) -> np.ndarray:
    """Which cells are sides, or so near to one that a solver may have meant it."""
    return is_side(np.round(numbers(cells).astype(np.float64), 4))


def counts_among(columns: Sequence[tuple[Any, Any]], variables: Variables) -> Any:
    """The samples' counts, or None, from the named columns or lists beside them.

    Any other column that could weigh the samples is refused, since the mean would depend on it.
    """
    kept = [(str(name), column) for name, column in columns if str(name) not in variables.ignore]
    counted = [(name, column) for name, column in kept if COUNT_NAME.fullmatch(name)]
    if not counted:
        for name, column in kept:
            values = numbers(column[:1] if _OTHER_NAME.search(name) else column).astype(np.float64)
            known = values[np.isfinite(values)]
            if len(set(known)) > 1 and (known.min() >= 0 or np.isclose(known.sum(), 1)):
                raise InputError(
                    f"{name!r} may say how often each sample was drawn; if so call it `count`, and otherwise "
                    f"leave it out with --ignore {name!r}"
                )
        return None
    varied = [(name, column) for name, column in counted if len(set(numbers(column).tolist())) > 1] or counted
    with np.errstate(all="ignore"):
        shares = [(amounts := numbers(column)) / amounts.sum() for _, column in varied]
    # Probabilities are often rounded to two places.
    for (name, _), share in zip(varied[1:], shares[1:], strict=True):
        if not np.allclose(share, shares[0], rtol=0.01, atol=0.005):
            raise InputError(
                f"{varied[0][0]!r} and {name!r} weigh the samples differently; leave one out with --ignore"
            )
    return varied[0][1]


def from_table(table: Table, variables: Variables) -> Any:
    """The samples in a simpler form, or a table again if its rows are only values."""
    header, rows = table
    width = len(rows[0]) if len(rows) else 0
    if not isinstance(rows, np.ndarray) and any(len(row) != width for row in rows):
        return table
    header = ([""] * (width - len(header)) + header)[:width]  # R leaves out the name of its index.
    columns = rows.T if isinstance(rows, np.ndarray) else list(zip(*rows, strict=True))
    kept = [k for k, name in enumerate(header) if str(name) not in variables.ignore] or range(width)
    header, columns = [header[k] for k in kept], [columns[k] for k in kept]
    titles = list(map(str, header))

    def beside(used: Collection[int]) -> Any:
        _note_ignored(titles, used, variables)
        return counts_among([(titles[k], columns[k]) for k in range(len(titles)) if k not in used], variables)

    def values(used: Collection[int]) -> Any:
        cells = [columns[k] for k in used]
        array = np.array(list(map(numbers, cells))).T
        return list(zip(*cells, strict=True)) if np.isnan(array).any() else array

    if any(titles) and (found := variables.among(header)):
        return Samples(values(found), list(found.values()), beside(found))
    if len(columns) == 1 or (len(rows) == 1 and not any(titles)):
        return list(columns[0] if len(columns) == 1 else rows[0])
    if samples := _named_rows(titles, columns, variables):
        return samples
    if (at := _sample_column(titles, columns, variables)) is not None:
        if len(columns) == 2 and not any(titles):
            return Samples(list(columns[at]), counts=columns[1 - at])
        if not any(titles):
            raise InputError("this does not say what stands beside the samples; add a header, with `count`")
        return Samples(list(columns[at]), counts=beside([at]))
    chosen = [k for k, title in enumerate(titles) if title and not COUNT_NAME.fullmatch(title)]
    chosen = [k for k in chosen if _holds_sides(columns[k]) and not _OTHER_NAME.search(titles[k])]
    if len(chosen) == variables.count and not len(rows) == variables.count == len(columns):
        if any(variables.position(titles[k]) is not None for k in chosen):
            return Samples(values(chosen), [titles[k] for k in chosen])
        return Samples(Table([], values(chosen)), counts=beside(chosen))
    return table if len(columns) == width else Table([], list(zip(*columns, strict=True)))


def _holds_sides(column: Any) -> bool:
    """Whether most cells are sides. The others are then mistakes, to be named in an error."""
    return 2 * int(near_sides(column).sum()) >= len(column) or set(numbers(column).tolist()) == {1, 2}


def _note_ignored(titles: list[str], used: Collection[int], variables: Variables) -> None:
    unused = [title for k, title in enumerate(titles) if title and k not in used]
    if ignored := [shown(title) for title in unused if not COUNT_NAME.fullmatch(title)]:
        variables.notes.append(f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored[:8])}")


def _named_rows(titles: list[str], columns: Any, variables: Variables) -> Samples | None:
    """A column of names and, before or after it, a column of values for each sample."""
    titled = [k for k, title in enumerate(titles) if _NODE_NAME.fullmatch(title)]
    likely = [
        k for k, column in enumerate(columns) if not is_side(numbers(column[: variables.count + 1])).all()
    ]
    # Among more rows than there are variables, only words can be their names.
    likely = [
        k for k in titled or likely if len(columns[k]) <= variables.count or isinstance(columns[k][0], str)
    ]
    complete = {k: found for k in likely if (found := variables.among(list(columns[k])))}
    named = [k for k in complete if titles[k] and not titles[k].startswith("Unnamed")]
    if len({tuple(map(str, columns[k])) for k in named}) > 1:
        first, second = (shown(titles[k]) for k in named[:2])
        raise InputError(f"both {first} and {second} may name the {variables.noun}s; call that one `node`")
    if not (candidates := named or list(complete)[::-1] or titled):  # An index stands first.
        return None
    names = list(columns[at := candidates[0]])
    found = complete.get(at) or dict(enumerate(names))
    others = {k: [column[row] for row in found] for k, column in enumerate(columns) if k != at}
    chosen = [k for k in others if _holds_sides(others[k]) and k not in complete]
    sides = [k for k in others if _SIDE_NAME.fullmatch(titles[k])]
    chosen = (
        [k for k in sides if k in chosen] or sides or chosen or (list(others) if len(others) == 1 else [])
    )
    if not chosen:
        return None
    if len(chosen) < len(others):  # Among other columns, one of a single value is no sample, but a flag.
        chosen = [k for k in chosen if len(set(map(str, others[k]))) > 1] or chosen
    unused = [name for row, name in enumerate(names) if row not in found]
    if unused and any(names[row] is not name for row, name in found.items()):  # As x3 is node 3, in a MIP.
        variables.notes.append(f"ignored the rows that name no {variables.noun}, such as {shown(unused[0])}")
    else:
        variables.check_unused(unused)
    _note_ignored(titles, [at, *chosen], variables)
    variables.notes += [f"read each of {len(chosen):,} columns as a sample"] * (len(chosen) > 1)
    return Samples([others[k] for k in chosen], list(found.values()))


def _sample_column(titles: list[str], columns: Any, variables: Variables) -> int | None:
    """The column with a whole sample in each cell."""

    def is_sample(cell: Any) -> bool:
        if isinstance(cell, str):
            return is_outcome(cell) and len(cell) > 1 and (len(cell) >= variables.count or cell[1] in "xb")
        return hasattr(cell, "__len__") and len(cell) == variables.count and variables.position(cell) is None

    # In a few rows, so that a damaged cell further down is named.
    found = [k for k, column in enumerate(columns) if any(map(is_sample, column[:3]))]
    titled = [k for k, title in enumerate(titles) if _SAMPLE_NAME.fullmatch(title)]
    if titled and not found and any(map(COUNT_NAME.fullmatch, titles)):
        return titled[0]  # The outcomes may be whole numbers.
    found = [k for k in found if k in titled] or found
    return found[0] if found and (any(titles) or len(found) < len(columns) or len(found) == 2) else None
