"""JSON, and the brackets in which Python and NumPy print pairs, lists and dictionaries. Nothing is run."""

import json
import re
from contextlib import suppress
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.io.objects.containers import from_object
from bmsdp.io.text.document import Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import exact_number, number, without_repeats
from bmsdp.problems.limits import MAX_LINE

_OPENING = "([{"
_CLOSING = ")]}"
# What may stand before the first bracket: `edges = `, and a type such as `array` or `EdgeView`.
_START = re.compile(r"\s*(?:\w{1,40}\s*=\s*)?(?:(?:np\.)?array|defaultdict|\w{1,40}(?:View|List))?(?=[(\[{])")
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[()\[\]{}:]|[^\s,;()\[\]{}:]+""")
# The type around a scalar of NumPy, or at the start of a defaultdict.
_TYPE = re.compile(r"np\.(?:u?int|float|str_)[0-9]*\(([^()]*)\)|<class '\w+'>")
# No graph needs brackets nested deeper than this.
_DEEPEST = 20


def _titles(document: Document) -> list[Row]:
    return [] if _START.match(document.head[0].text) else document.head[:1]


def is_bracketed(document: Document) -> bool:
    """Whether the file is one bracket, or one on each line. In `(0, 2) 3` a bracket is a mere field."""
    rows = document.head[len(_titles(document)) :]
    if not rows or not (start := _START.match(rows[0].text)):
        return False
    depth = 0
    text = rows[0].text
    for token in _TOKEN.finditer(text, start.end()):
        depth += (token[0] in _OPENING) - (token[0] in _CLOSING)
        if depth == 0:
            rest = text[token.end() :].strip()
            if len(rows) == 1:
                return rest in ("", ";") or rest.startswith(",")
            return not rest.strip(",; \t") and _START.match(rows[1].text) is not None
    return True


def read(document: Document) -> Listing:
    """What the brackets hold is read like the same object in Python."""
    titles: list[Row] = []
    try:
        content = json.loads(document.text, parse_float=exact_number, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError):
        titles = _titles(document)
        content = _parse(document, titles[-1].line if titles else 0)
    if any(re.search(r"[)\]}]\W*$", row.text) and re.search("[0-9]", row.text) for row in titles):
        raise error_at(
            titles[0].line, f"{quoted(titles[0].text)} may be a damaged edge; mend it, or start it with #"
        )
    try:
        while isinstance(content, list | tuple) and len(content) == 1 and _is_wrapped(content[0]):
            content = content[0]
        if isinstance(content, list | tuple) and len(content) in (2, 3) and all(map(_is_scalar, content)):
            content = [content]
        if isinstance(content, dict) and "target" in content and not _is_wrapped(content):
            content = [content]
        found = from_object(content, document.reading)
    except RecursionError:
        raise InputError("the brackets are nested too deeply for a graph") from None
    if document.reading.format in ("bqpjson", "bqm") and found.kind is None:
        raise InputError("this lacks the keys of that format; try --input-format json")
    if found.takes and {int, str} <= set(map(type, found.labels)):
        for text in (label for label in found.labels if isinstance(label, str) and re.search("[0-9]", label)):
            raise InputError(f"some nodes are numbers, but {quoted(text)} is text; write all in one way")
    return found.noted(*title_notes(titles))


def _is_scalar(item: Any) -> bool:
    return not isinstance(item, list | tuple | dict)


def _is_wrapped(item: Any) -> bool:
    """Whether `item` is a whole graph, and not the only edge or row of one."""
    if isinstance(item, dict):
        return any(
            isinstance(key, tuple) or str(key).startswith("(") or not _is_scalar(value)
            for key, value in item.items()
        )
    return not _is_scalar(item) and not any(map(_is_scalar, item[:1]))


def _parse(document: Document, after: int) -> list[Any]:
    """The outermost brackets. Commas are optional, as NumPy prints none."""
    stack: list[tuple[str, list[Any]]] = [("", [])]
    for line, text in document.rows(after):
        start = _START.match(text) if stack == [("", [])] else None
        for match in _TOKEN.finditer(_TYPE.sub(r"\1", text[start.end() if start else 0 :])):
            token = match[0]
            opening, items = stack[-1]
            if token in _OPENING and len(stack) < _DEEPEST:
                stack.append((token, []))
            elif opening and token == _CLOSING[_OPENING.index(opening)]:
                stack.pop()
                stack[-1][1].append(_closed(line, opening, items))
            elif token in _OPENING + _CLOSING or not opening or (opening != "{" and len(items) > MAX_LINE):
                raise error_at(
                    line, f"did not expect {quoted(token)} here, in JSON or in edges such as (u, v, weight)"
                )
            else:
                items.append(... if token == ":" else _scalar(token))
    if len(stack) > 1:
        raise InputError("a bracket is never closed; the file may be cut off")
    return stack[0][1]


def _scalar(token: str) -> Any:
    if token[0] in "'\"":
        return re.sub(r"""\\([\\'"])""", r"\1", token[1:-1])
    if re.fullmatch("[-+]?[0-9]{1,100}", token):
        return int(token)
    constants = {"none": None, "null": None, "true": True, "false": False}
    value = number(token)
    return constants.get(token.lower(), token) if value is None else value


def _closed(line: int, opening: str, items: list[Any]) -> Any:
    """A colon is held as `...`."""
    if ... not in items and (items or opening != "{"):
        return tuple(items) if opening == "(" else items
    if opening == "{" and len(items) == 3 * items.count(...) and all(mark is ... for mark in items[1::3]):
        with suppress(TypeError):
            if len(mapping := dict(zip(items[::3], items[2::3], strict=True))) == len(items) // 3:
                return mapping
    raise error_at(line, "a colon belongs in {key: value, …}, with each key once")
