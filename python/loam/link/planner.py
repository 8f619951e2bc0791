# SPDX-License-Identifier: GPL-3.0-or-later
"""What to send next: the transmitter's side of the loop. Times are in symbols."""

import math
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._native import frame
from .aim import BLIND_DIRECTIONS, Aim
from .feedback import Report
from .rates import CODES, ORDERS, Choice, RateControl, check_rate

OPENING_FRAMES = 4  # for a receiver's clock, and an AC-coupled detector, to settle
FIRST_PATIENCE = 1 << 15  # for the first report, before sending without one
PATIENCE = 1 << 17  # for any later report, at least
SHORTEST, LONGEST = 1024, 4096  # payloads, where the packets can be cut to size
TONE = 256  # of plain carrier between blind sounding frames: it shows a beat with the LO
REMEMBERED = 8_100_000  # the longest that a report may take
GIVEN_C_ERROR = 0.05


class PacketSource(Protocol):
    @property
    def finished(self) -> bool:
        """Whether the stream may end."""

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        """A packet, of `room` bytes if it can. `answered` says whether feedback may come."""

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        """The receiver's answer, after all the frames that began before `time`."""


@dataclass(frozen=True)
class Sent:
    start: int
    stop: int
    choice: Choice | None  # None if its outcome says nothing about the rate
    data_frames: int  # so far, with this one


def has_jumped(expected: complex, found: complex) -> bool:
    """Compares them shrunk into the unit circle, since a far c matters only by its direction."""
    return abs(expected / (1 + abs(expected)) - found / (1 + abs(found))) > 0.2


