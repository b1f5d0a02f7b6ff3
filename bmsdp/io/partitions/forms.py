"""Which form of partition a list, a dictionary or an array is."""

from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.partitions import outcomes, records
from bmsdp.io.partitions.outcomes import is_bits, is_outcome
from bmsdp.io.partitions.tables import COUNT_NAME, Samples, Table, from_table, names_columns
from bmsdp.io.partitions.variables import Variables, is_side, numbers, shown
from bmsdp.io.text.fields import GROUPED
from bmsdp.problems.graph import Graph
from bmsdp.problems.problem import MaxCut


def _is_collection(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes) and getattr(item, "ndim", 1) > 0


class Reader:
    """Each method gives the sides of the graph's nodes, with a row for each sample."""

    def __init__(self, graph: Graph, bit_order: str | None) -> None:
        self._graph = graph
        self._bit_order = bit_order
        self._counts: np.ndarray | None = None
        self.variables = Variables(graph.problem, [])
        self.used_order = False

    def read_counted(self, source: Any) -> tuple[np.ndarray, np.ndarray]:
        """The sides, and how often each sample was drawn."""
        self._counts = None
        sides = self._read(source)
        if self._counts is None:
            return sides, np.ones(len(sides))
        if len(self._counts) != len(sides):
            raise InputError(f"there are {len(sides):,} samples, but {len(self._counts):,} counts")
        return sides, self._counts

    def _count(self, counts: Any) -> None:
        self._counts = numbers(counts).astype(np.float64)
        if self._counts.ndim != 1:
            raise InputError("the counts of the samples must be a row of numbers")
        if not (good := (self._counts >= 0) & (self._counts < np.inf)).all():
            raise InputError(
                f"a count is a number of zero or more, and {shown(counts[np.argmin(good)])} is not"
            )
        texts = set() if isinstance(counts, np.ndarray) else {x for x in counts if isinstance(x, str)}
        if any(map(str.isdigit, texts)) and (grouped := sorted(filter(GROUPED.fullmatch, texts))):
            raise InputError(
                f"the count {grouped[0]!r} may have a thousands separator; write it in plain digits"
            )

    def _read(self, source: Any) -> np.ndarray:
        variables = self.variables
        if is_outcome(source):
            return self._outcomes([source])
        if isinstance(source, Table):
            return self._read(from_table(source, variables))
        if isinstance(source, Samples):
            values, names, counts = source
            if names is not None:
                sides = variables.by_name(names, values)
            elif (
                counts is not None
                and (whole := outcomes.whole_numbers(values))
                and not all(map(is_outcome, values))
            ):
                sides = self._decimal(whole)
            else:
                sides = self._read(values)
            if counts is not None:
                self._count(counts)
            return sides
        if hasattr(source, "to_pandas_dataframe"):
            return self._read(records.from_sample_set(source, variables))
        if hasattr(source, "get_counts"):  # Qiskit's results.
            return self._read(source.get_counts())
        if hasattr(source, "_asdict"):  # A named tuple, such as `SampleSet.first`.
            return self._read(source._asdict())
        if hasattr(source, "columns"):
            return self._frame(source)
        if hasattr(source, "items"):
            return self._mapping(list(source.keys()), [value for _, value in source.items()])
        if isinstance(source, Set):
            return variables.members(list(source), may_be_indices=False)
        if not _is_collection(source):
            raise InputError(f"{shown(source)} is not a partition: give a side for each {variables.noun}")
        items = np.asarray(source) if hasattr(source, "__array__") else list(source)
        if isinstance(items, np.ndarray) and items.dtype.kind in "SU":
            items = items.astype(str, copy=False).tolist()
        if len(items) == 0:
            raise InputError(f"wrong length: there are no values, but {variables.size}")
        return self._nested(items) if any(map(_is_collection, items[:2])) else self._flat(items)

    def _frame(self, frame: Any) -> np.ndarray:
        if frame.empty:
            return self._read([])
        # Beside labels that are tuples, pandas pads a name such as "energy" to ("energy", "").
        names = [
            name[0] if isinstance(name, tuple) and name[-1:] == ("",) else name for name in frame.columns
        ]
        header = [frame.index.name or "", *names]
        if len(frame) > self.variables.count and all(dtype.kind in "biuf" for dtype in frame.dtypes):
            values = frame.to_numpy()
            if values.dtype.kind != "O" and frame.index.dtype.kind in "iu" and len(frame.columns) > 2:
                return self._read(Table(header[1:], values))
        return self._read(Table(header, list(map(list, frame.itertuples()))))

    def _in_order(self, rows: Any, default: str = "left") -> np.ndarray:
        self.used_order = True
        return self.variables.in_order(rows, reverse=(self._bit_order or default) == "right")

    def _flat(self, items: Any) -> np.ndarray:
        """A value for each variable, outcomes, or the names of one side."""
        variables = self.variables
        is_long = is_outcome(items[0]) and len(items[0]) > 1
        if is_long and (len(items) > variables.count or not is_bits(items[0])):
            return self._outcomes(items)
        sides = is_side(numbers(items))
        if len(items) == variables.count and sides.all():
            return self._in_order([items])
        are_bits = all(map(is_bits, items)) and max(map(len, items)) > 1
        if are_bits and all(len(item) == variables.count for item in items):
            return self._outcomes(items)
        shift = variables.shift(items)
        found = [variables.position(item, shift) for item in items]
        is_list = None not in found and len(set(found)) == len(items)
        if are_bits and not is_list:
            return self._outcomes(items)
        if is_list and sides.all() and (len(items) > 1 or shift):
            raise InputError(
                f"this is ambiguous: either {len(items)} sides, which is the wrong length as "
                f"{variables.size}, or a list of {variables.noun}s. Write such a list as a set, in braces"
            )
        if not is_list and (2 * sides.sum() > len(items) or len(items) == variables.count):
            return self._in_order([items])
        if len(items) == variables.count and variables.problem.kind == "maxcut":
            raise InputError("this lists every node, and does not say which side each is on")
        try:
            return variables.members(items, may_be_indices=True)
        except InputError as error:
            raise InputError(
                f"these {len(items):,} values are not sides, and not a list of one side: {error}"
            ) from None

    def _outcomes(self, items: Sequence[Any]) -> np.ndarray:
        """Bit strings, or numbers such as 0x1f."""
        variables = self.variables
        if (rows := outcomes.from_bit_strings(items, variables)) is not None:
            return self._bits(rows, "left", "character of a bit string")
        if outcomes.is_prefixed(items[0]) and (values := outcomes.whole_numbers(items)):
            return self._bits(outcomes.from_whole_numbers(values, variables), "right", "binary digit")
        for k, item in enumerate(items):
            if not is_bits(item):
                raise InputError(f"sample {k + 1}, {shown(item)}, is not a bit string like the others")
            if len(item) != variables.count:
                raise InputError(
                    f"wrong length: sample {k + 1} has {len(item):,} values, but {variables.size}"
                )
        raise InputError("some bit strings have 0 and 1, and others + and -; write all in one way")

    def _bits(self, rows: np.ndarray, default: str, digit: str) -> np.ndarray:
        """The first node is at the end `default`, unless the user has named one."""
        variables = self.variables
        sides = self._in_order(rows, default)
        order = self._bit_order or default
        first = f"{variables.noun} {shown(variables.problem.labels[0])}"
        variables.notes.append(f"the {'first' if order == 'left' else 'last'} {digit} is {first}")
        if self._bit_order is None:
            rival = sides.copy()
            rival[:, -variables.count :] = sides[:, ::-1][:, : variables.count]
            how = "with --bit-order right, from right to left as Qiskit prints bits"
            variables.rivals.append((how if order == "left" else "with --bit-order left", rival))
        return sides

    def _mapping(self, keys: Sequence[Any], values: Sequence[Any]) -> np.ndarray:
        """From names to values, from outcomes to counts, or an object with the partition under a key."""
        variables = self.variables
        if not keys:
            raise InputError(f"wrong length: there are no values, but {variables.size}")
        if variables.are_all(keys):
            return variables.by_name(keys, [values])
        if (sides := self._counted_outcomes(keys, values)) is not None:
            self._count(values)
            return sides
        if any(_is_collection(value) or isinstance(value, str) for value in values):
            is_foreign = np.isnan(numbers(values)).any() and set(map(variables.position, keys)) == {None}
            if is_foreign or any(map(records.names_a_partition, keys)) or "sample_data" in keys:
                return self._record(dict(zip(keys, values, strict=True)))
        found = variables.among(keys)
        return variables.by_name(found[1] if found and len(keys) == variables.count else keys, [values])

    def _counted_outcomes(self, keys: Sequence[Any], values: Sequence[Any]) -> np.ndarray | None:
        """The samples, if the keys are outcomes and not the names of variables."""
        variables = self.variables
        named = sum(variables.position(key) is not None for key in keys[: 2 * variables.count + 1])
        if outcomes.is_prefixed(keys[0]) and not named:
            return self._outcomes(keys)
        rows = outcomes.from_bit_strings(keys, variables)
        if rows is not None and (rows.shape[1] == variables.count or named < len(keys)):
            return self._bits(rows, "left", "character of a bit string")
        if not named and all(isinstance(key, tuple) and len(key) == variables.count for key in keys):
            return self._in_order(keys)
        whole = outcomes.whole_numbers(keys)
        if whole is None:
            return self._outcomes(keys) if is_outcome(keys[0]) and len(keys[0]) > 1 and not named else None
        amounts = numbers(values)
        are_sides = np.isin(amounts, (-1, 0, 1, 2))
        lacks_few = named == len(keys) > variables.count / 2
        if lacks_few or (2 * named > len(keys) and 2 * are_sides.sum() >= len(keys)):
            return None
        if not (amounts >= 0).all() or (are_sides.all() and max(whole) - min(whole) < 2 * len(keys)):
            return None
        return self._decimal(whole)

    def _decimal(self, whole: list[int]) -> np.ndarray:
        variables = self.variables
        if max(whole) >= 100 and all(set(str(key)) <= {"0", "1"} for key in whole):
            raise InputError(
                "the keys may be numbers, or bit strings that have lost their leading zeros; write each as a "
                f"bit string of {variables.count:,} characters"
            )
        variables.notes.append("read the keys as outcomes in decimal, and the values as their counts")
        return self._bits(outcomes.from_whole_numbers(whole, variables), "left", "binary digit")

    def _record(self, record: Mapping[Any, Any]) -> np.ndarray:
        variables = self.variables
        if "sample_data" in record:
            return self._read(records.from_saved_sample_set(record, variables))
        if str(record.get("graph_sha256", self._graph.sha256)) != self._graph.sha256:
            raise InputError(f"its graph_sha256 is not that of {self._graph.name}: it is for another graph")
        held = [key for key, value in record.items() if _is_collection(value) or is_outcome(value)]
        held = list(filter(records.names_a_partition, held))
        if not held:
            raise InputError(
                f"{shown(next(iter(record)))} is no {variables.noun}, and there is no partition under any of "
                + ", ".join(records.KEYS)
            )
        counted = [key for key in record if isinstance(key, str) and COUNT_NAME.fullmatch(key)]
        lists = [key for key in counted if _is_collection(record[key]) and not hasattr(record[key], "items")]
        key = records.chosen_key([key for key in held if key not in lists] or held, variables)
        value = record[key]
        if key == "sides" and len(value) == self._graph.nodes != variables.count:
            variables.notes.append("read as the sides of the model's graph, with its reference node first")
            return Variables(MaxCut(self._graph.weights, range(self._graph.nodes)), []).in_order([value])
        names = records.names_beside(record, variables)
        sides = self._read((value, names) if names and not hasattr(value, "items") else value)
        if self._counts is None and key not in lists:
            if lists:
                self._count(list(record[lists[0]]))
            elif counted and len(sides) == 1 and not _is_collection(record[counted[0]]):
                self._count([record[counted[0]]])
        return sides

    def _nested(self, items: Any) -> np.ndarray:
        variables = self.variables
        if len(items) == 2 and not _is_collection(items[0]):  # NetworkX returns (weight, partition).
            return self._read(items[1])
        is_array = isinstance(items, np.ndarray) and items.ndim == 2
        if len(items) > max(variables.count, 2) and (is_array or set(map(type, items)) <= {list, tuple}):
            return self._rows(items)
        if all(hasattr(item, "items") for item in items):
            header = list(items[0].keys())
            is_table = names_columns(header) and all(list(item.keys()) == header for item in items)
            if is_table and not any(_is_collection(cell) or is_outcome(cell) for _, cell in items[0].items()):
                return self._read(Table(header, [[item[name] for name in header] for item in items]))
            # The lines of cuts.jsonl may be of several graphs, and a run may have no cut.
            return self._each([item for item in items if self._is_ours(item)] or items)
        if all(hasattr(item, "_asdict") for item in items):
            return self._each(items)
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
        if len(items) == 2 and len(items[0]) and variables.are_all(list(items[1])):
            if _is_collection(items[0][0]):  # dimod's pair of samples and labels.
                return variables.by_name(list(items[1]), items[0])
            if not is_side(numbers(items[1])).all():
                return variables.by_name(list(items[1]), [items[0]])
        return self._rows(items)

    def _is_ours(self, record: Any) -> bool:
        parts = dict(record.items())
        is_same = parts.get("graph_sha256", self._graph.sha256) == self._graph.sha256
        return is_same and parts.get("sides", 0) is not None

    def _rows(self, rows: Any) -> np.ndarray:
        """A row or a column of values, a column of names beside the values, or many samples."""
        variables = self.variables
        widths = {rows.shape[1]} if isinstance(rows, np.ndarray) and rows.ndim > 1 else set(map(len, rows))
        if widths == {1}:
            return self._flat([row[0] for row in rows])
        if len(rows) == 1:
            return self._read(rows[0])
        width = max(widths)
        if len(widths) > 1 or (width == variables.count != 2 and len(rows) != width) or not width:
            return self._in_order(rows)
        first = [row[0] for row in rows]
        is_named = not is_side(numbers(first)).all() or (width == 2 and variables.are_all(first))
        if is_named and width == 2 and (variables.count != 2 or variables.are_all(first)):
            keys = [tuple(key) if isinstance(key, list) else key for key in first]
            if not all(isinstance(key, str | Real) or variables.position(key) is not None for key in keys):
                return self._read(Samples(first, counts=[row[1] for row in rows]))
            return self._mapping(keys, [row[1] for row in rows])
        if is_named and variables.are_all(first):
            return variables.by_name(first, list(zip(*rows, strict=True))[1:])
        if len(rows) == variables.count != width:
            variables.notes.append(f"read each of the {width:,} columns as a sample")
            return self._in_order(rows.T if isinstance(rows, np.ndarray) else list(zip(*rows, strict=True)))
        if len(rows) == variables.count:
            variables.notes.append(
                "the table is square, so it is ambiguous: read each row as a sample, not each column"
            )
        if width != variables.count:
            raise InputError(f"wrong length: {len(rows):,} rows of {width:,} values, but {variables.size}")
        return self._in_order(rows)

    def _each(self, sources: Iterable[Any]) -> np.ndarray:
        sides, counts = zip(*map(self.read_counted, sources), strict=True)
        self._counts = np.concatenate(counts)
        return np.vstack(sides)
