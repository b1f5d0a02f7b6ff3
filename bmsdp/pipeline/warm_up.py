"""Compiling kernels before a solve. A deadline cannot wait for the compiler; without one, they are compiled
as they are needed."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from bmsdp.heuristics import search
from bmsdp.linalg.cholesky.ordering import choice as ordering
from bmsdp.pipeline.relaxation import OWN
from bmsdp.pipeline.request import OWN_SOLVER, Request
from bmsdp.solvers.attempt import warm_up
from bmsdp.solvers.protocol import Options

# With exact weights, a graph of up to this many nodes is always enumerated.
_ENUMERATED_NODES = 28


def for_request(request: Request, C: csr_array) -> None:
    """What this solve needs before its clock starts."""
    ordering.warm_up(C)
    has_deadline = any(
        limit is not None for limit in (request.budget, request.search, request.options.time_limit)
    )
    if request.solver == OWN_SOLVER and not has_deadline and request.options.threads == 1:
        _once(_first_call)
        return
    if request.solver == OWN_SOLVER or request.budget is not None:
        _once(_own_solver)
    _once(search.warm_up)
    if request.goes_beyond_sdp and request.budget is not None:
        is_enumerated = request.exact and request.format == 3 and C.shape[0] <= _ENUMERATED_NODES
        if request.format == 3:
            _once(_presolve_and_enumeration)
        if request.exact and request.format == 3 and not is_enumerated:
            _once(_elimination)
        if not is_enumerated:
            _once(ordering.warm_up)
            _relaxations(C.shape[0], request.exact)


def everything() -> None:
    """Every kernel that a solve can need."""
    for compile_kernels in (
        ordering.warm_up,
        _own_solver,
        search.warm_up,
        _presolve_and_enumeration,
        _elimination,
    ):
        _once(compile_kernels)
    _relaxations(2**31, True)


@cache
def _once(compile_kernels: Callable[[], object]) -> None:
    compile_kernels()


def _first_call() -> None:
    """The first call of anything is slow, and should not be timed."""
    OWN.load().solve(csr_array(1.0 - np.eye(2)), Options())


def _own_solver() -> None:
    warm_up(OWN.load(), Options())


def _presolve_and_enumeration() -> None:
    from bmsdp.presolve import blocks, reduction

    reduction.warm_up()
    _once(blocks.warm_up)


def _elimination() -> None:
    from bmsdp.elimination import methods

    methods.warm_up()


@cache
def _relaxations(nodes: int, branches: bool) -> None:
    from bmsdp.presolve import blocks
    from bmsdp.relaxations import choice

    _once(blocks.warm_up)
    choice.warm_up(nodes, branches=branches)
