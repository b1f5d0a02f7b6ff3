"""A problem's variables: from their names to their positions, and from their values to sides."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import Doubt
from bmsdp.problems.problem import Problem

_WORDS = {"+": 1.0, "-": -1.0, "−1": -1.0, "true": 1.0, "false": 0.0}
_WORDS |= dict.fromkeys(("nan", "inf", "-inf", "na", "none", "null"), np.inf)  # Bad values, not a header.
# No leading zero: 0101 is a bit string, and neither a value nor node 101.
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A name such as x12, x_12 or x[12].
_NUMBERED = re.compile(r"([^\W\d]+[\[(# ]?)([0-9]{1,9})[\])]?")
# Solvers of integer programs, such as Gurobi, take a value this near to a whole number as whole.
_INTEGRALITY = 1e-5


def number(item: object) -> float:
    """What `item` says, as a number; NaN if it is none."""
    if isinstance(item, str):
        return float(item) if _NUMBER.fullmatch(item) else _WORDS.get(item.lower(), np.nan)
    is_real = isinstance(item, int | float | np.integer | np.floating | np.bool_)
    return float(item) if is_real and abs(item) < 1e300 else np.nan  # type: ignore[arg-type]


def numbers(items: Any) -> np.ndarray:
    """`number` of each item in a sequence or an array."""
    if isinstance(items, np.ndarray) and items.dtype.kind in "biuf":
        return items
    with suppress(OverflowError):
        if set(map(type, items)) <= {int, float}:
            return np.array(items, dtype=np.float64)
    try:
        known = {item: number(item) for item in set(items)}
    except TypeError:
        return np.array([number(item) for item in items])
    return np.fromiter(map(known.__getitem__, items), np.float64, len(items))


def is_side(values: np.ndarray) -> np.ndarray:
    return (values == 1) | (values == 0) | (values == -1)


def shown(item: object) -> str:
    """An item in a message."""
    text = repr(item.item() if isinstance(item, np.generic) else item)
    return text if len(text) <= 40 else text[:39] + "…"


class Variables:
    """The nodes of a graph, or the variables of a model. `notes` gathers the choices made on the way.

    `rivals` gathers the samples as another reading would give them, each with the words for that reading.
    """

    def __init__(self, problem: Problem, notes: list[str]) -> None:
        self.problem = problem
        self.notes = notes
        self.rivals: list[tuple[str, np.ndarray]] = []
        self.count = len(problem.labels)
        self.noun = {"maxcut": "node", "qubo": "variable", "ising": "spin"}[problem.kind]
        whole = {"maxcut": "graph", "qubo": "QUBO", "ising": "model"}[problem.kind]
        self.size = f"the {whole} has {self.count:,} {self.noun}{'' if self.count == 1 else 's'}"

    @cached_property
    def _index(self) -> dict[object, int]:
        labels = self.problem.labels
        return {str(label): k for k, label in enumerate(labels)} | {
            label: k for k, label in enumerate(labels)
        }

    @cached_property
    def _first(self) -> int | None:
        """0 or 1, if the labels count up from there in some order."""
        for first in (0, 1):
            wanted = range(first, first + self.count)
            if self.problem.labels == wanted or all(str(label) in self._index for label in wanted):
                return first
        return None

    @cached_property
    def _order_note(self) -> str | None:
        """The order in which values without labels go to the variables, unless anyone would take that one."""
        labels = self.problem.labels
        if isinstance(labels, range):
            return None
        matches = [_NUMBERED.fullmatch(str(label)) for label in labels]
        is_numbered = all(matches) and len({match[1] for match in matches if match}) == 1
        values = numbers([int(match[2]) for match in matches if match] if is_numbered else labels)
        if not np.isnan(values).any() and (np.diff(values) > 0).all():
            return None
        start = ", ".join(map(shown, labels[:3])) + (", …" if self.count > 3 else "")
        note = f"the values have no labels, and go to the {self.noun}s in the order {start}"
        if np.isnan(values).any():
            return note
        return Doubt(f"{note}, which is the input's and not that of their numbers; to be sure, label them")

    def position(self, name: object, shift: int = 0) -> int | None:
        """Of the variable with this label, or with the number `name` + `shift`."""
        name = tuple(name) if isinstance(name, list) else name
        try:
            if not shift and name in self._index:
                return self._index[name]
        except TypeError:
            return None
        if (value := number(name)).is_integer() and name not in _WORDS:
            return self._index.get(str(int(value) + shift))
        return None if shift else self._index.get(str(name))

    def shift(self, names: Sequence[object]) -> int:
        """1 for numbers that must count from 0 where the labels count from 1, and -1 for the reverse."""
        if self._first is None or all(self.position(name) is not None for name in names):
            return 0
        shift = 1 if self._first else -1
        return shift if all(self.position(name, shift) is not None for name in names) else 0

    def are_all(self, names: Sequence[object]) -> bool:
        """Whether `names` has each variable once."""
        if len(names) != self.count:
            return False
        shift = self.shift(names)
        return len({self.position(name, shift) for name in names} - {None}) == self.count

    def among(self, names: Sequence[object]) -> tuple[list[int], list[object]] | None:
        """The places in `names` that have each variable once, and the variables' names there.

        Variables that are numbers may be called x1, x2, … there, as in a solver's solution file.
        """
        if len(names) < self.count:
            return None
        groups: defaultdict[str, list[tuple[int, object]]] = defaultdict(list)
        for k, name in enumerate(names):
            if self.position(name) is not None or not np.isnan(number(name)):
                groups[""].append((k, name))
            elif isinstance(name, str) and (match := _NUMBERED.fullmatch(name)):
                groups[match[1]].append((k, int(match[2])))
        complete = [group for group in groups.values() if self.are_all([name for _, name in group])]
        if len(complete) != 1:
            return None
        return [k for k, _ in complete[0]], [name for _, name in complete[0]]

    def positions(self, names: Sequence[object]) -> list[int]:
        """Of distinct variables."""
        if shift := self.shift(names):
            ours = int(shift > 0)
            self.notes.append(
                f"the {self.noun}s are counted from {1 - ours} here, and from {ours} in the input"
            )
        found = [self.position(name, shift) for name in names]
        if None in found:
            raise InputError(f"there is no {self.noun} {shown(names[found.index(None)])}; {self.size}")
        if len(set(found)) < len(found):
            twice = names[found.index(Counter(found).most_common(1)[0][0])]
            raise InputError(f"the {self.noun} {shown(twice)} is named more than once")
        return found  # type: ignore[return-value]

    def by_name(self, names: Sequence[object], rows: Sequence[Any]) -> np.ndarray:
        """The sides of samples whose values belong to these variables."""
        positions = self.positions(names)
        if len(positions) < self.count:
            missing = self.problem.labels[min(set(range(self.count)) - set(positions))]
            raise InputError(
                f"{len(positions):,} values, but {self.size}: there is none for {shown(missing)}"
            )
        return self._sides(self._checked(rows, names)[:, np.argsort(positions)])

    def in_order(self, rows: Sequence[Any] | np.ndarray, *, reverse: bool = False) -> np.ndarray:
        """The sides of samples with a value for each variable in turn, or with the last one's first."""
        step = -1 if reverse else 1
        sides = self._sides(self._checked(rows, self.problem.labels[::step])[:, ::step])
        if self._order_note:
            self.notes.append(self._order_note)
        return sides

    def members(self, names: Sequence[object], *, may_be_indices: bool) -> np.ndarray:
        """The sides of one sample in which these variables have the value 1, and no others do."""
        positions = self.positions(names)
        meaning = "of one side" if self.problem.kind == "maxcut" else "that are 1"
        self.notes.append(f"read as a list of the {len(names):,} {self.noun}s {meaning}, by their labels")
        if may_be_indices and self._first is not None and not self.shift(names):
            shifted = [self.position(name, 1 if self._first else -1) for name in names]
            if None not in shifted:
                self.rivals.append((f"counted from {1 - self._first} instead", self._indicator(shifted)))
        return self._indicator(positions)

    def _indicator(self, positions: Sequence[Any]) -> np.ndarray:
        values = np.zeros((1, self.count))
        values[0, list(positions)] = 1
        return self._sides(values)

    def _matrix(self, rows: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The values as numbers, with NaN for anything else."""
        is_array = isinstance(rows, np.ndarray) and rows.ndim == 2
        for k, row in enumerate(rows[:1] if is_array else rows):
            if (length := len(row) if hasattr(row, "__len__") else 1) != self.count:
                which = f"sample {k + 1} has " if len(rows) > 1 else ""
                raise InputError(f"wrong length: {which}{length:,} values, but {self.size}")
        if not len(rows):
            raise InputError(f"wrong length: there are no values, but {self.size}")
        with suppress(ValueError, TypeError, KeyError):
            if not isinstance(rows[0][0], str):
                values = np.asarray(rows)
                if values.ndim == 2 and values.dtype.kind in "biuf":
                    return values
        return np.array([numbers(list(row)) for row in rows])

    def _checked(self, rows: Sequence[Any] | np.ndarray, names: Sequence[object]) -> np.ndarray:
        values = self._matrix(rows)
        is_cut = self.problem.kind == "maxcut"
        first, second = self.problem.domain

        def are_good(values: np.ndarray) -> np.ndarray:
            return is_side(values) if is_cut else (values == first) | (values == second)

        good = are_good(values)
        if not good.all() and is_cut and np.array_equal(np.unique(values), (1, 2)):
            self.notes.append("the sides are called 1 and 2")
            return values == 1
        if not good.all() and values.dtype.kind == "f":
            whole = np.rint(np.nan_to_num(values, nan=2, posinf=2, neginf=2))
            good = are_good(whole) & (np.abs(values - whole) <= _INTEGRALITY)
            self.notes.append(f"rounded the values that are within {_INTEGRALITY:g} of a whole number")
            values = whole
        allowed = "1 or -1, or 0 or 1" if is_cut else f"{first} or {second}"
        if not good.all():
            row, column = np.argwhere(~good)[0]
            which = f" in sample {row + 1}" if len(rows) > 1 else ""
            value = list(rows[row])[column]
            raise InputError(
                f"the {self.noun} {shown(names[column])} has the value {shown(value)}{which}; "
                f"a {'side' if is_cut else self.noun} is {allowed}"
            )
        if is_cut and (values == 0).any() and (values == -1).any():
            raise InputError(f"both 0 and -1 are among the values; a side is {allowed}")
        return values

    def _sides(self, values: np.ndarray) -> np.ndarray:
        """What `Problem.sides` gives for each row, where every value but 1 stands for the lower one."""
        side_of_one = np.int8(1 if self.problem.domain[0] == 1 else -1)
        sides = ((values == 1).view(np.int8) * np.int8(2) - np.int8(1)) * side_of_one
        if self.problem.kind != "maxcut":
            sides = np.hstack([np.ones((len(sides), 1), np.int8), sides])
        return np.ascontiguousarray(sides)
