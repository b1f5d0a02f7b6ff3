"""The relaxation of one graph with odd-cycle inequalities, improved a round at a time.

`steps` describes the method, and its names: c, x, u, w, γ and ρ.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities, edge_terms
from bmsdp.exact.relaxations.families import lists
from bmsdp.exact.relaxations.families.cycle_separation import CycleSeparator
from bmsdp.exact.relaxations.families.cycles import coefficients, edge_ends, right_hand_sides
from bmsdp.exact.relaxations.families.pattern import pair_keys, pattern_of
from bmsdp.exact.relaxations.families.triangle_separation import violated_triangles
from bmsdp.exact.relaxations.sparse.factor import Factor, truncated
from bmsdp.exact.relaxations.sparse.steps import Constraints, Penalty, assemble, hildreth_pass
from bmsdp.system.clock import is_interrupted, is_past

# The steps between two separations, which then take about a third of the time.
ROUND_STEPS = 80
# The multipliers circle their optimum, so a round ends with their mean over this many steps.
_AVERAGED_STEPS = 30
# The share of a row's velocity that one step keeps.
_MOMENTUM = 0.9
# The share of the way from u to Aᵀγ in one step. If it is more than the velocity loses, the two oscillate.
_DUAL_STEP = 0.1
# ρ, in units of the weights around an edge times the mean degree to the power 3/4.
_PENALTY = 0.08
# Where x is near ±1, ρ is up to 1/this times more. There x hardly follows Y, so that costs no step length,
# and long cycles gain.
_PENALTY_SOFTENING = 0.15
# How often a round's trees of shortest paths cover the graph, for each column of Y.
_COVER = 0.7
# The same where triangles may add edges, and so find most of what the trees would.
_COVER_WITH_TRIANGLES = 0.05
# New triangles in a round. More are mostly dropped again, and their edges slow the steps.
_TRIANGLES_PER_NODE = 3.0
# In the course of a polish, the velocity decays by the factor e this many times.
_POLISH_DECAYS = 14.0
# A long polish gains nothing from more momentum than this.
_MOST_MOMENTUM = 0.98
# Long steps leave a few rows oscillating, which lowers λmin. So a polish ends with this many short ones.
_DAMPED_STEPS = 30
# Their momentum.
_DAMPED_MOMENTUM = 0.85
# Weights below this share of the largest get the penalty of one that size: single precision has its limits.
_LIGHTEST = 1e-9


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers, and a factor for the graph that they reweight. Its `value` is just below their bound."""

    inequalities: Inequalities
    Y: np.ndarray
    value: float


