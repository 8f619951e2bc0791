# SPDX-License-Identifier: GPL-3.0-or-later
"""LOAM and heterodyne through warm cells with physical noise. "rates" or "rivals" draws one figure.

Each waveform has the LO that link_budget() recommends for it, unless the case gives one.
"""

import sys

import numpy as np
from gnuradio import loam
from gnuradio.loam.support.plotting import COLOURS

from link_budget import SAVED, carried
from link_runs import figure_named
from measure import print_header, print_row

WAVEFORMS = {"loam": ("LOAM", "o"), "heterodyne": ("heterodyne", "s")}


def draw(panel, cell, name, values, unit=None, **keywords):
    """The link as markers and the budget as lines, against one of link_budget()'s keywords.

    The goodput is in bits a symbol, or in that `unit` of bit/s.
    """
    print_header(name, *(f"{value:.3g}" for value in values))
    for (waveform, (label, marker)), colour in zip(WAVEFORMS.items(), COLOURS, strict=False):
        rows = []
        for value in values:
            given = keywords | {name: value}
            budget = loam.link_budget(cell, waveform=waveform, **given)
            field, rate = given.pop("field"), given.pop("symbol_rate")
            expected = budget.goodput / rate
            found = carried(cell, field, rate, waveform, expected, **given)
            rows.append(np.array([expected, found]) * (rate / unit if unit else 1))
        expected, found = np.transpose(rows)
        print_row(f"{label}, budget", *(f"{value:.3g}" for value in expected))
        print_row(label, *(f"{value:.3g}" for value in found))
        panel.semilogx(values, expected, color=colour, linewidth=0.8)
        panel.semilogx(values, found, marker, color=colour, label=label)


def rates():
    with figure_named("link_cell.png", 7.2, 2.7) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for panel, name in zip(panels, ("cs-slow-warm", "cs-fast-warm"), strict=True):
            cell = loam.load_cell(name)
            draw(panel, cell, "symbol_rate", 125e3 * 2.0 ** np.arange(8), unit=1e6, field=0.05)
            panel.axvline(cell.bandwidth, color="k", linestyle=":", linewidth=0.8)
            panel.set(title=name, xlabel="Symbol rate (Bd)")
        panels[0].set(ylabel="Goodput (Mbit/s)", ylim=(0, None))
        panels[0].legend(loc="upper left", framealpha=1, frameon=True, edgecolor="none")


def rivals():
    cell, usual = loam.load_cell(SAVED), {"field": 1e-3, "symbol_rate": 100e3}
    with figure_named("link_noise.png", 7.2, 2.7) as figure:
        by_field, by_corner, by_lo = figure.subplots(1, 3, sharey=True)
        draw(by_field, cell, "field", np.geomspace(1e-4, 0.316, 8), **usual)
        by_field.set(title="Shot noise, best LO", xlabel="Field (V/m)")
        draw(by_corner, cell, "rin_corner", np.geomspace(1e3, 1e7, 5), rin=-140, **usual)
        by_corner.set(title="1 mV/m, with 1/f noise", xlabel="Corner of the intensity noise (Hz)")
        draw(by_lo, cell, "lo_field", np.geomspace(1e-4, 1, 13), **usual)
        by_lo.set(title="1 mV/m, shot noise", xlabel="LO (V/m)")
        by_field.set(ylabel="Goodput (bits a symbol)", ylim=(0, None))
        by_field.legend()


def main():
    for part in (rates, rivals):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
