# SPDX-License-Identifier: GPL-3.0-or-later
"""Other radios, through gr-soapy."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gnuradio import blocks

from .settings import Settings
from .tuner import Tuner, explained


class SoapyRadio(Tuner):
    """`block` is a soapy.sink or soapy.source."""

    def __init__(self, args: str, settings: Settings, transmit: bool) -> None:
        super().__init__("the radio", settings)
        self._transmit = transmit
        self._args = args = ",".join(filter(None, [args, settings.device_args]))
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
        self._has_mixer = {"RF", "BB"} <= set(self.block.list_frequencies(0))

    def mixers(self) -> list[Any]:
        """The block, if one is needed, that undoes the offset for a radio with no digital mixer."""
        if self._has_mixer or not self.tuning_offset:
            return []
        if abs(self.tuning_offset) >= self.sample_rate / 2:
            raise ValueError(
                f"the radio has no digital mixer: keep --tuning-offset under half the sample "
                f"rate, {self.sample_rate / 2:g} Hz"
            )
        step = 2 * math.pi * self.tuning_offset / self.sample_rate
        return [blocks.rotator_cc(-step if self._transmit else step)]

    def _set_sample_rate(self, rate: float) -> float:
        # gr-soapy refuses a rate outside the radio's ranges, where UHD takes the nearest.
        ranges = self.block.get_sample_rate_range(0)
        nearest = (min(max(rate, limits.minimum()), limits.maximum()) for limits in ranges)
        self.block.set_sample_rate(0, min(nearest, key=lambda r: abs(r - rate), default=rate))
        return self.block.get_sample_rate(0)

    def _usual_offset(self) -> float:
        return self.sample_rate if self._has_mixer else self.sample_rate / 4

    def _frequency_range(self) -> tuple[float, float]:
        ranges = self.block.get_frequency_range(0)
        return (
            min((limits.minimum() for limits in ranges), default=0),
            max((limits.maximum() for limits in ranges), default=math.inf),
        )

    def _tune(self, frequency: float) -> float:
        if not self._has_mixer:
            self.block.set_frequency(0, frequency + self.tuning_offset)
            return self.block.get_frequency(0) - self.tuning_offset
        self.block.set_frequency(0, "RF", frequency + self.tuning_offset)
        self.block.set_frequency(0, "BB", frequency - self.block.get_frequency(0, "RF"))
        return self.block.get_frequency(0)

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
        if "ref_locked" not in self.block.list_sensors() or self._sensors is None:
            return None
        return self._sensors.readSensor("ref_locked") == "true"

    @cached_property
    def _sensors(self) -> Any:
        """gr-soapy's read_sensor() gives Python a sensor's default value and never its reading.

        SoapySDR's own module does read it, and shares the device that is already open.
        """
        try:
            import SoapySDR

            return SoapySDR.Device(self._args)
        except (ImportError, RuntimeError):
            return None
