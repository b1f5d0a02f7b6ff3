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
