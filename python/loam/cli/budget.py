# SPDX-License-Identifier: GPL-3.0-or-later
"""loam budget"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from ..budget.goodput import SHAPES
from ..budget.report import LinkBudget, link_budget
from ..cell.models import PRESETS, load_cell
from ..station.receiver import check_paths
from ..support.flags import as_flags
from ..support.results import result_json
from . import physics, station, values
from .values import quantity


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--cell", required=True, help=f"a saved cell, a table, a calibration, {', '.join(PRESETS)}")
    station.add_bandwidth_argument(add)
    add("--symbol-rate", type=float, metavar="BD", help="(default: recommended)")
    add("--waveform", choices=("auto", *SHAPES), help="(default: recommended)")
    add("--plot", type=Path, metavar="FILE", help="the noise and the goodput, as PNG, SVG or PDF")
    add("--json", action="store_true", help="print the result as JSON, in SI units")
    physics.add_arguments(parser)


def run(options: Namespace) -> None:
    check_paths({"cell": options.cell}, {"plot": options.plot})
    cell = load_cell(options.cell, options.bandwidth)
    budget = link_budget(cell, **values.keywords(options, "cell", "bandwidth"))
    budget = replace(budget, advice=tuple(map(as_flags, budget.advice)))
    if options.json:
        print(result_json(budget))
    else:
        print_budget(budget, options)


def print_budget(budget: LinkBudget, options: Namespace) -> None:
    def whose(name: str) -> str:
        return ", recommended" if getattr(options, name) in (None, "auto") else ""

    def density(value: float) -> str:
        return f"{value:.3g} V/m/√Hz, {value * 1e7:.4g} nV/cm/√Hz"

    terms = budget.noise
    rows = {
        "field": f"{budget.field:.3g} V/m",
        "LO": f"{budget.lo_field:.3g} V/m{whose('lo_field')}",
        "symbol rate": quantity(budget.symbol_rate, "Bd") + whose("symbol_rate"),
        "waveform": budget.waveform + whose("waveform"),
        "bandwidth": budget.bandwidth and quantity(budget.bandwidth, "Hz", 2),
        "noise": f"{'mostly' if len(terms) > 1 else 'only'} {budget.dominant} noise"
        + budget.best_case * ": a best case, with a perfect detector and quiet lasers",
        **{f"  {name}": density(value) for name, value in terms.items()},
        "sensitivity": density(budget.sensitivity),
        "SNR": f"{budget.snr_db:.1f} dB",
        "capacity": quantity(budget.capacity, "bit/s"),
        "goodput": f"{quantity(budget.goodput, 'bit/s')}, "
        f"{budget.goodput / budget.symbol_rate:.2f} bit a symbol",
        "note": ("\n" + 14 * " ").join(budget.advice),
    }
    station.print_rows({name: text for name, text in rows.items() if text})
