"""The dense engine's bound on one node: rounds until a proof closes it, or branching would be quicker."""

import math
import time

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.cuts import offer_cuts, offer_repaired
from bmsdp.exact.relaxations.dense import schedule
from bmsdp.exact.relaxations.dense.proving import Proofs
from bmsdp.exact.relaxations.dense.relaxation import Relaxation
from bmsdp.exact.relaxations.dense.schedule import Effort, Schedule
from bmsdp.exact.relaxations.families import clique_separation, cliques
from bmsdp.exact.relaxations.leaf import closing_bound
from bmsdp.exact.relaxations.node import Open, Subproblem
from bmsdp.exact.searching import SearchBeside
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.search.greedy import descend
from bmsdp.system.clock import check_deadline, is_past, share_of

# With a gradient above this many gaps, a proof from the factor hardly ever passes.
_GAPS_TO_PROVE = 12
# A node that no bound can close branches once its gap is down to this many times the Lagrangian's error.
_NEAR_ENOUGH = 100
# The factor is rounded to cuts once in this many rounds, and at the end.
_ROUNDS_PER_ROUNDING = 8
# The hyperplanes of each rounding.
_HYPERPLANES = 4
# A root also searches near its factor once in this many rounds.
_ROUNDS_PER_SEARCH = 64
# A root first proves its bound after this many rounds, and again whenever their number has doubled.
_FIRST_PROOF_ROUNDS = 64
# A large graph's proofs cost more rounds, so its first waits for one round for every so many nodes.
_NODES_PER_ROUND_BEFORE_PROOF = 20
# The time of this many rounds is reserved for a root's last polishes.
_RESERVED_ROUNDS = 15
# A branch is chosen among this many nodes.
_BRANCHING_CANDIDATES = 512
# Beside the checker's factorisation, a proof takes about as long as this many times n³ operations,
_PROOF_OPERATIONS = 6
# and no longer than this many for each node, since on a large graph its matrices are sparse.
_MOST_OPERATIONS_PER_NODE = 2.4e7


def proof_seconds(n: int) -> float:
    """About how long the proof of a node of this size takes. It cannot be cut short."""
    return costs.seconds(n**3 / 2 + n * min(_PROOF_OPERATIONS * n**2, _MOST_OPERATIONS_PER_NODE))


def warm_up(nodes: int) -> None:
    """Compile, or load, the kernels for a graph of this size."""
    best = Best(WholeWeights.of_matrix(csr_array(1 - np.eye(3))))
    triangle = Family(np.array([3]), np.array([1, 2, 3]), np.ones(1))
    inequalities = Inequalities(sums=cliques.merged(triangle, Merging(3)))
    relaxation = Relaxation(Subproblem(best, Merging(3), np.eye(3), inequalities), np.random.default_rng(0))
    relaxation.advance(epsilon=0.01, wanted_residual=0.01)
    clique_separation.warm_up(nodes)
    cliques.reweighted(relaxation.W.toarray(), relaxation.table, relaxation.gamma.astype(np.float64))


