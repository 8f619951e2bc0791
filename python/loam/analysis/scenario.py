# SPDX-License-Identifier: GPL-3.0-or-later
"""One scheme on one kind of channel. The power and the mean of |h|^2 are 1, and b is real."""

import math
from dataclasses import dataclass

import numpy as np

from .schemes import ADAPTIVE, Complexes, UndefinedSchemeError, scheme_points

CHANNELS = ("fixed", "random-phase", "rayleigh", "rician")


@dataclass(frozen=True)
class Scenario:
    scheme: str
    order: int
    lo: float  # |b|
    channel: str = "random-phase"
    k_factor: float = 0.0  # Rician: steady over scattered power
    phase_deg: float = 0.0  # of a fixed h, or of a Rician h's steady part, from b
    csi_error_db: float | None = None  # the transmitter sees h + e, with this mean |e|^2
    detector: str = "ml"

    @property
    def fades(self) -> bool:
        return self.channel in ("rayleigh", "rician")

    @property
    def adapts(self) -> bool:
        """Whether the points depend on the CSI, which needs an LO."""
        return self.scheme in ADAPTIVE and self.lo > 0

    @property
    def csi_error(self) -> float:
        """The rms of the error that reaches the constellation."""
        if self.csi_error_db is None or not self.adapts:
            return 0.0
        return 10 ** (self.csi_error_db / 20)

    @property
    def phase_matters(self) -> bool:
        """Whether the amplitudes vary from one draw of the channel to another of equal |h|."""
        if self.adapts:
            return self.csi_error > 0
        return self.lo > 0 and self.channel != "fixed"

    @property
    def steady_and_scattered(self) -> tuple[float, float]:
        """The rms of each part of a fading h."""
        k = self.k_factor if self.channel == "rician" else 0.0
        return math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1))

    def points(self, estimates: Complexes) -> Complexes:
        """A row of points for each of the transmitter's estimates of h."""
        if self.scheme == "printed" and self.adapts and (self.fades or self.csi_error):
            raise UndefinedSchemeError(
                "Theorem 1 as printed has no positive, real spacing for some |b/h|, which fading "
                "and CSI errors reach: the scheme loam is its corrected form"
            )
        return scheme_points(self.scheme, self.order, estimates, self.lo)

    def check(self) -> None:
        """Raise UndefinedSchemeError if there can be no result."""
        self.points(np.ones(1, complex))

    def draw(self, random: np.random.Generator, count: int) -> tuple[Complexes, Complexes]:
        """Independent values of h, and the transmitter's estimate of each."""

        def gaussian() -> Complexes:
            return random.normal(scale=math.sqrt(0.5), size=2 * count).view(np.complex128)

        h = np.full(count, np.exp(1j * math.radians(self.phase_deg)))
        if self.channel == "random-phase":
            h = np.exp(2j * np.pi * random.random(count))
        elif self.fades:
            steady, scattered = self.steady_and_scattered
            h = steady * h + scattered * gaussian()
        return h, h + self.csi_error * gaussian() if self.csi_error else h
