"""The relaxation with odd-cycle inequalities. Nothing here is trusted: `judge_leaf` turns it into a bound."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family, Inequalities, edge_terms
from bmsdp.relaxations.sparse.cycles import CycleSearch
from bmsdp.relaxations.sparse.pattern import (
    first_steps,
    joined,
    pair_keys,
    pattern_of,
    selected,
    step_ends,
    steps_of,
)
from bmsdp.relaxations.sparse.point import Point, leading_axes
from bmsdp.relaxations.sparse.steps import Constraints, Penalty, reweight, spread
from bmsdp.relaxations.sparse.triangles import violated_triangles
from bmsdp.system.clock import is_interrupted, is_past

# Steps between two searches for inequalities, which then take about a third of the time.
STEPS = 80
# The multipliers circle their optimum, so a round ends with their mean over this many steps.
_AVERAGED = 30
# The multipliers' centre must move more slowly than the velocity decays, or the two oscillate.
_MOMENTUM, _RATE = 0.9, 0.1
# ρ, in units of the weights around an edge times the mean degree to the power 3/4. It is up to 1/_RIGIDITY
# times more where x is near ±1. There x hardly follows Y, so that costs no step length, and long cycles gain.
_PENALTY, _RIGIDITY = 0.08, 0.15
# How often a round's trees cover the graph, for each column of the point: without and with triangles.
_COVER, _COVER_WITH_TRIANGLES = 0.7, 0.05
# New triangles in a round. More are mostly dropped again, and their edges slow the steps.
_TRIANGLES_PER_NODE = 3.0
# In a polish the velocity decays by e this many times, but never more slowly than at the second number.
_POLISH_DECAYS, _POLISH_MOMENTUM = 14.0, 0.98
# Bold steps leave a few rows ringing, which is enough to lower λmin. A polish ends with these calm ones.
_CALM_STEPS, _CALM_MOMENTUM = 30, 0.85
# Weights below this share of the largest get the penalty of one that size: single precision has its limits.
_LIGHTEST = 1e-9


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers, and a point of the graph that they reweight. Its `value` is just below their bound."""

    inequalities: Inequalities
    point: np.ndarray
    value: float


