# SPDX-License-Identifier: GPL-3.0-or-later
"""One scheme on an array of cells. Each user's power and mean |h|^2 are 1, and every b is `lo`."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._native import design_array, detect_array_strictly, emulate_array
from .scenario import Scenario
from .schemes import ADAPTIVE, Complexes, UndefinedSchemeError, baseline

MAX_CELLS, MAX_USERS = 1024, 16
ARRAY_DETECTORS = ("ml", "exhaustive", "search", "biased-gs", "em-gs")

_baseline = cache(baseline)


@dataclass(frozen=True)
class ArrayScenario(Scenario):
    cells: int = 1
    users: int = 1

    @property
    def times_per_draw(self) -> int:
        """Enough symbol times to outweigh the cost of a new channel, and of a design for it."""
        return 64 * self.order if self.scheme == "loam" else 32

    def transmit(
        self, noise_per_user: float, random: np.random.Generator, times: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Symbols sent and received over one draw of the channel, as (times, users)."""
        noise_power = self.users * noise_per_user  # the SNR counts the power of all users
        h, estimate = (self._steer(gains) for gains in self.draw(random, self.cells * self.users))
        points = self._constellation(estimate)
        sent = random.integers(self.order, size=(times, self.users), dtype=np.uint8)
        z = emulate_array(points[sent], h, self.lo, noise_power, int(random.integers(2**63)))
        try:
            return sent, detect_array_strictly(z, h, self.lo, noise_power, points, self.detector)
        except ValueError as error:
            raise UndefinedSchemeError(str(error)) from None

    def check(self) -> None:
        self.transmit(1, np.random.default_rng(0), 0)

    def _steer(self, gains: Complexes) -> Complexes:
        """Each user's steady gain is a plane wave, from a direction that keeps the users apart."""
        steps = np.outer(np.arange(self.cells), 2 * np.arange(self.users) + 1)
        return gains.reshape(steps.shape) * np.exp(1j * np.pi * steps / self.cells)

    def _constellation(self, estimate: Complexes) -> Complexes:
        if self.scheme not in ADAPTIVE:
            return _baseline(self.scheme, self.order)
        if self.scheme == "printed":
            raise UndefinedSchemeError("Theorem 1 is for one cell: use the scheme loam")
        if self.users > 1:
            raise UndefinedSchemeError("LOAM is for one user: use qam, pam or psk for several")
        return design_array(self.order, estimate, self.lo).points
