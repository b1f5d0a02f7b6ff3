"""`score`: someone's partitions or samples, set against a bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bmsdp.api.loading import load
from bmsdp.io.notes import warn_of_doubts

if TYPE_CHECKING:
    from bmsdp.bench.scoring import Score


def score(graph: object, sides: object, *, bit_order: str | None = None) -> Score:
    """The weight of a partition of `graph`, its share of the best known cut, and its distance from a bound.

    `sides` has ±1 or 0/1 for each node, in order or by label; or it is a set of nodes, a bit string, many
    samples, or the path of a file. For a QUBO or an Ising model it has the variables' values. The result's
    `notes` say how it was read. Raises ValueError for a wrong length, and where the meaning is unclear.

    `bit_order` is the end of a bit string that has the first node: "left" by default, or Qiskit's "right".
    """
    from bmsdp.bench import scoring
    from bmsdp.io.partitions import read_partitions

    loaded = load(graph)
    partitions = read_partitions(loaded, sides, bit_order)
    warn_of_doubts(loaded.name, partitions.notes)
    return scoring.score(loaded, partitions)
