# SPDX-License-Identifier: GPL-3.0-or-later
"""link_budget(): all that `loam budget` does."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..cell.models import Cell, load_cell
from ..cell.response import Response
from ..cell.saved import AtomicCell
from ..support.flags import check
from .choices import choose
from .goodput import SHAPES, SWING, Survey, carried
from .physics import Physics


@dataclass(frozen=True)
class LinkBudget:
    """What link_budget() returns, in SI units. Fields are amplitudes.

    bandwidth    where the response at this LO first falls 3 dB; None if beyond the signal's band
    noise        each term in the middle of the signal's band; in quadrature, the sensitivity
    sensitivity  the RMS field whose slow beat with the LO equals all that noise in 1 Hz
    best_case    whether the noise is only that of the photons, on a perfect detector
    snr_db       (field / sensitivity)^2 over the symbol rate
    capacity     Shannon's, of the cell's small-signal response up to half the symbol rate
    goodput      what the link is expected to deliver in a long transfer through a still channel
    """

    field: float
    lo_field: float
    symbol_rate: float
    waveform: str
    bandwidth: float | None
    noise: dict[str, float]
    dominant: str
    sensitivity: float
    best_case: bool
    snr_db: float
    capacity: float
    goodput: float
    advice: tuple[str, ...]


def link_budget(
    cell: str | Path | Cell | AtomicCell,
    field: float | None = None,
    symbol_rate: float | None = None,
    *,
    lo_field: float | None = None,
    tx_power: float | None = None,
    antenna_gain: float | None = None,
    distance: float | None = None,
    waveform: str | None = None,
    plot: str | Path | None = None,
    **noise: float | None,
) -> LinkBudget:
    """The noise, the SNR and the goodput of a cell, which is whatever load_cell() takes.

    field, lo_field  the amplitudes of a point of unit power and of the LO, in V/m
    tx_power, antenna_gain, distance  in dBm, dBi and metres, in place of the field
    plot             draws the noise, and the goodput against field and distance, to this file
    noise            efficiency, nep, rin, rin_corner, probe_linewidth, coupling_linewidth and
                     noise_temperature, or else a measured sensitivity in V/m/sqrt(Hz)

    The LO, the symbol rate and the waveform are recommended unless they are given.
    """
    check(symbol_rate=symbol_rate)
    if waveform not in (None, "auto", *SHAPES):
        raise ValueError(f"`waveform` must be auto, {' or '.join(SHAPES)}; got {waveform!r}")
    transmitter = {"tx_power": tx_power, "antenna_gain": antenna_gain, "distance": distance}
    physics = Physics.of(
        load_cell(cell), {"field": field, "lo_field": lo_field} | transmitter | noise
    )
    if lo_field == 0:
        raise ValueError("with no LO a cell has no sensitivity: give a `lo_field` above 0, or none")
    lo, rate, waveform = choose(physics, symbol_rate, waveform)
    goodput = _goodput(physics, lo, rate, waveform)
    response = physics.response(rate)
    terms = noise_terms(response, lo, rate, waveform)
    sensitivity = math.hypot(*terms.values())
    band = rate * (np.arange(1000) + 0.5) / 2000
    gains = abs(response.gain(lo, band))
    ratios = 2 * (physics.field * gains) ** 2 / sum(response.densities(lo, band).values()) / rate
    fallen = band[gains < response.slope(lo) / math.sqrt(2)]

    advice = []
    if field is None and distance is None:
        advice.append("no field was given, so this is for one that fills the cell: give `field`")
    if not goodput:
        advice.append("the link would carry nothing: " + _cure(physics, symbol_rate))
    # Beyond its bandwidth a cell distorts a smaller signal, in ways that its gains do not show.
    largest = min(lo / SWING / (4 if len(fallen) else 1), physics.scale)
    if physics.field > largest and physics.cell.curve:
        advice.append("the cell distorts so large a signal: check the goodput with loam link")
    if len(fallen):
        advice.append(
            "the cell is slower than the signal: the goodput allows for that, but not the SNR"
        )
    if terms.get("frequency") == 0:
        advice.append(
            "the lasers are on resonance, where the line has no slope for their frequency noise"
        )
    budget = LinkBudget(
        field=physics.field,
        lo_field=lo,
        symbol_rate=rate,
        waveform=waveform,
        bandwidth=float(fallen[0]) if len(fallen) else None,
        noise=terms,
        dominant=max(terms, key=terms.__getitem__),
        sensitivity=sensitivity,
        best_case=physics.is_best_case,
        snr_db=snr_db(physics.field, sensitivity, rate),
        capacity=float(np.log2(1 + ratios).mean() * rate / 2),
        goodput=goodput,
        advice=tuple(advice),
    )
    if plot:
        from .plot import plot_budget  # brings Matplotlib, which is slow to load

        plot_budget(physics, (lo, rate, goodput), tx_power or 0, antenna_gain or 0, plot)
    return budget


def describe_noise(physics: Physics, rate: float) -> str:
    kind, lo = (
        "shot noise alone, a best case" if physics.is_best_case else "physical",
        physics.lo_field,
    )
    if not lo:
        return kind
    sensitivity = math.hypot(*noise_terms(physics.response(rate), lo, rate, "loam").values())
    snr = snr_db(physics.field, sensitivity, rate)
    return f"{kind}: {sensitivity:.3g} V/m/√Hz at an LO of {lo:.3g} V/m, so an SNR of {snr:.1f} dB"


def noise_terms(response: Response, lo: float, rate: float, waveform: str) -> dict[str, float]:
    """In V/m/sqrt(Hz), in the middle of the waveform's band."""
    densities = response.densities(lo, (SHAPES[waveform].centre or 1 / 4) * rate)
    slope = response.slope(lo) or 1e-300
    return {name: math.sqrt(density) / slope for name, density in densities.items()}


def snr_db(field: float, sensitivity: float, symbol_rate: float) -> float:
    return 20 * math.log10(field / sensitivity) - 10 * math.log10(symbol_rate)


def _goodput(physics: Physics, lo: float, rate: float, waveform: str) -> float:
    survey = Survey(replace(physics, lo_field=lo), rate)
    return carried(survey.goodputs(physics.field, rate, waveform), rate, waveform).item()


def _cure(physics: Physics, symbol_rate: float | None) -> str:
    lo, rate, waveform = choose(replace(physics, lo_field=None), None)
    if (symbol_rate or physics.lo_field) and _goodput(physics, lo, rate, waveform):
        return f"try `symbol_rate={rate:g}` with `lo_field={lo:g}`"
    return "raise the `field`, by more `tx_power` or less `distance`"
