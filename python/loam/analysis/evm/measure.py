# SPDX-License-Identifier: GPL-3.0-or-later
"""measure_evm(): find the band, the clock and the carrier, then refine them all together."""

import math
import os
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...recordings.recording import Channel
from ...support.flags import check
from .band import Array, Band, direct_band, find_band, spectrum
from .burst import open_source, read_burst
from .pulses import PULSES
from .receiver import Reading, Receiver
from .symbols import (
    AMPLITUDE_KEYINGS,
    BENEFIT,
    MODULATIONS,
    fit_points,
    likeliest_modulation,
    modulation_name,
    points_for,
    weigh,
)

FEWEST_SYMBOLS = 150
TRIAL_SYMBOLS = 1500  # that settle the pulse and the modulation
TOLERANCE_DB = 0.6


@dataclass(frozen=True)
class EvmResult:
    """What measure_evm() found. Frequencies are in Hz.

    evm_db, evm_percent  the RMS error of the symbols, over the constellation's RMS
    snr_db               the signal over the error that is left once the band is equalised
    symbol_rate, rolloff as measured; a rectangular pulse's roll-off is NaN
    received, equalised  the symbols, on the scale of `points`; real if there is no LO
    pulse                "rrc", "rc" or "rect", as given or found
    uncertain            whether the EVM may be over 0.6 dB off. A warning then says why
    frequencies, density the recording's spectrum, in its unit squared per Hz
    """

    modulation: str
    evm_db: float
    evm_percent: float
    snr_db: float
    if_hz: float
    symbol_rate: float
    rolloff: float
    symbols: int
    received: Array = field(repr=False)
    points: Array = field(repr=False)
    frequencies: Array = field(repr=False)
    density: Array = field(repr=False)
    equalised: Array = field(repr=False, default_factory=lambda: np.empty(0))
    pulse: str = "rrc"
    uncertain: bool = False

    def summary(self) -> dict[str, Any]:
        """The fields that are not arrays."""
        return {key: value for key, value in vars(self).items() if np.isscalar(value)}


def measure_evm(
    source: str | os.PathLike[str] | ArrayLike,
    symbol_rate: float,
    modulation: str,
    *,
    sample_rate: float | None = None,
    channel: Channel = None,
    if_hz: float | None = None,
    curve: Any = None,
    symbols: int = 10_000,
    format: str | None = None,
    pulse: str | None = None,
) -> EvmResult:
    """The EVM of PSK, QAM or amplitude keying with unknown data, in a recording or an array.

    Real samples are a detector's output, with any gain, offset and sign. Complex ones are IQ.
    `if_hz` picks one of several signals, and need only lie within it. `curve` is a ResponseCurve
    or a cell, to be inverted first. At most `symbols` are used, from where the signal comes on.
    `pulse` is "rrc", "rc" or "rect", and is found if it is None. `format` is as for
    read_capture(). Raises ValueError if the signal is not what was named.
    """
    name = modulation_name(modulation)
    check(symbols=symbols, if_hz=if_hz)
    if not 0 < symbol_rate < math.inf or (symbols := int(symbols)) < FEWEST_SYMBOLS:
        raise ValueError(f"give a `symbol_rate` above 0, and `symbols` of {FEWEST_SYMBOLS} or more")
    if pulse is not None and pulse not in PULSES:
        raise ValueError(f"unknown `pulse` {pulse!r}: choose from {', '.join(PULSES)}")
    chunks, sample_rate = open_source(source, channel, sample_rate, format)
    rate, near = sample_rate / symbol_rate, None if if_hz is None else if_hz / symbol_rate
    samples = read_burst(chunks, rate, symbols, near)
    is_keyed = name in AMPLITUDE_KEYINGS
    samples, unit = _prepare(samples, rate, getattr(curve, "curve", curve), is_keyed)
    frequencies, density = spectrum(samples, rate)
    band = find_band(frequencies, density, near)
    is_direct = is_keyed and np.isrealobj(samples) and band.centre < 0.45
    band = direct_band(frequencies, density) if is_direct else band
    _check_band(band, rate if np.isrealobj(samples) and not is_direct else None, symbol_rate)

    receiver, reading = _receive(Receiver(samples, rate, band, symbol_rate), name, pulse)
    if doubt := _doubt(receiver, reading, name):
        warnings.warn(f"the EVM is uncertain: {doubt}", stacklevel=2)
    fit, points = reading.fit, MODULATIONS[name][0]
    points, mean = (points.real, points.real.mean()) if is_direct else (points, 0)
    gain, evm = fit.compare(reading.plain)[0], fit.evm(reading.plain)
    return EvmResult(
        modulation=name,
        evm_db=20 * math.log10(evm),
        evm_percent=100 * evm,
        snr_db=-fit.error_db,
        if_hz=receiver.centre * symbol_rate,
        symbol_rate=receiver.clock * symbol_rate,
        rolloff=receiver.rolloff,
        symbols=len(reading.plain),
        received=reading.plain / (gain.real if is_direct else gain) + mean,
        points=points,
        frequencies=frequencies * symbol_rate,
        density=density * unit**2 / symbol_rate,
        equalised=reading.equalised / fit.gain + mean,
        pulse=receiver.pulse,
        uncertain=bool(doubt),
    )


def _receive(blind: Receiver, name: str, pulse: str | None) -> tuple[Receiver, Reading]:
    """Tuning for the wrong points can bend the symbols towards them, so the likeliest go first."""
    receiver = blind.for_pulse(pulse or _likeliest_pulse(blind, name))
    likely = likeliest_modulation(receiver.symbols()[:TRIAL_SYMBOLS], name) or name
    if likely != name and not pulse:
        receiver = blind.for_pulse(_likeliest_pulse(blind, likely))
    reading = receiver.refine(likely)
    _check_modulation(reading.equalised, name)
    return receiver, reading if likely == name else receiver.refine(name)


