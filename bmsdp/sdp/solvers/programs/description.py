"""A program's description in TOML, and the command that it stands for."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import msgspec

from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords
from bmsdp.sdp.solvers.keywords import Keywords
from bmsdp.sdp.solvers.source import Source, read_source

if TYPE_CHECKING:
    from bmsdp.sdp.solvers.programs.program import Program

# {name} is filled in, and {{name}} stands for {name} itself.
_PLACE = re.compile(r"\{(\{[A-Za-z_]\w*\}|[A-Za-z_]\w*)\}")
_FROM_THE_RUN = {"input", "output", "seed", "threads", "time_limit", "tol"}


class Description(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the file. docs/extending.md explains the keys."""

    command: list[str]
    answer: Literal["factor", "matrix", "dual", "sides", "csdp", "sdpa", "none"]
    input: Literal["gset", "mtx", "sdpa"] = "gset"
    output: str = ""
    seconds: str = ""
    history: str = ""
    converged: str = ""
    stalled: list[int] = []
    figures: dict[str, str] = {}
    defaults: dict[str, Any] = {}
    files: dict[str, str] = {}
    also_called: list[str] = []
    summary: str = ""

    def __post_init__(self) -> None:
        if not self.command:
            raise ValueError("`command` is empty")
        if any(os.path.basename(name) != name for name in self.files):
            raise ValueError("a name in `files` has a folder")
        try:
            re.compile(self.converged)
            if not all(re.compile(each).groups for each in (self.seconds, *self.figures.values()) if each):
                raise ValueError("`seconds` and each of `figures` need a group, as in 'took ([0-9.]+) s'")
            if self.history and re.compile(self.history).groupindex.keys() != {"cut", "seconds"}:
                raise ValueError("`history` needs the groups (?P<cut>...) and (?P<seconds>...)")
        except re.error as error:
            raise ValueError(f"{error.pattern!r} is no regular expression: {error}") from None

    @property
    def role(self) -> str:
        return "heuristic" if self.answer == "sides" else "solver"

    def places(self) -> set[str]:
        """The names that are to be filled in."""
        texts = *self.command, self.output, *self.files.values()
        return {name for text in texts for name in _PLACE.findall(text) if name.isidentifier()}


def filled(text: str, values: dict[str, Any]) -> str:
    """A whole number has no decimal point, since the program may read it as an integer."""

    def value(place: re.Match[str]) -> str:
        found = values.get(place[1], place[1])
        return repr(found).removesuffix(".0") if isinstance(found, float) else str(found)

    return _PLACE.sub(value, text)


@dataclass(frozen=True, kw_only=True)
class ProgramSource(Source):
    """`folder` is that of the user's description, and `program` the path that was given as a keyword."""

    keeps_time_limit = True

    description: Description = field(repr=False, hash=False)
    folder: Path | None = None
    program: str | None = None

    @classmethod
    def read(cls, role: str, file: str, name: str) -> ProgramSource:
        path, text = read_source(role, file)
        try:
            tables = tomllib.loads(text.decode("utf-8-sig"))
            if name not in tables:
                raise ValueError(f"there is no such table; the file has {', '.join(tables) or 'none'}")
            description = msgspec.convert(tables[name], Description)
        except (ValueError, msgspec.ValidationError) as error:
            raise InputError(f"{file}:{name}: {error}") from None
        if description.role != role:
            raise InputError(f"{file}:{name} is a {description.role}: give it to --{description.role}s")
        return cls(f"{path.name}:{name}", role, description=description, folder=path.parent)

    def with_keywords(self, given: Keywords) -> Self:
        """`program` stays out of the name, since a record holds no folder."""
        values = keywords.arguments(given)
        places = self.description.places()
        taken = places - {"input", "output", "seed", "threads"} | {"program", "time_limit"}
        if unused := sorted(values.keys() - taken):
            raise InputError(f"{self.base} takes {', '.join(sorted(taken))}, and not {unused[0]}")
        if missing := sorted(places - _FROM_THE_RUN - values.keys() - self.description.defaults.keys()):
            raise InputError(f"{self.base} needs a value for {{{missing[0]}}}: add [{missing[0]}=VALUE]")
        source = super().with_keywords(tuple(pair for pair in given if pair[0] != "program"))
        if "program" not in values:
            return source
        path = os.path.expanduser(str(values["program"]))
        return replace(source, program=os.path.abspath(path) if os.path.isfile(path) else path)

    def command(self, values: dict[str, Any]) -> list[str]:
        """It runs in a scratch folder, so a word that names a file of the user's becomes its path."""
        words = [filled(word, values) for word in self.description.command]
        if self.folder is not None:
            paths = [os.path.normpath(self.folder / word) for word in words]
            words = [path if os.path.isfile(path) else word for path, word in zip(paths, words, strict=True)]
        names = [self.program] if self.program else [words[0], *self.description.also_called]
        found = filter(None, (shutil.which(os.path.expanduser(name)) for name in names))
        return [next(map(os.path.abspath, found), names[0]), *words[1:]]

    def checksum(self) -> str:
        """Of the description, the program, and every file that its command names."""
        digest = hashlib.sha256(msgspec.json.encode(self.description))
        for word in self.command(self.description.defaults | self.arguments()):
            if os.path.isabs(word) and os.path.isfile(word) and os.access(word, os.R_OK):
                digest.update(Path(word).read_bytes() + bytes([os.access(word, os.X_OK)]))
        return digest.hexdigest()

    def load(self) -> Program:
        if os.name != "posix":
            raise InputError(f"{self.name}: programs run only on Linux or macOS; on Windows, use WSL")

        from bmsdp.sdp.solvers.programs.program import Program

        return Program(self)

    def summary(self) -> str:
        program = self.command({})[0]
        state = "Installed" if os.path.isabs(program) else f"Not installed: no {program} on PATH"
        return f"{self.description.summary} {state}."


def built_in_programs(role: str) -> list[ProgramSource]:
    tables = tomllib.loads(Path(__file__).with_name("built_in.toml").read_text(encoding="utf-8"))
    described = msgspec.convert(tables, dict[str, Description])
    return [
        ProgramSource(name, role, description=each) for name, each in described.items() if each.role == role
    ]
