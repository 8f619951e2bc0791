# SPDX-License-Identifier: GPL-3.0-or-later
"""What link_rx's messages add up to, on an emulated bench or a real one."""

import statistics
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from .._native import frame, message_handler
from ..link.beat import is_too_far, offset_advice, tracked_c
from ..link.waveforms import HETERODYNE, LOAM
from ..support.messages import entry, read_dict

FRAME_NUMBERS = 2**16
FAINT_C = 0.2  # too near 0 for its direction to matter
HETERODYNE_OFFSET = 0.08  # of the symbol rate: the room that its filters leave
REPAIR_SECONDS = 2.0  # after which a frame whose packet has not come is an error
WINDOW_SECONDS = 1.0  # over which a bit rate is taken
SILENCE_SECONDS = 1.0  # after which the other end counts as gone


def describe_bit_rate(bit_rate: float) -> str:
    return f"{bit_rate / 1e3:,.1f} kbit/s"


class Throughput:
    """`rate` is how fast a total has grown over the last second, or since the note before."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._notes: deque[tuple[float, int]] = deque()

    def note(self, seconds: float, total: int) -> None:
        self._notes.append((seconds, total))
        while len(self._notes) > 2 and self._notes[1][0] <= seconds - WINDOW_SECONDS:
            self._notes.popleft()
        since, before = self._notes[0]
        if seconds > since:
            self.rate = max(total - before, 0) / (seconds - since)


class Monitor:
    """Counts frames from link_rx's `measurements`, and keeps the newest of them.

    `clock` gives the seconds in which a silence is measured.
    """

    def __init__(self, symbol_rate: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.symbol_rate = symbol_rate
        self.headers = 0  # frames of any kind whose header came through
        self.good_frames = 0  # of data
        self.pending_frames = 0  # whose packet was to be completed by a later frame
        self.frame_errors = 0  # data frames that failed, and those that never showed
        self.bytes = 0  # in the packets that came through
        self.last: dict[str, Any] = {}  # of the frames with a header
        self.last_data: dict[str, Any] = {}
        self.frequency_offset: float | None = None  # of the LO, as it was last measured
        self.offset: float | None = None  # the same by an alarm, while it is too large to track
        self.measured_rate = symbol_rate  # from the spacing of two data frames in a row
        self._clock = clock
        self._heard_at = self._longest_frame = 0.0
        self._first_data_at: float | None = None
        self._unrepaired: deque[float] = deque()  # the times of pending frames
        self._bits = Throughput()
        self._offsets: deque[float] = deque(maxlen=16)

    @property
    def frames(self) -> int:
        """The data frames that were sent, as far as the receiver can tell."""
        return self.good_frames + self.pending_frames + self.frame_errors

    @property
    def silent_seconds(self) -> float | None:
        """How long ago the last frame came. None while frames come, and before the first."""
        silence = self._clock() - self._heard_at
        has_stopped = self.last and silence > max(SILENCE_SECONDS, 2 * self._longest_frame)
        return silence if has_stopped else None

    @property
    def bit_rate(self) -> float:
        """Of the packets that came through in the last second, in bits a second."""
        return self._bits.rate if self.silent_seconds is None else 0.0

    @property
    def goodput(self) -> float:
        """The bit rate from the start of the first data frame to the end of the last."""
        if self._first_data_at is None:
            return 0.0
        end = self.last_data["time"] + self.last_data["duration"]
        return float(8 * self.bytes / (end - self._first_data_at))

    @property
    def c(self) -> complex | None:
        """Of the last frame, unless it turns too fast or the waveform does not measure it."""
        return None if self.last.get("waveform") == HETERODYNE else tracked_c(self.last)

    @property
    def c_is_steady(self) -> bool:
        """Whether c stands still."""
        if (c := self.c) is None:
            return False
        if "frequency_offset" not in self.last:
            return abs(c) < FAINT_C and self.offset is None
        return bool(abs(self.last["frequency_offset"]) < 4 * self.last["frequency_spread"])

    @property
    def agreed_offset(self) -> float | None:
        """The LO's offset, if three in four of the recent measurements are within a quarter of it.

        In deep noise each one can be far out, and yet look precise.
        """
        if len(offsets := list(self._offsets)) < 2:
            return None
        middle = statistics.median(offsets)
        near = sum(abs(offset - middle) < abs(middle) / 4 for offset in offsets)
        return middle if near >= 0.75 * len(offsets) else None

    @property
    def excess_offset(self) -> float | None:
        """That offset, if the transmitter's shift leaves more of it than the waveform takes."""
        if (offset := self.agreed_offset) is None:
            return None
        left = offset - self.last.get("shift", 0)
        if self.last.get("waveform") == HETERODYNE:
            return offset if abs(left) > HETERODYNE_OFFSET * self.symbol_rate else None
        return offset if is_too_far(left, self.symbol_rate) else None

    def listen(self, graph: Any, rx: Any) -> None:
        """Follow that link_rx of the flowgraph."""

        def measure(message: Any) -> None:  # a handler would send on what this returned
            self.on_measurement(message)

        graph.msg_connect(rx, "measurements", message_handler(measure), "in")
        graph.msg_connect(rx, "alarms", message_handler(self.on_alarm), "in")

    def on_measurement(self, message: Any) -> dict[str, Any]:
        """Take one of link_rx's `measurements`, and return it as a dict."""
        found = read_dict(message, skip=("symbols", "levels"))
        if "frequency_offset" in found:
            self.frequency_offset = found["frequency_offset"]
            self._offsets.append(found["frequency_offset"])
        if "frame" not in found:
            return found
        self.headers += 1
        self.frame_errors += self._skipped_before(found)
        are_data = found["order"] and self.last.get("order")  # others may have tones between
        if are_data and found["frame"] == self.last["frame"] + 1:
            spacing = found["time"] - self.last["time"]
            self.measured_rate = self.symbol_rate * self.last["duration"] / spacing
        self._heard_at = self._clock()
        self._longest_frame = max(self._longest_frame, found["duration"])
        self.last = found
        if found["order"]:
            self._count_data(found)
        self._bits.note(found["time"] + found["duration"], 8 * self.bytes)
        return found

    def on_alarm(self, message: Any) -> None:
        """Take one of link_rx's `alarms`."""
        self.offset = entry(message, "frequency_offset")

    def warning(self) -> str | None:
        """Advice, if the LO is further off than the link follows."""
        is_far = self.offset is not None and is_too_far(self.offset, self.symbol_rate)
        is_doubted = self._has_lost_c() or self.offset is not None
        offset = self.offset if is_far else self.agreed_offset if is_doubted else None
        return None if offset is None else offset_advice(offset, self.symbol_rate)

    def describe(self) -> str:
        """The state of the link in one line."""
        if not self.last:
            return "no frames yet"
        errors = f"frame errors {self.frame_errors:,} of {self.frames:,}"
        if (silence := self.silent_seconds) is not None:
            return f"no frame for {silence:.0f} s, {errors}"
        data, offset = self.last_data, self.last.get("frequency_offset")
        channel = "c unknown" if offset is None else f"LO {offset:.0f} Hz off"
        channel = channel if self.c is None else f"c {self.c:.2f}"
        rate = f"order {data['order']}, code {data['code']}" if data else "sounding"
        bit_rate = describe_bit_rate(self.bit_rate)
        return f"SNR {self.last['snr_db']:.1f} dB, {channel}, {rate}, {bit_rate}, {errors}"

    def _has_lost_c(self) -> bool:
        return self.last.get("waveform") == LOAM and not self.last.get("tracked", True)

    def _count_data(self, found: dict[str, Any]) -> None:
        self.last_data = found
        if self._first_data_at is None:
            self._first_data_at = found["time"]
        if found["ok"]:
            self.good_frames += 1
            if "frequency_offset" in found:  # far off, the LO is lost, and frames crawl without it
                self.offset = None
            if not found.get("duplicate"):
                self.bytes += found["length"]
                for _ in range(min(found.get("repeat", 0), len(self._unrepaired))):
                    self._unrepaired.pop()
        elif found.get("pending"):
            self.pending_frames += 1
            self._unrepaired.append(found["time"])
        else:
            self.frame_errors += 1
        while self._unrepaired and self._unrepaired[0] < found["time"] - REPAIR_SECONDS:
            self._unrepaired.popleft()
            self.pending_frames -= 1
            self.frame_errors += 1

    def _skipped_before(self, found: dict[str, Any]) -> int:
        if not self.last.get("order"):
            return 0
        skipped = (found["frame"] - self.last["frame"] - 1) % FRAME_NUMBERS
        room = (found["time"] - self.last["time"]) * self.symbol_rate / frame.PAYLOAD_START
        # A digitiser may drop samples, but after a far larger jump the transmitter has restarted.
        return skipped if skipped < room + 1024 else 0
