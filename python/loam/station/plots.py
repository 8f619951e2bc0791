# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame as a picture: LOAM's eye and levels, or heterodyne's spectrum and points."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..link.waveforms import HETERODYNE
from ..recordings.recording import Samples
from ..support.messages import entry
from .diagnosis import usable

EYE_SYMBOLS, SPECTRUM_SYMBOLS = 400, 4000
TRACE_POINTS = 49  # across two symbols
SPECTRUM_BINS, CLOSE_UP_SYMBOLS = 128, 40
SPECTRUM_LABELS = {"xlabel": "Frequency (kHz)", "ylabel": "Density (dB/Hz)", "title": "Spectrum"}


def name_order(found: dict[str, Any]) -> str:
    """Of a data frame. Heterodyne has `order` levels on each of two axes."""
    order = found["order"]
    return (
        f"heterodyne {order**2}-QAM" if found["waveform"] == HETERODYNE else f"LOAM, order {order}"
    )


def band_spectrum(
    values: Samples, sample_rate: float, symbol_rate: float
) -> tuple[Samples, Samples]:
    """Welch's estimate, in kHz and dB/Hz, up to the symbol rate. SciPy is slow to load."""
    size = round(sample_rate / min(symbol_rate, sample_rate / 2) * (SPECTRUM_BINS - 1))
    window = np.hanning(min(size, len(values)) + 2)[1:-1]
    rows = values[: len(values) - len(values) % len(window)].reshape(-1, len(window))
    spectra = np.fft.rfft((rows - values.mean(dtype=float)) * window, size)[:, :SPECTRUM_BINS]
    density = 2 * np.mean(np.abs(spectra) ** 2, axis=0) / (sample_rate * np.sum(window**2))
    return np.arange(SPECTRUM_BINS) * sample_rate / size / 1e3, 10 * np.log10(density + 1e-30)


@dataclass
class _Shown:
    found: dict[str, Any]
    message: Any
    first: float  # the sample at the centre of the first symbol that is drawn
    span: tuple[int, int]
    samples: Samples | None = None


class FrameView:
    """Keeps a late data frame with its samples from `tap`: one that decoded, if any did."""

    def __init__(self, tap: Any, sample_rate: float, symbol_rate: float) -> None:
        self._tap = tap
        self._sample_rate = sample_rate
        self._symbol_rate = symbol_rate
        self._step = sample_rate / symbol_rate
        self._waiting: _Shown | None = None  # the tap may be behind the receiver
        self._shown: _Shown | None = None

    def on_frame(self, found: dict[str, Any], message: Any) -> None:
        self._collect()
        if self._waiting or not found.get("order"):
            return
        if found["ok"] or not (self._shown and self._shown.found["ok"]):
            start, length = found["time"] * self._sample_rate, found["duration"] * self._sample_rate
            most = SPECTRUM_SYMBOLS if found["waveform"] == HETERODYNE else EYE_SYMBOLS
            symbols = min(len(entry(message, "symbols")), most)
            first = start + length - symbols * self._step
            span = int(first - 2 * self._step), int(start + length)
            self._waiting = _Shown(found, message, first, span)
            self._collect()

    def _collect(self) -> None:
        if (waiting := self._waiting) and self._tap.count >= waiting.span[1]:
            waiting.samples = self._tap.between(*waiting.span)
            self._shown = self._shown if waiting.samples is None else waiting
            self._waiting = None

    def save(self, path: str | Path) -> None:
        """With no frame to show, it draws the samples and their spectrum."""
        from ..support.plotting import PAGE_WIDTH, save_figure, styled_figure  # slow to import

        self._collect()
        with styled_figure(PAGE_WIDTH, 2.9) as figure:
            left, right = figure.subplots(1, 2)
            if self._shown:
                found = self._shown.found
                if found["waveform"] == HETERODYNE:
                    assert self._shown.samples is not None
                    rates = self._sample_rate, self._symbol_rate
                    left.plot(*band_spectrum(usable(self._shown.samples), *rates), linewidth=0.8)
                    left.set(**SPECTRUM_LABELS, xmargin=0)
                    _draw_points(right, self._shown.message)
                else:
                    self._draw_eye(left, self._shown)
                    _draw_levels(right, self._shown.message)
                title = "Frame {frame}: {}, code {code}, SNR {snr_db:.1f} dB"
                outcome = "decoded" if found["ok"] else "bad CRC"
                figure.suptitle(f"{title.format(name_order(found), **found)}, {outcome}")
            else:
                self._draw_samples(left, right, usable(self._tap.snapshot()))
                figure.suptitle("No data frame was found")
            save_figure(figure, path)

    def _smoothed(self, values: Samples) -> Samples:
        """A fast digitiser shows noise from far outside the signal's band."""
        from scipy.ndimage import uniform_filter1d

        return uniform_filter1d(values, int(self._step / 8) * 2 + 1)

    def _draw_samples(self, left: Any, right: Any, values: Samples) -> None:
        """All frequencies show, since the symbol rate may be wrong."""
        from scipy.signal import welch

        near = self._smoothed(values[len(values) // 2 :][: round(CLOSE_UP_SYMBOLS * self._step)])
        left.plot(np.arange(len(near)) / self._sample_rate * 1e3, near, linewidth=0.6)
        left.set(xlabel="Time (ms)", ylabel="Detector output", title="Close-up", xmargin=0)
        if len(values) >= 16 and np.ptp(values):
            size = min(len(values), round(512 * self._step))
            hertz, density = welch(values, self._sample_rate, nperseg=size)
            right.semilogx(hertz[1:] / 1e3, 10 * np.log10(density[1:] + 1e-30), linewidth=0.6)
            right.axvline(self._symbol_rate / 2e3, color="C1", label="Half the symbol rate")
            right.legend(loc="lower left")
        right.set(**SPECTRUM_LABELS)

    def _draw_eye(self, axes: Any, shown: _Shown) -> None:
        from scipy.interpolate import CubicSpline

        assert shown.samples is not None
        smooth = self._smoothed(np.nan_to_num(shown.samples, posinf=0, neginf=0))
        trace = CubicSpline(np.arange(*shown.span), smooth)
        times = np.linspace(-1, 1, TRACE_POINTS)
        centres = np.arange(shown.first, shown.span[1] - 1.5 * self._step, self._step)
        traces = trace(centres + times[:, None] * self._step)
        axes.plot(times, traces, color="C0", alpha=0.15, linewidth=0.6)
        axes.set(xlabel="Time (symbols)", ylabel="Detector output", xlim=(-1, 1))
        axes.set_title("Eye, before the equaliser")


def _draw_levels(axes: Any, message: Any) -> None:
    levels = entry(message, "levels")
    bins = max(80, 6 * len(levels))
    axes.hist(entry(message, "symbols"), bins, orientation="horizontal", color="C0")
    axes.hlines(levels, 0, 1.3 * axes.get_xlim()[1], "C1", lw=0.6, label="Expected levels")
    axes.margins(x=0, y=0.15)
    axes.legend(loc="upper right", borderpad=0)
    axes.set(xlabel="Symbols", ylabel="Equalised value", title="Levels, after the equaliser")
    axes.grid(False)


def _draw_points(axes: Any, message: Any) -> None:
    values = entry(message, "symbols")  # each point's two parts, one after the other
    axes.plot(values[:-1:2], values[1::2], ".", color="C0", markersize=1, rasterized=True)
    axes.set(xlabel="In phase", ylabel="Quadrature", title="Points, after the equaliser")
    axes.set_aspect("equal", adjustable="datalim")
