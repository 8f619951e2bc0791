# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import numpy as np
import pytest
import yaml
from gnuradio import loam

from flowgraphs import compile_flowgraphs, run_in
from support import ROOT

# Each chain gets silence, so its output is its curve at the LO.
CHAINS = {
    "preset": [("loam_receiver_bench", {"cell": "cs-slow", "b": "2.75"})],
    "parts": [("loam_rf_field_cc", {}), ("loam_vapor_cell_cf", {})],
    "warm": [("loam_rf_field_cc", {}), ("loam_vapor_cell_cf", {"temperature": "300"})],
    "saved": [
        (
            "loam_receiver_bench",
            {"cell": "file", "path": str(ROOT / "tests/fixtures/calibration_v1.json"), "b": "0"},
        )
    ],
    "physical": [
        (
            "loam_receiver_bench",
            {"field": "0.01", "lo_field": "0.02", "cell": "ideal", "sensitivity": "1e-12"},
        )
    ],
    "fast": [
        ("loam_rydberg_emulator_cf", {"b": "3", "noise_power": "0"}),
        ("loam_curve_cell_ff", {}),
    ],
}


def test_the_definitions_make_working_flowgraphs(tmp_path):
    states = {"state": "enabled", "coordinate": [0, 0], "rotation": 0}
    blocks = [
        {"name": "samp_rate", "id": "variable", "parameters": {"value": "1e6"}, "states": states}
    ]
    connections = []
    for name, chain in CHAINS.items():
        source = ("blocks_vector_source_x", {"vector": "[0] * 100", "repeat": "False"})
        sink = ("blocks_file_sink", {"type": "float", "file": f"{name}.f32"})
        for i, (kind, values) in enumerate([source, *chain, sink]):
            blocks.append(
                {"name": f"{name}{i}", "id": kind, "parameters": values, "states": states}
            )
            connections += [[f"{name}{i - 1}", "0", f"{name}{i}", "0"]] if i else []
    options = {"id": "cells", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": blocks,
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    (tmp_path / "cells.grc").write_text(yaml.safe_dump(graph))
    compile_flowgraphs(tmp_path, tmp_path / "cells.grc")
    run_in(tmp_path, sys.executable, "cells.py")
    found = [np.fromfile(tmp_path / f"{name}.f32", np.float32)[-1] for name in CHAINS]
    warm = float(loam.steady_transmission(2.75 * 1.6e6, 5e6, 2e6, 0.2e6, temperature=300))
    assert found == pytest.approx([0.5190, 0.5190, warm, 0.4548, 2, 0.51], abs=1e-4)
