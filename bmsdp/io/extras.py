"""Finding what could change the problem in comments, under the keys of an object, and on a graph's nodes.

Only what a name shows to be a description, such as a seed or a position, is passed over.
"""

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

import numpy as np

from bmsdp.io.listing import Extra
from bmsdp.io.text.fields import number

_NUMBER = r"[-+−]?(?:[0-9]{1,400}(?:\.[0-9]*|,(?![0-9]{3}\b)[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_AFFINE = r"offset|const(?:ant|(?!r))|scal(?:e|ing)(?![- ]free)|shift|factor|multiplier"
_SETTING = re.compile(rf"([a-z][\w .()-]{{0,60}}?)(?:\s*[:=]+\s*|[\s,;]+)({_NUMBER}|[a-z.]+)", re.IGNORECASE)
_MENTION = re.compile(
    rf"(\w{{0,20}}(?:{_AFFINE}))(?![a-z-])[^0-9]{{0,30}}?({_NUMBER})(?![a-z])", re.IGNORECASE
)
_OFFSET = re.compile(
    r"(obj|objective|energy)?(offset|const|constant)(term|offset)?((of|in)(the)?(objective|energy))?"
)
_SENSE = re.compile(r"(min|max)(imi[sz](e|ation)|imum)?")
_SENSE_NAME = re.compile(r"\w*(sense|objective|direction|goal|optimi[sz]ation)\w*|obj|type|problem|mode")
_SENSE_IN_WORDS = re.compile(
    r"\b(min|max)(?:imi[sz]|_?\w?:? +(?:x\b|sum\b|[Σ∑])|(?<=^...)(?:imum)?\W*$)", re.IGNORECASE
)
_KINDS = {"spin": "ising", "ising": "ising", "binary": "qubo", "boolean": "qubo", "qubo": "qubo"}
_ROWS = "constraint|subject|equalit|equation|cardinality|fixed"
_TERMS = "linear|quadratic|cubic|bias|field|weight|coef|penalt"
# A name with one of these matters, whatever its other words are, unless it is that of a count.
_MATTERS = re.compile(f"{_AFFINE}|{_ROWS}|{_TERMS}|sense")
_COUNT = re.compile(r"(n|num|number|total|sum)[\W_].*|.*(count|range|seed|type|distribution)")
_DESCRIBES = (
    r"ids?|index|names?|labels?|seeds?|version|date|time|year|instance|type|kind|directed|multigraph"
    r"|bipartite|num|number|count|size|shape|nodes|vertices|variables|vars|qubits|spins|density|degrees?"
    r"|probability|best|known|opt|optimum|optimal|ground|solutions?|cut|maxcut|sides?|partition|assignment"
    r"|pos|positions?|layout|coords|coordinates|lat|latitude|lon|longitude|colou?rs?|group|community"
    r"|cluster|class|block|layer|subset|graph|info|meta|metadata|params|parameters|generator|graphics"
)
# One number under these is a count or a coordinate, but a list of them may be terms or constraints.
_DESCRIBES_NUMBER = rf"{_DESCRIBES}|[dmnpxyz]|edges|terms|couplers|bound"
_DESCRIBES_NODE = (
    rf"{_DESCRIBES_NUMBER}|[krgb]|value|age|population|rank|pagerank|centrality|betweenness|closeness"
    r"|eccentricity|modularity|indegree|outdegree|width|height|radius|elevation|level|row|col|column"
)


def as_number(value: Any) -> Any:
    """`value` if it is a real number, or the number that it spells. Otherwise None."""
    if isinstance(value, str):
        return None if "," in value else number(value.strip())
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    is_real = isinstance(value, numbers.Number) and not isinstance(value, bool | complex | np.complexfloating)
    return value if is_real else None


def _may_matter(name: str, describes: str) -> bool:
    if _MATTERS.search(name.lower()):
        return not _COUNT.fullmatch(name.lower())
    return not any(re.fullmatch(describes, word.lower()) for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name))


