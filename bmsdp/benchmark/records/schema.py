"""The JSON values that a record's fields can have."""

import math
from dataclasses import fields
from typing import Any

# By a field's annotation, the types that `json.loads` may give it.
_JSON_TYPES: dict[str, tuple[type, ...]] = {
    "bool": (bool,),
    "int": (int,),
    "float": (int, float),
    "str": (str,),
    "Status": (str,),
    "dict[str, Any]": (dict,),
    "list[list[float]]": (list,),
    "None": (type(None),),
}


def annotations_of(kind: type) -> dict[str, list[str]]:
    """For each key of a record, the alternatives in its annotation."""
    return {key.name: str(key.type).split(" | ") for key in fields(kind) if key.name != "extra"}


def fits(value: object, alternatives: list[str]) -> bool:
    """Whether a JSON value is of one of these types. A list must be a trace: pairs of numbers."""
    if not any(type(value) in _JSON_TYPES[name] for name in alternatives):
        return False
    return not isinstance(value, list) or all(map(_is_pair, value))


def _is_pair(step: object) -> bool:
    return isinstance(step, list) and len(step) == 2 and all(type(x) in (int, float) for x in step)


def plain_json(value: Any) -> Any:
    """With lists for tuples and arrays, and null for a number that is not finite."""
    if isinstance(value, dict):
        return {name: plain_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays.
        return plain_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
