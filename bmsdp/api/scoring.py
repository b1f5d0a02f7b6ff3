"""`score`: someone's partitions or samples, set against the optimum or a bound."""

import warnings
from collections.abc import Iterable

from bmsdp.arguments import finite, flag, optional_real
from bmsdp.benchmark import scoring
from bmsdp.benchmark.scoring import Score
from bmsdp.errors import InputError, Interrupted
from bmsdp.io.load import load
from bmsdp.io.partitions import read_partitions


def score(
    graph: object,
    sides: object,
    *,
    exact: bool = False,
    budget: float | None = None,
    known_optimum: float | None = None,
    bound: bool = True,
    bit_order: str | None = None,
    ignore: str | Iterable[str] = (),
) -> Score:
    """The values of samples of `graph`, and how far they are from the optimum or from a bound on it.

    `sides` has ±1 or 0/1 for each node, in order or by label; or it is a set of nodes, a bit string, many
    samples, measurement counts, or the path of a file. For a QUBO or an Ising model it has the variables'
    values. `bit_order` is the end of a bit string that has the first node: "left" by default, or Qiskit's
    "right". `ignore` names columns of the samples to leave out. The result's `notes` say how they were read.

    The approximation ratio and the share of optimal shots need the optimum. `exact` proves it, within
    `budget` seconds, and `known_optimum` gives it in the input's own objective. With `bound=False` nothing is
    solved. A bound or an optimum is found once, and is used again when the same graph is scored again.

    Raises ValueError for a wrong length, and where the meaning is unclear. Warns if the optimum could not be
    proved, or if `known_optimum` is shown to be wrong. Ctrl-C raises `Interrupted`, with the score so far.
    """
    exact = flag("exact", exact)
    bound = flag("bound", bound)
    if exact and not bound:
        raise InputError("exact=True proves the optimum by a bound, so it cannot go with bound=False")
    budget = optional_real("budget", budget)
    known_optimum = None if known_optimum is None else finite("known_optimum", known_optimum)
    loaded = load(graph)
    ignored = [ignore] if isinstance(ignore, str) else list(ignore)
    partitions = read_partitions(loaded, sides, bit_order, ignored)
    scored = scoring.score(
        loaded, partitions, exact=exact, budget=budget, known_optimum=known_optimum, with_bound=bound
    )
    if scored.was_interrupted:
        raise Interrupted(scored.score)
    for warning in scored.warnings:
        warnings.warn(warning, stacklevel=2)
    return scored.score
