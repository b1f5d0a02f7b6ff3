"""`qubo` and `ising`: from a model's coefficients to its graph."""

from bmsdp.arguments import flag
from bmsdp.io.objects import models
from bmsdp.problems.graph import Graph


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
