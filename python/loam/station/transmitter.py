# SPDX-License-Identifier: GPL-3.0-or-later
"""transmit() and transmit_staircase(): all that `loam tx` does."""

import math
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks

from ..instruments.session import resource_of
from ..link.aim import PEAK
from ..link.settings import LinkSettings
from ..link.traffic import Traffic
from ..radio.devices import is_live_sink, open_sink
from ..radio.instruments import waveform_collector
from ..radio.sinks import Sink
from ..radio.tuner import Tuner
from ..radio.zeromq.feedback import feedback_source
from ..support.results import short_repr
from ..transfer.ends import is_udp
from ..transfer.streams import Sender, as_file, open_sender
from . import options
from .options import Say
from .sending import LinkSending, Sending

STORED = ("order", "code", "waveform", "h", "b")  # the link's keywords that a recording keeps
# Of link_tx's status: what it always knows, and what it learns from feedback.
SENT = ("order", "code", "waveform")
HEARD = ("snr_db", "c", "frequency_offset", "shift", "delay")


@dataclass(frozen=True)
class Transmission:
    """What was sent. A figure that is not known, or does not apply, is None."""

    sink: str
    sample_rate: float  # that the sink really takes
    seconds: float  # of signal
    underflows: int | None  # how often a radio ran out of samples
    late_packets: int | None  # that reached a radio too late, or never
    queue: float | None  # the most seconds of samples that waited in a radio
    frames: int | None = None  # of data, sent whole
    order: int | None = None  # of the last of them, as the next two
    code: str | None = None
    waveform: str | None = None
    snr_db: float | None = None  # by the last report, as the next two
    c: complex | None = None
    frequency_offset: float | None = None  # the LO's frequency less the carrier's, in Hz
    shift: float | None = None  # of the samples' frequency, to meet the LO, in Hz
    delay: float | None = None  # of the loop, in seconds, as it was measured
    reports: int | None = None
    dropped_reports: int | None = None
    bytes: int | None = None  # the size of the file
    delivered: int | None = None  # bytes of it that the receiver has confirmed
    confirmed: bool | None = None
    bit_rate: float | None = None  # of late: what is confirmed of a file, or else what is sent
    silent_seconds: float | None = None  # since reports stopped, or one-way since the sink did
    dropped_datagrams: int | None = None  # that would have been late

    __repr__ = short_repr

    @classmethod
    def of(cls, sending: Sending) -> "Transmission":
        """The figures of a transmitter that is running or has run."""
        sink = sending.sink
        return cls(
            sink.tuner.describe() if sink.tuner else sink.description,
            sink.sample_rate,
            sending.seconds,
            sink.underflows(),
            sink.late_packets(),
            sink.pacer.delay() if sink.pacer else None,
            **(_link_figures(sending) if isinstance(sending, LinkSending) else {}),
        )


Progress = Callable[[Transmission], None] | None


def _link_figures(sending: LinkSending) -> dict[str, Any]:
    link = sending.link.status()
    frames = sending.link.data_frames_within(sending.seconds)
    figures = {"frames": frames} | {name: getattr(link, name) for name in SENT}
    figures |= {"bit_rate": sending.bit_rate, "silent_seconds": sending.silent_seconds}
    if feedback := sending.feedback:
        figures |= {"reports": feedback.received} | {name: getattr(link, name) for name in HEARD}
        figures["dropped_reports"] = feedback.dropped + link.rejected_feedback
    if file := sending.file:
        figures |= {"bytes": file.size, "delivered": file.delivered, "confirmed": file.confirmed}
        figures["dropped_datagrams"] = getattr(file, "dropped", None)
    return figures


def transmit(
    sink: str | Path,
    send: str | Path | None = None,
    *,
    symbol_rate: float | None = None,
    calibration: Any = None,
    duration: float | None = None,
    passes: int | None = None,
    peak: float | None = None,
    feedback: str | int | bool = True,
    timeout: float | None = None,
    commands: Iterable[str] | None = None,
    say: Say = options.to_standard_error,
    progress: Progress = None,
    **keywords: Any,
) -> Transmission:
    """Send the file `send` to `sink`, or with none, test traffic for `duration` or until Ctrl-C.

    send         may also be "-" for standard input, a FIFO, or "udp:PORT" for datagrams
    symbol_rate  by default 250 kBd, with four samples a symbol
    calibration  whatever load_cell() takes, for a cell whose curve is known
    passes       how often to send a file with no feedback (default 1)
    peak         no sample is larger (default 0.9)
    feedback     where to listen for the receiver: True is 127.0.0.1:5556, and False nowhere
    timeout      raise RuntimeError after so many seconds without progress (default 60; 0 never)
    commands     lines for a radio to obey as they come: frequency HZ, gain DB or lo-gain DB
    say          gets a line for each trouble, and `progress` the result so far

    The other keywords are open_sink()'s, such as frequency and gain, or LinkSettings', such as
    order, code, waveform, pull_range, h and b. It returns once a file is confirmed or the last
    sample has been played.
    """
    options.check(duration=duration, passes=passes, timeout=timeout)
    _check(sink, send, calibration, duration, passes, feedback)
    link = LinkSettings.take(keywords, calibration, symbol_rate=symbol_rate, peak=peak)
    is_live = is_live_sink(sink)
    two_way = is_live and feedback is not False
    if not two_way:
        options.refuse("without feedback", pull_range=link.pull_range or None)
    with ExitStack() as stack:
        listener = feedback_source(options.address_of(feedback)) if two_way else None
        sending = open_sending(stack, sink, send, link, keywords, listener, say, duration, passes)
        is_endless = is_live and (not send or is_udp(send))  # so Ctrl-C is the usual end
        with suppress(*[KeyboardInterrupt] * is_endless):
            _run(sending, timeout, commands, say, progress)
        return Transmission.of(sending)  # inside, so that a sender's error leaves no file


