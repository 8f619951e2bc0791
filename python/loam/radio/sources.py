# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a receiver's samples come from."""

import math
from dataclasses import dataclass
from typing import Any

from .._aliases import moved_names
from ..recordings.recording import Recording
from .tuner import Tuner

__getattr__ = moved_names(__name__)


@dataclass
class Source:
    """An open source. Keep it for as long as its flowgraph runs."""

    block: Any
    sample_rate: float  # that the device really gives
    description: str
    is_complex: bool  # IQ samples of the field, as against a photodetector's real ones
    full_scale: float | None = None  # where a sample, or its I or Q, clips; None if unknown
    tuner: Tuner | None = None  # a radio's controls
    recording: Recording | None = None  # a file's length and fields
    is_stream: bool = False  # of bare numbers, which do not say whether they are IQ

    @property
    def is_live(self) -> bool:
        """Whether the samples come in real time, and not from a recording."""
        return self.recording is None

    def overflows(self, counted: int) -> int | None:
        """That count of the source's marks, or None if it may have lost samples in silence."""
        return counted if counted or (self.tuner and self.tuner.reports_overflows) else None

    def stored(self, name: str) -> float | None:
        """A positive number that loam tx or loam rx left in a recording."""
        value = self.recording.fields.get(name) if self.recording else None
        return value if isinstance(value, float | int) and 0 < value < math.inf else None


def radio_source(tuner: Tuner, block: Any, is_complex: bool) -> Source:
    return Source(block, tuner.sample_rate, tuner.describe(), is_complex, 1.0, tuner)
