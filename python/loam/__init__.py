# SPDX-License-Identifier: GPL-3.0-or-later
"""LO-aware adaptive modulation (LOAM) for Rydberg atomic receivers."""

from importlib import import_module
from typing import Any

from ._native import (
    Constellation,
    __version__,
    count_errors,
    curve_cell_ff,
    demapper_fb,
    design,
    detect,
    emulate,
    error_counter,
    fading_tagger,
    mapper_bc,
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

# The names written in Python, by module. They load on first use: SciPy is slow to import.
_LAZY = {
    "Calibration": "cell.calibration",
    "Cell": "cell.models",
    "CELL_NAMES": "cell.models",
    "load_cell": "cell.models",
    "ResponseCurve": "cell.curve",
    "fit_curve": "cell.measured",
    "steady_transmission": "cell.steady",
    "design_for_curve": "cell.design",
    "recommend_lo": "cell.design",
    "receiver_bench": "cell.bench",
    "run_bench": "cell.bench",
    "staircase": "cell.staircase",
    "fit_staircase": "cell.fit",
    "symbol_error_rate": "analysis.error_rates",
}

__all__ = [
    "Constellation",
    "__version__",
    "count_errors",
    "curve_cell_ff",
    "demapper_fb",
    "design",
    "detect",
    "emulate",
    "error_counter",
    "fading_tagger",
    "mapper_bc",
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
