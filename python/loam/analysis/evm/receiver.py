# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver that measure_evm() tunes. Frequencies are in units of the named symbol rate."""

import copy
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from .band import LEAST_ROLLOFF, Array, Band, Downconverter, raised_cosine
from .pulses import Integrator, receive_filter, shaped
from .symbols import Fit, Reference, fit_points, lock, points_for
from .timing import Baseband

CLOCK_TOLERANCE = 0.005
CLEAR_CLOCK = 12  # times the power that chance gives
FEWEST_SYMBOLS = 100
NEIGHBOURS = 3  # on each side, that an equaliser of whole symbols takes in
NEAR_ZERO = 0.2  # of the field's mean magnitude
READS_LOW = 0.55  # the least share of the depth that shows through wrong guesses of the data
TOO_NOISY_DB = -4.5  # an error in which the depth cannot be told at all
PLAIN = np.array([1, 0, 0, 0])  # takes the equaliser out of a filter


@dataclass(frozen=True)
class Reading:
    """The symbols without the equaliser and with it, both upright, and the latter's fit."""

    plain: Array
    equalised: Array
    fit: Fit
    reference: Reference


class Receiver:
    """Starts from blind guesses of the depth, the filter and the symbols' times.

    The filter is the pulse's times an equaliser, exp(a f + b f^2) for a complex b, which undoes the
    gentle slope and curve that a cell's bandwidth puts across the band. They are not gentle across
    a rectangular pulse's band, or one around 0, so there it subtracts the neighbouring symbols.
    For a rectangular pulse, the roll-off's place holds the share of a symbol that its edges spoil.
    """

    def __init__(self, samples: Array, rate: float, band: Band, symbol_rate: float) -> None:
        self.pulse = "rrc"
        self._converter = Downconverter(samples, rate, band.centre)
        self._offset = 0.0  # of the carrier from the converter's centre
        self._filter = np.array([band.rolloff, -band.tilt / 2, 0, 0])  # then a, Re b and Im b
        self._depth = self._converter.guess_depth(band.rolloff)
        baseband = Baseband(self._converter.baseband(self._depth), self._converter.rate)
        self._signal: Baseband | Integrator = baseband
        start, end = baseband.burst()
        if end - start < FEWEST_SYMBOLS:
            raise ValueError(
                f"no signal stays on for {FEWEST_SYMBOLS} symbols: check the symbol rate, "
                "or record for longer"
            )
        clock, instant = _find_clock(baseband, band, symbol_rate)
        indices = np.arange(np.ceil((start - instant) * clock), (end - instant) * clock)
        self._times = instant + indices / clock

    def for_pulse(self, pulse: str, count: int | None = None) -> "Receiver":
        """A copy that takes that pulse, and only the first `count` symbols."""
        other = copy.copy(self)
        other.pulse, other._times = pulse, self._times[:count]
        if pulse == "rect":
            other._filter = np.array([0.1, 0, 0, 0])
            other._signal = other._convert(self._depth)
        return other

    @property
    def centre(self) -> float:
        return self._converter.centre + self._offset

    @property
    def clock(self) -> float:
        return float(1 / (self._times[1] - self._times[0]))

    @property
    def rolloff(self) -> float:
        return np.nan if self.pulse == "rect" else float(self._filter[0])

    def symbols(self) -> Array:
        return self._symbols(self._signal, self._filter)

    def refine(self, modulation: str, rounds: int = 12, searches: int = 3) -> Reading:
        """Tunes every guess for the least error. The first `searches` rounds tune the depth too."""
        if self._converter.is_direct and self.pulse == "rc" and isinstance(self._signal, Baseband):
            # A wide filter does not spread a fold to the symbols beside it.
            symbols = self._signal.at(
                self._times, raised_cosine(self._signal.frequencies / 3, 1)
            ).real
            self._unfold(lock(symbols, modulation)[1], points_for(symbols, modulation).min())
        symbols = self.symbols()
        points = points_for(symbols, modulation)
        reference, fit = lock(symbols, modulation)
        tuned = 1 if self.pulse == "rect" or self._converter.is_direct else 4
        for attempt in range(rounds):
            self._offset = reference.frequency * self.clock
            self._step(reference, fit.sent, tuned)
            if self._converter.has_depth and attempt < searches:
                self._tune_depth(reference, fit, (0.1 + abs(self._depth)) / 4**attempt)
            if self._converter.is_direct and self.pulse != "rect":
                self._unfold(fit, points.min())
            symbols, before = self.symbols(), fit.error_db
            reference = reference.follow(symbols, fit)
            equalised = reference.remove(symbols)
            if tuned < 4:
                equalised = _without_neighbours(equalised, fit)
            fit = fit_points(equalised, points)
            if abs(fit.error_db - before) < 0.02:
                break
        plain = self._symbols(self._signal, self._filter * PLAIN)
        return Reading(reference.remove(plain), equalised, fit, reference)

    def depends_on_depth(self, reading: Reading, decibels: float) -> bool:
        """Whether the EVM may move so far if the field's zero is put where it lies, and not where
        the error is least. The two differ only if the field comes near that zero.

        Whatever the noise, the magnitude's square, y + depth y^2 / 2, has no second harmonic.
        """
        converter = self._converter
        if not converter.has_depth:
            return False
        turns = self._offset * self._times
        sent = reading.fit.sent / reading.reference.remove(np.exp(2j * np.pi * turns))
        inside, x = self._rebuild(sent)
        y = converter.samples[inside]
        x *= np.exp(2j * np.pi * self.centre * inside / converter.rate)
        terms = np.c_[(x**2).real, x.real, x.imag, abs(x) ** 2, np.ones(len(x))]
        linear, square = np.linalg.lstsq(terms, np.c_[y, y**2 / 2], rcond=None)[0][0]
        deepest = -1 / (y.max() if linear / square > 0 else y.min())  # no magnitude is negative
        fit = reading.fit
        is_known = fit.is_sure and fit.error_db < 2 * TOO_NOISY_DB  # the data
        share = min(-linear / square / deepest / (1 if is_known else READS_LOW), 1)
        if share < 0.7 or fit.error_db > TOO_NOISY_DB:
            return fit.error_db > TOO_NOISY_DB
        depth = share * deepest
        if np.mean(1 + depth * y < NEAR_ZERO) > 0.01:  # the magnitude no longer fixes the phase
            return True
        plain = reading.reference.remove(self._symbols(self._convert(depth), self._filter * PLAIN))
        return 20 * np.log10(fit.evm(plain) / fit.evm(reading.plain)) > decibels

    def _rebuild(self, sent: Array) -> tuple[Array, Array]:
        """The samples that those symbols span, and the generator's signal at each."""
        rate, first = self._converter.rate, self._times[0]
        inside = np.arange(int(first * rate) + 1, int(self._times[-1] * rate))
        return inside, shaped(
            sent, self.pulse, self._filter[0], (inside / rate - first) * self.clock
        )

    def direct_field(self, fit: Fit, lowest: float) -> tuple[float, Array, Array]:
        """With no LO: how well the field explains the samples, their places, and the field."""
        inside, x = self._rebuild(fit.sent)
        y = self._converter.samples[inside]
        fields = x.real - lowest, -x.real - lowest, x.real + 100
        return max(((_likeness(abs(f), y), inside, f) for f in fields), key=lambda one: one[0])

    def _unfold(self, fit: Fit, lowest: float) -> None:
        """A shaped pulse swings below 0, and a magnitude folds that up, or down if inverted."""
        _, inside, field = self.direct_field(fit, lowest)
        samples = self._converter.samples.copy()
        y = samples[inside]
        samples[inside] = np.where(field < 0, 2 * np.polyfit(abs(field), y, 1)[1] - y, y)
        self._signal = Baseband(samples, self._converter.rate)

    def _symbols(self, signal: Baseband | Integrator, shape: Array, delay: float = 0.0) -> Array:
        times = self._times + delay
        if isinstance(signal, Integrator):
            symbols = signal.at(times, (1 - shape[0]) / self.clock)
            symbols *= np.exp(2j * np.pi * (signal.centre - self._converter.centre) * times)
        else:
            rolloff, tilt, bend, dispersion = shape
            f = np.clip((signal.frequencies - self._offset) / self.clock, -2, 2)
            equaliser = np.exp(tilt * f + complex(bend, dispersion) * f**2)
            symbols = signal.at(times, receive_filter(self.pulse, f, rolloff) * equaliser)
        return symbols.real if self._converter.is_direct else symbols

    def _convert(self, depth: float) -> Baseband | Integrator:
        if self.pulse != "rect":
            return Baseband(self._converter.baseband(depth), self._converter.rate)
        samples, rate = self._converter.wideband
        return Integrator(samples + depth / 2 * samples**2, rate, self.centre)

    def _step(self, reference: Reference, sent: Array, tuned: int) -> None:
        """One Gauss-Newton step towards `sent` in timing, clock and so many terms of the filter."""
        signal, shape, small = self._signal, self._filter, 0.005
        units = np.eye(4)[:tuned]
        now, late, *others = (
            reference.remove(self._symbols(signal, shape + small * unit, delay))
            for unit, delay in [(0, 0), (0, small), *((unit, 0) for unit in units)]
        )
        ramp = np.linspace(-1, 1, len(now))
        changes = [late - now, (late - now) * ramp, *(other - now for other in others)]
        slopes = np.array(changes).T / small
        # A change of gain is no improvement, so it is taken out of each slope.
        slopes -= np.outer(now, sent.conj() @ slopes / np.vdot(sent, now))
        errors = sent * np.vdot(sent, now) / np.vdot(sent, sent) - now
        steps = np.linalg.lstsq(
            np.r_[slopes.real, slopes.imag], np.r_[errors.real, errors.imag], rcond=None
        )[0]
        steps /= max(1, abs(steps / [0.15, 0.15, 0.2, 1, 1, 1][: len(steps)]).max())
        delay = steps[0] + steps[1] * ramp
        least, most = (0, 0.6) if self.pulse == "rect" else (LEAST_ROLLOFF, 1)
        shape = np.clip(shape + steps[2:] @ units, [least, -3, -3, -3], [most, 3, 3, 3])
        if self.pulse == "rect":  # clear of the pulse's edges, the slopes vanish and mislead
            after = reference.remove(self._symbols(signal, shape, delay))
            if _likeness(after, sent) < _likeness(now, sent):
                return
        self._times, self._filter = self._times + delay, shape

    def _tune_depth(self, reference: Reference, fit: Fit, reach: float) -> None:
        """By a search, since slopes mislead where the field comes close to zero."""

        def error(depth: float) -> float:
            return fit.evm(reference.remove(self._symbols(self._convert(depth), self._filter))) ** 2

        bounds = (self._depth - reach, self._depth + reach)
        options = {"xatol": reach / 100, "maxiter": 8}
        self._depth = minimize_scalar(error, bounds=bounds, method="bounded", options=options).x
        self._signal = self._convert(self._depth)


