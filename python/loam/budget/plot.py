# SPDX-License-Identifier: GPL-3.0-or-later
"""The figure of a link budget."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import EngFormatter

from ..support.plotting import COLOURS, PAGE_WIDTH, save_figure, styled_figure
from .goodput import SHAPES, Survey, carried
from .physics import Physics, far_field_begins, field_at_one_metre


def plot_budget(
    physics: Physics,
    point: tuple[float, float, float],
    tx_power: float,
    antenna_gain: float,
    path: str | Path,
) -> None:
    """`point` is the budget's LO, symbol rate and goodput."""
    lo, rate, goodput = point
    hertz = rate * np.geomspace(1e-3, 10, 200)
    response = physics.response(hertz[-1])
    terms = response.densities(lo, hertz)
    terms = {name: density for name, density in terms.items() if density.any()}
    terms |= {"total": np.sum([*terms.values()], axis=0)} if len(terms) > 1 else {}
    top = min(physics.strongest, 1e3 * physics.field)
    fields = np.geomspace(min(physics.field / 30, top / 1e4), top, 61)
    survey, one_metre = Survey(physics, rate), field_at_one_metre(tx_power, antenna_gain)
    with styled_figure(1.3 * PAGE_WIDTH, 3.2) as figure:
        noise, by_field, by_distance = figure.subplots(1, 3, width_ratios=[4, 3, 3])
        for (name, density), colour in zip(terms.items(), COLOURS, strict=False):
            style = "k--" if name == "total" else colour
            noise.loglog(hertz, np.sqrt(density) / abs(response.gain(lo, hertz)), style, label=name)
        noise.axvspan(
            hertz[0], rate / 2, color="0.5", alpha=0.1, lw=0, label="half the symbol rate"
        )
        noise.set(xlabel="Frequency of the beat (Hz)", ylabel=r"Noise (V/m/$\sqrt{\rm Hz}$)")
        noise.set(title=f"At an LO of {lo:.3g} V/m", xlim=hertz[[0, -1]])
        noise.legend(loc="lower left", bbox_to_anchor=(0, 1.08), ncol=3, columnspacing=1)

        for name in SHAPES:
            goodputs = carried(survey.goodputs(fields, rate, name).max(axis=0)[:, 0], rate, name)
            by_field.semilogx(fields, goodputs, label=name.replace("loam", "LOAM"))
            by_distance.semilogx(one_metre / fields, goodputs)
        by_field.plot(physics.field, goodput, "ko", label="this budget")
        by_distance.plot(one_metre / physics.field, goodput, "ko")
        nearest = far_field_begins(physics.cell, antenna_gain)
        if nearest > one_metre / top:
            by_distance.axvspan(
                one_metre / top, nearest, color="0.5", alpha=0.2, lw=0, label="near field"
            )
            by_distance.legend(loc="lower left", bbox_to_anchor=(0, 1.08))
        which = "each field's best LO" if len(survey.choices) > 1 else "that LO"
        by_field.set(xlabel="Field (V/m)", title=f"At {EngFormatter('Bd')(rate)} and {which}")
        by_field.legend(loc="lower left", bbox_to_anchor=(0, 1.08), ncol=2)
        by_distance.set(
            xlabel="Distance (m)", title=f"From {tx_power:g} dBm into {antenna_gain:g} dBi"
        )
        for panel in (by_field, by_distance):
            panel.set(ylabel="Goodput (bit/s)", ylim=(0, None))
            panel.yaxis.set_major_formatter(EngFormatter())
        save_figure(figure, path)
