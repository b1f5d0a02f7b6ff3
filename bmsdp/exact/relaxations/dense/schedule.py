"""What the rounds so far say about the next one: its barrier, whether it is a polish, and whether it pays.

The gap is the Lagrangian less the bound that would close the node.
"""

import math
from dataclasses import dataclass, replace

from bmsdp.exact.relaxations.dense.barrier import DELTA
from bmsdp.exact.relaxations.dense.relaxation import Estimate, Relaxation
from bmsdp.system.clock import is_past


@dataclass(frozen=True)
class Effort:
    """Work ends once, at the latest rate, closing the gap would take more rounds than the patience."""

    least_rounds: int
    most_rounds: float
    patience: float = 0.0
    patience_per_round: float = 0.0  # What each round adds to the patience.
    wide_gap_patience: float = 0.0  # What a wide gap adds to it.
    loss_share: float = 0.1  # The barrier falls until its loss is this share of a positive gap.
    accuracy: float = 0.01  # The share of the gap that the proof of a node that stays open may lose.


# A child starts near its solution, and its own children will go on from where it stops.
CHILD = Effort(least_rounds=1, most_rounds=25, patience=5, loss_share=0.5, accuracy=0.4)
# Every node of the tree starts from what the root has found.
ROOT = Effort(least_rounds=8, most_rounds=1000, patience=25, wide_gap_patience=2000, loss_share=0.5)
# With no branching to follow, work goes on until doubling it would close under a tenth of the gap.
TIGHTENING = Effort(least_rounds=30, most_rounds=2000, patience_per_round=8, accuracy=0.002)
# A user who gives a budget is willing to wait for less.
TIGHTENING_WITH_BUDGET = replace(TIGHTENING, most_rounds=math.inf, patience_per_round=200, accuracy=0.001)
# A plain solve's bound is wanted soon.
ROWS_ALONE = Effort(least_rounds=12, most_rounds=200, patience_per_round=3)

# Beyond this many nodes one branch gains ever less, so the patience grows with the size.
_BRANCHING_NODES = 200
# A gap above this share of the best cut is wide: no tree would close it. Large penalty terms leave such gaps.
_WIDE_GAP = 0.15
# The rate of progress is taken over this share of the rounds.
_WINDOW_SHARE = 0.25
# The rank is raised when a proof loses this share of the gap for no other reason.
_LARGE_EXCESS = 0.1
# It is also raised if no eigenvalue of YᵀY is below this. Such a factor converges twice as slowly.
_CROWDED_EIGENVALUE = 0.18
# New columns get this many rounds to grow.
_ROUNDS_TO_ADAPT = 12
# The error of the Lagrangian in single precision, as a share of the absolute weights.
_NOISE = 1e-6
# A node whose gap is below that error has this many more rounds to find its proof.
_MOST_CLOSING_ROUNDS = 150
# A child without the best cut has this many, since its own children will have room for theirs.
_CHILD_CLOSING_ROUNDS = 25

# While the gap is clearly positive, the penalty is as high as this residual allows. Where the multipliers
# cancel most of the weights, a penalty that suited the weights is far too stiff for L-BFGS.
_RESIDUAL_TO_ADVANCE = 0.05
# After that the multipliers are good enough, and it is Y that must converge.
_RESIDUAL_TO_PROVE = 0.016

# The barrier's ε starts at this share of the relaxation's scale, and never exceeds it.
_FIRST_BARRIER = 0.008
# Its loss is this share of a negative gap, which leaves room for the proof.
_LOSS_SHARE_BELOW = 0.3
# ε falls by no more than this factor in a round, so that Y can follow.
_BARRIER_FALL = 0.6
# The smaller ε is, the slower Y converges. So while the gradient is this many losses,
_LAGGING = 10
# the factor is this.
_SLOW_FALL = 0.9

