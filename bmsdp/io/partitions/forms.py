"""Which form of partition a list, a dictionary or a table is."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.graphs.problem import MaxCut
from bmsdp.io.partitions.files import Table
from bmsdp.io.partitions.variables import Variables, is_side, number, numbers, shown

# Where a JSON object or an .npz file holds the partition among other things.
KEYS = ("sides", "assignment", "partition", "solution", "samples", "sample", "spins", "counts", "cut", "x")
_COUNT_COLUMNS = ("num_occurrences", "counts", "count")
_BITS = re.compile(r"[01]+|[+-]+")


def _is_bits(item: object) -> bool:
    return isinstance(item, str) and _BITS.fullmatch(item) is not None


def _is_collection(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes) and getattr(item, "ndim", 1) > 0


class Reader:
    """Each method gives the sides of the graph's nodes, with a row for each sample."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.variables = Variables(graph.problem, [])
        self.counts: np.ndarray | None = None

    def read(self, source: Any) -> np.ndarray:
        if _is_bits(source):
            return self._bit_strings([source])
        if hasattr(source, "to_pandas_dataframe"):  # dimod's SampleSet.
            self._count(source.record.num_occurrences)
            return self.variables.by_name(list(source.variables), source.record.sample)
        if hasattr(source, "columns"):  # A pandas frame.
            header, rows = ["", *source.columns], map(list, source.itertuples())
            return self._table(Table([header, *rows]))
        if hasattr(source, "items"):
            return self._mapping(list(source.keys()), [value for _, value in source.items()])
        if isinstance(source, Set):
            return self.variables.members(list(source), may_be_indices=False)
        if not _is_collection(source):
            raise InputError(
                f"{shown(source)} is not a partition: give a side for each {self.variables.noun}"
            )
        items = np.asarray(source) if hasattr(source, "__array__") else list(source)
        if len(items) == 0:
            raise InputError(f"wrong length: there are no values, but {self.variables.size}")
        if isinstance(source, Table):
            return self._table(source)
        return self._nested(items) if any(map(_is_collection, items[:2])) else self._flat(items)

    def _flat(self, items: Any) -> np.ndarray:
        """A value for each variable, bit strings, or the names of one side."""
        variables, sides = self.variables, is_side(numbers(items))
        if len(items) == variables.count and sides.all():
            return variables.in_order([items])
        are_bits = all(map(_is_bits, items)) and max(map(len, items)) > 1
        if are_bits and all(len(item) == variables.count for item in items):
            return self._bit_strings(items)
        shift = variables.shift(items)
        found = [variables.position(item, shift) for item in items]
        is_list = None not in found and len(set(found)) == len(items)
        if are_bits and not is_list:
            return self._bit_strings(items)
        if is_list and sides.all() and (len(items) > 1 or shift):
            raise InputError(
                f"this is ambiguous: either {len(items)} sides, which is the wrong length as "
                f"{variables.size}, or a list of {variables.noun}s. Write such a list as a set, in braces"
            )
        if not is_list and (2 * sides.sum() > len(items) or len(items) == variables.count):
            return variables.in_order([items])
        if len(items) == variables.count and variables.problem.kind == "maxcut":
            raise InputError("this lists every node, and does not say which side each is on")
        try:
            return variables.members(items, may_be_indices=True)
        except InputError as error:
            raise InputError(
                f"these {len(items):,} values are not sides, and not a list of one side: {error}"
            ) from None

    def _bit_strings(self, strings: Sequence[str]) -> np.ndarray:
        value_of = np.zeros(256, np.int8)
        value_of[list(b"1+-")] = 1, 1, -1
        rows = [value_of[np.frombuffer(string.encode(), np.uint8)] for string in strings]
        variables = self.variables
        sides = variables.in_order(rows)
        first = f"{variables.noun} {shown(variables.problem.labels[0])}"
        variables.notes.append(f"the first character of a bit string is {first}")
        variables.note_rival(
            sides,
            variables.in_order([row[::-1] for row in rows]),
            "from right to left, as Qiskit prints bits",
        )
        return sides

    def _mapping(self, keys: Sequence[Any], values: Sequence[Any]) -> np.ndarray:
        """From names to values, from bit strings to counts, or an object with the partition under a key."""
        variables = self.variables
        if not keys:
            raise InputError(f"wrong length: there are no values, but {variables.size}")
        if not variables.are_all(keys):
            if all(_is_bits(key) and len(key) == len(keys[0]) for key in keys) and (
                len(keys[0]) == variables.count or None in map(variables.position, keys)
            ):
                self._count(values)
                return self._bit_strings(keys)
            if any(_is_collection(value) or isinstance(value, str) for value in values) and (
                set(keys) & set(KEYS) or not any(variables.position(key) is not None for key in keys)
            ):
                return self._record(dict(zip(keys, values, strict=True)))
        return variables.by_name(keys, [values])

    def _record(self, record: Mapping[Any, Any]) -> np.ndarray:
        if str(record.get("graph_sha256", self._graph.sha256)) != self._graph.sha256:
            raise InputError(f"its graph_sha256 is not that of {self._graph.name}: it is for another graph")
        held = [key for key in KEYS if _is_collection(record.get(key)) or _is_bits(record.get(key))]
        if not held:
            raise InputError(
                f"the keys are not {self.variables.noun}s, and there is no partition under any of "
                + ", ".join(KEYS)
            )
        key, value = held[0], record[held[0]]
        if is_counted := key == "samples" and "counts" in held:
            held.remove("counts")
        if len(held) > 1:
            self.variables.notes.append(f"read {key!r}, and not {' or '.join(map(repr, held[1:]))}")
        if key == "sides" and len(value) == self._graph.nodes != self.variables.count:
            self.variables.notes.append(
                "read as the sides of the model's graph, with its reference node first"
            )
            return Variables(MaxCut(self._graph.weights, range(self._graph.nodes)), []).in_order([value])
        sides = self.read(value)
        if is_counted:
            self._count(record["counts"])
        return sides

    def _nested(self, items: Any) -> np.ndarray:
        variables = self.variables
        if len(items) == 2 and not _is_collection(items[0]):  # NetworkX returns (weight, partition).
            return self.read(items[1])
        if all(hasattr(item, "items") for item in items):
            # The lines of cuts.jsonl may be of several graphs, and a run may have no cut.
            sha256 = self._graph.sha256
            ours = [
                item
                for item in items
                if item.get("graph_sha256", sha256) == sha256 and item.get("sides", 0) is not None
            ]
            return self._each(ours or items)
        if not all(_is_collection(item) and not hasattr(item, "items") for item in items):
            raise InputError("this mixes lists with other things")
        if not isinstance(items, np.ndarray):
            items = [item if isinstance(item, Set | Sequence | np.ndarray) else list(item) for item in items]
        if all(variables.position(item) is not None for item in items):  # Labels that are tuples.
            return variables.members(items, may_be_indices=False)
        if len(items) == 2 and variables.are_all([*items[0], *items[1]]):
            if variables.problem.kind != "maxcut":
                raise InputError(
                    f"two lists of {variables.noun}s do not say which has the value 1: give that one"
                )
            return variables.by_name([*items[0], *items[1]], [[1] * len(items[0]) + [-1] * len(items[1])])
        if any(isinstance(item, Set) for item in items):
            if len(items) == 2:
                raise InputError(
                    f"two sets are the two sides, but these do not hold each node once; {variables.size}"
                )
            return self._each(items)
        return self._rows(items)

    def _table(self, table: Table) -> np.ndarray:
        """Rows of fields, perhaps under a header."""
        variables, (header, *rows) = self.variables, table
        if not rows:
            return self._rows(table)
        is_word = [
            np.isnan(number(cell)) and not _is_bits(cell) and variables.position(cell) is None
            for cell in header
        ]
        named = [k for k in range(len(header)) if not is_word[k]]
        if (
            {len(row) for row in rows} == {len(header)}
            and variables.are_all([header[k] for k in named])
            and not is_side(numbers(header)).all()
            and is_side(numbers([rows[0][k] for k in named])).all()
        ):
            if counted := [header.index(name) for name in _COUNT_COLUMNS if name in header]:
                self._count([row[counted[0]] for row in rows])
            return variables.by_name([header[k] for k in named], [[row[k] for k in named] for row in rows])
        if is_word[0]:
            if header[0]:
                variables.notes.append(f"took the first line, which begins {shown(header[0])}, for a header")
            return self._rows(rows)
        is_two_sides = len(rows) == 1 and variables.are_all([*header, *rows[0]])
        return self._nested(table) if is_two_sides else self._rows(table)

    def _rows(self, rows: Any) -> np.ndarray:
        """A row or a column of values, a column of names beside the values, or many samples."""
        variables, widths = self.variables, {len(row) for row in rows}
        if widths == {1}:
            return self._flat([row[0] for row in rows])
        if len(rows) == 1:
            return self.read(rows[0])
        width, first = max(widths), [row[0] for row in rows if len(row)]
        if len(widths) == 1 and width > 1:
            is_named = not is_side(numbers(first)).all() or (width == 2 and variables.are_all(first))
            if is_named and width == 2 and (variables.count != 2 or variables.are_all(first)):
                return self._mapping(first, [row[1] for row in rows])
            if is_named and variables.are_all(first):
                return variables.by_name(first, list(zip(*rows, strict=True))[1:])
            if len(rows) == variables.count != width:
                variables.notes.append(f"read each of the {width:,} columns as a sample")
                return variables.in_order(list(zip(*rows, strict=True)))
            if len(rows) == variables.count:
                variables.notes.append(
                    "the table is square, so it is ambiguous: read each row as a sample, not each column"
                )
            if width != variables.count:
                raise InputError(
                    f"wrong length: {len(rows):,} rows of {width:,} values, but {variables.size}"
                )
        return variables.in_order(rows)

    def _each(self, sources: Iterable[Any]) -> np.ndarray:
        sides, counts = [], []
        for source in sources:
            self.counts = None
            sides.append(self.read(source))
            counts.append(self.counts_of(sides[-1]))
        self.counts = np.concatenate(counts)
        return np.vstack(sides)

    def counts_of(self, sides: np.ndarray) -> np.ndarray:
        """How often each of the samples that were just read was drawn."""
        if self.counts is not None and len(self.counts) != len(sides):
            raise InputError(f"there are {len(sides):,} samples, but {len(self.counts):,} counts")
        return np.ones(len(sides)) if self.counts is None else self.counts

    def _count(self, counts: Any) -> None:
        self.counts = numbers(counts).astype(np.float64)
        if not ((self.counts >= 0).all() and 0 < self.counts.sum() < np.inf):
            raise InputError("the counts of the samples must be numbers of zero or more, and not all zero")
