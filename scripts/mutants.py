"""Plant one fault at a time in the checker, and list those that no test notices.

    python -m scripts.mutants [MODULE[:FUNCTION]]...

A fault swaps an operator, drops a term or a condition, turns a rounding the other way, or leaves out a
statement. Each is tried in a forked process, on the quickest tests that run its line. Compiled kernels
are tried on the tests that run or name their module. tests/certificate/mutants.txt explains the faults that
survive, and the exit status is 1 if one is not explained there.
"""

import ast
import copy
import faulthandler
import gc
import importlib
import inspect
import io
import itertools
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hypothesis
import numba
import pytest
from _pytest.runner import runtestprotocol

from . import check_proof

ROOT = Path(__file__).parents[1]
CHECKER = ROOT / "bmsdp/certificate"
EXPLAINED = ROOT / "tests/certificate/mutants.txt"
# Tests that solve a problem are too slow to repeat for each fault.
SELECTION = [
    str(EXPLAINED.parent),
    f"{ROOT}/tests/test_compatibility.py::test_each_kind_of_certificate_keeps_its_verdict",
    "-qq",
    "-k",
    "not solve",
    "--tb=no",
]
# A fault is tried on as many tests as take this many seconds.
SECONDS = 3.0
# A test that takes this many times as long as it did, and a second more, is in a loop.
LOOPING = 5
# The seconds that it may also take to compile a changed kernel.
COMPILING = 20
# A line is rare if fewer tests run it.
RARE = 15

