"""Solvers and heuristics by name: ours, those that packages register, and functions in files."""

from __future__ import annotations

import importlib
import inspect
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar, Protocol, cast

from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords
from bmsdp.sdp.solvers.keywords import Keywords
from bmsdp.sdp.solvers.plugins import FilePlugin, package_plugins
from bmsdp.sdp.solvers.protocol import Solver

# Each is the module of that name here or in paper/, in the order of the table's columns.
BUILT_IN = ("rtr", "rtr-inc", "sdplr", "hrvw", "scs", "staircase")


class Source(Protocol):
    """Where a solver or a heuristic comes from. It can be sent to another process."""

    @property
    def role(self) -> str:
        """Either "solver" or "heuristic"."""

    @property
    def name(self) -> str:
        """As in records and tables, with any keyword arguments."""

    def with_keywords(self, given: Keywords) -> Source:
        """The same with these keyword arguments. InputError if it is known not to take them."""

    def load(self) -> Any:
        """No user's code runs before this."""


class Named(Source, Protocol):
    """One that `bmsdp solvers` lists."""

    def summary(self) -> str: ...


@dataclass(frozen=True)
class BuiltIn:
    """One of our own solvers, not yet imported."""

    role: ClassVar[str] = "solver"
    name: str
    rank: int | None = None

    def with_keywords(self, given: Keywords) -> BuiltIn:
        arguments = keywords.arguments(given)
        if "rank" not in inspect.signature(self.load().solve).parameters:
            raise InputError(f"the solver {self.name} takes no keyword arguments")
        if unknown := sorted(arguments.keys() - {"rank"}):
            raise InputError(f"the solver {self.name} takes the keyword rank, and not {unknown[0]}")
        rank = arguments["rank"]
        if type(rank) is not int or rank < 1:
            raise InputError(f"the rank of {self.name} must be a whole number from 1 up, not {rank!r}")
        return BuiltIn(self.name + keywords.suffix(given), rank)

    def load(self) -> Solver:
        name = self.name.partition("[")[0]
        folder = "bmsdp.sdp" if name == "staircase" else "bmsdp.sdp.paper"
        module = importlib.import_module(f"{folder}.{name.replace('-', '_')}")
        if self.rank is None:
            return cast(Solver, module)
        at_rank = SimpleNamespace(
            solve=partial(module.solve, rank=self.rank),
            settings=partial(module.settings, rank=self.rank),
            memory_estimate=partial(module.memory_estimate, rank=self.rank),
            warm_up=module.warm_up,
        )
        return cast(Solver, at_rank)

    def summary(self) -> str:
        return (self.load().__doc__ or "").partition("\n")[0]


@dataclass(frozen=True)
class Registry:
    """The solvers or the heuristics, according to `role`."""

    role: str
    ours: Sequence[Named]

    def known(self) -> list[Named]:
        """All that have a name. A package cannot take one of ours."""
        taken = {source.name for source in self.ours}
        return [*self.ours, *(each for each in package_plugins(self.role) if each.name.lower() not in taken)]

    def find(self, spec: str) -> Source:
        """The one that a name or `path/to/file.py:function` stands for, with any keyword arguments."""
        first, *others = self._each_setting(spec)
        if others:
            raise InputError(
                f"{spec} asks for {1 + len(others)} settings, and only `bmsdp bench` runs several"
            )
        return first

    def _each_setting(self, spec: str) -> list[Source]:
        name, settings = keywords.parse(spec)
        source = self._named(name)
        return [source.with_keywords(given) if given else source for given in settings]

    def _named(self, name: str) -> Source:
        for source in self.ours:
            if source.name == name.lower():
                return source
        if name.rpartition(":")[0].endswith(".py"):
            return FilePlugin.read(self.role, name)
        if name.endswith(".py"):
            raise InputError(f"name the function too: {name}:FUNCTION")
        sources = self.known()
        matches = [source for source in sources if source.name == name]
        if len(matches) > 1:
            raise InputError(f"more than one installed package registers a {self.role} called {name!r}")
        if not matches:
            names = ", ".join(source.name for source in sources)
            raise InputError(f"unknown {self.role} {name!r}: choose from {names}, or give FILE.py:FUNCTION")
        return matches[0]

    def find_all(self, specs: Iterable[str]) -> list[Source]:
        """Each once. Different files of one name are told apart by the start of their checksums."""
        sources = list(dict.fromkeys(source for spec in specs for source in self._each_setting(spec)))
        uses = Counter(source.name for source in sources)
        return [
            replace(source, name=f"{source.name}@{source.sha256[:8]}")
            if isinstance(source, FilePlugin) and uses[source.name] > 1
            else source
            for source in sources
        ]


SOLVERS = Registry("solver", [*map(BuiltIn, BUILT_IN)])
known = SOLVERS.known
find = SOLVERS.find
find_all = SOLVERS.find_all
