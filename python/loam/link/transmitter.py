# SPDX-License-Identifier: GPL-3.0-or-later
"""link_tx: packets and feedback in, shaped samples out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import gr

from .._native import design, frame_modulator, message_handler, packet_queue
from ..support.hierarchy import message_hierarchy
from .aim import PEAK
from .choices import FRAME_VERSIONS
from .frame_source import frame_source
from .ledger import Sent
from .loader import PacketSource
from .planner import Planner
from .shift import steps_within
from .waveforms import LOAM, check_waveform

LEAD_SECONDS = 0.02  # that the planner works ahead, so that no pause of Python's reaches the radio
SMALLEST_BUFFER, USUAL_BUFFER, LARGEST_BUFFER = 512, 8192, 65536  # a page, and GNU Radio's default
MAX_SAMPLES_PER_SYMBOL = 1000


def samples_per_symbol(sample_rate: float, symbol_rate: float, most: int) -> float:
    if not (0 < symbol_rate < math.inf and 2 <= sample_rate / symbol_rate <= most):
        raise ValueError(
            f"the sample rate must be 2 to {most} times the symbol rate, and both above 0; "
            f"got {sample_rate:g} and {symbol_rate:g}"
        )
    return sample_rate / symbol_rate


def set_buffer(block: Any, samples: float) -> None:
    """A packet waits behind a long buffer, and a short one keeps the threads busy waking."""
    size = min(SMALLEST_BUFFER * math.ceil(samples / SMALLEST_BUFFER), LARGEST_BUFFER)
    if size != USUAL_BUFFER:
        (block.set_max_output_buffer if size < USUAL_BUFFER else block.set_min_output_buffer)(
            0, size
        )


def is_byte_array(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == np.uint8 and value.ndim == 1


class QueuedPackets:
    """The packets of a packet_queue, as a PacketSource."""

    def __init__(self, queue: Any) -> None:
        self._queue = queue
        self.closed = False

    @property
    def finished(self) -> bool:
        return self.closed and self._queue.close_if_empty()

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        return self._queue.pop()

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        """PDUs are sent once."""


@dataclass(frozen=True)
class TransmitStatus:
    """What link_tx.status() returns: how far the transmitter is, and what it knows."""

    seconds: float  # of stream so far
    frames: int
    data_frames: int
    order: int | None  # of the last data frame
    code: str | None
    c: complex | None  # None while there is no feedback, and under heterodyne
    snr_db: float | None
    queued: int
    dropped: int
    rejected_feedback: int
    state: str = ""  # the planner's: opening, searching, settling, steered, one-way or ended
    waveform: str = "loam"
    shift: float = 0.0  # of the samples' frequency, in Hz
    frequency_offset: float | None = None  # of the LO from the carrier as last reported, in Hz
    delay: float | None = None  # of the loop as measured, in seconds


class link_tx(message_hierarchy):
    """Sends the PDUs of the port `pdus`, steered by the reports on `feedback`.

    order, code      None lets the receiver's measurements choose
    h, b             CSI to use while there is no feedback, for points of unit power
    peak             no sample is larger. A point x leaves as x * amplitude, which is peak / 2
    curve            the cell's response, for a design that suits it
    expect_feedback  sound the channel for a while before sending without CSI
    paced            wait for a feedback_channel, so that delays count in stream time
    queue_size       PDUs that may wait. More are counted and go to the port `dropped`
    packets          a source to draw on in place of PDUs, such as a FileSender
    frame_version    2 is for a receiver of gr-loam 1.1, and has no repairs or pilots. 1 is for
                     gr-loam 1.0, and has no LDPC, shift or heterodyne either
    waveform         "loam", "heterodyne", or "auto" for whichever carries more
    pull_range       the largest shift of frequency to meet the LO, in Hz; 0 for none.
                     By default it is 8 % of the symbol rate
    lead             seconds that it plans ahead. As many wait in its buffer
    """

    def __init__(
        self,
        sample_rate: float,
        symbol_rate: float,
        order: int | None = None,
        code: str | None = None,
        h: complex | None = None,
        b: complex | None = None,
        *,
        peak: float = 0.9,
        curve: Any = None,
        expect_feedback: bool = True,
        paced: bool = False,
        queue_size: int = 256,
        packets: PacketSource | None = None,
        frame_version: int = FRAME_VERSIONS[-1],
        waveform: str = "auto",
        pull_range: float | None = None,
        lead: float = LEAD_SECONDS,
    ) -> None:
        super().__init__(
            "loam_link_tx", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        ratio = samples_per_symbol(sample_rate, symbol_rate, MAX_SAMPLES_PER_SYMBOL)
        if not 0 < peak <= 1:
            raise ValueError(f"peak must be above 0 and at most 1, which is full scale; got {peak}")
        if frame_version not in FRAME_VERSIONS:
            raise ValueError(f"the frame version must be 1, 2 or 3; got {frame_version!r}")
        if frame_version == 1 and pull_range:
            raise ValueError("frame version 1 cannot pull in an LO offset: send version 2 or 3")
        if not 0 < lead <= 10:
            raise ValueError(f"lead must be above 0 and at most 10 seconds; got {lead}")
        check_waveform(waveform, frame_version)
        self.amplitude = peak / PEAK
        self._symbol_rate = symbol_rate
        self._queue = packet_queue(queue_size)
        self._queued = QueuedPackets(self._queue)
        self._takes_pdus = packets is None
        self._planner = Planner(
            packets or self._queued,
            curve,
            expect_feedback,
            symbol_rate=symbol_rate,
            frame_version=frame_version,
            waveform=waveform,
            largest_shift=steps_within(pull_range, sample_rate, symbol_rate),
        )
        modulator = frame_modulator(ratio, self.amplitude, peak, max(lead * symbol_rate, 64))
        set_buffer(modulator, lead * sample_rate)
        self._source = frame_source(self._planner, symbol_rate, paced, modulator)
        self._planner.set_rate(order, code)
        self.set_csi(h, b)

        self.connect(modulator, self)
        intake = message_handler(self._source.on_feedback)
        self.expose_input("pdus", self._queue, "pdus")
        self.expose_input("feedback", intake, "in")
        self.expose_output("dropped", self._queue, "dropped")
        planning = message_handler(self._source.wake, queued=True)
        self.wire(modulator, "wanted", planning, "in")
        if paced:  # once the clock ends, so does the planning, and then the modulator
            self.wire(intake, "out", planning, "in")
            self.wire(planning, "out", modulator, "wake")
        # A block with no streams ends only when one that it listens to does.
        self.wire(modulator, "ended", intake, "in")
        self.wire(modulator, "ended", self._queue, "pdus")

    def send(self, packet: bytes) -> bool:
        """Queue a packet of up to 4095 bytes.

        False if it will not leave: the queue is full, the stream is over, or `packets` was given.
        """
        if not (isinstance(packet, bytes | bytearray | memoryview) or is_byte_array(packet)):
            raise TypeError(
                f"a packet must be bytes or a uint8 array, not {type(packet).__name__}: "
                "use text.encode() for text, or bytes([5]) for numbers"
            )
        return self._takes_pdus and bool(self._queue.push(bytes(packet)))

    def finish(self) -> None:
        """End the stream once the queue is empty."""
        self._queued.closed = True

    def set_order(self, order: int | None) -> None:
        """Fix the number of levels from the next frame on. None lets the link choose."""
        with self._source.lock:
            self._planner.set_rate(order, self._planner.steering.code)

    def set_code(self, code: str | None) -> None:
        """Fix the code from the next frame on. None lets the link choose."""
        with self._source.lock:
            self._planner.set_rate(self._planner.steering.order, code)

    def set_csi(self, h: complex | None, b: complex | None) -> None:
        """h is 1 if only b is given. With neither, the link sends blind until feedback comes."""
        if b is None and h is not None:
            raise ValueError("h alone does not place the points: give b too")
        h = 1 if h is None else h
        if b is not None:
            design(2, h, b)  # checks them
        with self._source.lock:
            self._planner.given_c = None if b is None else -b / h

    def void_csi(self) -> None:
        """Forget the channel and sound it again, as after a retune."""
        with self._source.lock:
            self._planner.void_csi()

    def sent_frame(self, number: int) -> Sent:
        """When and how that recent frame was sent."""
        with self._source.lock:
            return self._planner.sent[number]

    def data_frames_to(self, number: int) -> int:
        """How many data frames were sent up to and with that recent frame."""
        return self.sent_frame(number).data_frames

    def data_frames_within(self, seconds: float) -> int:
        """How many data frames lie whole in so much of the stream. More may wait in buffers."""
        with self._source.lock:
            recent = reversed(self._planner.sent.values())
            whole = (sent for sent in recent if sent.stop <= seconds * self._symbol_rate)
            return next((sent.data_frames for sent in whole), 0)

    def status(self) -> TransmitStatus:
        """Also raises the error, if one in `packets` has ended the stream."""
        with self._source.lock:
            if self._source.error:
                raise self._source.error
            planner = self._planner
            choice = planner.last_data.choice if planner.last_data else None
            report, delay = planner.report, planner.usual_delay
            hertz = self._symbol_rate / (2 * math.pi)
            return TransmitStatus(
                seconds=planner.time / self._symbol_rate,
                frames=planner.frames,
                data_frames=planner.data_frames,
                order=choice.order if choice else None,
                code=choice.code if choice else None,
                c=report.c if report and report.waveform == LOAM else None,
                snr_db=report.snr_db if report else None,
                queued=self._queue.size(),
                dropped=self._queue.dropped(),
                rejected_feedback=self._source.rejected,
                state=planner.state.value,
                waveform=planner.steering.waveform,
                shift=planner.shift.frequency * hertz,
                frequency_offset=None if planner.offset is None else planner.offset * hertz,
                delay=None if delay is None else delay / self._symbol_rate,
            )
