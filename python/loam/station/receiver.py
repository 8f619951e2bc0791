# SPDX-License-Identifier: GPL-3.0-or-later
"""receive(): all that `loam rx` does."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..cell.noise import PHYSICAL
from ..link.settings import LinkSettings
from ..radio.devices import is_live_source, kind_of, open_source
from ..radio.sources import Source
from ..radio.zeromq.feedback import feedback_sink
from ..recordings.recorder import sigmf_recorder
from ..support.results import short_repr
from ..transfer.assembler import FileAssembler
from ..transfer.packets import CONTENTS, DATAGRAMS
from . import options
from .diagnosis import diagnose_recording, rate_misfit
from .live import LiveView, check_display
from .receiving import Receiving

# The keywords of the emulated cell that IQ samples go through.
STAND_IN = ("b", "cell", "bandwidth", "snr_db", "lo_offset", *PHYSICAL)


@dataclass(frozen=True)
class Reception:
    """What receive() found. A figure that is not known, or does not apply, is None."""

    sample_rate: float  # that the source really gives
    symbol_rate: float
    seconds: float  # of signal
    frames: int  # of data, good or bad
    frame_errors: int
    order: int | None  # of the last data frame, as the next three
    code: str | None
    waveform: str | None
    frame_version: int | None
    snr_db: float | None  # of the last frame, as the next three
    c: complex | None
    frequency_offset: float | None  # the LO's frequency less the carrier's, in Hz
    shift: float | None  # by which the transmitter has moved its samples to meet the LO, in Hz
    c_is_steady: bool  # whether c stands still
    overflows: int | None  # how often a radio lost samples
    problem: str | None = None  # why the output was not written, or why nothing decoded
    output: str | None = None
    bytes: int | None = None  # the size of the file
    received: int | None = None  # bytes of it
    complete: bool | None = None
    missing_bytes: list[tuple[int, int]] | None = None
    missing_frames: list[tuple[int | None, int | None]] | None = None
    bit_rate: float = 0.0  # of the packets that have lately come through, in bits a second
    goodput: float = 0.0  # the same from the first data frame to the last
    silent_seconds: float | None = None  # since the last frame, once frames have stopped
    noise: str | None = None  # what the noise of an emulated cell rests on
    content: str | None = None  # of the output: "file", "stream" or "datagrams"
    dropped_datagrams: int | None = None  # that came late or never, or that the reader was slow for

    __repr__ = short_repr

    @classmethod
    def of(cls, receiving: Receiving) -> "Reception":
        """A receiver's figures, but for the problem and the gaps, which take longer to find."""
        monitor, source, file = receiving.monitor, receiving.source, receiving.file
        last, data = monitor.last, monitor.last_data
        result = cls(
            sample_rate=source.sample_rate,
            symbol_rate=receiving.symbol_rate,
            seconds=receiving.seconds,
            frames=monitor.frames,
            frame_errors=monitor.frame_errors,
            **{key: data.get(key) for key in ("order", "code", "waveform", "frame_version")},
            snr_db=last.get("snr_db"),
            c=monitor.c,
            frequency_offset=last.get("frequency_offset"),
            shift=last.get("shift"),
            c_is_steady=monitor.c_is_steady,
            overflows=source.overflows(receiving.inspector.input.overflows),
            bit_rate=monitor.bit_rate,
            goodput=monitor.goodput,
            silent_seconds=monitor.silent_seconds,
            noise=receiving.detected.noise if source.is_complex else None,
        )
        if file is None:
            return result
        state = {"bytes": file.size, "received": file.received, "complete": file.complete}
        state["dropped_datagrams"] = file.dropped if file.kind == DATAGRAMS else None
        content = CONTENTS.get(file.kind or 0)
        return replace(result, output=str(file.path), content=content, **state)  # type: ignore[arg-type]


