"""From what a reader found to the graph of the problem that the user asked for."""

from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.listing import Listing, listed_graph
from bmsdp.io.model import Model, both_orders
from bmsdp.io.notes import LostDigits, counted, noted
from bmsdp.io.objects.matrices import matrix_graph
from bmsdp.io.options import Reading
from bmsdp.problems.graph import Graph
from bmsdp.problems.quadratic import Terms

_PROBLEM_NAMES = {"maxcut": "a graph", "qubo": "a QUBO", "ising": "an Ising model"}


def build(found: Listing | Model, reading: Reading) -> Graph:
    """Whatever `found` holds is used, or named in a note."""
    if isinstance(found, Listing) and reading.wants_model:
        found = _as_model(found, reading)
    if isinstance(found, Model):
        check_problem(found.source, found.kind, reading)
        if reading.maximise is not None:
            found = replace(found, maximise=reading.maximise)
        if found.maximise or reading.maximise is not None:
            found = replace(found, notes=tuple(note for note in found.notes if note != extras.MAY_MAXIMISE))
        graph = _with_extras(found).graph()
    else:
        unused = extras.unused(found.extras, is_model=False)
        unused += extras.unused_on_nodes(found.on_nodes, is_model=False)
        graph = matrix_graph(found) if found.is_matrix else listed_graph(found)
        graph = noted(graph, *unused)
    return replace(graph, lost_digits=any(isinstance(note, LostDigits) for note in graph.notes))


def check_problem(name: str, kind: str, reading: Reading) -> None:
    """Refuse to take an input that states its own `kind` for another problem."""
    if reading.problem not in (None, kind):
        raise InputError(
            f"{name}: this is {_PROBLEM_NAMES[kind]} by its own account, and not "
            f"{_PROBLEM_NAMES[str(reading.problem)]}; leave --problem out"
        )


def _with_extras(model: Model) -> Model:
    """The model with the offset and the scale that stand beside its terms, where its format has such."""
    left = list(model.extras)
    for role in model.takes:
        stated = [extra for extra in left if extra.role == role]
        if len({extra.value for extra in stated}) != 1:
            continue
        name, value, *_ = stated[0]
        left = [extra for extra in left if extra.role != role]
        if role == "offset":
            model = replace(model, constants=(*model.constants, value))
        else:
            model = replace(model, scale=value)
        if value != extras.NEUTRAL[role]:
            model = noted(model, f"took {name!r} as the objective's {role}")
    return noted(model, *extras.unused(left, is_model=True))


def _as_model(listing: Listing, reading: Reading) -> Model:
    """Every entry is a term that counts once. A loop is linear, and so is a weight on a node."""
    if listing.objective:
        raise InputError(f"{listing.source}: an SDPA file states its own objective; leave --problem out")
    kind = str(reading.problem)
    notes = list(listing.notes)
    i = listing.u
    j = listing.v
    c = listing.w
    if c is None:
        c = np.ones(len(i))
        notes.append("no term has a coefficient, so each is 1")
    if listing.mirrored:
        i, j, c = (array[listing.u <= listing.v] for array in (i, j, c))
    elif not listing.is_matrix and (again := len(i) - len(np.unique(listing.keys()))):
        notes.append(f"added up {counted(again, 'repeat')} of a term")
    if kind == "ising":
        notes += both_orders(Terms(i, j, c))

    names = [name for name in extras.FIELD_NAMES if name in listing.on_nodes]
    if reading.weight and reading.weight in listing.on_nodes:
        names = [reading.weight]
    used = names if len(names) == 1 else []
    for name in used:
        places = np.array(list(listing.on_nodes[name]))
        i = np.append(i, places)
        j = np.append(j, places)
        c = np.append(c.astype(object), np.array(list(listing.on_nodes[name].values()), dtype=object))
        notes.append(f"took the nodes' {name!r} as linear terms")
    notes += extras.unused_on_nodes([name for name in listing.on_nodes if name not in used], is_model=True)
    return Model(
        listing.source,
        kind,
        listing.labels,
        Terms(i, j, c),
        "every entry counts once",
        notes=tuple(notes),
        extras=listing.extras,
        takes=("offset",),
    )
