"""`load`, `qubo` and `ising`: from whatever holds a problem to its graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bmsdp.errors import InputError
from bmsdp.io.notes import warn_of_doubts

if TYPE_CHECKING:
    from bmsdp.io.model import Model
    from bmsdp.problems.graph import Graph


def load(
    spec: object,
    format: str | None = None,
    *,
    weight: str | None = None,
    header: bool | None = None,
    problem: str | None = None,
    maximise: bool | None = None,
) -> Graph:
    """The graph of a name, a file, a matrix, a list of edges, or another library's graph or model.

    A file's format is recognised from its content unless `format` names it. `weight` names the column or
    attribute of the weights, and `header` says whether a file's first row is one. With `problem` "qubo" or
    "ising", a matrix, a dict or a list of terms is that model, in which every entry counts once and one on
    the diagonal is linear. `maximise` sets a model's sense. Raises ValueError for bad input, and warns where
    the input may have been meant otherwise.
    """
    from bmsdp.io.load import load as load_graph

    graph = load_graph(spec, format, weight=weight, header=header, problem=problem, maximise=maximise)
    if graph is not spec:
        warn_of_doubts(graph.name, graph.notes)
    return graph


def qubo(Q: object, offset: float = 0, maximise: bool = False, constraints: object = None) -> Graph:
    """The problem of minimising xᵀQx + offset over xᵢ = 0 or 1, for `solve`.

    `Q` is a square matrix, or a dict from pairs of labels to coefficients, which may also have the keys (i,)
    and (). Every entry counts once. The pair that dimod's `to_qubo` returns is taken too.
    """
    import numpy as np

    from bmsdp.io.objects import models

    if not isinstance(maximise, bool | np.bool_):
        raise InputError(f"maximise must be True or False, not {maximise!r}")
    return _built(partial(models.qubo, Q, offset), bool(maximise), constraints)


def ising(h: object, J: object, offset: float = 0, constraints: object = None) -> Graph:
    """The problem of minimising Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ + offset over sᵢ = ±1, for `solve`.

    `h` is a vector, a dict or None. `J` is a square matrix, or a dict from pairs of labels to couplings.
    Every entry counts once, so a symmetric matrix counts each pair twice.
    """
    from bmsdp.io.objects import models

    return _built(partial(models.ising, h, J, offset), False, constraints)


def _built(read: Callable[..., Model], maximise: bool, constraints: object) -> Graph:
    from bmsdp.io.build import build
    from bmsdp.io.objects.constraints import listed, named_variables, rows
    from bmsdp.io.options import Reading

    items = listed(constraints)
    model = read(named_variables(items))
    graph = build(replace(model, constraints=rows(items, model.labels)), Reading(maximise=maximise))
    warn_of_doubts(graph.name, graph.notes)
    return graph
