"""The one rule of reading: use all of an input, or refuse it and name the option that settles it.

An extra has one of these roles:

    kind, sense, offset, scale   the input states it, and it is obeyed where the format allows that
    kind in words, sense in words, number in words   a hint of one, as in prose; it matters only to a model
    nodes                        numbers on the nodes, which are a model's linear terms
    weight                       numbers on edges that have no weight
    other                        anything else, which is never used
"""

import reprlib
import shlex
from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.as_graph import as_graph
from bmsdp.io.as_model import as_model
from bmsdp.io.listing import Extra, Listing, number_array
from bmsdp.io.options import Reading
from bmsdp.problems.graph import Graph
from bmsdp.problems.limits import check_declared
from bmsdp.problems.numbers import nearest_double, nearest_doubles

_NAMES = {"maxcut": "a graph", "qubo": "a QUBO", "ising": "an Ising model"}
_AS_MODEL = "--problem qubo or --problem ising"
_LINEAR_NAMES = ("weight", "bias", "h", "field", "linear")
_NEUTRAL = {"offset": 0, "scale": 1}
# So many are named in one refusal.
_SHOWN = 5


def build(name: str, found: Listing, reading: Reading) -> Graph:
    """From what a reader found to the graph of the problem that the user asked for."""
    if len(found.labels) and found.dense is None:
        entries = len(found.u) + sum(len(row.monomials) for row in found.constraints)
        check_declared(name, len(found.labels), entries)
    listing = _settled(found, reading)
    are_edges = listing.kind == "ising" and found.kind is None and not found.is_matrix
    if are_edges and (found.u != found.v).any() and not len(found.one_way()):
        raise InputError(
            "every pair is listed in both orders, so its coupling may count once or twice; list each once"
        )
    return as_graph(name, listing) if listing.kind == "maxcut" else as_model(name, listing)


def _settled(listing: Listing, reading: Reading) -> Listing:
    """`listing` with its `kind` and its sense decided, and with every extra used or left out as asked."""
    extras = [extra for extra in listing.extras if extra.name not in reading.ignore]
    listing = replace(listing, kind=_kind(listing, extras, reading), extras=())
    extras = [extra for extra in extras if not extra.role.startswith("kind")]
    if listing.kind == "maxcut":
        _check_loops(listing, reading)
        unused = [extra for extra in extras if _matters_to_a_graph(extra, reading)]
    else:
        listing = replace(listing, maximise=_sense(listing, extras, reading))
        listing, unused = _used(listing, [e for e in extras if not e.role.startswith("sense")], reading)
    if unused := [e for e in unused if e.role not in _NEUTRAL or e.value != _NEUTRAL[e.role]]:
        raise _refusal(unused[:_SHOWN], listing.kind == "maxcut")
    return listing


def _kind(listing: Listing, extras: list[Extra], reading: Reading) -> str:
    own = None if listing.kind == "model" else listing.kind
    kind = reading.problem or own or next((extra.value for extra in extras if extra.role == "kind"), "maxcut")
    if own and own != kind:
        raise InputError(f"this is {_NAMES[own]} by its own account, not {_NAMES[kind]}; leave --problem out")
    if listing.kind == "model" and kind == "maxcut":
        raise InputError(f"this holds the terms of a model; pass {_AS_MODEL} (in Python, problem=)")
    for name, stated, role in extras:
        if (role == "kind" or (role == "kind in words" and kind != "maxcut")) and stated != kind:
            raise InputError(
                f"{name!r} says that this is {_NAMES[stated]}, and not {_NAMES[kind]}; pass --problem "
                f"{stated}, or --ignore {shlex.quote(name)}"
            )
    return kind


def _sense(listing: Listing, extras: list[Extra], reading: Reading) -> bool:
    if reading.maximise is not None:
        return reading.maximise
    is_open = "sense" in listing.takes
    stated = [extra for extra in extras if extra.role == "sense"]
    maximise = bool(stated[0].value) if stated and is_open else listing.maximise
    for name, value, _ in stated or [extra for extra in extras if extra.role == "sense in words" and is_open]:
        if value != maximise:
            raise InputError(
                f"{name!r} speaks of {'max' if value else 'min'}imising, but the model would be "
                f"{'max' if maximise else 'min'}imised; pass --maximise or --minimise (in Python, maximise=)"
            )
    return maximise


