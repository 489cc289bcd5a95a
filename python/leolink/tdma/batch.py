"""The paper's stitcher: a square-root information filter, LAMBDA, and a backward smoother.

An information equation R x = z + unit noise is held as the array [R | z]. The process noise is
written G u, with G G' = Q and u of unit variance, so that Q may be singular.
"""

import logging
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..bindings import tdma as native
from ..checks import check_count
from .model import PhaseModel, check_rows, is_measured
from .stitcher import Stitcher

MOST_BURSTS = 1000  # time grows with the cube of their number
MOST_CELLS = 20_000_000  # rows x bursts, which is what the filter stores
_OPEN_PHASE_SIGMA = 100.0  # cycles
_LEAST_SIGMA = 1e-6

log = logging.getLogger(__name__)


class BatchResult(NamedTuple):
    rows: Records  # as from Stitcher, but with no slip probability and in one arc
    integers: Floats  # for each burst with a measurement; the first is 0
    proven: bool  # False if the search was cut short, so that better integers may exist


class _Step(NamedTuple):
    transition: Floats
    inverse: Floats
    noise_root: Floats


def stitch_batch(model: PhaseModel, rows: Records, width: int = 4096) -> BatchResult:
    """Stitch all the rows at once. The search keeps at most `width` branches at each level."""
    check_count("width", width, 1, 100_000)
    check_rows(rows)
    model = _fitted(model, rows)
    rows = native.unwrapped(rows, model._native())
    measured = is_measured(rows)
    if not measured.any():
        return BatchResult(_unknown(rows), np.zeros(0), True)
    integers: Floats = np.zeros(1)
    proven = True
    equation = integer_equation(model, rows)
    if len(equation):
        found, _, proven = native.solve_integers(equation[:, :-1], equation[:, -1], int(width))
        integers = np.append(integers, found)
    rows["phase_cycles"][measured] -= integers[_burst_indices(rows)[measured]] / model.ambiguity
    try:
        return BatchResult(_smooth(model, rows), integers, proven)
    except np.linalg.LinAlgError:
        raise ValueError("the gaps and sigmas span too many powers of ten for one batch") from None


def _fitted(model: PhaseModel, rows: Records) -> PhaseModel:
    """The paper has no fit, so the streaming form makes it."""
    if not model._to_fit():
        return model
    stitcher = Stitcher(model)
    stitcher.push(rows)
    stitcher.finish()
    return stitcher.fitted_model()


def integer_equation(model: PhaseModel, rows: Records) -> Floats:
    """[Rnn | zn], for all integers but the first, which cannot be told from the phase."""
    measured = is_measured(rows)
    rows, indices = rows[measured], _burst_indices(rows)[measured]
    count = indices[-1]
    if count >= MOST_BURSTS or count * len(rows) > MOST_CELLS:
        raise ValueError(
            f"the paper's method takes at most {MOST_BURSTS} bursts and {MOST_CELLS:,} rows x "
            f"bursts, not {count + 1} bursts in {len(rows)} rows"
        )
    shifts = (indices[:, None] == np.arange(1, count + 1)) / model.ambiguity
    states = _states(model)
    residuals = [array[-1, 2 * states :] for array in _filter(model, rows, shifts)]
    return _triangular(np.array(residuals))[:count]


def _triangular(array: Floats) -> Floats:
    """The same information, rotated into a triangle."""
    return np.asarray(np.linalg.qr(array, mode="r"))


def _burst_indices(rows: Records) -> Ints:
    """Counts only the bursts that have a measurement, from 0."""
    runs = np.cumsum(np.diff(rows["burst"], prepend=np.nan) != 0)
    return np.searchsorted(np.unique(runs[is_measured(rows)]), runs, side="right") - 1


def _states(model: PhaseModel) -> int:
    return 3 if model.rate_sigma_hz_per_s or model.rate_walk_hz_per_s else 2


def _steps(model: PhaseModel, rows: Records) -> list[_Step]:
    """The way to each row from the one before."""
    kernel, used = model._native(), slice(_states(model))

    @lru_cache
    def step(span_s: float) -> _Step:
        transition, noise = (matrix[used, used] for matrix in native.motion(kernel, span_s))
        scale = np.sqrt(noise.diagonal()) + 1e-150  # the variances differ by many powers of ten
        variances, axes = np.linalg.eigh(noise / scale / scale[:, None])
        root = scale[:, None] * axes * np.sqrt(variances.clip(0))
        return _Step(transition, np.linalg.inv(transition), root)

    return [step(span_s) for span_s in np.diff(rows["time_s"], prepend=rows["time_s"][0]).tolist()]


