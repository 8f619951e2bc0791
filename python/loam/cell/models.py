# SPDX-License-Identifier: GPL-3.0-or-later
"""Cells to emulate: the ideal one, the presets, and those that users measured or computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _native
from ..support.flags import check
from ..support.results import short_repr
from .calibration import Calibration, check_bandwidth, looks_like_calibration, read_entries
from .curve import ResponseCurve
from .design import recommend_lo
from .measured import read_curve
from .saved import FORMAT as SAVED_CELL
from .saved import AtomicCell, ReadOnly
from .steady import small_signal_band, steady_transmission, without_motion

# The ideal cell has no best LO, and two defaults. The bench's is strong, so that the points are
# plain PAM. The link's is weak, which is the harder case and the one that LOAM is for.
STRONG_LO, WEAK_LO = 3.0, 0.6


@dataclass(frozen=True, eq=False)
class Cell:
    """A receiver's atoms, scaled so that h = 1 and points of unit power suit them.

    field_scale  the field, in `field_unit`, at which |h x + b| is 1
    b            the best LO for h = 1, unit power and four points
    curve        the steady output against |h x + b|; None for the ideal cell
    bandwidth    in Hz at 3 dB; None for a cell without memory
    atoms        vapor_cell_cf's keywords, if the master equation is to be solved
    rabi_per_field  the RF Rabi frequency that those atoms see, in Hz for each `field_unit`
    probe_power, frequency, direction, noise  as in AtomicCell; a measured cell has none
    """

    name: str
    field_scale: float = 1.0
    b: float = STRONG_LO
    curve: ResponseCurve | None = None
    bandwidth: float | None = None
    atoms: Mapping[str, float] | None = None
    field_unit: str = ""
    rabi_per_field: float = 1.0
    probe_power: float | None = None
    frequency: float | None = None
    direction: int = 1
    noise: Mapping[str, float] = field(default_factory=dict)

    __repr__ = short_repr

    @property
    def link_b(self) -> float:
        """The LO of an emulated link that is given none."""
        return WEAK_LO if self.curve is None else self.b

    @property
    def is_detuned(self) -> bool:
        """Whether a laser or the LO is off its line."""
        return any(value for key, value in (self.atoms or {}).items() if key.endswith("detuning"))

    @classmethod
    def from_curve(
        cls,
        curve: ResponseCurve,
        bandwidth: float | None = None,
        field_unit: str = "",
        name: str = "curve",
    ) -> "Cell":
        """The fast model of a curve in any unit of field."""
        check_bandwidth(bandwidth)
        # Four even points of unit power span the middle half of the swing, clear of both bends.
        quartiles = curve.outputs.min() + np.ptp(curve.outputs) * np.array([0.25, 0.75])
        span = np.ptp(_native.design(4, 1, cls.b).amplitudes)
        scale = float(f"{np.ptp(curve.field_at(quartiles)) / span:.2g}")
        scaled = curve.in_units_of(scale)
        return cls(name, scale, round(recommend_lo(scaled), 2), scaled, bandwidth, None, field_unit)


class Preset(NamedTuple):
    """A caesium cell. Rates are in Hz. A warm one takes the fast model, unless `in_time`."""

    probe_rabi: float
    coupling_rabi: float
    transit_rate: float
    temperature: float  # K
    bandwidth: float  # for small signals at the curve's steepest point
    in_time: bool = False


PRESETS = {
    "cs-slow": Preset(5e6, 2e6, 0.2e6, temperature=0, bandwidth=0.9e6),
    "cs-fast": Preset(10e6, 8e6, 1e6, temperature=0, bandwidth=9e6),
    "cs-slow-doppler": Preset(5e6, 2e6, 0.2e6, temperature=300, bandwidth=0.36e6),
    "cs-fast-doppler": Preset(10e6, 8e6, 1e6, temperature=300, bandwidth=4.9e6),
    "cs-slow-warm": Preset(5e6, 2e6, 0.2e6, temperature=300, bandwidth=0.36e6, in_time=True),
    "cs-fast-warm": Preset(10e6, 8e6, 1e6, temperature=300, bandwidth=4.9e6, in_time=True),
}
CELL_NAMES = ("ideal", *PRESETS)
# The presets' line, 50D5/2 to 51P3/2, from `loam atoms`: Hz, and Hz of Rabi frequency in 1 V/m.
PRESET_FREQUENCY, PRESET_RABI_PER_FIELD = 5.70891e9, 21.0427e6
# A probe's power goes as (Rabi frequency x waist)^2, and its waist as 1/transit rate. For caesium
# at 300 K, `loam atoms` gives 20 uW a Rabi frequency of 10.802 MHz at a transit rate of 98.50 kHz.
PRESET_WATTS = 20e-6 * (98.50e3 / 10.802e6) ** 2


def load_cell(
    name_or_path: str | Path | Cell | AtomicCell,
    bandwidth: float | None = None,
    columns: Sequence[int | str] | None = None,
) -> Cell:
    """The cell "ideal", a preset, a table of field and output, a calibration or a saved cell.

    `bandwidth`, in Hz, sets the fast model's. A table has none otherwise.
    `columns` are a table's field and output, by heading or from 1, if it leaves a doubt.
    """
    cell = name_or_path if isinstance(name_or_path, Cell) else _find(name_or_path, columns)
    if bandwidth is None:
        return cell
    check(bandwidth=bandwidth)
    if cell.curve is None or cell.atoms:
        raise ValueError(
            f"the bandwidth of {cell.name} cannot be set: leave it out, "
            "or choose a table, a calibration or a preset that ends in -doppler"
        )
    return replace(cell, bandwidth=bandwidth)


def _find(name: str | Path | AtomicCell, columns: Sequence[int | str] | None) -> Cell:
    if isinstance(name, AtomicCell):
        return _of_real_atoms(name, name.name)
    if name == "ideal":
        return Cell("ideal")
    if name in PRESETS:
        return _preset(name)
    path = Path(name).expanduser()
    if not path.is_file():
        raise ValueError(
            f"the cell {str(name)!r} is neither a file nor a preset: "
            f"give a table, a calibration, a saved cell or one of {', '.join(CELL_NAMES)}"
        )
    if looks_like_calibration(path):
        if read_entries(path, "run loam calibrate or loam atoms again").get("format") == SAVED_CELL:
            return _of_real_atoms(AtomicCell.load(path), path.name)
        saved = Calibration.load(path)
        return Cell.from_curve(saved.curve, saved.bandwidth, saved.field_unit, path.name)
    curve, unit = read_curve(path, columns)
    return Cell.from_curve(curve, None, unit, path.name)


@cache
def _preset(name: str) -> Cell:
    preset = PRESETS[name]
    atoms = _native.atoms(*preset[:3], temperature=preset.temperature)
    cell = Cell.from_curve(_steady_curve(atoms, 100e6), preset.bandwidth, "Hz", name)
    power = PRESET_WATTS * (preset.probe_rabi / preset.transit_rate) ** 2
    cell = replace(cell, probe_power=power, frequency=PRESET_FREQUENCY)
    if not preset.temperature:
        return replace(cell, atoms=ReadOnly(without_motion(atoms)))
    return replace(cell, atoms=ReadOnly(atoms)) if preset.in_time else cell


def _of_real_atoms(saved: AtomicCell, name: str) -> Cell:
    atoms, rabi_per_field = saved.atoms, saved.rabi_per_field
    rates = [atoms[key] for key in atoms if key.endswith(("rabi", "detuning", "rate", "decay"))]
    top = min(15 * float(np.linalg.norm(rates)), 1e10)  # the response has died away by then
    curve = _steady_curve(atoms, top).in_units_of(rabi_per_field)
    cell = Cell.from_curve(curve, None, "V/m", name)
    _, bandwidth = small_signal_band(cell.b * cell.field_scale * rabi_per_field, atoms)
    kept = ("atoms", "rabi_per_field", "probe_power", "frequency", "direction", "noise")
    return replace(cell, bandwidth=bandwidth, **{key: getattr(saved, key) for key in kept})


def _steady_curve(atoms: Mapping[str, float], top: float) -> ResponseCurve:
    fields = top * np.linspace(0, 1, 401) ** 2  # closest where the curve bends most
    return ResponseCurve(fields, steady_transmission(fields, **atoms))