def _likeliest_pulse(blind: Receiver, name: str) -> str:
    """An equaliser can hide a wrong pulse, and a slow cell can mimic one: both sets count.

    With no LO, noise lifts the lowest level, which a shaped pulse's fold mimics. So the samples
    themselves say first whether the pulse is rectangular.
    """
    likelihood, likeness = {}, {}
    for pulse in PULSES:
        receiver = blind.for_pulse(pulse, TRIAL_SYMBOLS)
        reading = receiver.refine(name, rounds=3, searches=1)
        points = points_for(reading.plain, name)
        both = fit_points(reading.plain, points).likelihood + reading.fit.likelihood
        likelihood[pulse] = both / 2 + BENEFIT * (pulse == "rrc")
        if np.isrealobj(points):
            likeness[pulse] = receiver.direct_field(reading.fit, points.min())[0]
    if likeness and likeness["rect"] == max(likeness.values()):
        return "rect"
    return max(PULSES, key=likelihood.__getitem__)


def _prepare(samples: Array, rate: float, curve: Any, has_carrier: bool) -> tuple[Array, float]:
    """The samples without their offset and with an RMS of 1, and the RMS that they had."""
    if np.iscomplexobj(samples) and not samples.imag.any():
        samples = samples.real
    if rate < (2 if np.isrealobj(samples) else 1):
        raise ValueError(f"{rate:.3g} samples a symbol are too few: check both rates")
    if len(samples) < FEWEST_SYMBOLS * rate:
        raise ValueError(
            f"{len(samples)} samples hold only {len(samples) / rate:.0f} symbols, and "
            f"{FEWEST_SYMBOLS} are needed: check both rates, or record for longer and more slowly"
        )
    good = abs(samples) < 1e30  # oscilloscopes mark over-range samples with 9.9e37
    if good.mean() < 0.99:
        raise ValueError(
            f"{1 - good.mean():.0%} of the samples are over-range or NaN: record again"
        )
    if curve is not None:
        if np.iscomplexobj(samples):
            raise ValueError("a curve is for a detector's real samples, and these are IQ")
        samples = curve.field_at(samples)
    samples = samples.astype(np.result_type(samples, float))
    mean = samples[good].mean()
    # At an IF of 0 the data has a small mean of its own, which is not an offset.
    is_data = has_carrier or abs(mean) ** 2 < 10 * samples[good].var() * rate / good.sum()
    if np.iscomplexobj(samples) and is_data:
        mean = 0
    samples = np.where(good, samples - mean, 0)
    if np.all(samples[good] == samples[good][0]):
        cure = "check the channel" if curve is None else "they lie outside the cell's curve"
        raise ValueError(f"the samples are all the same: {cure}")
    unit = float(samples.std())
    return (samples / unit).astype("f" if np.isrealobj(samples) else "F"), unit


def _check_band(band: Band, real_rate: float | None, symbol_rate: float) -> None:
    if real_rate and band.centre < 0.3 and band.width < 0.65:
        raise ValueError(
            "the strongest band reaches down to 0 Hz: check the symbol rate, or give `if_hz`. With "
            f"no LO, only amplitude keying shows: {', '.join(AMPLITUDE_KEYINGS)}"
        )
    if not 0.65 < band.width < 1.33:
        raise ValueError(
            f"found no signal with a symbol rate of {symbol_rate:,.0f}. The strongest band is "
            f"about {band.width * symbol_rate:,.0f} Hz wide: check both rates"
        )
    if real_rate and not 0.45 < band.centre < real_rate / 2 - 0.45:
        raise ValueError(
            f"the band at {band.centre * symbol_rate:,.0f} Hz folds over at 0 or at half the "
            "sample rate: check the symbol rate, and keep the whole signal to one side of the LO"
        )


def _check_modulation(symbols: Array, name: str) -> None:
    found = likeliest_modulation(symbols[:4000], name)
    if found is None:
        raise ValueError(
            f"the symbols do not form {name}: check the modulation, or record with less noise"
        )
    if found != name:
        cure = ", or undo the cell's curve" * np.isrealobj(symbols)
        raise ValueError(
            f"the signal is not {name}. It looks like {found}: check the modulation{cure}"
        )


def _doubt(receiver: Receiver, reading: Reading, name: str) -> str | None:
    """Why the EVM may be further off than the tolerance. Raises if it may be 1 dB off."""
    fit, points = reading.fit, points_for(reading.equalised, name)

    def lead_over(decibels: float) -> float:
        """Once the points blur together, more noise on smaller points explains them as well."""
        noise = fit.noise * 10 ** (decibels / 10)
        gain = np.sqrt(max(fit.gain**2 + (fit.noise - noise) / fit.power, 0))
        return fit.likelihood - weigh(reading.equalised, points, gain, noise).likelihood

    cure = "check the modulation, or use more symbols or less noise"
    if lead_over(1) < 1:
        raise ValueError(
            f"the points of {name} blur together, so the EVM cannot be told to 1 dB: {cure}"
        )
    if receiver.depends_on_depth(reading, TOLERANCE_DB / 2):
        return (
            "the signal and the noise bring the field near zero, where another receiver may read "
            "several dB more: use a stronger LO"
        )
    if lead_over(TOLERANCE_DB) < 2:  # two standard errors
        return f"these symbols do not fix it to {TOLERANCE_DB} dB: {cure}"
    return None
