# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's channel from the amplitudes of known pilots.

Each cell is a phase retrieval of its own, z = |rows @ gains + n|, where a row holds the users'
pilots and a 1, and the gains are the cell's h and b.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e, i1e

from ..support.results import short_repr
from .rice import Floats
from .schemes import Complexes

_RANDOM_STARTS = 8
_ROUNDS = 60


class ArrayChannel(NamedTuple):
    """What estimate_array() returns, in the order that detect_array() takes it."""

    h: Complexes
    b: Complexes
    noise_power: float

    def __repr__(self) -> str:
        return short_repr(self)


def estimate_array(z: ArrayLike, pilots: ArrayLike) -> ArrayChannel:
    """The likeliest h, b and noise_power, where z = |H pilots + b + n|.

    z is (symbols, cells), and `pilots` is (symbols, users), or (symbols,) for an h of (cells,).
    Amplitudes do not show a phase that a cell's h and b share, so each b comes out real and
    positive. That changes no detection and no design. NaNs in z count as not measured, and a
    cell with too few samples, or with one value throughout, gets an h of 0.
    """
    z, pilots = np.asarray(z, float), np.asarray(pilots, complex)
    if z.ndim != 2 or pilots.ndim not in (1, 2) or len(z) != len(pilots) or not pilots.size:
        raise ValueError(
            "z must have the shape (symbols, cells) and pilots (symbols, users); "
            f"got {z.shape} and {pilots.shape}"
        )
    rows = np.column_stack([pilots, np.ones(len(pilots))])
    _check_pilots(rows)
    unknowns = 2 * rows.shape[1] - 1
    seen = np.isfinite(z)
    z = np.where(seen, np.maximum(z, 0), 0)
    live = (seen.sum(axis=0) > unknowns) & (z.max(axis=0) > np.where(seen, z, np.inf).min(axis=0))
    if not live.any():
        raise ValueError("no cell has enough finite samples that vary: check z")

    gains = np.zeros((rows.shape[1], z.shape[1]), complex)
    gains[-1] = z.max(axis=0)
    fit = _Fit(rows, z[:, live], seen[:, live])
    gains[:, live], noise_power = fit.likeliest(fit.least_squares())
    h = (gains[:-1] * np.exp(-1j * np.angle(gains[-1]))).T
    b = np.abs(gains[-1]).astype(complex)
    return ArrayChannel(h if pilots.ndim == 2 else h[:, 0], b, noise_power)


def _check_pilots(rows: Complexes) -> None:
    users = rows.shape[1] - 1
    if not np.isfinite(rows).all():
        raise ValueError("pilots must be finite")
    if len(rows) < 2 * users + 2:
        raise ValueError(
            f"{users} user(s) need at least {2 * users + 2} pilots, and {16 * users} or more "
            f"are better; got {len(rows)}"
        )
    rows = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    if np.linalg.matrix_rank(rows, 1e-6) <= users:
        raise ValueError(
            "these pilots cannot tell the users from each other or from the LO: "
            "give each user a sequence of its own that varies, such as random 16-QAM"
        )
    plane = np.column_stack([rows.real, rows.imag[:, :-1]])
    if users == 1:
        plane = np.column_stack([plane, np.abs(rows[:, 0]) ** 2])
    if np.linalg.matrix_rank(plane, 1e-6) < plane.shape[1]:
        warnings.warn(
            "pilots on one line or circle leave a mirror image of the channel open, which matters "
            "for points off it. The stronger LO was taken: random 16-QAM would settle it",
            stacklevel=3,
        )


class _Fit:
    """A fit of the cells' gains to their samples, with a column for each cell."""

    def __init__(self, rows: Complexes, z: Floats, seen: Floats) -> None:
        self._rows, self._z, self._seen = rows, z, seen
        self._inverse = np.linalg.pinv(rows)
        self._unknowns = 2 * rows.shape[1] - 1

    def least_squares(self) -> Complexes:
        """Gerchberg-Saxton from the LO alone, and from random starts for a weak LO."""
        best = np.zeros((self._rows.shape[1], self._z.shape[1]), complex)
        best[-1] = self._z.mean(axis=0)
        best, least = self._descend(best)
        # With few pilots some wild channel fits the noise, so a rival must be e^5 times as likely.
        spare = self._seen.sum(axis=0) - self._unknowns
        least = least * np.exp(-10 / spare) - 1e-12 * np.sum(self._z**2, axis=0)
        random = np.random.default_rng(0)
        for _ in range(_RANDOM_STARTS):
            phases = np.exp(2j * np.pi * random.random(self._z.shape))
            gains, misfit = self._descend(self._inverse @ (self._z * phases))
            best, least = np.where(misfit < least, gains, best), np.minimum(misfit, least)
        return best

    def likeliest(self, gains: Complexes) -> tuple[Complexes, float]:
        """Expectation-maximisation under the Rice distribution, with one noise power."""
        z, count = self._z, self._seen.sum()
        freedom = (
            1 - self._unknowns * z.shape[1] / count
        )  # the share of the noise that no fit absorbs
        least = 1e-16 * np.mean(z**2)
        noise_power = max(2 * self._misfit(gains).sum() / count, least)
        for _ in range(_ROUNDS):
            r = np.abs(self._rows @ gains)
            kappa = 2 * z * r / noise_power
            ratio = i1e(kappa) / i0e(kappa)
            spread = (z - r) ** 2 + 2 * z * r * (1 - ratio)
            noise_power = max(np.sum(spread * self._seen) / count, least)
            gains = self._step(gains, z * ratio)
        return gains, float(noise_power / freedom)

    def _descend(self, gains: Complexes) -> tuple[Complexes, Floats]:
        for _ in range(_ROUNDS):
            # Amplitudes correct only the radial half of an error, so a plain step falls short.
            gains = gains + 1.8 * (self._step(gains, self._z) - gains)
        return gains, self._misfit(gains)

    def _step(self, gains: Complexes, magnitudes: Floats) -> Complexes:
        """The gains closest to `magnitudes` at the present field's phases."""
        field = self._rows @ gains
        stretch = np.where(self._seen, magnitudes / np.maximum(np.abs(field), 1e-150), 1)
        return self._inverse @ (field * stretch)

    def _misfit(self, gains: Complexes) -> Floats:
        return np.sum(self._seen * (self._z - np.abs(self._rows @ gains)) ** 2, axis=0)
