"""Which form of partition a list, a dictionary or an array is."""

from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.partitions import outcomes, records, tables
from bmsdp.io.partitions.outcomes import is_bits, is_outcome
from bmsdp.io.partitions.tables import Samples, Table
from bmsdp.io.partitions.variables import Variables, is_side, numbers, shown, shown_value
from bmsdp.io.text.fields import GROUPED
from bmsdp.problems.graph import Graph
from bmsdp.problems.problem import MaxCut


class Drawn(NamedTuple):
    """The sides of the graph's nodes, with a row for each sample, and the counts if the source has any."""

    sides: np.ndarray
    counts: np.ndarray | None = None

    def with_counts(self, given: Any) -> "Drawn":
        if given is None:
            return self
        counts = numbers(given).astype(np.float64)
        if counts.shape != (len(self.sides),):
            raise InputError(f"there are {len(self.sides):,} samples, but {counts.size:,} counts")
        if not (good := (counts >= 0) & (counts < np.inf)).all():
            raise InputError(
                f"a count is a number of zero or more, and {shown(given[np.argmin(good)])} is not"
            )
        texts = set() if isinstance(given, np.ndarray) else {x for x in given if isinstance(x, str)}
        if any(map(str.isdigit, texts)) and (grouped := sorted(filter(GROUPED.fullmatch, texts))):
            raise InputError(
                f"the count {grouped[0]!r} may have a thousands separator; write it in plain digits"
            )
        return self._replace(counts=counts)


def _is_collection(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes) and getattr(item, "ndim", 1) > 0


