# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell in a signal, in V/m: from the keywords that select physical noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy import constants

from ..cell.models import Cell
from ..cell.noise import NOISE, PHYSICAL, checked, noise_settings
from ..cell.response import FINE_STEP, IMPEDANCE, Response, volts_per_metre
from ..link.aim import PEAK


@dataclass(frozen=True, eq=False)
class Physics:
    """A cell in a signal, both in V/m. `scale` is the field at which |h x + b| is 1."""

    cell: Cell
    scale: float
    field: float
    lo_field: float | None
    noise: Mapping[str, float]

    @classmethod
    def of(
        cls, cell: Cell, given: Mapping[str, Any], h: complex = 1, b: complex | None = None
    ) -> "Physics":
        """From the keywords. `h` multiplies the field, which is by default the cell's own scale.

        `b` gives the LO in units of that scale.
        """
        fields = checked(given, PHYSICAL)
        noise = noise_settings({name: fields.get(name) for name in NOISE}, cell.noise)
        if not cell.probe_power and "sensitivity" not in noise:
            raise ValueError(
                f"the cell {cell.name!r} has no lasers from which to compute its noise: "
                "give a measured `sensitivity`, or as the `cell` a preset or a file from loam atoms"
            )
        field = field_of(cell, fields)
        scale = volts_per_metre(cell) if cell.curve else field
        if not scale:
            raise ValueError(
                f"the cell {cell.name!r} has its fields in {cell.field_unit or 'no unit'}, not in "
                "V/m: head a table's column 'field (V/m)', or run loam calibrate with "
                "--full-scale and --field-unit V/m"
                if cell.curve
                else "the ideal cell has no field of its own: give `field`"
            )
        if b is not None and "lo_field" in fields:
            raise ValueError("`b` and `lo_field` both set the LO: leave out `b`")
        lo = fields.get("lo_field") if b is None else abs(b) * scale
        return cls(cell, scale, abs(h) * (field or scale), lo, noise)

    def __post_init__(self) -> None:
        useless = f"saturates the cell, whose curve goes flat at {self.highest:.3g} V/m"
        if self.field > self.strongest:
            raise ValueError(
                f"a field of {self.field:.3g} V/m {useless}: lower `field` to {self.scale:.3g} or "
                f"less, or `tx_power` by {20 * math.log10(self.field / self.scale):.0f} dB"
            )
        if (self.lo_field or 0) > self.highest:
            raise ValueError(
                f"an LO of {self.lo_field:.3g} V/m {useless}: lower `lo_field` to about "
                f"{self.cell.b * self.scale:.3g}, or leave it out to get the best"
            )
        measured = "sensitivity" in self.noise and self.lo_field is not None
        if measured and not self.response(0).slope(self.lo_field or 0):
            raise ValueError(
                f"the cell's curve is flat at an LO of {self.lo_field:.3g} V/m, where no "
                f"`sensitivity` can hold: set `lo_field` to about {self.cell.b * self.scale:.3g}"
            )

    @property
    def highest(self) -> float:
        """The field at which the usable part of the curve ends."""
        return self.cell.curve.usable.fields[-1] * self.scale if self.cell.curve else math.inf

    @property
    def strongest(self) -> float:
        """The signal whose peaks alone reach there."""
        return self.highest / PEAK

    @property
    def is_best_case(self) -> bool:
        return not any(value != (name == "efficiency") for name, value in self.noise.items())

    def response(self, highest: float, step: float = FINE_STEP) -> Response:
        return Response(self.cell, self.scale, self.noise, highest, step)


def field_at_one_metre(tx_power: float, antenna_gain: float) -> float:
    """The amplitude E at which E^2/(2 Z0) is P G/(4 pi)."""
    return math.sqrt(IMPEDANCE * 10 ** ((tx_power + antenna_gain) / 10) / 1000 / (2 * math.pi))


def far_field_begins(cell: Cell, antenna_gain: float) -> float:
    """At 2 D^2/lambda for an aperture of gain (pi D/lambda)^2, and at least two wavelengths."""
    wavelength = constants.c / cell.frequency if cell.frequency else 0
    return 2 * wavelength * max(10 ** (antenna_gain / 10) / math.pi**2, 1)


def field_of(cell: Cell, fields: Mapping[str, float]) -> float | None:
    """The `field`, or that of the transmitter, if either is given."""
    if not fields.keys() & {"tx_power", "antenna_gain", "distance"}:
        return fields.get("field")
    if "field" in fields or not fields.keys() >= {"tx_power", "distance"}:
        raise ValueError("give either `field`, or both `tx_power` and `distance` in its place")
    gain, distance = fields.get("antenna_gain", 0), fields["distance"]
    if distance < (nearest := far_field_begins(cell, gain)):
        raise ValueError(
            f"a `distance` of {distance:g} m is inside the antenna's near field, which reaches "
            f"{nearest:.2g} m: move further away, or measure the field and give it as `field`"
        )
    return field_at_one_metre(fields["tx_power"], gain) / distance
