# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying what the samples show, when no frame decodes."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from gnuradio import blocks, gr

from .._native import frame
from ..link.beat import is_too_far, offset_advice
from ..link.receiver import link_rx
from ..link.shift import TRACKED_OFFSET
from ..link.waveforms import HETERODYNE
from ..recordings.recording import Recording, Samples
from ..support.beats import find_beat
from ..transfer.monitor import HETERODYNE_OFFSET, Monitor

MAX_SAMPLES_PER_SYMBOL = 10_000  # of link_rx
CLIPPED_SHARE = 0.01
FEWEST_VALUES = 6
SLIPS = (2, 1 / 2, 4, 1 / 4, 5, 1 / 5, 8, 1 / 8, 10, 1 / 10, 1e3, 1e-3)  # usual factors in a rate
# Of the symbol rate. Further up, the LO would lie within the band, whose two sides then overlap.
MOVES = (0.2, -0.2, -0.4, -0.6)
SPECTRAL_LINES = 4
MAX_CLOCK_ERROR = 1e-3  # that link_rx follows
SLOW_BEAT = 2e-4  # of the symbol rate. Above it, c turns far within one frame.
# By whether a stream is read as IQ: the factor in the symbol rate if that is wrong, and the cure.
MIX_UPS = {
    False: (1 / 2, "if these are IQ samples, as loam tx sends, give `source='zmq-iq'`"),
    True: (2, "if these are a photodetector's real samples, give `source='zmq'`"),
}
STEPS = (1e-3, 5e-4, 2e-3, 2e-4, 5e-3, 1e-4, 1e-2)  # usual ones of the staircase, in seconds


def usable(samples: Samples) -> Samples:
    """In double precision, less those that are absurd or not numbers."""
    return samples[np.abs(samples) < 1e15] * np.ones(1)


def diagnose(
    samples: Samples,
    sample_rate: float,
    symbol_rate: float,
    clipped: str | None,
    mix_up: tuple[float, str] | None = None,
) -> str:
    """One line, with a cure, for a photodetector's samples.

    `clipped` is what clipping() says of the input. `mix_up` is one of MIX_UPS, for a stream.
    """
    values = usable(samples)
    if len(values) < 16:
        return f"no signal: only {len(values)} usable samples. Check the digitiser and the channel"
    if (rate := find_symbol_rate(values, sample_rate, symbol_rate)) is not None:
        line = _wrong_rate(rate, sample_rate, symbol_rate)
        if mix_up and math.isclose(rate, mix_up[0] * symbol_rate, rel_tol=MAX_CLOCK_ERROR):
            return f"{mix_up[1]}. Otherwise it is {line}"
        return line
    if clipped:
        return clipped
    if not np.ptp(values):
        return (
            f"no signal: every sample is {values[0]:g}. Check the cable, the channel and the laser"
        )
    symbols = len(values) / sample_rate * symbol_rate
    beat = find_beat(values, sample_rate, band=symbol_rate, slow=True)
    if misfit := _misfit(symbols, sample_rate, symbol_rate):
        return misfit + (f". It shows a tone or a beat at {beat:.0f} Hz" if beat else "")
    if (offset := _find_heterodyne(values, sample_rate, symbol_rate)) is not None:
        return _heterodyne_offset(offset, symbol_rate)
    if beat:
        return _tone(beat, symbol_rate)
    if _is_white(values) or len(np.unique(values)) < FEWEST_VALUES:
        return (
            f"no signal: only noise of {values.std():.2g} RMS around {values.mean():.3g}. Check "
            "that the transmitter is on, then its frequency and gain, the LO and the lasers"
        )
    return (
        f"no frames in a signal of {values.std():.2g} RMS: it is too weak, too fast for the cell, "
        "far off the LO's frequency, or not the transmitter's. Raise the gain, lower the symbol "
        "rate at both ends, or check both frequencies"
    )


def diagnose_frames(
    monitor: Monitor, samples: Samples, sample_rate: float, symbol_rate: float
) -> str:
    """As diagnose(), where headers come through but payloads do not."""
    needs_no_c = monitor.last.get("waveform") == HETERODYNE
    if monitor.last_data.get("ok") and (needs_no_c or monitor.c is not None):
        return (
            "only sounding frames since the last data: the transmitter has nothing new to send. "
            "If it waits for a file to be confirmed, give `output`"
        )
    if MAX_CLOCK_ERROR < abs(monitor.measured_rate / symbol_rate - 1) < 20 * MAX_CLOCK_ERROR:
        return _wrong_rate(float(f"{monitor.measured_rate:.4g}"), sample_rate, symbol_rate)
    if line := excess_offset(monitor):
        return line
    if not needs_no_c and (line := _unmet_offset(monitor, samples, sample_rate, symbol_rate)):
        return line
    if not monitor.last_data:
        return "only sounding frames, with no data: check the feedback, or record for longer"
    cure = "make the LO stronger than the signal" if needs_no_c else "send without `h` and `b`"
    return (
        f"frames fail their CRC at an SNR of {monitor.last['snr_db']:.1f} dB: raise the gain, "
        f"lower the order or the symbol rate, or {cure}"
    )


