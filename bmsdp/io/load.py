"""From whatever names or holds a problem to its graph. A reader is imported only when it is needed."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.gset.store import gset_graph
from bmsdp.io.notes import named
from bmsdp.io.options import PROBLEMS, Reading
from bmsdp.problems import generators
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset import catalogue


def expand(specs: Iterable[str]) -> list[str]:
    """`specs` with each range, such as G1..G81 or sk:40:1..20, replaced by the graphs in it."""
    return [name for spec in catalogue.expand_ranges(specs) for name in generators.expand_seeds(spec)]


def load(
    spec: object,
    format: str | None = None,
    *,
    weight: str | None = None,
    header: bool | None = None,
    maximise: bool | None = None,
    problem: str | None = None,
    ignore: str | Iterable[str] | None = (),
) -> Graph:
    """The graph of a name, a file, a matrix, a list of edges, or another library's graph or model.

    A file's format is recognised from its content unless `format` names it. `weight` names the column or
    attribute of the weights, and `header` says whether a file's first row is one. With `problem` "qubo" or
    "ising", a matrix, a dict or a list of terms is that model, in which every entry counts once and one on
    the diagonal is linear; "maxcut" says that loops and numbers on nodes do not matter. `maximise` sets a
    model's sense. `ignore` names keys, attributes or columns to leave out.

    A `Path` is always a file. All of the input is used, or a ValueError names the part that was not and
    the option that settles it.
    """
    reading = _checked(format, weight, header, maximise, problem, ignore)
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and _is_file(spec, format)):
        graph = _from_file(os.fsdecode(spec), reading)
    else:
        lacks_names = isinstance(spec, str | Graph)
        for name in ("format", "header", "weight") if lacks_names else ("format", "header"):
            if getattr(reading, name) is not None:
                what = spec if isinstance(spec, str) else f"a {type(spec).__name__}"
                raise InputError(f"a {name} is for reading a file, and {what} is none; leave the {name} out")
        graph = _from_object(_from_name(spec) if isinstance(spec, str) else spec, reading)
    if maximise not in (None, graph.problem.maximise):
        if graph.problem.kind != "maxcut":
            raise InputError(
                f"{graph.name}: this model already has its sense; give maximise where it is made"
            )
        raise InputError(
            f"{graph.name}: this is read as a graph, whose cut is always maximised; for a QUBO or an Ising "
            "model, pass --problem qubo or --problem ising, or name its format with --input-format"
        )
    return graph


def _checked(format: Any, weight: Any, header: Any, maximise: Any, problem: Any, ignore: Any) -> Reading:
    """The options with their names in lower case. Those of a wrong type are refused."""
    names = tuple(ignore) if isinstance(ignore, Iterable) and not isinstance(ignore, str) else (ignore,)
    texts = [("format", format), ("weight", weight), ("problem", problem), *(("ignore", n) for n in names)]
    for name, value in texts:
        if not isinstance(value, str | None):
            raise InputError(f"{name} must be a name, not {value!r}")
    for name, value in (("header", header), ("maximise", maximise)):
        if not isinstance(value, bool | np.bool_ | None):
            raise InputError(f"{name} must be True or False, not {value!r}")
    if problem is not None and problem.lower() not in PROBLEMS:
        raise InputError(f"cannot read the problem {problem!r}: choose from {', '.join(PROBLEMS)}")
    header, maximise = (None if flag is None else bool(flag) for flag in (header, maximise))
    format, problem = (name and name.lower() for name in (format, problem))
    return Reading(format, weight, header, maximise, problem, () if ignore is None else names)


def _is_file(spec: str, format: str | None) -> bool:
    """A name means the same in every folder. A file takes it only with a format, or if the Gset lacks it."""
    if catalogue.NAME.fullmatch(spec) or catalogue.RANGE.fullmatch(spec) or generators.names_a_family(spec):
        return os.path.isfile(spec) and (format is not None or spec.upper() not in catalogue.catalogue())
    return True


def _from_name(spec: str) -> Graph:
    if catalogue.RANGE.fullmatch(spec) or generators.SEED_RANGE.fullmatch(spec):
        raise InputError(f"{spec} is a range, and one graph is needed here; `bmsdp bench` takes ranges")
    if generators.names_a_family(spec):
        return generators.generate(spec)
    graph = gset_graph(catalogue.entry_named(spec))
    if os.path.isfile(spec):
        note = f"this is the Gset's graph; to read the file of the same name, write .{os.sep}{spec}"
        return replace(graph, notes=(*graph.notes, note))
    return graph


def _from_object(source: object, reading: Reading) -> Graph:
    if isinstance(source, Graph) and reading.problem in (None, source.problem.kind):
        return source
    from bmsdp.io.objects.containers import from_object, name_of
    from bmsdp.io.rule import build

    with named(name := name_of(source)):
        return build(name, from_object(source, reading), reading)


def _from_file(path: str, reading: Reading) -> Graph:
    """The file at `path`, or standard input for `-`. The graph is named after it."""
    from bmsdp.io.formats.reading import FORMATS, parse_graph
    from bmsdp.io.text.content import read_bytes

    if path != "-" and not os.path.lexists(path):
        raise InputError(
            f"{path or repr(path)}: there is no such file. A graph is a file, a Gset name such as G14, "
            f"or one of {', '.join(generators.FORMS)}"
        )
    if reading.format not in (None, *FORMATS):
        raise InputError(f"cannot read the format {reading.format!r}: choose from {', '.join(FORMATS)}")
    source = "standard input" if path == "-" else path
    try:
        with named(source):
            graph = parse_graph(read_bytes(path), source, reading)
    except MemoryError:
        raise MemoryError(f"{source} is too large to read on this machine") from None
    return replace(graph, name="stdin" if path == "-" else os.path.basename(path))
