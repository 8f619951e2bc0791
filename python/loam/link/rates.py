# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the order and the code for the SNRs that a frame may meet. These are of its levels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .._native import frame
from . import codes
from .aim import EVEN
from .codes import LDPC_CODES, RATES
from .feedback import Report
from .waveforms import HETERODYNE, LOAM

# Those of frame version 1. Later versions add ALL_ORDERS and the LDPC codes.
ORDERS = (2, 4, 8, 16, 32, 64)
CODES: tuple[str, ...] = frame.CODES
ALL_ORDERS = (*ORDERS, 128, 256)

# By how much a receiver falls short of one sample a symbol: the pulse's loss, or heterodyne's
# tracking. See `./run bench link_ser`.
FIRST_SHORTFALL_DB = {LOAM: 1.8, HETERODYNE: 0.5}
FIRST_SPREAD_DB = 0.7
NOISE_LIKE_DB = 3.0  # the most that the pulse and the trackers cost
UNPROVEN_DB = 20.0  # past it a real cell's distortion may outweigh the noise, until a frame says
DRIFT_DB = 0.04  # RMS from frame to frame, as the receiver's estimate of its noise moves
# The least that varies between frames: the equaliser's errors, and one symbol's luck.
LEAST_SCATTER_DB, NOISE_SCATTER_DB = 0.1, 7.0
MEMORY = 16  # frames in the running mean of that scatter
# What a code loses to uneven fades, for each coded bit and each unit of Style.depth. It and the
# outbox's constants were fitted with `./run bench link_waveforms`.
FADED_LOSS = 0.04
FADE_DB = 10.0  # by which a deep fade can take a frame unawares
OUTLIER = 3.0  # standard deviations

_SCORES = np.linspace(-2, 4, 25)
_MILLS = [math.log(NormalDist().cdf(z) / NormalDist().pdf(z)) for z in _SCORES]


def back_off(cost: float, spread: float) -> float:
    """How many standard deviations more than it expects to need a packet should be sent.

    Sending too little has that `cost`, in the units of `spread`. The best z has cdf(z) spread =
    pdf(z) cost: one more symbol is then wasted as often as it saves the cost.
    """
    return float(np.interp(math.log(cost / (spread + 1e-9)), _MILLS, _SCORES))


def check_rate(order: int | None, code: str | None, frame_version: int = 2) -> None:
    """Raise ValueError unless frames of that version can have that order and that code."""
    orders, names = (ORDERS, CODES) if frame_version == 1 else (ALL_ORDERS, codes.USUAL_CODES)
    rest = f"in frame version {frame_version}, or None to adapt"
    if order is not None and order not in orders:
        raise ValueError(f"order must be one of {orders} {rest}; got {order!r}")
    if code is not None and code not in (names if frame_version == 1 else tuple(RATES)):
        raise ValueError(f"code must be one of {names} {rest}; got {code!r}")


