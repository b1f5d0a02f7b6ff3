"""Where a solver or a heuristic comes from, with the keyword arguments that follow its name."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from bmsdp.arguments import real
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords
from bmsdp.sdp.solvers.keywords import Keywords
from bmsdp.sdp.solvers.protocol import Options


@dataclass(frozen=True)
class Source:
    """It can be sent to another process. `role` is "solver" or "heuristic"."""

    # Only our own code is ever loaded in the process that plans the runs.
    is_ours: ClassVar[bool] = False
    # One that ends its own runs in time may take as long as it needs to read their answers.
    keeps_time_limit: ClassVar[bool] = False

    base: str
    role: str = "solver"
    keywords: Keywords = ()
    tag: str = ""  # It tells apart two that would have one name.

    @property
    def name(self) -> str:
        """As in records and tables."""
        return self.base + keywords.suffix(self.keywords) + self.tag

    def with_keywords(self, given: Keywords) -> Self:
        """InputError if it is known not to take them."""
        values = keywords.arguments(given)
        for name in sorted(values.keys() & {"seed", "threads"}):  # A record states those of the command.
            raise InputError(f"{self.base}: set {name} with --{name}, not as a keyword")
        for name in sorted(values.keys() & {"time_limit", "tol"}):
            real(f"the {name} of {self.base}", values[name], zero=name == "tol" and not self.is_ours)
        return replace(self, keywords=given)

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments, but for `time_limit`, which `limited` passes on."""
        return keywords.arguments(tuple(pair for pair in self.keywords if pair[0] != "time_limit"))

    def limited(self, options: Options) -> Options:
        """With its own time limit, if it has one."""
        limit = keywords.arguments(self.keywords).get("time_limit")
        return options if limit is None else replace(options, time_limit=float(limit))

    def checksum(self) -> str:
        """Of the user's files, if it comes from any."""
        return ""

    def load(self) -> Any:
        """The solver or the heuristic. No user's code runs before this."""
        raise NotImplementedError

    def summary(self) -> str:
        """Its line in `bmsdp solvers`."""
        raise NotImplementedError


def read_source(role: str, file: str) -> tuple[Path, bytes]:
    """The absolute path and the content of a user's file."""
    try:
        path = Path(file).expanduser().absolute()
        return path, path.read_bytes()
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot read the {role} {file}: {getattr(error, 'strerror', error)}") from None
