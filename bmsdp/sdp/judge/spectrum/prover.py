"""The one routine that bounds λmin(S), and the only place that chooses between Cholesky and Lanczos."""

import math
import time
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.floor import CholeskyTest, gershgorin
from bmsdp.certificate.slack import Slack
from bmsdp.numerics.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.numerics.eigen import lowest_ritz_pair
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs, lanczos
from bmsdp.sdp.judge.spectrum.bracket import rising_floors
from bmsdp.sdp.judge.spectrum.floor import FAILURE_PROBABILITY, Floor
from bmsdp.system.clock import check_deadline, is_past, share_of

# Of the time that is left, the ordering may take this share: the factorisation takes longer still.
_ORDERING_SHARE = 0.3
# A bracket seldom needs more factorisations than this.
_BRACKET_TESTS = 6
# With time for fewer, Lanczos goes first, and takes this share of the time.
_LANCZOS_SHARE = 0.3
# A reading may take this many times its estimate.
_READING_ROOM = 1.5

NO_MEMORY = "no Cholesky factor fits in memory"
NO_TIME = "no Cholesky test fits in the time"


class Prover:
    """For any number of slack matrices C − Diag(μ) whose C has one pattern, which is ordered once.

    With `proof` None it takes Cholesky while that fits in the memory and before the deadline, and then
    Lanczos. Where Cholesky is asked for and does not fit in memory, its methods raise FactorTooLarge.
    """

    def __init__(
        self,
        C: csr_array,
        rng: np.random.Generator,
        *,
        proof: Proof | None = None,
        memory_bytes: int | None = None,
        deadline: float = math.inf,
        threads: int = 1,
    ) -> None:
        self._C = C
        self._rng = rng
        self._asked = proof and Proof(proof)
        self._memory_bytes = memory_bytes
        self._deadline = deadline
        self._threads = threads
        self._test: CholeskyTest | None = None
        self._test_seconds: float | None = None  # Of the last factorisation that ran to its end.
        self._lanczos_tests = 0
        self.obstacle = "no Cholesky test was wanted" if self._asked is Proof.LANCZOS else ""

    def _lanczos_deadline(self) -> float:
        """For Lanczos before a Cholesky test: its share, or more, as it gives nothing before a reading."""
        if self._asked:  # Then its bound is of no use.
            return share_of(_LANCZOS_SHARE, self._deadline)
        reading = _READING_ROOM * costs.seconds(lanczos.READINGS[0] * costs.lanczos_step(self._C))
        return min(
            max(share_of(_LANCZOS_SHARE, self._deadline), time.perf_counter() + reading), self._deadline
        )

    def _has_time(self, tests: int) -> bool:
        return self._deadline == math.inf or not is_past(self._deadline - tests * self.test_seconds)

    def choose(self, deadline: float = math.inf) -> Proof:
        """How a test would be made now; `obstacle` says why not by Cholesky. TimeoutError at `deadline`."""
        if self._test is None and not self.obstacle:
            latest = min(
                deadline, self._deadline if self._asked else share_of(_ORDERING_SHARE, self._deadline)
            )
            try:
                check_deadline(latest)
                self._test = CholeskyTest(self._C, self._memory_bytes, latest)
            except FactorTooLarge:
                if self._asked:
                    raise
                self.obstacle = NO_MEMORY
            except TimeoutError:
                if self._asked or is_past(deadline):
                    raise
                self.obstacle = NO_TIME
        if self._test and not self._asked and not self._has_time(1):
            self._test = None
            self.obstacle = NO_TIME
        return Proof.CHOLESKY if self._test else Proof.LANCZOS

    @property
    def cholesky(self) -> Cholesky | None:
        """That of the tests as last chosen."""
        return self._test.cholesky if self._test else None

    @property
    def is_short_of_time(self) -> bool:
        """Whether the deadline has kept a test from being made."""
        return self.obstacle == NO_TIME or not self._has_time(_BRACKET_TESTS)

    @property
    def test_operations(self) -> float:
        """The cost of one test as last chosen; for Lanczos, of one that fails at its first reading."""
        if self._test:
            return self._test.cholesky.cost
        return lanczos.READINGS[0] * costs.lanczos_step(self._C)

    @property
    def test_seconds(self) -> float:
        """The same in time."""
        return (self._test and self._test_seconds) or costs.seconds(self.test_operations)

    def last_resort(self, S: Slack) -> Floor:
        """Gershgorin's floor, which takes no time. It is a proof, unless Lanczos was asked for."""
        floor = gershgorin(S)
        return Floor(floor.shift, floor.margins, None if self._asked is Proof.LANCZOS else floor)

    def _factor(self, S: Slack, shift: float, deadline: float) -> Floor | None:
        assert self._test
        started = time.perf_counter()
        if S.C is not self._C:
            self._C = S.C
            self._test = CholeskyTest(S.C, self._memory_bytes, deadline, self._test.cholesky)
        if (proved := self._test.run(S, shift, deadline, self._threads)) is None:
            return None
        self._test_seconds = time.perf_counter() - started
        return Floor(shift, proved.margins, proved)

    def test(self, S: Slack, shift: float, deadline: float = math.inf) -> Floor | None:
        """A floor at `shift` or above, or None if there seems to be none. Raises TimeoutError."""
        deadline = min(deadline, self._deadline)
        if self.choose(deadline) is Proof.CHOLESKY:
            return self._factor(S, shift, deadline)
        # A caller may test until one passes, so all tests share the probability: Σ 1/k(k + 1) = 1.
        k = self._lanczos_tests = self._lanczos_tests + 1
        resolution = lanczos.resolution(S)
        for lower, upper in lanczos.intervals(S, self._rng, FAILURE_PROBABILITY / (k * (k + 1)), deadline):
            # What passes must pass another judge, whose interval may be this wide, or just the resolution.
            if min(lanczos.LOOSENESS * upper, upper - resolution) < shift:
                break
            if lower >= shift:
                return Floor(lower, np.zeros(len(S.mu)))
        return None

    def _by_lanczos(self, S: Slack, deadline: float) -> tuple[Floor, float]:
        """The first interval that is within `LOOSENESS`, or the last that there is time for."""
        floor = self.last_resort(S)
        upper = 0.0
        probability = FAILURE_PROBABILITY / (self._lanczos_tests + 1)  # What the tests have left.
        with suppress(TimeoutError):
            for lower, upper in lanczos.intervals(S, self._rng, probability, deadline):
                floor = Floor(lower, np.zeros(len(S.mu)))
                if lower >= lanczos.LOOSENESS * upper:
                    break
        return floor, upper

    def bound(self, S: Slack, basis: np.ndarray, enough: float = 0.0) -> Floor:
        """The highest floor that there is time for, or one at −`enough` if a single test shows that.

        S is not zero, and `basis` is orthonormal and may come near its lowest eigenvector. This returns by
        the deadline, at the worst with Gershgorin's floor.
        """
        floor = None
        with suppress(TimeoutError):
            if self.choose() is Proof.LANCZOS:
                return self._by_lanczos(S, self._deadline)[0]
            assert self._test
            upper, x = lowest_ritz_pair(S, basis)
            if not self._has_time(_BRACKET_TESTS):
                # There may be one test only, so it goes well below the estimates.
                probable, estimate = self._by_lanczos(S, self._lanczos_deadline())
                floor = None if self._asked else probable
                upper = 2 * min(upper, estimate)
            elif enough and upper > -enough and (passed := self._factor(S, -enough, self._deadline)):
                return passed

            def test(shift: float) -> Floor | None:
                if not self._asked and not self._has_time(1):
                    raise TimeoutError
                return self._factor(S, shift, self._deadline)

            def solve(B: np.ndarray) -> np.ndarray:
                assert self._test
                check_deadline(self._deadline)
                return self._test.cholesky.solve(B)

            inverse = solve if self._test.cholesky.can_solve else None
            for passed in rising_floors(S, test, inverse, (upper, x), self._rng):
                floor = passed
            assert floor
            return floor
        return floor or self.last_resort(S)
