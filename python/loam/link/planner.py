# SPDX-License-Identifier: GPL-3.0-or-later
"""What to send next: the transmitter's side of the loop. Times are in symbols."""

import math
import statistics
from collections import deque
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import frame
from . import codes
from .aim import Aim
from .feedback import Report
from .ledger import Ledger, Sent
from .loader import LEAST_ROOM, Cargo, Loader, PacketSource
from .pace import Pace
from .rates import check_rate
from .shift import STEP, TRACKED_OFFSET, Shift
from .steering import Payload, Steering
from .waveforms import BRIEF, CROSSED, FULL, HETERODYNE, LOAM, LONG, MIXED, Preamble, lengths_of

QUICK_SEARCHES = 3  # frames, before the long preamble gets its turn
SLOW_SEARCH = 8192  # before heterodyne does
SETTLING = 4096  # the longest that it sounds for a better turn, or half the delay if that is more
VAGUE_ANGLE = 0.2  # radians across the loop's delay, at which that is worth it
GIVEN_C_ERROR = 0.05
TONE = np.ones(256, np.complex64)  # after a blind sounding frame, it shows the beat with the LO
BEACON = frame.beacon().astype(np.complex64)


class State(Enum):
    OPENING = "opening"  # sounding, so that a receiver's clock and an AC-coupled detector settle
    SEARCHING = "searching"  # sounding in every way, until a report names one of our frames
    SETTLING = "settling"  # sounding, until c can be predicted across the loop's delay
    STEERED = "steered"  # sending data, at the rate and the aim that the reports give
    ONE_WAY = "one-way"  # sending data with no reports: at a given c, blind or heterodyne
    ENDED = "ended"


class Burst(NamedTuple):
    """The arguments of frame_modulator.push()."""

    points: NDArray[np.complex64]
    waveform: int = 0
    phase: float = 0.0
    frequency: float = 0.0


