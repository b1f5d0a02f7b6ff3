"""Time to solution and its intervals, against sums of binomial terms, closed forms and simulation."""

import math

import numpy as np
import pytest

from bmsdp.benchmark.report.tts import success_rate, time_to_solution


def binomial(successes, runs, p):
    return sum(math.comb(runs, k) * p**k * (1 - p) ** (runs - k) for k in successes)


@pytest.mark.parametrize(("k", "n"), [(0, 5), (1, 1), (1, 5), (7, 20), (99, 100), (20, 20)])
def test_each_end_of_the_success_rate_leaves_a_tail_of_two_and_a_half_per_cent(k, n):
    rate, low, high = success_rate(k, n)
    assert rate == k / n
    assert low == 0 if k == 0 else binomial(range(k, n + 1), n, low) == pytest.approx(0.025)
    assert high == 1 if k == n else binomial(range(k + 1), n, high) == pytest.approx(0.025)


@pytest.mark.parametrize("k", [1, 10, 50, 98])
def test_runs_of_one_length_repeated_for_that_long_fail_once_in_a_hundred(k):
    found = time_to_solution([2.0] * k, [2.0] * (100 - k))
    rate = success_rate(k, 100)
    assert (1 - rate.value) ** (found.value / 2) == pytest.approx(0.01)
    assert (1 - rate.low) ** (found.high / 2) == pytest.approx(0.01)
    assert found.low == 2 if rate.high > 0.99 else (1 - rate.high) ** (found.low / 2) == pytest.approx(0.01)


def test_a_run_is_needed_at_least_once():
    assert time_to_solution([2.0] * 1000, [2.0]) == (2, 2, 2)


def test_where_runs_hardly_fail_it_is_the_time_by_which_99_in_100_have_succeeded():
    assert time_to_solution([float(t) for t in range(200, 0, -1)], []).value == 198


def test_no_success_gives_only_a_lower_end():
    # (1 − p)⁵ = 0.025 at the upper end of p.
    low = 3 * 5 * math.log(0.01) / math.log(0.025)
    assert time_to_solution([], [3.0] * 5) == (math.inf, pytest.approx(low), math.inf)


def test_a_run_is_as_long_as_the_misses_or_as_the_mean_of_all():
    assert time_to_solution([0.1], [8.0]).value == pytest.approx(8 * math.log(0.01) / math.log(0.5))
    assert time_to_solution([8.0], [0.0]).value == pytest.approx(4 * math.log(0.01) / math.log(0.5))


@pytest.mark.parametrize("limit", [0.2, 1.0, 4.0, 100.0])
def test_the_interval_covers_the_truth_at_any_time_limit(limit):
    """With exponential hitting times of mean 1, restarts change nothing and the TTS is ln 100."""
    rng = np.random.default_rng(0)
    found = [
        time_to_solution(t[t <= limit].tolist(), [limit] * (t > limit).sum())
        for t in rng.exponential(size=(400, 30))
    ]
    covered = np.mean([each.low <= math.log(100) <= each.high for each in found])
    assert covered >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / 400)
    assert 2 / 3 < np.median([each.value for each in found]) / math.log(100) < 3 / 2
