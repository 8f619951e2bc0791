# SPDX-License-Identifier: GPL-3.0-or-later
"""Other radios, through SoapySDR."""

import math
import re
import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gnuradio import blocks, gr

from .._native import station
from ..support.chain import Chain
from .settings import RADIO_SETTINGS, Settings
from .sinks import QUEUED_TRANSFERS, Sink, radio_sink
from .sources import Source, radio_source
from .tuner import Tuner, explained

TRANSMIT = 0  # SoapySDR's number for that direction
LARGEST_TRANSFER = 131072  # samples, which is a HackRF's
REPORT_OVERFLOWS = (
    "hackrf",
    "bladerf",
)  # by their drivers' source. A LimeSDR or a Pluto never does


def sink(args: str, settings: Settings) -> Sink:
    settings.allow("a SoapySDR sink", *RADIO_SETTINGS, "queue")
    frequency = settings.required("frequency", "transmitting")
    args = settings.driver_args(args)
    radio = SoapyRadio(args, settings, transmit=True)
    radio.configure(settings, frequency)
    transfer = transfer_size(args)
    library = sys.modules[type(radio.block).__module__].__file__
    with explained(f"cannot stream to the radio {args}"):
        writer = station.soapy_sink(library, args, radio.short_queue(transfer), radio.sample_rate)
    counters = {name: getattr(writer, name) for name in ("underflows", "late_packets", "error")}
    return radio_sink(radio, transfer, *radio.mixers(), writer, **counters)


def receiver(args: str, settings: Settings) -> Source:
    settings.allow("a SoapySDR source", *RADIO_SETTINGS)
    frequency = settings.required("frequency", "a radio receiver")
    radio = SoapyRadio(settings.driver_args(args), settings, transmit=False)
    radio.configure(settings, frequency)
    block = Chain("soapy", radio.block, *radio.mixers(), out_size=gr.sizeof_gr_complex)
    return radio_source(radio, block, is_complex=True)


def transfer_size(args: str) -> int:
    """The samples that the radio takes at a time. If it cannot be asked, the most that any does."""
    if (device := _own_handle(args)) is None:
        return LARGEST_TRANSFER
    with explained(f"cannot stream to the radio {args}"):
        stream = device.setupStream(TRANSMIT, "CF32")
        size = device.getStreamMTU(stream)
        device.closeStream(stream)
    return int(size)


def _own_handle(args: str) -> Any:
    """The radio in SoapySDR's own module, which shares it if it is open, and tells more of it
    than gr-soapy does. That one's read_sensor() gives Python a default and never the reading."""
    try:
        import SoapySDR

        return SoapySDR.Device(args)
    except (ImportError, RuntimeError):
        return None