def receive(
    source: str | Path,
    output: str | Path | None = None,
    *,
    symbol_rate: float | None = None,
    calibration: Any = None,
    duration: float | None = None,
    feedback: str | int | bool = True,
    timeout: float | None = None,
    record: str | Path | None = None,
    plot: str | Path | None = None,
    live: bool = False,
    b: complex | None = None,
    cell: Any = None,
    bandwidth: float | None = None,
    snr_db: float | None = None,
    lo_offset: float | None = None,
    say: Callable[[str], None] = options.to_standard_error,
    progress: Callable[[Reception], None] | None = None,
    **settings: Any,
) -> Reception:
    """Decode the frames from `source`, which open_source() opens with the other keywords.

    output       the file that the frames carry is written here, if it arrives whole. A FIFO,
                 "-" for standard output and "udp:PORT" get the bytes as they come
    symbol_rate  by default a recording's own, or 250 kBd
    calibration  whatever load_cell() takes, for a cell whose curve is known
    duration     stop after so many seconds of signal
    feedback     where a live source's transmitter listens: True is 127.0.0.1:5556, False nowhere
    timeout      seconds without progress; by default 60 with an output or a duration. 0 is none
    record       keep the samples as NAME.sigmf-meta, with each frame marked
    plot         draw the eye and the levels of a frame, as PNG, SVG or PDF
    live         show the link in a window. Closing that does as Ctrl-C does
    b, cell, bandwidth, snr_db, lo_offset  of the emulated cell that IQ samples go through. So are
                 link_budget()'s fields and noise, such as `field`
    say          gets a line for each trouble, and `progress` the result so far

    Ctrl-C ends a live run, and keeps what it has. Options that cannot work raise ValueError, but
    a signal that does not decode raises nothing: the result's `problem` says why.
    """
    is_live = is_live_source(source)
    if not is_live:
        options.refuse("to a recording", feedback=feedback is not True and feedback)
        options.refuse("to a recording", timeout=timeout)
    options.check(duration=duration, timeout=timeout)
    check_paths(
        {"source": None if is_live else source, "cell": cell, "calibration": calibration},
        {"output": output, "record": record, "plot": plot},
    )
    link = LinkSettings.take({}, calibration, symbol_rate=symbol_rate)
    timeout = options.seconds_of(timeout, options.TIMEOUT if output or duration else math.inf)
    settings |= {"b": b, "cell": cell, "bandwidth": bandwidth, "snr_db": snr_db}
    settings["lo_offset"] = lo_offset
    with ExitStack() as stack:
        answers = is_live and feedback is not False
        answer = feedback_sink(options.address_of(feedback)) if answers else None
        receiving = open_receiving(
            stack,
            source,
            output,
            link,
            settings,
            duration,
            record,
            plot,
            rate_is_given=symbol_rate is not None,
            live=live,
        )
        if answer:
            receiving.answer(answer)
        poll = options.now_and_then(progress, lambda: Reception.of(receiving))
        with options.short_pauses(), suppress(*[KeyboardInterrupt] * is_live):
            receiving.run(timeout, poll, say)
        result = finish(receiving, plot)
        if receiving.window and not is_live:
            say("the recording has ended: close the window to finish")
            receiving.window.hold(result.problem or "")
    return result


def check_paths(inputs: dict[str, Any], outputs: dict[str, Any]) -> None:
    options.check_distinct(inputs, outputs)
    if outputs["plot"]:
        from ..support.plotting import check_figure_path  # brings Matplotlib, which is slow to load

        check_figure_path(outputs["plot"])


def open_receiving(
    stack: ExitStack,
    source: str | Path,
    output: str | Path | None,
    link: LinkSettings,
    settings: dict[str, Any],
    duration: float | None,
    record: str | Path | None,
    plot: str | Path | None,
    graph: Any = None,
    rate_is_given: bool = True,
    live: bool = False,
) -> Receiving:
    """Open the output, then the source, which is slow. `stack` closes them.

    `settings` are the source's, and those of STAND_IN. A recording's own symbol rate is taken
    unless `rate_is_given`.
    """
    bench = {name: settings.pop(name, None) for name in STAND_IN}
    options.check(**bench)
    if live:
        check_display()
    file = None if output is None else stack.enter_context(FileAssembler(output))
    if settings.get("sample_rate") is None and not kind_of(source).has_default_rate:
        settings["sample_rate"] = link.usual_sample_rate
    with options.quiet_drivers():
        opened = open_source(source, **settings)
    symbol_rate = (None if rate_is_given else opened.stored("symbol_rate")) or link.symbol_rate
    if misfit := rate_misfit(opened.sample_rate, symbol_rate):
        if opened.recording and not opened.is_complex:
            misfit = diagnose_recording(opened.recording, symbol_rate)
        raise ValueError(misfit)
    stand_in = _stand_in(opened, symbol_rate, bench, live and opened.is_live)
    receiving = Receiving(opened, symbol_rate, stand_in, link.curve, duration, graph)
    if file:
        receiving.store(file)
    if plot:
        receiving.keep_view()
    if record:
        receiving.record(_recorder(record, opened, symbol_rate, stack))
    if live:
        receiving.window = LiveView(receiving.lookout, stand_in.sliders if stand_in else ())
        stack.callback(receiving.window.close)
    return receiving


def _stand_in(source: Source, symbol_rate: float, bench: dict[str, Any], tunable: bool) -> Any:
    if not source.is_complex:
        options.refuse("to a photodetector's samples", **bench)
        return None
    from ..cell.models import load_cell  # these bring SciPy, which is slow to load
    from ..emulation.stand_in import stand_in_receiver

    given = {name: value for name, value in bench.items() if value is not None}
    given["cell"] = load_cell(given.get("cell", "ideal"), given.pop("bandwidth", None))
    amplitude = source.stored("amplitude")
    return stand_in_receiver(
        source.sample_rate, symbol_rate, amplitude=amplitude, tunable=tunable, **given
    )


def _recorder(
    path: str | Path, source: Source, symbol_rate: float, stack: ExitStack
) -> sigmf_recorder:
    frequency = source.tuner.frequency if source.tuner and source.is_complex else None
    fields = {"symbol_rate": symbol_rate}
    recorder = sigmf_recorder(path, source.sample_rate, source.is_complex, frequency, fields, False)
    stack.callback(recorder.writer.discard)  # unless it was closed
    return recorder


def finish(receiving: Receiving, plot: str | Path | None) -> Reception:
    """After the run: keep the recording, draw the plot, and say what is missing."""
    if receiving.recorder and receiving.seconds:
        receiving.recorder.writer.close()
    if plot and receiving.view and receiving.seconds:
        receiving.view.save(plot)
    result = replace(Reception.of(receiving), problem=receiving.problem())
    if file := receiving.file:
        frames = receiving.missing_frames()
        result = replace(result, missing_bytes=file.missing(), missing_frames=frames)
    return result
