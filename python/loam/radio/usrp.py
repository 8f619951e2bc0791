# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, through gr-uhd."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pmt
from gnuradio import blocks, gr

from .._native import message_handler
from ..support.chain import Chain
from .settings import RADIO_SETTINGS, Settings
from .sinks import Sink, radio_sink
from .soapy import transfer_size
from .sources import Source, radio_source
from .tuner import Tuner, explained

FRAME = 2044  # samples in one of a B200's USB transfers
USUAL_FRAMES, MOST_FRAMES = 32, 512  # UHD's default is at most the first; the second pins 4 MB
B200_CLOCK = 61.44e6  # the fastest master clock, which two channels share
TIMED_START = 0.15  # seconds. With two channels, gr-uhd stamps every packet from then on
# An LFRX board's mode names the inputs that it gives as the real and as the imaginary part.
MODES = ("AB", "BA", "A", "B")
INPUTS = {"1": "A", "A": "A", "RXA": "A", "2": "B", "B": "B", "RXB": "B", "I": "I", "Q": "Q"}


def sink(args: str, settings: Settings) -> Sink:
    own = ("subdevice", "lo_amplitude", "lo_gain", "queue")
    settings.allow("a USRP sink", *RADIO_SETTINGS, *own)
    frequency = settings.required("frequency", "transmitting")
    args = settings.driver_args(args)
    # UHD also drives other radios through SoapySDR, and hides the size of their transfers.
    transfer = transfer_size(args) if "type=soapy" in args else FRAME
    usrp = Usrp(args, settings, transmit=True)
    usrp.configure(settings, frequency)
    faults = Faults()
    counters = {"underflows": lambda: faults.underflows, "late_packets": lambda: faults.late}
    opened = radio_sink(usrp, transfer, usrp.block, **counters)
    opened.block.msg_connect(usrp.block, "async_msgs", message_handler(faults.count), "in")
    if settings.lo_amplitude:
        with explained("the USRP refused the LO's gain"):
            usrp.set_gain(settings.lo_gain, channel=1)
        lo = blocks.vector_source_c([settings.lo_amplitude] * 1024, repeat=True)
        opened.block.connect(lo, (usrp.block, 1))
    return opened


def photodetector(args: str, settings: Settings) -> Source:
    name = "a photodetector on a USRP (the radio receiver is usrp-iq)"
    settings.allow(name, "device_args", "gain", "antenna", "clock_source", "subdevice", "channel")
    wanted = INPUTS.get("I" if settings.channel is None else str(settings.channel).upper())
    if wanted is None:
        raise ValueError("a USRP's `channel` is A or B, for the input RXA or RXB of its board")
    usrp = Usrp(settings.driver_args(args), settings, transmit=False)
    # Its range cannot tell: with the digital mixer, that of some RF boards includes 0 Hz.
    if usrp.tune_front_end(0) != 0:
        raise ValueError(
            "this USRP input does not reach 0 Hz: put the photodetector on an LFRX board and "
            "choose it with `subdevice`, or receive the radio signal itself with usrp-iq"
        )
    usrp.configure(replace(settings, tuning_offset=0), frequency=0)
    # The mean level is part of the signal. Stopping the correction alone would freeze its value.
    usrp.block.set_auto_dc_offset(False, 0)
    usrp.block.set_dc_offset(0j, 0)
    # An N210 has the mode in its subdevice, and an X310 as its antenna.
    named = (settings.subdevice or "").rpartition(":")[2], usrp.block.get_antenna(0)
    mode = next((name for name in named if name in MODES), "AB")
    if (place := max(mode.find(wanted), "IQ"[: len(mode)].find(wanted))) < 0:
        raise ValueError(f"this board's mode {mode} gives only RX{mode}: leave out `channel`")
    part = blocks.complex_to_imag() if place else blocks.complex_to_real()
    block = Chain("usrp", usrp.block, part, out_size=gr.sizeof_float)
    return radio_source(usrp, block, is_complex=False)


def receiver(args: str, settings: Settings) -> Source:
    settings.allow("a USRP source", *RADIO_SETTINGS, "subdevice")
    frequency = settings.required("frequency", "a radio receiver")
    usrp = Usrp(settings.driver_args(args), settings, transmit=False)
    usrp.configure(settings, frequency)
    return radio_source(usrp, usrp.block, is_complex=True)