def _filter(model: PhaseModel, rows: Records, shifts: Floats) -> Iterator[Floats]:
    """For each row, the triangular array over (u, x, n | z) after its measurement."""
    size, measured = _states(model), is_measured(rows)
    u, x = slice(size), slice(size, 2 * size)
    first = rows[measured][0]
    lead_cycles = model.frequency_hz * (first["time_s"] - rows["time_s"][0])
    mean = np.array([first["phase_cycles"] - lead_cycles, model.frequency_hz, 0])[u]
    sigma = np.array([_OPEN_PHASE_SIGMA, model.frequency_sigma_hz, model.rate_sigma_hz_per_s])[u]
    weights = 1 / sigma.clip(_LEAST_SIGMA)
    known = np.column_stack([np.diag(weights), np.zeros((size, shifts.shape[1])), weights * mean])

    observations = np.zeros((len(rows), size + known.shape[1]))
    observations[:, size] = 1
    observations[:, 2 * size : -1] = shifts
    observations[:, -1] = rows["phase_cycles"]
    observations[measured] /= rows["sigma_cycles"][measured, None].clip(_LEAST_SIGMA)
    observations[~measured] = 0

    stack = np.eye(2 * size + 1, observations.shape[1])
    for step, observation in zip(_steps(model, rows), observations, strict=True):
        stack[x, x] = known[:, u] @ step.inverse
        stack[x, u] = -stack[x, x] @ step.noise_root
        stack[x, 2 * size :] = known[:, size:]
        stack[-1] = observation
        array = _triangular(stack)
        known = array[x, size:]
        yield array


def _unknown(rows: Records) -> Records:
    out = np.zeros(len(rows), native.STITCHED_ROW)
    for name in out.dtype.names or ():
        if out[name].dtype == float:
            out[name] = rows[name] if name in ("time_s", "burst") else np.nan
    return out


def _smooth(model: PhaseModel, rows: Records) -> Records:
    """Filter and smooth rows whose shifts have been taken off."""
    size = _states(model)
    u, x = slice(size), slice(size, 2 * size)
    arrays = np.array(list(_filter(model, rows, np.zeros((len(rows), 0)))))
    filtered = arrays[:, x, size:]
    smoothed = filtered.copy()
    for k, step in list(enumerate(_steps(model, rows)))[:0:-1]:
        # Put x(k) = F x(k - 1) + G u into what is known of u and x(k), and eliminate u.
        stack = arrays[k, :-1].copy()
        stack[x, size:] = smoothed[k]
        stack[:, u] += stack[:, x] @ step.noise_root
        stack[:, x] = stack[:, x] @ step.transition
        smoothed[k - 1] = _triangular(stack)[x, size:]

    out = _unknown(rows)
    for prefix, equations in ("filtered_", filtered), ("", smoothed):
        roots = np.linalg.inv(equations[..., :-1])
        means, sigmas = (roots @ equations[..., -1:])[..., 0], np.linalg.norm(roots, axis=-1)
        out[f"{prefix}phase_cycles"], out[f"{prefix}frequency_hz"] = means[:, 0], means[:, 1]
        out[f"{prefix}sigma_cycles"], out["frequency_sigma_hz"] = sigmas[:, 0], sigmas[:, 1]
    return out


class BatchStitcher:
    """`stitch_batch` in the shape of a Stitcher: it holds every row until the end."""

    def __init__(self, model: PhaseModel) -> None:
        self.model = self._fitted = model
        self._held: list[Records] = [np.zeros(0, native.PHASE_ROW)]
        self._latest_s = -np.inf

    def fitted_model(self) -> PhaseModel:
        return self._fitted

    def push(self, rows: Records) -> Records:
        check_rows(rows, self._latest_s)
        self._held.append(rows)
        self._latest_s = rows["time_s"].max(initial=self._latest_s)
        return np.zeros(0, native.STITCHED_ROW)

    def finish(self) -> Records:
        rows = np.concatenate(self._held)
        self._fitted = _fitted(self.model, rows)
        result = stitch_batch(self._fitted, rows)
        if not result.proven:
            log.warning("the search was cut short: the integers are not proven to be the best")
        return result.rows
