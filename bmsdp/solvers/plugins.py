"""A user's function as a solver, from a file or from a package's entry point. See docs/extending.md."""

from __future__ import annotations

import hashlib
import inspect
import random
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from bmsdp.errors import InputError
from bmsdp.solvers.protocol import Options, Solution, Status

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ENTRY_POINT_GROUP = "bmsdp.solvers"
_OFFERED = ("seed", "threads", "time_limit", "tol")


class FunctionSolver:
    """Calls `function(C)`, adding those of `_OFFERED` that it has as parameters."""

    def __init__(self, name: str, module: ModuleType, function: object, origin: dict[str, object]) -> None:
        if not callable(function):
            raise InputError(f"solver {name} is not a function")
        self._name = name
        self._module = module
        self._function: Callable[..., Any] = function
        self._origin = origin
        self._wanted = _wanted_options(name, function)

    def solve(self, C: csr_array, options: Options) -> Solution:
        deadline = options.deadline()
        point = self._function(C, **{name: getattr(options, name) for name in self._wanted})
        return Solution(point, Status.TIME_LIMIT if time.perf_counter() >= deadline else Status.CONVERGED)

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        return self._origin | ({"tol": options.tol} if "tol" in self._wanted else {})

    def memory_estimate(self, nodes: int, edges: int) -> int:
        return 0

    def warm_up(self, options: Options) -> None:
        """Call the module's own `warm_up()`, if it has one."""
        if callable(prepare := getattr(self._module, "warm_up", None)):
            with _blamed_on(f"warm_up() of solver {self._name} failed"):
                prepare()

    def set_up(self, C: csr_array, options: Options) -> csr_array:
        """Before the timer: seed the global generators, and make a matrix that the function may write to."""
        import numpy as np

        random.seed(options.seed)
        np.random.seed(options.seed % 2**32)
        return C.copy()


@dataclass(frozen=True)
class FilePlugin:
    """A function in a file. The text travels with it, so what runs is what the record's checksum names."""

    name: str
    function: str
    text: bytes = field(repr=False)
    path: Path = field(compare=False)

    @classmethod
    def read(cls, spec: str) -> FilePlugin:
        """From `path/to/file.py:function`."""
        file, _, function = spec.rpartition(":")
        if not function.isidentifier():
            raise InputError(f"name a function after the colon: {file}:FUNCTION")
        try:
            path = Path(file).expanduser().absolute()
            return cls(f"{path.name}:{function}", function, path.read_bytes(), path)
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot read the solver {file}: {getattr(error, 'strerror', error)}") from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text).hexdigest()

    def load(self) -> FunctionSolver:
        """Run the file as a module that can import its neighbours."""
        module = ModuleType(f"bmsdp_plugin_{self.sha256[:16]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        with _blamed_on(f"cannot load the solver {self.path.name}"):
            exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
        if not hasattr(module, self.function):
            raise InputError(f"{self.path.name} has no function {self.function!r}")
        origin: dict[str, object] = {"source_sha256": self.sha256}
        return FunctionSolver(self.name, module, getattr(module, self.function), origin)


@dataclass(frozen=True)
class PackagePlugin:
    """A function that an installed package registers."""

    name: str
    target: str
    package: str

    def load(self) -> FunctionSolver:
        from importlib import metadata

        with _blamed_on(f"cannot load the solver {self.name} of the package {self.package}"):
            entry = metadata.EntryPoint(self.name, self.target, ENTRY_POINT_GROUP)
            function = entry.load()
            origin: dict[str, object] = {"package": f"{self.package} {metadata.version(self.package)}"}
        module = sys.modules[entry.module]
        with suppress(OSError, TypeError):  # An editable install changes with no new version.
            origin["source_sha256"] = hashlib.sha256(Path(inspect.getfile(module)).read_bytes()).hexdigest()
        return FunctionSolver(self.name, module, function, origin)

    def summary(self) -> str:
        return f"{self.target}, from the package {self.package}."


def package_plugins() -> list[PackagePlugin]:
    """What installed packages register, without importing any of them."""
    from importlib import metadata

    entries = metadata.entry_points(group=ENTRY_POINT_GROUP)
    plugins = [PackagePlugin(entry.name, entry.value, entry.dist.name) for entry in entries if entry.dist]
    return sorted(plugins, key=lambda plugin: plugin.name)


def _wanted_options(name: str, function: Callable[..., Any]) -> list[str]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Some compiled functions do not tell.
        return []
    wanted = [option for option in _OFFERED if option in list(signature.parameters)[1:]]
    try:
        signature.bind("C", **dict.fromkeys(wanted))
    except TypeError as error:
        offered = ", ".join(_OFFERED)
        raise InputError(
            f"solver {name} must take the weight matrix, and may take {offered}: {error}"
        ) from None
    return wanted


@contextmanager
def _blamed_on(what: str) -> Iterator[None]:
    """An exception in a user's code is the user's to put right."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {type(error).__name__}: {error}") from error
