"""The cut file that `solve --cut` writes: a label, a space and a side or value on each line."""

import json
import unicodedata
from collections.abc import Hashable, Sequence

import numpy as np

from bmsdp.problems.graph import Graph


def _spelt(label: Hashable) -> str:
    """The label as it is, unless a line of text would not keep it so. Then it is a JSON string."""
    text = str(label)
    is_plain = text.isprintable() and text == text.strip() and unicodedata.is_normalized("NFC", text)
    return text if text and is_plain else json.dumps(text)


def _names(labels: Sequence[Hashable]) -> list[str]:
    """A distinct text for each label. Where two are spelt alike, as 1 and "1" are, all get their place."""
    if isinstance(labels, range):
        return list(map(str, labels))
    names = list(map(_spelt, labels))
    return names if len(set(names)) == len(names) else [f"{name}#{k}" for k, name in enumerate(names, 1)]


def cut_file(graph: Graph, sides: np.ndarray) -> bytes:
    """The file of the solution that has these sides, in the input's own labels and values."""
    problem = graph.problem
    lines = zip(_names(problem.labels), problem.values(sides).tolist(), strict=True)
    return "".join([f"{name} {value}\n" for name, value in lines]).encode()


def read_cut_file(text: str, labels: Sequence[Hashable]) -> dict[Hashable, str] | None:
    """The value of each label, if the text is a cut file for these labels, with its lines in any order."""
    if not len(labels) - 1 <= text.count("\n") <= 2 * len(labels):
        return None
    lines = [line.rstrip() for line in text.split("\n") if line.strip()]
    values = dict(line.rpartition(" ")[::2] for line in lines)
    if len(lines) != len(labels) or not set(values.values()) <= {"1", "0", "-1"}:
        return None
    for names in (_names(labels), list(map(str, labels))):
        if values.keys() == set(names):
            return {label: values[name] for label, name in zip(labels, names, strict=True)}
    return None
