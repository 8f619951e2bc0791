# SPDX-License-Identifier: GPL-3.0-or-later
"""LOAM through a response curve, and the LO that suits it."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..support.results import short_repr
from .curve import Array, ResponseCurve


@dataclass(frozen=True, eq=False)
class CurveConstellation:
    """What design_for_curve() returns. Each array is indexed by symbol."""

    points: NDArray[np.complex128]
    amplitudes: Array  # |h x + b|
    outputs: Array  # the curve at those amplitudes
    min_distance: float  # between outputs

    __repr__ = short_repr


def design_for_curve(
    order: int,
    h: complex,
    b: complex,
    curve: ResponseCurve | None,
    power: float = 1.0,
    peak: float | None = None,
) -> CurveConstellation:
    """The `order` points x whose outputs curve(|h x + b|) lie furthest apart.

    They keep to curve.usable. Their line, labels and limits are those of design(), which is the
    answer for a straight line and for a curve of None.
    """
    plain = _native.design(order, h, b, power, peak=peak)
    if curve is None:
        return CurveConstellation(
            plain.points, plain.amplitudes, plain.amplitudes, plain.min_distance
        )
    _check_curve(curve)
    by_rank = np.argsort(plain.amplitudes, kind="stable")
    outwards = plain.points[by_rank[-1]] - plain.points[by_rank[0]]
    amplitudes = np.empty(order)
    amplitudes[by_rank] = _native.spread_outputs(
        curve.usable.fields,
        curve.polarity * curve.usable.outputs,
        order,
        lo=abs(b),
        power=power * abs(h) ** 2,
        peak=np.inf if peak is None else peak * abs(h),
    )
    points = outwards / abs(outwards) * (amplitudes - abs(b)) / abs(h)
    outputs = curve(amplitudes)
    gap = float(np.diff(np.sort(outputs)).min())
    return CurveConstellation(points, amplitudes, outputs, gap)


def recommend_lo(
    curve: ResponseCurve,
    power: float = 1.0,
    *,
    order: int = 4,
    h: complex = 1.0,
    peak: float | None = None,
) -> float:
    """The |b| at which design_for_curve() spaces the outputs furthest, in the curve's unit.

    Where a range of them does equally well, it is one near the weak end.
    """

    def design(b: float) -> CurveConstellation:
        return design_for_curve(order, h, b, curve, power, peak)

    _check_curve(curve)
    # Even steps of output put the trials where the curve is steep.
    trials = curve.field_at(np.linspace(curve.usable.outputs[0], curve.usable.outputs[-1], 41))
    gaps = np.array([design(b).min_distance for b in trials])
    best = int(np.argmax(gaps >= gaps.max() * (1 - 1e-6)))
    low, high = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    refined = scipy.optimize.minimize_scalar(
        lambda b: -design(b).min_distance,
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-4 * (high - low)},
    )
    b = float(refined.x if -refined.fun > gaps[best] else trials[best])
    # The same amplitudes cost the least power about their mean.
    centred = float(design(b).amplitudes.mean())
    return centred if design(centred).min_distance >= design(b).min_distance * (1 - 1e-6) else b


def curve_error_rate(
    points: ArrayLike, h: complex, b: complex, curve: ResponseCurve, detector_noise: ArrayLike
) -> Array:
    """The exact SER of equally likely `points` for each RMS of Gaussian noise after the curve.

    The receiver knows the curve and takes the nearest output. The cell's memory is left out.
    """
    _check_curve(curve)
    noise = np.asarray(detector_noise, dtype=float)
    if not np.all(noise > 0):
        raise ValueError("detector_noise must be an RMS above 0 (linear, not dB)")
    outputs = np.sort(curve(np.abs(h * np.asarray(points) + b)))
    return (
        2
        * scipy.special.ndtr(-np.diff(outputs) / (2 * noise[..., None])).sum(axis=-1)
        / len(outputs)
    )


def _check_curve(curve: object) -> None:
    if not isinstance(curve, ResponseCurve):
        raise TypeError(
            "curve must be a ResponseCurve, such as load_cell(name).curve; "
            f"got {type(curve).__name__}"
        )
