# SPDX-License-Identifier: GPL-3.0-or-later
"""The live window. Its sinks get snapshots in a flowgraph of their own, so no link waits for it."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr, qtgui
from PyQt5 import Qt, sip

from ..emulation.air import Slider
from ..link.waveforms import HETERODYNE
from ..support.messages import entry
from ..transfer.monitor import Monitor, describe_bit_rate
from .lookout import Lookout
from .plots import SPECTRUM_BINS, band_spectrum, name_order

HISTORY_SECONDS = 60
SIZE, PLOT_ASPECT = (1280, 800), 1.6
POINTS = 256  # of a line. GNU Radio warns of vectors whose length is no power of 2
TRACE_SYMBOLS, SPECTRUM_SYMBOLS, MOST_SAMPLES = 60, 2048, 2**17
LEVEL_REACH = 2.2  # the equaliser gives symbols of unit power
BLUE, ORANGE, RED, GREEN = "#0072b2", "#e69f00", "#c62828", "#1b7f3b"
AWAY = 1e4  # beyond any axis, for a value that is not known


class Plot:
    """A sink of gr-qtgui with two lines: the data, and marks in orange."""

    def __init__(self, graph: gr.top_block, sink: Any, source: Callable[[], Any]) -> None:
        self.sink, self._sources = sink, [source(), source()]
        self.widget = sip.wrapinstance(sink.qwidget(), Qt.QWidget)
        self.widget.setSizePolicy(Qt.QSizePolicy.Ignored, Qt.QSizePolicy.Ignored)  # or it scrolls
        self._range = 0.0, 0.0
        sink.set_update_time(0.05)
        sink.enable_menu(False)
        sink.disable_legend()
        for line, colour in enumerate((BLUE, ORANGE)):
            sink.set_line_color(line, colour)
            graph.connect(self._sources[line], (sink, line))

    def draw(self, *lines: Any) -> None:
        for source, values in zip(self._sources, lines, strict=True):
            source.set_data(np.tile(values, 2))  # some releases' vector sink draws the second item

    def span(self, low: float, high: float) -> None:
        """The axis moves only if the values leave it, or fill under half of it."""
        bottom, top = self._range
        if low < high and not (bottom <= low and high <= top and high - low > (top - bottom) / 2):
            self._range = low - 0.15 * (high - low), high + 0.15 * (high - low)
            self.sink.set_y_axis(*self._range)
            if isinstance(self.sink, qtgui.const_sink_c):
                self.sink.set_x_axis(*np.multiply(self._range, PLOT_ASPECT))


class Window(Qt.QWidget):
    """Call refresh() a few times a second in Qt's thread, or have startTimer() do so."""

    def __init__(self, lookout: Lookout, sliders: Sequence[Slider] = ()) -> None:
        super().__init__(windowTitle="gr-loam", minimumWidth=900, minimumHeight=620)
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self._lookout, self._graph = lookout, gr.top_block()
        self._graph.handle_sigint = False  # or it would swallow Ctrl-C
        self._history: deque[tuple[float, float, float]] = deque(maxlen=2 * POINTS)
        rate, past = lookout.monitor.symbol_rate, (-HISTORY_SECONDS, 0, "Time (s)")
        band = min(rate, lookout.inspector.source.sample_rate / 2) / 1e3
        self.trace = self._curve("Detector", 0, 1e3 * TRACE_SYMBOLS / rate, "Time (ms)", "Output")
        self.spectrum = self._curve("Spectrum", 0, band, "Frequency (kHz)", "dB/Hz", SPECTRUM_BINS)
        self.levels = self._curve("Levels", -LEVEL_REACH, LEVEL_REACH, "Equalised value", "Symbols")
        self.snr, self.goodput = (
            self._curve("SNR", *past, "dB"),
            self._curve("Goodput", *past, "kbit/s"),
        )
        self.points, self.c = self._plane("QAM points", 1024), self._plane("c, and its path", 128)
        self.c.sink.set_line_marker(1, 1)
        self.state, self.figures, self.trouble = labels = [
            Qt.QLabel(wordWrap=True) for _ in range(3)
        ]
        grid = Qt.QGridLayout(self)
        for row, (label, pixels) in enumerate(zip(labels, (44, 34, 20), strict=True)):
            font = label.font()
            font.setPixelSize(pixels)
            label.setFont(font)
            grid.addWidget(label, row, 0, 1, 3)
        self.trouble.setStyleSheet(f"color: {RED}")
        shown = (self.trace, self.spectrum, self.levels, self.snr, self.goodput, self.c)
        for place, plot in [*enumerate(shown), (2, self.points)]:
            grid.addWidget(plot.widget, 3 + place // 3, place % 3)
            grid.setRowStretch(3 + place // 3, 1)
            grid.setColumnStretch(place % 3, 1)
        knobs = Qt.QGridLayout()
        grid.addLayout(knobs, 5, 0, 1, 3)
        for place, (label, *limits, value, move) in enumerate(sliders):
            steps = qtgui.Range(*limits, value, 10)
            knob = qtgui.RangeWidget(steps, move, label, "counter_slider", float, Qt.Qt.Horizontal)
            knobs.addWidget(knob, place // 2, place % 2)
        self.points.widget.hide()
        Qt.QTimer.singleShot(0, self._open_wide)

    def refresh(self, trouble: str) -> None:
        monitor = self._lookout.monitor
        state, figures = describe(monitor)
        is_well = state.startswith("Receiving") and not trouble
        self.state.setText(f"<b style='color: {GREEN if is_well else RED}'>{state}</b>")
        self.figures.setText(figures)
        self.trouble.setText(trouble[:1].upper() + trouble[1:])
        self._draw_samples()
        self._draw_frame()
        self._draw_history(monitor)
        self._graph.run()

    def timerEvent(self, _: Any) -> None:
        self.refresh(self._lookout.trouble())

    def _open_wide(self) -> None:
        """In a flowgraph, the window is the program's own."""
        top, room = self.window(), Qt.QApplication.primaryScreen().availableSize()
        top.resize(top.size().expandedTo(Qt.QSize(*SIZE)).boundedTo(room))

    def _curve(
        self, title: str, start: float, stop: float, x_label: str, y_label: str, size: int = POINTS
    ) -> Plot:
        step = (stop - start) / (size - 1)
        sink = qtgui.vector_sink_f(size, start, step, x_label, y_label, title, 2, None)
        sink.set_line_width(0, 2)
        unknown = np.full(2 * size, -AWAY)
        return Plot(self._graph, sink, lambda: blocks.vector_source_f(unknown, False, size))

    def _plane(self, title: str, size: int) -> Plot:
        sink = qtgui.const_sink_c(size, title, 2, None)
        sink.enable_grid(True)
        return Plot(self._graph, sink, lambda: blocks.vector_source_c([]))

    def _draw_samples(self) -> None:
        source, tap = self._lookout.inspector.source, self._lookout.inspector.detector
        rate, end = self._lookout.monitor.symbol_rate, tap.count
        step = source.sample_rate / rate
        count = max(min(SPECTRUM_SYMBOLS * step, MOST_SAMPLES), TRACE_SYMBOLS * step + 1)
        if (samples := tap.between(max(end - int(count), 0), end)) is None:
            return
        samples = np.nan_to_num(samples).clip(-1e15, 1e15)
        trace = samples.take(np.linspace(0, TRACE_SYMBOLS * step, POINTS).astype(int), mode="clip")
        low, high = float(samples.min()), float(samples.max())
        limit, title = high + AWAY * (high - low + 1), "Detector"
        if source.full_scale and not source.is_complex:
            limit = source.full_scale if high >= -low else -source.full_scale
            title = f"Detector: {100 * max(high, -low) / abs(limit):.0f} % of clipping"
            if min(abs(limit - high), abs(limit - low)) < 4 * (high - low):  # or the trace is flat
                low, high = min(low, limit), max(high, limit)
        self.trace.sink.set_title(title)
        self.trace.span(low - 1e-6 * (low == high), high)
        self.trace.draw(trace, np.full(POINTS, limit))
        density = band_spectrum(samples, source.sample_rate, rate)[1]
        self.spectrum.span(density.min() - 3, density.max() + 3)
        self.spectrum.draw(density, np.full(SPECTRUM_BINS, -AWAY))

    def _draw_frame(self) -> None:
        monitor, message = self._lookout.monitor, self._lookout.payload
        is_fresh = message is not None and monitor.silent_seconds is None
        symbols, levels = (entry(message, key) if is_fresh else () for key in ("symbols", "levels"))
        is_qam = monitor.last_data.get("waveform") == HETERODYNE
        self.points.widget.setVisible(is_qam)
        self.levels.widget.setVisible(not is_qam)
        if is_qam:
            pairs = np.array(symbols[: len(symbols) // 2 * 2], np.float32).view(np.complex64)
            self._scatter(self.points, pairs, (), 0.8 * LEVEL_REACH)
        else:
            bins = np.linspace(-LEVEL_REACH, LEVEL_REACH, POINTS + 1)
            counts, marks = (np.histogram(values, bins)[0] for values in (symbols, levels))
            self.levels.span(0, max(counts.max(), 1))
            self.levels.draw(counts, -0.1 * counts.max() * (marks > 0))
        path = np.array(self._lookout.path.copy())
        now = path[-1:] if monitor.c is not None and monitor.silent_seconds is None else ()
        self._scatter(self.c, path, now, np.ceil(1.1 * np.abs(path).max(initial=0.5)))

    def _scatter(self, plot: Plot, values: Any, marks: Any, reach: float) -> None:
        size = plot.sink.nsamps()
        plot.draw(*(np.r_[some, np.full(size, AWAY + 0j)][:size] for some in (values, marks)))
        plot.span(-reach, reach)

    def _draw_history(self, monitor: Monitor) -> None:
        now, is_heard = time.monotonic(), monitor.last and monitor.silent_seconds is None
        snr_db = monitor.last["snr_db"] if is_heard else np.nan
        self._history.append((now, snr_db, monitor.bit_rate / 1e3))
        times, *columns = np.array(self._history).T
        wanted = np.linspace(now - HISTORY_SECONDS, now, POINTS)
        for plot, column in zip((self.snr, self.goodput), columns, strict=True):
            values = np.interp(wanted, times, column, left=np.nan)
            known = np.nan_to_num(values)
            plot.span(min(known.min(), 0), max(known.max(), 1))
            plot.draw(np.nan_to_num(values, nan=-AWAY), np.full(POINTS, -AWAY))


def describe(monitor: Monitor) -> tuple[str, str]:
    """The state with the rate, and the figures."""
    last, data, silence = monitor.last, monitor.last_data, monitor.silent_seconds
    errors = f"{monitor.frame_errors:,} of {monitor.frames:,} frames lost"
    if silence is not None or not last:
        return (f"No frame for {silence:.0f} s", errors) if last else ("No frames yet", "")
    offset = last.get("frequency_offset")
    lo = "LO offset unknown" if offset is None else f"LO offset {round(offset):,} Hz"
    figures = f"{describe_bit_rate(monitor.bit_rate)} · SNR {last['snr_db']:.1f} dB · {lo}"
    if not data or last["time"] > data["time"] + data["duration"] + 1:
        return "Sounding, with no data", figures
    state = "Receiving" if monitor.bit_rate else "Frames fail"
    return f"{state}: {name_order(data)}, {data['code']}", f"{figures} · {errors}"
