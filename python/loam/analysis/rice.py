# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution of z = |r + n|, with z and r in units of sqrt(noise_power).

SciPy's non-central chi-squared sums a series whose length grows with r, which is 1e5 at 100 dB.
These tails cost the same at any r and keep their relative accuracy down to 1e-300.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc, i0e

Floats = NDArray[np.float64]

_UNDERFLOW = 27.0  # exp(-27^2) is below the smallest normal double
_SERIES_BELOW = 30.0  # of r * edge
_SERIES_TERMS = 56
_FEW_NODES_ABOVE = 3000.0


def density(z: ArrayLike, r: ArrayLike) -> Floats:
    """The Rice density p(z | r) of a sample z at the amplitude r."""
    z, r = np.asarray(z), np.asarray(r)
    return 2 * z * np.exp(-((z - r) ** 2)) * i0e(2 * z * r)


def above(edge: Floats, r: Floats) -> Floats:
    """P(z > edge | r), for arrays of one shape."""
    far = _far_tail(edge, r)
    return np.where(edge >= r, far, 1 - far)


def below(edge: Floats, r: Floats) -> Floats:
    """P(z < edge | r), for arrays of one shape."""
    far = _far_tail(edge, r)
    return np.where(edge >= r, 1 - far, far)


def _far_tail(edge: Floats, r: Floats) -> Floats:
    """The probability that z falls on the other side of `edge` from r."""
    tail = np.zeros(edge.shape)
    near = np.abs(edge - r) < _UNDERFLOW
    edge, r = edge[near], r[near]
    small, large = edge * r < _SERIES_BELOW, edge * r > _FEW_NODES_ABOVE
    medium = ~(small | large)
    values = np.empty(edge.shape)
    if small.any():
        values[small] = _by_series(edge[small], r[small])
    values[medium] = _by_quadrature(edge[medium], r[medium], 5)
    values[large] = _by_quadrature(edge[large], r[large], 2)
    tail[near] = values
    return tail


def _by_series(edge: Floats, r: Floats) -> Floats:
    """Marcum's sum of (lower/higher)^k I_k(x), by Horner's rule on the ratios I_k / I_(k-1)."""
    x, step = 2 * edge * r, 2 * np.minimum(edge, r) ** 2
    ratio, total = np.zeros(x.shape), np.zeros(x.shape)
    for k in range(_SERIES_TERMS, 0, -1):
        scale = 1 / (2 * k + x * ratio)
        ratio = x * scale
        total = step * scale * (1 + total)
    return np.exp(-((edge - r) ** 2)) * i0e(x) * (total + (edge >= r))


def _by_quadrature(edge: Floats, r: Floats, nodes: int) -> Floats:
    """Averages the in-phase noise's Gaussian tail over the quadrature noise y.

    The integrand is close to exp(-y^2 r / edge), which sets the scale of the Hermite rule.
    """
    stretch, side = edge / r, np.where(edge >= r, 1.0, -1.0)
    total = np.zeros(edge.shape)
    for square, weight in _hermite(nodes):
        y2 = square * stretch
        margin = edge - r - y2 / (edge + np.sqrt(edge**2 - y2))  # sqrt(edge^2 - y^2) - r
        total += weight * np.exp(square - y2) * erfc(side * margin)
    return total * np.sqrt(stretch / np.pi)


@cache
def _hermite(count: int) -> list[tuple[float, float]]:
    """The squares and weights of the `count` positive nodes of a Gauss-Hermite rule."""
    nodes, weights = np.polynomial.hermite.hermgauss(2 * count)
    return list(zip(nodes[count:] ** 2, weights[count:], strict=True))
