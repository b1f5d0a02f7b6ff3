"""The dense engine's bound on one node: rounds until a proof closes it, or branching would be quicker."""

import math
import time

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities, edge_terms
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.cuts import offer_cuts, offer_repaired
from bmsdp.exact.relaxations.dense import schedule
from bmsdp.exact.relaxations.dense.branch import best_branch, masses
from bmsdp.exact.relaxations.dense.proving import Proofs
from bmsdp.exact.relaxations.dense.relaxation import Relaxation
from bmsdp.exact.relaxations.dense.schedule import Effort, Schedule
from bmsdp.exact.relaxations.families import clique_separation, cliques
from bmsdp.exact.relaxations.families.pattern import EdgeValues
from bmsdp.exact.relaxations.leaf import closing_bound
from bmsdp.exact.relaxations.node import Open, Subproblem
from bmsdp.exact.searching import SearchBeside
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import check_deadline, is_past

# With a gradient above this many gaps, a proof from the factor hardly ever passes.
_GAPS_TO_PROVE = 12
# A node that no bound can close branches once its gap is down to this many times the Lagrangian's error.
_NEAR_ENOUGH = 100
# The factor is rounded to cuts once in this many rounds, and at the end.
_ROUNDS_PER_ROUNDING = 4
# The hyperplanes of each rounding.
_HYPERPLANES = 8
# A root also searches near its factor once in this many rounds.
_ROUNDS_PER_SEARCH = 64
# A root first proves its bound after this many rounds, and again whenever their number has doubled.
_FIRST_PROOF_ROUNDS = 64
# A large graph's proofs cost more rounds, so its first waits for one round for every so many nodes.
_NODES_PER_ROUND_BEFORE_PROOF = 20
# The time of this many rounds is reserved for a root's last polishes.
_RESERVED_ROUNDS = 15
# Beside the checker's factorisation, a proof takes about as long as this many times n³ operations,
_PROOF_OPERATIONS = 6
# and no longer than this many for each node, since on a large graph its matrices are sparse.
_MOST_OPERATIONS_PER_NODE = 2.4e7


