"""A problem's variables: from their names to their positions, and from their values to sides."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any
from weakref import WeakSet

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import counted
from bmsdp.problems.problem import Problem

_WORDS = {"+": 1.0, "-": -1.0, "−1": -1.0, "true": 1.0, "false": 0.0}
_WORDS |= dict.fromkeys(("nan", "inf", "-inf", "na", "none", "null"), np.inf)  # Bad values, not a header.
# No leading zero: 0101 is a bit string, and neither a value nor node 101.
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A name such as x12, x_12 or x[12].
_NUMBERED = re.compile(r"([^\W\d]+[\[(# ]?)([0-9]{1,9})[\])]?")
# Solvers of integer programs, such as Gurobi, take a value this near to a whole number as whole.
_INTEGRALITY = 1e-5
# The variables that SCIP and Gurobi add for an objective.
_SOLVERS_OWN = ("quadobjvar", "nlobjvar", "qmatrixvar", "objconstant", "Constant")
_NOUNS = {"maxcut": ("graph", "node"), "qubo": ("QUBO", "variable"), "ising": ("model", "spin")}
# The problems whose labels were found to be ascending numbers, which a loop need not find again.
_IN_NUMBERED_ORDER: WeakSet[Problem] = WeakSet()


def number(item: object) -> float:
    """What `item` says, as a number; NaN if it is none."""
    if isinstance(item, str):
        return float(item) if _NUMBER.fullmatch(item) else _WORDS.get(item.lower(), np.nan)
    is_real = isinstance(item, int | float | np.integer | np.floating | np.bool_ | Fraction)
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


def shown_value(item: object) -> str:
    return "an empty cell" if shown(item) in ("''", "nan") else f"the value {shown(item)}"


def shown(item: object) -> str:
    """An item in a message."""
    text = repr(item.item() if isinstance(item, np.generic) else item)
    return text if len(text) <= 40 else text[:39] + "…"


class Variables:
    """The nodes of a graph, or the variables of a model. `notes` gathers the choices made on the way.

    `ignore` has the columns, keys and variables that the user has told us to leave out. `order` names the
    variables that values without labels belong to, once the source has stated them, and `is_in_order`
    says that they can only follow the labels. `rival` is as in `Partitions`.
    """

    def __init__(self, problem: Problem, ignore: Collection[str] = ()) -> None:
        self.problem = problem
        self.notes: list[str] = []
        self.ignore = ignore
        self.order: Sequence[object] | None = None
        self.rival: tuple[np.ndarray, str] | None = None
        self.is_in_order = isinstance(problem.labels, range) or problem in _IN_NUMBERED_ORDER
        self.count = len(problem.labels)
        whole, self.noun = _NOUNS[problem.kind]
        self.size = f"the {whole} has {counted(self.count, self.noun)}"

    @cached_property
    def _index(self) -> dict[object, int]:
        places = {label: k for k, label in enumerate(self.problem.labels)}
        return {str(label): k for label, k in places.items()} | places

    @cached_property
    def _first(self) -> int | None:
        """0 or 1, if the labels count up from there in some order."""
        for first in (0, 1):
            wanted = range(first, first + self.count)
            if self.problem.labels == wanted or all(str(label) in self._index for label in wanted):
                return first
        return None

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

    def families(self, names: Sequence[object]) -> dict[str, dict[int, object]]:
        """By their places: labels and numbers under "", and the numbers of names such as x1 under "x"."""
        families: defaultdict[str, dict[int, object]] = defaultdict(dict)
        for k, name in enumerate(names):
            if self.position(name) is not None or not np.isnan(number(name)):
                families[""][k] = name
            elif isinstance(name, str) and (match := _NUMBERED.fullmatch(name)):
                families[match[1]][k] = int(match[2])
        return families

    def among(self, names: Sequence[object]) -> dict[int, object] | None:
        """The places in `names` that have each variable once, with the variable's name at each."""
        families = self.families(names).values() if len(names) >= self.count else ()
        complete = [family for family in families if self.are_all(list(family.values()))]
        return complete[0] if len(complete) == 1 else None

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

    def note_other_count(self, names: Sequence[object]) -> None:
        """Numbers of a few variables may count from 0 as well as from 1."""
        step = 1 if self._first else -1
        if self._first is None or self.shift(names) or None in (self.position(name, step) for name in names):
            return
        by_number = np.argsort(numbers(self.problem.labels))
        order = np.roll(by_number, step)[np.argsort(by_number)]
        self.rival = order, f"counted from {1 - self._first} instead"

    def check_unused(self, names: Sequence[object]) -> None:
        """A solution with a value for some other variable may be of another problem."""
        for name in names:
            if str(name) not in self.ignore and name not in _SOLVERS_OWN:
                raise InputError(f"there is no {self.noun} {shown(name)}; to leave it out, pass --ignore")

    def by_name(self, names: Sequence[object], rows: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The sides of samples whose values belong to these variables."""
        positions = self.positions(names)
        if len(positions) < self.count:
            missing = self.problem.labels[min(set(range(self.count)) - set(positions))]
            raise InputError(
                f"{len(positions):,} values, but {self.size}: there is none for {shown(missing)}"
            )
        return self.problem.sides(self._are_one(rows, names)[:, np.argsort(positions)])

    def in_order(self, rows: Sequence[Any] | np.ndarray, *, reverse: bool = False) -> np.ndarray:
        """The sides of samples with a value for each variable in turn, or with the last one's first."""
        step, labels = -1 if reverse else 1, self.problem.labels
        if self.order is not None:
            return self.by_name(self.order[::step], rows)
        sides = self.problem.sides(self._are_one(rows, labels[::step])[:, ::step])
        if not self.is_in_order:
            self._check_order()
        return sides

    def _check_order(self) -> None:
        """Where the labels are numbers out of order, the values may follow the input or the numbers."""
        labels = self.problem.labels
        values = numbers(labels)
        if np.isnan(values).any():
            matches = [match for label in labels if (match := _NUMBERED.fullmatch(str(label)))]
            if len(matches) == self.count and len({match[1] for match in matches}) == 1:
                values = numbers([int(match[2]) for match in matches])
        start = ", ".join(map(shown, labels[:3])) + (", …" if self.count > 3 else "")
        if np.isnan(values).any():
            self.notes.append(f"the values have no labels, and go to the {self.noun}s in the order {start}")
        elif (np.diff(values) < 0).any():
            raise InputError(
                f"the values have no labels, and may follow either the {self.noun}s' numbers or the input's "
                f"order, {start}; give each its label, as a result's `assignment` does, or list the labels "
                'beside them, as in {"nodes": [...], "samples": ...}'
            )
        else:
            _IN_NUMBERED_ORDER.add(self.problem)

    def members(self, names: Sequence[object]) -> np.ndarray:
        """The sides of one sample in which these variables have the value 1, and no others do."""
        meaning = "of one side" if self.problem.kind == "maxcut" else "that are 1"
        self.notes.append(f"read as a list of the {counted(len(names), self.noun)} {meaning}")
        self.note_other_count(names)
        are_one = np.zeros((1, self.count), bool)
        are_one[0, self.positions(names)] = True
        return self.problem.sides(are_one)

    def _matrix(self, rows: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The values as numbers, with NaN for anything else."""
        is_array = isinstance(rows, np.ndarray) and rows.ndim == 2
        for k, row in enumerate((rows[:1] if is_array else rows) if len(rows) else [()]):
            if (length := len(row) if hasattr(row, "__len__") else 1) != self.count:
                which = f"sample {k + 1} has " if len(rows) > 1 else ""
                raise InputError(f"wrong length: {which}{length:,} values, but {self.size}")
        with suppress(ValueError, TypeError, KeyError):
            if not isinstance(rows[0][0], str):
                values = np.asarray(rows)
                if values.ndim == 2 and values.dtype.kind in "biuf":
                    return values
        return np.array([numbers(list(row)) for row in rows])

    def _are_one(self, rows: Sequence[Any] | np.ndarray, names: Sequence[object]) -> np.ndarray:
        """Which values are 1, if the others are all the same other value of the domain."""
        values = self._matrix(rows)
        is_cut = self.problem.kind == "maxcut"
        others = (-1, 0, 2) if is_cut else (min(self.problem.domain),)
        are_one = values == 1
        for other in others:
            if (are_one | (values == other)).all():
                self.notes += ["the sides are called 1 and 2"] * (other == 2)
                return are_one
        whole = np.rint(np.nan_to_num(values.astype(np.float64), nan=3, posinf=3, neginf=3))
        is_good = np.isin(whole, (1, *others[:2])) & (np.abs(values - whole) <= _INTEGRALITY)
        allowed = "1 or -1, or 0 or 1" if is_cut else " or ".join(map(str, self.problem.domain))
        if not is_good.all():
            row, column = np.argwhere(~is_good)[0]
            value = shown_value(list(rows[row])[column]) + f" in sample {row + 1}" * (len(rows) > 1)
            rule = f"a {'side' if is_cut else self.noun} is {allowed}"
            raise InputError(f"the {self.noun} {shown(names[column])} has {value}; {rule}")
        if (whole == 0).any() and (whole == -1).any():
            raise InputError(f"both 0 and -1 are among the values; a side is {allowed}")
        self.notes.append(f"rounded the values that are within {_INTEGRALITY:g} of a whole number")
        return np.asarray(whole == 1)
