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
from .support import safeguards as _safeguards

_safeguards.install(import_module("._native", __name__))

# The public names, by module. They load on first use, since SciPy is slow to import.
_NAMES = {
    "_native": """
        __version__ simd_target simd_targets use_simd_target
        design emulate detect soft_detect thresholds count_errors Constellation
        mapper_bc rydberg_emulator_cf demapper_fb soft_demapper_ff fading_tagger error_counter
        design_array emulate_array detect_array ArrayConstellation
        array_emulator_cf array_demapper_fb array_soft_demapper_ff
        ldpc_encode ldpc_decode LdpcResult ldpc_encoder_bb ldpc_decoder_fb
        rf_field_cc curve_cell_ff vapor_cell vapor_cell_cf heterodyne heterodyne_fc
        matched_filter_ff frame_receiver channel_estimator packet_queue message_handler
    """,
    "analysis.array_channel": "ArrayChannel estimate_array",
    "analysis.error_rates": "symbol_error_rate bit_error_rate required_snr",
    "analysis.evm.measure": "measure_evm EvmResult",
    "analysis.evm.plot": "plot_evm",
    "analysis.figures": "draw_figures Figures",
    "analysis.information": "mutual_information",
    "analysis.jobs": "run_sweep",
    "analysis.recording_plot": "plot_recording",
    "analysis.schemes": "baseline printed_theorem",
    "analysis.sweep": "Sweep",
    "budget.report": "link_budget LinkBudget",
    "cell.beams": "atomic_cell",
    "cell.calibration": "Calibration",
    "cell.curve": "ResponseCurve",
    "cell.design": "curve_error_rate design_for_curve recommend_lo CurveConstellation",
    "cell.fit": "fit_staircase StaircaseFit",
    "cell.lines": "atomic_line lines_near AtomicLine Transition",
    "cell.measured": "fit_curve",
    "cell.models": "CELL_NAMES Cell load_cell",
    "cell.performance": "cell_performance eit_spectrum CellPerformance",
    "cell.plots": "plot_eit_spectrum plot_curve_error_rates",
    "cell.saved": "AtomicCell",
    "cell.staircase": "staircase",
    "cell.steady": "steady_transmission",
    "emulation.air": "Air",
    "emulation.array_simulation": "simulate_array ArraySimulation",
    "emulation.bench": "receiver_bench run_bench",
    "emulation.calibration": "calibrate write_staircase",
    "emulation.demo": "demo_error_rates demo_transfer",
    "emulation.feedback_channel": "feedback_channel",
    "emulation.file_run": "transfer_file Transfer",
    "emulation.simulation": "simulate Simulation",
    "emulation.stand_in": "stand_in_receiver",
    "instruments.waveforms": "write_waveform",
    "link.choices": "LINK_CODES LINK_ORDERS LINK_WAVEFORMS",
    "link.receiver": "link_rx",
    "link.scope": "link_scope",
    "link.settings": "LinkSettings",
    "link.transmitter": "link_tx TransmitStatus",
    "radio.devices": "open_sink open_source",
    "radio.sinks": "Sink",
    "radio.sources": "Source",
    "radio.zeromq.feedback": "feedback_sink feedback_source",
    "recordings.blocks": "capture_source",
    "recordings.formats": "RECORDING_FORMATS",
    "recordings.reading": "open_capture read_capture Capture",
    "recordings.recorder": "sigmf_recorder",
    "recordings.recording": "Recording",
    "recordings.summary": "describe_recording RecordingSummary ChannelSummary",
    "station.bench": "device_link",
    "station.bursts.loop": "burst_link",
    "station.installation": "examine find_radios Finding",
    "station.live": "link_window",
    "station.monitor": "link_monitor",
    "station.receiver": "receive Reception",
    "station.transmitter": "transmit transmit_staircase Transmission",
    "station.trials": "examine_sink examine_source",
    "transfer.assembler": "FileAssembler",
    "transfer.blocks": "file_receiver file_transmitter",
    "transfer.sender": "FileSender",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f".{_HOMES[name]}", __name__), name))


def __dir__() -> list[str]:
    return sorted(__all__)
