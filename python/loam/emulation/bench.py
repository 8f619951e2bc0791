# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver as one block: channel, LO, cell and photodetector."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike, NDArray

from .._native import curve_cell_ff, rf_field_cc, rydberg_emulator_cf, vapor_cell_cf
from ..budget.choices import best_lo
from ..budget.physics import Physics, field_of
from ..cell.models import Cell, load_cell
from ..cell.noise import FIELDS, PHYSICAL, checked
from .photodetector import Photodetector
from .probe_noise import ProbeNoise


class receiver_bench(gr.hier_block2):
    """Transmitted samples in, the photodetector's samples out, one for one.

    cell            whatever load_cell() takes
    h, b            the channel and the LO, in units of cell.field_scale; None takes cell.b
    noise_power     of the field in each sample, in those units
    lo_offset       the LO's frequency less the carrier's, in Hz
    lo_linewidth    the LO's phase noise, as the full width of its line, in Hz
    lo_drift        how fast the offset grows from the start of the stream, in Hz a second
    gain, offset    the output is gain times the cell's, plus offset
    detector_noise  the RMS of white noise in each output sample
    flicker_corner  the frequency below which 1/f noise is stronger than that, in Hz
    ac_coupling     the corner of a high-pass, in Hz
    adc_bits        the output is rounded to 2**adc_bits steps, and clipped at +-adc_range
    tunable_lo      keeps the LO's stage in, so that setters can start to detune it

    Any keyword of link_budget()'s fields or noise adds the cell's physical noise:

    field           the amplitude in V/m of an input of 1, which h then multiplies
    lo_field        in V/m, in place of b; None takes the best for the field and `symbol_rate`,
                    or for slow signals if that is None too
    tx_power, antenna_gain, distance  in dBm, dBi and metres, in place of the field

    A stage set to 0 is left out. The output depends on the input and the seed alone, and `csi`
    tags pass through without effect. Setters are thread-safe.
    """

    def __init__(
        self,
        sample_rate: float,
        cell: str | Path | Cell = "ideal",
        h: complex = 1.0,
        b: complex | None = None,
        noise_power: float = 0.0,
        lo_offset: float = 0.0,
        *,
        lo_linewidth: float = 0.0,
        gain: float = 1.0,
        offset: float = 0.0,
        detector_noise: float = 0.0,
        flicker_corner: float = 0.0,
        ac_coupling: float = 0.0,
        adc_bits: int = 0,
        adc_range: float = 1.0,
        tunable_lo: bool = False,
        seed: int = 0,
        lo_drift: float = 0.0,
        field: float | None = None,
        lo_field: float | None = None,
        tx_power: float | None = None,
        antenna_gain: float | None = None,
        distance: float | None = None,
        symbol_rate: float | None = None,
        **noise: float | None,
    ) -> None:
        super().__init__(
            "loam_receiver_bench",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        self.cell = cell = load_cell(cell)
        self.full_scale = adc_range if adc_bits else 0.0  # where it clips, or 0
        self.sliders: list[Any] = []  # that a tunable Air gives it
        # The field block checks the rate, the LO and the seed, even where it is then left out.
        lo = {"lo_offset": lo_offset, "lo_linewidth": lo_linewidth, "lo_drift": lo_drift}
        turning = rf_field_cc(sample_rate, seed=seed, **lo)
        self._lo: Any = turning if any(lo.values()) or tunable_lo else None
        transmitter = {"tx_power": tx_power, "antenna_gain": antenna_gain, "distance": distance}
        given = {"field": field, "lo_field": lo_field} | transmitter | noise
        self._physics = Physics.of(cell, given, b=b) if checked(given, PHYSICAL) else None
        self._h, self._usual_b = h, cell.b
        if physics := self._physics:
            self._noise = ProbeNoise(physics, sample_rate, seed)
            self._usual_b = best_lo(physics, symbol_rate) / physics.scale
            self._noise.tune(self._usual_b * physics.scale)
            h *= physics.field / physics.scale
        b = self._usual_b if b is None else b
        if cell.atoms:
            scale = cell.field_scale * cell.rabi_per_field
            self._channel = self._lo = rf_field_cc(
                sample_rate, h, b, noise_power, field_scale=scale, seed=seed, **lo
            )
            chain = [self._channel, vapor_cell_cf(sample_rate, **cell.atoms)]
            # A line that goes down sees each sideband on the other side. That shows only if
            # something is detuned.
            if cell.direction < 0 and cell.is_detuned:
                chain.insert(1, blocks.conjugate_cc())
                chain[1].set_output_multiple(1)
        else:
            self._channel = rydberg_emulator_cf(h, b, noise_power, seed, follow_tags=False)
            chain = [self._lo, self._channel] if self._lo else [self._channel]
            if curve := cell.curve:
                chain.append(
                    curve_cell_ff(sample_rate, curve.fields, curve.outputs, cell.bandwidth)
                )
        if physics:
            chain.append(self._noise.block)
        detector = Photodetector(
            sample_rate,
            gain,
            detector_noise,
            flicker_corner,
            ac_coupling,
            offset,
            adc_bits,
            adc_range,
        )
        resting = float(cell.curve(abs(b))) if cell.curve else abs(b)
        level = offset if ac_coupling else gain * resting + offset
        if adc_bits and abs(level) > adc_range:
            warnings.warn(
                f"the LO alone gives {level:.3g}, and the ADC clips at {adc_range:g}: "
                "raise adc_range, or change the gain or the offset",
                stacklevel=2,
            )
        self.stages = (*chain, *detector.stages(self, resting, seed))
        self.connect(self, *self.stages, self)

    def set_h(self, h: complex) -> None:
        """Change the channel's complex gain."""
        physics = self._physics
        self._channel.set_h(h * physics.field / physics.scale if physics else h)
        self._h = h

    def set_b(self, b: complex | None) -> None:
        """Change the LO's complex field. None is the cell's best, or the first `lo_field`."""
        b = self._usual_b if b is None else b
        self._channel.set_b(b)
        if self._physics:
            self._noise.tune(abs(b) * self._physics.scale)

    def set_field(
        self,
        field: float | None,
        tx_power: float | None = None,
        antenna_gain: float | None = None,
        distance: float | None = None,
    ) -> None:
        """Change the signal's field, in V/m or from a transmitter. The LO stays as it is."""
        given = {"tx_power": tx_power, "antenna_gain": antenna_gain, "distance": distance}
        if field := field_of(self.cell, checked(given | {"field": field}, FIELDS)):
            self._physics = self._physics_with(field=field)
            self.set_h(self._h)

    def set_lo_field(self, lo_field: float | None) -> None:
        """Change the LO's field, in V/m. None changes nothing."""
        if checked({"lo_field": lo_field}, FIELDS):
            self._physics = self._physics_with(lo_field=lo_field)
            self.set_b((lo_field or 0) / self._physics.scale)

    def _physics_with(self, **fields: Any) -> Physics:
        if not self._physics:
            raise ValueError("this bench was built with no physical noise: build it with a `field`")
        return replace(self._physics, **fields)

    def set_noise_power(self, noise_power: float) -> None:
        """Change the mean |n|^2 of the field's noise in each sample."""
        self._channel.set_noise_power(noise_power)

    def set_lo_offset(self, lo_offset: float) -> None:
        """Change the LO's offset, in Hz. If the LO began perfect, this needs `tunable_lo`."""
        if self._lo or lo_offset:
            self._tunable_lo().set_lo_offset(lo_offset)

    def set_lo_linewidth(self, lo_linewidth: float) -> None:
        """Change the LO's linewidth, in Hz. If the LO began perfect, this needs `tunable_lo`."""
        if self._lo or lo_linewidth:
            self._tunable_lo().set_lo_linewidth(lo_linewidth)

    def set_lo_drift(self, lo_drift: float) -> None:
        """Change the LO's drift, in Hz a second. Its offset goes on from where it has got to."""
        if self._lo or lo_drift:
            self._tunable_lo().set_lo_drift(lo_drift)

    def _tunable_lo(self) -> Any:
        if not self._lo:
            raise ValueError(
                "this bench was built with a perfect LO: build it with tunable_lo=True"
            )
        return self._lo


def run_bench(samples: ArrayLike, *arguments: Any, **keywords: Any) -> NDArray[np.float32]:
    """What receiver_bench(*arguments, **keywords) gives for an array of samples."""
    bench = receiver_bench(*arguments, **keywords)
    source = blocks.vector_source_c(np.asarray(samples, dtype=np.complex64))
    sink = blocks.vector_sink_f()
    graph = gr.top_block()
    graph.connect(source, bench, sink)
    graph.run()
    return np.array(sink.data(), dtype=np.float32)
