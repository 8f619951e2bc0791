# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through the whole emulated link, with the loop closed in stream time."""

import cmath
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..link.ledger import Sent
from ..link.settings import LinkSettings
from ..link.transmitter import link_tx
from ..support.flags import check
from ..support.flowgraph import run_flowgraph
from ..support.messages import entry
from ..support.results import short_repr
from ..transfer.assembler import FileAssembler
from ..transfer.datagrams import DatagramSender
from ..transfer.ends import is_udp
from ..transfer.monitor import Monitor
from ..transfer.streams import StreamSender, open_sender
from .air import Air
from .loop import EmulatedLoop

PATIENCE = 1_000_000  # symbols, and 10 feedback delays, for the first byte
# A link that has worked may only be in a fade. It gets so many times that, and its age again.
PATIENCE_GAINED = 5
IDLE_SECONDS = 0.01  # that the emulation waits between two frames, while a stream is quiet


@dataclass(frozen=True)
class Transfer:
    """How a file went through an emulated bench or a real one. What is not known is None."""

    bytes: int
    seconds: float  # of stream
    goodput: float  # bits a second
    frames: int  # that carried data
    frame_errors: int
    order: int  # of the last frame
    code: str
    snr_db: float  # as measured
    frequency_offset: float | None  # None if no LO shows
    c_estimated: complex | None  # None if it turns too fast to track
    c_true: complex | None  # of an emulated bench, against the shifted carrier as the estimate is
    warning: str | None
    waveform: str = "loam"  # of the last frame
    frame_version: int = 1
    shift: float = 0.0  # by which the transmitter met the LO, in Hz
    bits_per_symbol: float = 0.0  # the goodput over the symbol rate
    delay: float | None = None  # of a real loop, in seconds, as it was measured
    queue: float | None = None  # the most seconds of samples that waited in a radio
    underflows: int | None = None  # how often a radio ran out of samples
    late_packets: int | None = None  # that reached a radio too late, or never
    overflows: int | None = None  # how often a radio lost samples
    rounds: int | None = None  # of a link in bursts
    noise: str | None = None  # what the noise of an emulated cell rests on
    dropped_datagrams: int | None = None  # at both ends together

    __repr__ = short_repr

    @classmethod
    def of(cls, monitor: Monitor, size: int, **known: Any) -> "Transfer":
        """For `size` bytes that have just arrived. `known` has what the monitor cannot see."""
        last = monitor.last_data
        goodput = 8 * size / last["known_at"]
        figures = {
            "seconds": last["known_at"],
            "frames": monitor.frames,
            "frame_errors": monitor.frame_errors,
            "frequency_offset": monitor.frequency_offset,
            "c_estimated": monitor.c,
            "c_true": None,
            "warning": monitor.warning(),
            "bits_per_symbol": goodput / monitor.symbol_rate,
        }
        same = ("order", "code", "snr_db", "waveform", "frame_version", "shift")
        figures |= {name: last[name] for name in same}
        return cls(bytes=size, goodput=goodput, **figures | known)


class Finish:
    """Shows link_rx's messages to a monitor up to the frame that ends the transfer, and no further.

    So the result does not depend on how quickly the flowgraph stops.
    """

    def __init__(
        self, monitor: Monitor, assembler: FileAssembler, tx: link_tx, patience: float
    ) -> None:
        self.ended = False
        self.sent: Sent | None = None  # the frame that completed the file
        self._monitor = monitor
        self._assembler = assembler
        self._tx = tx
        self._patience = self._deadline = patience
        self._progress = 0

    def on_message(self, message: Any) -> None:
        if self.ended:
            return
        if (clock := entry(message, "clock")) is not None:
            self.ended = clock > self._deadline
            return
        found = self._monitor.on_measurement(message)
        if self._assembler.progress != self._progress:
            self._progress = self._assembler.progress
            self._deadline = 2 * found["known_at"] + PATIENCE_GAINED * self._patience
        if self._assembler.complete:
            self.sent = self._tx.sent_frame(found["frame"])
        self.ended = self._assembler.complete or self._assembler.error is not None

    def on_alarm(self, message: Any) -> None:
        if not self.ended:
            self._monitor.on_alarm(message)


