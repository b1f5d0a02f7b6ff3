"""Proofs of a relaxation's bounds, and what their cost allows."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proof import Proof
from bmsdp.judge.best import Best
from bmsdp.judge.leaf import judge_leaf
from bmsdp.judge.spectrum import costs
from bmsdp.judge.spectrum.floor import FAILURE_PROBABILITY
from bmsdp.judge.spectrum.prover import Prover
from bmsdp.linalg.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.relaxations.sparse.relaxation import Dual
from bmsdp.solvers.protocol import Options
from bmsdp.system.machine import memory_limit

# A proof takes about as long as this many factorisations, or as this many Lanczos steps.
_TESTS, _LANCZOS_STEPS = 2.0, 2000
# The dense block that new edges may fill: its factorisation's share of the time, and the share of the memory
# that the whole factor may then take.
_CORE_TIME, _CORE_MEMORY = 0.1, 0.35
# For each node of the core, what its two dozen new edges and their triangles take in a proof.
_BYTES_PER_NODE = 10_000
# With no deadline, the nodes of that block. Its factorisation takes about a second.
_CORE_NODES = 5000


class Proofs:
    """Offers bounds to `best`. `seconds` is how long the next proof should take."""

    def __init__(self, best: Best, options: Options, deadline: float) -> None:
        self._best, self._options, self._deadline = best, options, deadline
        rng, self._chance = np.random.default_rng(options.seed), best.failure_probability or 0.0
        # What was too large for the first proof is too large now.
        asked = options.proof or (Proof.LANCZOS if best.failure_probability else None)
        prover = Prover(best.C, rng, proof=asked, memory_bytes=options.memory_bytes, deadline=deadline)
        self._kind = prover.choose(deadline)
        self.seconds = _TESTS * prover.test_seconds
        if self._kind is Proof.LANCZOS:
            self.seconds = costs.seconds(_LANCZOS_STEPS * costs.lanczos_step(best.C))

    def afford_core(self) -> np.ndarray:
        """The nodes between which edges may be added: the last of the elimination order, as many as the time
        and the memory allow a dense block for. No fill spreads from them to the others."""
        C, memory = self._best.C, self._options.memory_bytes
        n, left, room = C.shape[0], self._deadline - time.perf_counter(), _CORE_MEMORY * memory_limit(memory)
        size = min(n, room / _BYTES_PER_NODE)
        if self._kind is Proof.LANCZOS:
            self.seconds *= 1 + 48 * size / (C.nnz + 4 * n)
            return np.argsort(-np.diff(C.indptr), kind="stable")[: max(int(size), 3)]
        cholesky, operations = Cholesky(C, memory), _CORE_TIME * max(left, 0) / costs.seconds(1)
        size = min(size, _CORE_NODES if left == math.inf else (3 * operations) ** (1 / 3))
        size = min(size, math.sqrt(max(room - 8 * cholesky.entries, 0) / 4))
        self.seconds += _TESTS * costs.seconds(size**3 / 3)
        return cholesky.order[-max(int(size), 3) :]

    def offer(self, dual: Dual) -> None:
        """Prove what these multipliers give, by the deadline."""
        options, started = self._options, time.perf_counter()
        with suppress(FactorTooLarge):
            leaf = judge_leaf(
                self._best.C,
                Merging(self._best.C.shape[0]),
                dual.inequalities,
                dual.point.astype(np.float64),
                seed=options.seed,
                memory_bytes=options.memory_bytes,
                proof=self._kind,
                deadline=self._deadline,
                threads=options.threads,
            )
            if leaf.failure_probability:  # The least of several probable bounds is wrong if any is.
                self._chance += FAILURE_PROBABILITY
                leaf = replace(leaf, failure_probability=self._chance)
            self._best.offer_leaf(leaf)
        self.seconds = time.perf_counter() - started
