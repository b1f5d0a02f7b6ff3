"""What the names of the columns or attributes of edges say about them."""

import re
import reprlib
from dataclasses import dataclass, replace

from bmsdp.errors import InputError
from bmsdp.io.notes import Doubt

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


def _is_no_node(name: str) -> bool:
    is_graph_id = _GRAPH.fullmatch(_plain(name)) and _IDENTIFIER.search(name)
    return bool(is_graph_id or _NO_WEIGHT.fullmatch(_plain(name)))


@dataclass(frozen=True)
class Roles:
    """The columns of the two ends, of the weight, and of the name of the graph that the edge is in."""

    ends: tuple[int, int]
    weight: int | None
    graph: int | None = None
    is_guessed: bool = False


def assign_roles(names: list[str], numeric: list[bool], chosen: str | None) -> Roles | None:
    """The roles of the columns, of which `numeric` hold numbers. None if the names leave doubt.

    `chosen` is the user's name for the column of the weights.
    """
    if chosen is not None and names.count(chosen) != 1:
        return None
    weight = _only(_WEIGHT, names) if chosen is None else names.index(chosen)
    graph = _only(_GRAPH, names) if named_ends(names, short=True) else None
    has_index = len(names) > 2 and _plain(names[0]) in _INDEX
    free = [k for k in range(has_index, len(names)) if k not in (weight, graph)]
    ends = named_ends([name if k in free else "" for k, name in enumerate(names)], short=True)
    if ends is None:
        if len(free) == 2 and _plain(names[free[0]]) and (chosen or weight is None or weight > free[1]):
            return Roles((free[0], free[1]), weight, graph)
        is_in_order = len(free) == 3 and weight is None and not _is_no_node(names[free[0]])
        if is_in_order and may_be_weight(names[free[2]]):
            return Roles((free[0], free[1]), free[2], graph)
        return None
    roles = Roles(ends, weight, graph)
    candidates = [k for k in free if k not in ends and numeric[k] and may_be_weight(names[k])]
    if weight is not None or not candidates:
        return roles
    if len(free) > 3:
        return None
    return replace(roles, weight=candidates[0], is_guessed=candidates[0] < max(ends))


def roles_note(place: str, names: list[str], roles: Roles) -> str:
    """Which column was taken as what."""
    shown = list(map(reprlib.repr, names))
    weight = "every weight is 1" if roles.weight is None else f"{shown[roles.weight]} is the weight"
    ignored = [text for k, text in enumerate(shown) if k not in (*roles.ends, roles.weight)]
    ignored = ["a column without a name" if text == "''" else text for text in ignored]
    note = f"{place}: {shown[roles.ends[0]]} and {shown[roles.ends[1]]} are the nodes, and {weight}"
    note += f"; ignored {', '.join(ignored)}" if ignored else ""
    return Doubt(f"{note}; if that column is no weight, call it `id`") if roles.is_guessed else note


def unclear_columns(names: list[str], chosen: str | None) -> str:
    """Why `assign_roles` gave none, and the way out."""
    shown = reprlib.repr(names)[1:-1]
    if chosen is not None and chosen not in names:
        return f"no column is called {chosen!r}; they are {shown}"
    return (
        f"cannot tell the nodes and the weight among the columns {shown}; name them source, target and "
        "weight, or choose the weight with --weight"
    )


def check_one_graph(source: str, column: str, graphs: set[str]) -> None:
    if len(graphs) > 1:
        raise InputError(
            f"{source}: the column {column!r} names {len(graphs):,} graphs; keep the rows of one"
        )


def unused_attribute(name: str) -> str:
    return Doubt(
        f"took the weight as 1 on edges that have the number {name!r} but no 'weight'; if that is their "
        f"weight, pass --weight {name if name.isidentifier() else repr(name)} (in Python, weight={name!r})"
    )
