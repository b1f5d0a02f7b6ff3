"""What a solve is asked to do."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bmsdp.errors import InputError
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.protocol import Options

OWN_SOLVER = "staircase"
# An exact solve enumerates up to this many nodes at once. That is quicker than presolve or the brief search.
_ENUMERATED_NODES = 24
# With constraints every solve does, up to 25 variables. That is quicker than a bound that uses them.
_ENUMERATED_WITH_CONSTRAINTS = 26
# Up to this many go straight to an exact method, whatever their weights. That takes a fraction of a second,
# and spares a first run the compiling of the relaxations.
UNBRANCHED_NODES = 31


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The options of `bmsdp solve`. Each of `starts` has a side for each node."""

    solver: str = OWN_SOLVER
    options: Options = field(default_factory=Options)
    search: float | None = None
    tighten: bool = False
    exact: bool = False
    optima: int | None = None
    budget: float | None = None
    starts: Iterable[np.ndarray] = ()
    certificate: str | None = None
    force: bool = False
    scheduler: str | None = None
    rounding_only: bool = False  # A baseline for the benchmark.

    def __post_init__(self) -> None:
        if self.optima is not None:
            object.__setattr__(self, "exact", True)
        if self.exact and self.options.proof is Proof.LANCZOS:
            raise InputError("an exact solve needs Cholesky proofs, so the proof cannot be lanczos")
        if self.scheduler is not None and not self.exact:
            raise InputError(
                "a scheduler shares out the tree of an exact solve (--exact), so ask for one too"
            )

    @property
    def goes_beyond_sdp(self) -> bool:
        """Whether the bound may be below the plain relaxation's."""
        return self.tighten or self.exact

    def is_enumerated(self, graph: Graph) -> bool:
        """Whether the graph is so small that nothing else is worth doing first."""
        if graph.problem.constraints:
            return graph.nodes <= _ENUMERATED_WITH_CONSTRAINTS
        return self.exact and graph.nodes <= _ENUMERATED_NODES
