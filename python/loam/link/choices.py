# SPDX-License-Identifier: GPL-3.0-or-later
"""What link_tx's `order`, `code` and `waveform` may be, for the command's and GRC's lists."""

from .codes import USUAL_CODES as LINK_CODES
from .rates import ALL_ORDERS as LINK_ORDERS
from .waveforms import WAVEFORMS as LINK_WAVEFORMS

FRAME_VERSIONS = (1, 2, 3)  # the last is the default

__all__ = ["FRAME_VERSIONS", "LINK_CODES", "LINK_ORDERS", "LINK_WAVEFORMS"]
