# SPDX-License-Identifier: GPL-3.0-or-later
"""link_rx's measurements as streams, for GNU Radio's plots."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._native import message_handler
from ..support.hierarchy import message_hierarchy
from ..support.messages import read_dict
from ..support.python_blocks import basic_block

WORK_CALLED_PRODUCE = -2
WINDOW = 20  # frames in the goodput
TYPES = [np.float32, np.complex64, np.float32, np.float32, np.float32]


class Readings(basic_block):
    """Keeps only the newest values, so that a slow plot never holds the receiver back."""

    def __init__(self) -> None:
        super().__init__("loam_link_readings", None, TYPES)
        self._waiting: list[deque[Any]] = [deque(maxlen=1 << 14) for _ in TYPES]
        self._recent: deque[tuple[float, int]] = deque(maxlen=WINDOW)
        self.message_port_register_in(pmt.intern("wake"))
        self.set_msg_handler(pmt.intern("wake"), self.wake)

    def wake(self, message: Any) -> None:
        """Any message makes the scheduler call general_work() again."""

    def on_measurement(self, message: Any) -> Any:
        frame = read_dict(message)
        is_new = frame["ok"] and not frame.get("duplicate")
        self._recent.append((frame["known_at"], 8 * frame["length"] if is_new else 0))
        seconds = self._recent[-1][0] - self._recent[0][0]
        bits = sum(bits for _, bits in self._recent) - self._recent[0][1]
        goodput = bits / seconds / 1e3 if seconds > 0 else 0
        values = [
            frame.get("symbols", []),
            [frame["c"]],
            [frame["snr_db"]],
            [frame.get("frequency_offset", 0)],
            [goodput],
        ]
        for waiting, more in zip(self._waiting, values, strict=True):
            waiting.extend(more)
        return pmt.PMT_T

    def general_work(self, _inputs: list[Any], outputs: list[Any]) -> int:
        counts = [
            min(len(waiting), len(output))
            for waiting, output in zip(self._waiting, outputs, strict=True)
        ]
        for port, count in enumerate(counts):
            outputs[port][:count] = [self._waiting[port].popleft() for _ in range(count)]
            self.produce(port, count)
        return WORK_CALLED_PRODUCE if any(counts) else 0


class link_scope(message_hierarchy):
    """From the port `measurements` to five streams: the equalised payload symbols, and for each
    frame c, the SNR in dB, the LO offset in Hz (0 if unknown) and the recent goodput in kbit/s."""

    def __init__(self) -> None:
        sizes = [np.dtype(kind).itemsize for kind in TYPES]
        super().__init__(
            "loam_link_scope",
            gr.io_signature(0, 0, 0),
            gr.io_signaturev(len(sizes), len(sizes), sizes),
        )
        readings = Readings()
        intake = message_handler(readings.on_measurement)
        self.expose_input("measurements", intake, "in")
        self.wire(intake, "out", readings, "wake")
        for port in range(len(TYPES)):
            self.connect((readings, port), (self, port))