# A gap this many losses below zero is polished for a proof.
_LOSSES_TO_POLISH = 1.5
# At this many a proof is tried. A tight relaxation settles at about one.
_LOSSES_TO_PROVE = 0.8
# After this many polishes in a row, separation goes on.
_MOST_POLISHES = 12
# Each such failure adds this many rounds to the wait for the next polish.
_ROUNDS_AFTER_FAILURE = 3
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
        self._has_wide_gap = False
        self.estimates: list[Estimate] = []
        self._next_look_at_rank = _ROUNDS_TO_ADAPT
        self._polishes = 0  # In a row.
        self._failures = 0  # Series of polishes that have given no proof.
        self._next_polish = 0
        self._closing_rounds = 0  # Those that ended with no positive gap.
        self.noise = _NOISE * relaxation.absolute_weight
        self.gap = math.inf

    @property
    def rounds(self) -> int:
        return len(self.estimates)

    def make_round(self, claim: float) -> None:
        """Advance or polish, towards the bound `claim`."""
        relaxation = self._relaxation
        if self.estimates:
            self._plan()
        if self._polishes:
            estimate = relaxation.polish(self._epsilon, self._polishes - 1)
        else:
            if self.rounds >= self._next_look_at_rank:
                self._next_look_at_rank *= 3
                self._raise_rank_if_above(_CROWDED_EIGENVALUE)
            wanted = _RESIDUAL_TO_ADVANCE if self.gap > self.noise else _RESIDUAL_TO_PROVE
            estimate = relaxation.advance(self._epsilon, wanted)
        self.estimates.append(estimate)
        self.gap = estimate.value - claim
        self._has_wide_gap = not relaxation.rows and self.gap + estimate.loss > _WIDE_GAP * claim
        self._closing_rounds += self.gap < self.noise

    def may_prove(self) -> bool:
        """Whether a proof of the claim is worth a try."""
        return self.gap < -_LOSSES_TO_PROVE * self.estimates[-1].loss or abs(self.gap) < self.noise

    def should_stop(self, *, holds_cut: bool) -> bool:
        effort = self._effort
        if self.gap < self.noise:
            return self._closing_rounds > (
                _CHILD_CLOSING_ROUNDS if effort is CHILD and not holds_cut else _MOST_CLOSING_ROUNDS
            )
        if self.rounds >= effort.most_rounds:
            return True
        patience = effort.patience * self._size + effort.patience_per_round * self.rounds
        patience += effort.wide_gap_patience * self._has_wide_gap
        return self.rounds > self._least_rounds and self.gap > patience * self._rate()

    def polish(self, deadline: float) -> None:
        """Prepare the proof of a node that stays open."""
        accuracy = self._effort.accuracy / (self._size if self._effort is CHILD else 1)
        for earlier in range(_MOST_LAST_POLISHES):
            estimate = self._relaxation.polish(self._epsilon, earlier)
            if estimate.gradient < max(estimate.loss, accuracy * self.gap) or is_past(deadline):
                break

    def recover_factor(self) -> None:
        """From a random factor, find one that suits the multipliers."""
        for later in range(_RECOVERING_POLISHES, 0, -1):
            self._relaxation.polish(self._epsilon, later)

    def raise_rank_if_lacking(self, proved: float) -> None:
        """After a proof of this bound, which may have lost more than the barrier explains."""
        last = self.estimates[-1]
        if proved - last.value - last.loss > max(_LARGE_EXCESS * abs(self.gap), self.noise):
            self._raise_rank_if_above(DELTA)

    def _raise_rank_if_above(self, least_eigenvalue: float) -> None:
        if self._relaxation.raise_rank_if_above(least_eigenvalue):
            self._least_rounds = self._next_look_at_rank = self.rounds + _ROUNDS_TO_ADAPT

    def _plan(self) -> None:
        """Set the next round's barrier, and whether it is a polish."""
        gap = self.gap
        is_noise = abs(gap) < self.noise
        wanted_loss = 0.0 if is_noise else max(self._effort.loss_share * gap, -_LOSS_SHARE_BELOW * gap)
        last = self.estimates[-1]
        fall = _SLOW_FALL if last.gradient > _LAGGING * last.loss else _BARRIER_FALL
        epsilon = self._epsilon * max(wanted_loss / last.loss, fall)
        self._epsilon = min(epsilon, _FIRST_BARRIER * self._relaxation.scale)

        needs_polish = is_noise or gap < (0 if self._polishes else -_LOSSES_TO_POLISH * last.loss)
        if self._polishes and not (needs_polish and self._polishes < _MOST_POLISHES):
            self._polishes = 0
            self._failures += 1
            self._next_polish = self.rounds + _ROUNDS_AFTER_FAILURE * self._failures
        elif needs_polish and self.rounds >= self._next_polish:
            self._polishes += 1

    def _rate(self) -> float:
        """The Lagrangian's recent change in a round."""
        window = self.estimates[-max(2, int(_WINDOW_SHARE * self.rounds)) - 1 :]
        values = [estimate.value for estimate in window]
        return (max(values) - min(values)) / max(len(window) - 1, 1)
