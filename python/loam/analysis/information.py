# SPDX-License-Identifier: GPL-3.0-or-later
"""The mutual information between the symbol and the detected amplitude."""

import numpy as np
from numpy.typing import ArrayLike

from . import rice
from .error_rates import amplitude_row, in_noise_units, rank_symbols
from .rice import Floats

_REACH = 7  # noise units, beyond which the density is below 1e-21
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def mutual_information(points: ArrayLike, h: complex, b: complex, noise_power: float) -> float:
    """I(x; z) in bits per symbol, for equally likely `points` through z = |h x + b + n|."""
    if not 0 <= noise_power < np.inf:
        raise ValueError(
            f"noise_power must be finite and 0 or more (linear, not dB); got {noise_power}"
        )
    return float(mutual_informations(amplitude_row(points, h, b), noise_power)[0])


def mutual_informations(amplitudes: Floats, noise_power: float) -> Floats:
    """The mutual information, in bits a symbol, of each row of amplitudes."""
    symbols, first, _ = rank_symbols(amplitudes)
    merged = np.take_along_axis(amplitudes, np.take_along_axis(symbols, first, axis=1), axis=1)
    # Narrowing a vast gap changes nothing, and leaves a double enough digits for the noise.
    gaps = np.diff(in_noise_units(merged, merged, noise_power), axis=1, prepend=0)
    return np.array([_information(row) for row in np.cumsum(np.minimum(gaps, 1e5), axis=1)])


def _information(levels: Floats) -> float:
    """log2 M less the entropy of the symbol given z, on the unit panels of z near each level."""
    order = len(levels)
    lowest = np.maximum(np.floor(levels) - _REACH, 0)
    panels = lowest[:, np.newaxis] + np.arange(2 * _REACH + 1)
    z = panels[..., np.newaxis] + (_NODES + 1) / 2
    own = rice.density(z, levels[:, np.newaxis, np.newaxis]) + 1e-300
    shared = np.unique(panels.ravel(), return_inverse=True)[1].reshape(order, -1, 1)
    node = shared * len(_NODES) + np.arange(len(_NODES))
    every = np.bincount(node.ravel(), own.ravel())[node]
    mass = own * _WEIGHTS
    doubt = np.sum(mass * np.log2(every / own)) / mass.sum()
    return max(float(np.log2(order) - doubt), 0.0)
