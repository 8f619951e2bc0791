# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's options, which loam link and loam tx share."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any

from ..link.choices import FRAME_VERSIONS, LINK_CODES, LINK_ORDERS, LINK_WAVEFORMS
from ..link.codes import RATES

KEYWORDS = ("order", "code", "frame_version", "waveform", "pull_range")


def code_name(text: str) -> str:
    """The link itself chooses among more LDPC rates than the help lists, and any may be fixed."""
    if text not in RATES:
        raise ArgumentTypeError(f"no code is called {text!r}: choose from {', '.join(LINK_CODES)}")
    return text


def add_modem_arguments(add: Callable[..., Any]) -> None:
    add(
        "--order",
        type=int,
        choices=LINK_ORDERS,
        help="levels (default: adapts, or 2 with no feedback)",
    )
    add(
        "--code",
        type=code_name,
        choices=tuple(RATES),
        metavar="CODE",
        help=f"{', '.join(LINK_CODES)} (default: adapts, or ldpc-1/2 with no feedback)",
    )
    add(
        "--waveform",
        choices=LINK_WAVEFORMS,
        help="heterodyne needs no CSI (default auto: whichever carries more)",
    )
    add(
        "--pull-range",
        type=float,
        metavar="HZ",
        help="the largest digital shift to meet a free-running LO "
        "(default 8 %% of the symbol rate; 0 for none)",
    )
    add(
        "--frame-version",
        type=int,
        choices=FRAME_VERSIONS,
        help=f"1 is for a receiver of gr-loam 1.0, and 2 for 1.1 (default {FRAME_VERSIONS[-1]})",
    )
