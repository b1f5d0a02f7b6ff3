"""All the ways to complete a cut, when each stage's choices depend only on the stages before it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

# A stage sets the sides of its nodes in place, and yields once for each equally good choice. It has one at
# least.
Stage = Callable[[np.ndarray], Iterator[None]]

_EXHAUSTED = object()


def completions(stages: Sequence[Stage], sides: np.ndarray) -> Iterator[np.ndarray]:
    """`sides`, changed in place, once for each combination of choices. Stages may outnumber Python's
    stack."""
    begun: list[Iterator[None]] = []
    while True:
        if len(begun) == len(stages):
            yield sides
        else:
            begun.append(stages[len(begun)](sides))
        while begun and next(begun[-1], _EXHAUSTED) is _EXHAUSTED:
            begun.pop()
        if not begun:
            return
