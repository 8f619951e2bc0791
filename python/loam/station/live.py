# SPDX-License-Identifier: GPL-3.0-or-later
"""The live window as a block, and for `live` on a real bench or an emulated one."""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gnuradio import gr

from .._native import message_handler
from ..emulation.air import Air, Slider
from ..emulation.file_run import Transfer
from ..emulation.loop import EmulatedLoop
from ..link.settings import LinkSettings
from ..link.traffic import Traffic
from ..radio.sources import Source
from ..support.flags import as_flags
from ..support.flowgraph import run_flowgraph
from ..support.hierarchy import message_hierarchy
from ..support.libraries import library
from ..transfer.monitor import Monitor
from .diagnosis import rate_misfit
from .inspector import Inspector
from .lookout import Lookout

REFRESH_SECONDS = 0.25


class link_window(message_hierarchy):
    """Takes the detector's samples and link_rx's `measurements`, and shows them in widget().

    `full_scale` is the level at which the digitiser clips, or 0 if that is not known.
    """

    def __init__(self, sample_rate: float, symbol_rate: float, full_scale: float = 0.0) -> None:
        samples, nothing = gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0)
        super().__init__("loam_link_window", samples, nothing)
        if misfit := rate_misfit(sample_rate, symbol_rate):
            raise ValueError(misfit)
        source = Source(None, sample_rate, "the flowgraph", False, full_scale)
        inspector = Inspector(self, source, symbol_rate, self, self)
        self.lookout = lookout = Lookout(inspector, Monitor(symbol_rate))

        def measure(message: Any) -> None:  # a handler would send on what this returned
            lookout.on_measurement(message)

        self.expose_input("measurements", message_handler(measure), "in")

    def widget(self) -> Any:
        """A new QWidget that keeps itself up to date. A QApplication must exist."""
        from .window import Window  # Qt is slow to load

        window = Window(self.lookout)
        window.startTimer(round(1e3 * REFRESH_SECONDS))
        return window


def check_display() -> None:
    """In a process of its own, since Qt aborts one that has no display."""
    library("gnuradio.qtgui", "`live`")
    trial = "from PyQt5.QtGui import QGuiApplication; QGuiApplication([])"
    no_core_file = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    command = [sys.executable, "-c", f"{no_core_file}; {trial}"]
    if subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, check=False
    ).returncode:
        raise ValueError("there is no display for `live`: leave it out, or log in with ssh -X")


class LiveView:
    """A window for a program with a loop of its own. Closing it does as Ctrl-C does."""

    def __init__(self, lookout: Lookout, sliders: Sequence[Slider]) -> None:
        from PyQt5.QtWidgets import QApplication  # Qt is slow to load

        from .window import Window

        self._application = QApplication.instance() or QApplication(["loam"])
        self.lookout, self._due = lookout, 0.0
        self._window = Window(lookout, sliders)
        self._window.show()
        self.close = self._window.close

    def poll(self, trouble: str | None = None) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + REFRESH_SECONDS
            self._window.refresh(as_flags(self.lookout.trouble() if trouble is None else trouble))
        self._application.processEvents()
        if not self._window.isVisible():
            raise KeyboardInterrupt

    def hold(self, trouble: str) -> None:
        """Until it is closed."""
        with suppress(KeyboardInterrupt):
            while True:
                self.poll(trouble)
                time.sleep(0.05)


def view_loop(loop: EmulatedLoop) -> LiveView:
    """A window on an emulated link, with the sliders of its air."""
    block = link_window(*loop.rates, loop.bench.full_scale)
    loop.connect(loop.bench, block)
    loop.msg_connect(loop.rx, "measurements", block, "measurements")
    return LiveView(block.lookout, loop.bench.sliders)


def view_traffic(air: Air, link: LinkSettings, **keywords: Any) -> Transfer:
    """Test traffic through `air`, until the window is closed. The keywords are EmulatedLoop's."""
    air = replace(air.at(link.symbol_rate, link.waveform), tunable=True)
    loop = EmulatedLoop(air, packets=Traffic(), real_time=True, **link.keywords(), **keywords)
    view = view_loop(loop)
    with suppress(KeyboardInterrupt):
        run_flowgraph(loop, view.poll)
    monitor = view.lookout.monitor
    if not monitor.good_frames:
        diagnosis = view.lookout.inspector.diagnosis(monitor, monitor.headers > 0)
        raise RuntimeError(f"nothing decoded: {diagnosis}")
    return Transfer.of(monitor, monitor.bytes)