class Node:
    """Bounds a subproblem, and offers its `best` the cuts that it finds on the way."""

    def __init__(self, problem: Subproblem, rng: np.random.Generator, effort: Effort) -> None:
        self._best = problem.best
        self._problem = problem
        self._rng = rng
        self._relaxation = Relaxation(problem, rng, adds_cliques=effort is not schedule.ROWS_ALONE)
        self._schedule = Schedule(self._relaxation, effort)
        self._proofs = Proofs(problem, self._relaxation)
        self._double_W = for_kernels(self._relaxation.W)
        self.is_out_of_time = False

    def reopened(self, leaf: Leaf) -> Open:
        """With a factor that suits the leaf's multipliers, from a random one."""
        self._schedule.recover_factor()
        return self._opened(leaf)

    def bound_child(self, deadline: float) -> Leaf | Open:
        """Raises TimeoutError."""
        proof_start = deadline - proof_seconds(self._problem.merging.size)
        while not self._should_branch():
            check_deadline(deadline)
            if leaf := self._round():
                return leaf
        self._offer_rounding()
        return self._proved(proof_start)

    def bound_root(self, options: Options, deadline: float) -> Leaf | Open:
        """A root may take long, so it also searches for cuts, and offers its bounds.

        At the deadline it is returned with the bound that it has reached.
        """
        check_deadline(deadline)
        schedule = self._schedule
        search = SearchBeside(self._best, options)
        proof_start = max(deadline - proof_seconds(self._problem.merging.size), share_of(0.5, deadline))
        next_proof = max(_FIRST_PROOF_ROUNDS, self._problem.merging.size / _NODES_PER_ROUND_BEFORE_PROOF)
        while True:
            started = time.perf_counter()
            if leaf := self._round():
                self._best.offer_leaf(leaf)
                return leaf
            polish_start = proof_start - _RESERVED_ROUNDS * (time.perf_counter() - started)
            if deadline < math.inf:  # Otherwise a seed repeats the cut.
                search.take_share(polish_start)
            if schedule.rounds % _ROUNDS_PER_SEARCH == 0 and not self._best.constraints:
                offer_cuts(self._best, self._relaxation.Y, 2, self._rng, polish_start)
            self.is_out_of_time = is_past(polish_start)
            is_last = self.is_out_of_time or self._should_branch()
            if is_last or (schedule.rounds >= next_proof and not self._proofs.are_probable):
                self._offer_rounding()
                node = self._proved(proof_start)
                self._best.offer_leaf(node.leaf if isinstance(node, Open) else node)
                if is_last or not isinstance(node, Open):
                    return node
                schedule.raise_rank_if_lacking(self._proofs.scaled(node.leaf.bound))
                next_proof = max(next_proof, 2 * schedule.rounds)

    def _round(self) -> Leaf | None:
        """One round, and the leaf that closes the node if there now is one."""
        schedule = self._schedule
        proofs = self._proofs
        claim = closing_bound(self._best)
        schedule.make_round(proofs.scaled(claim))
        if schedule.rounds % _ROUNDS_PER_ROUNDING == 0:
            self._offer_rounding()
        return self._closed(claim) if schedule.may_prove() and not proofs.are_probable else None

    def _closed(self, claim: float) -> Leaf | None:
        """A leaf that proves the claim, if the relaxation as it stands gives one."""
        proofs, schedule, best = self._proofs, self._schedule, self._best
        step = proofs.scaled(claim) - proofs.scaled(float(best.value))
        sides = self._best_cut()
        slack = -schedule.gap if schedule.gap < -schedule.noise else step
        if sides is not None:  # Then no bound is below the best cut, whatever the Lagrangian says.
            slack = min(slack, step)
        leaf = None
        if schedule.estimates[-1].gradient < _GAPS_TO_PROVE * max(abs(schedule.gap), slack):
            leaf = proofs.prove(claim, slack)
        return leaf or (None if sides is None else proofs.prove_at_cut(claim, sides, step))

    def _best_cut(self) -> np.ndarray | None:
        """Its sides in this node, if the node holds it."""
        sides = self._best.sides
        return None if sides is None else self._problem.merging.restricted(sides)

    def _should_branch(self) -> bool:
        schedule = self._schedule
        is_near = abs(schedule.gap) < _NEAR_ENOUGH * schedule.noise
        if is_near and self._best.cannot_close(self._problem.merging):
            return True
        return schedule.should_stop(holds_cut=self._best_cut() is not None)

    def _proved(self, deadline: float) -> Leaf | Open:
        """The node with the bound that it has."""
        self._schedule.polish(deadline)
        may_close = self._schedule.gap < self._schedule.noise and not self._proofs.are_probable
        leaf = self._closed(closing_bound(self._best)) if may_close else None
        leaf = leaf or self._proofs.best_leaf(slack=abs(self._schedule.gap) / 10)
        return leaf if leaf.bound < self._best.target or leaf.failure_probability else self._opened(leaf)

    def _offer_rounding(self) -> None:
        best, Y, lifted = self._best, self._relaxation.Y, self._problem.merging.lifted
        cuts = np.sign(self._rng.standard_normal((_HYPERPLANES, Y.shape[1]), np.float32) @ Y.T + 1e-30)
        if best.constraints:
            best.offer_cut(lifted(Y @ Y[0]))
            offer_repaired(best, lifted(cuts[0]), self._rng)
            return
        W = self._relaxation.W
        cuts = np.array([descend(self._double_W, sides) for sides in cuts])
        values = (W.sum() - np.einsum("ij,ji->i", cuts, W @ cuts.T)) / 4
        if values.max() > self._proofs.scaled(best.cut.value) - self._proofs.margin:
            best.offer_cut(lifted(cuts[values.argmax()]))

    def _opened(self, leaf: Leaf) -> Open:
        relaxation = self._relaxation
        loads = relaxation.loads()
        masses = np.abs(relaxation.state.mu + loads) + 1e-30
        branch = best_branch(relaxation.Y, loads, masses)
        return Open(leaf, self._problem.merging, relaxation.Y.copy(), branch, masses, relaxation.penalty)


def best_branch(Y: np.ndarray, loads: np.ndarray, masses: np.ndarray) -> Branch:
    """A pair whose Xᵢⱼ is far from ±1, and whose cliques and μ have large multipliers.

    The small terms decide only where there are no cliques, or where every Xᵢⱼ is ±1.
    """
    strengths = (loads + 1e-6 * masses) * np.sqrt(masses)
    nodes = np.sort(np.argsort(strengths)[-_BRANCHING_CANDIDATES:])
    scores = np.triu(np.outer(strengths[nodes], strengths[nodes]) * (1.001 - (Y[nodes] @ Y[nodes].T) ** 2), 1)
    i, j = divmod(int(scores.argmax()), len(nodes))
    return Branch(int(nodes[i]), int(nodes[j]))
