"""Solvers and heuristics by name: ours, those that packages register, programs, and functions in files."""

import importlib
import inspect
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Self, cast

from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords
from bmsdp.sdp.solvers.keywords import Keywords
from bmsdp.sdp.solvers.protocol import Solver
from bmsdp.sdp.solvers.source import Source

# In the order of the table's columns.
BUILT_IN = ("rtr", "rtr-inc", "sdplr", "hrvw", "scs", "staircase")


class BuiltIn(Source):
    """One of our own solvers, not yet imported."""

    is_ours = True

    def with_keywords(self, given: Keywords) -> Self:
        source = super().with_keywords(given)
        arguments = source.arguments()
        taken = [name for name in ("rank", "tol") if name in inspect.signature(self.load().solve).parameters]
        if unknown := sorted(arguments.keys() - set(taken)):
            raise InputError(f"{self.base} takes {', '.join(taken)} and time_limit, and not {unknown[0]}")
        if type(rank := arguments.get("rank", 1)) is not int or rank < 1:
            raise InputError(f"the rank of {self.base} must be a whole number from 1 up, not {rank!r}")
        return source

    def load(self) -> Solver:
        folder = "bmsdp.sdp" if self.base == "staircase" else "bmsdp.sdp.paper"
        module = importlib.import_module(f"{folder}.{self.base.replace('-', '_')}")
        if not (arguments := self.arguments()):
            return cast(Solver, module)
        rank = {name: value for name, value in arguments.items() if name == "rank"}
        bound = SimpleNamespace(
            solve=partial(module.solve, **arguments),
            settings=partial(module.settings, **arguments),
            memory_estimate=partial(module.memory_estimate, **rank),
            warm_up=module.warm_up,
        )
        return cast(Solver, bound)

    def summary(self) -> str:
        return (self.load().__doc__ or "").partition("\n")[0]


@dataclass(frozen=True)
class Registry:
    """The solvers or the heuristics, according to `role`. Finding one of ours imports nothing else."""

    role: str
    ours: Sequence[Source]

    def known(self) -> list[Source]:
        """All that have a name. A package cannot take one of ours, and goes before a program."""
        from bmsdp.sdp.solvers.plain_model import PlainModel
        from bmsdp.sdp.solvers.plugins import package_plugins
        from bmsdp.sdp.solvers.programs.description import built_in_programs

        ours = {source.name for source in self.ours}
        theirs = [each for each in package_plugins(self.role) if each.name.lower() not in ours]
        taken = {source.name for source in theirs}
        peers = [*[PlainModel("cvxpy")] * (self.role == "solver"), *built_in_programs(self.role)]
        return [*self.ours, *(each for each in peers if each.name not in taken), *theirs]

    def find(self, spec: str) -> Source:
        """The one that a name, `FILE.py:FUNCTION` or `FILE.toml:NAME` stands for, with any keywords."""
        first, *others = self._each_setting(spec)
        if others:
            raise InputError(f"{spec} asks for {1 + len(others)} settings; only `bmsdp bench` runs several")
        return first

    def find_all(self, specs: Iterable[str]) -> list[Source]:
        """Each once. Different files of one name are told apart by the start of their checksums."""
        sources = list(dict.fromkeys(source for spec in specs for source in self._each_setting(spec)))
        uses = Counter(source.name for source in sources)
        tagged = (
            replace(each, tag=f"@{each.checksum()[:8]}") if uses[each.name] > 1 else each for each in sources
        )
        return list({source.name: source for source in tagged}.values())

    def _each_setting(self, spec: str) -> list[Source]:
        name, settings = keywords.parse(spec)
        source = self._named(name)
        return [source if source.is_ours and not given else source.with_keywords(given) for given in settings]

    def _named(self, name: str) -> Source:
        for source in self.ours:
            if source.name == name.lower():
                return source
        file, _, member = name.rpartition(":")
        if file.endswith(".py"):
            from bmsdp.sdp.solvers.plugins import FilePlugin

            return FilePlugin.read(self.role, file, member)
        if file.endswith(".toml"):
            from bmsdp.sdp.solvers.programs.description import ProgramSource

            return ProgramSource.read(self.role, file, member)
        for ending, member in ((".py", "function"), (".toml", "program")):
            if name.endswith(ending):
                raise InputError(f"name the {member} too: {name}:{member.upper()}")
        sources = self.known()
        matches = [source for source in sources if source.name in (name, name.lower())]
        if len(matches) > 1:
            raise InputError(f"more than one installed package registers a {self.role} called {name!r}")
        if not matches:
            names = ", ".join(source.name for source in sources)
            other = "heuristic" if self.role == "solver" else "solver"
            raise InputError(
                f"unknown {self.role} {name!r}: choose from {names}, FILE.py:FUNCTION or FILE.toml:NAME. "
                f"If it is a {other}, give it to --{other}s of `bmsdp bench`"
            )
        return matches[0]


SOLVERS = Registry("solver", [*map(BuiltIn, BUILT_IN)])
find = SOLVERS.find
