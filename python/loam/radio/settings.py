# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user may say about a device, and the strings that name one."""

from dataclasses import dataclass, fields

from ..recordings.recording import Channel
from ..support.flags import check

RADIO_SETTINGS = ("device_args", "frequency", "gain", "antenna", "clock_source", "tuning_offset")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None leaves a setting at its default. Rates and frequencies are in Hz, gains in dB."""

    sample_rate: float | None = None
    device_args: str | None = None  # added to those after the colon
    frequency: float | None = None
    gain: float | None = None  # default: the lowest
    level: float | None = None  # of a generator's full scale, in dBm; default: as it is set
    antenna: str | None = None
    clock_source: str | None = None
    tuning_offset: float | None = None  # of the radio's own carrier; default: outside the signal
    subdevice: str | None = None  # a USRP's daughterboard and front end, such as A:A or B:0
    lo_amplitude: float | None = None  # of the LO on a USRP's second channel, up to 1
    lo_gain: float | None = None  # default: the lowest
    channel: Channel = None  # of a recording, a sound card or a USRP's baseband input, from 1
    format: str | None = None  # of a recording whose content and name do not say
    queue: float | None = None  # seconds of samples that wait in a sending radio; default: adapts

    def __post_init__(self) -> None:
        check(**vars(self))
        if self.lo_gain is not None and self.lo_amplitude is None:
            raise ValueError("`lo_gain` needs `lo_amplitude`, which turns the LO on")

    def required(self, name: str, device: str) -> float:
        if (value := getattr(self, name)) is None:
            raise ValueError(f"{device} needs a {name.replace('_', ' ')}: give `{name}` in Hz")
        return float(value)

    def allow(self, device: str, *names: str) -> None:
        """Refuse other settings than these and the sample rate, which would do nothing."""
        for name in SETTINGS:
            if name not in ("sample_rate", *names) and getattr(self, name) not in (None, ""):
                raise ValueError(f"`{name}` does not apply to {device}: leave it out")

    def driver_args(self, args: str) -> str:
        return ",".join(filter(None, [args, self.device_args]))


SETTINGS = tuple(field.name for field in fields(Settings))


def split_device(text: str) -> tuple[str, str]:
    """The kind and the rest of KIND or KIND:REST. A bare ZeroMQ endpoint is of the kind zmq."""
    if text.startswith(("tcp://", "ipc://")):
        return "zmq", text
    kind, _, rest = text.partition(":")
    return kind.lower().replace("uhd", "usrp"), rest