def _likeness(one: Array, other: Array) -> float:
    return float(abs(np.corrcoef(one, other)[0, 1]))


def _without_neighbours(symbols: Array, fit: Fit) -> Array:
    """The mix of each symbol and its neighbours that comes closest to what was sent."""
    padded = np.pad(symbols, NEIGHBOURS)
    rows = np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1)
    return rows @ np.linalg.lstsq(rows, fit.gain * fit.sent, rcond=None)[0]


def _find_clock(baseband: Baseband, band: Band, symbol_rate: float) -> tuple[float, float]:
    near = baseband.clock(band.rolloff, 1 - CLOCK_TOLERANCE, 1 + CLOCK_TOLERANCE)
    # Only a root-raised cosine is as wide as its symbol rate. The other pulses are narrower.
    clock, _, clarity = baseband.clock(band.rolloff, 0.9 * band.width, 1.2 * band.width)
    if clarity > max(CLEAR_CLOCK, near[2]) and abs(clock - 1) > CLOCK_TOLERANCE:
        raise ValueError(
            f"the symbol rate is not {symbol_rate:,.0f}. It looks like "
            f"{clock * symbol_rate:,.0f}: check it, and the sample rate"
        )
    if near[2] < CLEAR_CLOCK / 2:
        raise ValueError(
            f"found no symbol clock at {symbol_rate:,.0f}: check the symbol rate, and that the "
            "signal is PSK, QAM or amplitude keying"
        )
    return near[:2]
