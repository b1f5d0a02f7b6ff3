"""A checksum of a plug-in with all that it imports, so that no run is reused after an edit."""

import ast
import hashlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

# A record states the versions of these.
_STATED = {"bmsdp", "numba", "numpy", "scipy"}
_CODE = (*importlib.machinery.SOURCE_SUFFIXES, *importlib.machinery.EXTENSION_SUFFIXES)


def with_imports(text: bytes, loaded: Iterable[str]) -> str:
    """Of `text`, the user's modules that it leads to, and the versions of the installed packages they name.

    Import statements count wherever they stand, even in a function that has not run. `loaded` names the
    modules that running the text did load, in whatever way. A package of the user's counts whole.
    """
    parts: dict[str, bytes] = {}
    installed = set()
    named = _imported_by(text)
    waiting = {name.partition(".")[0] for name in loaded} | named
    seen = set(sys.stdlib_module_names) | _STATED
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        for place in _places(name):
            if {"site-packages", "dist-packages"} & set(place.parts):
                installed.add(name)
                continue
            for file in place.rglob("*") if place.is_dir() else [place]:
                if file.name.endswith(_CODE) and file.is_file():
                    parts[str(file.relative_to(place.parent))] = code = file.read_bytes()
                    named |= _imported_by(code)
        waiting |= named
    if installed & named:
        packages = metadata.packages_distributions()
        for package in {package for name in installed & named for package in packages.get(name, ())}:
            parts[package] = metadata.version(package).encode()
    digest = hashlib.sha256(text)
    for name, content in sorted(parts.items()):
        digest.update(hashlib.sha256(ascii(name).encode() + content).digest())
    return digest.hexdigest()


def _imported_by(code: bytes) -> set[str]:
    """The top-level names. Compiled code has none to give."""
    names = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return {name.partition(".")[0] for name in names}


def _places(name: str) -> list[Path]:
    """A module's file, or a package's folders."""
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(name):
            file = [spec.origin] if spec.origin and spec.has_location else []
            return [*map(Path, spec.submodule_search_locations or file)]
    return []
