# SPDX-License-Identifier: GPL-3.0-or-later
"""Endless packets, for testing a link."""

import random

from .._native import frame


class Traffic:
    """A source of `packets` for link_tx that fills every frame with a prefix of PATTERN."""

    PATTERN = bytes(1) + random.Random(0).randbytes(frame.MAX_PACKET - 1)  # no file starts with 0
    finished = False

    def next_packet(self, room: int, time: int, answered: bool) -> bytes:
        return self.PATTERN[:room]

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        """Nothing is sent again."""
