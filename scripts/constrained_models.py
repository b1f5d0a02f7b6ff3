"""Seeded models with linear constraints, of four families that the solver was not tuned on.

`python scripts/constrained_models.py FOLDER` writes them as LP files, which other solvers read too.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Model(NamedTuple):
    """Minimise xᵀQx over x in {0, 1}, with A·x = b in the first `equalities` rows and A·x ≤ b in the rest."""

    Q: np.ndarray
    A: np.ndarray
    b: np.ndarray
    equalities: int


def bisection(n: int, seed: int) -> Model:
    """Halve a random graph with a mean degree of 8, cutting few edges."""
    upper = np.triu(np.random.default_rng(seed).random((n, n)) < 8 / n, 1).astype(int)
    W = upper + upper.T
    return Model(np.diag(W.sum(axis=1)) - W, np.ones((1, n), int), np.array([n // 2]), 1)


def assignment(n: int, seed: int) -> Model:
    """Give each of n facilities its own place in the plane, with the least sum of flow times distance."""
    rng = np.random.default_rng(seed)
    flows = np.triu(rng.integers(0, 10, (n, n)) * (rng.random((n, n)) < 0.6), 1)
    places = rng.integers(0, 10, (n, 2))
    distances = np.abs(places[:, None] - places).sum(axis=2)
    one, each = np.ones((1, n), int), np.eye(n, dtype=int)
    A = np.vstack([np.kron(each, one), np.kron(one, each)])
    return Model(np.kron(flows, distances), A, np.ones(2 * n, int), 2 * n)


def portfolio(n: int, seed: int) -> Model:
    """Choose assets for a low risk less return, with five risk factors and a fifth of the total price."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(-4, 7, (n, 5))
    prices = rng.integers(10, 100, n)
    returns = rng.integers(2, 8, n) * prices
    Q = loads @ loads.T + np.diag(rng.integers(5, 30, n) - returns)
    return Model(Q, prices[None], np.array([prices.sum() // 5]), 0)


def packing(n: int, seed: int) -> Model:
    """Choose disjoint sets, each of 3 from n/2 elements, for their values and those of some pairs."""
    rng = np.random.default_rng(seed)
    A = rng.permuted(np.repeat(np.arange(n // 2)[:, None] < 3, n, axis=1), axis=0).astype(int)
    pairs = np.triu(rng.integers(-5, 11, (n, n)) * (rng.random((n, n)) < 0.25), 1)
    return Model(-pairs - np.diag(rng.integers(1, 30, n)), A, np.ones(n // 2, int), 0)


SIZES = {
    bisection: (60, 100, 150),
    assignment: (6, 8, 10),
    portfolio: (50, 100, 150),
    packing: (60, 100, 150),
}


def as_lp(model: Model) -> str:
    def linear(row: np.ndarray) -> str:
        return " ".join(f"{row[k]:+} x{k}" for k in np.flatnonzero(row)) or "0 x0"

    pairs = 2 * np.triu(model.Q + model.Q.T, 1)  # The format halves what stands in brackets.
    products = [f" {pairs[i, j]:+} x{i} * x{j}" for i, j in np.argwhere(pairs)]
    rows = [
        f" c{r}: {linear(row)} {'=' if r < model.equalities else '<='} {limit}"
        for r, (row, limit) in enumerate(zip(model.A, model.b, strict=True))
    ]
    objective = [f" obj: {linear(model.Q.diagonal())} + [", *products, " ] / 2"]
    names = [f" x{k}" for k in range(len(model.Q))]
    return "\n".join(["Minimize", *objective, "Subject To", *rows, "Binary", *names, "End\n"])


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for family, sizes in SIZES.items():
        for n in sizes:
            (folder / f"{family.__name__}{n}.lp").write_text(as_lp(family(n, seed=1)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
