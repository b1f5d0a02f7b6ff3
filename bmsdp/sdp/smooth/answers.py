"""Between the program's factor and the user's: the start, and the factor, multipliers and rounded point."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, issparse

from bmsdp.certificate.bound import unscaled_up
from bmsdp.errors import InputError
from bmsdp.numerics.eigen import RANK_THRESHOLD
from bmsdp.sdp.judge.smooth import Interval
from bmsdp.sdp.smooth import SmoothResult
from bmsdp.sdp.smooth.form import RealForm, numbers
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.sdp.staircase.climb import ROUNDING

# A bound is as close as rounding allows once the gap is within this many times the proof's margin: a descent
# in double precision leaves errors in S of that size.
_MARGINS = 4.0
# Dropping columns with a squared norm of up to this in all leaves the rows of every slice independent.
_DROPPABLE = 0.01
# One step of Newton and Schulz makes rows orthonormal, to rounding, if they are within this of being so.
_NEARLY_ORTHONORMAL = 1e-8


def _slice_rows(form: RealForm) -> int:
    """The size of the user's blocks."""
    return form.program.d // form.multiplicity


def _polar(slices: np.ndarray) -> np.ndarray:
    """For each of a stack of matrices, the nearest with orthonormal rows."""
    d = slices.shape[1]
    lengths = np.sqrt(np.einsum("kab,kab->k", slices, slices.conj()).real / d)
    slices = slices / np.where(lengths > 0, lengths, 1.0)[:, None, None]
    errors = slices @ slices.conj().mT.copy() - np.eye(d)
    nearest = slices - errors @ slices / 2
    if np.abs(errors).max() > _NEARLY_ORTHONORMAL:  # A singular value decomposition takes ten times as long.
        is_far = np.abs(errors).max(axis=(1, 2)) > _NEARLY_ORTHONORMAL
        left, _, right = np.linalg.svd(slices[is_far], full_matrices=False)
        nearest[is_far] = left @ right
    return nearest


