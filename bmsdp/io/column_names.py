"""What the names of the columns or attributes of edges say about them."""

import re
import reprlib
from collections.abc import Iterable
from typing import NamedTuple

from bmsdp.errors import InputError
from bmsdp.io.listing import Extra
from bmsdp.io.options import Reading

_NOUN = "(node|vertex|id|name|label)"
_SOURCE = "source|src|from|origin|start|tail|sender|von|quelle"
_TARGET = "target|tgt|dst|dest|destination|to|end|head|receiver|nach|ziel"
# The short names, such as u and v or node1 and node2, are also common as labels.
_PLAIN = tuple(re.compile(f"{_NOUN}*({end}){_NOUN}*") for end in (_SOURCE, _TARGET))
_SHORT = (re.compile(f"{_NOUN}?[aiux]|[a-z]+1|row"), re.compile(f"{_NOUN}?[bjvy]|[a-z]+2|col|column"))
_WEIGHT = re.compile(
    "(edge)?(weights?|w|wt|wij|value|val|cost|capacity|strength|coupling|gewicht|poids|peso)"
)
_NO_WEIGHT = re.compile(
    "|(edge)?(id|index|key|no|type|label|name|kind|colou?r)|unnamed0"
    "|(unix)?(time|date)(time|stamp|set)?|ts?|year"
)
_IDENTIFIER = re.compile(r"(?:[\W_](?i:id|idx|index|no|nr)|[a-z]I[dD])$")
_GRAPH = re.compile("(graph|instance|network|problem)(id|idx|index|no|nr|num|number|name)?")
_INDEX = ("", "unnamed0")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.partition("(")[0].lower())


def _only(pattern: re.Pattern[str], names: list[str]) -> int | None:
    found = [k for k, name in enumerate(names) if pattern.fullmatch(_plain(name))]
    return found[0] if len(found) == 1 else None


def named_ends(names: list[str], short: bool) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if the names tell them."""
    for patterns in (_PLAIN, _SHORT) if short else (_PLAIN,):
        source, target = (_only(pattern, names) for pattern in patterns)
        if source is not None and target is not None:
            return source, target
    return None


def may_be_weight(name: str) -> bool:
    """Whether numbers under this name could be weights, and not an id or a time."""
    return not (_NO_WEIGHT.fullmatch(_plain(name)) or _IDENTIFIER.search(name))


def weight_attribute(names: Iterable[object], reading: Reading) -> object:
    """The attribute that holds the weights: the chosen one, or `weight` in any case of letters."""
    names = [name for name in names if name not in reading.ignore]
    if reading.weight is not None and reading.weight not in names:
        held = ", ".join(map(repr, names[:8])) or "none"
        raise InputError(f"no edge has the attribute {reading.weight!r}; they have {held}")
    return reading.weight or max(
        (name for name in names if str(name).lower() == "weight"), key=str, default=None
    )


class Roles(NamedTuple):
    """The columns of the two ends, of the weight, and of the name of the graph that the edge is in."""

    ends: tuple[int, int]
    weight: int | None
    graph: int | None = None
    extras: tuple[Extra, ...] = ()


def assign_roles(names: list[str], numeric: list[bool], reading: Reading) -> Roles:
    """The roles of the columns, of which `numeric` hold numbers."""
    chosen = reading.weight
    shown = reprlib.repr(names)[1:-1]
    if chosen is not None and names.count(chosen) != 1:
        raise InputError(
            f"{'more than one' if chosen in names else 'no'} column is called {chosen!r}; they are {shown}"
        )
    has_index = len(names) > 2 and _plain(names[0]) in _INDEX
    free = [k for k in range(has_index, len(names)) if names[k] not in reading.ignore]
    kept = [name if k in free else "" for k, name in enumerate(names)]
    chosen = chosen or next((name for name in kept if name.lower() == "weight"), None)
    weight = _only(_WEIGHT, kept) if chosen is None else names.index(chosen)
    graph = _only(_GRAPH, kept) if named_ends(kept, short=True) else None
    free = [k for k in free if k not in (weight, graph)]
    ends = named_ends([name if k in free else "" for k, name in enumerate(names)], short=True)
    # In `J,i,j` the weight's name could be an end's too.
    ends_follow = "".join(names[k] for k in free[1:]).lower() in ("ij", "uv")
    if ends is not None:
        others = [k for k in free if k not in ends and numeric[k] and may_be_weight(names[k])]
        if weight is None and len(free) == 3 and others and others[0] > max(ends):
            return Roles(ends, others[0], graph)
        # Beside a weight they describe a graph's edges, but they may be the third variable of a term.
        role = "weight" if weight is None else "number in words"
        return Roles(ends, weight, graph, tuple(Extra(names[k], None, role) for k in others))
    elif len(free) == 2 and _plain(names[free[0]]) and (reading.weight or weight is None or weight > free[1]):
        return Roles((free[0], free[1]), weight, graph)
    elif len(free) == 3 and weight is None and ends_follow:
        return Roles((free[1], free[2]), None, graph, (Extra(names[free[0]], None, "weight"),))
    elif len(free) == 3 and weight is None and may_be_weight(names[free[2]]):
        first = _plain(names[free[0]])
        if not (
            _NO_WEIGHT.fullmatch(first) or (_GRAPH.fullmatch(first) and _IDENTIFIER.search(names[free[0]]))
        ):
            return Roles((free[0], free[1]), free[2], graph)
    raise InputError(
        f"cannot tell the nodes and the weight among the columns {shown}; name them source, target and "
        "weight, choose the weight with --weight, or leave a column out with --ignore"
    )


def roles_note(names: list[str], roles: Roles) -> str:
    """Which column was taken as what."""
    shown = [reprlib.repr(name) if name else "a column without a name" for name in names]
    weight = "every weight is 1" if roles.weight is None else f"{shown[roles.weight]} is the weight"
    ignored = ", ".join(text for k, text in enumerate(shown) if k not in (*roles.ends, roles.weight))
    note = f"{shown[roles.ends[0]]} and {shown[roles.ends[1]]} are the nodes, and {weight}"
    return f"{note}; ignored {ignored}" if ignored else note


def check_one_graph(graphs: int) -> None:
    if graphs > 1:
        raise InputError(f"this holds {graphs:,} graphs; put each in a file of its own")
