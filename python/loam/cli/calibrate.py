# SPDX-License-Identifier: GPL-3.0-or-later
"""loam calibrate"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..cell import staircase as stairs
from ..cell.fit import WIDEST_BANDWIDTH, StaircaseFit
from ..cell.models import CELL_NAMES, Cell
from ..emulation.calibration import calibrate, write_staircase
from ..instruments.waveforms import FORMATS
from . import station, values
from .info import add_format

DEFAULT_OUTPUT = Path("calibration.json")


def add_arguments(parser: ArgumentParser) -> None:
    one_of = parser.add_mutually_exclusive_group(required=True).add_argument
    one_of(
        "--cell",
        metavar="PRESET_OR_TABLE",
        help=f"send the staircase through an emulated cell: a file, or {', '.join(CELL_NAMES)}",
    )
    one_of(
        "--source",
        metavar="RECORDING",
        help="fit the response to the staircase with the LO off: a file, or visa:RESOURCE",
    )
    one_of(
        "--write-staircase",
        type=Path,
        metavar="FILE",
        help="only write the staircase, at --sample-rate: " + ", ".join([*FORMATS, ".sigmf-meta"]),
    )
    add = parser.add_argument
    add("-o", "--output", type=Path, help=f"the calibration (default {DEFAULT_OUTPUT})")
    add("--plot", type=Path, help="a PNG, SVG or PDF file (default: the output's name with .png)")
    add("--sink", metavar="visa:RESOURCE", help="a generator, to play it to such a --source")
    values.add_numbers(
        add,
        frequency=("HZ", "of that (default: as it is set)"),
        level=("DBM", "of its full scale, likewise"),
        sample_rate=("HZ", "by default the recording's own, or one that suits the cell"),
        step=("S", f"of each stair (default {stairs.STEP_DURATION:g}, or one that suits the cell)"),
        full_scale=("FIELD", "that an amplitude of 1 makes (default 1, or what covers the curve)"),
    )
    add("--field-unit", help="the unit of --full-scale for a recording, such as V/m")
    add("--channel", help="of the recording or oscilloscope, by name or number")
    add_format(parser)
    station.add_bandwidth_argument(add)
    values.add_numbers(add, detector_noise=("RMS", "to emulate, in the cell's output unit"))
    add("--seed", type=values.seed, default=0, help="of that noise (default 0)")


def run(options: Namespace) -> None:
    if path := options.write_staircase:
        if options.sample_rate is None:
            raise ValueError("--write-staircase needs the transmitter's --sample-rate")
        station.refuse(options, "to a file", "sink", "frequency", "level")
        write_staircase(path, options.sample_rate, options.step, print)
        print("Send the staircase with the LO off.")
        return
    if options.output is None and DEFAULT_OUTPUT.exists():
        raise ValueError(f"{DEFAULT_OUTPUT} exists: name it, or a new file, with --output")
    output = options.output or DEFAULT_OUTPUT
    plot = options.plot or output.with_suffix(".png")
    report(calibrate(output, plot, **values.keywords(options, "output", "plot", "write_staircase")))
    print(f"saved         {output} and {plot}")


def report(fit: StaircaseFit) -> None:
    curve, unit = fit.calibration.curve, fit.calibration.field_unit
    cell = Cell.from_curve(curve)

    def field(value: float) -> str:
        return values.quantity(value, "Hz") if unit == "Hz" else f"{value:.3g} {unit}".strip()

    if fit.calibration.bandwidth:
        bandwidth = values.quantity(fit.calibration.bandwidth, "Hz")
    else:
        limit = values.quantity(WIDEST_BANDWIDTH * fit.sample_rate, "Hz", 6)
        bandwidth = f"above {limit}, too wide to measure at this sample rate"
    usable = curve.usable
    print(f"usable field  {field(usable.fields[0])} to {field(usable.fields[-1])}")
    print(f"output        {usable.outputs[0]:.4g} to {usable.outputs[-1]:.4g}")
    print(f"noise         {fit.noise:.2g} RMS")
    print(f"bandwidth     {bandwidth}")
    print(
        f"best LO       {field(cell.b * cell.field_scale)}, "
        f"for a signal of {field(cell.field_scale)} RMS"
    )
