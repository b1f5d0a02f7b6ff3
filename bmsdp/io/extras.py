"""The guard on numbers that stand beside a problem's terms: each is used, or named in a warning.

They are found in comments, under the keys of an object, and on the nodes of a graph. Only those whose names
show that they describe the problem, such as a seed or a position, pass in silence.
"""

import numbers
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bmsdp.io import digits
from bmsdp.io.notes import Doubt

_NUMBER = r"[-+−]?(?:[0-9]{1,400}(?:\.[0-9]*|,(?![0-9]{3}\b)[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_KEYWORD = r"offset|const(?:ant|(?!r))|scal(?:e|ing)(?![- ]free)|shift|factor|multiplier"
_SETTING = re.compile(rf"([a-z][\w .()-]{{0,60}}?)(\s*[:=]\s*|[\s,;]+)({_NUMBER})", re.IGNORECASE)
_MENTION = re.compile(
    rf"(\w{{0,20}}(?:{_KEYWORD}))(?![a-z-])[^0-9]{{0,30}}?({_NUMBER})(?![a-z])", re.IGNORECASE
)
_VARTYPE = re.compile(r"vartype\s*[:=]\s*[\w.]*", re.IGNORECASE)
_OFFSET = re.compile(
    r"(obj|objective|energy)?(offset|const|constant)(term|offset)?((of|in)(the)?(objective|energy))?"
)
_DESCRIPTIVE = re.compile(
    r"ids?|index|name|label|seed|version|date|time|year|instance|type|kind|directed|multigraph|bipartite"
    r"|[dkmnpxyz]|num|number|count|size|nodes|vertices|edges|variables|vars|terms|qubits|spins|couplers"
    r"|density|degree|probability|best|known|opt|optimum|optimal|solution|cut|maxcut|bound|side|partition"
    r"|pos|position|lat|latitude|lon|longitude|colou?r|[rgb]|group|community|cluster|class|block|layer|subset"
)
# The remark says nothing else. QOBLIB's comments quote the maximisation from which a QUBO was made.
_SENSE = re.compile(r"^(\w*(sense|objective|direction)\W*max[a-z]*|maximi[sz]e(\W*true)?)\W*$", re.MULTILINE)
# The names under which nodes hold an Ising model's fields or a QUBO's linear terms.
FIELD_NAMES = ("weight", "bias", "h", "field", "linear")
# The values that change nothing.
NEUTRAL = {"offset": 0, "scale": 1}
MAY_MAXIMISE = Doubt(
    "minimised, though a comment or a key speaks of maximising; if it is right, pass --maximise"
)
# So many are named in one warning.
_SHOWN = 5


class Extra(NamedTuple):
    """A named number. `is_suspect` says that it may matter even where the problem is a graph.

    `is_setting` says that nothing stands around it that could change its meaning.
    """

    name: str
    value: Any
    is_suspect: bool = True
    is_setting: bool = True

    @property
    def role(self) -> str | None:
        """What the name plainly says it is: "offset", "scale" or neither."""
        name = re.sub(r"[\W_]", "", self.name.lower()) if self.is_setting else ""
        return "offset" if _OFFSET.fullmatch(name) else "scale" if name == "scale" else None


def as_number(value: Any) -> Any:
    """`value` if it is a real number, or the number that it spells. Otherwise None."""
    if isinstance(value, str):
        with suppress(ValueError):
            return digits.parse(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    return value if isinstance(value, numbers.Number) and not isinstance(value, bool | complex) else None


def may_matter(name: object) -> bool:
    """Whether numbers under this name may be part of the objective."""
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", str(name))
    has_keyword = re.search(_KEYWORD, str(name), re.IGNORECASE) is not None
    return has_keyword or not any(_DESCRIPTIVE.fullmatch(word.lower()) for word in words)


def in_mapping(mapping: Mapping[Any, Any]) -> tuple[Extra, ...]:
    """The numbers among the values, and among those of a mapping one level down."""
    found = []
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            found += [
                Extra(str(name), as_number(inner), is_setting=key == "graph") for name, inner in value.items()
            ]
        else:
            found.append(Extra(str(key), as_number(value)))
    return tuple(extra for extra in found if extra.value is not None and may_matter(extra.name))


def in_remarks(remarks: Iterable[str]) -> tuple[Extra, ...]:
    """The numbers in comments and titles, such as `offset = 2.5`."""

    def value(text: str) -> Any:
        return digits.parse(text.replace("−", "-").replace(",", "."))

    found = []
    for remark in remarks:
        for part in re.split(r"[,;]\s*(?=[A-Za-z])", _VARTYPE.sub("", remark)):
            setting = _SETTING.fullmatch(part.strip(" \t,;."))
            if setting and re.search(_KEYWORD, setting[1], re.IGNORECASE):
                found.append(Extra(setting[1], value(setting[3])))
            elif mentions := _MENTION.findall(part):
                for name, text in mentions:
                    found.append(Extra(name, value(text), is_setting=name.lower() == "objectiveoffset"))
            elif setting and setting[2].strip(" \t,;") and may_matter(setting[1]):
                found.append(Extra(setting[1], value(setting[3]), is_suspect=False))
    return tuple(found)


def on_nodes(attributes: Iterable[Any]) -> dict[str, dict[int, Any]]:
    """For each attribute that holds numbers, its value at the place of each node that has it."""
    found: dict[str, dict[int, Any]] = {}
    for place, data in enumerate(attributes):
        for key, value in data.items() if isinstance(data, Mapping) else ():
            if (number := as_number(value)) is not None:
                found.setdefault(str(key), {})[place] = number
    return found


def contradictions(remarks: Iterable[str], kind: str) -> list[str]:
    """The warnings for words that state a sense, or other variables than those of `kind`."""
    text = "\n".join(remarks).lower()
    notes: list[str] = [MAY_MAXIMISE] if _SENSE.search(text) else []
    if stated := re.search(rf"(vartype|domain)\W*({'spin' if kind == 'qubo' else 'binary'})", text):
        notes.append(Doubt(f"ignored {stated[0]!r}, which does not agree with the problem {kind}"))
    return notes


def unused(extras: Iterable[Extra], *, is_model: bool) -> list[str]:
    """The warning for numbers that were not used, unless they would change nothing."""
    shown = [
        f"{extra.name!r} = {digits.nearest(extra.value):.15g}"
        for extra in extras
        if (is_model or extra.is_suspect) and extra.value != NEUTRAL.get(extra.role or "")
    ]
    if not shown:
        return []
    if is_model:
        advice = "if that is part of the objective, the values here are without it"
    else:
        advice = "a cut has no constant and no scale. For a model, pass --problem qubo or --problem ising"
    return [Doubt(f"ignored {_listed(shown)}: {advice}")]


def unused_on_nodes(names: Iterable[str], *, is_model: bool) -> list[str]:
    """The warning for attributes of nodes that were not used."""
    if not (shown := [repr(name) for name in names if may_matter(name)]):
        return []
    advice = "" if is_model else ", and pass --problem ising or --problem qubo (in Python, problem=)"
    return [
        Doubt(
            f"ignored the numbers {_listed(shown)} on the nodes. If they are an Ising model's fields or a "
            f"QUBO's linear terms, call them 'weight' or 'bias'{advice}"
        )
    ]


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more
