# SPDX-License-Identifier: GPL-3.0-or-later
"""What each source of noise gives for one seed. Run it on a release to write its seeds.json."""

import json

import numpy as np
import pmt
from gnuradio import blocks, gr, loam

POINTS = np.full(3000, 0.5 + 0.25j, np.complex64)


def through(block, sink=blocks.vector_sink_f):
    graph, sink = gr.top_block(), sink()
    graph.connect(blocks.vector_source_c(POINTS), block, sink)
    graph.run()
    return sink


def noises():
    field = loam.rf_field_cc(1e6, noise_power=0.1, lo_linewidth=100, seed=7)
    fading = through(loam.fading_tagger(1, seed=7, itemsize=8), blocks.vector_sink_c)
    found = {
        "emulate": loam.emulate(POINTS, 1, 1j, 0.1, seed=7),
        "emulate_array": loam.emulate_array(POINTS, [1, 1j], [1, 2], 0.1, seed=7).ravel(),
        "rydberg_emulator_cf": through(loam.rydberg_emulator_cf(1, 1j, 0.1, seed=7)).data(),
        "rf_field_cc": np.real(through(field, blocks.vector_sink_c).data()),
        "receiver_bench": through(
            loam.receiver_bench(1e6, noise_power=0.1, detector_noise=0.1, seed=7)
        ).data(),
        "fading_tagger": [pmt.to_python(tag.value)["h"].real for tag in fading.tags()],
    }
    return {name: [round(float(x), 6) for x in values[::599]] for name, values in found.items()}


if __name__ == "__main__":
    print(json.dumps(noises()))