def excess_offset(monitor: Monitor, have_failed: bool = True) -> str | None:
    """A line if the frames agree that the LO is further off than their waveform takes.

    If some `have_failed`, it is enough that c turns with no shift to meet it.
    """
    offset, rate = abs(monitor.agreed_offset or 0), monitor.symbol_rate
    if monitor.last.get("waveform") == HETERODYNE:
        return _heterodyne_offset(offset, rate) if monitor.excess_offset else None
    turns = have_failed and not monitor.last.get("shift") and offset > SLOW_BEAT * rate
    return _beat(offset, rate) if turns or monitor.excess_offset else None


def _unmet_offset(
    monitor: Monitor, samples: Samples, sample_rate: float, symbol_rate: float
) -> str | None:
    """A line if a tone looks like a beat."""
    tone = find_beat(usable(samples), sample_rate, band=symbol_rate, slow=True)
    if not (tone and is_too_far(tone, symbol_rate)):
        return None
    if "frequency_offset" not in monitor.last:
        return _tone(tone, symbol_rate)
    if not monitor.last["order"]:  # a searching transmitter sends tones of its own
        return None
    return f"pick-up: a tone at {tone:.0f} Hz, which is not the LO's beat. Shield or filter it"


def diagnose_recording(recording: Recording, symbol_rate: float) -> str:
    """By its start, for a recording that cannot be played at this rate."""
    assert recording.sample_rate
    start = next(recording.chunks())
    return diagnose(start, recording.sample_rate, symbol_rate, clipping(start, None))


def find_staircase(samples: Samples, sample_rate: float, step: float | None) -> str | None:
    """A line if real or complex samples hold a whole staircase, with that step or a usual one."""
    from ..cell.staircase import find_steps  # brings SciPy, which is slow to load

    values = usable(np.abs(samples) if np.iscomplexobj(samples) else samples)
    for seconds in (step,) if step else STEPS:
        if len(values) and seconds * sample_rate >= 4:
            with suppress(ValueError):
                find_steps(values, seconds * sample_rate)
                return (
                    f"a staircase with steps of {seconds:g} s, which has no frames: fit a "
                    "recording of the detector with loam calibrate"
                )
    return None


def clipping(samples: Samples, full_scale: float | None) -> str | None:
    """A line if real or complex samples pile up at full scale, or at a limit of their own."""
    values = np.r_[samples.real, samples.imag] if np.iscomplexobj(samples) else samples
    values = usable(values)
    if not len(values):
        return None
    share = float(np.mean(np.abs(values) >= 0.99 * full_scale)) if full_scale else 0.0
    _, counts = np.unique(values, return_counts=True)
    if len(counts) >= FEWEST_VALUES and not np.iscomplexobj(samples):
        # Noise thins out towards its extremes. Against a limit it does not.
        piles = (end for end, *inner in (counts[:4], counts[:-5:-1]) if end > 2 * sum(inner))
        share = max(share, sum(piles) / len(values))
    if share < CLIPPED_SHARE:
        return None
    return (
        f"clipping: {100 * share:.0f} % of the samples are at the input's limit. Lower the "
        "receiver's gain, widen its range or remove the offset"
    )


def rate_misfit(sample_rate: float, symbol_rate: float) -> str | None:
    """A line if no receiver can work at these two rates."""
    if 2 <= sample_rate / symbol_rate <= MAX_SAMPLES_PER_SYMBOL:
        return None
    return (
        f"likely a wrong rate: {sample_rate:g} S/s can carry "
        f"{sample_rate / MAX_SAMPLES_PER_SYMBOL:g} to {sample_rate / 2:g} Bd, not {symbol_rate:g}. "
        "Correct `symbol_rate`, or the rate of sampling"
    )


def find_symbol_rate(values: Samples, sample_rate: float, not_this: float) -> float | None:
    """Another rate at which a frame's header passes its CRC."""
    if _listen(values, sample_rate, not_this).headers:
        return None
    for rate in (*(not_this * slip for slip in SLIPS), *_clock_lines(values, sample_rate)):
        # At a rate that link_rx follows, a header that passes is luck and not the cure.
        if (
            abs(rate / not_this - 1) > MAX_CLOCK_ERROR
            and _listen(values, sample_rate, rate).headers
        ):
            return rate
    return None


def _wrong_rate(found: float, sample_rate: float, symbol_rate: float) -> str:
    return (
        f"likely a wrong rate: there are frames at {found:g} Bd, not {symbol_rate:g}. Give "
        f"`symbol_rate={found:g}`, or correct the sample rate of {sample_rate:.9g}"
    )


