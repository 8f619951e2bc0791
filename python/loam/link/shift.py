# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's digital shift of frequency, which takes its carrier to meet the LO."""

import math
from dataclasses import dataclass

from .._native import frame

STEP = 2 * math.pi / frame.SHIFT_STEPS  # in radians a symbol
USUAL_RANGE = 0.08  # of the symbol rate: 20 kHz at 250 kBd
HALF_BAND = 0.69  # of the symbol rate, that the signal fills on each side
TRACKED_OFFSET: float = (
    frame.TRACKED_OFFSET
)  # of the symbol rate, that the points can follow by turning


def steps_within(pull_range: float | None, sample_rate: float, symbol_rate: float) -> int:
    """The largest shift, for a range in Hz. None is the usual one."""
    room = sample_rate / 2 - HALF_BAND * symbol_rate
    widest = min(room, symbol_rate * frame.MAX_SHIFT / frame.SHIFT_STEPS)
    pull_range = USUAL_RANGE * symbol_rate if pull_range is None else pull_range
    if not 0 <= pull_range <= widest:
        cure = "raise the sample rate" if widest == room else "raise the symbol rate"
        raise ValueError(
            f"the pull range must be 0 to {math.floor(widest):g} Hz at these rates; "
            f"got {pull_range:g}. For a wider one, {cure}"
        )
    return math.floor(pull_range / symbol_rate * frame.SHIFT_STEPS)


@dataclass(frozen=True)
class Shift:
    """Samples are multiplied by exp(j phase_at(t)), where t counts symbols."""

    steps: int = 0
    since: int = 0
    phase: float = 0.0  # at that time

    @property
    def frequency(self) -> float:
        return self.steps * STEP

    def phase_at(self, time: float) -> float:
        return math.remainder(self.phase + self.frequency * (time - self.since), 2 * math.pi)

    def towards(self, offset: float, time: int, limit: int) -> "Shift":
        """The shift from `time` on for an LO at `offset`, unless that is out of reach.

        The phase goes on with no jump.
        """
        wanted = offset / STEP
        if abs(wanted) > limit + TRACKED_OFFSET * frame.SHIFT_STEPS:
            return self
        steps = min(max(round(wanted), -limit), limit)
        return self if steps == self.steps else Shift(steps, time, self.phase_at(time))
