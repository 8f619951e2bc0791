# SPDX-License-Identifier: GPL-3.0-or-later
"""The goodput to be expected of each way to send, in bits a symbol. Times are in symbols."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .aim import PEAK, HeterodyneLevels
from .forecast import Forecast, Gains, Times
from .waveforms import LOAM, Preamble, lengths_of

ROOT_3 = math.sqrt(3)  # even levels of unit power reach so far each way
# LOAM may be designed for this share of |c|. Levels that stop short of c fold less in a fade.
CAUTIONS = np.array([1, 0.75, 0.5, 0.25, 0])
BELL_GAIN = 1.15  # in SNR, of the spacing for which a design has room past PEAK
FARTHEST = 2.2  # |c|, past which no design changes
RECTIFYING = 1.4  # what noise costs where it nears the amplitudes: `./run bench link_ser`
BEND_LEAK = 0.15  # a bend mixes neighbours and blurs the pilots: `./run bench link_waveforms`
CODE_GAP = 10**0.12  # 1.2 dB, from Shannon's limit to real levels and a real code
HEADER_SLOPE_DB = 0.6  # in which the odds of a header rise by a factor of e
HEADER_BEND = 2.2  # radians of Doppler across a preamble, past which no ramp follows its levels
HEADER_WALK = 0.35  # the share of headers that each radian squared of phase noise in them spoils
MOMENTS = np.array([0.0, 0.21, 0.79])  # of a frame: its header, and Gauss's two points
CLUSTER, SPARSEST = 4, 2048  # pilots in a cluster, and the period for a header's `pilots` of 0
MIXED_SHARE = 15 / 16  # of a heterodyne payload that is not pilots
PACKET_TIME = 12_000  # of the longest packet at 20 dB. Slower fades do not show within it
UNTRACKED = 0.05  # of the levels' motion, that a receiver with no pilots is left with


@dataclass(frozen=True)
class Style:
    preamble: Preamble
    period: int  # of whole frames
    pilots: int = 0  # as in the header
    goodput: float = 0.0
    bits: float = 0.0  # in each symbol of data
    depth: float = 0.0  # their standard deviation through the fades, as a share of them
    heard: float = 1.0  # the share of its headers that should come


def level_snrs(gains: Gains, distances: Times, forecast: Forecast) -> Times:
    """The SNR of dense levels that were designed for that |c|.

    They run from -d to the point that gives unit power, and the amplitude at u is |gain u + lo|.
    A poor aim shortens the span from the first to the last, and a fold shortens it more. The levels
    meet only the half of the noise that lies along them.
    """
    lo, sizes = forecast.lo, abs(gains)
    low = np.minimum(distances, ROOT_3)
    high = low / 2 + np.sqrt(3 - 0.75 * low**2)
    first, last = abs(gains * low - lo), abs(gains * high + lo)
    bends = first + last - abs(gains * (high - low) + 2 * lo)
    # The magnitude is taken before any averaging, which costs where noise nears the amplitudes.
    rectified = forecast.report.oversampling / (sizes**2 + (lo + 0.3 * sizes) ** 2 + 1e-9)
    return (last - first) ** 2 / (6 + 6 * RECTIFYING * rectified + BEND_LEAK * bends**2)


def loam_snrs(gains: Gains, forecast: Forecast) -> tuple[Times, Times]:
    """The |c| to design for, over the last two axes of moments and draws, and the SNRs then."""
    usual = np.sqrt((abs(gains) ** 2).mean((-1, -2), keepdims=True)) + 1e-9
    distances = np.multiply.outer(CAUTIONS, np.minimum(forecast.lo / usual, FARTHEST))
    snrs = level_snrs(gains, distances, forecast)
    worth = np.log1p(snrs * np.where(distances > PEAK, BELL_GAIN, 1))
    best = worth.sum((-1, -2), keepdims=True).argmax(0)[None]
    distance = np.take_along_axis(distances, best, 0)[0, ..., 0, 0]
    return distance, np.take_along_axis(snrs, best, 0)[0]


def heterodyne_snrs(gains: Gains, forecast: Forecast, levels: HeterodyneLevels) -> Times:
    """Its own pilots follow the phase, and leave an error of sqrt(walk / SNR) in variance."""
    snrs = levels.snrs(abs(gains) ** 2, forecast.lo)
    return snrs / (1 + np.sqrt(2 * forecast.report.walk * snrs))


def motion_in(forecast: Forecast, periods: Times) -> Times:
    """The variance by which LOAM's levels move within a frame, against a noise of 1/2."""
    faded = forecast.scattered / 2 * np.minimum((forecast.report.doppler * periods) ** 2 / 6, 1)
    turned = forecast.phase_error(2 * periods) ** 2 - forecast.phase_error(periods * 0) ** 2
    reach = min(forecast.lo**2, forecast.power)
    return faded + reach * np.minimum(turned**2 / 8, 0.5)  # levels shrink by the angle's cosine


