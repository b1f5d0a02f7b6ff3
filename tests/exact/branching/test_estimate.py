from functools import cache

import pytest

from bmsdp.exact.branching.estimate import Estimate


@pytest.mark.parametrize("steps", [(3, 3), (2, 5), (1, 2, 2)])
def test_the_estimate_grows_as_a_tree_with_these_steps_does(steps):
    @cache
    def branchings(gap):
        return 1 + sum(branchings(gap - step) for step in steps) if gap > 0 else 0

    estimate = Estimate()
    assert estimate.branchings_left([12]) is None
    for _ in range(3):
        estimate.observe(steps)
    for gap in (9, 18):
        assert 0.5 < estimate.branchings_left([gap] * 5) / (5 * branchings(gap)) < 2
