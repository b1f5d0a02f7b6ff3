import pytest

from bmsdp.exact.branching.estimate import Estimate


@pytest.mark.parametrize("depth", [1, 4, 9])
def test_equal_steps_give_the_work_of_a_full_tree(depth):
    estimate = Estimate()
    assert estimate.work_left([3.0 * depth]) is None
    estimate.observe(30, [27, 27])
    estimate.observe(27, [21] * 4)
    estimate.observe(1, [-1e-9, -1e-9])  # Closed leaves do not show how long their step could have been.
    full = Estimate()
    full.observe(3.0 * depth, [-1e-9] * 2**depth)
    assert estimate.work_left([3.0 * depth] * 5) == 5 * full.work > 5 * 2**depth