class Relaxation:
    """For a graph with an edge. It starts from a factor Y, and from cycles with their multipliers.

    Inside, the largest weight is 1; all that goes in or out is in the units of C.
    """

    def __init__(self, C: csr_array, Y: np.ndarray, cycles: Family | None = None, seed: int = 0) -> None:
        self._n, self._rng = C.shape[0], np.random.default_rng(seed)
        u, v, c = edge_terms(C)
        self._unit, order = float(np.abs(c).max()), np.argsort(pair_keys(u, v, self._n))
        self._own_keys, self._own_weights = pair_keys(u, v, self._n)[order], c[order] / self._unit
        sizes = np.maximum(np.abs(C.data) / self._unit, _LIGHTEST)
        sums = csr_array((sizes, C.indices, C.indptr), shape=C.shape).sum(axis=1)
        self._node_scale = np.maximum(sums / np.maximum(np.diff(C.indptr), 1), _LIGHTEST)
        self.point = Point(leading_axes(Y), self._rng)
        self._keys, self._lag = self._own_keys[:1], np.zeros(1)  # The lag is Aᵀγ − u.
        self._use_edges(self._own_keys)
        cycles = cycles or Family()
        self._use_cycles(Family(cycles.lengths, cycles.nodes, cycles.multipliers / self._unit), True)
        self.penalty = 1.0  # A factor on ρ.
        self._search, self.rounds = CycleSearch(self._n, self._rng), 0

    def _use_edges(self, keys: np.ndarray) -> None:
        before = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        self._lag = np.where(self._keys[before] == keys, self._lag[before], 0.0)
        self._keys, self.pattern, self._c = keys, pattern_of(keys, self._n), np.zeros(len(keys))
        self._c[np.searchsorted(keys, self._own_keys)] = self._own_weights

    def _use_cycles(self, cycles: Family, may_change_edges: bool) -> None:
        """Keep one of each, sorted by length so that the kernel's loops are predictable."""
        steps = pair_keys(*step_ends(cycles), self._n)
        if may_change_edges:
            keys = np.sort(np.concatenate([self._own_keys, steps]))
            self._use_edges(keys[np.diff(keys, prepend=-1) > 0])
        edges = np.searchsorted(self._keys, steps)
        marks = self._rng.integers(1 << 62, size=2 * len(self._keys))[2 * edges + (cycles.nodes < 0)]
        _, firsts, kinds = np.unique(
            np.add.reduceat(marks, first_steps(cycles)), return_index=True, return_inverse=True
        )
        cycles.multipliers[firsts] = np.bincount(kinds, cycles.multipliers)
        firsts = firsts[np.lexsort((firsts, cycles.lengths[firsts]))]
        self._cycles, self._edges = (
            selected(cycles, firsts),
            edges[steps_of(cycles, firsts)].astype(np.uint32),
        )

    def _active(self) -> Family:
        return selected(self._cycles, np.flatnonzero(self._cycles.multipliers > 0))

    def _weights(self) -> np.ndarray:
        """w = c + Aᵀγ."""
        terms = np.sign(self._cycles.nodes) * np.repeat(self._cycles.multipliers, self._cycles.lengths)
        return self._c + np.bincount(self._edges, terms, len(self._c))

    def _rho(self, x: np.ndarray) -> np.ndarray:
        scale = np.sqrt(self._node_scale[self.pattern.u] * self._node_scale[self.pattern.v])
        scale *= max(2 * len(x) / self._n, 4) ** 0.75
        return self.penalty * _PENALTY * (1 + _RIGIDITY) * scale / (1 + _RIGIDITY - np.minimum(x * x, 1))

    def _separate(self, core: np.ndarray | None, deadline: float) -> None:
        x, found = self.values(), [self._active()]
        rho, share = self._rho(x), 0.0 if core is None else len(core) / self._n
        cover = self.point.rank * (_COVER * (1 - share) + _COVER_WITH_TRIANGLES * share)
        found.append(self._search.violated(self.pattern, x, x - self._lag / rho, rho, cover, deadline))
        if core is not None and not is_past(deadline):
            most = int(_TRIANGLES_PER_NODE * len(core))
            found.append(violated_triangles(self.pattern, x, self.point.Y, core, most, self._rng))
        self._use_cycles(joined(*found), core is not None)

    def descend(self, deadline: float = math.inf) -> None:
        """The steps of a round, with the inequalities as they are."""
        cycles, edges, pattern, single = self._cycles, self._edges, self.pattern, np.float32
        root, firsts = np.sqrt(self._rho(self.values())), first_steps(cycles)
        coefficients = np.sign(cycles.nodes) / root[edges]
        constraints = Constraints(
            np.append(firsts, len(edges)).astype(np.uint64),
            edges,
            coefficients.astype(single),
            (1 / np.add.reduceat(coefficients**2, firsts)).astype(single),
            cycles.multipliers.astype(single),
        )
        penalty = Penalty(
            *(part.astype(single) for part in (root, self._weights() - self._lag, self._lag / root))
        )
        w, stiffness, values, curvatures = (
            np.empty(size, single) for size in (len(root), len(root), 2 * len(root), self._n)
        )
        sums, count = cycles.multipliers.copy(), 1
        for step in range(STEPS):
            if is_past(deadline):
                break
            reweight(constraints, penalty, single(_RATE), self.values(), w, stiffness)
            spread(pattern, w, stiffness, values, curvatures)
            self.point.step(pattern, values, curvatures, _MOMENTUM)
            if step <= STEPS - _AVERAGED:
                sums[:] = constraints.multipliers
            else:
                sums, count = sums + constraints.multipliers, count + 1
        cycles.multipliers[:] = sums / count
        self._lag = self._weights() - penalty.centre

    def advance(self, core: np.ndarray | None = None, deadline: float = math.inf) -> None:
        """One round: drop idle inequalities, add violated ones, and descend.

        Triangles may add edges between the nodes in `core`. Without one the graph gains no edge.
        """
        self._separate(core, deadline)
        self.point.revive()
        self.descend(deadline)
        self.rounds += 1

    def widen(self, rank: int) -> None:
        """Go on with at least this many columns."""
        self.point = Point(self.point.Y, self._rng, rank)

    def values(self) -> np.ndarray:
        """x = (yᵢ·yⱼ) on the edges of `pattern`."""
        return self.point.values(self.pattern)

    def lagrangian(self, point: Point | None = None) -> float:
        """The reweighted cut value of a point, by default the current one. No bound from γ is lower."""
        constant = self._c.sum() + self._cycles.multipliers @ (self._cycles.lengths - 2)
        return float(constant - self._weights() @ (point or self.point).values(self.pattern)) / 2 * self._unit

    def inequalities(self) -> Inequalities:
        """Those with a positive multiplier."""
        cycles = self._active()
        return Inequalities(Family(cycles.lengths, cycles.nodes, cycles.multipliers * self._unit))

    def dual(self, steps: int, deadline: float = math.inf) -> Dual:
        """Solve the plain relaxation of the reweighted graph, by this many steps from the current point.

        A proof pays n·λmin(S)/4, so it needs a point that is optimal for the multipliers as they are.
        """
        point, w = Point(self.point.Y, self._rng), self._weights().astype(np.float32)
        values, curvatures = np.empty(2 * len(w), np.float32), np.empty(self._n, np.float32)
        spread(self.pattern, w, 2 * np.abs(w), values, curvatures)
        momentum = min(max(1 - _POLISH_DECAYS / max(steps, 1), _MOMENTUM), _POLISH_MOMENTUM)
        for _ in range(steps):
            if is_past(deadline):
                break
            point.step(self.pattern, values, curvatures, momentum)
        for _ in range(_CALM_STEPS):
            if is_interrupted():
                break
            point.calm()
            point.step(self.pattern, values, curvatures, _CALM_MOMENTUM)
        return Dual(self.inequalities(), point.Y, self.lagrangian(point))
