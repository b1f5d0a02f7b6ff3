"""Annealing under linear constraints, with ejection chains for moves.

A chain moves one node, and then, while a row that it has broken stays broken, a node that mends that row. So
it is a swap under a cardinality, and an exchange in an assignment. It is made as soon as it passes the
Metropolis test. A broken row costs its price for each unit, so a walk can start anywhere, and can cross from
one feasible point to another that no chain reaches.

Node 0 stays on side 1. Moving node i adds sᵢhᵢ to the cut, and sᵢaᵢ to a row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse
from bmsdp.search.greedy import move
from bmsdp.search.lanes import E_UNITS, next_place

# The nodes of a chain: enough for a carry through a slack variable's bits.
LONGEST = 12
# To mend the last broken row, a chain takes the best of this many nodes.
_FEW = 4
# With more rows broken it looks at so many, for the one node that mends two.
_MANY = 64
# Prices change after this many chains, or after one for each so many rows.
_PERIOD = 32
# A broken row's price is multiplied by this.
_RISE = 1.2
# All prices are multiplied by this while no row is broken.
_FALL = 0.95


class Model(NamedTuple):
    """A graph and its constraints. An entry is one coefficient, and entries are numbered node by node."""

    C: Sparse
    dense: np.ndarray  # C again, or no rows if that is too large.
    columns: Sparse  # The row and the coefficient of each entry.
    owners: np.ndarray  # The node of each entry.
    row_starts: np.ndarray
    low: np.ndarray
    high: np.ndarray
    least_prices: np.ndarray
    most_price: float
    hottest: float
    noise: float  # A smaller change of the cut is rounding error.


class Walk(NamedTuple):
    """A point, and what is kept up to date about it."""

    sides: np.ndarray
    fields: np.ndarray
    values: np.ndarray  # Of the rows.
    prices: np.ndarray
    entries: np.ndarray  # Row by row: first those whose node's move would raise the row, and then the rest.
    places: np.ndarray  # Of each entry in `entries`.
    borders: np.ndarray  # Where each row's rest begins.
    best: np.ndarray  # The best feasible sides.
    trail: np.ndarray  # The nodes that have moved since those.
    chain: np.ndarray
    queue: np.ndarray  # The rows that the chain has broken.


class Status(NamedTuple):
    """The numbers that a walk carries from one call of the kernel to the next."""

    temperature: float
    lead: float  # Of the best feasible cut over the present one; -inf while there is none.
    moves: int  # Since the best.
    node: int  # The last to begin a chain.
    work: int  # About how many coefficients and weights have been visited.


@inlined
def _excess(model: Model, row: int, value: float) -> float:
    return max(max(model.low[row] - value, value - model.high[row]), 0.0)


@inlined
def _weight(model: Model, i: int, j: int) -> float:
    if len(model.dense):
        return model.dense[index(i), index(j)]
    starts, indices, values = model.C
    first = np.int64(starts[i])
    end = last = np.int64(starts[i + 1])
    while first < last:
        middle = (first + last) >> 1
        if indices[middle] < j:
            first = middle + 1
        else:
            last = middle
    return values[first] if first < end and indices[first] == j else 0.0


@inlined
def _gains(model: Model, walk: Walk, length: int, j: int) -> tuple[float, float]:
    """What moving j after the chain adds to the cut, and what it saves on the broken rows."""
    sides = walk.sides
    field = walk.fields[index(j)]
    for link in range(length):
        i = walk.chain[link]
        if i == j:
            return -np.inf, 0.0
        field -= 2.0 * sides[index(i)] * _weight(model, i, j)
    starts, rows, a = model.columns
    side = sides[index(j)]
    saved = 0.0
    for e in range(starts[index(j)], starts[index(j + 1)]):
        row = rows[e]
        value = walk.values[row]
        saved += walk.prices[row] * (_excess(model, row, value) - _excess(model, row, value + side * a[e]))
    return side * field, saved


@inlined
def _mender(model: Model, walk: Walk, length: int, row: int, looks: int, state: Any) -> Any:
    """The best of some nodes whose move takes a broken row the right way, and its `_gains`."""
    first, end = model.row_starts[row], walk.borders[row]
    if walk.values[row] > model.high[row]:
        first, end = end, model.row_starts[row + 1]
    node, gain, saved = 0, -np.inf, 0.0
    place = first + np.int64((state >> index(32)) * index(end - first) >> index(32))
    for _ in range(min(looks, end - first)):
        j: Any = np.int64(model.owners[walk.entries[index(place)]])
        place = place + 1 if place + 1 < end else first
        its_gain, its_saved = _gains(model, walk, length, j)
        if its_gain + its_saved > gain + saved:
            node, gain, saved = j, its_gain, its_saved
    return node, gain, saved


@inlined
def _shift(model: Model, walk: Walk, i: int, tail: int) -> tuple[int, int]:
    """Move i in the rows' values alone. Returns the queue's new end, and how many more rows are broken."""
    starts, rows, a = model.columns
    broken = 0
    for e in range(starts[index(i)], starts[index(i + 1)]):
        row = rows[e]
        before = _excess(model, row, walk.values[row])
        walk.values[row] += walk.sides[index(i)] * a[e]
        after = _excess(model, row, walk.values[row])
        walk.queue[index(tail)] = row
        tail += after > before
        broken += int(after > 0) - int(before > 0)
    return tail, broken


@inlined
def _settle(model: Model, walk: Walk, i: int, is_made: bool) -> None:
    """Finish the move of i that `_shift` began, or take it back."""
    starts, rows, a = model.columns
    side = walk.sides[index(i)]
    for e in range(starts[index(i)], starts[index(i + 1)]):
        row = rows[e]
        if not is_made:
            walk.values[row] -= side * a[e]
            continue
        raises = side * a[e] > 0
        place = walk.borders[row] - raises
        walk.borders[row] = place + (not raises)
        other = walk.entries[place]
        walk.entries[walk.places[e]] = other
        walk.places[other] = walk.places[e]
        walk.entries[place] = e
        walk.places[e] = place
    if is_made:
        move(model.C, i, walk.sides, walk.fields)


@inlined
def _reprice(model: Model, walk: Walk, is_feasible: bool) -> None:
    prices = walk.prices
    for row in range(len(prices)):
        if is_feasible:
            prices[row] = max(_FALL * prices[row], model.least_prices[row])
        elif _excess(model, row, walk.values[row]) > 0:
            prices[row] = min(_RISE * prices[row], model.most_price)


@bare_kernel
def anneal(
    model: Model, walk: Walk, status: Status, chains: int, rate: float, step: float, table: Any, state: Any
) -> tuple[float, float, int, int, int]:
    """Try `chains`, and return the new status.

    The temperature is steered so that the share `rate` of the chains lose and are made all the same: each
    that does lowers it by the share `step`. So no scale is assumed, of the weights or of the feasible moves.
    """
    temperature, lead, moves, node, work = status
    sides, trail = walk.sides, walk.trail
    broken = 0
    for row in range(len(walk.values)):
        broken += _excess(model, row, walk.values[row]) > 0
    wait = 0
    for _ in range(chains):
        if wait == 0:
            wait = max(_PERIOD, len(walk.values) // _PERIOD)
            if broken or rate:
                _reprice(model, walk, broken == 0)
        wait -= 1
        state, place = next_place(state)
        needed = -temperature * table[place] / E_UNITS * (rate > 0) - model.noise
        j = node = node + 1 if node + 1 < len(sides) else 1
        gain, saved = _gains(model, walk, 0, j)
        length = head = tail = more = 0
        while j:
            walk.chain[length] = j
            length += 1
            visits: Any = np.int64(model.columns[0][j + 1] - model.columns[0][j]) + length
            work += 3 * visits
            old_tail = tail
            tail, change = _shift(model, walk, j, tail)
            more += change
            old_head = head
            while head < tail and _excess(model, walk.queue[head], walk.values[walk.queue[head]]) == 0:
                head += 1
            # If ejections alone have cost more than the chain may lose, further ones will hardly pay.
            is_lost = head > old_head and tail == old_tail and gain < needed and not broken
            if gain + saved >= needed or head == tail or length == LONGEST or is_lost:
                break
            state, place = next_place(state)
            looks = _FEW if walk.queue[head] == walk.queue[tail - 1] else _MANY
            row = walk.queue[head]
            j, its_gain, its_saved = _mender(model, walk, length, row, looks, state)
            work += min(looks, model.row_starts[row + 1] - model.row_starts[row]) * visits
            gain += its_gain
            saved += its_saved
        is_made = gain + saved >= needed
        for link in range(length):
            _settle(model, walk, walk.chain[link], is_made)
        temperature = min(temperature * (1 + step * rate), model.hottest)
        if is_made:
            if gain + saved < -model.noise:
                temperature /= 1 + step
            broken += more
            lead -= gain
            for link in range(length):
                trail[min(moves, len(trail) - 1)] = walk.chain[link]
                moves += 1
        if not broken and lead < -model.noise:
            for k in range(min(moves, len(trail))):
                i = trail[k] if moves < len(trail) else k
                walk.best[i] = sides[i]
            lead = 0.0
            moves = 0
    return temperature, lead, moves, node, work
