# SPDX-License-Identifier: GPL-3.0-or-later
"""measure_evm(): find the band, the clock and the carrier, then refine them all together."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...recordings.recording import Channel
from .band import Array, Band, find_band, spectrum
from .burst import open_source, read_burst
from .receiver import Receiver
from .symbols import MODULATIONS, Fit, likeliest_modulation, modulation_name, weigh

FEWEST_SYMBOLS = 150


@dataclass(frozen=True)
class EvmResult:
    """What measure_evm() found. Frequencies are in Hz.

    evm_db, evm_percent  the RMS error of the symbols, over the constellation's RMS
    snr_db               the signal over the error that is left once the band is equalised
    symbol_rate          as measured
    received             the symbols, on the scale of `points`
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
) -> EvmResult:
    """The EVM of root-raised-cosine PSK or QAM with unknown data, in a recording or an array.

    Real samples are a detector's output, with any gain, offset and sign. Complex ones are IQ.
    `if_hz` picks one of several signals, and need only lie within it. `curve` is a ResponseCurve
    or a cell, to be inverted first. At most `symbols` are used, from where the signal comes on.
    `format` is as for read_capture(). Raises ValueError if the signal is not what was named.
    """
    name = modulation_name(modulation)
    if not 0 < symbol_rate < math.inf or symbols < FEWEST_SYMBOLS:
        raise ValueError(f"give a symbol rate above 0, and {FEWEST_SYMBOLS} symbols or more")
    chunks, sample_rate = open_source(source, channel, sample_rate, format)
    rate, near = sample_rate / symbol_rate, None if if_hz is None else if_hz / symbol_rate
    samples = read_burst(chunks, rate, symbols, near)
    samples, unit = _prepare(samples, rate, getattr(curve, "curve", curve))
    frequencies, density = spectrum(samples, rate)
    band = find_band(frequencies, density, near)
    _check_band(band, rate if np.isrealobj(samples) else None, symbol_rate)

    receiver = Receiver(samples, rate, band, symbol_rate)
    # Tuning for the wrong points can bend the symbols towards them, so the likeliest go first.
    likely = likeliest_modulation(receiver.symbols()[:1500], name) or name
    received, equalised, fit = receiver.refine(likely)
    _check_modulation(equalised, name)
    if likely != name:
        received, equalised, fit = receiver.refine(name)
    _check_noise(equalised, name, fit)
    gain, error = fit.compare(received)
    evm = math.sqrt(error) / abs(gain)
    return EvmResult(
        modulation=name,
        evm_db=20 * math.log10(evm),
        evm_percent=100 * evm,
        snr_db=-fit.error_db,
        if_hz=receiver.centre * symbol_rate,
        symbol_rate=receiver.clock * symbol_rate,
        rolloff=receiver.rolloff,
        symbols=len(received),
        received=received / gain,
        points=MODULATIONS[name][0],
        frequencies=frequencies * symbol_rate,
        density=density * unit**2 / symbol_rate,
    )


def _prepare(samples: Array, rate: float, curve: Any) -> tuple[Array, float]:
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
    if np.iscomplexobj(samples) and abs(mean) ** 2 < 10 * samples[good].var() * rate / good.sum():
        mean = 0
    samples = np.where(good, samples - mean, 0)
    if np.all(samples[good] == samples[good][0]):
        cure = "check the channel" if curve is None else "they lie outside the cell's curve"
        raise ValueError(f"the samples are all the same: {cure}")
    unit = float(samples.std())
    return (samples / unit).astype("f" if np.isrealobj(samples) else "F"), unit


def _check_band(band: Band, real_rate: float | None, symbol_rate: float) -> None:
    if not 0.75 < band.width < 1.33:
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
        raise ValueError(f"the signal is not {name}. It looks like {found}: check the modulation")


def _check_noise(symbols: Array, name: str, fit: Fit) -> None:
    """Once the points blur together, more noise on smaller points explains them just as well."""
    noise = fit.noise * 10**0.1
    gain = np.sqrt(max(fit.gain**2 + fit.noise - noise, 0))
    if weigh(symbols, MODULATIONS[name][0], gain, noise).likelihood > fit.likelihood - 1:
        raise ValueError(
            f"the points of {name} blur together, so the EVM cannot be told to 1 dB: check the "
            "modulation, or use more symbols or less noise"
        )
