"""What the rounds so far say about the next one: its barrier, its penalty, and whether it is worth making.

The gap is the Lagrangian less the bound that would close the node.
"""

import math
from dataclasses import dataclass, replace

from bmsdp.exact.relaxations.dense.relaxation import MOST_RANK, Estimate, Relaxation
from bmsdp.system.clock import is_past


@dataclass(frozen=True)
class Effort:
    """Work ends once, at the latest rate, closing the gap would take more rounds than the patience."""

    least_rounds: int
    most_rounds: float
    patience: float
    patience_per_round: float = 0.0  # What each round adds to the patience.
    wide_gap_patience: float = 0.0  # What a wide gap adds to it.
    accuracy: float = 0.01  # The share of the gap that the proof of a node that stays open may lose.


# A child starts near its solution, and its own children will go on from where it stops.
CHILD = Effort(least_rounds=3, most_rounds=25, patience=5, accuracy=0.4)
# Every node of the tree starts from what the root has found. But the rate falls about as the square of the
# rounds, so the longer a root has run, the less its rate promises.
ROOT = Effort(least_rounds=8, most_rounds=1000, patience=30, patience_per_round=-0.7, wide_gap_patience=2000)
# With no branching to follow, work goes on until doubling it would close under a tenth of the gap.
TIGHTENING = Effort(least_rounds=30, most_rounds=2000, patience=0, patience_per_round=8, accuracy=0.002)
# A user who gives a budget is willing to wait for less.
TIGHTENING_WITH_BUDGET = replace(TIGHTENING, most_rounds=math.inf, patience_per_round=200, accuracy=0.001)
# A plain solve's bound is good to a small share of the gap, and is wanted soon.
ROWS_ALONE = Effort(least_rounds=12, most_rounds=200, patience=0, patience_per_round=3)

# Beyond this many nodes one branch gains ever less, so the patience grows with the size.
_BRANCHING_NODES = 200
# A gap above this share of the best cut is wide: no tree would close it. Large penalty terms leave such gaps.
_WIDE_GAP = 0.15
# The rate of progress is taken over this share of the rounds.
_WINDOW_SHARE = 0.25

# The rank is raised, each time that the number of rounds has tripled, if no eigenvalue of YᵀY is below this.
_CROWDED_EIGENVALUE = 0.6
# New columns get this many rounds to grow.
_ROUNDS_TO_ADAPT = 20

# The error of the Lagrangian in single precision, as a share of the absolute weights.
_NOISE = 1e-6
# A node whose gap is below that error has this many more rounds to find its proof.
_MOST_CLOSING_ROUNDS = 150

# While the gap is clearly positive, the penalty is as high as this residual allows. Where the multipliers
# cancel most of the weights, a penalty that suited the weights is far too stiff for L-BFGS.
_RESIDUAL_TO_ADVANCE = 0.05
# After that the multipliers are good enough, and it is Y that must converge.
_RESIDUAL_TO_PROVE = 0.016

# The barrier's ε starts at this share of the relaxation's scale, and never exceeds it.
_FIRST_BARRIER = 0.008
# It falls until its loss is this share of a positive gap.
_LOSS_SHARE = 0.5
# After this many rounds that share falls in inverse proportion, since a long run should end near its optimum.
_EARLY_ROUNDS = 25
# It stops falling here.
_LEAST_LOSS_SHARE = 0.1
# Of a negative gap it is this share, since the barrier itself lowers the Lagrangian of a tight relaxation.
_LOSS_SHARE_BELOW = 0.3
# While a node is polished, ε falls until its loss leaves room for the proof: to this share of the gap.
_LOSS_SHARE_TO_PROVE = 0.5
# The loss stays above the progress of this many rounds, so ε does not vanish as the gap changes its sign.
_LOSS_ROUNDS = 2
# For the bound of a node that stays open, the loss is this share of the gap.
_LAST_LOSS_SHARE = 0.15
# To get there ε falls by no more than this factor. A polish adds no cliques, and a freer Y would need some.
_LAST_BARRIER_FALL = 0.3
# ε falls by no more than this factor in a round, so that Y can follow.
_BARRIER_FALL = 0.6
# Once the node has seemed ready for a proof, ε falls only by this factor: without it, Y converges slowly.
_SLOW_BARRIER_FALL = 0.96

