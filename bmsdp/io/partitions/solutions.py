"""What CPLEX, Gurobi, HiGHS, SCIP and dimod write or print. Gurobi's `.sol` is a plain table."""

import html
import json
import re
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import reading_as
from bmsdp.io.partitions.records import in_domain
from bmsdp.io.partitions.tables import Samples, Table, from_table
from bmsdp.io.partitions.variables import Variables

_CPLEX_VARIABLE = re.compile(r'<variable\s+name="([^"]*)"[^<>]*?\svalue="([^"]*)"')
_HIGHS_COLUMNS = re.compile(r"# Columns [0-9]+\n((?:[^#\s].*\n)+)")
# SCIP and MIPLIB list only the variables that are not 0, below such a line.
_OBJECTIVE_LINE = re.compile(r"^(?:objective value:|=obj=).*", re.MULTILINE)
_SAMPLE_SET_END = re.compile(r"^\['(\w+)', ([0-9]+) rows, [0-9]+ samples, [0-9]+ variables\]", re.MULTILINE)


def read(text: str, variables: Variables) -> object:
    """The solution or the samples, or None for any other text."""
    if "<CPLEXSolution" in text:
        return Table([], [(html.unescape(name), x) for name, x in _CPLEX_VARIABLE.findall(text)])
    if '"SolutionInfo"' in text:
        with reading_as("Gurobi's solution"):
            values = [(each["VarName"], each["X"]) for each in json.loads(text)["Vars"]]
        return _sparse(values, variables)
    if "# Columns" in text and (columns := _HIGHS_COLUMNS.search(text)):
        return Table([], [line.split()[:2] for line in columns[1].splitlines()])
    if "obj" in text and (mark := _OBJECTIVE_LINE.search(text)):
        rows = [row for line in text[mark.end() :].split("\n") if (row := line.split()) and row[0] != "#"]
        return _sparse([(row[0], "".join(row[1:2])) for row in rows], variables)
    if " variables]" in text and (end := _SAMPLE_SET_END.search(text)):
        return _printed(text[: end.start()].rstrip().split("\n"), end[1], int(end[2]), variables)
    return None


def _sparse(values: list[tuple[str, Any]], variables: Variables) -> Samples:
    """The variables that are not listed are 0."""
    families = variables.families([name for name, _ in values])
    found = families.get("") or families.get(min(families, key=lambda name: name[:1] != "x", default=""), {})
    if "" in families or not families:
        variables.check_unused([name for k, (name, _) in enumerate(values) if k not in found])
    variables.note_other_count(list(found.values()))
    row: list[Any] = [0] * variables.count
    for k, position in zip(found, variables.positions(list(found.values())), strict=True):
        row[position] = values[k][1]
    variables.notes.append(f"the {variables.noun}s that are not listed are 0")
    return Samples([row], variables.problem.labels)


def _printed(lines: list[str], vartype: str, count: int, variables: Variables) -> object:
    """A `SampleSet` of so many rows, as `print` shows it."""
    header, *rows = (re.findall(r"\(.*?\)|\S+", line) for line in lines[-count - 1 :])
    if len(rows) < count or "..." in header or ["..."] in rows:
        raise InputError(
            "this SampleSet was cut short as it was printed; save its `to_serializable()` as JSON"
        )
    found = from_table(Table(header, rows), variables)
    if isinstance(found, Samples) and isinstance(found.values, np.ndarray):
        return found._replace(values=in_domain(found.values, vartype, variables))
    raise InputError(f"this SampleSet does not have a value for each {variables.noun}; {variables.size}")
