# SPDX-License-Identifier: GPL-3.0-or-later
"""The keywords that select physical noise: fields in V/m, and what a saved cell keeps."""

from collections.abc import Container, Mapping
from typing import Any

from ..support.flags import check

# Each with its unit and its meaning. support.flags has their ranges.
FIELDS = {
    "field": ("V_PER_M", "the amplitude at the cell of a point of unit power"),
    "lo_field": ("V_PER_M", "the LO's amplitude (default: the best for the field)"),
    "tx_power": ("DBM", "into the antenna, in place of the field"),
    "antenna_gain": ("DBI", "towards the cell (default 0)"),
    "distance": ("M", "from the antenna to the cell, in free space"),
}
NOISE = {
    "efficiency": ("SHARE", "of the photons that the detector counts (default 1)"),
    "nep": ("W_RTHZ", "the detector's noise-equivalent power, such as 5e-12"),
    "rin": ("DB_HZ", "the probe's relative intensity noise, such as -140"),
    "rin_corner": ("HZ", "below which that noise rises as 1/f"),
    "probe_linewidth": ("HZ", "the full width, for white frequency noise"),
    "coupling_linewidth": ("HZ", "likewise"),
    "noise_temperature": ("KELVIN", "of the thermal field, such as 300"),
    "sensitivity": ("V_PER_M_RTHZ", "a measured figure, in place of the model"),
}
PHYSICAL = FIELDS | NOISE


def checked(given: Mapping[str, Any], known: Container[str]) -> dict[str, float]:
    """Those that are not None, if each is known and in its range."""
    if unknown := [name for name in given if name not in known]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    check(**given)
    return {name: float(value) for name, value in given.items() if value is not None}


def noise_settings(given: Mapping[str, Any], saved: Mapping[str, float]) -> dict[str, float]:
    """What is given replaces what was saved. A measured sensitivity excludes the model."""
    noise = checked(given, NOISE)
    if "sensitivity" in noise:
        if modelled := noise.keys() - {"sensitivity"}:
            raise ValueError(
                f"a measured `sensitivity` holds all the noise: leave out it or `{min(modelled)}`"
            )
        return noise
    noise = {name: saved[name] for name in saved if not (noise and name == "sensitivity")} | noise
    if noise.get("rin_corner") and "rin" not in noise:
        raise ValueError("`rin_corner` needs `rin`, the noise above that corner")
    return noise