class Relaxation:
    """For a graph with an edge. It starts from a factor Y.

    Inside, the largest weight is 1; all that goes in or out is in the units of C.
    """

    def __init__(self, C: csr_array, Y: np.ndarray, seed: int = 0) -> None:
        self._n = C.shape[0]
        self._rng = np.random.default_rng(seed)
        self._separator = CycleSeparator(self._n, self._rng)
        self.factor = Factor(truncated(Y), self._rng)
        self.penalty = 1.0  # A factor on ρ.
        self.rounds = 0

        u, v, weights = edge_terms(C)
        self._unit = float(np.abs(weights).max())
        keys = pair_keys(u, v, self._n)
        order = np.argsort(keys)
        self._graph_keys = keys[order]
        self._graph_weights = weights[order] / self._unit
        sizes = np.maximum(np.abs(C.data) / self._unit, _LIGHTEST)
        totals = csr_array((sizes, C.indices, C.indptr), shape=C.shape).sum(axis=1)
        self._mean_weights = np.maximum(totals / np.maximum(np.diff(C.indptr), 1), _LIGHTEST)

        self._keys = self._graph_keys
        self._lag = np.zeros(len(keys))  # Aᵀγ − u.
        self._set_cycles(Family(), may_change_edges=True)

    def advance(self, triangle_nodes: np.ndarray | None = None, deadline: float = math.inf) -> None:
        """One round: drop inactive inequalities, add violated ones, and descend.

        Triangles may add edges between the `triangle_nodes`. Without those the pattern gains no edge.
        """
        self._separate(triangle_nodes, deadline)
        self.factor.restore_rank()
        self.descend(deadline)
        self.rounds += 1

    def descend(self, deadline: float = math.inf) -> None:
        """The steps of a round, with the inequalities as they are."""
        constraints, penalty = self.augmented_lagrangian()
        edges = len(self._keys)
        w = np.empty(edges, np.float32)
        edge_curvatures = np.empty(edges, np.float32)
        entries = np.empty(2 * edges, np.float32)
        curvatures = np.empty(self._n, np.float32)
        total = self._cycles.multipliers.copy()
        count = 1
        for step in range(ROUND_STEPS):
            if is_past(deadline):
                break
            hildreth_pass(constraints, penalty, np.float32(_DUAL_STEP), self.values(), w, edge_curvatures)
            assemble(self.pattern, w, edge_curvatures, entries, curvatures)
            self.factor.step(self.pattern, entries, curvatures, _MOMENTUM)
            if step <= ROUND_STEPS - _AVERAGED_STEPS:
                total[:] = constraints.multipliers
            else:
                total += constraints.multipliers
                count += 1
        self._cycles.multipliers[:] = total / count
        self._lag = self._weights() - penalty.centre

    def augmented_lagrangian(self) -> tuple[Constraints, Penalty]:
        """The function that the next steps lower, as the kernels take it."""
        cycles = self._cycles
        root_rho = np.sqrt(self._rho(self.values()))
        starts = lists.starts(cycles)
        scaled = coefficients(cycles) / root_rho[self._cycle_edges]
        constraints = Constraints(
            starts=np.append(starts, len(scaled)).astype(np.uint64),
            edges=self._cycle_edges,
            coefficients=scaled.astype(np.float32),
            right_hand_sides=right_hand_sides(cycles).astype(np.float32),
            inverse_squares=(1 / np.add.reduceat(scaled**2, starts)).astype(np.float32),
            multipliers=cycles.multipliers.astype(np.float32),
        )
        penalty = Penalty(
            root_rho=root_rho.astype(np.float32),
            centre=(self._weights() - self._lag).astype(np.float32),
            lag=(self._lag / root_rho).astype(np.float32),
        )
        return constraints, penalty

    def polished(self, steps: int, deadline: float = math.inf) -> Dual:
        """Solve the plain relaxation of the reweighted graph, by this many steps from the current factor.

        A proof pays n·|λmin(S)|/4, so it needs a factor that is optimal for the multipliers as they are.
        """
        factor = Factor(self.factor.Y, self._rng)
        w = self._weights().astype(np.float32)
        entries = np.empty(2 * len(w), np.float32)
        curvatures = np.empty(self._n, np.float32)
        assemble(self.pattern, w, 2 * np.abs(w), entries, curvatures)
        momentum = min(max(1 - _POLISH_DECAYS / max(steps, 1), _MOMENTUM), _MOST_MOMENTUM)
        for _ in range(steps):
            if is_past(deadline):
                break
            factor.step(self.pattern, entries, curvatures, momentum)
        for _ in range(_DAMPED_STEPS):
            if is_interrupted():
                break
            factor.reset_step_sizes()
            factor.step(self.pattern, entries, curvatures, _DAMPED_MOMENTUM)
        return Dual(self.inequalities(), factor.Y, self.lagrangian(factor))

    def inequalities(self) -> Inequalities:
        """Those with a positive multiplier."""
        active = self._active_cycles()
        return Inequalities(replace(active, multipliers=active.multipliers * self._unit))

    def raise_rank(self, rank: int) -> None:
        """Go on with at least this many columns."""
        self.factor = Factor(self.factor.Y, self._rng, rank)

    def values(self) -> np.ndarray:
        """x = (yᵢ·yⱼ) on the edges of `pattern`."""
        return self.factor.values(self.pattern)

    def lagrangian(self, factor: Factor | None = None) -> float:
        """The reweighted cut value of a factor, by default the current one. No bound from γ is lower."""
        x = (factor or self.factor).values(self.pattern)
        constant = self._c.sum() + self._cycles.multipliers @ right_hand_sides(self._cycles)
        return float(constant - self._weights() @ x) / 2 * self._unit

    def _separate(self, triangle_nodes: np.ndarray | None, deadline: float) -> None:
        x = self.values()
        rho = self._rho(x)
        share = 0.0 if triangle_nodes is None else len(triangle_nodes) / self._n
        cover = self.factor.rank * (_COVER * (1 - share) + _COVER_WITH_TRIANGLES * share)
        found = [
            self._active_cycles(),
            self._separator.violated(self.pattern, x, x - self._lag / rho, rho, cover, deadline),
        ]
        if triangle_nodes is not None and not is_past(deadline):
            most = int(_TRIANGLES_PER_NODE * len(triangle_nodes))
            found.append(violated_triangles(self.pattern, x, self.factor.Y, triangle_nodes, most, self._rng))
        self._set_cycles(lists.joined(*found), may_change_edges=triangle_nodes is not None)

    def _set_cycles(self, cycles: Family, *, may_change_edges: bool) -> None:
        """Keep one of each, sorted by length so that the kernel's loops are predictable."""
        cycle_keys = pair_keys(*edge_ends(cycles), self._n)
        if may_change_edges:
            keys = np.sort(np.concatenate([self._graph_keys, cycle_keys]))
            self._set_edges(keys[np.diff(keys, prepend=-1) > 0])
        edges = np.searchsorted(self._keys, cycle_keys)
        # A cycle's hash is the sum of a random number for each of its signed edges.
        terms = self._rng.integers(1 << 62, size=2 * len(self._keys))[2 * edges + (cycles.nodes < 0)]
        hashes = np.add.reduceat(terms, lists.starts(cycles))
        _, kept, copy_of = np.unique(hashes, return_index=True, return_inverse=True)
        cycles.multipliers[kept] = np.bincount(copy_of, cycles.multipliers)
        kept = kept[np.lexsort((kept, cycles.lengths[kept]))]
        self._cycles = lists.selected(cycles, kept)
        self._cycle_edges = edges[lists.entries_of(cycles, kept)].astype(np.uint32)

    def _set_edges(self, keys: np.ndarray) -> None:
        """An edge that stays keeps its lag."""
        old_places = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        self._lag = np.where(self._keys[old_places] == keys, self._lag[old_places], 0.0)
        self._keys = keys
        self.pattern = pattern_of(keys, self._n)
        self._c = np.zeros(len(keys))
        self._c[np.searchsorted(keys, self._graph_keys)] = self._graph_weights

    def _active_cycles(self) -> Family:
        return lists.selected(self._cycles, np.flatnonzero(self._cycles.multipliers > 0))

    def _weights(self) -> np.ndarray:
        """w = c + Aᵀγ."""
        terms = coefficients(self._cycles) * np.repeat(self._cycles.multipliers, self._cycles.lengths)
        return self._c + np.bincount(self._cycle_edges, terms, len(self._c))

    def _rho(self, x: np.ndarray) -> np.ndarray:
        mean_degree = max(2 * len(x) / self._n, 4)
        scale = np.sqrt(self._mean_weights[self.pattern.u] * self._mean_weights[self.pattern.v])
        scale *= self.penalty * _PENALTY * mean_degree**0.75
        return scale * (1 + _PENALTY_SOFTENING) / (1 + _PENALTY_SOFTENING - np.minimum(x * x, 1))
