"""How long a proof will take. A wrong guess costs time or tightness, and never makes a bound wrong."""

from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.factor import operation_rate

# Costs are counted in the floating-point operations that a dense matrix product does in the same time.
# A Lanczos step is bound by memory. It costs this for each entry of S or of a vector,
_LANCZOS_ENTRY = 60.0
# and this for its calls.
_LANCZOS_CALLS = 1e6
# Before its first test the judge projects a factor, multiplies it by S and finds its range: for each entry.
_FACTOR_ENTRY = 2000.0


def seconds(operations: float) -> float:
    """The time that these take on this machine."""
    return operations / operation_rate()


def preparation(nodes: int, rank: int) -> float:
    """The operations from a solver's factor to the first test."""
    return _FACTOR_ENTRY * nodes * rank


def lanczos_step(C: csr_array) -> float:
    """The operations of one step."""
    return _LANCZOS_ENTRY * (C.nnz + 4 * C.shape[0]) + _LANCZOS_CALLS
