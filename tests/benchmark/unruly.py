"""Solvers that misbehave, for the tests to benchmark."""

import ctypes
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np


def fine(C, seed):
    return np.random.default_rng(seed).standard_normal((C.shape[0], 3))


def brief(C, seed):
    time.sleep(0.01)
    return fine(C, seed)


def sleeps(C):
    time.sleep(1e6)


def segfaults(C):
    ctypes.string_at(0)


def allocates(C):
    hoard = []
    while len(hoard) < 300:  # Without end as far as the limit goes, yet harmless if the limit fails.
        hoard.append(np.ones(10**6))
        time.sleep(0.002)


def nan(C):
    return np.full((C.shape[0], 2), np.nan)


def wrong_shape(C):
    return np.ones((C.shape[0] + 1, 2))


def exits(C):
    os._exit(3)


def large_on_seed_0(C, seed):
    np.ones(25 * 10**6 if seed == 0 else 1)
    print("pid", os.getpid())
    return fine(C, seed)


def holds_memory(C, seed):
    held = np.ones(40 * 10**6)
    time.sleep(1.5)
    return held[0] * fine(C, seed)


def counts_threads(C, seed):
    import numba
    from threadpoolctl import threadpool_info

    most = max(library["num_threads"] for library in threadpool_info())
    print("threads", most, numba.config.NUMBA_NUM_THREADS, os.environ["MKL_NUM_THREADS"])
    return fine(C, seed)


def hangs_with_a_child(C):
    """Holds the interpreter lock, so that no thread in the worker could end it."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    _write_whole(Path(os.environ["SIGNAL_FOLDER"], "pids"), f"{os.getpid()} {child.pid}")
    ctypes.PyDLL(None).sleep(60)


def hangs_once(C, seed):
    """The first call with seed 1 tells who started its worker, and waits to be killed."""
    signal = Path(os.environ["SIGNAL_FOLDER"], "parent")
    if seed == 1:
        with suppress(FileExistsError):
            signal.with_name("claimed").mkdir()
            _write_whole(signal, f"{os.getppid()} {os.getpid()}")
            time.sleep(60)
    return fine(C, seed)


def _write_whole(path, text):
    path.with_suffix(".part").write_text(text)
    path.with_suffix(".part").rename(path)
