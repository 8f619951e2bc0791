# SPDX-License-Identifier: GPL-3.0-or-later
"""A response curve from measurements, which may be unsorted, repeated and noisy."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..recordings.reading import open_table
from ..recordings.text.tables import Rows, Table
from .curve import Array, ResponseCurve, checked_points
from .curve_columns import as_amplitudes, choose_columns

MIN_FIELDS = 4
MAX_ROWS = 100_000
_FEWEST_TO_SMOOTH = 12
_KNOTS = 40
_CURVE_POINTS = 400


def fit_curve(fields: ArrayLike, outputs: ArrayLike) -> ResponseCurve:
    """A curve through measured points in any order. Repeats are averaged and noise is smoothed."""
    fields, outputs = checked_points(fields, outputs)
    if len(fields) > MAX_ROWS:
        raise ValueError(f"there are over {MAX_ROWS} points: average them down to fewer")
    # Fields that differ only by rounding are repeats.
    _, first, group, counts = np.unique(
        np.round(fields / (fields.max(initial=0) or 1), 9),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    if len(counts) < MIN_FIELDS:
        raise ValueError(
            f"the curve is too short, with {len(counts)} different fields: "
            f"measure at least {MIN_FIELDS}"
        )
    x, means = fields[first], np.bincount(group, outputs) / counts
    dense = np.interp(_ranks(len(x)), np.arange(len(x)), x)
    if _is_noisy(x, means):
        curve = ResponseCurve(dense, _smooth(x / x[-1], means, counts.astype(float))(dense / x[-1]))
    else:
        curve = ResponseCurve(dense, scipy.interpolate.PchipInterpolator(x, means)(dense))
    scatter = np.std(outputs - curve(fields))
    if np.std(curve(fields)) < 1.5 * scatter:
        raise ValueError(
            f"the curve is flat within its noise of {scatter:.2g} RMS: "
            "average for longer, or measure over a wider range of fields"
        )
    return curve


def read_curve(
    path: str | Path, columns: Sequence[int | str] | None = None
) -> tuple[ResponseCurve, str]:
    """The curve in a table of field and output, and the field's unit, or "".

    `columns` are the field's and the output's, by heading or from 1, if the table leaves a doubt.
    """
    table = open_table(path)
    field, output = choose_columns(table, columns)
    rows, lines = _read_strictly(table, [field, output])
    fields, unit = as_amplitudes(table, field, rows[:, 0])
    if fields.min() < 0:
        row = np.argmax(fields < 0)
        raise ValueError(
            f"{table.place(lines[row])}: the field {rows[row, 0]:g} is negative: "
            "give its magnitude, or head the column with (dBm) if it is a level"
        )
    if table.units[output].lower().startswith("db"):
        warnings.warn(
            f"{path} has its output in {table.units[output]}, and the cell will put out those "
            "numbers: convert them if the detector is linear",
            stacklevel=2,
        )
    try:
        curve = fit_curve(fields, rows[:, 1])
    except ValueError as error:
        raise ValueError(f"{path}, lines {lines[0]} to {lines[-1]}: {error}") from None
    if (stray := _stray_point(fields, rows[:, 1])) is not None:
        warnings.warn(
            f"{table.place(lines[stray])}: the output {rows[stray, 1]:g} lies far from both its "
            "neighbours: delete that line if it is a glitch",
            stacklevel=2,
        )
    return curve, unit


def _stray_point(fields: Array, outputs: Array) -> int | None:
    """The index of the highest spike, if it is large against both the swing and the usual step."""
    by_field = np.argsort(fields)
    y = outputs[by_field]
    spikes = np.abs(y - scipy.ndimage.median_filter(y, 3, mode="nearest"))
    least = max(0.1 * np.ptp(y), 6 * np.median(np.abs(np.diff(y))))
    return int(by_field[spikes.argmax()]) if spikes.max() > least else None


def _read_strictly(table: Table, columns: list[int]) -> Rows:
    """Stops soon after MAX_ROWS. A recording may break off in its last row, but a curve may not."""
    rows, lines = np.empty((0, 2)), np.empty(0, dtype=np.int64)
    for chunk in table.chunks(columns, strict=True):
        rows, lines = np.vstack([rows, chunk.values]), np.r_[lines, chunk.lines]
        if len(rows) > MAX_ROWS:
            break
    return Rows(rows, lines)


def _ranks(count: int) -> Array:
    """Places to sample `count` points at: each of them and some between, if there is room."""
    parts = _CURVE_POINTS // (count - 1)
    return np.linspace(0, count - 1, (parts * (count - 1) or _CURVE_POINTS) + 1)


def _is_noisy(x: Array, y: Array) -> bool:
    """A smooth curve bends one way for many points on end. Noise turns it at most of them."""
    bends = np.diff(np.diff(y) / np.diff(x)) * (x[2:] - x[:-2])
    bends = np.where(np.abs(bends) > 1e-6 * np.ptp(y), np.sign(bends), 0)
    return len(x) >= _FEWEST_TO_SMOOTH and bool(np.mean(bends[1:] * bends[:-1] < 0) > 0.3)


def _smooth(x: Array, y: Array, weights: Array) -> "scipy.interpolate.BSpline":
    """A penalised cubic spline (Eilers and Marx, 1996), as stiff as cross-validation likes it.

    SciPy's make_smoothing_spline() has a knot at every point and searches a fixed range of
    stiffness, which fails on fields that nearly coincide.
    """
    inner = np.quantile(x, np.linspace(0, 1, min(_KNOTS, len(x) - 3)))
    knots = np.r_[[x[0]] * 3, inner, [x[-1]] * 3]
    basis = scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray()
    centres = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
    slopes = np.diff(np.eye(len(centres)), axis=0) / np.diff(centres)[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt(centres[2:] - centres[:-2])[:, None]
    gram, moments = basis.T @ (weights[:, None] * basis), basis.T @ (weights * y)

    def solve(stiffness: float) -> tuple[float, Array]:
        inverse = np.linalg.pinv(gram + stiffness * bends.T @ bends, 1e-14, hermitian=True)
        # Counting each degree of freedom 1.4 times stops the odd fit that follows the noise.
        spare = len(x) - 1.4 * np.trace(inverse @ gram)
        error = weights @ (y - basis @ (inverse @ moments)) ** 2
        return error / spare**2 if spare > 0 else np.inf, inverse @ moments

    fits = map(solve, weights.sum() * np.logspace(-13, 0, 27))
    return scipy.interpolate.BSpline(knots, min(fits, key=lambda fit: fit[0])[1], 3)