def _beat(offset: float, symbol_rate: float) -> str:
    return f"a beat at {offset:.0f} Hz: {_offset_cure(offset, symbol_rate)}"


def _heterodyne_offset(offset: float, symbol_rate: float) -> str:
    return (
        f"the LO and the carrier are {abs(offset):.0f} Hz apart, and heterodyne takes "
        f"{HETERODYNE_OFFSET * symbol_rate:g} Hz at this symbol rate: retune one by that much, "
        "lock both to one 10 MHz reference, or raise the symbol rate"
    )


def _offset_cure(offset: float, symbol_rate: float) -> str:
    advice = offset_advice(offset, symbol_rate)
    return f"{advice}. With no feedback, send with `waveform='heterodyne'`"


def _tone(beat: float, symbol_rate: float) -> str:
    if math.isclose(beat, symbol_rate / 2, rel_tol=MAX_CLOCK_ERROR):  # its points' own rate
        return (
            "likely the heterodyne waveform with no LO: switch that on, or send `waveform='loam'`"
        )
    if not is_too_far(beat, symbol_rate):
        return (
            f"no frames, but a tone at {beat:.0f} Hz: likely hum or pick-up, as frames would show "
            f"with the LO up to {TRACKED_OFFSET * symbol_rate:g} Hz off. Check that the "
            "transmitter is on, then the detector's shielding and ground"
        )
    return f"a beat at {beat:.0f} Hz. Unless that is pick-up, {_offset_cure(beat, symbol_rate)}"


def _means(values: Samples, step: int) -> Samples:
    return values[: len(values) // step * step].reshape(-1, step).mean(axis=1)


def _misfit(symbols: float, sample_rate: float, symbol_rate: float) -> str | None:
    if symbols >= 2 * frame.PAYLOAD_START:
        return rate_misfit(sample_rate, symbol_rate)
    return rate_misfit(sample_rate, symbol_rate) or (
        f"too short for a frame: {symbols / symbol_rate:.3g} s is {symbols:.0f} symbols at "
        f"{symbol_rate:g} Bd. Record some thousands, or correct the rates"
    )


def _clock_lines(values: Samples, sample_rate: float) -> Iterator[float]:
    """The level moves between symbols, so its squared slope has a line at the symbol rate."""
    while len(values) >= 2048:
        slope = np.diff(values) ** 2
        size = 1 << (len(slope) - 1).bit_length()
        power = np.abs(np.fft.rfft(slope - slope.mean(), size))[:-1].reshape(-1, 128) ** 2
        contrast = (power / (np.median(power, axis=1, keepdims=True) + 1e-300)).ravel()
        contrast[: size // 64] = 0  # left to the next round
        for _ in range(SPECTRAL_LINES):
            peak = int(contrast.argmax())
            if contrast[peak] < 30:
                break
            rate = peak * sample_rate / size
            yield from dict.fromkeys(float(f"{rate:.{digits}g}") for digits in (3, 5))
            contrast[math.floor(0.98 * peak) : math.ceil(1.02 * peak)] = 0
        # Between close samples the slope is mostly noise, so slower clocks need averaging.
        values = _means(values, 4)
        sample_rate /= 4


def _listen(values: Samples, sample_rate: float, symbol_rate: float) -> Monitor:
    """What a receiver at that rate makes of the values."""
    monitor, graph = Monitor(symbol_rate), gr.top_block()
    if not rate_misfit(sample_rate, symbol_rate):
        step = max(int(sample_rate / symbol_rate / 4), 1)  # for speed
        rx = link_rx(sample_rate / step, symbol_rate, log=False)
        graph.connect(blocks.vector_source_f(_means(values, step).tolist()), rx)
        monitor.listen(graph, rx)
        graph.run()
    return monitor


def _find_heterodyne(values: Samples, sample_rate: float, symbol_rate: float) -> float | None:
    """The LO's offset, if heterodyne frames show once the spectrum is moved."""
    step = max(int(sample_rate / symbol_rate / 8), 1)
    values, sample_rate = _means(values, step), sample_rate / step
    spectrum, hertz = np.fft.rfft(values - values.mean()), sample_rate / len(values)
    for bins in (round(move * symbol_rate / hertz) for move in MOVES):
        moved = values.mean() + np.fft.irfft(np.roll(spectrum, bins))
        found = _listen(moved, sample_rate, symbol_rate)
        if found.last.get("waveform") == HETERODYNE and found.frequency_offset is not None:
            return float(found.frequency_offset + bins * hertz)
    return None


def _is_white(values: Samples) -> bool:
    """Any signal of the link is smooth from one sample to the next."""
    centred = values - values.mean()
    return bool(centred[1:] @ centred[:-1] < 0.2 * (centred @ centred))
