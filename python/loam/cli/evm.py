# SPDX-License-Identifier: GPL-3.0-or-later
"""loam evm"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..analysis.evm.measure import FEWEST_SYMBOLS, measure_evm
from ..analysis.evm.plot import plot_evm
from ..analysis.evm.pulses import PULSES
from ..analysis.evm.symbols import MODULATIONS
from ..cell.models import load_cell
from ..support.plotting import check_figure_path
from ..support.results import result_json
from . import values
from .info import add_format


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", required=True, metavar="FILE", help="a recording of the detector, or IQ")
    add("--symbol-rate", required=True, type=values.rate, metavar="HZ", help="the generator's")
    add("--modulation", required=True, metavar="NAME", help=", ".join(MODULATIONS))
    add(
        "--pulse",
        choices=PULSES,
        help=f"the generator's filter: {', '.join(PULSES.values())} (default: the one that fits)",
    )
    add("--sample-rate", type=values.rate, metavar="HZ", help="by default the recording's own")
    add("--channel", help="of the recording, by name or number")
    add_format(parser)
    add(
        "--if",
        dest="if_hz",
        type=values.number(-1e12, 1e12),
        metavar="HZ",
        help="roughly where the signal is (default: the strongest band)",
    )
    add("--calibration", metavar="CELL", help="a calibration, table or preset, to undo its curve")
    add(
        "--symbols",
        type=values.whole_number(FEWEST_SYMBOLS, 100_000),
        default=10_000,
        metavar="N",
        help="use at most so many, from where the signal comes on (default 10000)",
    )
    add("--plot", type=Path, metavar="FILE", help="symbols and spectrum, as PNG, SVG or PDF")
    add("--json", action="store_true", help="print the result as JSON")


def run(options: Namespace) -> None:
    if options.plot:
        check_figure_path(options.plot)
    curve = load_cell(options.calibration or "ideal")
    result = measure_evm(curve=curve, **values.keywords(options, "calibration", "plot"))
    if options.plot:
        plot_evm(result, options.plot)
    if options.json:
        print(result_json(result.summary()))
        return
    doubt = ", uncertain" * result.uncertain
    rolloff = f", roll-off {result.rolloff:.2f}" * (result.pulse != "rect")
    print(f"EVM          {result.evm_db:.1f} dB, {result.evm_percent:.3g} %{doubt}")
    print(f"SNR          {result.snr_db:.1f} dB")
    print(f"IF           {f'{round(result.if_hz):,} Hz' if result.if_hz else 'none'}")
    print(f"symbol rate  {result.symbol_rate:,.1f} Bd")
    print(f"pulse        {PULSES[result.pulse]}{rolloff}")
    print(f"symbols      {result.symbols:,} of {result.modulation}")
