# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, through gr-uhd."""

from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from .settings import Settings
from .tuner import Tuner, explained


class Usrp(Tuner):
    """`block` is a uhd.usrp_sink or usrp_source. Its stop() ends the burst."""

    def __init__(self, args: str, settings: Settings, transmit: bool) -> None:
        super().__init__("the USRP", settings)
        self._channels = [0, 1] if settings.lo_amplitude else [0]
        args = ",".join(filter(None, [args, settings.device_args]))
        with explained(
            "cannot open a USRP", "check its cable, and see what uhd_find_devices lists"
        ):
            from gnuradio import uhd

            self._uhd = uhd
            stream = uhd.stream_args(cpu_format="fc32", channels=self._channels)
            self.block = (uhd.usrp_sink if transmit else uhd.usrp_source)(args, stream)
        if settings.subdevice:
            with explained(f"the USRP has no {settings.subdevice}", "see uhd_usrp_probe's list"):
                self.block.set_subdev_spec(settings.subdevice, 0)
        if settings.lo_amplitude:
            with explained("the USRP has no second channel for the LO", "leave out --lo-amplitude"):
                self.set_gain(None, channel=1)

    def tune_front_end(self, frequency: float) -> float:
        """Where the analogue mixer lands when asked for `frequency`."""
        return self.block.set_center_freq(self._uhd.tune_request(frequency, 0), 0).actual_rf_freq

    def _set_sample_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return self.block.get_samp_rate()

    def _usual_offset(self) -> float:
        return self.sample_rate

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


class underflow_counter(gr.basic_block):
    """Counts the underflows among a usrp_sink's async_msgs."""

    def __init__(self) -> None:
        super().__init__("underflow_counter", None, None)
        self.count = 0
        self.message_port_register_in(pmt.intern("async_msgs"))
        self.set_msg_handler(pmt.intern("async_msgs"), self._count)

    def _count(self, message: Any) -> None:
        # (uhd_async_msg . {event_code: (names...), channel: n})
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        names = ("underflow", "underflow_in_packet")
        self.count += any(pmt.list_has(events, pmt.intern(name)) for name in names)
