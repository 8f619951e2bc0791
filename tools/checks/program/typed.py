# SPDX-License-Identifier: GPL-3.0-or-later
"""For mypy, never run: what a program learns from the stubs. Each `ignore` must be needed."""

from typing import assert_type

import numpy as np
from gnuradio import loam
from numpy.typing import NDArray

design = loam.design(4, 1, 3)
samples = loam.emulate(design.points, 1, 3, 0.1)
assert_type(loam.detect(samples, [2, 3, 4, 5], 0.1), NDArray[np.uint8])
assert_type(loam.mapper_bc(4, 1, 3).constellation(), loam.Constellation)
assert_type(loam.ldpc_decode(samples, 20).converged, bool)
assert_type(loam.simulate(4, 1, 3, 10, 1000), loam.Simulation)
loam.mapper_bc(4, 1, 3).set_max_noutput_items(8)  # GNU Radio's own

loam.design("four", 1, 3)  # type: ignore[arg-type]
loam.mapper_bc(4, 1, 3).set_h("one")  # type: ignore[arg-type]
loam.simulate(4, 1, 3, snr=10, symbols=1000)  # type: ignore[call-arg]
loam.desing(4, 1, 3)  # type: ignore[attr-defined]