class Planner:
    """`largest_shift` is in the header's steps. The other keywords are link_tx's."""

    def __init__(
        self,
        packets: PacketSource,
        curve: Any,
        expect_feedback: bool,
        *,
        symbol_rate: float = 250e3,
        frame_version: int = 1,
        waveform: str = "auto",
        largest_shift: int = 0,
    ) -> None:
        self.given_c: complex | None = None
        self.time = self.frames = self.data_frames = 0
        self.sent = Ledger()
        self.last_data: Sent | None = None
        self.shift = Shift()
        self.offset: float | None = None  # of the LO as last reported, in radians a symbol
        self.delay: float | None = None  # from sending what a report needs to being able to use it
        self._delays: deque[float] = deque(maxlen=25)
        self._wanted_shift = 0.0
        self._doubt_beacons_until = 0.0  # since a frame that was read gives a surer offset
        self._packets, self._curve, self._version = packets, curve, frame_version
        self._expects_feedback = expect_feedback
        self._largest_shift = largest_shift if frame_version > 1 and expect_feedback else 0
        self._pace = Pace(symbol_rate, frame_version)
        self.steering = Steering(self._pace, curve, frame_version, waveform)
        self._loader = Loader(packets, self.steering, self._pace, frame_version)
        self._outbox = self._loader.outbox
        self._builder = frame.Builder()
        self._answer_by = self._pace.first_patience if expect_feedback else 0.0
        self._confirmed_at: int | None = None  # when a report first named one of our frames
        self._hint: Report | None = None  # one that named none
        self._void_before = self._planned_at = self._searches = self._searched_at = 0
        self._newest = -math.inf  # when the pilots of the newest final report were sent
        self._has_ended = False

    @property
    def state(self) -> State:
        if self._has_ended:
            return State.ENDED
        if self.frames < self._pace.opening_frames:
            return State.OPENING
        if self._confirmed_at is not None:
            return State.SETTLING if self._is_settling(self._confirmed_at) else State.STEERED
        waits = self.time < self._answer_by and (self._hint or self.given_c is None)
        return State.SEARCHING if waits else State.ONE_WAY

    @property
    def report(self) -> Report | None:
        """The newest on the channel."""
        return self.steering.forecast.report if self.steering.forecast else self._hint

    def _is_settling(self, since: int) -> bool:
        if not (self.steering.can_aim and self.report):
            return True
        delay = self.delay or 0
        is_vague = self.report.wander * (delay + 2 * self._pace.shortest) > VAGUE_ANGLE
        return (
            is_vague
            and self.steering.waveform == LOAM
            and self.time < since + max(delay / 2, SETTLING)
        )

    def set_rate(self, order: int | None, code: str | None) -> None:
        check_rate(order, code, self._version)
        self.steering.order, self.steering.code = order, code

    def set_waveform(self, name: str) -> None:
        """Keep to that one from now on."""
        self.steering.keep_to(name, self.time)

    def void_csi(self) -> None:
        self.given_c = None
        self._start_afresh(self.delay or 0)

    def expect_no_reports(self, symbols: int) -> None:
        """For so long, their absence is no sign that the receiver is lost. A repair would take
        as long, so spare time goes to repairs in advance."""
        self._loader.repairs_ahead = True
        self._answer_by = max(self._answer_by, self.time + symbols + 1)

    def pause(self, symbols: int) -> None:
        """So much time passes with nothing sent."""
        self.time += symbols

    def _start_afresh(self, delay: float) -> None:
        self._answer_by = self.time + max(self._pace.first_patience, 2 * delay)
        self._forget()

    def _forget(self) -> None:
        self._void_before, self._confirmed_at, self._hint = self.time, None, None
        self.steering.forget(self.time)

    def on_report(self, report: Report) -> None:
        named = None if report.beacon else self.sent.get(report.frame)
        at = named.aim_point + report.age if named else math.inf
        if named is None or at > self.time:
            self._on_unplaced(report)
            return
        if at <= self._newest:
            return
        sent = self.sent.at(at, report.frame)
        self._follow_delay(sent.stop - sent.payload if report.preview or report.age else sent.stop)
        if not report.preview:
            self._newest = at
            outcomes = self.sent.account(named, sent, report.headers)
            lost = {one.index for one, came in outcomes if not came}
            for surplus in self._outbox.on_report(report, sent.index, lost):
                self.steering.on_packet(sent, surplus)
            for outcome in outcomes:
                self.steering.on_header(*outcome)
        if report.receipt is not None:  # a packet under repair is not lost yet
            taken = (packet.taken_at for packet in self._outbox.packets[:1])
            self._packets.on_receipt(
                report.receipt, min([sent.start if report.preview else at, *taken])
            )
        if report.offset is not None and not report.age:
            self._follow_offset(report.offset, 3 * report.turn_spread + report.doppler)
            self._doubt_beacons_until = self.time + self._pace.first_patience
        self._answer_by = self.time + max(self._pace.patience, 4 * (self.time - at))
        if at < self._void_before or (self._confirmed_at is None and report.age):
            self._hint = (
                report if at >= self._void_before and report.waveform == LOAM else self._hint
            )
            return
        if self._confirmed_at is None:
            self._confirmed_at = self.time
            if report.waveform == HETERODYNE and LOAM in self.steering.allowed:
                self.steering.distrust(LOAM)  # which was tried first
        self.steering.on_report(report, sent, at, self.time)

    def _follow_delay(self, ready: int) -> None:
        """The report came too late for the last frame, and is in time for the next."""
        if self._has_ended:  # and so has our time
            return
        latest = max(self.time - ready, 0)
        self.delay = min(
            max(latest if self.delay is None else self.delay, self._planned_at - ready), latest
        )
        self.steering.delay = self.delay
        self._delays.append(self.delay)

    @property
    def usual_delay(self) -> float | None:
        """The recent median. A pause of the host drains the queues, and so shortens a few."""
        return statistics.median(self._delays) if self._delays else None

    def _on_unplaced(self, report: Report) -> None:
        """The receiver has read none of our headers, so nothing says when this was measured."""
        if self._confirmed_at is not None or self.time < self._void_before + (self.delay or 0):
            return
        if not report.beacon:
            self._hint = report if report.waveform == LOAM else self._hint
            self._answer_by = self.time + self._pace.patience
        elif self.time >= self._doubt_beacons_until:
            self._follow_offset(report.offset or 0, STEP / 2)

    def _follow_offset(self, offset: float, doubt: float) -> None:
        """The points follow what the shift leaves, up to a step and the measurement's error."""
        self.offset = offset
        is_far = abs(offset - self.shift.frequency) > STEP + doubt
        self._wanted_shift = offset if is_far else self.shift.frequency

    def _move_shift(self) -> None:
        before = self.shift
        self.shift = before.towards(self._wanted_shift, self.time, self._largest_shift)
        is_far = abs(self.shift.steps - before.steps) > TRACKED_OFFSET * frame.SHIFT_STEPS
        if is_far and self.steering.waveform == LOAM:  # c turned too fast to be measured
            self._start_afresh(self.time if self.delay is None else self.delay)

    def next_frame(self) -> NDArray[np.complex64] | None:
        """The points of next_bursts(), before any shift."""
        bursts = self.next_bursts()
        return np.concatenate([burst.points for burst in bursts]) if bursts else None

    def next_bursts(self, within: float = math.inf) -> list[Burst]:
        """One frame, with any tones around it, `within` so many symbols.

        Nothing if none fits, or once the packets have ended and a last frame has flushed the
        filters.
        """
        if self._has_ended:
            return []
        if self.time >= self._answer_by and self.report:
            self.steering.distrust(self.steering.waveform)
            self._forget()
        self._move_shift()
        self.steering.review(self.time, self.shift)
        state, ready, self._planned_at = self.state, self._loader.ready, self.time
        # A link that hoped for feedback goes on searching for it now and then.
        searches = (
            self._expects_feedback
            and not ready
            and self._confirmed_at is None
            and (
                state is not State.ONE_WAY
                or self.time > self._searched_at + self._pace.search_interval
            )
        )
        preamble = self._searched_kind() if searches else self.steering.style.preamble
        room = within - lengths_of(preamble, self._version)[1] - len(BEACON) * searches
        if room < LEAST_ROOM:
            return []
        if state is State.STEERED and not ready:
            self._loader.load_steered(self.time, room, self.shift, self.frames)
        elif state is State.ONE_WAY and not (searches or ready):
            self._loader.load_one_way(self.time, room, self._given(), self.time < self._answer_by)
        if ready:
            return [self._frame(*ready.popleft())]
        is_sending = state in (State.STEERED, State.ONE_WAY) and not searches
        self._has_ended = is_sending and not self._outbox.packets and self._packets.finished
        return self._sound(FULL if preamble in (BRIEF, CROSSED) else preamble, searches, room)

    def _searched_kind(self) -> Preamble:
        """Each kind of sounding frame in turn, as nothing says which the receiver can read."""
        allowed, kinds = self.steering.allowed, [FULL]
        if self._version > 1 and self._searches >= QUICK_SEARCHES:
            kinds.append(LONG)
        if LOAM not in allowed or (
            HETERODYNE in allowed and self.time > self._void_before + SLOW_SEARCH
        ):
            kinds += [MIXED, LONG]  # 4 kinds, so that each gets every direction
        return kinds[-(self._searches + 1) % len(kinds)]

    def _sound(self, preamble: Preamble, searches: bool, room: float) -> list[Burst]:
        bursts = [Burst(BEACON)] if searches and self._largest_shift else []
        self.time += len(BEACON) * len(bursts)
        payload = self.steering.sounding(self.time, self.shift, preamble)
        if payload.aim is None and self._hint:
            payload = Payload(preamble, Aim(self._hint.c, self._hint.turn, self._hint.spread))
        payload = replace(payload, aim=payload.aim or self._given())
        if searches:
            self._searches, self._searched_at = self._searches + 1, self.time
        is_new = self._version > 2 and not self.data_frames  # which voids another's packets
        bursts.append(self._frame(Cargo(repeat=is_new), payload, self._searches * searches))
        fillers = [TONE] * (
            payload.aim is None and len(bursts) == 1 and self._pace.has_time_for_tones
        )
        if rest := self._pace.rest_after(
            sum(map(len, [*fillers, *(burst.points for burst in bursts)]))
        ):
            fillers.append(np.zeros(rest, np.complex64))
        if sum(map(len, fillers)) > room:
            return bursts
        self.time += sum(map(len, fillers))
        return bursts + [Burst(filler) for filler in fillers]

    def _given(self) -> Aim | None:
        return (
            None
            if self.given_c is None
            else Aim(self.given_c, error=GIVEN_C_ERROR, curve=self._curve)
        )

    def _frame(self, cargo: Cargo, payload: Payload, direction: int = 0) -> Burst:
        number, choice = self.frames % 65536, payload.choice
        aim = payload.aim or Aim.blind(direction or self.frames)
        order, spacing = (choice.order, choice.spacing) if choice else (0, 0)
        header = frame.Header(
            number,
            order,
            codes.NUMBERS[cargo.code],
            len(cargo.data),
            cargo.repeat,
            self._version,
            payload.preamble.number,
            spacing,
            self.shift.steps,
            payload.pilots,
            cargo.packet % frame.PACKET_NUMBERS * (self._version > 2),
            cargo.first,
            cargo.parts,
        )
        levels = aim.points(order, spacing).tolist() if choice else []
        points = self._builder.build(
            header, cargo.data, aim.points(2).tolist(), levels, aim.turn, aim.turn_rate
        )
        start, self.time = self.time, self.time + len(points)
        self.data_frames += bool(choice)
        sent = Sent(
            self.frames,
            start,
            self.time,
            start + header.aim_point,
            payload.preamble,
            self.shift,
            choice and replace(choice, code=cargo.code),
            self.data_frames,
            header.payload,
            cargo.first == 0 and cargo.parts in (0, frame.CODEWORD_PARTS),
        )
        self.frames += 1
        self.sent.add(number, sent)
        self.last_data = sent if choice else self.last_data
        return Burst(points, header.waveform, self.shift.phase_at(start), self.shift.frequency)
