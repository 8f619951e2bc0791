# SPDX-License-Identifier: GPL-3.0-or-later
"""The LO, the symbol rate and the waveform that carry most."""

from typing import NamedTuple

import numpy as np

from ..cell.curve import Array
from .goodput import SHAPES, Survey, carried
from .physics import Physics

# Round symbol rates, up to what the fastest common radios send.
RATES = np.outer(10.0 ** np.arange(2, 8), [1, 1.5, 2, 3, 5, 7]).ravel()[:-1]
ENOUGH = 0.9  # of the most goodput. A higher rate that adds less is not worth its samples
MARGIN = 1.7  # times the fewest bits a symbol: a recommended rate is 3 dB clear of failing


class Choice(NamedTuple):
    lo_field: float
    symbol_rate: float
    waveform: str


def choose(physics: Physics, symbol_rate: float | None, waveform: str | None = None) -> Choice:
    """What is given stays. Where nothing would be carried, it takes what comes nearest."""
    rates = np.array([symbol_rate]) if symbol_rate else RATES
    names = [waveform] if waveform in SHAPES else list(SHAPES)
    survey = Survey(physics, rates[-1])
    goodputs = np.array([survey.goodputs(physics.field, rates, name)[:, 0] for name in names])
    pairs = list(zip(goodputs, names, strict=True))
    safe = np.max([carried(found, rates, name, MARGIN) for found, name in pairs], axis=(0, 1))
    rate = int(np.argmax(safe >= ENOUGH * safe.max()))
    # A waveform that can start at all comes first.
    ranks = [(carried(f, rates, name)[:, rate].max(), f[:, rate].max()) for f, name in pairs]
    name = ranks.index(max(ranks))
    lo = _peak(survey.choices, goodputs[name, :, rate])
    return Choice(lo, float(rates[rate]), names[name])


def best_lo(physics: Physics, symbol_rate: float | None, waveform: str | None = None) -> float:
    """The given LO, or else the best. With no symbol rate it is that for slow signals."""
    if physics.lo_field is not None:
        return physics.lo_field
    return choose(physics, symbol_rate or (physics.cell.bandwidth or 1e6) / 20, waveform).lo_field


def _peak(los: Array, goodputs: Array) -> float:
    """The top of the parabola through the best LO and its neighbours."""
    best = int(goodputs.argmax())
    if len(los) == 1:
        return float(los[0])
    lo, near = los[best], slice(best - 1, best + 2)
    if np.count_nonzero(goodputs[near]) == 3:
        bend, slope, _ = np.polyfit(np.log(los[near] / lo), goodputs[near], 2)
        lo *= np.exp(-slope / (2 * bend) if bend < 0 else 0)
    return float(f"{lo:.3g}")
