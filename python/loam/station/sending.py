# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets or a fixed signal, into an open sink."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from ..link.loader import PacketSource
from ..link.settings import LinkSettings
from ..link.transmitter import LEAD_SECONDS
from ..radio.sinks import Sink
from ..support.flowgraph import run_flowgraph
from ..support.watchdog import Watchdog
from ..transfer.datagrams import DatagramSender
from ..transfer.monitor import SILENCE_SECONDS, Throughput
from ..transfer.streams import Sender

RADIO_CHECK_SECONDS = 1.0
# A queue that sizes itself covers Python's pauses too, so up to this symbol rate, where planning
# takes little of the time, the link need only work so many seconds ahead.
LIGHT_LOAD, SHORT_LEAD = 500e3, 0.005


class Sending:
    """`source` into `sink`, for at most `length` samples. `say` gets a line for each trouble."""

    def __init__(
        self, sink: Sink, say: Callable[[str], None], source: Any, length: float = math.inf
    ) -> None:
        self.sink = sink
        self._say = say
        self._length = round(min(length, 2**63))
        row = [source]
        if length < math.inf or not sink.pacer:  # a pacer can do the counting
            row.append(blocks.head(gr.sizeof_gr_complex, self._length))
        self._counter = row[-1] if len(row) > 1 else sink.pacer
        self.graph = gr.top_block()
        self._locked = True
        self._next_radio_check = 0.0
        self._underflows = self._late_packets = 0
        self._reader_left = False
        sink.connect(self.graph, *row)

    def run(self, timeout: float = math.inf, poll: Callable[[], None] = lambda: None) -> None:
        """Send to the end, or raise RuntimeError after `timeout` seconds without progress.

        A radio plays the last sample first. However it ends, Ctrl-C included, the burst is ended.
        """
        watchdog = Watchdog()

        def step() -> bool:
            poll()
            self.check()
            if watchdog.idle_seconds(self._progress()) > timeout:
                raise RuntimeError(f"gave up after {timeout:g} s: {self._obstacle()}")
            return self._is_done()

        run_flowgraph(self.graph, step)
        self._check_sink()

    def check(self) -> None:
        """Call often while the flowgraph runs. Says what troubles the sink, or raises its error."""
        self._check_sink()
        self._check_faults()
        self._check_radio()
        self._check_reader()

    @property
    def seconds(self) -> float:
        """The length of the signal that has gone to the sink."""
        return self._counter.nitems_read(0) / self.sink.sample_rate

    def _progress(self) -> float:
        return float((self.sink.pacer or self._counter).nitems_written(0))

    def _is_done(self) -> bool:
        return False

    def _obstacle(self) -> str:
        if self._reader_left:
            return f"the reader of {self.sink.description} has left: start it again for the rest"
        return f"{self.sink.description} takes no samples: start what reads them"

    def _check_sink(self) -> None:
        if error := self.sink.error():
            raise RuntimeError(error)

    def _check_reader(self) -> None:
        before, self._reader_left = self._reader_left, self.sink.reader_left()
        if self._reader_left and not before:
            self._say(f"the reader of {self.sink.description} has left")

    def _check_faults(self) -> None:
        """After a gap in its samples, a radio's carrier has a new phase."""
        underflows, late = self.sink.underflows() or 0, self.sink.late_packets() or 0
        if self.sink.tuner and (underflows, late) != (self._underflows, self._late_packets):
            self.sink.tuner.on_change()
        if underflows and not self._underflows:
            self._say(
                "underflow: the radio ran out of samples, which voids the CSI. If it goes on, "
                "lower the rates or give a longer `queue`"
            )
        if late and not self._late_packets:
            self._say(
                "a packet reached the radio late or never, which voids the CSI. If it goes on, "
                "check its USB or network link"
            )
        self._underflows, self._late_packets = underflows, late

    def _check_radio(self) -> None:
        tuner = self.sink.tuner
        if tuner and time.monotonic() >= self._next_radio_check:
            self._next_radio_check = time.monotonic() + RADIO_CHECK_SECONDS
            tuner.check_frequency()
            if self.sink.pacer and (seconds := tuner.read_clock()):
                self.sink.pacer.follow(seconds)
            locked = tuner.reference_locked() is not False
            if locked != self._locked:
                self._locked = locked
                tuner.on_change()
                self._say(
                    "the reference is locked again"
                    if locked
                    else "the radio has lost its reference: check the 10 MHz cable"
                )


