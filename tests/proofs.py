"""A solve whose certificate goes through a file and `verify`."""

import bmsdp
from bmsdp.certificate.bound import prove_bound
from bmsdp.certificate.file import verify
from bmsdp.certificate.proved import Limits
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.sdp.solvers.protocol import Options


def proved(source, folder, options=None, name="proof.cutproof", **request):
    graph = bmsdp.load(source)
    path = folder / name
    solve = Solve(graph, Request(options=options or Options(), **request))
    solve.run()
    outcome = solve.outcome()
    path.write_bytes(b"".join(outcome.certificate_file()))
    found = verify(graph, path)
    assert (found.cut, found.upper_bound, found.optimal) == (
        outcome.cut,
        outcome.upper_bound,
        outcome.optimal,
    )
    return outcome


def holds(C, mu, bound, memory_bytes=None):
    """Whether the checker proves this bound on the SDP from these multipliers."""
    return prove_bound(C, mu, bound, Limits(memory_bytes)) is not None
