# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of an EVM measurement."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...support.plotting import COLOURS, PAGE_WIDTH, save_figure, styled_figure
from .band import Array
from .measure import EvmResult
from .pulses import PULSES


def plot_evm(result: EvmResult, path: str | Path) -> None:
    """Draw measure_evm()'s symbols, raw and equalised, and the spectrum, as PNG, SVG or PDF."""
    with styled_figure(PAGE_WIDTH, 2.9) as figure:
        raw, equalised, band = figure.subplots(1, 3, width_ratios=[1, 1, 1.25])
        draw = _draw_levels if np.isrealobj(result.received) else _draw_points
        for axes, symbols in ((raw, result.received), (equalised, result.equalised)):
            draw(axes, symbols, result)
        equalised.set_ylabel("")
        raw.set_title(f"Raw: EVM {result.evm_db:.1f} dB ({result.evm_percent:.3g} %)")
        equalised.set_title(f"Equalised: SNR {result.snr_db:.1f} dB")
        _draw_spectrum(band, result)
        figure.suptitle(
            f"{result.symbols:,} symbols of {result.modulation.upper()}, {PULSES[result.pulse]} "
            f"pulse{'. The EVM is uncertain' * result.uncertain}"
        )
        save_figure(figure, path)


def _reach(result: EvmResult) -> tuple[float, float]:
    """Limits that show both sets of symbols and every point."""
    both = np.r_[result.received, result.equalised]
    low, high = np.quantile(np.r_[both.real, both.imag], [0.0005, 0.9995])
    low, high = min(low, result.points.real.min()), max(high, result.points.real.max())
    return low - 0.08 * (high - low), high + 0.08 * (high - low)


def _draw_points(axes: Any, symbols: Array, result: EvmResult) -> None:
    points, (low, high) = result.points, _reach(result)
    axes.plot(symbols.real, symbols.imag, ".", ms=1.5, mew=0, alpha=0.6, rasterized=True)
    axes.plot(points.real, points.imag, "+", ms=4 if len(points) < 100 else 1.5, mew=0.5)
    axes.set(xlim=(low, high), ylim=((low - high) / 2, (high - low) / 2), aspect="equal")
    axes.set(xlabel="In phase", ylabel="Quadrature")


def _draw_levels(axes: Any, symbols: Array, result: EvmResult) -> None:
    axes.plot(symbols, ".", ms=1.5, mew=0, alpha=0.6, rasterized=True)
    axes.hlines(result.points, 0, len(symbols), color=COLOURS[1], lw=0.6)
    axes.set(xlim=(0, len(symbols)), ylim=_reach(result), box_aspect=1)
    axes.set(xlabel="Symbol", ylabel="Amplitude")


def _draw_spectrum(axes: Any, result: EvmResult) -> None:
    shown = abs(result.frequencies - result.if_hz) < 3 * result.symbol_rate
    highest = abs(result.frequencies[shown]).max()
    unit, prefix = (1e6, "M") if highest > 2e6 else (1e3, "k") if highest > 2e3 else (1, "")
    frequencies, levels = result.frequencies[shown] / unit, 10 * np.log10(result.density[shown])
    axes.plot(frequencies, levels, lw=0.8)
    width = 2 if math.isnan(result.rolloff) else 1 + result.rolloff  # a rectangle's main lobe
    edges = result.if_hz + result.symbol_rate * width * np.array([-0.5, 0.5])
    axes.axvspan(*edges / unit, color=COLOURS[1], alpha=0.12, lw=0)
    axes.set_ylim(bottom=max(levels.min() - 3, levels.max() - 80), top=levels.max() + 3)
    axes.set(xlim=frequencies[[0, -1]], box_aspect=0.8)
    axes.set(xlabel=f"Frequency ({prefix}Hz)", ylabel="Power density (dB/Hz)")
    where = f"at an IF of {result.if_hz / unit:.5g} {prefix}Hz" if result.if_hz else "with no IF"
    axes.set_title(f"The band, {where}")
