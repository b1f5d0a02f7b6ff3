"""A problem's variables: from their names to their positions, and from their values to sides."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.problem import Problem

_WORDS = {"+": 1.0, "-": -1.0, "−1": -1.0, "true": 1.0, "false": 0.0}
_WORDS |= dict.fromkeys(("nan", "inf", "-inf", "na", "none", "null"), np.inf)  # Bad values, not a header.
# No leading zero: 0101 is a bit string, and neither a value nor node 101.
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Enough samples to tell which of two readings was meant.
_COMPARED = 16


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
    """The nodes of a graph, or the variables of a model. `notes` gathers the choices made on the way."""

    def __init__(self, problem: Problem, notes: list[str]) -> None:
        self.problem, self.notes, self.count = problem, notes, len(problem.labels)
        self.noun = {"maxcut": "node", "qubo": "variable", "ising": "spin"}[problem.kind]
        whole = {"maxcut": "graph", "qubo": "QUBO", "ising": "model"}[problem.kind]
        self.size = f"the {whole} has {self.count:,} {self.noun}{'s' * (self.count != 1)}"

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
    def _is_ascending(self) -> bool:
        """Whether the labels are numbers in the order that anyone would take them in."""
        labels = self.problem.labels
        return isinstance(labels, range) or bool((np.diff(numbers(labels), prepend=-np.inf) > 0).all())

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

    def positions(self, names: Sequence[object]) -> list[int]:
        """Of distinct variables."""
        if shift := self.shift(names):
            theirs, ours = (0, 1) if shift > 0 else (1, 0)
            self.notes.append(
                f"the {self.noun}s are counted from {theirs} here, and from {ours} in the input"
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

    def in_order(self, rows: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The sides of samples with a value for each variable in turn."""
        labels = self.problem.labels
        for k, row in enumerate(rows):
            if len(row) != self.count:
                which = f"sample {k + 1} has " if len(rows) > 1 else ""
                raise InputError(f"wrong length: {which}{len(row):,} values, but {self.size}")
        sides = self._sides(self._checked(rows, labels))
        if not self._is_ascending:
            start = ", ".join(map(shown, labels[:3])) + ", …" * (self.count > 3)
            self.notes.append(f"the values have no labels, and go to the {self.noun}s in the order {start}")
        return sides

    def members(self, names: Sequence[object], *, may_be_indices: bool) -> np.ndarray:
        """The sides of one sample in which these variables have the value 1, and no others do."""
        positions = self.positions(names)
        meaning = "of one side" if self.problem.kind == "maxcut" else "that are 1"
        self.notes.append(f"read as a list of the {len(names):,} {self.noun}s {meaning}, by their labels")
        sides = self._indicator(positions)
        if may_be_indices and self._first is not None and not self.shift(names):
            shifted = [self.position(name, 1 if self._first else -1) for name in names]
            if None not in shifted:
                self.note_rival(sides, self._indicator(shifted), f"counted from {1 - self._first} instead")
        return sides

    def note_rival(self, sides: np.ndarray, rival: np.ndarray, how: str) -> None:
        """Say so if another reading scores better, since it may then be the one that was meant."""
        best = max if self.problem.maximise else min
        ours, theirs = (best(map(self.problem.objective, rows[:_COMPARED])) for rows in (sides, rival))
        if best(ours, theirs) != ours:
            self.notes.append(
                f"{how}, it would score {theirs:.12g} and not {ours:.12g}: check which is meant"
            )

    def _indicator(self, positions: Sequence[Any]) -> np.ndarray:
        values = np.full((1, self.count), min(self.problem.domain))
        values[0, list(positions)] = 1
        return self._sides(values)

    def _checked(self, rows: Sequence[Any] | np.ndarray, names: Sequence[object]) -> np.ndarray:
        values = np.array([numbers(row) for row in rows])
        allowed = (
            "1 or -1, or 0 or 1" if self.problem.kind == "maxcut" else "{} or {}".format(*self.problem.domain)
        )
        good = is_side(values) if self.problem.kind == "maxcut" else np.isin(values, self.problem.domain)
        if not good.all():
            row, column = np.argwhere(~good)[0]
            which = f" in sample {row + 1}" if len(rows) > 1 else ""
            raise InputError(
                f"the {self.noun} {shown(names[column])} has the value {shown(rows[row][column])}{which}; "
                f"a {'side' if self.problem.kind == 'maxcut' else self.noun} is {allowed}"
            )
        if (values == 0).any() and (values == -1).any():
            raise InputError(f"both 0 and -1 are among the values; a side is {allowed}")
        return values

    def _sides(self, values: np.ndarray) -> np.ndarray:
        low = np.int8(min(self.problem.domain))
        return np.array([self.problem.sides(row) for row in np.where(values == 1, np.int8(1), low)])
