# SPDX-License-Identifier: GPL-3.0-or-later
"""An ordinary radio receiver in place of a vapour cell."""

import math
from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from .._native import station
from ..cell.models import Cell, load_cell
from ..cell.noise import PHYSICAL, checked
from ..support.flags import check
from .air import Air

WINDOW = 512  # symbols. The frames that open a transmission span several.


class stand_in_receiver(gr.hier_block2):
    """IQ samples at any level in, what a cell's photodetector would give out.

    b          the LO, against the signal's RMS; None takes 0.6, or the best for the cell
    snr_db     adds noise to the field, as in Air
    lo_offset  the LO's frequency less the receiver's, in Hz
    amplitude  that of a point of unit power in the input, if it is known; else it is measured
    tunable    gives it `sliders`, for the live window
    physics    the fields in V/m and the noise that link_budget() takes, such as `field`
    """

    def __init__(
        self,
        sample_rate: float,
        symbol_rate: float,
        b: complex | None = None,
        cell: str | Path | Cell = "ideal",
        snr_db: float | None = None,
        lo_offset: float = 0.0,
        amplitude: float | None = None,
        tunable: bool = False,
        **physics: float | None,
    ) -> None:
        super().__init__(
            "loam_stand_in_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        if not 0 < symbol_rate <= sample_rate < math.inf:
            raise ValueError(
                "the symbol rate must be above 0 and at most the sample rate; "
                f"got {symbol_rate:g} and {sample_rate:g}"
            )
        check(amplitude=amplitude)
        cell = load_cell(cell)
        self._usual_b = None if checked(physics, PHYSICAL) else cell.link_b
        self._source = self
        if amplitude is None:
            self._source = station.level_holder(round(WINDOW * sample_rate / symbol_rate))
            self.connect(self, self._source)
        air = Air.through(cell, b=b, snr_db=snr_db, lo_offset=lo_offset, **physics)
        air = replace(air, snr_db=snr_db, detector_snr_db=None, tunable=tunable).at(symbol_rate)
        self.noise = air.describe_noise(symbol_rate)
        self._bench = air.connect(self, self._source, amplitude or 1, sample_rate, symbol_rate)
        self.sliders = self._bench.sliders
        self.connect(self._bench, self)

    def set_b(self, b: complex | None) -> None:
        """Change the LO's complex field. None is the usual one for the cell."""
        self._bench.set_b(self._usual_b if b is None else b)
