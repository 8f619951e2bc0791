# SPDX-License-Identifier: GPL-3.0-or-later
"""The stage of the bench that adds physical noise."""

import numpy as np

from .._native import detector_noise_ff
from ..budget.physics import Physics


class ProbeNoise:
    """The white terms follow the transmission, sample by sample. The rest are those at the LO."""

    def __init__(self, physics: Physics, sample_rate: float, seed: int) -> None:
        self._band = sample_rate / 2
        self._response = physics.response(self._band)
        # A seed of its own keeps this noise independent of the field's and of detector_noise.
        own_seed = np.random.SeedSequence(seed).generate_state(2, np.uint64)[1]
        self.block = detector_noise_ff(1, int(own_seed))

    def tune(self, lo: float) -> None:
        """Set the noise to that of an LO of so many V/m."""
        white = np.zeros(3)
        for density, power in self._response.white(lo).values():
            white[power] += density * self._band
        frequencies = np.linspace(0, self._band, detector_noise_ff.BINS)
        frequencies[0] = frequencies[1]  # where 1/f noise levels off
        coloured = np.atleast_1d(sum(self._response.coloured(lo, frequencies).values()))
        self.block.shape(white, (coloured * self._band).tolist() if coloured.any() else [])