class CountedPackets:
    """A PacketSource that counts the bytes which another gives."""

    def __init__(self, packets: PacketSource) -> None:
        self.bytes = 0
        self._packets = packets

    def __getattr__(self, name: str) -> Any:
        return getattr(self._packets, name)

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        packet = self._packets.next_packet(room, time, answered)
        self.bytes += len(packet or b"")
        return packet


class LinkSending(Sending):
    """Packets through a link_tx with those `settings`, of which other keywords change some.

    `feedback` is a feedback_source, or None for one way. It reaches only link_tx, which has no
    hold on the radio and never exceeds its peak.
    """

    def __init__(
        self,
        sink: Sink,
        say: Callable[[str], None],
        packets: PacketSource,
        symbol_rate: float,
        feedback: Any,
        duration: float = math.inf,
        settings: LinkSettings | None = None,
        **changes: Any,
    ) -> None:
        settings = replace(settings or LinkSettings(), symbol_rate=symbol_rate, **changes)
        self._packets = CountedPackets(packets)
        is_brisk = feedback and sink.tuner and not sink.tuner.queue_is_fixed
        lead = SHORT_LEAD if is_brisk and symbol_rate <= LIGHT_LOAD else LEAD_SECONDS
        self.link = settings.transmitter(sink.sample_rate, self._packets, bool(feedback), lead=lead)
        super().__init__(sink, say, self.link, duration * sink.sample_rate)
        self.file = packets if isinstance(packets, Sender) else None
        self.feedback = feedback
        self.silent_seconds: float | None = None  # with no report, or one-way with no sample taken
        self._signs_of_life = Watchdog()
        self._bits = Throughput()
        self._bits.note(time.monotonic() if sink.is_live else 0, 0)
        if feedback:
            self.graph.msg_connect(feedback, "feedback", self.link, "feedback")
        if sink.tuner:
            sink.tuner.on_change = self.link.void_csi

    @property
    def bit_rate(self) -> float:
        """Of late, in bits a second: what is confirmed of a file, or else what is sent."""
        done = self.file.delivered if self.file and self.feedback else self._packets.bytes
        self._bits.note(time.monotonic() if self.sink.is_live else self.seconds, 8 * done)
        return self._bits.rate

    def check(self) -> None:
        super().check()
        self.link.status()  # raises the sender's error, if it has one
        taken = super()._progress()
        idle = self._signs_of_life.idle_seconds(self.feedback.received if self.feedback else taken)
        self.silent_seconds = idle if idle > SILENCE_SECONDS else None

    def _progress(self) -> float:
        return self.file.progress if self.file and self.feedback else super()._progress()

    def _is_done(self) -> bool:
        if not self.feedback:  # it ends by itself, unless nothing takes the last repeats
            return bool(self.file and self.file.sent_once and self._reader_left)
        # The listener would keep the flowgraph running.
        if self._packets.finished:
            return True
        pacer = self.sink.pacer
        return bool(pacer.drained() if pacer else self._counter.nitems_written(0) >= self._length)

    def _obstacle(self) -> str:
        if not (self.file and self.feedback):
            return super()._obstacle()
        whole = "" if self.file.size is None else f" of {self.file.size:,}"
        done = "were sent" if isinstance(self.file, DatagramSender) else "are confirmed"
        state = f"{self.file.delivered:,}{whole} bytes {done}"
        if self.silent_seconds or not self.feedback.received:
            return (
                f"{state}, and no feedback comes to {self.feedback.address}: start loam rx and "
                "see what it says, or send with `feedback=False`"
            )
        return (
            f"{state}, though the receiver answers: give loam rx an `output`, and if it shows "
            "frame errors, raise the gain or lower the order"
        )
