# SPDX-License-Identifier: GPL-3.0-or-later
"""LO-aware adaptive modulation (LOAM) for Rydberg atomic receivers.

Beside its blocks, functions and classes, the module has these constants:

CELL_NAMES         the cells that load_cell() knows by name
LINK_CODES         the usual values of link_tx's `code`
LINK_ORDERS        the values of link_tx's `order`
LINK_WAVEFORMS     the values of link_tx's `waveform`
RECORDING_FORMATS  the formats that read_capture() takes
__version__        gr-loam's version, as a string
"""

from importlib import import_module
from typing import Any

from . import _aliases, _load  # noqa: F401
from ._native import (
    ArrayConstellation,
    Constellation,
    __version__,
    array_demapper_fb,
    array_emulator_cf,
    array_soft_demapper_ff,
    channel_estimator,
    count_errors,
    curve_cell_ff,
    demapper_fb,
    design,
    design_array,
    detect,
    detect_array,
    emulate,
    emulate_array,
    error_counter,
    fading_tagger,
    frame_receiver,
    heterodyne,
    heterodyne_fc,
    ldpc_decode,
    ldpc_decoder_fb,
    ldpc_encode,
    ldpc_encoder_bb,
    mapper_bc,
    matched_filter_ff,
    message_handler,
    packet_queue,
    rf_field_cc,
    rydberg_emulator_cf,
    simd_target,
    simd_targets,
    soft_demapper_ff,
    soft_detect,
    thresholds,
    use_simd_target,
    vapor_cell,
    vapor_cell_cf,
)
from .support import safeguards as _safeguards

_safeguards.install(import_module("._native", __name__))

# The names written in Python, by module. They load on first use: SciPy is slow to import.
_LAZY = {
    "link_tx": "link.transmitter",
    "LINK_CODES": "link.choices",
    "LINK_ORDERS": "link.choices",
    "LINK_WAVEFORMS": "link.choices",
    "LinkSettings": "link.settings",
    "link_rx": "link.receiver",
    "link_scope": "link.scope",
    "feedback_channel": "emulation.feedback_channel",
    "Air": "emulation.air",
    "transfer_file": "emulation.file_run",
    "FileSender": "transfer.sender",
    "FileAssembler": "transfer.assembler",
    "CELL_NAMES": "cell.models",
    "Calibration": "cell.calibration",
    "Cell": "cell.models",
    "RECORDING_FORMATS": "recordings.formats",
    "ResponseCurve": "cell.curve",
    "AtomicCell": "cell.saved",
    "atomic_cell": "cell.beams",
    "atomic_line": "cell.lines",
    "lines_near": "cell.lines",
    "cell_performance": "cell.performance",
    "eit_spectrum": "cell.performance",
    "plot_eit_spectrum": "cell.plots",
    "link_budget": "budget.report",
    "LinkBudget": "budget.report",
    "capture_source": "recordings.blocks",
    "curve_error_rate": "cell.design",
    "describe_recording": "recordings.summary",
    "design_for_curve": "cell.design",
    "fit_curve": "cell.measured",
    "fit_staircase": "cell.fit",
    "load_cell": "cell.models",
    "feedback_sink": "radio.zeromq.feedback",
    "feedback_source": "radio.zeromq.feedback",
    "file_receiver": "transfer.blocks",
    "file_transmitter": "transfer.blocks",
    "link_monitor": "station.monitor",
    "open_capture": "recordings.reading",
    "open_sink": "radio.devices",
    "open_source": "radio.devices",
    "plot_curve_error_rates": "cell.plots",
    "plot_recording": "analysis.recording_plot",
    "read_capture": "recordings.reading",
    "receiver_bench": "emulation.bench",
    "recommend_lo": "cell.design",
    "run_bench": "emulation.bench",
    "sigmf_recorder": "recordings.recorder",
    "stand_in_receiver": "emulation.stand_in",
    "staircase": "cell.staircase",
    "steady_transmission": "cell.steady",
    "symbol_error_rate": "analysis.error_rates",
    "bit_error_rate": "analysis.error_rates",
    "required_snr": "analysis.error_rates",
    "mutual_information": "analysis.information",
    "baseline": "analysis.schemes",
    "printed_theorem": "analysis.schemes",
    "measure_evm": "analysis.evm.measure",
    "plot_evm": "analysis.evm.plot",
    "Sweep": "analysis.sweep",
    "run_sweep": "analysis.jobs",
    "draw_figures": "analysis.figures",
    "calibrate": "emulation.calibration",
    "write_staircase": "emulation.calibration",
    "burst_link": "station.bursts.loop",
    "write_waveform": "instruments.waveforms",
    "simulate": "emulation.simulation",
    "simulate_array": "emulation.array_simulation",
    "demo_error_rates": "emulation.demo",
    "demo_transfer": "emulation.demo",
    "transmit": "station.transmitter",
    "transmit_staircase": "station.transmitter",
    "Transmission": "station.transmitter",
    "device_link": "station.bench",
    "receive": "station.receiver",
    "Reception": "station.receiver",
    "examine": "station.installation",
    "find_radios": "station.installation",
    "examine_sink": "station.trials",
    "examine_source": "station.trials",
    "ArrayChannel": "analysis.array_channel",
    "estimate_array": "analysis.array_channel",
}

__all__ = [
    "ArrayConstellation",
    "Constellation",
    "__version__",
    "array_demapper_fb",
    "array_emulator_cf",
    "array_soft_demapper_ff",
    "channel_estimator",
    "count_errors",
    "curve_cell_ff",
    "demapper_fb",
    "design",
    "design_array",
    "detect",
    "detect_array",
    "emulate",
    "emulate_array",
    "error_counter",
    "fading_tagger",
    "frame_receiver",
    "heterodyne",
    "heterodyne_fc",
    "ldpc_decode",
    "ldpc_decoder_fb",
    "ldpc_encode",
    "ldpc_encoder_bb",
    "mapper_bc",
    "matched_filter_ff",
    "message_handler",
    "packet_queue",
    "rf_field_cc",
    "rydberg_emulator_cf",
    "simd_target",
    "simd_targets",
    "soft_demapper_ff",
    "soft_detect",
    "thresholds",
    "use_simd_target",
    "vapor_cell",
    "vapor_cell_cf",
]
__all__.extend(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