OPERATORS: dict[type, list[type]] = {
    ast.Lt: [ast.LtE],
    ast.LtE: [ast.Lt],
    ast.Gt: [ast.GtE],
    ast.GtE: [ast.Gt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
}
PAIRS = [("min", "max"), ("floor", "ceil"), ("any", "all"), ("double_above", "double_below")]
NAMES = dict(PAIRS) | {second: first for first, second in PAIRS}


def faults(node: ast.AST) -> Iterator[ast.AST]:
    """What may take the node's place."""
    changed: Any
    if isinstance(node, ast.BinOp | ast.AugAssign):
        for operator in OPERATORS.get(type(node.op), []):
            (changed := copy.copy(node)).op = operator()
            yield changed
    if isinstance(node, ast.BinOp) and isinstance(
        node.op, ast.Add | ast.Sub | ast.Mult | ast.BitOr | ast.BitAnd
    ):
        yield from (part for part in (node.left, node.right) if not isinstance(part, ast.Constant))
    if isinstance(node, ast.BoolOp):
        for k in range(len(node.values)):
            rest = node.values[:k] + node.values[k + 1 :]
            yield ast.BoolOp(node.op, rest) if len(rest) > 1 else rest[0]
    if isinstance(node, ast.Compare):
        for k, comparison in enumerate(node.ops):
            for operator in OPERATORS.get(type(comparison), []):
                yield ast.Compare(
                    node.left, [*node.ops[:k], operator(), *node.ops[k + 1 :]], node.comparators
                )
    if isinstance(node, ast.UnaryOp) and not isinstance(node.operand, ast.Constant):
        yield node.operand
    if isinstance(node, ast.IfExp):
        yield from (node.body, node.orelse)
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("abs", "np.abs"):
        yield node.args[0]
    if isinstance(node, ast.Name) and node.id in NAMES and isinstance(node.ctx, ast.Load):
        yield ast.Name(NAMES[node.id], ast.Load())
    if isinstance(node, ast.Attribute) and node.attr in NAMES:
        yield ast.Attribute(node.value, NAMES[node.attr], ast.Load())
    is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    if is_call or isinstance(node, ast.If | ast.AugAssign):
        yield ast.Pass()


def places(owner: ast.AST) -> Iterator[tuple[ast.AST, ast.AST]]:
    """Each node with its parent, but for annotations and the wording of errors."""
    for node in ast.iter_child_nodes(owner):
        is_annotation = node in (getattr(owner, "annotation", None), getattr(owner, "returns", None))
        if not (is_annotation or isinstance(node, ast.Raise | ast.arguments | ast.JoinedStr)):
            yield owner, node
            yield from places(node)


def functions(path: Path) -> Iterator[tuple[str, ast.FunctionDef]]:
    for top in ast.parse(path.read_text("utf-8")).body:
        for node in top.body if isinstance(top, ast.ClassDef) else [top]:
            if isinstance(node, ast.FunctionDef):
                yield node.name if node is top else f"{top.name}.{node.name}", node  # type: ignore[attr-defined]


def plant(
    path: Path, name: str, function: ast.FunctionDef, parent: ast.AST, old: ast.AST, new: ast.AST
) -> None:
    """Change the function in this process, wherever it has been imported."""
    for field, value in ast.iter_fields(parent):
        if isinstance(value, list):
            value[:] = [new if item is old else item for item in value]
        elif value is old:
            setattr(parent, field, new)
    module = ast.fix_missing_locations(ast.Module([function], []))
    codes = [code for code in compile(module, path, "exec").co_consts if inspect.iscode(code)]
    scope = vars(importlib.import_module(f"bmsdp.certificate.{path.stem}"))
    owner, _, member = name.rpartition(".")
    target = (vars(scope[owner]) if owner else scope)[member]
    for wrapped in ("fget", "func", "__func__", "py_func"):
        target = getattr(target, wrapped, target)
    getattr(target, "cache_clear", lambda: None)()
    inspect.unwrap(target).__code__ = codes[-1]
    if is_kernel(function):  # They are compiled anew, and never cached.
        for key, kernel in functions(path):
            if is_kernel(kernel):
                scope[key] = numba.njit(getattr(scope[key], "py_func", scope[key]))


def is_kernel(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(name) in ("bare_kernel", "inlined") for name in function.decorator_list)


def passes(test: Any) -> bool:
    return not any(report.failed for report in runtestprotocol(test, log=False, nextitem=test.session))


class Mutation:
    """A plug-in that takes over pytest's loop."""

    def __init__(self, wanted: list[str], folder: Path) -> None:
        self.folder = folder
        self.noticed: deque[Any] = deque(maxlen=8)
        self.wanted = wanted
        self.tests_at: dict[tuple[str, int], set[Any]] = defaultdict(set)
        self.seconds: dict[Any, float] = {}
        self.survivors: list[str] = []
        self.count = 0

    def pytest_sessionstart(self) -> None:
        """Draw few cases, and remember the second checker's verdicts, which no fault changes."""
        hypothesis.settings.register_profile(
            "few", hypothesis.settings.default, max_examples=8, phases=["generate"]
        )
        hypothesis.settings.load_profile("few")
        check = check_proof.check
        verdicts: dict[tuple[str, bytes], str | Exception] = {}

        def remembered(problem: Any, file: Any) -> str:
            if (key := (repr(problem), file.read())) not in verdicts:
                try:
                    verdicts[key] = check(problem, io.BytesIO(key[1]))
                except Exception as error:
                    verdicts[key] = error
            if isinstance(verdict := verdicts[key], Exception):
                raise verdict
            return verdict

        check_proof.check = remembered

    def chosen(self, tests: set[Any], rare: set[Any]) -> list[Any]:
        """Those that noticed the last few faults, those that run rare lines of the function, and then a case
        of each test in turn."""
        cases: dict[str, Iterator[int]] = defaultdict(itertools.count)
        turn = {test: next(cases[test.originalname]) for test in sorted(tests, key=self.seconds.__getitem__)}
        ordered = sorted(turn, key=lambda test: (test not in self.noticed, test not in rare, turn[test]))
        starts = itertools.accumulate((self.seconds[test] for test in ordered), initial=0.0)
        return [test for test, start in zip(ordered, starts, strict=False) if start < SECONDS]

    def trace(self, test: Any) -> None:
        def on_line(frame: Any, *_: Any) -> Any:
            if not frame.f_code.co_filename.startswith(str(CHECKER)):
                return None
            for line in (frame.f_lineno, 0):
                self.tests_at[frame.f_code.co_filename, line].add(test)
            return on_line

        for name in test.function.__code__.co_names:  # A call of a kernel runs no line of Python.
            self.tests_at[str(CHECKER / f"{name}.py"), 0].add(test)
        for tracer in (on_line, None):  # The first run also compiles and imports.
            started = time.process_time()
            sys.settrace(tracer)
            has_passed = passes(test)
            self.seconds[test] = time.process_time() - started
        if not has_passed:
            pytest.exit(f"{test.nodeid} fails with no fault")

    def first_to_fail(self, tests: list[Any], compiles: bool) -> int:
        """Its place, or −1. A test that loops ends this process."""
        for k, test in enumerate(tests):
            signal.setitimer(signal.ITIMER_VIRTUAL, LOOPING * self.seconds[test] + 1 + COMPILING * compiles)
            if not passes(test):
                return k
        return -1

    def survives(
        self, tests: list[Any], path: Path, name: str, function: ast.FunctionDef, *fault: Any
    ) -> bool:
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                faulthandler.disable()  # A crash is one way to be noticed, and needs no report.
                plant(path, name, function, *fault)
                os.write(writer, b"%d" % self.first_to_fail(tests, is_kernel(function)))
            except Exception:  # No test has noticed a fault that could not be planted.
                os.write(writer, b"-1")
            finally:
                os._exit(0)
        os.close(writer)
        os.waitpid(child, 0)
        with os.fdopen(reader, "rb") as pipe:
            answer = pipe.read()
        if answer not in (b"", b"-1"):
            self.noticed += {tests[int(answer)]} - set(self.noticed)
        for made in self.folder.iterdir():
            shutil.rmtree(made, ignore_errors=True)
        return answer == b"-1"

    def pytest_runtestloop(self, session: Any) -> bool:
        for test in session.items:
            self.trace(test)
        gc.freeze()
        for path in sorted(CHECKER.glob("*.py")):
            for name, function in functions(path):
                if not self.wanted or {path.stem, f"{path.stem}:{name}"} & set(self.wanted):
                    self.mutate(path, name, function)
        return True

    def mutate(self, path: Path, name: str, function: ast.FunctionDef) -> None:
        at_lines = (
            self.tests_at[str(path), line] for line in range(function.lineno, (function.end_lineno or 0) + 1)
        )
        rare = {test for tests in at_lines if len(tests) < RARE for test in tests}
        for parent, old in places(function):
            line = 0 if is_kernel(function) else getattr(old, "lineno", 0)
            tests = self.tests_at[str(path), line] or self.tests_at[str(path), 0]
            for new in faults(old):
                self.count += 1
                if self.survives(self.chosen(tests, rare), path, name, function, parent, old, new):
                    shown = parent if old is getattr(parent, "func", None) else old
                    before, after = (ast.unparse(node).splitlines()[0] for node in (shown, new))
                    self.survivors.append(f"{path.stem}:{name}: {before} → {after}")
                    print(self.survivors[-1], flush=True)


def main() -> None:
    """Run, and compare the survivors with those that are explained."""
    with tempfile.TemporaryDirectory() as folder:
        mutation = Mutation(sys.argv[1:], Path(folder))
        status = pytest.main([*SELECTION, "--basetemp", folder], [mutation])
    lines = EXPLAINED.read_text("utf-8").splitlines()
    patterns = [re.escape(line).replace("…", ".*") for line in lines if not line.startswith("#")]
    new = [fault for fault in mutation.survivors if not any(re.fullmatch(p, fault) for p in patterns)]
    print(
        f"{mutation.count} faults, {len(mutation.survivors)} survive, {len(new)} not explained",
        *new,
        sep="\n",
    )
    sys.exit(bool(status or new))


if __name__ == "__main__":
    main()
