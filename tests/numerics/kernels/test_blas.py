import os
import subprocess
import sys

from threadpoolctl import threadpool_info

from bmsdp.numerics.kernels.blas import blas_threads

WITHOUT_COMPILED_BLAS = """
from scipy.linalg import cython_blas, cython_lapack
import scipy.sparse.linalg, scipy.sparse.csgraph, scipy.optimize
for module in (cython_blas, cython_lapack):
    module.__pyx_capi__.clear()
import bmsdp
result = bmsdp.solve("torus:20x20")
print(result.proof, result.gap <= 1e-6)
"""


def test_a_proof_takes_no_address_from_scipy_and_so_works_with_blas_integers_of_any_width():
    done = subprocess.run([sys.executable, "-c", WITHOUT_COMPILED_BLAS], capture_output=True, text=True)
    assert done.stdout.split() == ["cholesky", "True"], done.stderr


def test_threads_are_limited_in_every_library():
    for count in (2, 1):
        with blas_threads(count):
            assert all(
                each["num_threads"] <= count for each in threadpool_info() if each["user_api"] == "blas"
            )


LOADED_LATE = """
import sys, bmsdp
from threadpoolctl import threadpool_info
from bmsdp.numerics.kernels.blas import blas_threads
bmsdp.solve("torus:20x20")
print("scipy.linalg" in sys.modules)
with blas_threads(1):
    import scipy.linalg
    with blas_threads():
        print(all(each["num_threads"] == 1 for each in threadpool_info() if each["user_api"] == "blas"))
"""


def test_a_plain_solve_does_without_scipys_blas_which_is_limited_once_it_is_loaded():
    command, environment = [sys.executable, "-c", LOADED_LATE], os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    for _ in range(2):  # The compiler imports it.
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.stdout.split() == ["False", "True"], done.stderr
