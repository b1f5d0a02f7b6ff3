"""Hold every numerical library to the same number of threads."""

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "RAYON_NUM_THREADS",
)


def thread_variables(threads: int) -> dict[str, str]:
    """The environment of a new process. It reaches libraries that are linked statically or loaded late."""
    return dict.fromkeys(_VARIABLES, str(threads))
