"""`load`, `qubo` and `ising`: from whatever holds a problem to its graph."""

from collections.abc import Iterable

from bmsdp.arguments import flag
from bmsdp.io.load import load as load_graph
from bmsdp.io.objects import models
from bmsdp.problems.graph import Graph


def load(
    spec: object,
    format: str | None = None,
    *,
    weight: str | None = None,
    header: bool | None = None,
    problem: str | None = None,
    maximise: bool | None = None,
    ignore: str | Iterable[str] = (),
) -> Graph:
    """The graph of a name, a file, a matrix, a list of edges, or another library's graph or model.

    A file's format is recognised from its content unless `format` names it. `weight` names the column or
    attribute of the weights, and `header` says whether a file's first row is one. With `problem` "qubo" or
    "ising", a matrix, a dict or a list of terms is that model, in which every entry counts once and one on
    the diagonal is linear; "maxcut" says that loops and numbers on nodes do not matter. `maximise` sets a
    model's sense. `ignore` names keys, attributes or columns to leave out.

    All of the input is used, or a ValueError names the part that was not and the option that settles it.
    """
    return load_graph(
        spec, format, weight=weight, header=header, problem=problem, maximise=maximise, ignore=ignore
    )


def qubo(Q: object, offset: float = 0, maximise: bool = False, constraints: object = None) -> Graph:
    """The problem of minimising xᵀQx + offset over xᵢ = 0 or 1, for `solve`.

    `Q` is a square matrix, or a dict from pairs of labels to coefficients, which may also have the keys (i,)
    and (). Every entry counts once. The pair that dimod's `to_qubo` returns is taken too.

    `constraints` is SciPy's `LinearConstraint`, with columns in the order of the variables, or a list of
    those or of ({label: coefficient}, low, high). A limit that is None is absent.
    """
    return models.qubo(Q, offset, flag("maximise", maximise), constraints)


def ising(h: object, J: object, offset: float = 0, constraints: object = None) -> Graph:
    """The problem of minimising Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ + offset over sᵢ = ±1, for `solve`.

    `h` is a vector, a dict or None. `J` is a square matrix, or a dict from pairs of labels to couplings.
    Every entry counts once, so a symmetric matrix counts each pair twice. `constraints` is as in `qubo`,
    and is on the spins.
    """
    return models.ising(h, J, offset, constraints)
