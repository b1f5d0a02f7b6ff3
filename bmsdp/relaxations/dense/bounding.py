"""The fate of one node: rounds of the relaxation until a proof closes it, or branching would be quicker."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging, merged
from bmsdp.certificate.proof import Proof
from bmsdp.judge.best import Best
from bmsdp.judge.leaf import judge_leaf, tested
from bmsdp.kernels.blas import blas_threads
from bmsdp.relaxations.dense.relaxation import Dual, Relaxation
from bmsdp.relaxations.dense.sums import COLUMNS, as_family, as_table, merge_nodes
from bmsdp.relaxations.node import Open, lifted
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import check_deadline, is_past

# Beyond this the dense matrices cost more than sums gain over cycles.
MOST_NODES = 400
# A closed leaf claims this share of the way from the cut to the target.
_CLAIM = 0.999
# Of the absolute weights: far more than rounding can cost a proof, so that any machine proves the leaf again.
_ROOM = 2.0**-40
# Of the same: what single precision leaves unknown of the Lagrangian.
_NOISE = 1e-6
# Rounding the multipliers to a unit raises the bound by about 2.5·n units: a tenth of the slack.
_UNITS_PER_NODE = 25
# A node that no bound can close branches once its gap is down to this many times the noise.
_NEAR_ENOUGH = 100
_HYPERPLANES, _ROUNDS_PER_ROUNDING = 8, 4
# For a child and for a root: it branches once, at its latest rate, it would need more rounds than the last.
_LEAST_ROUNDS, _MOST_ROUNDS, _PATIENCE = (3, 8), (60, 180), (5, 20)
# The barrier starts at this share of a row's length. It falls, by at most that factor a round, until its loss
# is the next share of the gap to the goal; or the last, for the bound of a node that stays open.
_FIRST_BARRIER, _BARRIER_FALL, _LOSS_SHARE, _LAST_LOSS_SHARE = 0.025, 0.6, 0.5, 0.15
# A value this many losses below the goal is worth polishing, or a test at once. Few polishes are in a row.
_LOSSES_TO_POLISH, _LOSSES_TO_TEST, _POLISHES = 1.5, 4, 5


class _Node:
    """All its numbers are in the relaxation's units, and less the offset, until they go into a leaf."""

    def __init__(self, best: Best, merging: Merging, offset: float, relaxation: Relaxation) -> None:
        self._best, self._merging, self._offset, self._relaxation = best, merging, offset, relaxation
        self._n, self._size = len(relaxation.W), float(np.abs(relaxation.W).sum())

    def _inward(self, value: float) -> float:
        """Values that are far beyond any cut's are all alike, and must not overflow."""
        exponent = self._relaxation.exponent
        far = math.ldexp(1.0, min(exponent + 60, 1023))
        return math.ldexp(min(max(value - self._offset, -far), far), -exponent)

    def _claim(self) -> float:
        cut, target = self._best.cut.value, self._best.target
        return min(cut + _CLAIM * (target - cut), math.nextafter(target, -math.inf))

    def _shortened(self, values: np.ndarray, slack: float) -> np.ndarray:
        """With no more decimal digits in the input's units than this slack needs: a proof is mostly these."""
        exponent = self._relaxation.exponent
        digits = math.ceil(-math.log10(slack / (_UNITS_PER_NODE * self._n)) - exponent * math.log10(2))
        values = values.astype(np.float64)
        return np.ldexp(np.ldexp(values, exponent).round(digits), -exponent) if abs(digits) < 22 else values

    def _leaf(self, dual: Dual, mu: np.ndarray, bound: float) -> Leaf:
        is_used, exponent = dual.gamma > 0, self._relaxation.exponent
        sums = as_family(self._relaxation.table[is_used], np.ldexp(dual.gamma[is_used], exponent))
        return Leaf(Inequalities(sums=sums), np.ldexp(mu, exponent), bound)

    def _closed(self, slack: float) -> Leaf | None:
        """A proof of the claim from the current point, if it gives one."""
        claim, relaxation = self._claim(), self._relaxation
        dual = relaxation.dual(self._shortened(relaxation.gamma, slack))
        least_sum = dual.constant - 4 * (self._inward(claim) - _ROOM * self._size)
        # The barrier's μ leaves room where Y is least sure. Where Y is a cut, the plain μ is exact.
        mu = dual.mu - relaxation.barrier
        mu = self._shortened(mu if mu.sum() > least_sum else dual.mu, slack)
        if mu.sum() <= least_sum:
            return None
        np.fill_diagonal(dual.M, (mu.sum() - least_sum) / self._n - mu)
        try:
            np.linalg.cholesky(dual.M)
        except np.linalg.LinAlgError:
            return None
        return tested(self._best.C, self._merging, self._leaf(dual, mu, claim))

    def _open_leaf(self, gap: float) -> Leaf:
        """The bound that the current point proves."""
        relaxation, slack = self._relaxation, max(gap / 10, _ROOM * self._size)
        dual = relaxation.dual(self._shortened(relaxation.gamma, slack))
        mu = self._shortened(dual.mu - relaxation.barrier, slack)
        np.fill_diagonal(dual.M, -mu)
        least = np.linalg.eigvalsh(dual.M)[0]
        bound = (dual.constant - mu.sum() - self._n * least) / 4 + slack / 100 + _ROOM * self._size
        leaf = self._leaf(dual, mu, math.ldexp(bound, relaxation.exponent) + self._offset)
        return tested(self._best.C, self._merging, leaf) or judge_leaf(
            self._best.C, self._merging, leaf.inequalities, relaxation.Y, proof=Proof.CHOLESKY
        )

    def _round(self) -> None:
        sides, value = self._relaxation.rounded(_HYPERPLANES)
        if value > self._inward(self._best.cut.value) - _ROOM * self._size:
            self._best.offer_cut(lifted(sides, self._merging))

    def _branch(self) -> Branch:
        """A pair that is far from decided and much held by sums, so that either side lowers the bound."""
        relaxation, n = self._relaxation, self._n
        loads = np.bincount(np.abs(relaxation.table).ravel(), np.repeat(relaxation.gamma, COLUMNS), n + 1)[1:]
        loads = loads + 1e-6 * np.abs(relaxation.mu) + 1e-30
        scores = np.outer(loads, loads) * (1.001 - np.abs(relaxation.products()))
        scores[np.tril_indices(n)] = -np.inf
        return Branch(*divmod(int(scores.argmax()), n))

    def bound(self, is_root: bool, deadline: float) -> Leaf | Open:
        """Raises TimeoutError, unless this is a root, whose bound is wanted as it stands."""
        relaxation, values, polishes = self._relaxation, [], 0
        epsilon = first = _FIRST_BARRIER * relaxation.unit
        per_loss, noise = 4 / min(relaxation.Y.shape), _NOISE * self._size
        for count in range(_MOST_ROUNDS[is_root]):
            if is_root and count and is_past(deadline):
                break
            check_deadline(deadline)
            if not polishes:
                relaxation.separate()
            value, loss = relaxation.descend(epsilon, polishes > 0)
            values.append(value)
            if (count + 1) % _ROUNDS_PER_ROUNDING == 0:
                self._round()
            goal = self._inward(self._claim())
            gap, step = value - goal, goal - self._inward(self._best.cut.value)
            if gap < _NEAR_ENOUGH * noise and self._best.cannot_close(self._merging):
                break
            is_near = gap < -loss * (1 if polishes else _LOSSES_TO_TEST) or abs(gap) < noise
            if is_near and (leaf := self._closed(max(-gap if gap < -noise else step, _ROOM * self._size))):
                return leaf
            epsilon = min(max(_LOSS_SHARE * per_loss * abs(gap), _BARRIER_FALL * epsilon), first)
            goes_on = gap < (0 if polishes else -_LOSSES_TO_POLISH * loss) or abs(gap) < noise
            polishes = (polishes + 1) % _POLISHES if goes_on else 0
            if count >= _LEAST_ROUNDS[is_root] and gap > max(
                _PATIENCE[is_root] * (values[-3] - value) / 2, 0
            ):
                break
        self._round()
        branch, Y = self._branch(), relaxation.Y.copy()
        relaxation.descend(min(epsilon, _LAST_LOSS_SHARE * per_loss * abs(gap)), True)
        leaf = self._open_leaf(abs(gap))
        return leaf if leaf.bound < self._best.target else Open(leaf, self._merging, Y, branch)