def _used(model: Listing, extras: list[Extra], reading: Reading) -> tuple[Listing, list[Extra]]:
    """The model with its offset, its scale and the linear terms on its nodes, and the extras left over."""
    for role in sorted(_NEUTRAL.keys() & model.takes):
        stated = {extra.value: extra.name for extra in extras if extra.role == role}
        if len(stated) == 1:
            ((value, name),) = stated.items()
            extras = [extra for extra in extras if extra.role != role]
            change = {"scale": value} if role == "scale" else {"constants": (*model.constants, value)}
            model = replace(model, **change).noted(f"took {name!r} as the objective's {role}")
    on_nodes = [extra for extra in extras if extra.role == "nodes"]
    linear = [extra for extra in on_nodes if extra.name == reading.weight]
    if len(linear := linear or [extra for extra in on_nodes if extra.name.lower() in _LINEAR_NAMES]) == 1:
        name, values, _ = linear[0]
        extras = [extra for extra in extras if extra is not linear[0]]
        model = model.with_linear(values, number_array(list(values.values())))
        model = model.noted(f"took the nodes' {name!r} as linear terms")
    return model, extras


def _matters_to_a_graph(extra: Extra, reading: Reading) -> bool:
    if extra.role == "nodes":
        return reading.problem is None
    return not extra.value if extra.role == "sense" else not extra.role.endswith("in words")


def _check_loops(listing: Listing, reading: Reading) -> None:
    """A loop is never cut, so a weight on one suggests another problem."""
    if reading.problem is not None or listing.w is None:
        return
    w = nearest_doubles(listing.w)
    loops = w[listing.u == listing.v] if w.ndim == 1 else w.diagonal()[w.diagonal() != 0]
    if not len(loops) or not np.isfinite(w).all():
        return
    if not loops.any() and not len(listing.one_way()):  # All the entries of an adjacency matrix.
        return
    # Correlations and similarities, perhaps in single precision.
    is_unit = np.abs(loops - 1).max() < 1e-6 and max(w.max(), -w.min()) < 1 + 1e-6
    if is_unit and listing.is_matrix and (len(loops) == len(listing.labels) or np.isin(w, (0, 1)).all()):
        return
    cause = (
        f"so this may be a QUBO, an Ising model or a Laplacian. Pass {_AS_MODEL} for a model in which every "
        "entry counts once, or --problem maxcut to leave loops out (in Python, problem=)"
    )
    if listing.is_matrix:
        raise InputError(f"the matrix has a diagonal, {cause}. The graph of a Laplacian L is diag(L) − L")
    raise listing.error(
        np.argmax(listing.u == listing.v),
        f"is a loop with a weight, {cause}. With --input-format biqmac or mqlib, other lines count twice",
    )


def _shown(extra: Extra) -> str:
    name, value, role = extra
    if role == "sense" or not np.isscalar(value):
        return repr(name)
    text = reprlib.repr(value) if isinstance(value, str) else f"{nearest_double(value):.15g}"
    return f"{name!r} = {text}"


def _refusal(unused: list[Extra], is_graph: bool) -> InputError:
    name, _, role = unused[0]
    shown = ", ".join(map(_shown, unused))
    options = " ".join(dict.fromkeys(f"--ignore {shlex.quote(extra.name)}" for extra in unused))
    advice = ""
    if role == "weight":
        advice = f"If it is the weight, pass --weight {shlex.quote(name)} (in Python, weight={name!r}). "
    elif role == "nodes" and not is_graph:
        advice = f"One number on each node is a linear term, if it is called {' or '.join(_LINEAR_NAMES)}. "
    elif role == "nodes":
        advice = f"Numbers on nodes are linear terms with {_AS_MODEL}; --problem maxcut leaves them out. "
    elif is_graph:
        advice = f"A graph's cut is maximised, and has no other terms; for a model, pass {_AS_MODEL}. "
    return InputError(
        f"{shown} could change the problem, and would not be used. {advice}To solve the problem without it, "
        f"pass {options} (in Python, ignore=)"
    )
