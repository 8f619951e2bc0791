# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell's steady output against the field, and the part of it that can carry data."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# A part with less than this share of the slope at the curve's middle counts as flat.
FLAT_SLOPE = 0.1
# A reversal that repeats more than this share of the swing is a branch of its own.
LARGEST_REVERSAL = 0.2


class ResponseCurve:
    """Straight lines through `outputs` at rising `fields`, and level beyond the ends.

    fit_curve() makes one from measurements that are unsorted, repeated or noisy.
    """

    def __init__(self, fields: ArrayLike, outputs: ArrayLike) -> None:
        self.fields, self.outputs = checked_points(fields, outputs)
        if len(self.fields) < 2 or np.any(np.diff(self.fields) <= 0):
            raise ValueError("a curve needs two fields or more, rising: fit_curve() sorts them")
        if np.ptp(self.outputs) <= 1e-9 * np.abs(self.outputs).max():
            raise ValueError("the curve is flat: measure it over a range where the output changes")
        self.fields.flags.writeable = self.outputs.flags.writeable = False

    def __call__(self, fields: ArrayLike) -> Array:
        return np.interp(np.asarray(fields, dtype=float), self.fields, self.outputs)

    def __repr__(self) -> str:
        return f"ResponseCurve({len(self.fields)} points, fields to {self.fields[-1]:.4g})"

    def in_units_of(self, field: float) -> "ResponseCurve":
        """The same curve, with `field` as the unit of its fields."""
        return ResponseCurve(self.fields / field, self.outputs)

    @property
    def polarity(self) -> int:
        """1 if the output rises with the field over the usable part, and -1 if it falls."""
        return 1 if self.outputs.argmax() > self.outputs.argmin() else -1

    @cached_property
    def usable(self) -> "ResponseCurve":
        """The strictly monotone part between the extremes, less its flat and reversed ends.

        An end is reversed where fields beyond the extreme give the same outputs again.
        """
        rising = self.polarity * self.outputs
        start = np.flatnonzero(rising[: rising.argmax()] == rising.min())[-1]
        stop = rising.argmax() + 1
        fields, levels = self.fields[start:stop], rising[start:stop]
        record = np.r_[True, levels[1:] > np.maximum.accumulate(levels)[:-1]]
        fields, levels = fields[record], levels[record]

        swing = levels[-1] - levels[0]
        low, high = rising[: start + 1].max(), rising[stop - 1 :].min()
        if low - levels[0] > LARGEST_REVERSAL * swing:
            low = levels[0]
        if levels[-1] - high > LARGEST_REVERSAL * swing:
            high = levels[-1]
        middle = np.ptp(np.interp(levels[0] + swing * np.array([0.25, 0.75]), levels, fields))
        steep = np.flatnonzero(np.diff(levels) >= FLAT_SLOPE * swing / 2 / middle * np.diff(fields))
        ends = [max(low, levels[steep[0]]), min(high, levels[steep[-1] + 1])]

        margin = 1e-9 * swing  # keeps the new ends apart from their neighbours
        inside = levels[(levels > ends[0] + margin) & (levels < ends[1] - margin)]
        kept = np.r_[ends[0], inside, ends[1]]
        return ResponseCurve(np.interp(kept, levels, fields), self.polarity * kept)

    def field_at(self, outputs: ArrayLike) -> Array:
        """The inverse of the usable part."""
        rising = self.polarity * np.asarray(outputs, dtype=float)
        return np.interp(rising, self.polarity * self.usable.outputs, self.usable.fields)


def checked_points(fields: ArrayLike, outputs: ArrayLike) -> tuple[Array, Array]:
    """Copies of both as floats, or a ValueError."""
    x, y = np.array(fields, dtype=float), np.array(outputs, dtype=float)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"give one output for each field; got shapes {x.shape} and {y.shape}")
    if len(bad := np.flatnonzero(~((x >= 0) & (x <= 1e30) & (np.abs(y) <= 1e30)))):
        raise ValueError(
            f"point {bad[0]} is ({x[bad[0]]}, {y[bad[0]]}): a field must be 0 or more, "
            "and both numbers finite and at most 1e30"
        )
    return x, y
