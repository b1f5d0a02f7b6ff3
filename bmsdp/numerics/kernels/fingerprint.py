"""A digest of everything that is compiled into a kernel: numba itself watches only the kernel's own file."""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


@cache
def file_digest(path: str) -> str:
    """Of the file as it was at the first call, which the decorators make as it is imported."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return path


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _mentioned(function: FunctionType) -> list[Any]:
    """The globals, modules' attributes, enclosed values and argument types that a function names."""
    names = list(dict.fromkeys(_names(function.__code__)))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    values += [module[name] for module in modules for name in names if name in module]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    return [*values, *(function.__defaults__ or ()), *function.__annotations__.values()]


def fingerprint(kernel: FunctionType) -> str:
    """Of the constants and source files that a kernel reaches, within this package and its own."""
    packages = _PACKAGE, kernel.__module__.partition(".")[0]
    facts = []
    seen = set()
    pending: list[Any] = [kernel]
    while pending:
        value = pending.pop()
        if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
            facts.append(repr(value))
        elif isinstance(value, np.ndarray):
            facts.append(repr((value.dtype, value.shape, value.tobytes())))
        elif isinstance(value, tuple):
            pending += value
        elif callable(value) and id(value := inspect.unwrap(value)) not in seen:
            seen.add(id(value))
            if str(getattr(value, "__module__", "")).partition(".")[0] not in packages:
                continue
            if isinstance(value, FunctionType):
                facts.append(file_digest(value.__code__.co_filename))
                pending += _mentioned(value)
            elif isinstance(value, type):  # A named tuple's fields are compiled to positions.
                facts.append(repr(getattr(value, "_fields", ())))
                pending += inspect.get_annotations(value).values()
    return hashlib.sha256("\n".join([file_digest(__file__), *facts]).encode()).hexdigest()
