# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole emulated link as one flowgraph, with the loop closed in stream time."""

from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, gr

from .._native import message_handler
from ..link.receiver import link_rx
from ..link.transmitter import link_tx
from .air import Air
from .feedback_channel import feedback_channel


class EmulatedLoop(gr.top_block):
    """link_tx, the air, link_rx and the way back. No tag and no setting reaches the receiver.

    receiver   takes link_rx's PDUs, feedback and clock, and returns what goes back
    disturb    blocks to put between the transmitter and the air
    real_time  keeps the stream to the clock on the wall
    seconds    ends the stream after so long
    Other keywords are link_tx's.
    """

    def __init__(
        self,
        air: Air,
        *,
        sample_rate: float = 1e6,
        symbol_rate: float = 250e3,
        feedback_delay: float = 0.005,
        feedback_loss: float = 0.0,
        feedback_jitter: float = 0.0,
        curve: Any = None,
        receiver: Callable[[Any], Any] | None = None,
        disturb: Sequence[Any] = (),
        seconds: float | None = None,
        real_time: bool = False,
        **keywords: Any,
    ) -> None:
        super().__init__("loam_loop")
        self.rates = sample_rate, symbol_rate
        self.tx = link_tx(sample_rate, symbol_rate, curve=curve, paced=True, **keywords)
        self.rx = link_rx(sample_rate, symbol_rate, curve=curve, log=False)
        self.way_back = feedback_channel(
            symbol_rate, feedback_delay, feedback_loss, feedback_jitter, air.seed
        )
        self._chain = [self.tx, *disturb]
        if real_time:
            self._chain.append(blocks.throttle(gr.sizeof_gr_complex, sample_rate))
        if seconds is not None:
            self._chain.append(blocks.head(gr.sizeof_gr_complex, round(seconds * sample_rate)))
        if len(self._chain) > 1:
            self.connect(*self._chain)
        self.bench = air.connect(self, self._chain[-1], self.tx.amplitude, sample_rate, symbol_rate)
        self.connect(self.bench, self.rx)
        if receiver is None:
            for port in ("feedback", "clock"):
                self.msg_connect(self.rx, port, self.way_back, "in")
        else:
            self.msg_connect(
                self.watch(receiver, "pdus", "feedback", "clock"), "out", self.way_back, "in"
            )
        self.msg_connect(self.way_back, "out", self.tx, "feedback")

    def watch(self, function: Callable[[Any], Any], *ports: str) -> Any:
        """Calls `function` with each message of those ports of link_rx, in stream order."""
        handler = message_handler(function)
        for port in ports:
            self.msg_connect(self.rx, port, handler, "in")
        return handler
