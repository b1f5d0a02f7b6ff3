"""The plain relaxation, by our own solver or by another, which has to be watched."""

import math
import os
import time
import weakref
from dataclasses import replace
from typing import TYPE_CHECKING

from scipy.sparse import csr_array

from bmsdp.pipeline.request import OWN_SOLVER
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import attempt, certify, judged, refusal, warm_up
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.solvers.source import Source
from bmsdp.system.budget import Budget

if TYPE_CHECKING:
    from bmsdp.sdp.solvers.supervisor import Supervisor

OWN = registry.BuiltIn(OWN_SOLVER)
# Another solver's time limit is this share of the relaxation's time,
_LIMIT_SHARE = 0.5
# and by this share it is killed, or its point has been judged. That leaves the rest for ours to take over.
_PATIENCE_SHARE = 0.7
# After Ctrl-C, judging the point in hand gets this share of the moment that is left.
_GRACE_SHARE = 0.7
# These look at the clock only between dense factorisations,
_DENSE = ("hrvw", "scs")
# which up to this many nodes take less time than starting a process would.
_FEW_NODES = 200
# A solver that ends so is reported as it is. Ours takes over from one that only lacked the time.
_FAILURES = Status.FAILED, Status.MEMORY_LIMIT


class RelaxationSolver:
    """The solver of this name, loaded for one graph. `refusal` is set if it plainly cannot fit.

    One that may not stop when it should runs in a process of its own, as in `bench`. Windows cannot do that.
    """

    def __init__(self, source: Source, C: csr_array, options: Options) -> None:
        self.source = source
        self._C = C
        self._options = options = source.limited(options)
        self._supervisor: Supervisor | None = None
        self.refusal = None
        nodes = C.shape[0]
        is_prompt = source.is_ours and (source.base not in _DENSE or nodes <= _FEW_NODES)
        is_apart = os.name == "posix" and not is_prompt
        if source.is_ours or not is_apart:
            self._solver = source.load()
            self.settings = self._solver.settings(nodes, options)
            self.refusal = refusal(self._solver.memory_estimate(nodes, C.nnz // 2), options)
        if is_apart and not self.refusal:
            from bmsdp.sdp.solvers import supervisor

            self._supervisor = supervisor.Supervisor(
                source, options.threads, supervisor.Listener(), with_judge=False
            )
            weakref.finalize(self, self._supervisor.close)  # The solve may end before it needs the solver.
            self.settings = self._supervisor.settings(nodes, options)
        elif source != OWN and not self.refusal:
            warm_up(self._solver, options)

    def run(self, budget: Budget, share: float) -> Solution:
        """The solver and the proof of its bound, within this share of the time that is left."""
        if self.refusal:
            return self.refusal
        options = replace(self._options, proof_deadline=budget.share(share))
        found = attempt(self._solver, self._C, options) if self.source == OWN else self._run_another(options)
        if was_stopped := budget.grant_grace():
            options = replace(options, proof_deadline=budget.share(_GRACE_SHARE))
        if found.certificate is None and self.source != OWN and found.status not in _FAILURES:
            message = f"{found.message or 'it gave no point'}, so the bound is from {OWN_SOLVER}"
            return replace(
                found, message=message, certificate=attempt(OWN.load(), self._C, options).certificate
            )
        if was_stopped and found.certificate and found.status is not Status.CONVERGED:
            # Ctrl-C stopped the judge as well as the solver.
            again = certify(self._C, found.certificate.factor, options)
            found = replace(found, certificate=min(found.certificate, again, key=lambda one: one.bound))
        return found

    def _run_another(self, options: Options) -> Solution:
        """Another solver may give no point in time, and a solve must still end with a bound."""
        started = time.perf_counter()
        limited = options
        if (left := options.proof_deadline - started) < math.inf:
            limit = min(options.time_limit or math.inf, max(_LIMIT_SHARE * left, 1e-9))
            limited = replace(options, time_limit=limit, proof_deadline=started + _PATIENCE_SHARE * left)
        if self._supervisor is None:
            return attempt(self._solver, self._C, limited)
        return judged(self._supervisor.called(self._C, limited), self._C, limited)
