# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of the link itself, which are the same whatever lies between its ends."""

import cmath
from dataclasses import dataclass, fields
from numbers import Complex
from typing import Any

from ..support.flags import check
from .choices import FRAME_VERSIONS, LINK_CODES, LINK_ORDERS, LINK_WAVEFORMS
from .codes import RATES
from .transmitter import link_tx

SYMBOL_RATE = 250e3
SAMPLES_PER_SYMBOL = 4
CHOICES = {"order": LINK_ORDERS, "waveform": LINK_WAVEFORMS, "frame_version": FRAME_VERSIONS}


class UsualRate(float):
    """A sample rate that the user did not ask for, which a radio may raise to one that suits it."""


def curve_of(calibration: Any) -> Any:
    """The response curve of whatever load_cell() takes, or None."""
    if calibration is None:
        return None
    from ..cell.models import load_cell  # brings SciPy, which is slow to load

    return load_cell(calibration).curve


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    """The keywords that transmit(), transfer_file() and device_link() share. See link_tx.

    A value that cannot work raises ValueError here, before any device is opened.
    """

    symbol_rate: float = SYMBOL_RATE
    order: int | None = None  # None lets the link choose, as for the code
    code: str | None = None
    waveform: str = "auto"
    frame_version: int = FRAME_VERSIONS[-1]
    pull_range: float | None = None  # in Hz; None is 8 % of the symbol rate
    h: complex | None = None  # the channel and the LO, until feedback comes
    b: complex | None = None
    peak: float = 0.9  # no sample is larger
    curve: Any = None  # the cell's response, if it is known
    queue_size: int = 256  # PDUs that may wait

    def __post_init__(self) -> None:
        check(**vars(self))
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                listed = ", ".join(map(str, choices))
                raise ValueError(f"`{name}` must be one of {listed}, not {value!r}")
        if self.code is not None and self.code not in RATES:  # it has more than are listed
            raise ValueError(
                f"no `code` is called {self.code!r}: choose from {', '.join(LINK_CODES)}"
            )
        for name, value in {"h": self.h, "b": self.b}.items():
            if value is not None and not (isinstance(value, Complex) and cmath.isfinite(value)):
                raise ValueError(f"`{name}` must be a finite complex number, not {value!r}")
        if self.h is not None and self.b is None:
            raise ValueError("`h` alone does not place the points: give `b` too")

    @classmethod
    def take(cls, keywords: dict[str, Any], calibration: Any = None, **more: Any) -> "LinkSettings":
        """From `more`, and those `keywords` that are its own, which are removed from them.

        None is the default. `calibration` is whatever load_cell() takes, and gives the curve.
        """
        given = {field.name: keywords.pop(field.name, None) for field in fields(cls)} | more
        if calibration is not None:
            given["curve"] = curve_of(calibration)
        return cls(**{name: value for name, value in given.items() if value is not None})

    @property
    def usual_sample_rate(self) -> float:
        """The sample rate for a device that is given none."""
        return UsualRate(SAMPLES_PER_SYMBOL * self.symbol_rate)

    def keywords(self) -> dict[str, Any]:
        """The settings as link_tx takes them."""
        return dict(vars(self))

    def transmitter(
        self, sample_rate: float, packets: Any, expect_feedback: bool = True, **more: Any
    ) -> link_tx:
        """A link_tx with these settings, which draws on the PacketSource `packets`."""
        return link_tx(
            sample_rate, packets=packets, expect_feedback=expect_feedback, **more, **vars(self)
        )
