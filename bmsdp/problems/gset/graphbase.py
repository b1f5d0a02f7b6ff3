"""The random numbers of Knuth's Stanford GraphBase, from which the Gset was drawn."""

import numpy as np

# The numbers have 31 bits.
MODULUS = 1 << 31
# The two lags of the recurrence. The longer is also the size of the state.
_LONG_LAG = 55
_SHORT_LAG = 24


class RandomStream:
    """x[k] = x[k − 55] − x[k − 24] modulo 2³¹, handed out in blocks of 55 that are each read backwards."""

    def __init__(self, seed: int) -> None:
        state = [0] * (_LONG_LAG + 1)
        state[_LONG_LAG] = previous = rotated = seed
        following = 1
        for step in range(1, _LONG_LAG):
            state[21 * step % _LONG_LAG] = following
            rotated = (rotated >> 1) | (rotated & 1) << 30
            previous, following = following, (previous - following - rotated) % MODULUS
        self._state = np.array(state[1:], dtype=np.uint32)
        self._unused = self._refill(5)[-(_LONG_LAG - 1) :]

    def _refill(self, blocks: int) -> np.ndarray:
        x = np.empty(_LONG_LAG * (blocks + 1) + _SHORT_LAG, dtype=np.uint32)
        x[:_LONG_LAG] = self._state
        end = len(x) - _SHORT_LAG
        for k in range(_LONG_LAG, end, _SHORT_LAG):
            old = k - _LONG_LAG
            np.subtract(x[old : old + _SHORT_LAG], x[k - _SHORT_LAG : k], out=x[k : k + _SHORT_LAG])
        self._state = x[end - _LONG_LAG : end].copy()
        return (x[_LONG_LAG:end] & (MODULUS - 1)).reshape(blocks, _LONG_LAG)[:, ::-1].ravel()

    def _peek(self, count: int) -> np.ndarray:
        if count > len(self._unused):
            blocks = (count - len(self._unused)) // _LONG_LAG + 1
            self._unused = np.concatenate([self._unused, self._refill(blocks)])
        return self._unused[:count].astype(np.int64)

    def below(self, limits: np.ndarray) -> np.ndarray:
        """A uniform integer below each of `limits`. A draw that would bias it is passed over."""
        drawn = np.empty(len(limits), dtype=np.int64)
        # A rejection shifts every later draw, so work in runs about as long as the distance between two.
        run = min(max(MODULUS // int(limits.max(initial=1)), 256), 1 << 16)
        done = 0
        while done < len(limits):
            wanted = limits[done : done + run]
            draws = self._peek(len(wanted))
            biased = np.flatnonzero(draws >= MODULUS - MODULUS % wanted)
            good = int(biased[0]) if len(biased) else len(wanted)
            drawn[done : done + good] = draws[:good] % wanted[:good]
            self._unused = self._unused[good + bool(len(biased)) :]
            done += good
        return drawn

    def all_below(self, limit: int, count: int) -> np.ndarray:
        """`count` uniform integers below `limit`."""
        return self.below(np.broadcast_to(np.int64(limit), count))