def _why_it_failed(monitor: Monitor) -> str:
    warning = monitor.warning()
    if not monitor.last:
        cure = "raise the SNR, or check the cell, the LO and the symbol rate"
        return warning or f"no frame was found: {cure}"
    return (
        f"frames fail at a measured SNR of {monitor.last['snr_db']:.1f} dB: raise it, lower the "
        "order or the code rate, or shorten the feedback delay if the channel moves"
    ) + (f". Also, {warning}" if warning else "")


def transfer_file(
    source: str | Path,
    target: str | Path,
    air: Air,
    *,
    sample_rate: float = 1e6,
    symbol_rate: float = 250e3,
    feedback_delay: float = 0.005,
    progress: Callable[[int], object] = lambda done: None,
    viewer: Callable[[EmulatedLoop], Any] | None = None,
    **keywords: Any,
) -> Transfer:
    """Send the file `source` through the emulated `air`, and write it to `target`.

    Raises RuntimeError, and leaves `target` as it was, unless the file arrives whole. Other
    keywords are LinkSettings', such as order, or EmulatedLoop's, such as feedback_loss.
    Either end may be "-", a FIFO or "udp:PORT". Datagrams go in real time, until Ctrl-C.
    `viewer` opens a window to poll(). The link then runs in real time, and never gives up.
    """
    check(sample_rate=sample_rate, feedback_delay=feedback_delay, **keywords)
    link = LinkSettings.take(keywords, symbol_rate=symbol_rate)
    air = replace(air.at(symbol_rate, link.waveform), tunable=viewer is not None)
    noise = air.describe_noise(symbol_rate)
    with open_sender(source, link.frame_version) as sender, FileAssembler(target) as assembler:
        if isinstance(sender, StreamSender):
            sender.pause = IDLE_SECONDS
        loop = EmulatedLoop(
            air,
            sample_rate=sample_rate,
            feedback_delay=feedback_delay,
            packets=sender,
            receiver=assembler,
            real_time=air.tunable or is_udp(source) or is_udp(target),
            **link.keywords(),
            **keywords,
        )
        monitor = Monitor(symbol_rate)
        view = viewer(loop) if viewer else None
        patience = math.inf if view else PATIENCE / symbol_rate + 10 * feedback_delay
        finish = Finish(monitor, assembler, loop.tx, patience)
        loop.watch(finish.on_message, "measurements", "clock")
        loop.watch(finish.on_alarm, "alarms")

        def poll() -> bool:
            progress(assembler.received)
            if view:
                view.poll()
            return finish.ended

        with suppress(*[KeyboardInterrupt] * is_udp(source)):
            run_flowgraph(loop, poll)
            assembler.drain()
        if assembler.error:  # first, as the sender's own error may only follow from it
            raise assembler.error
        loop.tx.status()
        if isinstance(sender, DatagramSender) and monitor.good_frames and not finish.ended:
            assembler.end()
            dropped = sender.dropped + assembler.dropped
            return Transfer.of(monitor, assembler.received, dropped_datagrams=dropped)
        if (sent := finish.sent) is None:
            whole = "" if sender.size is None else f" of {sender.size}"
            raise RuntimeError(
                f"gave up after {assembler.received}{whole} bytes: {_why_it_failed(monitor)}"
                + (f". The noise is {noise}. Ask loam budget for a rate" if air.physics else "")
            )

    aimed_at = monitor.last["time"] + (sent.aim_point - sent.start) / symbol_rate
    c_true = air.c_at(aimed_at, sample_rate) * cmath.rect(1, -sent.shift.phase_at(sent.aim_point))
    return Transfer.of(
        monitor,
        assembler.received,
        # The transmitter knows exactly how many frames never showed.
        frames=sent.data_frames,
        frame_errors=sent.data_frames - monitor.good_frames - monitor.pending_frames,
        noise=noise,
        c_true=None if view else c_true,  # sliders may have moved it
    )
