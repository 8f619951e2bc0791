# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a device for a moment, to see what it really does."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._native import station
from ..instruments.session import resource_of
from ..link.settings import LinkSettings
from ..radio import devices, instruments
from ..radio.settings import Settings
from ..radio.sinks import Sink
from ..radio.sources import Source
from ..radio.tuner import Tuner
from . import options
from .bursts.loop import SHORTEST
from .diagnosis import clipping, usable
from .installation import Finding
from .sending import Sending

SECONDS = 1.0
PATIENCE = 3.0  # seconds without a sample
RATE_TOLERANCE = 0.05  # of a rate that the host's clock times for a second
USUAL_RATE = LinkSettings().usual_sample_rate


def examine_sink(device: str, duration: float | None = None, **settings: Any) -> list[Finding]:
    """Stream zeros to a radio or a stream for `duration` seconds (default 1), and report its
    rate, frequency, lock, delay and underflows. The other keywords are open_sink()'s."""
    options.check(duration=duration, **settings)
    asked = settings["sample_rate"] = settings.get("sample_rate") or USUAL_RATE
    if (resource := resource_of(device)) is not None:
        return _examine_generator(resource, Settings(**settings))
    if not devices.is_live_sink(device):
        raise ValueError(f"{device} is not a device: give {devices.LIVE_SINKS}")
    with options.quiet_drivers():
        sink = devices.open_sink(device, **settings)
    troubles: list[str] = []
    zeros = blocks.null_source(gr.sizeof_gr_complex)
    sending = Sending(sink, troubles.append, zeros, (duration or SECONDS) * sink.sample_rate)
    with options.short_pauses():
        sending.run(PATIENCE)
    lost_lock = any("reference" in line for line in troubles)
    return [
        Finding("sink", sink.description),
        _rate(sink.sample_rate, asked),
        *(_tuning(sink.tuner, lost_lock) if sink.tuner else ()),
        *(_streaming(sink) if sink.pacer else ()),
    ]


def examine_source(device: str, duration: float | None = None, **settings: Any) -> list[Finding]:
    """Listen to a device for `duration` seconds (default 1), and report its rate, frequency,
    lock, delay, overflows and level. The other keywords are open_source()'s."""
    options.check(duration=duration, **settings)
    if (resource := resource_of(device)) is not None:
        return _examine_oscilloscope(resource, Settings(**settings))
    if not devices.is_live_source(device):
        raise ValueError(f"{device} is not a device: give {devices.LIVE_SOURCES}")
    if not devices.kind_of(device).has_default_rate:
        settings["sample_rate"] = settings.get("sample_rate") or USUAL_RATE
    with options.quiet_drivers():
        source = devices.open_source(device, **settings)
    tap = station.sample_tap(source.is_complex, 2**17, is_live=True)
    arrivals = _listen(source, tap, duration or SECONDS)
    findings = [
        Finding("source", source.description),
        _rate(source.sample_rate, settings.get("sample_rate") or source.sample_rate),
        *(_tuning(source.tuner, lost_lock=False) if source.tuner else ()),
    ]
    if not arrivals:
        cure = "start what sends them, and check the cable"
        return [*findings, Finding("samples", f"none came in {PATIENCE:g} s", cure, fault=True)]
    if len(arrivals) > 2:
        findings += _timing(source.sample_rate, *np.transpose(arrivals))
    if source.tuner:
        findings.append(_count("overflows", source.overflows(tap.overflows), "lower `sample_rate`"))
    return [*findings, _level(tap.snapshot(), source.full_scale)]


def _examine_generator(resource: str, settings: Settings) -> list[Finding]:
    """Its output stays off."""
    with instruments.generator(resource, settings) as generator:
        generator.play([0], is_on=False)
    return [
        Finding("sink", generator.name),
        _rate(generator.sample_rate, generator.sample_rate),
        Finding("frequency", f"{generator.frequency:.12g} Hz", value=generator.frequency),
        Finding("level", f"{generator.level:g} dBm at full scale", value=generator.level),
        Finding("waveform", "it loaded one, with levelling and the output off"),
    ]


