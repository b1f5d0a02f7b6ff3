"""A folder imports only from those before it, and only the command line prints."""

import ast
from pathlib import Path

import pytest

import bmsdp

PACKAGE = Path(bmsdp.__file__).parent
ORDER = [
    *("version", "errors", "arguments", "system", "graphs", "problems", "io", "kernels", "linalg"),
    *("manifolds", "certificate", "judge", "presolve", "elimination", "heuristics", "solvers", "smooth"),
    *("relaxations", "branching", "pipeline"),
    *("records", "bench", "report", "landscape", "api", "__init__", "cli", "__main__"),
]
SOURCES = sorted(str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py"))


def imported_layers(tree):
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from ([*name.split("."), "__init__"][1] for name in names if name.split(".")[0] == "bmsdp")


@pytest.mark.parametrize("source", SOURCES)
def test_imports_and_printing(source):
    layer, tree = Path(source).parts[0].removesuffix(".py"), ast.parse((PACKAGE / source).read_text("utf-8"))
    imported = set(imported_layers(tree))
    assert imported <= set(ORDER[: ORDER.index(layer) + 1])
    if layer in ("kernels", "linalg"):
        assert "graphs" not in imported
    if layer != "cli":
        calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
        assert not calls & {"print", "click.echo"}