class Planner:
    def __init__(self, packets: PacketSource, curve: Any, expect_feedback: bool) -> None:
        self.order: int | None = None
        self.code: str | None = None
        self.given_c: complex | None = None
        self.time = 0
        self.frames = 0
        self.data_frames = 0
        self.sent: OrderedDict[int, Sent] = OrderedDict()
        self.report: Report | None = None
        self.choice: Choice | None = None  # of the last data frame
        self._packets = packets
        self._curve = curve
        self._builder = frame.Builder()
        self._rates = RateControl()
        self._repeats: list[tuple[bytes, Choice, int]] = []
        self._measured_at = -math.inf  # when the pilots of the report were sent
        self._lag = 0.0
        self._answer_by = FIRST_PATIENCE if expect_feedback else 0.0
        self._void_before = 0
        self._steady_since = 0  # outcomes of earlier frames were spoilt by a change
        self._unsettled_since: int | None = None
        self._ended = False

    def set_rate(self, order: int | None, code: str | None) -> None:
        check_rate(order, code)
        self.order, self.code = order, code

    def void_csi(self) -> None:
        self.report = self.given_c = None
        self._void_before = self._steady_since = self.time
        self._answer_by = self.time + max(FIRST_PATIENCE, 2 * self._lag)

    def on_report(self, report: Report) -> None:
        sent = self.sent.get(report.frame)
        at = sent.start + frame.PILOTS_CENTRE + report.age if sent else math.inf
        if at > self.time:  # the receiver has read none of our headers yet
            if self.report is None and self.time >= self._void_before + self._lag:
                self._accept(report, self.time, lag=0)
            return
        if at < self._void_before or (at <= self._measured_at and self._lag):
            return
        if self.report and has_jumped(self.report.c_after(at - self._measured_at), report.c):
            self._steady_since = self.time
        self._accept(report, at, self.time - at)
        if report.receipt is not None:
            self._packets.on_receipt(report.receipt, at)
        self._watch_settling(report)
        if (
            sent
            and sent.choice
            and report.margin_db is not None
            and sent.start >= self._steady_since
        ):
            self._rates.learn(sent.choice, report.margin_db, report.ok)

    def _accept(self, report: Report, at: float, lag: float) -> None:
        self.report, self._measured_at, self._lag = report, at, lag
        self._answer_by = self.time + max(PATIENCE, 4 * lag)

    def _watch_settling(self, report: Report) -> None:
        """At first the turn is too vague to carry c across the delay. Sounding soon mends that."""
        miss = report.wander * (self._lag + SHORTEST)
        if miss < min(0.5 * 10 ** (-report.snr_db / 20), 0.3):
            self._unsettled_since = None
        elif miss > 0.3 and self._unsettled_since is None:
            self._unsettled_since = self._steady_since = self.time

    def next_frame(self) -> NDArray[np.complex64] | None:
        """None once the packets have ended, and a last frame has flushed the filters."""
        if self._ended:
            return None
        answered = self.time < self._answer_by
        if not answered:
            self.report = None
        aim = self._aim()
        if not self._repeats and self._may_send_data(answered):
            self._take_packet(aim, answered)
            self._ended = not self._repeats and self._packets.finished
        points = self._build(aim)
        self.time += len(points)
        self.frames += 1
        return points

    def _may_send_data(self, answered: bool) -> bool:
        if self.frames < OPENING_FRAMES:
            return False
        if self.report is None:
            return self.given_c is not None or not answered
        since = self._unsettled_since
        return bool(self._lag) and (
            since is None or self.time > since + max(self._lag / 2, LONGEST)
        )

    def _aim(self) -> Aim | None:
        report = self.report
        if report is None:
            given = self.given_c
            return None if given is None else Aim(given, error=GIVEN_C_ERROR, curve=self._curve)
        if not self._lag:
            return Aim(report.c, error=report.spread)
        ahead = self.time + frame.PILOTS_CENTRE - self._measured_at
        drift = abs(report.c) * report.turn_spread * (ahead + self._payload_symbols() / 2)
        return Aim(
            report.c_after(ahead),
            report.turn,
            math.hypot(report.spread, drift),
            math.sqrt(report.oversampling / 10 ** (report.snr_db / 10)),
            self._curve,
        )

    def _payload_symbols(self) -> int:
        if self.report is None:
            return SHORTEST
        # After a change, short frames bring data and news of the margin sooner.
        foreseeable = min(0.15 / (self.report.wander + 1e-12), (self.time - self._steady_since) / 2)
        return int(min(max(foreseeable, SHORTEST), LONGEST))

    def _take_packet(self, aim: Aim | None, answered: bool) -> None:
        symbols = self._payload_symbols()
        if aim is None or self.report is None:
            choice = Choice(self.order or 2, self.code or "1/2")
        else:
            untried = self.time < self._steady_since + 2 * self._lag  # since the last change
            theory_db = {
                order: 20 * math.log10(aim.gap(order) / math.sqrt(2)) + self.report.snr_db
                for order in ([self.order] if self.order else ORDERS)
            }
            choice = self._rates.choose(
                theory_db, (self.code,) if self.code else CODES, symbols, untried
            )
        packet = self._packets.next_packet(choice.bytes_in(symbols), self.time, answered)
        if packet is not None:
            copies = 1 if aim else BLIND_DIRECTIONS
            self._repeats = [(packet, choice, repeat) for repeat in range(copies)]

    def _build(self, known: Aim | None) -> NDArray[np.complex64]:
        number = self.frames % 65536
        aim = known or Aim.blind(self.frames)
        choice = None
        if self._repeats:
            packet, choice, repeat = self._repeats.pop(0)
            header = frame.Header(
                number, choice.order, CODES.index(choice.code), len(packet), repeat
            )
            levels = aim.points(choice.order).tolist()
            self.choice = choice
            self.data_frames += 1
        else:
            packet, header, levels = b"", frame.Header(number), []
        points = self._builder.build(header, packet, aim.points(2).tolist(), levels, aim.turn)
        telling = choice if choice and choice.theory_db else None
        self.sent[number] = Sent(self.time, self.time + len(points), telling, self.data_frames)
        while next(iter(self.sent.values())).start < self.time - REMEMBERED:
            self.sent.popitem(last=False)
        if known is None and choice is None:
            return np.concatenate([points, np.ones(TONE, np.complex64)])
        return points
