# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of a calibration, of a cell's spectrum, and of what knowing the curve gains."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from .. import _native
from ..support.plotting import COLOURS, PAGE_WIDTH, save_figure, styled_figure
from .curve import ResponseCurve
from .design import curve_error_rate, design_for_curve, recommend_lo
from .fit import StaircaseFit
from .models import PRESETS, Cell, load_cell
from .performance import autler_townes_peaks, eit_spectrum, scan_around_line
from .saved import AtomicCell

WEAK_LO = 1.0
DISTINCT_CURVES = tuple(name for name, preset in PRESETS.items() if not preset.in_time)


def plot_calibration(fit: StaircaseFit, path: str | Path) -> None:
    """The stairs with the fitted curve, and the step response with its bandwidth."""
    calibration = fit.calibration
    with styled_figure(PAGE_WIDTH, 2.8) as figure:
        steady, step = figure.subplots(1, 2)
        steady.plot(fit.fields, fit.levels, ".", color=COLOURS[1], label="stairs")
        _draw_curve(steady, calibration.curve, calibration.field_unit)
        figure.suptitle(_shortened(calibration.source, 100), parse_math=False, fontsize=9)
        steady.legend()

        step.set(xlabel="Time from the middle of the rise", ylabel="Mean response to a stair")
        step.xaxis.set_major_formatter(EngFormatter("s"))
        step.locator_params("x", nbins=5)
        period = 1 / calibration.bandwidth if calibration.bandwidth else 16 / fit.sample_rate
        shown = (fit.times > -period / 2) & (fit.times < 1.5 * period)
        step.plot(fit.times[shown], fit.step_response[shown], ".", color=COLOURS[1], label="stairs")
        if calibration.bandwidth:
            times = np.linspace(fit.times[shown][0], fit.times[shown][-1], 400)
            pole = np.maximum(1 - np.exp(-2 * np.pi * times / period) / 2, 0)
            hertz = EngFormatter("Hz")(float(f"{calibration.bandwidth:.3g}"))
            step.plot(times, pole, color=COLOURS[0], label=f"one pole at {hertz}")
        step.legend(loc="lower right")
        save_figure(figure, path)


def plot_eit_spectrum(cell: AtomicCell, path: str | Path, lo: float | None = None) -> None:
    """The EIT line with no field, at an LO in V/m and at three times that, beside the cell's curve.

    The LO is by default the best.
    """
    model = load_cell(cell)
    assert model.curve
    curve = model.curve.in_units_of(1 / model.field_scale)
    lo = lo or model.b * model.field_scale
    detunings = scan_around_line(cell, 3 * lo, 301)
    with styled_figure(PAGE_WIDTH, 3.3) as figure:
        scan, steady = figure.subplots(1, 2, width_ratios=[3, 2], sharey=True)
        for field, colour in zip((0, lo, 3 * lo), COLOURS, strict=False):
            label = f"{field:.3g} V/m" if field else "no RF field"
            if field and (peaks := autler_townes_peaks(cell, field)):
                label += f", split by {(peaks[1] - peaks[0]) / 1e6:.3g} MHz"
                scan.plot(np.divide(peaks, 1e6), eit_spectrum(cell, peaks, field), "o", c=colour)
            scan.plot(detunings / 1e6, eit_spectrum(cell, detunings, field), c=colour, label=label)
        scan.set(xlabel="Coupling laser's detuning (MHz)", ylabel="Probe's transmission")
        scan.set_title(f"{cell.name} at {cell.atoms['temperature']:g} K", parse_math=False)

        _draw_curve(steady, curve, "V/m")
        steady.plot(lo, curve(lo), "o", color=COLOURS[1], label="LO")
        steady.set(ylabel="", xlim=(0, max(1.3 * curve.usable.fields[-1], 1.1 * lo)))
        steady.set_title("With the lasers held")
        legend_below(figure, 3, scan)
        steady.legend(loc="best")
        save_figure(figure, path)


def plot_curve_error_rates(
    path: str | Path,
    cells: str | Path | Cell | Sequence[str | Path | Cell] = DISTINCT_CURVES,
    order: int = 4,
) -> None:
    """The SER of plain and of curve-aware LOAM through each cell, at a weak and the best LO.

    Both have h = 1 and unit power, and a receiver that knows their outputs.
    """
    if isinstance(cells, str | Path | Cell):
        cells = [cells]
    decibels = np.linspace(15, 65, 201) + 20 * np.log10((order - 1) / 3)
    with styled_figure(1.6 + 2 * len(cells), 4.4) as figure:
        panels = figure.subplots(2, len(cells), squeeze=False, height_ratios=[2, 3])
        for cell, (top, bottom) in zip(map(load_cell, cells), panels.T, strict=True):
            if not (curve := cell.curve):
                raise ValueError(f"the {cell.name} cell has no curve: choose a preset or a file")
            _draw_curve(top, curve, "", "$|hx+b|$")
            top.set_title(_shortened(cell.name, 28), parse_math=False)
            top.set_xlim(0, 1.1 * curve.usable.fields[-1])
            noise = np.ptp(curve.outputs) / 10 ** (decibels / 20)
            los = {"$|b|$ = 1": WEAK_LO, "best LO": recommend_lo(curve, order=order)}
            for (name, b), colour in zip(los.items(), COLOURS[1:], strict=False):
                plain = _native.design(order, 1, b).points
                aware = design_for_curve(order, 1, b, curve).points
                for points, label, line, marker in (
                    (plain, rf"plain ($\times$), {name}", "--", "x"),
                    (aware, rf"curve-aware ($\circ$), {name}", "-", "o"),
                ):
                    rates = curve_error_rate(points, 1, b, curve, noise)
                    bottom.semilogy(decibels, rates, line, color=colour, label=label)
                    fields = np.abs(points + b)
                    style = {"color": colour, "fillstyle": "none", "ms": max(8 / order**0.5, 1)}
                    top.plot(fields, curve(fields), marker, **style)
            bottom.set(xlabel="Swing over noise (dB)", ylim=(1e-6, 1), xlim=decibels[[0, -1]])
        for top in panels[0, 1:]:
            top.set_ylabel("")
        panels[1, 0].set_ylabel(f"SER, $M$ = {order}")
        legend_below(figure, 2, panels[1, 0])
        save_figure(figure, path)


def legend_below(figure: Any, columns: int, axes: Any) -> None:
    """Puts the legend of `axes` under the panels, where it can cover no curve."""
    handles, labels = axes.get_legend_handles_labels()
    share = (0.08 + 0.16 * math.ceil(len(labels) / columns)) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))
    figure.legend(handles, labels, loc="lower center", ncol=columns)


def _draw_curve(axes: Any, curve: ResponseCurve, unit: str, name: str = "Field") -> None:
    axes.plot(curve.fields, curve.outputs, color=COLOURS[0], label="curve")
    axes.axvspan(*curve.usable.fields[[0, -1]], color=COLOURS[0], alpha=0.08, lw=0, label="usable")
    axes.locator_params("x", nbins=6)
    axes.ticklabel_format(scilimits=(-3, 5), useOffset=False, useMathText=True)
    if unit in ("Hz", "V/m"):  # Any other may have a prefix already.
        power = int(np.clip(np.log10(curve.usable.fields[-1]) // 3 * 3, -12, 9))
        axes.xaxis.set_major_formatter(lambda value, _: f"{value / 10.0**power:g}")
        unit = EngFormatter.ENG_PREFIXES[power] + unit
    axes.set(xlabel=f"{name} ({unit})" if unit else name, ylabel="Output")


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-most // 2 :]}"