# A gap this many losses below zero is polished for a proof.
_LOSSES_TO_POLISH = 1.5
# At this many, a proof is tried with no polish.
_LOSSES_TO_PROVE = 4
# Once there has been a polish this many are enough. A tight relaxation settles at about one.
_LOSSES_TO_PROVE_AFTER_POLISH = 0.8
# With a gradient above this many gaps a proof seldom passes, so a large node tries one only now and then.
_GAPS_TO_PROVE = 6
# After this many polishes in a row, separation goes on.
_MOST_POLISHES = 12
# Each such failure adds this many rounds to the wait for the next polish,
_ROUNDS_AFTER_FAILURE = 3
# and lowers the residual that is wanted by this factor.
_RESIDUAL_FALL = 0.7
# A proof that more rounds will follow may lose this share of the gap.
_ACCURACY_ON_THE_WAY = 0.02
# A node that stays open has at most this many. By then the multipliers no longer move.
_MOST_LAST_POLISHES = 30
# This many lead from a random factor to one that suits given multipliers.
_RECOVERING_POLISHES = 4


class Schedule:
    """Makes the rounds of one node. Its numbers are in the relaxation's units."""

    def __init__(self, relaxation: Relaxation, effort: Effort) -> None:
        self._relaxation = relaxation
        self._effort = effort
        self._size = max(len(relaxation.Y) / _BRANCHING_NODES, 1)
        self._least_rounds = effort.least_rounds
        self._epsilon = _FIRST_BARRIER * relaxation.scale * relaxation.penalty
        self._estimates: list[Estimate] = []
        self._next_look_at_rank = _ROUNDS_TO_ADAPT
        self._polishes = 0  # In a row.
        self._has_polished = False
        self._failures = 0  # Series of polishes that have given no proof.
        self._next_polish = 0
        self._before_polishes = relaxation.snapshot()
        self._has_wide_gap = False
        self._closing_rounds = 0  # Those that ended with no positive gap.
        self.noise = _NOISE * relaxation.absolute_weight
        self.gap = math.inf

    @property
    def rounds(self) -> int:
        return len(self._estimates)

    def make_round(self, claim: float) -> None:
        """Advance or polish, towards the bound `claim`."""
        if self._estimates:
            self._plan()
        if self.rounds == self._next_look_at_rank:
            self._next_look_at_rank *= 3
            if not self._polishes:
                self._raise_rank_if_crowded()
        if self._polishes:
            self._has_polished = True
            estimate = self._relaxation.polish(self._epsilon, self._polishes - 1)
        else:
            wanted = _RESIDUAL_TO_ADVANCE if self.gap > self.noise else _RESIDUAL_TO_PROVE
            estimate = self._relaxation.advance(self._epsilon, wanted * _RESIDUAL_FALL**self._failures)
        self._estimates.append(estimate)
        self.gap = estimate.value - claim
        self._has_wide_gap = not self._relaxation.rows and self.gap + estimate.loss > _WIDE_GAP * claim
        if self.gap < self.noise:
            self._closing_rounds += 1

    def may_prove(self) -> bool:
        """Whether a proof of the claim is worth a try."""
        estimate = self._estimates[-1]
        if estimate.gradient > _GAPS_TO_PROVE * abs(self.gap) and self.rounds % round(self._size):
            return False
        losses = _LOSSES_TO_PROVE_AFTER_POLISH if self._has_polished else _LOSSES_TO_PROVE
        return self.gap < -losses * estimate.loss or abs(self.gap) < self.noise

    def should_stop(self) -> bool:
        effort = self._effort
        if self.gap < self.noise:
            return self._closing_rounds > _MOST_CLOSING_ROUNDS and self.rounds > self._least_rounds
        if self.rounds >= effort.most_rounds:
            return True
        if self.rounds <= self._least_rounds:
            return False
        patience = effort.patience * self._size + effort.patience_per_round * self.rounds
        if self._has_wide_gap:
            patience += effort.wide_gap_patience
        return self.gap > patience * self._rate()

    def polish(self, deadline: float, *, is_last: bool) -> None:
        """Prepare the proof of a node that stays open."""
        accuracy = self._effort.accuracy if is_last else _ACCURACY_ON_THE_WAY
        if self._effort is CHILD:  # Its proof must not lose more than its branch has gained.
            accuracy /= self._size
        epsilon = self._epsilon
        if self.gap > self.noise:
            wanted = self._barrier_with_loss(_LAST_LOSS_SHARE * self.gap)
            epsilon = min(max(wanted, _LAST_BARRIER_FALL * epsilon), epsilon)
        for earlier in range(_MOST_LAST_POLISHES):
            estimate = self._relaxation.polish(epsilon, earlier)
            if estimate.gradient < max(estimate.loss, accuracy * self.gap) or is_past(deadline):
                break

    def recover_factor(self) -> None:
        """From a random factor, find one that suits the multipliers."""
        for earlier in range(_RECOVERING_POLISHES):
            self._relaxation.polish(self._epsilon, _RECOVERING_POLISHES - earlier)

    def _raise_rank_if_crowded(self) -> None:
        relaxation = self._relaxation
        n, rank = relaxation.Y.shape
        if rank < min(n, MOST_RANK) and relaxation.least_eigenvalue() > _CROWDED_EIGENVALUE:
            relaxation.raise_rank()
            self._least_rounds = self.rounds + _ROUNDS_TO_ADAPT

    def _plan(self) -> None:
        """Set the next round's barrier, and whether it is a polish."""
        gap = self.gap
        loss = self._estimates[-1].loss
        share = max(_LOSS_SHARE * min(1, _EARLY_ROUNDS / self.rounds), _LEAST_LOSS_SHARE)
        wanted_loss = max(share * gap, -_LOSS_SHARE_BELOW * gap, _LOSS_ROUNDS * self._rate())
        if abs(gap) < self.noise:  # Neither the gap nor the rate says anything more.
            wanted_loss = 0.0
        fall = _SLOW_BARRIER_FALL if self._has_polished else _BARRIER_FALL
        if self._polishes and self.noise < -gap < loss / _LOSS_SHARE_TO_PROVE:
            wanted_loss = -_LOSS_SHARE_TO_PROVE * gap
            fall = _BARRIER_FALL
        epsilon = max(self._barrier_with_loss(wanted_loss), fall * self._epsilon)
        self._epsilon = min(epsilon, _FIRST_BARRIER * self._relaxation.scale)

        needs_polish = gap < (0 if self._polishes else -_LOSSES_TO_POLISH * loss) or abs(gap) < self.noise
        if self._polishes and not (needs_polish and self._polishes < _MOST_POLISHES):
            self._undo_polishes()
        elif needs_polish and self.rounds >= self._next_polish:
            if not self._polishes:
                self._before_polishes = self._relaxation.snapshot()
            self._polishes += 1

    def _undo_polishes(self) -> None:
        """They have given no proof, and have left Y violating many cliques that have no multiplier."""
        self._relaxation.restore(self._before_polishes)
        self._polishes = 0
        self._failures += 1
        self._next_polish = self.rounds + _ROUNDS_AFTER_FAILURE * self._failures

    def _rate(self) -> float:
        """The Lagrangian's recent change in a round."""
        window = self._estimates[-max(2, int(_WINDOW_SHARE * self.rounds)) - 1 :]
        values = [estimate.value for estimate in window]
        return (max(values) - min(values)) / max(len(window) - 1, 1)

    def _barrier_with_loss(self, loss: float) -> float:
        return 4 * loss / int(min(self._relaxation.Y.shape))
