# SPDX-License-Identifier: GPL-3.0-or-later
"""From the reports to each frame's style, aim and rate, all by expected goodput.

Times are in symbols.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._native import frame
from . import goodput
from .aim import EVEN, HETERODYNE_RMS, Aim, HeterodyneLevels
from .codes import LDPC_CODES
from .feedback import Report
from .forecast import Forecast
from .goodput import MOMENTS, Style
from .ledger import Sent
from .pace import Pace
from .rates import ALL_ORDERS, CODES, FIRST_SHORTFALL_DB, ORDERS, Choice, Prospect, Shortfall
from .shift import TRACKED_OFFSET, Shift
from .waveforms import (
    BRIEF,
    CROSSED,
    FULL,
    HETERODYNE,
    LOAM,
    MIXED,
    PREAMBLES,
    Preamble,
    lengths_of,
)

REVIEW, REVIEW_TIME = 8, 40_000  # the most frames and time from one choice of style to the next
LOYALTY = 0.01, 0.04  # by which another style must win, and another waveform
TRUST_MEMORY = 64  # headers in the running share that came
LEAST_LOSS = 0.1  # the chance of losing the next header too. A run of five halves the trust
MOVING_DEPTH = 0.05  # of a Style
# Below this credence something moves the levels that no report shows, such as 1/f noise, and it
# misleads a receiver that follows its own decisions.
MISLED = 0.96
USUAL_PILOTS = 4  # as in the header. They take 3 %, and follow fading of 4e-4 of the symbol rate
DISTRUSTED = 0.05
FORGIVENESS = 2_000_000  # in which a preamble that is not used regains its trust
FULLEST = 1.4  # times the largest packet, that a period may hold: one step of the periods
FIRST_REPORTS = 8  # before which a forecast is too vague to judge by


@dataclass(frozen=True)
class Payload:
    """How to send a frame."""

    preamble: Preamble
    aim: Aim | HeterodyneLevels | None  # None is blind
    choice: Choice | None = None  # None in a sounding frame
    pilots: int = 0
    cost: float = 0.0  # of a repair, in symbols


@lru_cache(1024)
def _gain_db(order: int, distance: float) -> float:
    """Of an order's levels over dense ones, under a design for that |c|."""
    return 10 * math.log10(Aim(distance).power(order) / Aim(distance).power(ALL_ORDERS[-1]))


def _first_style(waveform: str, pace: Pace) -> Style:
    return Style(MIXED if waveform == HETERODYNE else FULL, pace.shortest)


