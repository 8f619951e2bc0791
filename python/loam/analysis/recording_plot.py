# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a picture: for each channel the whole record, a close-up and the spectrum."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ..recordings.reading import RecordingFile
from ..recordings.recording import CHUNK_LENGTH, Channels, Recording, Samples
from ..recordings.summary import ChannelSummary, open_each
from ..recordings.text.tables import is_over_range
from ..support import plotting

_MOST_CHANNELS = 8
_MOST_POINTS = 1000  # along one axis
_FEWEST_CLOSE = 60  # samples in a close-up
_PERIODS = 12  # of the signal's highest frequency, in a close-up
_SHORTEST_SEGMENT = 4096  # of a spectrum: a short record needs all its resolution
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_FREQUENCY_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "Hz": 1.0}
_TIGHT = {"borderaxespad": 0, "handlelength": 1, "columnspacing": 0.8, "handletextpad": 0.4}


def plot_recording(
    path: str | Path,
    output: str | Path,
    channel: Channels = None,
    sample_rate: float | None = None,
    format: str | None = None,
) -> None:
    """Draw up to eight channels into a PNG, SVG or PDF file. Other arguments are read_capture()'s.

    The whole record is drawn as the band between its extremes, so that no spike is lost. The
    close-up is of a place where the signal is strong, and the spectrum spans the signal's band.
    """
    plotting.check_figure_path(output)
    file = RecordingFile(path, format)
    if Path(output).resolve() == file.path.resolve():
        raise ValueError(f"{output} is the recording itself: give the picture another name")
    opened = [(s, r) for s, r in open_each(file, channel, sample_rate) if r]
    shown = opened[:_MOST_CHANNELS]
    with plotting.styled_figure(9, 0.8 + 1.8 * len(shown)) as figure:
        grid = figure.subplots(len(shown), 3, squeeze=False)
        for row, (summary, recording) in zip(grid, shown, strict=True):
            _draw_channel(row, summary, recording)
        for axes, title in zip(grid[0], ("Whole record", "Close-up", "Spectrum"), strict=True):
            axes.set_title(title)
        left_out = f": the first {len(shown)} of {len(opened)} channels" * (opened != shown)
        figure.suptitle(_literal(file.path.name) + left_out, fontsize=9)
        plotting.save_figure(figure, output)


