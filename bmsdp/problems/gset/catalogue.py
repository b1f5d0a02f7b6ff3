"""The catalogue of the 71 Gset graphs."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bmsdp.errors import InputError

NAME = re.compile(r"G([0-9]{1,9})", re.IGNORECASE)
RANGE = re.compile(rf"{NAME.pattern}\.\.G?([0-9]{{1,9}})", re.IGNORECASE)
_MEMBERS = "the Gset has G1 to G67, G70, G72, G77 and G81"


@dataclass(frozen=True)
class Entry:
    """One Gset graph. `sha256` is of the published file, `content_sha256` of the graph in it."""

    name: str
    nodes: int
    edges: int
    best_known_cut: int
    cut_source: str
    recipe: str
    sha256: str
    content_sha256: str


@cache
def catalogue() -> dict[str, Entry]:
    """Every Gset graph by name, in order."""
    with Path(__file__).with_name("gset.csv").open(encoding="utf-8", newline="") as stream:
        _, *rows = csv.reader(stream)
    return {name: Entry(name, int(n), int(m), int(cut), *rest) for name, n, m, cut, *rest in rows}


def entry_named(name: str) -> Entry:
    """The graph that `name` stands for, in either case."""
    match = NAME.fullmatch(name)
    entry = catalogue().get(f"G{int(match[1])}") if match else None
    if entry is None:
        raise InputError(f"{name} is not a Gset graph: {_MEMBERS}")
    return entry


def entry_with(sha256: str) -> Entry | None:
    """The graph that has either of its checksums equal to `sha256`."""
    return _by_checksum().get(sha256)


@cache
def _by_checksum() -> dict[str, Entry]:
    """Two names may stand for one graph, and the first is taken."""
    return {key: e for e in reversed(catalogue().values()) for key in (e.sha256, e.content_sha256)}


def gset_name(sha256: str) -> str | None:
    """The Gset's name for the graph with this checksum, wherever it was read from."""
    entry = entry_with(sha256)
    return entry.name if entry else None


def best_known_cut(sha256: str) -> int | None:
    """The best published cut of the graph with this checksum."""
    entry = entry_with(sha256)
    return entry.best_known_cut if entry else None


def expand_ranges(specs: Iterable[str]) -> list[str]:
    """`specs` with each range replaced by the Gset names in it."""
    expanded = []
    for spec in specs:
        if match := RANGE.fullmatch(spec):
            first = int(match[1])
            last = int(match[2])
            names = [name for name in catalogue() if first <= int(name[1:]) <= last]
            if not names:
                cause = f"write it as G{last}..G{first}" if first > last else _MEMBERS
                raise InputError(f"the range {spec} is empty: {cause}")
            expanded += names
        else:
            expanded.append(spec)
    return expanded