def pilot_periods(forecast: Forecast, periods: Times) -> tuple[Times, Times]:
    """The best period of the pilots, and the share of the noise that their errors add.

    That share is about 0.4 of the period times the bandwidth of the levels' motion, and the best
    period balances it against the pilots' own cost. Lines must also join the clusters to within
    half the noise.
    """
    report = forecast.report
    bandwidth = report.doppler / 2 + 1.5 / periods + math.sqrt(report.walk * forecast.power) / 250
    straight = math.sqrt(2.8 / math.sqrt(forecast.scattered + 1e-9)) / (report.doppler + 1e-9)
    best = np.minimum(np.sqrt(30 / bandwidth), straight)
    best = 2 ** np.clip(np.round(np.log2(best)), 4, 10)
    return best, 0.4 * best * bandwidth


def styles_of(
    forecast: Forecast,
    snrs: Times,
    headers: Times,
    periods: Times,
    trust: Mapping[Preamble, float],
    version: int,
    most_bits: float,
) -> list[Style]:
    """For each of one waveform's preambles and each period, from the SNRs at its MOMENTS.

    `snrs` are the payload's, and `headers` those of a header along the aim and across it.
    `trust` is the share of each preamble's headers that come, over the share that should.
    """
    noises, fields = np.ones_like(periods), np.zeros(len(periods), int)
    shares = np.full_like(periods, MIXED_SHARE)
    if is_loam := next(iter(trust)).waveform == LOAM:
        moved = 2 * motion_in(forecast, periods)
        spacings, errors = pilot_periods(forecast, periods)
        has_pilots = (moved > 0.25) & (version > 2)
        noises += np.where(has_pilots, errors, UNTRACKED * moved)
        shares = np.where(has_pilots, spacings / (spacings + CLUSTER), 1)
        fields = np.where(has_pilots, np.log2(SPARSEST / spacings), 0).astype(int)
    bits = np.log2(1 + snrs / (CODE_GAP * noises[:, None, None])).mean(1) / 2
    bits = np.minimum(bits, most_bits)
    means = bits.mean(1)
    depths = bits.std(1) / (means + 1e-9) * (min(forecast.report.doppler * PACKET_TIME, 1) or 1)
    # A slow fade takes a header and its payload together, and a code cannot average over it.
    together = 1 / (1 + forecast.report.doppler * periods / 3)
    if version < 3:  # a frame whose rate was too high is lost, so each backs off by 2 sigma
        shares = shares / (1 + 2 * depths * np.sqrt(together))
    # Heterodyne's pilots follow the phase through its header. Under LOAM it moves the levels.
    reach = min(forecast.lo**2 / (forecast.power + 1e-9), 1) * is_loam
    walked, styles = HEADER_WALK * reach * forecast.report.walk, []
    for preamble, share in trust.items():
        header_db = 10 * np.log10(headers[: preamble.copies].sum(0) + 1e-9)
        heard = 0.5 + np.tanh((header_db - preamble.half_db) / (2 * HEADER_SLOPE_DB)) / 2
        overhead = lengths_of(preamble, version)[1]
        span = overhead / preamble.copies
        bent = forecast.faded * (forecast.report.doppler * span / HEADER_BEND) ** 4
        heard *= math.exp(-bent - walked * span)
        carried = together * (heard * bits).mean(1) + (1 - together) * heard.mean(1) * means
        goodputs = carried * share * shares * (1 - overhead / periods)
        columns = periods.astype(int), fields, goodputs, means, depths, heard.mean(1)
        styles += [
            Style(preamble, *row) for row in zip(*map(np.ndarray.tolist, columns), strict=True)
        ]
    return styles