class SoapyRadio(Tuner):
    """`block` is a soapy.source, or a soapy.sink that serves only as the controls."""

    def __init__(self, args: str, settings: Settings, transmit: bool) -> None:
        super().__init__("the radio", settings)
        self._transmit = transmit
        self._args = args
        if not args:
            raise ValueError(
                "name the radio, like soapy:driver=lime: SoapySDRUtil --find lists them"
            )
        cure = "check its cable and driver, and see what SoapySDRUtil --find lists"
        with explained(f"cannot open the radio {args}", cure):
            from gnuradio import soapy

            make = soapy.sink if transmit else soapy.source
            self.block = make(args, "fc32", 1, "", "", [""], [""])
        if not transmit and self.block.has_gain_mode(0):
            self.block.set_gain_mode(0, False)  # Automatic gain would flatten the levels.
        names = re.findall(r"driver=(\w+)", args)
        if self._handle is not None:
            names += [self._handle.getDriverKey(), self._handle.getHardwareKey()]
        self.model = " ".join(names).lower()
        self.reports_overflows = any(name in self.model for name in REPORT_OVERFLOWS)
        is_listed = {"RF", "BB"} <= set(self.block.list_frequencies(0))
        self._mixer_ranges = self.block.get_frequency_range(0, "BB") if is_listed else []
        self._has_mixer = bool(self._mixer_ranges)

    def mixers(self) -> list[Any]:
        """The block, if one is needed, that undoes the offset for a radio with no digital mixer."""
        if self._has_mixer or not self.tuning_offset:
            return []
        step = 2 * math.pi * self.tuning_offset / self.sample_rate
        return [blocks.rotator_cc(-step if self._transmit else step)]

    def short_queue(self, transfer: int) -> dict[str, str]:
        """Stream arguments that cut the driver's queue to twice what is asked for."""
        if self._handle is None:
            return {}
        offered = {info.key: info.value for info in self._handle.getStreamArgsInfo(TRANSMIT, 0)}
        samples = math.ceil(2 * max(self.queue * self.sample_rate, QUEUED_TRANSFERS * transfer))
        if "bufferLength" in offered and "txBufferLength" not in self._args:  # a LimeSDR
            return {"bufferLength": str(samples)}
        if offered.get("buffers", "").isdigit() and int(offered["buffers"]):  # a HackRF
            return {"buffers": str(math.ceil(samples / transfer))}
        return {}

    def _set_sample_rate(self, rate: float) -> float:
        # gr-soapy refuses a rate outside the radio's ranges, where UHD takes the nearest.
        ranges = self.block.get_sample_rate_range(0)
        nearest = (min(max(rate, limits.minimum()), limits.maximum()) for limits in ranges)
        self.block.set_sample_rate(0, min(nearest, key=lambda r: abs(r - rate), default=rate))
        return self.block.get_sample_rate(0)

    def _choose_offset(self, wanted: float | None) -> float:
        rate = self.sample_rate
        if not self._has_mixer:
            if abs(wanted or 0) >= rate / 2:
                raise ValueError(
                    f"the radio has no digital mixer: keep `tuning_offset` under half the sample "
                    f"rate, {rate / 2:g} Hz"
                )
            return rate / 4 if wanted is None else wanted
        # The signal passes the analogue filter at its offset, and a LimeSDR's fits the rate alone.
        needed = rate + 2 * abs(rate if wanted is None else wanted)
        room = max((self._widen_filter(needed) - rate) / 2, 0)
        if abs(wanted or 0) > room:
            raise ValueError(
                f"the radio's analogue filter would cut the signal: give a smaller "
                f"`tuning_offset`, of at most {room:g} Hz"
            )
        reach = max(limits.maximum() for limits in self._mixer_ranges)
        return min(rate, room, reach or rate) if wanted is None else wanted

    def _widen_filter(self, needed: float) -> float:
        """As near to `needed` as it goes. Returns its width."""
        ranges = self.block.get_bandwidth_range(0)
        if not ranges:
            return math.inf
        widths = [min(max(needed, limits.minimum()), limits.maximum()) for limits in ranges]
        width = min((width for width in widths if width >= needed), default=max(widths))
        if self.block.get_bandwidth(0) < width:
            self.block.set_bandwidth(0, width)
        return float(width)

    def _frequency_range(self) -> tuple[float, float]:
        ranges = self.block.get_frequency_range(0)
        return (
            min((limits.minimum() for limits in ranges), default=0),
            max((limits.maximum() for limits in ranges), default=math.inf),
        )

    def _tune(self, frequency: float) -> float:
        block = self.block
        if self._has_mixer:
            block.set_frequency(0, "BB", 0)
        # Not by the name "RF", with which a LimeSDR would not switch its band.
        block.set_frequency(0, frequency + self.tuning_offset)
        carrier = block.get_frequency(0)
        if not self._has_mixer:
            return carrier - self.tuning_offset
        # Drivers give the whole as RF + BB, as RF - BB (SoapyUHD's receiver) or as RF alone
        # (LimeSuite). How it moves with the mixer tells which.
        mixer, step = block.get_frequency(0, "BB"), frequency - carrier
        block.set_frequency(0, "BB", mixer + step)
        if (moved := block.get_frequency(0) - carrier) == 0:
            return carrier + block.get_frequency(0, "BB") - mixer
        if moved * step < 0:
            block.set_frequency(0, "BB", mixer - step)
        return block.get_frequency(0)

    def _gain_range(self, channel: int) -> tuple[float, float]:
        limits = self.block.get_gain_range(channel)
        return limits.minimum(), limits.maximum()

    def _set_gain(self, gain: float, channel: int) -> float:
        self.block.set_gain(channel, gain)
        return self.block.get_gain(channel)

    def _antennas(self) -> Sequence[str]:
        return self.block.list_antennas(0)

    def _set_antenna(self, name: str) -> None:
        self.block.set_antenna(0, name)

    def _clock_sources(self) -> Sequence[str]:
        return self.block.list_clock_sources()

    def _set_clock_source(self, source: str) -> None:
        self.block.set_clock_source(source)

    def _read_lock(self) -> bool | None:
        if "ref_locked" not in self.block.list_sensors() or self._handle is None:
            return None
        return self._handle.readSensor("ref_locked") == "true"

    @cached_property
    def _handle(self) -> Any:
        return _own_handle(self._args)
