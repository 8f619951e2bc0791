# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated channel between link_tx and link_rx."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, channels, gr

from ..budget.choices import best_lo
from ..budget.physics import Physics
from ..budget.report import describe_noise
from ..cell.design import design_for_curve
from ..cell.models import WEAK_LO, Cell
from ..cell.noise import PHYSICAL
from ..support.flags import check
from .bench import receiver_bench

FADING_HOLD = 16  # samples for each value of the fading


class Slider(NamedTuple):
    label: str
    low: float
    high: float
    step: float
    value: float
    move: Callable[[float], None]


@dataclass(frozen=True)
class Air:
    """An emulated channel, LO, cell and noise. Its h and b are for points of unit power.

    snr_db           |h|^2 over the field's noise in one symbol time; None for no such noise
    detector_snr_db  the peak-to-peak swing of four levels over the RMS noise of one sample
    doppler          the highest Doppler frequency of Rician fading with that k_factor, in Hz
    bench            more keywords for receiver_bench
    lo_linewidth     the LO's phase noise, as the full width of its line in Hz
    lo_drift         how fast lo_offset grows, in Hz a second
    physics          fields in V/m and physical noise, from through(). at() makes h and b of them
    tunable          connect() gives the bench `sliders` for the LO, the SNR and the fading
    """

    h: complex = 1.0
    b: complex = WEAK_LO
    snr_db: float | None = 20.0
    detector_snr_db: float | None = None
    lo_offset: float = 0.0
    doppler: float = 0.0
    k_factor: float = 10.0
    cell: Cell = field(default_factory=lambda: Cell("ideal"))
    seed: int = 0
    bench: dict[str, Any] = field(default_factory=dict)
    lo_linewidth: float = 0.0
    lo_drift: float = 0.0
    physics: Physics | None = None
    tunable: bool = False

    def __post_init__(self) -> None:
        snrs = {name: snr and min(snr, 0) for name, snr in vars(self).items() if "snr" in name}
        check(**vars(self) | snrs)  # no SNR is too high here

    @classmethod
    def through(cls, cell: Cell, **given: Any) -> "Air":
        """As `loam link` sets it up. What is None or not given suits the cell.

        The ideal cell has 20 dB of field noise and a weak LO. A real one has its best LO, and
        35 dB of detector noise. The fields and the noise that link_budget() takes replace these.
        """
        given = {name: value for name, value in given.items() if value is not None}
        usual: dict[str, Any] = {"b": cell.link_b, "snr_db": None}
        relative = given.keys() & {"snr_db", "detector_snr_db"}
        if physical := {name: given.pop(name) for name in PHYSICAL if name in given}:
            if relative:
                raise ValueError(
                    f"`{min(physical)}` selects physical noise, and `{min(relative)}` sets a noise "
                    "that follows the signal: leave one of them out"
                )
            if not given.get("h", 1):
                raise ValueError("`h` must not be 0")
            physics = Physics.of(cell, physical, given.get("h", 1), given.get("b"))
            return cls(cell=cell, physics=physics, **usual | given)
        if not relative:
            usual |= {"snr_db": 20} if cell.curve is None else {"detector_snr_db": 35}
        return cls(cell=cell, **usual | given)

    def at(self, symbol_rate: float, waveform: str | None = None) -> "Air":
        """With the LO that is best for that signal, if the noise is physical and has no LO yet."""
        if not (physics := self.physics):
            return self
        lo = best_lo(physics, symbol_rate, waveform)
        h, b = cmath.rect(physics.field, cmath.phase(self.h)), cmath.rect(lo, cmath.phase(self.b))
        h, b = h / physics.scale, b / physics.scale
        return replace(self, h=h, b=b, physics=replace(physics, lo_field=lo))

    def describe_noise(self, symbol_rate: float) -> str | None:
        """What the noise rests on, in one line. None if there is none."""
        if physics := self.at(symbol_rate).physics:
            return describe_noise(physics, symbol_rate)
        if self.snr_db is None and self.detector_snr_db is None:
            return None
        return "follows the signal, however weak: give `field` and a `cell` for physical noise"

    def connect(
        self,
        graph: gr.top_block,
        source: Any,
        amplitude: float,
        sample_rate: float,
        symbol_rate: float,
    ) -> receiver_bench:
        """Puts the channel after `source`, whose points have that amplitude. Returns its end."""
        detector_noise, air, step = 0.0, self.at(symbol_rate), sample_rate / symbol_rate
        if self.detector_snr_db is not None:
            outputs = design_for_curve(4, self.h, self.b, self.cell.curve).outputs
            detector_noise = float(np.ptp(outputs)) / 10 ** (self.detector_snr_db / 20)
        more: dict[str, Any] = {"lo_linewidth": self.lo_linewidth, "lo_drift": self.lo_drift}
        more["tunable_lo"] = self.tunable
        if air.physics:
            more |= {"field": air.physics.scale, **air.physics.noise}
        bench = receiver_bench(
            sample_rate,
            self.cell,
            air.h / amplitude,
            air.b,
            0.0 if self.snr_db is None else self._noise_power(self.snr_db, step),
            self.lo_offset,
            detector_noise=detector_noise,
            seed=self.seed,
            **(more | self.bench),
        )
        if self.doppler or self.tunable:
            faded, fading = blocks.multiply_cc(), self._fading(sample_rate)
            if self.tunable:
                doppler = self._doppler_slider(fading, sample_rate)
                bench.sliders = [*air._sliders(bench, amplitude, symbol_rate, step), doppler]
            # VOLK rounds a remainder differently, so the result would depend on the scheduler.
            faded.set_output_multiple(FADING_HOLD)
            graph.connect(source, faded)
            graph.connect(*fading, blocks.repeat(gr.sizeof_gr_complex, FADING_HOLD), (faded, 1))
            source = faded
        graph.connect(source, bench)
        return bench

    def _noise_power(self, snr_db: float, step: float) -> float:
        return float(step * abs(self.h) ** 2 / 10 ** (snr_db / 10))

    def _sliders(self, bench: Any, amplitude: float, rate: float, step: float) -> Iterator[Slider]:
        size, phase = cmath.polar(self.b)
        top = math.ceil(max(4 * abs(self.h), 2 * size))
        yield Slider(
            "LO strength |b|", 0, top, 0.01, size, lambda b: bench.set_b(cmath.rect(b, phase))
        )
        reach = math.ceil(max(rate / 50, 2 * abs(self.lo_offset)))
        yield Slider("LO offset (Hz)", -reach, reach, 0.1, self.lo_offset, bench.set_lo_offset)
        if self.physics or self.detector_snr_db is not None:  # that noise stays as it is
            label, h = "SNR, by the signal's level (dB)", self.h / amplitude
            yield Slider(label, -40, 20, 1, 0, lambda db: bench.set_h(h * 10 ** (db / 20)))
        else:
            now, set_noise = 60 if self.snr_db is None else self.snr_db, bench.set_noise_power
            limits = min(now, -10), max(now, 60), 0.5
            yield Slider(
                "SNR (dB)", *limits, now, lambda db: set_noise(self._noise_power(db, step))
            )

    def _doppler_slider(self, fading: list[Any], sample_rate: float) -> Slider:
        """Adds two blocks to `fading`, which make its gain exactly 1 at 0 Hz."""
        model, share, rest = fading[-1], blocks.multiply_const_cc(1), blocks.add_const_cc(0)
        fading += [share, rest]

        def move(doppler: float) -> None:
            model.set_fDTs(doppler / sample_rate * FADING_HOLD)
            share.set_k(float(doppler > 0))
            rest.set_k(float(doppler == 0))

        move(self.doppler)
        top = math.ceil(max(sample_rate / 1e4, self.doppler))
        return Slider("Fading: Doppler (Hz)", 0, top, 0.1, self.doppler, move)

    def _fading(self, sample_rate: float) -> list[Any]:
        if not 0 <= self.doppler <= sample_rate / 1000:
            raise ValueError(
                f"doppler must be from 0 to {sample_rate / 1000:g} Hz; got {self.doppler:g}"
            )
        speed = self.doppler / sample_rate * FADING_HOLD
        seed = self.seed % (2**31 - 2) + 1  # 0 would ask for a seed from the clock
        return [
            blocks.vector_source_c([1] * 1024, True),
            channels.fading_model(8, speed, True, self.k_factor, seed),
        ]

    def c_at(self, seconds: float, sample_rate: float) -> complex:
        """The true c at that time of the stream, apart from the LO's phase noise. See at()."""
        gain = 1.0
        if self.doppler:
            graph, sink = gr.top_block(), blocks.vector_sink_c()
            skip = blocks.skiphead(gr.sizeof_gr_complex, int(seconds * sample_rate / FADING_HOLD))
            graph.connect(
                *self._fading(sample_rate), skip, blocks.head(gr.sizeof_gr_complex, 1), sink
            )
            graph.run()
            gain = sink.data()[0]
        turns = (self.lo_offset + self.lo_drift * seconds / 2) * seconds
        return -self.b * cmath.rect(1, 2 * math.pi * turns) / (self.h * gain)