class Usrp(Tuner):
    """`block` is a uhd.usrp_sink or usrp_source. Its stop() ends the burst."""

    def __init__(self, args: str, settings: Settings, transmit: bool) -> None:
        super().__init__("the USRP", settings)
        self._channels = [0, 1] if self.makes_lo else [0]
        # A B200's queue is its USB frames, and the usual ones hold only milliseconds.
        frames = min(math.ceil(self.queue * self.sample_rate / FRAME), MOST_FRAMES)
        if transmit and frames > USUAL_FRAMES and "num_send_frames=" not in args:
            args = f"{args},num_send_frames={frames}".lstrip(",")
        self._transmit = transmit
        self.timed_start = TIMED_START * self.makes_lo
        cure = (
            "if it is in use by another program, run both ends in one with loam link, or name "
            "another with serial=. Else check its cable, and see what uhd_find_devices lists"
        )
        with explained("cannot open a USRP", cure):
            from gnuradio import uhd

            self._uhd = uhd
            stream = uhd.stream_args(cpu_format="fc32", channels=self._channels)
            self.block = (uhd.usrp_sink if transmit else uhd.usrp_source)(args, stream)
        with suppress(RuntimeError):  # another maker's radio may lack a serial number
            self.model = self.block.get_usrp_info(0).get("mboard_id", "").lower()
        if settings.subdevice:
            with explained(f"the USRP has no {settings.subdevice}", "see uhd_usrp_probe's list"):
                self.block.set_subdev_spec(settings.subdevice, 0)
        if settings.lo_amplitude:
            with explained("the USRP has no second channel for the LO", "leave out `lo_amplitude`"):
                self.set_gain(None, channel=1)

    def tune_front_end(self, frequency: float) -> float:
        """Where the analogue mixer lands when asked for `frequency`."""
        return self.block.set_center_freq(self._uhd.tune_request(frequency, 0), 0).actual_rf_freq

    def read_clock(self) -> float:
        return self.block.get_time_now(0).get_real_secs()

    def _read_frequency(self) -> float:
        return self.block.get_center_freq(0)

    def _set_sample_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        if self._transmit and self.model.startswith("b2"):
            # Unless it is set, it changes as a stream opens, and the digital mixer then wraps.
            clock, fastest = self.block.get_clock_rate(0), B200_CLOCK / len(self._channels)
            if self.makes_lo and rate > fastest:
                raise ValueError(f"with `lo_amplitude`, keep `sample_rate` to {fastest:g} or less")
            self.block.set_clock_rate(clock / 2 if clock > fastest else clock, 0)
            self.block.set_samp_rate(rate)
        return self.block.get_samp_rate()

    def _choose_offset(self, wanted: float | None) -> float:
        """The band must fit within the master clock's, or at least the link's signal must."""
        rate, clock = self.sample_rate, self.block.get_clock_rate(0) or math.inf
        return min(rate, max((clock - rate) / 2, rate / 4)) if wanted is None else wanted

    def _frequency_range(self) -> tuple[float, float]:
        limits = self.block.get_freq_range(0)
        return limits.start(), limits.stop()

    def _tune(self, frequency: float) -> float:
        # A bare frequency would put the offset back to zero.
        request = self._uhd.tune_request(frequency, self.tuning_offset)
        for channel in self._channels:
            self.block.set_center_freq(request, channel)
        first, *others = map(self.block.get_center_freq, self._channels)
        if any(abs(other - first) > 0.01 for other in others):
            raise ValueError(
                f"the USRP's channels tuned {others[0] - first:g} Hz apart, so the LO would not "
                "be coherent: use two daughterboards of one kind"
            )
        return first

    def _gain_range(self, channel: int) -> tuple[float, float]:
        limits = self.block.get_gain_range(channel)
        return limits.start(), limits.stop()

    def _set_gain(self, gain: float, channel: int) -> float:
        self.block.set_gain(gain, channel)
        return self.block.get_gain(channel)

    def _antennas(self) -> Sequence[str]:
        return self.block.get_antennas(0)

    def _set_antenna(self, name: str) -> None:
        for channel in self._channels:
            self.block.set_antenna(name, channel)

    def _clock_sources(self) -> Sequence[str]:
        return self.block.get_clock_sources(0)

    def _set_clock_source(self, source: str) -> None:
        self.block.set_clock_source(source, 0)

    def _read_lock(self) -> bool | None:
        sensor = "mimo_locked" if self.block.get_clock_source(0) == "mimo" else "ref_locked"
        if sensor not in self.block.get_mboard_sensor_names(0):
            return None
        return self.block.get_mboard_sensor(sensor, 0).to_bool()


class Faults:
    """Counts a usrp_sink's async_msgs. A sequence error is a packet that was lost on the way."""

    def __init__(self) -> None:
        self.underflows = self.late = 0

    def count(self, message: Any) -> None:
        # (uhd_async_msg . {event_code: (names...), channel: n})
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        names = [str(pmt.nth(place, events)) for place in range(pmt.length(events))]
        self.underflows += any(name.startswith("underflow") for name in names)
        self.late += any(name.startswith(("time_error", "seq_error")) for name in names)