def _draw_channel(row: Any, summary: ChannelSummary, recording: Recording) -> None:
    whole, close, spectrum = row
    rate, length = recording.sample_rate, recording.length
    width = -(-length // _MOST_POINTS)
    least, most = extremes(recording, width)
    frequencies, density = power_density(recording)
    edge = band_edge(frequencies, density)
    # A square wave's harmonics lie far above the frequency at which it repeats.
    span = np.clip(4 / band_edge(frequencies, density, 0.5), _PERIODS / edge, 8 * _PERIODS / edge)
    count = min(max(min(round(span), length // 4), _FEWEST_CLOSE), length, CHUNK_LENGTH)
    start = int(np.clip(_liveliest(most - least) * width - count // 2, 0, length - count))
    near = _excerpt(recording, start, count)

    step, label = _time_axis(length, rate)
    near_step, near_label = _time_axis(count, rate)
    times = np.arange(len(least)) * width * step
    for part, name in enumerate(["I", "Q"] if recording.is_complex else [None]):
        style = {"color": f"C{part}", "linewidth": 0.7}
        if width == 1:
            whole.plot(times, least[:, part], **style)
        else:
            whole.fill_between(times, least[:, part], most[:, part], alpha=0.55, **style)
        values = near.imag if part else near.real
        close.plot(np.arange(count) * near_step, values, label=name, **style)
    whole.axvspan(start * step, (start + count) * step, color="0.1", fill=False, lw=0.8, zorder=3)
    if recording.is_complex:
        close.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, **_TIGHT)
    name = summary.name or f"Channel {summary.channel}"
    has_unit = not summary.unit or name.rstrip(")]").endswith(summary.unit)
    whole.set(xlabel=label, ylabel=_literal(name if has_unit else f"{name} ({summary.unit})"))
    origin = f"{start * step:.6g} {label[6:-1]}" if rate else f"{start:,}"
    close.set_xlabel(f"{near_label} from {origin}")
    _draw_spectrum(spectrum, frequencies, density, edge, rate)
    for axes in row:
        axes.margins(x=0)


def _draw_spectrum(
    axes: Any, frequencies: Samples, density: Samples, edge: float, rate: float | None
) -> None:
    shown = np.abs(frequencies) <= 3 * edge
    starts = np.arange(0, shown.sum(), 1 + shown.sum() // _MOST_POINTS)
    sizes = np.diff(starts, append=shown.sum())
    x, y = (np.add.reduceat(values[shown], starts) / sizes for values in (frequencies, density))
    top = min(3 * edge, 0.5) * (rate or 0)
    unit = next((unit for unit, hertz in _FREQUENCY_UNITS.items() if top >= hertz), "Hz")
    if y.max(initial=0) > 0:
        levels = 10 * np.log10(np.maximum(y, 1e-14 * y.max()) / (rate or 1))
        axes.plot(x * (rate / _FREQUENCY_UNITS[unit] if rate else 1), levels, linewidth=0.7)
    else:
        axes.text(0.5, 0.5, "The samples do not vary", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    axes.set_xlabel(f"Frequency ({unit if rate else 'cycles per sample'})")
    axes.set_ylabel("Density (dB/Hz)" if rate else "Density (dB)")


def _time_axis(count: int, rate: float | None) -> tuple[float, str]:
    """The length of one sample along an axis for that many, and the axis's label."""
    if not rate:
        return 1, "Samples"
    unit = next((unit for unit, seconds in _TIME_UNITS.items() if count / rate >= seconds), "ns")
    return 1 / (rate * _TIME_UNITS[unit]), f"Time ({unit})"


def _readings(recording: Recording) -> Iterator[Samples]:
    """The chunks, with NaN for what is over the range."""
    for chunk in filter(len, recording.chunks()):
        yield np.where(is_over_range(chunk), np.nan, chunk)


def extremes(recording: Recording, width: int) -> tuple[Samples, Samples]:
    """The least and the greatest of each `width` samples, with a column for I and one for Q."""
    shape = -(-recording.length // width), 1 + recording.is_complex
    least, most = np.full(shape, np.nan), np.full(shape, np.nan)
    done = 0
    for chunk in _readings(recording):
        parts = np.column_stack([chunk.real, chunk.imag][: shape[1]])
        points = np.arange(done // width, (done + len(chunk) - 1) // width + 1)
        starts = np.maximum(points * width - done, 0)
        least[points] = np.fmin(least[points], np.fmin.reduceat(parts, starts))
        most[points] = np.fmax(most[points], np.fmax.reduceat(parts, starts))
        done += len(chunk)
    return least, most


def power_density(recording: Recording) -> tuple[Samples, Samples]:
    """Welch's estimate against cycles per sample, with the mean taken out."""
    size = min(max(recording.length // 4, _SHORTEST_SEGMENT), recording.length, CHUNK_LENGTH)
    hop, options = size - size // 2, {"nperseg": size, "return_onesided": not recording.is_complex}
    frequencies, total = signal.welch(np.zeros(size), **options)
    held, count = np.empty(0), 0
    for chunk in _readings(recording):
        held = np.concatenate([held, chunk])
        if (pieces := (len(held) - size) // hop + 1) > 0:
            known = held[~np.isnan(held)]
            filled = np.where(np.isnan(held), known.mean() if len(known) else 0, held)
            total = total + pieces * signal.welch(filled, **options)[1]
            held, count = held[pieces * hop :], count + pieces
    order = np.argsort(frequencies)
    return frequencies[order], total[order] / count


def band_edge(frequencies: Samples, density: Samples, share: float = 0.98) -> float:
    """The frequency within which lies that share of the power that stands well above the noise."""
    order = np.argsort(np.abs(frequencies))
    excess = np.cumsum(np.maximum(density - 10 * np.median(density), 0)[order])
    if not excess[-1] > 0.01 * density.sum():
        return 0.5
    edge = np.abs(frequencies[order][np.searchsorted(excess, share * excess[-1])])
    return float(max(edge, 8 / len(frequencies)))


def _liveliest(swings: Samples) -> int:
    """The middle one of the points that swing widely, which a single spike does not sway."""
    sizes = np.nan_to_num(swings).sum(axis=1)
    wide = np.flatnonzero(sizes >= (np.median(sizes) + np.quantile(sizes, 0.997)) / 2)
    return int(wide[len(wide) // 2])


def _excerpt(recording: Recording, start: int, count: int) -> Samples:
    parts = []
    for chunk in _readings(recording):
        parts.append(chunk[max(start, 0) : start + count].copy())
        if (start := start - len(chunk)) + count <= 0:
            break
    return np.concatenate(parts)


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")