def open_sending(
    stack: ExitStack,
    sink: str | Path,
    send: str | Path | None,
    link: LinkSettings,
    settings: dict[str, Any],
    feedback: Any,
    say: Say,
    duration: float | None = None,
    passes: int | None = None,
) -> LinkSending:
    """Open what is to be sent, then the sink, which is slow. `stack` closes both."""
    packets: Sender | Traffic = Traffic()
    if send is not None:
        send = send if is_live_sink(sink) else stack.enter_context(as_file(send))
        packets = open_sender(
            send, link.frame_version, None if feedback else _streamed(sink, passes)
        )
        stack.enter_context(packets)
    fields = {"symbol_rate": link.symbol_rate, "amplitude": link.peak / PEAK}
    fields |= {name: value for name in STORED if (value := getattr(link, name)) is not None}
    opened = stack.enter_context(_open(sink, link, fields, settings, passes, say))
    if opened.tuner and link.b and not opened.tuner.makes_lo:
        say("a radio's carrier has a new phase at each start, so `h` and `b` may miss")
    length = math.inf if duration is None else duration
    return LinkSending(opened, say, packets, link.symbol_rate, feedback, length, link)


def transmit_staircase(
    sink: str | Path,
    *,
    step: float | None = None,
    passes: int | None = None,
    symbol_rate: float | None = None,
    timeout: float | None = None,
    commands: Iterable[str] | None = None,
    say: Say = options.to_standard_error,
    progress: Progress = None,
    **settings: Any,
) -> Transmission:
    """Send the staircase that calibrate() fits, `passes` times, with stairs of `step` seconds.

    The LO must be off. The other keywords are as for transmit().
    """
    from ..cell.staircase import STEP_DURATION, staircase  # brings SciPy, which is slow to load

    options.refuse("to the staircase", lo_amplitude=settings.get("lo_amplitude"))
    options.check(step=step, passes=passes, timeout=timeout)
    step = STEP_DURATION if step is None else step
    link = LinkSettings.take({}, symbol_rate=symbol_rate)
    with _open(sink, link, {"step": step}, settings, passes, say) as opened:
        samples = staircase(opened.sample_rate, step)
        source = blocks.vector_source_c(samples, repeat=True)
        sending = Sending(opened, say, source, len(samples) * _streamed(sink, passes))
        _run(sending, timeout, commands, say, progress)
        return Transmission.of(sending)


def _check(
    sink: str | Path,
    send: str | Path | None,
    calibration: Any,
    duration: float | None,
    passes: int | None,
    feedback: str | int | bool,
) -> None:
    inputs = {"send": send, "calibration": calibration}
    options.check_distinct(inputs, {"sink": None if is_live_sink(sink) else sink})
    if send:
        options.refuse("to a file that is sent", duration=duration)
    else:
        options.refuse("to test traffic", passes=passes)
    if not is_live_sink(sink):
        options.refuse("to a file or a generator", feedback=feedback is not True and feedback)
        if not (send or duration):
            raise ValueError("test traffic into a file or a generator needs a `duration`")
    elif feedback is not False:
        options.refuse("without `feedback=False`", passes=passes)


def _open(
    device: str | Path,
    link: LinkSettings,
    fields: dict[str, Any],
    settings: dict[str, Any],
    passes: int | None,
    say: Say,
) -> Sink:
    if settings.get("sample_rate") is None:
        settings["sample_rate"] = link.usual_sample_rate
    with options.quiet_drivers():
        sink = open_sink(device, fields=fields, **settings)
    if isinstance(sink.writer, waveform_collector):
        sink.writer.passes, sink.writer.say = passes or 1, say
    return sink


def _streamed(sink: str | Path, passes: int | None) -> int:
    """How many of the passes are made here. A generator repeats the first by itself."""
    return int(passes or 1) if resource_of(sink) is None else 1


def _run(
    sending: Sending,
    timeout: float | None,
    commands: Iterable[str] | None,
    say: Say,
    progress: Progress,
) -> None:
    announce(sending.sink, commands, say)
    poll = options.now_and_then(progress, lambda: Transmission.of(sending))
    with options.short_pauses():
        sending.run(options.seconds_of(timeout), poll)


def announce(sink: Sink, commands: Iterable[str] | None, say: Say) -> None:
    """Say that a radio is about to send, and let it obey the commands from now on."""
    if commands is not None:
        if not sink.tuner:
            raise ValueError("`commands` needs a radio to control: leave it out")
        threading.Thread(target=_obey, args=(sink.tuner, commands, say), daemon=True).start()
    if sink.tuner:
        say(f"sending on {sink.description}, {sink.sample_rate:.9g} S/s")


def _obey(tuner: Tuner, lines: Iterable[str], say: Say) -> None:
    commands: dict[str, Callable[[float], None]] = {
        "frequency": tuner.retune,
        "gain": tuner.set_gain,
    }
    if tuner.makes_lo:
        commands["lo-gain"] = lambda gain: tuner.set_gain(gain, channel=1)
    for name, *numbers in filter(None, map(str.split, lines)):
        try:
            if name not in commands or len(numbers) != 1:
                raise ValueError(f"type {' or '.join(commands)}, and one number")
            commands[name](float(numbers[0]))
            say(f"now on {tuner.describe()}; the CSI is void")
        except (ValueError, RuntimeError) as error:
            say(str(error))
