"""What the names in the header row of an edge list say about its columns."""

import re
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Roles:
    """The columns of the two ends and of the weight."""

    ends: tuple[int, int]
    weight: int | None


def assign_roles(names: list[str], numeric: list[bool]) -> Roles | None:
    """The roles of the columns, of which `numeric` hold numbers. None if the names leave doubt."""
    ends, weight = named_ends(names, short=True), _only(_WEIGHT, names)
    if ends is None:
        if len(names) == 2:
            return Roles((0, 1), None) if weight is None and _plain(names[0]) else None
        unknown = [not _NO_WEIGHT.fullmatch(_plain(name)) for name in names]
        in_order = len(names) == 3 and (weight == 2 or (weight is None and unknown[0] and unknown[2]))
        return Roles((0, 1), 2) if in_order else None
    if weight is not None:
        return Roles(ends, weight)
    others = [k for k, name in enumerate(names) if k not in ends and not _NO_WEIGHT.fullmatch(_plain(name))]
    candidates = [k for k in others if numeric[k]]
    if len(names) == 3 and candidates:
        return Roles(ends, candidates[0])
    return None if candidates else Roles(ends, None)