class Steering:
    def __init__(self, pace: Pace, curve: Any, frame_version: int, waveform: str) -> None:
        self.order: int | None = None
        self.code: str | None = None
        self.allowed = (LOAM, HETERODYNE) if waveform == "auto" else (waveform,)
        if frame_version == 1:
            self.allowed = (LOAM,)
        self.style = _first_style(waveform, pace)
        self.forecast: Forecast | None = None  # the newest, of either waveform
        self.usual_rate = 0.7  # of the code that recent frames could have had
        self.usual_bits = 2.0  # that each of their symbols could have carried
        self.delay = 0.0  # of the loop
        self._pace, self._curve, self._version = pace, curve, frame_version
        self._shortfalls = {name: Shortfall(name) for name in (LOAM, HETERODYNE)}
        self._trust = {kind: 1.0 for kind in PREAMBLES if kind.since <= frame_version}
        self._run_chance = 1.0  # of the latest run of lost headers
        self._levels = HeterodyneLevels()
        self._planned: tuple[int, object, Payload] = 0, None, Payload(FULL, None)
        self._loam: Forecast | None = None  # the last of that waveform
        self._passed = 1.0  # the cell's gain in heterodyne's band, over that in LOAM's
        self._calm_since = self._reviewed_at = self._wary_until = self._levels_since = 0
        self._until_review = self._reports = self._faded_reports = 0

    @property
    def waveform(self) -> str:
        return self.style.preamble.waveform

    @property
    def can_aim(self) -> bool:
        """Heterodyne's reports say how the phase moves, but not where it is."""
        return bool(self.forecast) and (self.waveform == HETERODYNE or self.forecast is self._loam)

    @property
    def is_moving(self) -> bool:
        """Whether one frame's rate is too uncertain to end a packet. Noise can feign a fade."""
        is_doubtful = 0 < self._faded_reports < FIRST_REPORTS
        return bool(self.style.pilots or self.style.depth > MOVING_DEPTH) and not is_doubtful

    def forget(self, time: int) -> None:
        self.forecast, self._loam, self._reports = None, None, 0
        self._levels_since = 0
        self.unsettle(time)

    def keep_to(self, waveform: str, time: int) -> None:
        self.allowed, self.style = (waveform,), _first_style(waveform, self._pace)
        self.unsettle(time)

    def unsettle(self, time: int) -> None:
        """Frames start short again, and what those in flight will show counts for nothing."""
        self._calm_since, self._until_review = time, 0

    def distrust(self, waveform: str) -> None:
        self._trust |= {kind: 0.0 for kind in self._trust if kind.waveform == waveform}

    def on_report(self, report: Report, sent: Sent, at: float, time: int) -> None:
        """`sent` is the frame that was measured, and `at` the time of its aim point."""
        is_outcome = report.waveform == sent.preamble.waveform and not (
            report.preview or report.age
        )
        if is_outcome and sent.choice and sent.start >= self._calm_since:
            faded = self.forecast.faded if self.forecast else 0
            self._shortfalls[report.waveform].learn(
                sent.choice, report, sent.payload, sent.is_whole, faded
            )
        is_stale = report.waveform == HETERODYNE and sent.start < self._levels_since
        is_stray = report.waveform not in self.allowed and self._levels_since > 0
        if self.forecast and (at <= self.forecast.at or is_stale or is_stray):
            return
        if report.jumped or not self.forecast:
            self.unsettle(time)
        last = self.forecast
        self._reports += 1
        self._faded_reports = (self._faded_reports + 1) * bool(report.fading)
        if report.waveform == LOAM:
            self.forecast = self._loam = Forecast(report, at, sent.shift)
        else:
            self.forecast = self._from_heterodyne(report, at, sent.shift, last)
        if last and not report.fading and not 0.5 < self.forecast.power / (last.power + 1e-12) < 2:
            self.unsettle(time)
        for shortfall in self._shortfalls.values():
            shortfall.move_to(10 * math.log10(self.forecast.power + 1e-12))

    def _from_heterodyne(
        self, report: Report, at: float, shift: Shift, last: Forecast | None
    ) -> Forecast:
        """In LOAM's terms. The cell need not pass heterodyne's band as it does LOAM's."""
        unit = self._levels.rms / HETERODYNE_RMS
        if last and last is self._loam:
            sizes = abs(last.draws(np.array(at - last.at)))
            if sizes.std() < sizes.mean() / 5:
                self._passed = 10 ** (report.snr_db / 20) / (unit * float(sizes.mean()))
        forecast = Forecast(report, at, shift, unit * self._passed)
        forecast.lo = self._loam.lo if self._loam else 10 * math.sqrt(forecast.power)
        return forecast

    def on_header(self, sent: Sent, came: bool) -> None:
        kind = sent.preamble
        if came and self._trust[kind] < DISTRUSTED:  # it was only late in being tried
            self._trust |= {one: 1.0 for one in self._trust if one.waveform == kind.waveform}
        if not sent.choice or sent.choice.theory_db is None:
            return
        expected = self.style.heard if kind is self.style.preamble else 1
        self._trust[kind] += (came + 1 - expected - self._trust[kind]) / TRUST_MEMORY
        if came or sent.choice.information < self.style.bits / 2:  # the last is a known fade
            self._run_chance = 1.0
        else:
            self._run_chance *= max(1 - expected, LEAST_LOSS)
        if self._run_chance < LEAST_LOSS**4:
            self._trust[kind] /= 2
            self._run_chance, self._until_review = 1.0, 0

    def on_packet(self, sent: Sent, surplus: float) -> None:
        shortfall = self._shortfalls[sent.preamble.waveform]
        shortfall.learn_surplus(surplus)
        if shortfall.credence < MISLED and sent.preamble.waveform == LOAM:
            self._wary_until = sent.start + FORGIVENESS

    def review(self, time: int, shift: Shift) -> None:
        """Before each frame. Now and then it weighs every style for the long run."""
        self._until_review -= 1
        if not (forecast := self.forecast) or self._until_review > 0:
            return
        for kind, trust in self._trust.items():
            self._trust[kind] = 1 - (1 - trust) * math.exp((self._reviewed_at - time) / FORGIVENESS)
        self._reviewed_at, calm = time, time - self._calm_since
        frames = min(calm // 2, REVIEW_TIME * self._pace.haste) // self.style.period
        self._until_review = min(frames, REVIEW * self._pace.haste)
        # Only LOAM's pilots show the LO's strength, so heterodyne keeps its first levels.
        if forecast is self._loam and (self.waveform == LOAM or self._levels_since == 0):
            peak = forecast.power + forecast.scattered + 1e-12
            lo, self._levels_since = forecast.lo / math.sqrt(peak), time
            self._levels = HeterodyneLevels.for_lo(lo, 10 * math.log10(peak))
        turns_slowly = abs(forecast.turn - shift.frequency) < math.tau * TRACKED_OFFSET
        names = [name for name in self.allowed if name != LOAM or turns_slowly] or self.allowed
        if self._reports < FIRST_REPORTS:
            names = [names[0] if self._trust[FULL] > DISTRUSTED else names[-1]]
        loyalty = LOYALTY[1] + 2 / self._reports  # a young forecast is often wrong

        def score(style: Style) -> float:
            is_same = style.preamble is self.style.preamble and style.period == self.style.period
            stays = style.preamble.waveform == self.waveform
            return (
                style.goodput
                * self._shortfalls[style.preamble.waveform].credence
                * (1 + is_same * LOYALTY[0] + stays * loyalty)
            )

        styles = [style for name in names for style in self._styles(forecast, name)]
        self.style = max(styles, key=score)
        if time < self._wary_until and self.waveform == LOAM and not self.style.pilots:
            self.style = replace(self.style, pilots=USUAL_PILOTS)

    def _styles(self, forecast: Forecast, waveform: str) -> list[Style]:
        periods = self._pace.periods(self.delay)
        # A report comes in time for the first frame that starts a delay after its preamble.
        ages = periods * np.ceil((self.delay + lengths_of(FULL, self._version)[1]) / periods)
        gains = forecast.usual_draws(ages[:, None] + np.outer(periods, MOMENTS))
        loss_db = self._shortfalls[waveform].db
        distances, snrs = self._snrs(forecast, gains, waveform)
        # Two levels suffer from the pulse as the payload does, but not from a curve or tracking.
        across = goodput.level_snrs(1j * gains[:, 0], distances[:, None], forecast)
        pulse_db = min(loss_db, FIRST_SHORTFALL_DB[waveform])
        headers = np.array([snrs[:, 0], across]) / 10 ** (pulse_db / 10)
        trust = {
            kind: min(share, 1) for kind, share in self._trust.items() if kind.waveform == waveform
        }
        most_bits = math.log2(self.order or ALL_ORDERS[-1])
        rows = goodput.styles_of(
            forecast,
            snrs[:, 1:] / 10 ** (loss_db / 10),
            headers,
            periods,
            trust,
            self._version,
            most_bits,
        )
        most = FULLEST * 8 * frame.MAX_PACKET
        styles = [one for one in rows if one.bits * one.period < most or one.period == periods[0]]
        # Where a brief preamble makes it cheap, frames are short enough that an upset costs little.
        prompt = [
            style for style in styles if style.period <= self._pace.prompt(self.delay, style.bits)
        ] or styles
        is_cheap = max(prompt, key=lambda style: style.goodput).preamble in (BRIEF, CROSSED)
        return prompt if is_cheap or (forecast.report.fading and waveform == LOAM) else styles

    def _snrs(self, forecast: Forecast, gains: Any, waveform: str) -> tuple[Any, Any]:
        if waveform == LOAM:
            return goodput.loam_snrs(gains, forecast)
        return np.zeros(gains.shape[:-2]), goodput.heterodyne_snrs(
            gains * self._passed, forecast, self._levels
        )

    def sounding(self, time: int, shift: Shift, preamble: Preamble) -> Payload:
        if preamble is MIXED:
            return Payload(MIXED, self._levels)
        if not (forecast := self._loam) or forecast is not self.forecast:
            return Payload(preamble, None)
        at, length = lengths_of(preamble, self._version)
        angle, turn, _ = forecast.course(time + at, length, shift)
        return Payload(
            preamble, Aim(cmath.rect(abs(forecast.report.c), angle), turn, forecast.report.spread)
        )

    def longest(self, time: int) -> int:
        """For a packet. After a start or an upset, short ones soon show what the channel bears."""
        return int(min(max(time - self._calm_since, self._pace.shortest), self._pace.longest))

    def plan(self, time: int, shift: Shift, room: int, can_repair: bool) -> Payload:
        """For a payload of so many symbols. On a still channel a recent plan needs only an aim."""
        terms = self.style, room, can_repair, self.order, self.code, self._calm_since
        planned_at, last_terms, payload = self._planned
        if terms != last_terms or self.is_moving or time > planned_at + self._pace.plan_life:
            payload = self._weigh(time, shift, room, can_repair)
            self._planned = time, terms, payload
        elif isinstance(payload.aim, Aim):
            payload = replace(payload, aim=self._aim(time, shift, room, abs(payload.aim.c)))
        return payload

    def _aim(self, time: int, shift: Shift, room: int, distance: float) -> Aim:
        assert self.forecast
        report, power = self.forecast.report, self.forecast.power
        aim_point, overhead = lengths_of(self.style.preamble, self._version)
        course = self.forecast.course(time + aim_point, room + overhead - aim_point, shift)
        angle, turn, turn_rate = course
        # An LDPC code makes more of a gap that noise squeezes than it would cost to avoid it.
        is_ldpc = self._codes[0] in LDPC_CODES
        noise = 0 if is_ldpc else math.sqrt(report.oversampling / (power + 1e-9))
        error = 0 if report.fading else report.spread
        return Aim(cmath.rect(distance + 1e-9, angle), turn, error, noise, self._curve, turn_rate)

    @property
    def _codes(self) -> tuple[str, ...]:
        return (self.code,) if self.code else CODES if self._version == 1 else LDPC_CODES

    def _weigh(self, time: int, shift: Shift, room: int, can_repair: bool) -> Payload:
        forecast, style = self.forecast, self.style
        assert forecast
        aim_point, overhead = lengths_of(style.preamble, self._version)
        ahead = time + aim_point - forecast.at + (room + overhead - aim_point) * MOMENTS[1:]
        best, snrs = self._snrs(forecast, forecast.draws(ahead), self.waveform)
        distance = abs(forecast.report.c) if self._curve else float(best)
        aim = self._aim(time, shift, room, distance) if self.waveform == LOAM else self._levels

        def gain_of(order: int, is_ldpc: bool) -> tuple[int, float]:
            spacing = aim.spacing(order) if is_ldpc else EVEN
            return spacing, _gain_db(order, round(distance, 2)) if self.waveform == LOAM else 0

        # A repair costs a preamble and holds its packet up. In a young link, which may well carry
        # only one short file, it also costs the delay.
        cost = (1.5 * overhead if can_repair else room) + self.delay**2 / (time + self.delay + 1)
        prospect = Prospect(
            10 * np.log10(snrs + 1e-3),
            gain_of,
            self._shortfalls[self.waveform],
            room,
            1 + forecast.report.doppler * room / 3,
            cost,
            style.depth,
        )
        orders = (self.order,) if self.order else ORDERS if self._version == 1 else ALL_ORDERS
        choice = prospect.choose(orders, self._codes)
        share = choice.information * choice.efficiency / math.log2(choice.order)
        self.usual_rate += (share - self.usual_rate) / REVIEW
        self.usual_bits += (share * math.log2(choice.order) - self.usual_bits) / REVIEW
        return Payload(style.preamble, aim, choice, style.pilots, cost)
