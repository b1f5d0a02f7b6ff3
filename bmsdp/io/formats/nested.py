"""JSON, and the brackets in which Python and NumPy print pairs, lists and dictionaries. Nothing is run."""

import json
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Sequence, Set
from contextlib import suppress
from functools import lru_cache
from itertools import takewhile
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.extras import in_remarks
from bmsdp.io.listing import Listing
from bmsdp.io.objects.containers import from_object
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import WHOLE, exact_number, number
from bmsdp.problems.limits import MAX_CELL

_OPENING = "([{"
_CLOSING = ")]}"
_MARKS = set(_OPENING + _CLOSING + "'\"")
# The types that Python and NumPy print before a bracket.
_WRAPPER = r"(?:np\.)?array|tensor|defaultdict|Counter|Counts|\w{1,40}(?:View|List)"
_START = re.compile(rf"\s*(?:\w{{1,40}}\s*=\s*)?(?:{_WRAPPER})?(?=[(\[{{])")
# A string, all that stands between two brackets or strings, or else a bracket or a stray quote.
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^\s,;()\[\]{}'"][^()\[\]{}'"]*|[^\s,;]""")
_WORD = re.compile(r"[^\s,;:]+|:")
# The type around a scalar of NumPy, at the start of a defaultdict, or at the end of an array.
_TYPE = re.compile(r"np\.(?:u?int|float|str_)[0-9]*\(([^()]*)\)|<class '\w+'>|\bdtype=[\w.]+")
_CONSTANTS = {"none": None, "null": None, "true": True, "false": False, "np.true_": True, "np.false_": False}
# Text among nodes that are numbers: a number too, or a mark for a missing value.
_SLIP = re.compile(r"[0-9]|^(n/?a|nan|null|none|#.*|\W*)$", re.IGNORECASE)
# No graph needs brackets nested deeper than this.
_DEEPEST = 20


@Set.register
class _Braced(list[Any]):
    """What stood in braces: a set of nodes, or a row as Mathematica prints it."""


def titles(document: Document) -> list[Row]:
    """The rows with a letter in them above the first bracket."""
    rows = takewhile(lambda row: not _START.match(row.text), document.head[:MAX_TITLE_LINES])
    return list(takewhile(lambda row: re.search(r"[^\W\d]", row.text), rows))


def is_bracketed(document: Document) -> bool:
    """Whether the file is one bracket, or one on each line. In `(0, 2) 3` a bracket is a mere field."""
    rows = document.head[len(titles(document)) :]
    if not rows or not (start := _START.match(rows[0].text)):
        return False
    depth = 0
    text = rows[0].text
    for token in _TOKEN.finditer(text, start.end()):
        depth += (token[0] in _OPENING) - (token[0] in _CLOSING)
        if depth == 0:
            rest = text[token.end() :].strip(",; \t")
            if len(rows) == 1:
                return not rest or _START.match(rest) is not None
            return not rest and _START.match(rows[1].text) is not None
    return True


def parse(document: Document) -> Any:
    """The object that the brackets spell, or a list of them if there are several."""
    if (found := _json(document.text)) is not None:
        return found
    above = titles(document)
    for line, text in above:
        if re.search(r"[0-9].*[)\]}]\W*$", unicodedata.normalize("NFKC", text[-MAX_CELL:])):
            raise error_at(line, f"{quoted(text)} may be damaged data; mend it, or start it with #")
    rows = list(document.rows(above[-1].line if above else 0))
    found = _json(f"[{','.join(row.text for row in rows)}]") or _printed(rows)
    return found[0] if len(found) == 1 else found


def _json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=exact_number, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError):
        return None


def _without_repeats(pairs: Sequence[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict would keep only the last value of a repeated key."""
    if len(merged := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {reprlib.repr(twice)} comes more than once")
    return merged


def read(document: Document) -> Listing:
    """What the brackets hold is read like the same object in Python."""
    content = parse(document)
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
        for text in (label for label in found.labels if isinstance(label, str) and _SLIP.search(label)):
            raise InputError(f"some nodes are numbers, but {quoted(text)} is text; write all in one way")
    above = titles(document)
    return found.noted(*title_notes(above)).beside(*in_remarks(row.text[:MAX_CELL] for row in above))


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


def _printed(rows: list[Row]) -> list[Any]:
    """The outermost brackets. Commas are optional, as NumPy prints none."""
    stack: list[tuple[str, list[Any]]] = [("", [])]
    for line, text in rows:
        start = _START.match(text) if len(stack) == 1 else None
        if start and "=" in start[0] and stack[0][1]:
            raise error_at(line, f"{quoted(text)} is a second object; keep one in each file")
        for token in _TOKEN.findall(_TYPE.sub(r"\1", text[start.end() if start else 0 :])):
            opening, items = stack[-1]
            if token in _OPENING and len(stack) < _DEEPEST:
                stack.append((token, []))
            elif opening and token == _CLOSING[_OPENING.index(opening)]:
                stack.pop()
                if len(items) == 1 and stack[-1][1][-1:] == ["array"]:
                    stack[-1][1][-1] = items[0]
                else:
                    stack[-1][1].append(_closed(line, opening, items))
            elif token in _MARKS or not opening:
                raise error_at(line, f"did not expect {quoted(token)} here, in JSON or in what Python prints")
            elif token[0] in "'\"":
                items.append(re.sub(r"""\\([\\'"])""", r"\1", token[1:-1]))
            else:
                items += map(_scalar, _WORD.findall(token))
    if len(stack) > 1:
        raise InputError("a bracket is never closed; the file may be cut off")
    return stack[0][1]


@lru_cache(maxsize=1 << 12)
def _scalar(word: str) -> Any:
    if WHOLE.fullmatch(word):
        return int(word)
    if word == ":":
        return ...
    value = None if word.isdecimal() else number(word)  # With a leading zero it may be a bit string.
    return _CONSTANTS.get(word.lower(), word) if value is None else value


def _closed(line: int, opening: str, items: list[Any]) -> Any:
    """A colon is held as `...`."""
    if ... not in items and (items or opening != "{"):
        return {"(": tuple, "[": list, "{": _Braced}[opening](items)
    if opening == "{" and len(items) == 3 * items.count(...) and all(mark is ... for mark in items[1::3]):
        with suppress(TypeError):
            return _without_repeats(list(zip(items[::3], items[2::3], strict=True)))
    raise error_at(line, "a colon belongs in {key: value, …}")
