# SPDX-License-Identifier: GPL-3.0-or-later
"""Following a live receiver: why no good frame comes, and what its window shows."""

from collections import deque
from typing import Any

from ..support.watchdog import Watchdog
from ..transfer.monitor import Monitor
from .inspector import Inspector

DIAGNOSIS_SECONDS = 2.0  # without a good frame, between looks at a live source
STALL_SECONDS = 1.0  # without a sample, after which those that were seen are old
PATH_FRAMES = 100


class Lookout:
    def __init__(self, inspector: Inspector, monitor: Monitor) -> None:
        self.inspector, self.monitor = inspector, monitor
        self.payload: Any = None  # the measurement of the last data frame, with its symbols
        self.path: deque[complex] = deque(maxlen=PATH_FRAMES)  # of c
        self._headers, self._samples, self._trouble = (Watchdog() for _ in range(3))
        self._looks, self._line = 0, ""
        self._good_frames = 0  # at the last look

    def on_measurement(self, message: Any) -> dict[str, Any]:
        """As the monitor's."""
        found = self.monitor.on_measurement(message)
        if found.get("order"):
            self.payload = message
        if "frame" in found and (c := self.monitor.c) is not None:
            self.path.append(c)
        return found

    def trouble(self) -> str:
        """The diagnosis, or nothing while good frames come. Ask for it several times a second."""
        inspector, monitor = self.inspector, self.monitor
        quiet = self._headers.idle_seconds(monitor.headers)
        stalled = self._samples.idle_seconds(inspector.detector.count) > STALL_SECONDS
        if self._trouble.idle_seconds((monitor.good_frames, self._looks)) > DIAGNOSIS_SECONDS:
            self._looks, self._good_frames = self._looks + 1, monitor.good_frames
            heard = monitor.headers > 0 and quiet < DIAGNOSIS_SECONDS
            self._line = inspector.no_samples() if stalled else inspector.diagnosis(monitor, heard)
        return self._line if monitor.good_frames == self._good_frames else ""
