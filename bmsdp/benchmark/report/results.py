"""From the records of some folders to the runs that a table or a report shows, chosen and renamed."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from bmsdp.benchmark.records.record import CutRecord, Record, Run, with_exact_models
from bmsdp.benchmark.report.cuts import scored, targets_of
from bmsdp.benchmark.report.runs import Folders, arrange, column_label, machines_of, of_columns
from bmsdp.benchmark.report.text import plain
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords

# A name may hold = within its brackets, and a text anywhere.
_LABEL = re.compile(r"((?:\[.*?\]|\(.*?\)|[^=])+)=(.*)", re.DOTALL)
# The supplemental mathematical operators, which no name is likely to hold.
_FIRST_STAND_IN = 0x2A00
# Between dollar signs, as in LaTeX.
_FORMULA = re.compile(r"(?<!\\)\$.+?(?<!\\)\$")


@dataclass(frozen=True)
class Selection:
    """With no `names`, every column is kept. `labels` lead from a name to the text that stands for it.

    A name is a column's heading, or a solver's or a heuristic's with or without its keyword arguments.
    """

    names: Sequence[str] = ()
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, solvers: str | None, labels: Sequence[str]) -> "Selection":
        """From the options as they were typed."""
        chosen = keywords.split_at_commas(solvers or "")
        if solvers is not None and not chosen:
            raise InputError("--solvers names no solver")
        texts = {}
        for label in labels:
            match = _LABEL.fullmatch(label)
            if not match or not match[2].strip() or match[1].count("[") > match[1].count("]"):
                raise InputError(f"write --label as NAME=TEXT, not as {label!r}")
            texts[match[1].strip()] = plain(match[2].strip())
        return cls(chosen, texts)

    def formulas(self) -> list[str]:
        """The mathematics in the labels."""
        return list(dict.fromkeys(each for text in self.labels.values() for each in _FORMULA.findall(text)))

    def with_stand_ins(self) -> tuple["Selection", dict[str, str]]:
        """With a character for each formula, which no table can break; and the formulas by character."""
        stand_ins = {formula: chr(_FIRST_STAND_IN + index) for index, formula in enumerate(self.formulas())}
        labels = {
            name: _FORMULA.sub(lambda match: stand_ins[match[0]], text) for name, text in self.labels.items()
        }
        return replace(self, labels=labels), {character: formula for formula, character in stand_ins.items()}

    def applied(self, frames: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
        """Each frame of runs with its chosen columns, in the order of `names`. Each name must occur."""
        for name in (*self.names, *self.labels):
            if not any(_columns_named(name, runs) for runs in frames):
                known = "; ".join(column for runs in frames if len(runs) for column in runs.column.unique())
                raise InputError(f"no runs are of {plain(name)}. There are: {known or 'none'}")
        return [self._applied(runs) if len(runs) and (self.names or self.labels) else runs for runs in frames]

    def _applied(self, runs: pd.DataFrame) -> pd.DataFrame:
        headings = of_columns(runs, "heading")
        chosen = (column for name in self.names for column in _columns_named(name, runs))
        kept = list(dict.fromkeys(chosen if self.names else headings))
        renamed = dict(headings)
        # A longer name is the more specific one, and has the last word.
        for name in sorted(self.labels, key=lambda name: len(os.path.basename(name))):
            named = {column: rest for column, rest in _columns_named(name, runs).items() if column in kept}
            for column, rest in named.items():
                # Several columns of one name keep what tells them apart.
                text = self.labels[name]
                renamed[column] = (text + rest, *headings[column][1:]) if len(named) > 1 else (text,)
        labels = {column: column_label(renamed[column]) for column in kept}
        for label in set(labels.values()):
            if list(labels.values()).count(label) > 1:
                raise InputError(f"two columns would be called {label}: give them different labels")
        runs = runs[runs.column.isin(list(labels))]
        runs = runs.assign(
            heading=[renamed[column] for column in runs.column],
            column=pd.Categorical([labels[column] for column in runs.column], list(labels.values())),
            graph=runs.graph.cat.remove_unused_categories(),
        )
        return runs.sort_values(["column", "graph", "seed"], ignore_index=True)


@dataclass(frozen=True)
class Results:
    """The solvers' runs and the heuristics' `scored` ones; either may be empty.

    `machines` are the CPU models that the folders' times come from, in the order of their numbers.
    """

    solvers: pd.DataFrame
    heuristics: pd.DataFrame
    machines: list[str]

    @property
    def warning(self) -> str | None:
        """Why these times cannot be compared, if they cannot."""
        if not any(len(runs) and runs.cpu.nunique() > 1 for runs in (self.solvers, self.heuristics)):
            return None
        numbered = [f"machine {number} is {cpu}" for number, cpu in enumerate(self.machines, 1)]
        return f"these times come from different machines and cannot be compared: {'; '.join(numbered)}."


def gather(records: Iterable[Run] | Folders | Results, selection: Selection | None = None) -> Results:
    """A target that is the best found is that of all runs, whichever are chosen."""
    if isinstance(records, Results):
        return records
    folders = records if isinstance(records, Mapping) else {"": list(records)}
    every = [record for stored in folders.values() for record in stored]
    folders = {name: [*with_exact_models(stored, every)] for name, stored in folders.items()}
    heuristics = arrange(folders, CutRecord)
    if len(heuristics):
        heuristics = scored(heuristics, targets_of(folders))
    solvers, heuristics = (selection or Selection()).applied([arrange(folders, Record), heuristics])
    return Results(solvers, heuristics, machines_of(folders))


def _columns_named(name: str, runs: pd.DataFrame) -> dict[str, str]:
    """Each column that `name` stands for, with the keyword arguments that the name leaves unsaid."""
    if not len(runs):
        return {}
    methods = of_columns(runs, "method")
    if name in methods and methods[name] != name:
        return {name: ""}
    wanted = [name] if name in methods.values() else _as_recorded(name)
    if exact := {column: "" for column, method in methods.items() if method in wanted}:
        return exact
    parts = {column: method.partition("[") for column, method in methods.items()}
    return {column: bracket + rest for column, (base, bracket, rest) in parts.items() if base in wanted}


def _as_recorded(spec: str) -> list[str]:
    """The names that `bench` gives to what it is given so: with no folder, and with keywords in order."""
    try:
        name, settings = keywords.parse(spec)
    except InputError:
        return []
    return [plain(os.path.basename(name) + keywords.suffix(given)) for given in settings]