def _bound(
    best: Best,
    merging: Merging,
    Y: np.ndarray,
    sums: tuple[np.ndarray, np.ndarray],
    rng: np.random.Generator,
    deadline: float,
) -> Leaf | Open:
    graph, offset = merged(best.C, merging)
    if graph.nnz == 0:
        best.offer_cut(lifted(np.ones(len(Y), np.int8), merging))
        return Leaf(Inequalities(), np.zeros(len(Y)), offset)
    node = _Node(best, merging, offset, Relaxation(graph, Y, *sums, rng))
    return node.bound(len(Y) == len(merging.groups), deadline)


def bound_root(best: Best, Y: np.ndarray, options: Options, deadline: float) -> Leaf | Open:
    """From the plain relaxation's factor."""
    with blas_threads(1):
        rng = np.random.default_rng(options.seed)
        return _bound(best, Merging(len(Y)), Y, as_table(Family()), rng, deadline)


def bound_child(
    best: Best, parent: Open, sign: int, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """From the parent's factor, sums and multipliers."""
    sums = merge_nodes(*as_table(parent.leaf.inequalities.sums), *parent.branch, sign)
    return _bound(
        best, parent.merging.then(parent.branch, sign), parent.child_factor(sign), sums, rng, deadline
    )


def warm_up() -> None:
    """Compile, or load, the kernels."""
    rng = np.random.default_rng(0)
    table, gamma = merge_nodes(*as_table(Family()), 0, 1, 1)
    relaxation = Relaxation(csr_array(1 - np.eye(3)), np.eye(3), table, gamma, rng)
    relaxation.separate()
    relaxation.descend(0.01, False)
    relaxation.dual(relaxation.gamma.astype(np.float64))
    relaxation.rounded(1)
