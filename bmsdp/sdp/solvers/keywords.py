"""Keyword arguments after a solver's name, written as benchopt's are: `mine.py:solve[rank=8,step=0.1]`."""

import ast
import itertools
import json
import math
import re
from typing import Any

from bmsdp.errors import InputError

# Pairs of a name and the text of its value, sorted by name. Unlike a dict they can be hashed.
Keywords = tuple[tuple[str, str], ...]

# Each setting is a column of the table, and has a worker process of its own.
_MOST_SETTINGS = 10_000
# A file's path may hold brackets of its own.
_WITH_KEYWORDS = re.compile(r"(.*?\.(?:py|toml):[\w-]+|[^\[\]]+)\[(.*)\]", re.DOTALL)
# A quote opens a string only where a value can start, since a file's name may hold an apostrophe.
_QUOTED_OR_CHARACTER = re.compile(r"""(?<=[=\[(,\s])(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def split_at_commas(text: str) -> list[str]:
    """The items of a list, where a comma within brackets or within a quoted value separates nothing."""
    items = [""]
    depth = 0
    for token in _QUOTED_OR_CHARACTER.findall(text):
        if token in ("[", "("):
            depth += 1
        elif token in ("]", ")"):
            depth = max(depth - 1, 0)
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def parse(spec: str) -> tuple[str, list[Keywords]]:
    """The name, and each setting that is asked for. A list of values asks for a setting with each."""
    match = _WITH_KEYWORDS.fullmatch(spec)
    if not match:
        if re.search(r"(^|\.py:|\.toml:)[\w-]+\[[^/]*$", spec):
            raise InputError(f"{spec}: the keyword arguments must end with ]")
        return spec, [()]
    choices: dict[str, list[str]] = {}
    for item in split_at_commas(match[2]):
        name, _, text = (part.strip() for part in item.partition("="))
        if not name.isidentifier() or not text:
            raise InputError(f"{spec}: write each keyword argument as NAME=VALUE, not as {item!r}")
        if name in choices:
            raise InputError(f"{spec}: {name} is given twice")
        is_list = text.startswith("[") and text.endswith("]")
        choices[name] = [_canonical(each) for each in (split_at_commas(text[1:-1]) if is_list else [text])]
        if not choices[name]:
            raise InputError(f"{spec}: the list of values for {name} is empty")
    if (count := math.prod(map(len, choices.values()))) > _MOST_SETTINGS:
        raise InputError(
            f"{match[1]}: the lists give {count:,} settings, and the limit is {_MOST_SETTINGS:,}"
        )
    names = sorted(choices)
    settings = itertools.product(*(choices[name] for name in names))
    return match[1], [tuple(zip(names, values, strict=True)) for values in settings]


def arguments(keywords: Keywords) -> dict[str, Any]:
    """The values that the function gets."""
    return {name: _value(text) for name, text in keywords}


def suffix(keywords: Keywords) -> str:
    """What follows the solver's name in records and tables."""
    return f"[{','.join(f'{name}={text}' for name, text in keywords)}]" if keywords else ""


def _value(text: str) -> Any:
    """A Python literal; anything else is a string, so that a word needs no quotes."""
    try:
        value = ast.literal_eval(text)
        json.dumps(value)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    return value


def _canonical(text: str) -> str:
    """One spelling for each value, so that `0.10` and `1e-1` name the same run."""
    value = _value(text)
    if isinstance(value, str):
        is_plain = re.fullmatch(r"[\w./+-]+", value) and _value(value) == value
        return value if is_plain else repr(value)
    return repr(value) if _value(repr(value)) == value else text
