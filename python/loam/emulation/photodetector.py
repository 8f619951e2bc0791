# SPDX-License-Identifier: GPL-3.0-or-later
"""The photodetector and its ADC, mostly from GNU Radio's own blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.polynomial import Polynomial

from .._native import detector_noise_ff
from ..cell.curve import Array
from ..support.python_blocks import on_start


@dataclass(frozen=True)
class Photodetector:
    """The stages in their order. receiver_bench's help says what each number means."""

    sample_rate: float
    gain: float
    detector_noise: float
    flicker_corner: float
    ac_coupling: float
    offset: float
    adc_bits: int
    adc_range: float

    def __post_init__(self) -> None:
        for name in ("gain", "offset"):
            self._require(name, abs(getattr(self, name)) <= 1e15, "finite and at most 1e15")
        self._require("gain", self.gain != 0, "other than 0")
        self._require("detector_noise", 0 <= self.detector_noise <= 1e15, "an RMS from 0 to 1e15")
        # Slower poles are lost in the rounding of the filters' taps.
        for name, share in (("flicker_corner", 1e-6), ("ac_coupling", 1e-12)):
            value, low, high = getattr(self, name), share * self.sample_rate, self.sample_rate / 4
            self._require(name, value == 0 or low <= value <= high, f"0, or {low:g} to {high:g} Hz")
        self._require(
            "detector_noise",
            self.detector_noise > 0 or not self.flicker_corner,
            "above 0 for a flicker_corner, which is where 1/f noise equals it",
        )
        self._require("adc_bits", self.adc_bits in range(25), "from 1 to 24, or 0 for no ADC")
        self._require("adc_range", 1e-15 <= self.adc_range <= 1e15, "from 1e-15 to 1e15")

    def _require(self, name: str, ok: bool, wanted: str) -> None:
        if not ok:
            raise ValueError(f"{name} must be {wanted}; got {getattr(self, name)!r}")

    def stages(self, graph: Any, resting_input: float, seed: int) -> list[Any]:
        """The blocks that are switched on, in order. The noise's side branch joins `graph`."""
        chain = []
        if self.ac_coupling:
            chain.append(blocks.add_const_ff(-resting_input))  # The capacitor starts charged.
        if self.gain != 1:
            chain.append(blocks.multiply_const_ff(self.gain))
        if self.detector_noise:
            # A seed of its own keeps this noise independent of the field's.
            own_seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
            noise = detector_noise_ff(self.detector_noise, own_seed)
            chain.append(blocks.add_ff() if self.flicker_corner else noise)
            if self.flicker_corner:
                silence = blocks.null_source(gr.sizeof_float)
                graph.connect(silence, noise, *self._flicker_filters(graph), (chain[-1], 1))
        if self.ac_coupling:
            chain.append(self._filter(graph, np.zeros(1), np.array([self.ac_coupling])))
        if self.offset:
            chain.append(blocks.add_const_ff(self.offset))
        if self.adc_bits:
            codes_per_unit = 2 ** (self.adc_bits - 1) / self.adc_range
            chain += [
                analog.rail_ff(-self.adc_range, self.adc_range - 1 / codes_per_unit),
                blocks.float_to_int(1, codes_per_unit),
                blocks.int_to_float(1, codes_per_unit),
            ]
        for stage in chain:
            stage.set_output_multiple(1)  # They would hold back a last, part-filled SIMD vector.
        return chain

    def _flicker_filters(self, graph: Any) -> list[Any]:
        """Filters that shape white noise to 1 + corner/f, for four decades below the corner.

        With f in corners, 1/f is close to (2/pi) ln(10) sum p/(f^2 + p^2), for p a decade apart.
        """
        poles = 10.0 ** np.arange(-4, 2)
        numerator = Polynomial.fromroots(-(poles**2))
        for pole in poles:
            others = Polynomial.fromroots(-(poles[poles != pole] ** 2))
            numerator += 2 / np.pi * np.log(10) * pole * others
        zeros = np.sort(np.sqrt(-numerator.roots().real))
        # Two slow poles in one section would lose their digits, so each goes with a fast one.
        pairs = ([i, -1 - i] for i in range(len(poles) // 2))
        corner = self.flicker_corner
        return [self._filter(graph, corner * zeros[pair], corner * poles[pair]) for pair in pairs]

    def _filter(self, graph: Any, zeros: Array, poles: Array) -> Any:
        """The product of (j f + zero)/(j f + pole), in Hz, by the bilinear transform."""

        def taps(corners: Array) -> Array:
            angles = np.pi * corners / self.sample_rate
            return np.prod(1 + angles) * np.poly((1 - angles) / (1 + angles))

        forward, feedback = taps(zeros), taps(poles)
        both = forward / feedback[0], feedback / feedback[0]
        block = filter.iir_filter_ffd(*both, False)
        graph.connect(on_start(lambda: block.set_taps(*both)), blocks.null_sink(1))  # empties it
        return block
