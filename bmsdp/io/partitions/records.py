"""Where an object with several parts holds the partition: a result's keys, and dimod's sample sets."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bmsdp.io.notes import reading_as
from bmsdp.io.partitions.tables import Samples
from bmsdp.io.partitions.variables import Variables

# The names of a partition, in the order in which they are preferred.
KEYS = (
    *("sides", "assignment", "partition", "solution", "samples", "sample", "spins", "counts", "cut", "x"),
    *("bitstring", "bitstrings", "bits", "state", "side"),
)
_BEST = re.compile(rf"(?:best|final|opt|optimal)[ _]?({'|'.join(KEYS)})|({'|'.join(KEYS)})[ _]?(?:best|opt)")


def names_a_partition(key: object) -> bool:
    return isinstance(key, str) and (key.lower() in KEYS or _BEST.fullmatch(key.lower()) is not None)


def chosen_key(keys: Sequence[str], variables: Variables) -> str:
    """The key to read, of several that name a partition. A note names the others."""
    key, *others = sorted(keys, key=lambda key: KEYS.index(key.lower()) if key.lower() in KEYS else len(KEYS))
    if others or key not in KEYS:
        variables.notes.append(
            f"read {key!r}" + (f", and not {' or '.join(map(repr, others))}" if others else "")
        )
    return key


def names_beside(record: Mapping[Any, Any], variables: Variables) -> list[Any] | None:
    """The variables under a key such as `nodes`, if they are in another order than the input's."""
    for key in ("nodes", "node", "vertices", "variables", "variable_labels", "labels"):
        names = list(record[key]) if np.iterable(record.get(key)) else []
        if variables.are_all(names) and variables.positions(names) != list(range(variables.count)):
            return names
    return None


def from_sample_set(samples: Any, variables: Variables) -> Samples:
    """dimod's `SampleSet`."""
    values = _in_domain(samples.record.sample, samples.vartype.name, variables)
    return Samples(values, list(samples.variables), samples.record.num_occurrences)


def from_saved_sample_set(saved: Mapping[str, Any], variables: Variables) -> Samples:
    """What `SampleSet.to_serializable` gives. A packed sample has its first variable in its lowest bit."""
    with reading_as("", "dimod's SampleSet"):
        names = list(saved["variable_labels"])
        values = np.array(saved["sample_data"]["data"], ndmin=2)
        vartype = saved["variable_type"]
        if saved.get("sample_packed", True):
            values = np.unpackbits(values.astype("<u4").view(np.uint8), axis=1, bitorder="little")
            values = values[:, : len(names)].view(np.int8)
            vartype = "BINARY"
        counts = list(saved["vectors"]["num_occurrences"]["data"])
        return Samples(_in_domain(values, vartype, variables), names, counts)


def _in_domain(values: np.ndarray, vartype: str, variables: Variables) -> np.ndarray:
    """A sample set states its own domain, and dimod's 0 is its spin −1."""
    low = {"SPIN": -1, "BINARY": 0}.get(vartype)
    return values if low is None else np.where(values == low, np.int8(min(variables.problem.domain)), values)