def _statement(name: str, value: Any) -> Extra | None:
    """An offset, a scale, a sense or a kind of variable, if the name and the value plainly are one."""
    key = re.sub(r"[\W_]", "", name.lower())
    is_word = isinstance(value, str | bool | np.bool_ | Enum)
    text = str(value).lower().rpartition(".")[2].strip() if is_word else ""
    if (_OFFSET.fullmatch(key) or key == "scale") and as_number(value) is not None:
        return Extra(name, as_number(value), "scale" if key == "scale" else "offset")
    if _SENSE_NAME.fullmatch(key) and _SENSE.fullmatch(text):
        return Extra(name, text.startswith("max"), "sense")
    if _SENSE.fullmatch(key.removeprefix("is")) and text in ("true", "false"):
        return Extra(name, ("max" in key) == (text == "true"), "sense")
    if key in _KINDS and text == "true":
        return Extra(name, _KINDS[key], "kind in words")
    if text in _KINDS and re.fullmatch("(var|variable|problem|model)?(type|domain|kind)?", key):
        return Extra(name, _KINDS[text], "kind" if key.startswith("var") else "kind in words")
    return None


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_numbers, value.values()))
    if isinstance(value, list | tuple | set):
        return any(map(_holds_numbers, value))
    return as_number(value) is not None or (hasattr(value, "shape") and 0 not in value.shape)


def in_mapping(mapping: Mapping[Any, Any], *, is_description: bool = False) -> Iterator[Extra]:
    """What may matter under the keys. Within a description, such as `metadata`, only a telling name does."""
    for key, value in mapping.items():
        name = str(key)
        value = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
        matters = _may_matter(name, _DESCRIBES if as_number(value) is None else _DESCRIBES_NUMBER)
        if statement := _statement(name, value):
            is_unsure = is_description and statement.role in ("offset", "scale")
            yield statement._replace(role="other") if is_unsure else statement
        elif isinstance(value, Mapping) and not (matters and _holds_numbers(value)):
            yield from in_mapping(value, is_description=name != "graph")
        elif as_number(value) is not None:
            # Only a few kinds of number could change a cut.
            if matters and re.search(f"{_AFFINE}|{_ROWS}|sense|imi[sz]e", name.lower()):
                yield Extra(name, value)
            elif matters and not is_description:
                yield Extra(name, value, "number in words")
        elif _holds_numbers(value):
            are_declared = name.startswith("var") and any(isinstance(item, Mapping) for item in value)
            if are_declared or (matters and (not is_description or _MATTERS.search(name.lower()))):
                yield Extra(name, value)
        elif isinstance(value, str | list) and value and re.search(f"{_ROWS}|sense|vartype", name.lower()):
            yield Extra(name, value)
        elif isinstance(value, str) and (sense := _SENSE_IN_WORDS.search(value)):
            yield Extra(name, sense[1].lower() == "max", "sense in words")


def in_remarks(remarks: Iterable[str]) -> Iterator[Extra]:
    """What may matter in comments and titles, such as `offset = 2.5` or `sense: max`."""
    for remark in remarks:
        # QOBLIB quotes the program from which a QUBO was made.
        for part in re.split(r"[,;]\s*(?=[A-Za-z])", remark) if not remark.startswith("param ") else ():
            part = part.strip(" \t,;.:")
            setting = _SETTING.fullmatch(part)
            value = setting and (setting[2] if (value := number(setting[2])) is None else value)
            if setting and (statement := _statement(setting[1], value)):
                yield statement
            elif re.fullmatch("(min|max)imi[sz]e", part.lower()):
                yield Extra(part, part.lower().startswith("max"), "sense")
            else:
                for name, text in _MENTION.findall(part):
                    is_offset = name.lower() == "objectiveoffset"
                    yield Extra(name, number(text), "offset" if is_offset else "number in words")
                if sense := _SENSE_IN_WORDS.search(part):
                    yield Extra(part, sense[1].lower() == "max", "sense in words")


def on_nodes(attributes: Iterable[Any], weight: str | None) -> Iterator[Extra]:
    """Each attribute that may hold linear terms, with its number at the place of each node that has it."""
    found: dict[str, dict[int, Any]] = {}
    for place, data in enumerate(attributes):
        for key, value in data.items() if isinstance(data, Mapping) else ():
            if (value := as_number(value)) is not None:
                found.setdefault(str(key), {})[place] = value
    for name, values in found.items():
        if name == weight or _may_matter(name, _DESCRIBES_NODE):
            yield Extra(name, values, "nodes")
