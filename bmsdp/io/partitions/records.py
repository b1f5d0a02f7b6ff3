"""Where an object with several parts holds the partition: a result's keys, and other libraries' objects."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import reading_as
from bmsdp.io.partitions.tables import COUNT_NAME, Samples, Table, counts_among
from bmsdp.io.partitions.variables import Variables

# The names of a partition, in the order in which they are preferred.
KEYS = (
    *("sides", "assignment", "partition", "solution", "samples", "sample", "spins", "counts", "cut", "x"),
    *("bitstring", "bitstrings", "bits", "state", "side"),
)
_BEST = re.compile(rf"(?:best|final|opt|optimal)[ _]?({'|'.join(KEYS)})|({'|'.join(KEYS)})[ _]?(?:best|opt)")


def names_a_partition(key: object) -> bool:
    return isinstance(key, str) and (key.lower() in KEYS or _BEST.fullmatch(key.lower()) is not None)


def chosen_key(keys: Sequence[Any], lists: Collection[Any], variables: Variables) -> str:
    """The key to read. A note names the others that could be meant. A list of counts is no partition."""
    keys = [key for key in keys if names_a_partition(key) and (key != "counts" or key not in lists)]
    if not keys:
        raise InputError(f"this names no {variables.noun}, and has no partition under {', '.join(KEYS)}")
    key, *others = sorted(keys, key=lambda key: KEYS.index(key.lower()) if key.lower() in KEYS else len(KEYS))
    if others or key not in KEYS:
        variables.notes.append(" and not ".join([f"read {key!r}", *map(repr, others)]))
    return str(key)


def counts_beside(lists: Mapping[Any, Any], key: str, samples: int, variables: Variables) -> Any:
    """The counts of the samples under `key`, from the other lists of their object."""
    fitting = [name for name in lists if len(lists[name]) == samples]
    names = [name for name in lists if COUNT_NAME.fullmatch(str(name)) or name in fitting]
    return counts_among([(name, lists[name]) for name in names if name != key], variables)


def names_beside(record: Mapping[Any, Any], variables: Variables) -> list[Any] | None:
    """The variables under a key such as `nodes`, which give the order of values without labels."""
    for key in ("nodes", "node", "vertices", "variables", "variable_labels", "labels"):
        names = list(record[key]) if np.iterable(record.get(key)) else []
        if variables.are_all(names):
            return names
    return None


def from_library(source: Any, variables: Variables) -> Any:
    """The content of an object of dimod, Qiskit or pandas. Anything else is returned as it is."""
    if hasattr(source, "to_pandas_dataframe"):
        values = in_domain(source.record.sample, source.vartype.name, variables)
        return Samples(values, list(source.variables), source.record.num_occurrences)
    if isinstance(source, dict) and "sample_data" in source:
        return _saved_sample_set(source, variables)
    if hasattr(source, "get_counts"):
        return source.get_counts()
    if hasattr(source, "_asdict"):  # A named tuple, such as `SampleSet.first`.
        return source._asdict()
    if not hasattr(source, "columns"):
        return source
    # Beside labels that are tuples, pandas pads a name such as "energy" to ("energy", "").
    names = [name[0] if isinstance(name, tuple) and name[-1:] == ("",) else name for name in source.columns]
    is_long = len(source) > variables.count and source.index.dtype.kind in "iu"
    if is_long and (values := source.to_numpy()).dtype.kind in "biuf" and len(names) > 2:
        return Table(names, values)
    return [] if source.empty else Table([source.index.name or "", *names], list(source.itertuples()))


def _saved_sample_set(saved: Mapping[str, Any], variables: Variables) -> Samples:
    """What `SampleSet.to_serializable` gives. A packed sample has its first variable in its lowest bit."""
    with reading_as("dimod's SampleSet"):
        names = list(saved["variable_labels"])
        values = np.array(saved["sample_data"]["data"], ndmin=2)
        vartype = saved["variable_type"]
        if saved.get("sample_packed", True):
            values = np.unpackbits(values.astype("<u4").view(np.uint8), axis=1, bitorder="little")
            values = values[:, : len(names)].view(np.int8)
            vartype = "BINARY"
        counts = list(saved["vectors"]["num_occurrences"]["data"])
        return Samples(in_domain(values, vartype, variables), names, counts)


def in_domain(values: np.ndarray, vartype: str, variables: Variables) -> np.ndarray:
    """A sample set states its own domain, and dimod's 0 is its spin −1."""
    low = {"SPIN": -1, "BINARY": 0}.get(vartype)
    return values if low is None else np.where(values == low, np.int8(min(variables.problem.domain)), values)
