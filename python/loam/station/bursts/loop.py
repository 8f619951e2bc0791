# SPDX-License-Identifier: GPL-3.0-or-later
"""burst_link(): a file through a closed loop, one burst and one capture at a time."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...emulation.file_run import Transfer
from ...instruments.waveforms import Waveform
from ...link.settings import LinkSettings
from ...link.transmitter import MAX_SAMPLES_PER_SYMBOL, samples_per_symbol
from ...link.waveforms import LOAM
from ...support.messages import read_dict
from ...transfer.assembler import FileAssembler
from ...transfer.monitor import FAINT_C, Monitor
from ...transfer.sender import FileSender
from .. import options
from ..diagnosis import clipping, diagnose, diagnose_frames, rate_misfit
from .listening import Listening, Trace, find_frames, one_turn, thinned
from .planning import Planning, Round

Play = Callable[[Waveform], object]
Capture = Callable[[], tuple[ArrayLike, float]]

SHORTEST = 2560  # symbols in a burst, which the longest preamble needs
# The share of a capture that a burst may fill. No frame is longer than the rest, so each of them
# lies in the capture in one piece, wherever that starts.
FILL = 0.8
SHORT_FRAME = 1024  # symbols. A shorter one would be mostly preamble
FEWEST_FRAMES = 3  # in a burst. With one, c might seem to turn by whole circles in each round
CAPTURES = 3  # of one burst, while they show an earlier one
PATIENCE = 8  # rounds without a new byte
# How far c may move, with a far c brought onto the unit circle. Under a strong LO this is an
# angle, which costs 1 dB and so still less than heterodyne does.
LASTING = 0.45
RECENT = 3  # measurements, whose median is c at the end of a round


def burst_link(
    play: Play,
    capture: Capture,
    send: str | Path,
    output: str | Path,
    sample_rate: float = 1e6,
    symbol_rate: float = 250e3,
    longest: int = 100_000,
    *,
    calibration: Any = None,
    say: options.Say = options.to_standard_error,
    **keywords: Any,
) -> Transfer:
    """Send the file `send` through any generator and digitiser, and write it to `output`.

    play(samples)  loads at most `longest` complex samples, and returns once they repeat at
                   `sample_rate`. A magnitude of 1 is full scale, and the same field every time
    capture()      returns the detector's samples, from any point of the loop, and their rate

    Each round learns from the last capture, aims, picks the rate and sends what is missing, and
    `say` gets a line about it. Bursts are cut to suit the captures. If the phase does not last from
    one round to the next, it uses heterodyne. `calibration` and the other keywords, such as order,
    are as for transmit(). It raises RuntimeError with a diagnosis if the file does not arrive.
    After that, or an exception of `play` or `capture`, `output` is as it was.
    """
    link = LinkSettings.take(keywords, calibration, symbol_rate=symbol_rate)
    if keywords:
        raise TypeError(f"burst_link() takes no keyword {next(iter(keywords))!r}")
    options.refuse("to bursts, which measure the channel", h=link.h, b=link.b)
    options.check_distinct({"send": send, "calibration": calibration}, {"output": output})
    options.check(sample_rate=sample_rate, longest=longest)
    ratio = samples_per_symbol(sample_rate, link.symbol_rate, MAX_SAMPLES_PER_SYMBOL)
    if longest < SHORTEST * ratio:
        raise ValueError(
            f"`longest` must be at least {np.ceil(SHORTEST * ratio):.0f} samples, to hold "
            f"{SHORTEST} symbols: raise it, or lower `sample_rate`"
        )
    with FileSender(send, None, link.frame_version) as sender, FileAssembler(output) as file:
        loop = Loop(Planning(sender, sample_rate, link), file, link, longest / ratio, say)
        fruitless = 0
        while not file.complete:
            received = file.received
            loop.run_round(play, capture)
            if file.error:
                raise file.error
            say(f"round {loop.rounds}: {file.received:,} of {sender.size:,} bytes, {loop.state()}")
            fruitless = 0 if file.received > received else fruitless + 1
            if fruitless >= PATIENCE and not file.complete:
                raise RuntimeError(f"gave up after {loop.rounds} rounds: {loop.diagnosis()}")
        goodput = 8 * sender.size / loop.symbols
        return replace(
            Transfer.of(loop.monitor, sender.size, rounds=loop.rounds),
            seconds=loop.symbols / link.symbol_rate,
            goodput=goodput * link.symbol_rate,
            bits_per_symbol=goodput,
        )


def check_record(length: int, sample_rate: float, symbol_rate: float) -> None:
    """Raise ValueError unless a capture of so many samples can hold a burst."""
    if misfit := rate_misfit(sample_rate, symbol_rate):
        raise ValueError(misfit)
    if (seconds := length / sample_rate) < SHORTEST / symbol_rate:
        raise ValueError(
            f"a short record: the capture lasts {seconds:.3g} s, and a burst at least "
            f"{SHORTEST / symbol_rate:.3g} s. Record for longer, or raise `symbol_rate`"
        )


class Loop:
    """What lasts from one round to the next. Lengths are in symbols."""

    def __init__(
        self,
        planning: Planning,
        file: FileAssembler,
        link: LinkSettings,
        longest: float,
        say: options.Say,
    ) -> None:
        self.rounds = 0
        self.symbols = 0.0  # in all the bursts
        self.monitor = Monitor(link.symbol_rate, clock=lambda: 0.0)
        self._planning, self._file, self._link, self._say = planning, file, link, say
        self._longest = longest
        self._captured = 0.0  # the longest capture so far
        self._seen: tuple[Trace, float] = np.zeros(0, np.float32), 0.0
        self._listening: Listening | None = None
        self._is_heard = False  # whether the last capture had a header
        self._phase = PhaseWatch() if link.waveform == "auto" and link.frame_version > 1 else None

    def run_round(self, play: Play, capture: Capture) -> None:
        captured = self._captured or np.inf
        length = min(self._longest, max(FILL * captured, SHORTEST))
        frame = max(min(captured - length, length / FEWEST_FRAMES), SHORT_FRAME)
        sent = self._planning.next_round(length, frame)
        self.rounds += 1
        self.symbols += sent.symbols
        play(sent.samples)
        found = self._find(capture, sent)
        self._is_heard = bool(found)
        if found:
            self._decode(found, sent)
        else:
            self._planning.start_afresh()
        if self._phase and self._phase.is_lost(sent):
            self._phase = None
            self._planning.use_heterodyne()
            self._say("the phase does not last from one round to the next: using heterodyne")

    def state(self) -> str:
        last = self.monitor.last
        return f"SNR {last['snr_db']:.1f} dB" if self._is_heard and last else "no frame found"

    def diagnosis(self) -> str:
        samples, rate = self._seen
        seen, clipped = (samples, rate, self._link.symbol_rate), clipping(samples, None)
        if self._is_heard and self.monitor.last:
            return clipped or diagnose_frames(self.monitor, *seen)
        return diagnose(*seen, clipped)

    def _find(self, capture: Capture, sent: Round) -> list[tuple[int, float]]:
        """The burst's frames in a capture. The first may come before the generator has changed."""
        for attempt in range(CAPTURES):
            self._seen = self._checked(capture(), sent)
            found = find_frames(*self._thinned(), self._link.symbol_rate)
            ours = [frame for frame in found if frame[0] in sent.frames]
            if ours or not (found or (self._is_heard and attempt == 0)):
                return ours
        raise RuntimeError(
            f"stale acquisition: {CAPTURES} captures in a row show an earlier burst. The generator "
            "must load each new one, and the oscilloscope must then take a new record"
        )

    def _checked(self, captured: Any, sent: Round) -> tuple[Trace, float]:
        """The end of a capture, as far back as is needed."""
        try:
            values, rate = captured
            samples, rate = np.asarray(values).squeeze(), float(rate)
        except (TypeError, ValueError):
            raise ValueError("capture() must return two things: samples and their rate") from None
        if samples.ndim != 1 or samples.dtype.kind not in "iuf":
            raise ValueError("a capture must be one row of the detector's real samples")
        check_record(len(samples), rate, self._link.symbol_rate)
        ratio = rate / self._link.symbol_rate
        self._captured = max(self._captured, len(samples) / ratio)
        samples = samples[-round((2 * sent.symbols + SHORT_FRAME) * ratio) :]
        is_usable = np.abs(samples) < 1e15  # some oscilloscopes mark a gap with 9.9e37
        level = samples[is_usable].mean() if is_usable.any() else 0
        return np.where(is_usable, samples, level).astype(np.float32), rate

    def _thinned(self) -> tuple[Trace, float]:
        return thinned(*self._seen, self._link.symbol_rate)

    def _decode(self, found: list[tuple[int, float]], sent: Round) -> None:
        samples, rate = self._thinned()
        symbol_rate = self._link.symbol_rate
        if not self._listening:
            self._listening = Listening(rate, symbol_rate, self._link.curve)
        turn = one_turn(samples, rate / symbol_rate, found, sent)
        for port, message in self._listening.hear(*turn, sent):
            if port == "pdus":
                self._file(message)
            elif port == "feedback":
                self._planning.on_report(read_dict(self._file(message)))
            elif port == "alarms":
                self.monitor.on_alarm(message)
            elif (measured := self.monitor.on_measurement(message)) and self._phase:
                self._phase.note(measured)


class PhaseWatch:
    """Whether LOAM can be aimed a round ahead. It cannot if the LO runs free, or if the generator
    takes a new phase with each waveform."""

    def __init__(self) -> None:
        self._last: complex | None = None
        self._found: list[complex] = []
        self._held = self._moved = 0

    def note(self, measured: dict[str, Any]) -> None:
        if measured["waveform"] == LOAM:
            self._found.append(measured["c"] / max(abs(measured["c"]), 1))

    def is_lost(self, sent: Round) -> bool:
        """Ask after each round. One jump among many steady rounds is no reason to give up."""
        found, self._found = self._found, []
        recent = found[-RECENT:]
        last = min(recent, key=lambda c: sum(abs(c - other) for other in recent), default=None)
        before = last if self._last is None else self._last
        if before is None or not (found or sent.is_loam):
            return False
        # With no frame at all, the aim was so far off that the levels vanished.
        moved = statistics.median(abs(c - before) for c in found) if found else 2 * abs(before)
        has_moved = moved > LASTING and abs(before) > FAINT_C
        self._moved += has_moved
        self._held += not has_moved and self._last is not None
        self._last = last
        return 2 * self._moved > self._held
