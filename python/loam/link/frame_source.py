# SPDX-License-Identifier: GPL-3.0-or-later
"""Planning frames ahead of the modulator, and taking the feedback."""

import heapq
import math
import threading
import time
from typing import Any

import pmt
from gnuradio import gr

from ..support.messages import read_dict
from .feedback import Report, number
from .planner import Planner

MAX_WAITING = 1 << 15  # reports
STALL = 5.0  # seconds with no clock, after which a paced source says why it waits
SLIP = 32  # symbols. A smaller difference between the two ends' times is only the filters' delay


class frame_source:
    """Keeps a frame_modulator's queue filled. Its two methods are for message_handlers.

    wake() takes the modulator's `wanted`, and what on_feedback() returns. It needs a thread of its
    own. If `paced`, a frame waits for a feedback_channel's clock, and a report for its due time.
    """

    def __init__(
        self, planner: Planner, symbol_rate: float, paced: bool, modulator: Any = None
    ) -> None:
        self.planner = planner
        self.lock = threading.Lock()  # of the planner
        self.rejected = 0
        self.error: Exception | None = None  # why the stream ended early
        self._modulator = modulator
        self._symbol_rate = symbol_rate
        self._paced = paced
        self._clock = 0.0 if paced else math.inf  # in the receiver's symbols
        self._lost = 0.0  # symbols that never reached it, by which its time is behind ours
        self._restarted_at = 0
        self._waiting: list[tuple[float, int, Report]] = []
        self._arrivals = 0
        self._starved = False
        self._quiet_until = 0.0
        self._stalled_at = math.inf
        self._log = gr.logger("loam_link_tx")

    def wake(self, message: Any) -> None:
        with self.lock:
            if pmt.eq(message, pmt.PMT_T):
                self._restart()
        while self._modulator.wants_more():
            with self.lock:
                self._starved = self.planner.time > self._clock + self._lost
                if self._starved:
                    self._explain_stall()
                    return
                try:
                    while self._waiting and self._waiting[0][0] < self.planner.time:
                        self.planner.on_report(heapq.heappop(self._waiting)[2])
                    bursts = self.planner.next_bursts()
                except Exception as error:  # such as a file that can no longer be read
                    self.error, bursts = error, []
                    self._log.error(f"the stream ends early: {type(error).__name__}: {error}")
            for burst in bursts:
                self._modulator.push(*burst)
            if not bursts:
                self._modulator.finish()

    def _restart(self) -> None:
        """Stopping a flowgraph may empty its buffers. Until a report says, all counts as lost."""
        self._stalled_at = time.monotonic() + STALL
        self._restarted_at = self.planner.time
        self._lost = max(self._lost, self.planner.time - self._clock + 4 * SLIP)

    def on_feedback(self, message: Any) -> Any:
        try:
            entries = read_dict(message)
            with self.lock:
                self._take(entries)
                if self._starved and self.planner.time <= self._clock + self._lost:
                    self._starved = False
                    return pmt.PMT_F
        except ValueError as error:
            self.rejected += 1
            if time.monotonic() >= self._quiet_until:
                self._quiet_until = time.monotonic() + 1
                self._log.warn(f"ignored feedback ({self.rejected} so far): {error}")
        return None

    def _take(self, entries: dict[str, Any]) -> None:
        if "clock" in entries:
            self._clock = max(self._clock, number(entries, "clock", 0, 1e18) * self._symbol_rate)
            self._stalled_at = time.monotonic() + STALL
            return
        report = Report.parse(entries)
        if not self._paced:
            self.planner.on_report(report)
            return
        if len(self._waiting) >= MAX_WAITING:
            raise ValueError("too many reports are waiting: shorten the feedback delay")
        due = number(entries, "due", 0, 1e18) * self._symbol_rate
        sent = None if report.beacon else self.planner.sent.get(report.frame)
        if sent and sent.start >= self._restarted_at and "time" in entries and not report.age:
            lost = sent.start - number(entries, "time", -1e18, 1e18) * self._symbol_rate
            self._lost = lost if abs(lost - self._lost) > SLIP else self._lost
        self._arrivals += 1
        heapq.heappush(self._waiting, (due + self._lost, self._arrivals, report))

    def _explain_stall(self) -> None:
        if time.monotonic() >= self._stalled_at:
            self._stalled_at = math.inf
            self._log.warn(
                f"paced, and no clock has come for {STALL:g} s: connect link_rx's clock through a "
                "feedback_channel and fill gaps in the samples with zeros, or turn `paced` off"
            )