@dataclass(frozen=True)
class Choice:
    order: int
    code: str
    spacing: int = EVEN
    # What was expected, if reports gave it.
    theory_db: float | None = None  # before the shortfall
    doubt_db: float = 0.0  # the RMS error of that
    least_db: float = 0.0  # at which the code should still decode
    information: float = 0.0  # in bits a symbol
    spread: float = 0.0  # the RMS error of that
    efficiency: float = 1.0  # the share of it that a real code turns into data

    @property
    def bits(self) -> float:
        """In each symbol of the payload."""
        return (self.order.bit_length() - 1) * codes.SHARES[self.code]

    def bytes_in(self, symbols: int) -> int:
        """The packet that about fills a payload of so many symbols."""
        return int(min(max(int(symbols * self.bits) // 8 - 5, 1), frame.MAX_PACKET))


class Shortfall:
    """A Kalman filter for how many dB the levels' SNR falls short of theory."""

    def __init__(self, waveform: str) -> None:
        self.db = FIRST_SHORTFALL_DB[waveform]
        self.frames = 0
        self.credence = 1.0  # the share of the information that LLRs claim which is there
        self._snr_db: float | None = None
        self._variance = FIRST_SPREAD_DB**2
        self._scatter = 0.0  # the variance of one frame about it

    def spread_db(self, symbols: int) -> float:
        return math.sqrt(self._variance + self._noise(symbols))

    def move_to(self, snr_db: float) -> None:
        """At a new SNR. A large shortfall is distortion, which keeps its share of the signal."""
        step, self._snr_db = snr_db - (snr_db if self._snr_db is None else self._snr_db), snr_db
        if self.db > NOISE_LIKE_DB:
            distortion = 10 ** ((self.db - NOISE_LIKE_DB) / 10) - 1
            self.db = NOISE_LIKE_DB + 10 * math.log10(1 + distortion * 10 ** (step / 10))

    def learn_surplus(self, surplus: float) -> None:
        """A packet failed with so many times the information that it needs. 1 if it decoded."""
        if surplus > 1:  # one such packet was hit, but many show a fault that lasts
            weight = min(0.04 + 2 * (1 - self.credence), 0.25)
            self.credence = max(self.credence / min(surplus, 2) ** weight, 0.2)
        else:
            self.credence += (1 - self.credence) / MEMORY

    def _noise(self, symbols: int) -> float:
        return max(self._scatter, LEAST_SCATTER_DB**2 + NOISE_SCATTER_DB**2 / max(symbols, 1))

    def learn(
        self, choice: Choice, report: Report, symbols: int, was_whole: bool, faded: float
    ) -> None:
        """From the report on a payload of so many symbols, which may have held a whole codeword.

        `faded` is the share of the channel's power that is scattered.
        """
        if choice.theory_db is None or report.margin_db is None:
            return
        measured_db = report.margin_db - codes.margin_db(choice.order, 0)
        if choice.code in LDPC_CODES and report.information is not None:
            # Unlike the margin, this counts fades and all else that the decoder met.
            informed_db, is_full = codes.snr_db_for(
                choice.order, choice.spacing, report.information
            )
            measured_db = max(measured_db, informed_db) if is_full else informed_db
        if was_whole and not report.ok:  # with nothing to check them against, LLRs flatter
            measured_db = min(measured_db, choice.least_db)
        surprise = choice.theory_db - measured_db - self.db
        # The first reports' SNR rests on few frames, and its error moves as theirs falls.
        self.frames += 1
        # A young forecast knows too little of the fades to doubt itself.
        doubt = choice.doubt_db**2 + FADE_DB**2 * faded / self.frames
        self._variance += DRIFT_DB**2 + (FIRST_SPREAD_DB / (self.frames + 4)) ** 2 + doubt / 32**2
        noise = self._noise(symbols) + doubt
        limit = OUTLIER * math.sqrt(self._variance + noise)
        if self.frames == 1 and faded < 0.02:
            self._variance = max(self._variance, surprise**2 - limit**2)
        elif abs(surprise) > limit:  # one frame was hit, or else the next ones will say the same
            surprise = math.copysign(limit, surprise)
            self._variance += (self._variance + self._noise(symbols)) * (
                self._noise(symbols) / noise
            ) ** 2
        unexplained = surprise**2 - self._variance - doubt
        self._scatter += (unexplained - self._scatter) * self._noise(symbols) / noise / MEMORY
        share = self._variance / (self._variance + noise)
        self.db += share * surprise
        self._variance *= 1 - share


@dataclass(frozen=True)
class Prospect:
    """What a payload of about so many `symbols` may meet."""

    snrs_db: NDArray[np.float64]  # of dense levels in theory, by moment and by draw
    gain_of: Callable[[int, bool], tuple[int, float]]  # an order's spacing, and its dB over those
    shortfall: Shortfall
    symbols: int
    diversity: float  # how many independent fades it spans
    cost: float  # of sending too little, in symbols
    depth: float  # of the fades that its packet may meet: see Style

    def choose(self, orders: Sequence[int], names: Sequence[str]) -> Choice:
        mean_db = float(self.snrs_db.mean())
        loss_db = self.shortfall.db
        if not self.shortfall.frames:
            loss_db = max(loss_db, mean_db - UNPROVEN_DB)
        if names[0] not in LDPC_CODES:
            options = (self._classic(order, names, loss_db) for order in orders)
        else:
            if len(names) > 1:  # the best has 0 to 2 bits to spare
                capacity = math.log2(1 + 10 ** ((mean_db - loss_db) / 10)) / 2
                orders = sorted(orders, key=lambda order: abs(math.log2(order) - capacity - 0.6))[
                    :3
                ]
            options = (self._ldpc(order, names, loss_db) for order in orders)
        return max(options, key=lambda option: option[0])[1]

    def _ldpc(self, order: int, names: Sequence[str], loss_db: float) -> tuple[float, Choice]:
        width, (spacing, gain_db) = math.log2(order), self.gain_of(order, True)
        spread_db = self.shortfall.spread_db(self.symbols)
        gap_db = codes.ldpc_gap_db(order, self.symbols)
        offsets = gain_db - loss_db - np.array([0, gap_db, 2 * spread_db])
        found = codes.information(order, spacing, np.add.outer(offsets, self.snrs_db)).mean(1)
        information, usable, lower = found.mean(1).tolist()
        usable = max(usable - FADED_LOSS * self.depth * width, usable / 2) * self.shortfall.credence
        doubt = float(found[0].std()) / math.sqrt(self.diversity)
        per_db = (information - lower) / (2 * spread_db) + 1e-3
        spread = math.hypot(doubt, per_db * spread_db)
        z = back_off(self.cost, spread * self.symbols / information)
        bits = min(usable * (1 - z * spread / information), width * codes.SHARES[LDPC_CODES[-1]])
        code = names[0] if len(names) == 1 else codes.ldpc_near(bits / width)
        sent = width * codes.SHARES[code]
        expected_db, is_full = codes.snr_db_for(order, spacing, information)
        theory_db = float(self.snrs_db.mean()) + gain_db if is_full else expected_db + loss_db
        least_db = codes.snr_db_for(order, spacing, sent)[0] + gap_db
        score = (
            bits if len(names) > 1 else sent * NormalDist(sent, spread).cdf(usable) - 1e-6 * sent
        )
        return score, Choice(
            order, code, spacing, theory_db, doubt / per_db, least_db, information, spread,
            usable / information,
        )  # fmt: skip

    def _classic(self, order: int, names: Sequence[str], loss_db: float) -> tuple[float, Choice]:
        """A convolutional code fails at the worst moment, and has no repairs."""
        worst_db = self.snrs_db.min(0) + self.gain_of(order, False)[1]
        theory_db, doubt_db = float(worst_db.mean()), float(worst_db.std())
        spread_db = math.hypot(doubt_db, self.shortfall.spread_db(self.symbols))
        margin = codes.margin_db(order, theory_db - loss_db - spread_db)
        options = []
        for code in names:
            rate = codes.event_rate(order, code, round(4 * min(max(margin, -10), 25)) / 4)
            events = self.symbols * rate
            if margin < 0:  # the bound fails where no code works: rank by sturdiness alone
                events += 1e6 * (1 + math.log(codes.SHARES[code]) - margin)
            options.append((math.log(math.log2(order) * codes.SHARES[code]) - events, code))
        score, code = max(options)
        return score, Choice(
            order, code, EVEN, theory_db, doubt_db, theory_db - loss_db - 2 * spread_db
        )
