"""Proofs of a relaxation's bounds, and what their cost allows."""

import math
import time
from contextlib import suppress

import numpy as np

from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.leaf import judge_leaf
from bmsdp.exact.relaxations.sparse.relaxation import Dual
from bmsdp.numerics.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.judge.spectrum.prover import Prover
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.machine import memory_limit

# A proof takes about as long as this many factorisations.
_FACTORISATIONS = 2.0
# A bound from Lanczos takes about this many steps.
_LANCZOS_STEPS = 2000
# New edges fill a dense block of the Cholesky factor. Its factorisation may take this share of the time left.
_BLOCK_TIME_SHARE = 0.1
# The whole factor may then take this share of the memory.
_FACTOR_MEMORY_SHARE = 0.35
# With no deadline, the block has this many nodes. Its factorisation takes about a second.
_BLOCK_NODES = 5000
# Each node of the block gains about this many edges.
_NEW_EDGES_PER_NODE = 24
# What those edges and their triangles take in a proof.
_BYTES_PER_NODE = 10_000


class Proofs:
    """Offers bounds to `best`. `seconds` is how long the next proof should take."""

    def __init__(self, best: Best, options: Options, deadline: float) -> None:
        self._best = best
        self._options = options
        self._deadline = deadline
        self._failure_probability = best.failure_probability or 0.0
        # What was too large for the first proof is too large now.
        asked = options.proof or (Proof.LANCZOS if best.failure_probability else None)
        rng = np.random.default_rng(options.seed)
        prover = Prover(best.C, rng, proof=asked, memory_bytes=options.memory_bytes, deadline=deadline)
        self._kind = prover.choose(deadline)
        if self._kind is Proof.LANCZOS:
            self.seconds = costs.seconds(_LANCZOS_STEPS * costs.lanczos_step(best.C))
        else:
            self.seconds = _FACTORISATIONS * prover.test_seconds

    def allow_dense_block(self) -> np.ndarray:
        """The nodes between which edges may be added, as many as the time and the memory allow.

        They are the last of the elimination order, so no fill spreads from them to the others. `seconds`
        grows by their cost.
        """
        C = self._best.C
        n = C.shape[0]
        room = _FACTOR_MEMORY_SHARE * memory_limit(self._options.memory_bytes)
        size = min(n, room / _BYTES_PER_NODE)
        if self._kind is Proof.LANCZOS:
            self.seconds *= 1 + 2 * _NEW_EDGES_PER_NODE * size / (C.nnz + 4 * n)
            by_degree = np.argsort(-np.diff(C.indptr), kind="stable")
            return by_degree[: max(int(size), 3)]
        cholesky = Cholesky(C, self._options.memory_bytes)
        if self._deadline == math.inf:
            size = min(size, _BLOCK_NODES)
        else:
            operations = _BLOCK_TIME_SHARE * max(self._deadline - time.perf_counter(), 0) / costs.seconds(1)
            size = min(size, (3 * operations) ** (1 / 3))
        size = min(size, math.sqrt(max(room - 8 * cholesky.entries, 0) / 4))
        self.seconds += _FACTORISATIONS * costs.seconds(size**3 / 3)
        return cholesky.order[-max(int(size), 3) :]

    def offer(self, dual: Dual) -> None:
        """Prove what these multipliers give, by the deadline."""
        options = self._options
        started = time.perf_counter()
        with suppress(FactorTooLarge):
            leaf = judge_leaf(
                self._best,
                dual.inequalities,
                dual.Y,
                self._failure_probability,
                seed=options.seed,
                memory_bytes=options.memory_bytes,
                proof=self._kind,
                deadline=self._deadline,
                threads=options.threads,
            )
            self._failure_probability = leaf.failure_probability or self._failure_probability
            self._best.offer_leaf(leaf)
        self.seconds = time.perf_counter() - started
