"""From whatever names or holds a graph to the graph."""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.build import build, check_problem
from bmsdp.io.gset.store import gset_graph
from bmsdp.io.listing import Listing
from bmsdp.io.notes import noted
from bmsdp.io.objects.containers import from_object
from bmsdp.io.objects.saved_models import is_dimod
from bmsdp.io.options import PROBLEMS, Reading
from bmsdp.problems import generators
from bmsdp.problems.graph import Graph, upper_edges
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
) -> Graph:
    """Load a Gset name, a generated graph, a file or a Python object. The options are those of `Reading`.

    A `Path` is always a file.
    """
    reading = _checked(Reading(format, weight, header, maximise, problem))
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and _is_file(spec, format)):
        graph = _from_file(os.fsdecode(spec), reading)
    else:
        has_names = not (isinstance(spec, str | Graph) or is_dimod(spec))
        for_files = {"format": format, "header": header, "weight": None if has_names else weight}
        for name, value in for_files.items():
            if value is not None:
                what = spec if isinstance(spec, str) else f"a {type(spec).__name__}"
                raise InputError(
                    f"a {name} is for reading a file, and {what} is not one; leave the {name} out"
                )
        if isinstance(spec, str | Graph):
            graph = _as_problem(_from_name(spec) if isinstance(spec, str) else spec, reading)
        else:
            graph = build(from_object(spec, reading), reading)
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


def _checked(reading: Reading) -> Reading:
    """The options with their names in lower case. Those of a wrong type are refused."""
    for name in ("format", "weight", "problem"):
        if not isinstance(value := getattr(reading, name), str | None):
            raise InputError(f"{name} must be a name, not {value!r}")
    for name in ("header", "maximise"):
        if not isinstance(value := getattr(reading, name), bool | np.bool_ | None):
            raise InputError(f"{name} must be True or False, not {value!r}")
    if reading.problem is not None and reading.problem.lower() not in PROBLEMS:
        raise InputError(f"cannot read the problem {reading.problem!r}: choose from {', '.join(PROBLEMS)}")
    return Reading(
        reading.format and reading.format.lower(),
        reading.weight,
        None if reading.header is None else bool(reading.header),
        None if reading.maximise is None else bool(reading.maximise),
        reading.problem and reading.problem.lower(),
    )


def _as_problem(graph: Graph, reading: Reading) -> Graph:
    """`graph` itself, or the model that has a term for each of its edges."""
    if graph.problem.kind != "maxcut" or not reading.wants_model:
        check_problem(graph.name, graph.problem.kind, reading)
        return graph
    _, u, v, w = upper_edges(graph.weights)
    return build(Listing(graph.name, graph.labels, u, v, w, None, graph.notes), reading)


def _is_file(spec: str, format: str | None) -> bool:
    """A name means the same in every folder. A file takes it only with a format, or if the Gset lacks it."""
    if not (
        catalogue.NAME.fullmatch(spec) or catalogue.RANGE.fullmatch(spec) or generators.names_a_family(spec)
    ):
        return True
    return os.path.isfile(spec) and (format is not None or spec.upper() not in catalogue.catalogue())


def _from_name(spec: str) -> Graph:
    if catalogue.RANGE.fullmatch(spec) or generators.is_range(spec):
        raise InputError(f"{spec} is a range, and one graph is needed here; `bmsdp bench` takes ranges")
    if generators.names_a_family(spec):
        return generators.generate(spec)
    graph = gset_graph(catalogue.entry_named(spec))
    if os.path.isfile(spec):
        note = f"this is the Gset's graph; to read the file of the same name, write .{os.sep}{spec}"
        return noted(graph, note)
    return graph


def _from_file(path: str, reading: Reading) -> Graph:
    """The file at `path`, or standard input for `-`. The graph is named after it."""
    from bmsdp.io.formats.reading import FORMATS, parse_graph
    from bmsdp.io.text.unpack import read_bytes

    if path != "-" and not os.path.lexists(path):
        raise InputError(
            f"{path or repr(path)}: there is no such file. A graph is a file, a Gset name such as G14, "
            f"or one of {', '.join(generators.FORMS)}"
        )
    if reading.format not in (None, *FORMATS):
        raise InputError(f"cannot read the format {reading.format!r}: choose from {', '.join(FORMATS)}")
    source = "standard input" if path == "-" else path
    try:
        graph = parse_graph(read_bytes(path, source), source, reading)
    except MemoryError:
        raise MemoryError(f"{source} is too large to read on this machine") from None
    return replace(graph, name="stdin" if path == "-" else os.path.basename(path))
