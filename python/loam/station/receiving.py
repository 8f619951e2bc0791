# SPDX-License-Identifier: GPL-3.0-or-later
"""An open source through link_rx, to a file, a recording and the transmitter."""

import math
import re
import time
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from .._native import frame, message_handler
from ..link.receiver import link_rx
from ..radio.sources import Source
from ..recordings.recorder import sigmf_recorder
from ..support.flowgraph import run_flowgraph
from ..support.watchdog import Watchdog
from ..transfer.assembler import FileAssembler
from ..transfer.monitor import Monitor
from .diagnosis import excess_offset
from .inspector import Inspector
from .live import LiveView
from .lookout import Lookout
from .monitor import FrameLedger, name_runs
from .plots import FrameView

# With the file whole, it answers until the transmitter falls quiet, or at most for the longer time.
QUIET_SECONDS, LINGER_SECONDS = 0.5, 5.0
ANNOTATED = ("frame", "ok", "order", "code", "waveform", "snr_db", "c", "frequency_offset")


class Receiving:
    """A receiver's flowgraph. Add to it with the next four methods, then run() it once.

    `stand_in` turns the samples of an IQ source into a photodetector's. `graph` may already
    hold a transmitter.
    """

    def __init__(
        self,
        source: Source,
        symbol_rate: float,
        stand_in: Any = None,
        curve: Any = None,
        duration: float | None = None,
        graph: Any = None,
    ) -> None:
        self.source = source
        self.symbol_rate = symbol_rate
        self.file: FileAssembler | None = None
        self.feedback: Any = None
        self.recorder: sigmf_recorder | None = None
        self.view: FrameView | None = None
        self.window: LiveView | None = None
        self.length = math.ceil(duration * source.sample_rate) if duration else math.inf
        self._ledger = FrameLedger()
        self.graph = graph or gr.top_block()
        self.link = link_rx(source.sample_rate, symbol_rate, curve=curve, log=False)
        self._reports: tuple[Any, str] = self.link, "feedback"

        self._input = source.block
        if duration:
            size = gr.sizeof_gr_complex if source.is_complex else gr.sizeof_float
            self._input = blocks.head(size, self.length)
            self.graph.connect(source.block, self._input)
        self.detected = stand_in or self._input  # the block that gives the detector's samples
        self.graph.connect(self._input, *[stand_in] * bool(stand_in), self.link)
        self.inspector = Inspector(self.graph, source, symbol_rate, self._input, self.detected)
        tap, rate = self.inspector.detector, source.sample_rate
        clock = time.monotonic if source.is_live else lambda: tap.count / rate
        self.monitor = Monitor(symbol_rate, clock)
        self.lookout = Lookout(self.inspector, self.monitor)
        self._listen("measurements", self._on_measurement)
        self._listen("alarms", self.monitor.on_alarm)

    def store(self, file: FileAssembler) -> None:
        """Put the packets together, and add a receipt to each report."""
        self.file = file
        handler = self._listen("pdus", file)
        self.graph.msg_connect(self.link, "feedback", handler, "in")
        self._reports = handler, "out"
        self._listen("pdus", self._ledger.on_pdu)

    def answer(self, feedback: Any, port: str = "feedback") -> None:
        """Send the reports to that port of a block, such as a feedback_sink."""
        self.feedback, self._feedback_port = feedback, port

    def record(self, recorder: sigmf_recorder) -> None:
        """Keep the source's own samples, with a mark on each frame."""
        self.recorder = recorder
        self.graph.connect(self._input, recorder)

    def keep_view(self) -> None:
        """Keep a frame in `view`, to be drawn."""
        self.view = FrameView(self.inspector.detector, self.source.sample_rate, self.symbol_rate)

    @property
    def seconds(self) -> float:
        """The length of the signal that has come from the source."""
        return self.inspector.detector.count / self.source.sample_rate

    def run(
        self,
        timeout: float = math.inf,
        poll: Callable[[], None] = lambda: None,
        say: Callable[[str], None] = lambda line: None,
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """To the end of a recording. Live, until the file is whole or nothing new comes in time.

        `say` is told why, while a live source gives no good frames. `until` ends the run early.
        Afterwards, see problem().
        """
        if self.feedback:
            self.graph.msg_connect(*self._reports, self.feedback, self._feedback_port)
        watch = LiveWatch(self, timeout, say) if self.source.is_live else None

        def is_over() -> bool:
            poll()
            if self.window:
                self.window.poll()
            return bool(self.file and self.file.error) or until() or bool(watch and watch.is_over())

        try:
            run_flowgraph(self.graph, is_over)
            if self.file:
                self.file.drain()
        finally:
            if self.file:
                self.file.end()

    def missing_frames(self) -> list[tuple[int | None, int | None]]:
        """The first and last frame of each run that the file lacks; None for an unseen end."""
        return list(self._ledger.frames_of(self.file.missing())) if self.file else []

    def problem(self) -> str | None:
        """Why the file was not written, or why nothing decoded."""
        file = self.file
        if file and (file.complete or file.error):
            return str(file.error) if file.error else None
        if error := getattr(self.source.block, "error", None):
            return str(error)
        if not self.monitor.good_frames:
            return f"nothing decoded: {self.diagnosis(heard=self.monitor.headers > 0)}"
        return self._why_incomplete(file) if file else None

    def diagnosis(self, heard: bool) -> str:
        """What the samples show. `heard` says whether headers come through."""
        return self.inspector.diagnosis(self.monitor, heard)

    def _why_incomplete(self, file: FileAssembler) -> str:
        if file.size is None:
            return "the frames hold no file: `send` one, or leave out `output`"
        runs = self.missing_frames()
        has_holes = not self.source.is_live and any(None not in run for run in runs)
        seen = self.inspector.clipping() or excess_offset(self.monitor, has_holes)
        cure = seen or (
            "Check that the transmitter is still sending"
            if self.source.is_live
            else "Record the whole transmission, or send it with more `passes` or a lower `order`"
        )
        return (
            f"{file.path} was not written: {file.size - file.received:,} of {file.size:,} bytes "
            f"are missing, in frames {name_runs(runs)}. {cure}"
        )

    def _listen(self, port: str, function: Callable[[Any], Any]) -> Any:
        handler = message_handler(function)
        self.graph.msg_connect(self.link, port, handler, "in")
        return handler

    def _on_measurement(self, message: Any) -> None:
        found = self.lookout.on_measurement(message)
        if self.view:
            self.view.on_frame(found, message)
        if self.recorder:
            self._mark(self.recorder, found)

    def _mark(self, recorder: sigmf_recorder, found: dict[str, Any]) -> None:
        rate = self.source.sample_rate
        duration = found.get("duration", frame.PAYLOAD_START / self.symbol_rate)
        # `time` is the centre of the first symbol.
        start = max(round((found["time"] - 0.5 / self.symbol_rate) * rate), 0)
        label = f"frame {found['frame']}" if "frame" in found else "unreadable frame"
        fields = {key: found[key] for key in ANNOTATED if key in found}
        recorder.writer.annotate(start, round(duration * rate), label, **fields)


class LiveWatch:
    """Decides when a live run is over, and says why while no good frame comes."""

    def __init__(self, receiving: Receiving, timeout: float, say: Callable[[str], None]) -> None:
        self._receiving = receiving
        self._timeout = timeout
        self._say = say
        self._progress, self._headers = Watchdog(), Watchdog()
        self._said = 0, ""

    def is_over(self) -> bool:
        receiving = self._receiving
        file, monitor = receiving.file, receiving.monitor
        samples = receiving.inspector.detector.count
        progress = file.progress if file else monitor.good_frames
        idle = self._progress.idle_seconds(progress)
        quiet = self._headers.idle_seconds(monitor.headers)
        if file and file.complete:
            return not receiving.feedback or quiet > QUIET_SECONDS or idle > LINGER_SECONDS
        if idle > self._timeout or samples >= receiving.length:
            return True
        if line := receiving.lookout.trouble():
            self._tell(line)
        return False

    def _tell(self, line: str) -> None:
        """Unless only its figures differ from the last line's, with no good frame between."""
        news = self._receiving.monitor.good_frames, re.sub(r"-?\d[\d.e+-]*", "", line)
        if news != self._said:
            self._said = news
            self._say(line)
