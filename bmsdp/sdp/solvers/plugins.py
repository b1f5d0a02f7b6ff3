"""A user's solver or heuristic, from a file or from a package's entry point. See docs/extending.md."""

import hashlib
import inspect
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.answers import solution_from
from bmsdp.sdp.solvers.imports import with_imports
from bmsdp.sdp.solvers.protocol import Options, Solution, Solver
from bmsdp.sdp.solvers.source import Source, read_source

# By role, the options that a function may have as parameters. Packages register under bmsdp.ROLEs.
_OFFERED = {
    "solver": ("seed", "threads", "time_limit", "tol"),
    "heuristic": ("seed", "threads", "time_limit"),
}


class UserFunction(Solver):
    """Calls `function(C)`, with its keyword arguments and the options that it has as parameters."""

    def __init__(self, plugin: Source, module: ModuleType, function: object, origin: dict[str, str]) -> None:
        self._title = f"{plugin.role} {plugin.name}"
        if not callable(function):
            raise InputError(f"{self._title} is not a function")
        self._module = module
        self._function: Callable[..., Any] = function
        self._origin = origin
        self._arguments = plugin.arguments()
        offered = [name for name in _OFFERED[plugin.role] if name not in self._arguments]
        self._wanted = _wanted_options(self._title, function, offered, self._arguments)

    def call(self, C: csr_array, options: Options) -> Any:
        wanted = {name: getattr(options, name) for name in self._wanted}
        return self._function(C, **wanted, **self._arguments)

    def solve(self, C: csr_array, options: Options) -> Solution:
        deadline = options.deadline()
        return solution_from(self.call(C, options), deadline, options.hand_over)

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        """The keyword arguments are in the name."""
        return {**self._origin, **({"tol": options.tol} if "tol" in self._wanted else {})}

    def warm_up(self, options: Options) -> None:
        """Call the module's own `warm_up()`, if it has one."""
        if callable(prepare := getattr(self._module, "warm_up", None)):
            with _blamed_on(f"warm_up() of {self._title} failed"):
                prepare()

    def set_up(self, C: csr_array, options: Options) -> csr_array:
        """Before the timer: seed the global generators, and make a matrix that the function may write to."""
        random.seed(options.seed)
        np.random.seed(options.seed % 2**32)
        return C.copy()


@dataclass(frozen=True, kw_only=True)
class FilePlugin(Source):
    """A function in a file. The text travels with it, so what runs is what the record's checksum names."""

    function: str
    text: bytes = field(repr=False)
    path: Path = field(compare=False)

    @classmethod
    def read(cls, role: str, file: str, function: str) -> Self:
        if not function.isidentifier():
            raise InputError(f"name a function after the colon: {file}:FUNCTION")
        path, text = read_source(role, file)
        return cls(f"{path.name}:{function}", role, function=function, text=text, path=path)

    def checksum(self) -> str:
        return hashlib.sha256(self.text).hexdigest()

    def load(self) -> UserFunction:
        """Run the file as a module that can import its neighbours."""
        module = ModuleType(f"bmsdp_plugin_{self.checksum()[:16]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        before = set(sys.modules)
        with _blamed_on(f"cannot load the {self.role} {self.path.name}"):
            exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
        if not hasattr(module, self.function):
            raise InputError(f"{self.path.name} has no function {self.function!r}")
        origin = {"source_sha256": with_imports(self.text, sys.modules.keys() - before)}
        return UserFunction(self, module, getattr(module, self.function), origin)


@dataclass(frozen=True, kw_only=True)
class PackagePlugin(Source):
    """A function that an installed package registers."""

    target: str
    package: str

    def load(self) -> UserFunction:
        with _blamed_on(f"cannot load the {self.role} {self.name} of the package {self.package}"):
            entry = metadata.EntryPoint(self.name, self.target, f"bmsdp.{self.role}s")
            function = entry.load()
            origin = {"package": f"{self.package} {metadata.version(self.package)}"}
        module = sys.modules[entry.module]
        with suppress(OSError, TypeError):  # An editable install changes with no new version.
            origin["source_sha256"] = with_imports(Path(inspect.getfile(module)).read_bytes(), [entry.module])
        return UserFunction(self, module, function, origin)

    def summary(self) -> str:
        return f"{self.target}, from the package {self.package}."


def package_plugins(role: str) -> list[PackagePlugin]:
    """What installed packages register, without importing any of them."""
    entries = sorted(metadata.entry_points(group=f"bmsdp.{role}s"), key=lambda entry: entry.name)
    return [
        PackagePlugin(each.name, role, target=each.value, package=each.dist.name)
        for each in entries
        if each.dist
    ]


def _wanted_options(
    title: str, function: Callable[..., Any], offered: list[str], arguments: dict[str, Any]
) -> list[str]:
    """Those of the offered options that the function has as parameters. InputError if it cannot be called."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Some compiled functions do not tell.
        return []
    wanted = [option for option in offered if option in list(signature.parameters)[1:]]
    try:
        signature.bind("C", **dict.fromkeys(wanted), **arguments)
    except TypeError as error:
        raise InputError(
            f"{title} must take the weight matrix and what is given as [NAME=VALUE] after its name, "
            f"and may take {', '.join(offered)}: {error}"
        ) from None
    return wanted


@contextmanager
def _blamed_on(what: str) -> Iterator[None]:
    """An exception in a user's code is the user's to put right."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {type(error).__name__}: {error}") from error