def real_start(form: RealForm, start: object) -> np.ndarray:
    """The program's feasible factor nearest to the user's."""
    Z = numbers("start", start)
    n = len(form.program.errors) // (1 + form.is_embedded)
    d = _slice_rows(form)
    if Z.ndim not in (1, 2) or Z.shape[0] != n or math.prod(Z.shape) < n * d:
        raise InputError(f"start must have {n} rows and {d} or more columns, but its shape is {Z.shape}")
    with np.errstate(over="ignore"):
        Z = (Z.toarray() if issparse(Z) else Z).astype(complex if Z.dtype.kind == "c" else float)
    if not (np.isfinite(Z).all() and Z.any()):
        raise InputError("start must be finite, and not all zero")
    Z = Z.reshape(n, -1) / np.abs(Z).max()
    if not form.program.has_unit_trace:
        Z = _polar(Z.reshape(n // d, d, -1)).reshape(n, -1)
    if form.is_embedded:
        return form.real_rows(np.hstack([Z, 1j * Z]))
    return np.hstack([Z.real, Z.imag]) if np.iscomplexobj(Z) else Z


def _on_principal_axes(Z: np.ndarray, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each component's rows turned to its own axes, largest first; and which columns are faint in all."""
    n, width = Z.shape
    if components.any():
        # Each component gets columns of its own, so that one product serves all.
        columns = (width * components.astype(np.int64))[:, None] + np.arange(width)
        apart = csr_array((Z.ravel(), columns.ravel(), width * np.arange(n + 1)))
    else:
        apart = Z
    values, vectors = np.linalg.eigh((apart.conj().T @ Z).reshape(-1, width, width))
    is_faint = (values <= RANK_THRESHOLD * values[:, -1:]) & (values.cumsum(axis=1) <= _DROPPABLE)
    return apart @ vectors[:, :, ::-1].reshape(-1, width), is_faint.all(axis=0)


def _factors(form: RealForm, Y: np.ndarray) -> Iterator[np.ndarray]:
    """The user's factor for the program's Y: without faint columns, and then whole."""
    if form.program.has_unit_trace:
        yield form.own_rows(Y)
        return
    used = np.flatnonzero(np.einsum("ij,ij->j", Y, Y))[-1] + 1
    Z, is_faint = _on_principal_axes(form.own_rows(Y[:, :used]), _components_of(form))
    for width in (used - np.count_nonzero(is_faint), min(used, len(Z))):
        yield _polar(Z[:, :width].reshape(-1, _slice_rows(form), width)).reshape(len(Z), width)


def _components_of(form: RealForm) -> np.ndarray:
    """For each of the user's rows, the number of its component."""
    return form.program.components[:: 1 + form.is_embedded]


def _evaluated(form: RealForm, Z: np.ndarray) -> tuple[float, csr_array]:
    """The program's objective at a factor of the user's, and Λ in the units of the scaled C."""
    program = form.program
    d = _slice_rows(form)
    if program.has_unit_trace:
        Y = form.real_rows(Z)
        value = float(np.vdot(Y, program.rest @ Y + program.diagonal[:, None] * Y))
        return value, value * eye_array(len(Z), format="csr")
    product = form.own_rows(program.rest @ form.real_rows(Z)).reshape(-1, d, Z.shape[1])
    blocks = product @ Z.reshape(product.shape).conj().mT.copy()
    own = program.blocks
    if form.is_embedded:
        own = own[:, 0::2, 0::2] + 1j * own[:, 1::2, 0::2]
    blocks = (blocks + blocks.conj().mT) / 2 + own
    places = np.arange(len(blocks) + 1)
    value = form.multiplicity * float(np.einsum("kaa->k", blocks).real.sum())
    return value, bsr_array((blocks, places[:-1], places)).tocsr()


def _rounded(form: RealForm, Z: np.ndarray) -> np.ndarray:
    """From a factor on principal axes: a unit vector, or slices that are signs, phases or rotations."""
    if form.program.has_unit_trace:
        return Z.copy()
    d = _slice_rows(form)
    slices = Z[:, :d].reshape(-1, d, d)
    R = slices.copy() if Z.shape[1] == d else _polar(slices)
    if d > 1 and form.dtype is np.float64:
        # A component is determined up to an orthogonal matrix: take the one that makes most slices rotations.
        components = _components_of(form)[::d]
        determinants = np.linalg.det(R)
        turns = np.where(np.bincount(components, determinants) < 0, -1.0, 1.0)[components]
        R[:, :, -1] *= turns[:, None]
        wrong = np.flatnonzero(turns * determinants < 0)
        turned = slices[wrong]
        turned[:, :, -1] *= turns[wrong, None]
        left, _, right = np.linalg.svd(turned)
        left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        R[wrong] = left @ right
    return R.reshape(-1, d)


def result(form: RealForm, found: Interval, status: Status, message: str, tol: float) -> SmoothResult:
    """What the user is told of an interval that the solver ended with."""
    program = form.program
    is_zero = not (program.blocks.any() or program.rest.data.any())
    notes = []
    for factor in _factors(form, found.Y):
        objective, multipliers = _evaluated(form, factor)
        bound = 0.0 if is_zero else min(found.bound, objective)
        gap = (objective - bound) / (abs(objective) or abs(bound) or 1.0)
        if gap <= tol or objective - bound <= _MARGINS * found.margin:
            status = Status.CONVERGED
            if gap > tol:
                notes.append("the gap is above tol, but is down to the rounding margin of the proof")
            break
    else:
        if status is not Status.TIME_LIMIT:
            status, message = Status.STALLED, message or ROUNDING
        notes.append(message)
    if not program.has_unit_trace and (count := int(program.components.max()) + 1) > 1:
        notes.append(f"C has {count} components, and says nothing of how they lie to each other")
    objective = unscaled_up(objective, form.exponent)
    bound = 0.0 - unscaled_up(-bound, form.exponent)
    if not (math.isfinite(objective) and math.isfinite(bound)):
        raise InputError("the objective overflows double precision: scale C down")
    parts = multipliers.data.view(np.float64)
    with np.errstate(over="ignore"):
        np.ldexp(parts, form.exponent + form.multiplicity - 1, out=parts)
    return SmoothResult(
        status=str(status),
        message="; ".join(filter(None, notes)),
        objective=objective,
        lower_bound=bound,
        gap=gap,
        proof=str(found.floor.proof),
        failure_probability=found.floor.failure_probability,
        factor=factor.astype(form.dtype, copy=False),
        multipliers=multipliers.astype(form.dtype, copy=False),
        rounded=_rounded(form, factor).astype(form.dtype, copy=False),
    )
