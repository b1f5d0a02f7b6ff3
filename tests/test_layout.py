"""A folder imports only from those before it, and only the command line prints."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bmsdp

PACKAGE = Path(bmsdp.__file__).parent
ORDER = [
    *("version", "errors", "arguments", "system", "numerics", "problems", "io", "certificate", "sdp"),
    *("search", "exact", "pipeline", "benchmark", "api", "__init__", "cli", "__main__"),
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
    if layer != "cli":
        calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
        assert not calls & {"print", "click.echo"}


def test_only_the_checker_issues_facts_and_decides_what_is_optimal():
    issuing, deciding = set(), set()
    for source in SOURCES:
        for node in ast.walk(ast.parse((PACKAGE / source).read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr == "issue":
                issuing.add(Path(source).parts[0])
            # Everyone else passes on an `optimal` that they were given.
            if isinstance(node, ast.keyword) and node.arg == "optimal":
                is_decision = any(
                    isinstance(part, ast.GtE | ast.LtE | ast.Eq) for part in ast.walk(node.value)
                )
                deciding |= {source} if is_decision else set()
    assert issuing == {"certificate"}
    assert deciding == {str(Path("certificate/instance.py"))}


def test_verify_loads_nothing_that_searches(tmp_path):
    path = tmp_path / "proof.cutproof"
    bmsdp.solve("torus:6x7", exact=True, certificate=path)
    script = (
        "import atexit, sys; from bmsdp.cli.main import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "verify", "torus:6x7", str(path)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "bmsdp.certificate" in modules
    searching = ("sdp.judge", "sdp.staircase", "sdp.paper", "sdp.solvers", "search", "exact", "pipeline")
    assert not {f"bmsdp.{name}" for name in searching} & set(modules)
