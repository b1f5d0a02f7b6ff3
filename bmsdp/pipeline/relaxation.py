"""The plain relaxation, by our own solver or by another, which has to be watched."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace

from scipy.sparse import csr_array

from bmsdp.pipeline.request import OWN_SOLVER
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import Attempt, attempt, certify, refusal, warm_up
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.system.budget import Budget, in_time
from bmsdp.system.streams import output_to_standard_error

OWN = registry.BuiltIn(OWN_SOLVER)
# Another solver's time limit is this share of the relaxation's time,
_LIMIT_SHARE = 0.5
# its point must be judged by this share,
_JUDGED_SHARE = 0.675
# and ours takes over if it has not returned by this share.
_PATIENCE_SHARE = 0.75
# After Ctrl-C, judging the point in hand gets this share of the moment that is left.
_GRACE_SHARE = 0.7


class RelaxationSolver:
    """The solver of this name, loaded for one graph. `refusal` is set if it plainly cannot fit."""

    def __init__(self, source: registry.Source, C: csr_array, options: Options) -> None:
        self.source = source
        self._C = C
        self._options = options
        with self._apart():
            self._solver = source.load()
            self.settings = self._solver.settings(C.shape[0], options)
            self.refusal = refusal(self._solver.memory_estimate(C.shape[0], C.nnz // 2), options)
            if source != OWN and not self.refusal:
                warm_up(self._solver, options)

    def _apart(self) -> ExitStack:
        """A user's code keeps to the threads, and what it prints stays out of the results."""
        stack = ExitStack()
        if not isinstance(self.source, registry.BuiltIn):
            from threadpoolctl import threadpool_limits

            stack.enter_context(output_to_standard_error())
            stack.enter_context(threadpool_limits(self._options.threads))
        return stack

    def run(self, budget: Budget, share: float) -> Attempt:
        """The solver and the proof of its bound, within this share of the time that is left."""
        if self.refusal:
            return self.refusal
        options = replace(self._options, proof_deadline=budget.share(share))
        found = attempt(self._solver, self._C, options) if self.source == OWN else self._run_another(options)
        if budget.grant_grace() and found.certificate and found.status is not Status.CONVERGED:
            # Ctrl-C stopped the judge as well as the solver.
            options = replace(options, proof_deadline=budget.share(_GRACE_SHARE))
            again = certify(self._C, found.certificate.factor, options)
            found = replace(found, certificate=min(found.certificate, again, key=lambda one: one.bound))
        return found

    def _run_another(self, options: Options) -> Attempt:
        """Another solver may overrun its limit, and a budget must still end with a bound."""
        started = time.perf_counter()
        left = options.proof_deadline - started
        limited = options
        if left < math.inf:
            limit = min(options.time_limit or math.inf, max(_LIMIT_SHARE * left, 1e-9))
            limited = replace(options, time_limit=limit, proof_deadline=started + _JUDGED_SHARE * left)
        with self._apart():
            found = in_time(lambda: attempt(self._solver, self._C, limited), started + _PATIENCE_SHARE * left)
        if found is not None:
            return found
        message = f"it did not return in time, so the bound is from {OWN_SOLVER}"
        late = Attempt(Status.TIME_LIMIT, message, time.perf_counter() - started)
        return replace(late, certificate=attempt(OWN.load(), self._C, options).certificate)