def bound(
    best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """An `Engine`."""
    if problem.is_root:
        return _Node(best, problem, rng, schedule.ROOT).bound_root(options, deadline)
    return _Node(best, problem, rng, schedule.CHILD).bound_child(deadline)


def tighten(best: Best, root: Subproblem, options: Options, deadline: float) -> bool:
    """Offer `best` the root's bound, with no branching to follow. Returns whether the time ran out."""
    effort = schedule.TIGHTENING if deadline == math.inf else schedule.TIGHTENING_WITH_BUDGET
    node = _Node(best, root, np.random.default_rng(options.seed), effort)
    node.bound_root(options, deadline)
    return node.is_out_of_time


def bound_with_rows(best: Best, root: Subproblem, options: Options, deadline: float) -> None:
    """Offer `best` the root's bound from the constraints alone."""
    _Node(best, root, np.random.default_rng(options.seed), schedule.ROWS_ALONE).bound_root(options, deadline)


def reopen(best: Best, problem: Subproblem, leaf: Leaf, rng: np.random.Generator) -> Open:
    """A node whose leaf is all that is known of it, with a factor for its multipliers and a branch."""
    relaxation = Relaxation(problem, rng)
    Schedule(relaxation, schedule.CHILD).recover_factor()
    return _opened(relaxation, problem, leaf)


def proof_seconds(n: int) -> float:
    """About how long the proof of a node of this size takes. It cannot be cut short."""
    return costs.seconds(n**3 / 2 + n * min(_PROOF_OPERATIONS * n**2, _MOST_OPERATIONS_PER_NODE))


def warm_up(nodes: int) -> None:
    """Compile, or load, the kernels for a graph of this size."""
    triangle = Family(np.array([3]), np.array([1, 2, 3]), np.ones(1))
    inequalities = Inequalities(sums=cliques.merged(triangle, Merging(3, ((0, 1, 1),))))
    problem = Subproblem(Merging(3), csr_array(1 - np.eye(3)), 0.0, np.eye(3), inequalities)
    relaxation = Relaxation(problem, np.random.default_rng(0))
    relaxation.advance(epsilon=0.01, wanted_residual=0.01)
    relaxation.rounded(1)
    clique_separation.warm_up(nodes)
    cliques.reweighted(relaxation.W.toarray(), relaxation.table, relaxation.gamma.astype(np.float64))


class _Node:
    def __init__(self, best: Best, problem: Subproblem, rng: np.random.Generator, effort: Effort) -> None:
        self._best = best
        self._problem = problem
        self._rng = rng
        self._relaxation = Relaxation(problem, rng, adds_cliques=effort is not schedule.ROWS_ALONE)
        self._schedule = Schedule(self._relaxation, effort)
        self._proofs = Proofs(best, problem, self._relaxation)
        self.is_out_of_time = False

    def bound_child(self, deadline: float) -> Leaf | Open:
        proof_start = deadline - proof_seconds(self._problem.merging.size)
        while not self._should_branch():
            check_deadline(deadline)
            if leaf := self._round():
                return leaf
        self._offer_rounding()
        return self._proved(proof_start)

    def bound_root(self, options: Options, deadline: float) -> Leaf | Open:
        """A root may take long, so it also searches for cuts, and offers its bounds."""
        check_deadline(deadline)
        schedule = self._schedule
        search = SearchBeside(self._best, options)
        proof_start = deadline - proof_seconds(self._problem.merging.size)
        next_proof = max(_FIRST_PROOF_ROUNDS, self._problem.merging.size / _NODES_PER_ROUND_BEFORE_PROOF)
        while True:
            started = time.perf_counter()
            if leaf := self._round():
                self._best.offer_leaf(leaf)
                return leaf
            polish_start = proof_start - _RESERVED_ROUNDS * (time.perf_counter() - started)
            if deadline < math.inf:  # Otherwise a seed repeats the cut.
                search.take_share(polish_start)
            if schedule.rounds % _ROUNDS_PER_SEARCH == 0 and not self._problem.constraints:
                self._search_near_factor(polish_start)
            self.is_out_of_time = is_past(polish_start)
            is_last = self.is_out_of_time or self._should_branch()
            if is_last or schedule.rounds >= next_proof:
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
        return self._closed(claim) if schedule.may_prove() else None

    def _closed(self, claim: float) -> Leaf | None:
        """A leaf that proves the claim, if the relaxation as it stands gives one."""
        proofs, schedule, best = self._proofs, self._schedule, self._best
        step = proofs.scaled(claim) - proofs.scaled(float(best.value))
        sides = None if best.sides is None else self._problem.merging.restricted(best.sides)
        slack = -schedule.gap if schedule.gap < -schedule.noise else step
        if sides is not None:  # Then no bound is below the best cut, whatever the Lagrangian says.
            slack = min(slack, step)
        leaf = None
        if schedule.estimates[-1].gradient < _GAPS_TO_PROVE * max(abs(schedule.gap), slack):
            leaf = proofs.prove(claim, slack)
        return leaf or (None if sides is None else proofs.prove_at_cut(claim, sides, step))

    def _should_branch(self) -> bool:
        schedule = self._schedule
        is_near = abs(schedule.gap) < _NEAR_ENOUGH * schedule.noise
        return schedule.should_stop() or (is_near and self._best.cannot_close(self._problem.merging))

    def _proved(self, deadline: float) -> Leaf | Open:
        """The node with the bound that it has."""
        self._schedule.polish(deadline)
        leaf = self._closed(closing_bound(self._best)) if self._schedule.gap < self._schedule.noise else None
        leaf = leaf or self._proofs.best_leaf(slack=abs(self._schedule.gap) / 10)
        return leaf if leaf.bound < self._best.target else _opened(self._relaxation, self._problem, leaf)

    def _search_near_factor(self, deadline: float) -> None:
        u, v, _ = edge_terms(self._best.C)
        Y = self._relaxation.Y
        edges = EdgeValues(u, v, sum((column[u] * column[v] for column in Y.T), np.zeros(len(u))))
        offer_cuts(self._best, Y, edges, 2, self._rng, deadline)

    def _offer_rounding(self) -> None:
        if self._problem.constraints:
            lifted = self._problem.merging.lifted
            Y = self._relaxation.Y
            self._best.offer_cut(lifted(Y @ Y[0]))
            offer_repaired(self._best, lifted(self._relaxation.hyperplane_cuts(1)[0]), self._rng)
            return
        sides, value = self._relaxation.rounded(_HYPERPLANES)
        if value > self._proofs.scaled(self._best.cut.value) - self._proofs.margin:
            self._best.offer_cut(self._problem.merging.lifted(sides))


def _opened(relaxation: Relaxation, problem: Subproblem, leaf: Leaf) -> Open:
    branch = best_branch(relaxation)
    return Open(leaf, problem.merging, relaxation.Y.copy(), branch, masses(relaxation), relaxation.penalty)