def _examine_oscilloscope(resource: str, settings: Settings) -> list[Finding]:
    with instruments.oscilloscope(resource, settings) as oscilloscope:
        oscilloscope.capture()  # a stale record shows only beside an earlier one
        began = time.monotonic()
        samples, rate = oscilloscope.capture()
        taken = time.monotonic() - began
    seconds = len(samples) / rate
    slowest, fastest = SHORTEST / seconds, rate / 2
    cure = "set a longer record: no symbol rate suits this one" * (slowest > fastest)
    record = f"{len(samples):,} samples, or {seconds:.3g} s"
    suits = "" if cure else f", for {slowest:,.0f} to {fastest:,.0f} Bd"
    return [
        Finding("source", oscilloscope.description),
        _rate(rate, rate),
        Finding("record", record + suits, cure, fault=bool(cure), value=seconds),
        Finding("delay", f"a record takes {taken:.2g} s to make and to read", value=taken),
        _level(samples, None),
    ]


def _rate(rate: float, asked: float) -> Finding:
    nearest = "" if rate == asked else f", its nearest to {asked:.9g}"
    return Finding("rate", f"{rate:.9g} S/s{nearest}", value=rate)


def _tuning(tuner: Tuner, lost_lock: bool) -> Iterator[Finding]:
    offset = tuner.tuning_offset
    leakage = f", with its own carrier {offset:+.9g} Hz away" if offset else ""
    yield Finding("frequency", f"{tuner.frequency:.12g} Hz{leakage}", value=tuner.frequency)
    yield Finding("gain", f"{tuner.gain:g} dB", value=tuner.gain)
    locked = tuner.reference_locked()
    if locked is None:
        state = "its driver cannot say" if tuner.has_reference else "no reference was selected"
        yield Finding("lock", state)
    elif lost_lock or not locked:
        cure = "check the 10 MHz cable and level"
        yield Finding("lock", "it locked, and lost the lock", cure, fault=True, value=False)
    else:
        yield Finding("lock", f"locked after {tuner.lock_seconds:.1f} s, and held", value=True)


def _streaming(sink: Sink) -> Iterator[Finding]:
    delay = sink.pacer.delay()
    yield Finding("delay", f"up to {1e3 * delay:.0f} ms of samples wait in its queue", value=delay)
    cure = "lower `sample_rate`, raise `queue`, or close other programs"
    yield _count("underflows", sink.underflows() or 0, cure)
    yield _count("late packets", sink.late_packets() or 0, "check its USB or network link")


def _count(subject: str, count: int | None, cure: str) -> Finding:
    state = (
        "unknown, as its driver may not say: see the timed rate" if count is None else f"{count:,}"
    )
    return Finding(subject, state, cure if count else "", value=count)


def _listen(source: Source, tap: Any, seconds: float) -> list[tuple[float, int]]:
    """The time and the count of samples whenever more have come."""
    graph, arrivals = gr.top_block(), [(time.monotonic(), 0)]
    graph.connect(source.block, tap)
    graph.start()
    try:
        while (now := time.monotonic()) < arrivals[-1][0] + PATIENCE:
            if (count := tap.count) > arrivals[-1][1]:
                arrivals.append((now, count))
                if now > arrivals[1][0] + seconds:
                    break
            time.sleep(0.001)
    finally:
        graph.stop()
        graph.wait()
    return arrivals[1:]


def _timing(rate: float, times: Any, counts: Any) -> Iterator[Finding]:
    measured = float(np.polyfit(times - times[0], counts, 1)[0])
    is_off = abs(measured / rate - 1) > RATE_TOLERANCE
    cure = "give the `sample_rate` that it really has, or one that the host keeps up with"
    yield Finding("timed rate", f"{measured:.3g} S/s", cure * is_off, value=measured)
    # From the first sample of each delivery to that delivery, less the quickest of all.
    due = counts / measured
    delay = float(np.max(times[1:] - due[:-1]) - np.min(times - due))
    yield Finding("delay", f"a sample waits up to {1e3 * delay:.0f} ms to be read", value=delay)


def _level(samples: Any, full_scale: float | None) -> Finding:
    if not len(values := usable(samples)):
        return Finding("level", "no sample is a number", "check what sends them", fault=True)
    state = f"{values.std():.3g} RMS around {values.mean():.3g}"
    return Finding("level", state, clipping(samples, full_scale) or "", value=float(values.std()))