class Reader:
    def __init__(self, graph: Graph, variables: Variables, bit_order: str | None) -> None:
        self._graph = graph
        self._variables = variables
        self._bit_order = bit_order
        self.used_order = False

    def read(self, source: Any) -> Drawn:
        variables = self._variables
        if isinstance(source, np.ndarray) and source.dtype.kind in "biuf":
            if source.shape == (variables.count,) and is_side(source).all():
                return self._in_order(source[None])
            if source.shape[1:] == (variables.count,) and variables.count > 2:
                return self._rows(np.asarray(source))
        if is_outcome(source):
            return self._outcomes([source])
        if isinstance(source, Table):
            simpler = tables.from_table(source, variables)
            return self._rows(simpler.rows) if isinstance(simpler, Table) else self.read(simpler)
        if isinstance(source, Samples):
            values, names, counts = source
            if names is not None:
                return Drawn(variables.by_name(names, values)).with_counts(counts)
            whole = counts is not None and not all(map(is_outcome, values)) and outcomes.whole_numbers(values)
            return (self._decimal(whole) if whole else self.read(values)).with_counts(counts)
        if (plain := records.from_library(source, variables)) is not source:
            return self.read(plain)
        if hasattr(source, "items"):
            return self._mapping(list(source.keys()), [value for _, value in source.items()])
        if isinstance(source, Set):
            return Drawn(variables.members(list(source)))
        if not _is_collection(source):
            raise InputError(f"{shown(source)} is not a partition: give a side for each {variables.noun}")
        items = np.asarray(source) if hasattr(source, "__array__") else list(source)
        if isinstance(items, np.ndarray) and items.dtype.kind in "SU":
            items = items.astype(str, copy=False).tolist()
        return self._nested(items) if any(map(_is_collection, items[:2])) else self._flat(items)

    def _in_order(self, rows: Any, default: str = "left") -> Drawn:
        """The first node is at the end `default`, unless the user has named one."""
        self.used_order = True
        return Drawn(self._variables.in_order(rows, reverse=(self._bit_order or default) == "right"))

    def _flat(self, items: Any) -> Drawn:
        """A value for each variable, outcomes, or the names of one side."""
        variables, count = self._variables, self._variables.count
        if not len(items):
            return self._in_order([items])
        is_long = is_outcome(items[0]) and len(items[0]) > 1
        if is_long and (len(items[0]) >= count or len(items) > count or not is_bits(items[0])):
            return self._outcomes(items)
        sides = is_side(numbers(items))
        if len(items) == count and sides.all():
            return self._in_order([items])
        if getattr(items, "dtype", None) == np.int8 and len(items) == self._graph.nodes and items.all():
            return self._record({"sides": items})  # A result's, which has a side for the reference node too.
        shift = variables.shift(items)
        found = [variables.position(item, shift) for item in items]
        is_list = None not in found and len(set(found)) == len(items)
        if is_long and not is_list and all(map(is_bits, items)):
            return self._outcomes(items)
        if is_list and sides.all() and (len(items) > 1 or shift):
            raise InputError(
                f"this is ambiguous: either {len(items)} sides, which is the wrong length as "
                f"{variables.size}, or a list of {variables.noun}s. Write such a list as a set, in braces"
            )
        if not is_list and (2 * sides.sum() > len(items) or len(items) == count):
            return self._in_order([items])
        if len(items) == count and variables.problem.kind == "maxcut":
            raise InputError("this lists every node, and does not say which side each is on")
        try:
            return Drawn(variables.members(items))
        except InputError as error:
            raise InputError(f"these {len(items):,} values are not sides, nor one side: {error}") from None

    def _outcomes(self, items: Sequence[Any]) -> Drawn:
        """Bit strings, or numbers such as 0x1f."""
        variables = self._variables
        if (rows := outcomes.from_bit_strings(items, variables)) is not None:
            return self._bits(rows, "left", "character of a bit string")
        if outcomes.is_prefixed(items[0]) and (values := outcomes.whole_numbers(items)):
            return self._bits(outcomes.from_whole_numbers(values, variables), "right", "binary digit")
        for k, item in enumerate(items):
            if not is_bits(item):
                raise InputError(f"sample {k + 1} is {shown_value(item)}, not a bit string")
            if len(item) != variables.count:
                raise InputError(f"wrong length: sample {k + 1} has {len(item)} values, but {variables.size}")
        raise InputError("some bit strings have 0 and 1, and others + and -; write all in one way")

    def _bits(self, rows: np.ndarray, default: str, digit: str) -> Drawn:
        """As `_in_order`, with a note on the end that has the first node."""
        variables = self._variables
        is_left = (self._bit_order or default) == "left"
        first = shown((variables.order or variables.problem.labels)[0])
        variables.notes.append(f"the {'first' if is_left else 'last'} {digit} is {variables.noun} {first}")
        if not self._bit_order and not variables.order:
            how = "right, from right to left as Qiskit prints bits" if is_left else "left"
            variables.rival = np.arange(variables.count)[::-1], f"with --bit-order {how}"
        return self._in_order(rows, default)

    def _decimal(self, whole: list[int]) -> Drawn:
        variables = self._variables
        if max(whole) >= 100 and all(set(str(key)) <= {"0", "1"} for key in whole):
            raise InputError(
                "the keys may be numbers, or bit strings that have lost their leading zeros; write each as a "
                f"bit string of {variables.count:,} characters"
            )
        variables.notes.append("read the keys as outcomes in decimal, and the values as their counts")
        return self._bits(outcomes.from_whole_numbers(whole, variables), "left", "binary digit")

    def _mapping(self, keys: Sequence[Any], values: Sequence[Any]) -> Drawn:
        """From names to values, from outcomes to counts, or an object with the partition under a key."""
        variables = self._variables
        if not len(keys):
            return self._flat(keys)
        if variables.are_all(keys):
            return Drawn(variables.by_name(keys, [values]))
        if (drawn := self._outcome_keys(keys, values)) is not None:
            return drawn.with_counts(values)
        if any(_is_collection(value) or isinstance(value, str) for value in values):
            is_foreign = np.isnan(numbers(values)).any() and set(map(variables.position, keys)) == {None}
            if is_foreign or any(map(records.names_a_partition, keys)):
                return self._record(dict(zip(keys, values, strict=True)))
        if variables.among(keys):
            return self.read(Table(["name", "value"], list(zip(keys, values, strict=True))))
        return Drawn(variables.by_name(keys, [values]))

    def _outcome_keys(self, keys: Sequence[Any], values: Sequence[Any]) -> Drawn | None:
        """The samples, if the keys are outcomes and not the names of variables."""
        variables = self._variables
        named = sum(variables.position(key) is not None for key in keys[: 2 * variables.count + 1])
        if not named and all(isinstance(key, tuple | list) and len(key) == variables.count for key in keys):
            return self._in_order(keys)
        whole = None if outcomes.is_prefixed(keys[0]) else outcomes.whole_numbers(keys)
        is_full = is_bits(keys[0]) and {len(str(key)) for key in keys} == {variables.count}
        if is_full or (whole is None and is_outcome(keys[0]) and len(keys[0]) > 1 and named < len(keys)):
            return self._outcomes(keys)
        if whole is None:
            return None
        are_sides = np.isin(numbers(values), (-1, 0, 1, 2))
        if named == len(keys) > variables.count / 2 and not np.isclose(np.sum(numbers(values) % 1), 1):
            return None  # Only a few variables are missing.
        if 2 * named > len(keys) and 2 * are_sides.sum() >= len(keys):
            return None
        return None if are_sides.all() and max(whole) - min(whole) < 2 * len(keys) else self._decimal(whole)

    def _record(self, record: Mapping[Any, Any]) -> Drawn:
        variables = self._variables
        record = {key: value for key, value in record.items() if str(key) not in variables.ignore}
        if str(record.get("graph_sha256", self._graph.sha256)) != self._graph.sha256:
            raise InputError(f"its graph_sha256 is not that of {self._graph.name}: it is for another graph")
        lists = {key: value for key, value in record.items() if isinstance(value, list | tuple | np.ndarray)}
        held = [key for key, value in record.items() if _is_collection(value) or is_outcome(value)]
        value = record[key := records.chosen_key(held, lists, variables)]
        if key == "sides" and len(value) == self._graph.nodes != variables.count:
            variables.notes.append("read as the sides of the model's graph, with its reference node first")
            return Drawn(Variables(MaxCut(self._graph.weights, range(len(value)))).in_order([value]))
        ours = variables.problem.labels if "graph_sha256" in record else None
        variables.order = records.names_beside(record, variables) or ours
        drawn = self.read(value)
        variables.order = None
        if drawn.counts is not None:
            return drawn
        if len(drawn.sides) == 1:
            lists |= {name: [count] for name, count in record.items() if not _is_collection(count)}
        return drawn.with_counts(records.counts_beside(lists, key, len(drawn.sides), variables))

    def _nested(self, items: Any) -> Drawn:
        variables = self._variables
        if len(items) == 2 and isinstance(items[0], Real):  # NetworkX returns (weight, partition).
            return self.read(items[1])
        is_array = isinstance(items, np.ndarray) and items.ndim == 2
        if len(items) > max(variables.count, 2) and (is_array or set(map(type, items)) <= {list, tuple}):
            return self._rows(items) if len(items[0]) == variables.count > 2 else self.read(Table([], items))
        if all(hasattr(item, "items") or hasattr(item, "_asdict") for item in items):
            return self._records(items)
        if not all(_is_collection(item) and not hasattr(item, "items") for item in items):
            raise InputError("this mixes lists with other things")
        items = [item if isinstance(item, Set | Sequence | np.ndarray) else list(item) for item in items]
        if all(variables.position(item) is not None for item in items):  # Labels that are tuples.
            return Drawn(variables.members(items))
        if len(items) == 2 and (both := self._two_sides(*items)):
            return both
        if len(items) == 1:
            return self.read(items[0])
        if any(isinstance(item, Set) for item in items):
            return self._each(items)
        if len(items) == 2 and len(items[0]) and variables.are_all(names := list(items[1])):
            if _is_collection(items[0][0]):  # dimod's pair of samples and labels.
                return Drawn(variables.by_name(names, items[0]))
            if not is_side(numbers(names)).all():
                return Drawn(variables.by_name(names, [items[0]]))
        return self.read(Table([], items))

    def _two_sides(self, first: Any, second: Any) -> Drawn | None:
        variables = self._variables
        if not variables.are_all(names := [*first, *second]):
            if isinstance(first, Set) or isinstance(second, Set):
                raise InputError(f"these two sides do not hold each node once; {variables.size}")
            return None
        if variables.problem.kind != "maxcut":
            raise InputError("two lists do not say which has the value 1: give that one")
        return Drawn(variables.by_name(names, [[1] * len(first) + [-1] * len(second)]))

    def _records(self, given: Any) -> Drawn:
        """The rows of a table, or a sample each."""
        items = [dict(item.items() if hasattr(item, "items") else item._asdict()) for item in given]
        if "graph_sha256" in items[0]:  # Our own lines may be of several graphs, and some have no cut.
            ours = [item for item in items if item.get("graph_sha256") == self._graph.sha256]
            return self._each([item for item in ours if item.get("sides", 0) is not None] or items[:1])
        header = list(items[0])
        is_table = tables.names_columns(header) and not self._variables.are_all(header)
        if is_table and all(list(item) == header for item in items) and "nodes" not in header:
            return self.read(Table(header, [list(item.values()) for item in items]))
        return self._each(items)

    def _rows(self, rows: Any) -> Drawn:
        """Keys beside their values, or values without labels: a row or a column for each sample."""
        variables = self._variables
        widths = {rows.shape[1]} if isinstance(rows, np.ndarray) else set(map(len, rows))
        if widths == {2} and not is_side(numbers([row[0] for row in rows])).all():
            return self._mapping(*zip(*rows, strict=True))
        if len(rows) == 2 and (both := self._two_sides(*rows)):
            return both
        if len(widths) == 1 and (width := max(widths)) != variables.count:
            if len(rows) != variables.count or not width:
                raise InputError(f"wrong length: {len(rows)} rows of {width} values, but {variables.size}")
            variables.notes.append(f"read each of the {width:,} columns as a sample")
            return self._in_order(rows.T if isinstance(rows, np.ndarray) else list(zip(*rows, strict=True)))
        if len(rows) == variables.count:
            variables.notes.append("the table is square: read each row as a sample, not each column")
        return self._in_order(rows)

    def _each(self, sources: Iterable[Any]) -> Drawn:
        parts = list(map(self.read, sources))
        counts = [np.ones(len(part.sides)) if part.counts is None else part.counts for part in parts]
        return Drawn(np.vstack([part.sides for part in parts]), np.concatenate(counts))
