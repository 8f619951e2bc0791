# SPDX-License-Identifier: GPL-3.0-or-later
"""loam atoms"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..cell.arc_atom import ATOMIC_DIPOLE
from ..cell.beams import atomic_cell
from ..cell.lines import ROOM_TEMPERATURE, USUAL_HIGHEST_N, AtomicLine, atomic_line, lines_near
from ..cell.noise import NOISE, noise_settings
from ..cell.performance import CellPerformance, cell_performance
from ..cell.plots import plot_eit_spectrum
from ..cell.saved import AtomicCell
from ..cell.states import HIGHEST_N, LOWEST_N
from ..support.files import check_writable
from ..support.flags import flag
from ..support.plotting import check_figure_path
from ..support.results import result_json
from . import values
from .values import quantity

# The keywords of atomic_cell(), with each one's unit and help.
CELL = {
    "probe_power": ("WATTS", "entering the cell, such as 20e-6"),
    "coupling_power": ("WATTS", "such as 0.1"),
    "probe_waist": ("METRES", "the radius at 1/e^2 of the intensity, such as 0.3e-3"),
    "coupling_waist": ("METRES", "likewise"),
    "length": ("METRES", "of the vapour along the beams, such as 0.02"),
    "probe_rabi": ("HZ", "in place of --probe-power"),
    "coupling_rabi": ("HZ", "in place of --coupling-power"),
    "probe_detuning": ("HZ", "the laser's frequency less the transition's (default 0)"),
    "coupling_detuning": ("HZ", "likewise"),
    "rf_detuning": ("HZ", "the LO's frequency less the line's (default 0)"),
    "dephasing_rate": ("HZ", "of the Rydberg states, by laser noise and collisions (default 1e5)"),
}
EXAMPLE = (
    "--probe-power 20e-6 --coupling-power 0.1 --probe-waist 0.3e-3 --coupling-waist 0.4e-3 "
    "--length 0.02"
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--element", required=True, help="Cs, Rb (which is rubidium 85) or Rb87")
    one_of = parser.add_mutually_exclusive_group(required=True).add_argument
    one_of("--states", nargs=2, metavar="STATE", help="the RF line, such as 50D5/2 51P3/2")
    one_of(
        "--near", type=values.number(1, 1e14), metavar="HZ", help="list the strongest lines near"
    )
    add(
        "--temperature",
        type=float,
        default=ROOM_TEMPERATURE,
        metavar="KELVIN",
        help=f"of the vapour and its surroundings (default {ROOM_TEMPERATURE:g})",
    )
    add("--json", action="store_true", help="print the result as JSON, in SI units")

    add = parser.add_argument_group("with --near").add_argument
    add("--span", type=values.number(1, 1e14), metavar="HZ", help="to each side (default 5 %%)")
    add("--count", type=values.whole_number(1, 1000), default=10, help="of lines (default 10)")
    add(
        "--highest-n",
        type=values.whole_number(LOWEST_N + 1, HIGHEST_N),
        default=USUAL_HIGHEST_N,
        metavar="N",
        help=f"of the state that the lasers excite (default {USUAL_HIGHEST_N})",
    )

    add = parser.add_argument_group("a cell, with --states", f"For example: {EXAMPLE}").add_argument
    for name, (unit, text) in CELL.items():
        aliases = ["--cell-length"] if name == "length" else []
        add(flag(name), *aliases, type=values.number(-1e12, 1e12), metavar=unit, help=text)
    add("--lo", type=float, metavar="V_PER_M", help="give the figures at this LO, not at the best")
    add("-o", "--output", type=Path, help="save the cell as JSON, for --cell and load_cell")
    add("--plot", type=Path, help="draw the EIT spectrum, to a PNG, SVG or PDF file")
    group = parser.add_argument_group("its noise, which is saved for loam budget and loam link")
    values.add_numbers(group.add_argument, **NOISE)


def run(options: Namespace) -> None:
    given = {name: value for name in CELL if (value := getattr(options, name)) is not None}
    given |= noise_settings({name: getattr(options, name) for name in NOISE}, {})
    wants_cell = given or options.output or options.plot or options.lo is not None
    if options.near and wants_cell:
        raise ValueError("--near only lists lines: give one of them with --states to make a cell")
    if options.near:
        list_lines(options)
        return
    if wants_cell:
        check_cell_options(options, given)
    first, second = options.states
    line = atomic_line(options.element, first, second, options.temperature)
    if not wants_cell:
        print(result_json(line) if options.json else describe_line(line))
        return
    cell = atomic_cell(line, **given)
    figures = cell_performance(cell, options.lo)
    if options.output:
        cell.save(options.output)
    if options.plot:
        plot_eit_spectrum(cell, options.plot, figures.lo)
    if options.json:
        print(result_json(line, cell.entries(), figures))
        return
    print(describe_line(line), describe_cell(cell, figures), sep="\n\n")
    if cell.noise:
        print(f"noise            {', '.join(map(flag, cell.noise))}: loam budget counts it in")
    if saved := [str(path) for path in (options.output, options.plot) if path]:
        print(f"saved            {' and '.join(saved)}")


def check_cell_options(options: Namespace, given: dict[str, float]) -> None:
    needed = [name for name in list(CELL)[:5] if name.replace("power", "rabi") not in given]
    if missing := [flag(name) for name in needed if name not in given]:
        raise ValueError(f"a cell needs {', '.join(missing)}. For example: {EXAMPLE}")
    if options.output:
        check_writable(options.output)
    if options.plot:
        check_figure_path(options.plot)
    if options.output and options.plot and options.output.resolve() == options.plot.resolve():
        raise ValueError("--output and --plot must be different files")


def list_lines(options: Namespace) -> None:
    lines = lines_near(
        options.element,
        options.near,
        options.span,
        count=options.count,
        highest_n=options.highest_n,
    )
    if options.json:
        print(result_json({"element": lines[0].element, "near": options.near, "lines": lines}))
        return
    row = "{:20}{:>14}{:>13}{:>15}{:>16}".format
    print(row("states", "frequency", "dipole", "Rabi at 1 V/m", "coupling laser"))
    for line in lines:
        print(
            row(
                " ".join(line.states),
                quantity(line.frequency, "Hz", 6),
                f"{line.dipole_moment / ATOMIC_DIPOLE:.0f} e a0",
                quantity(line.rabi_per_field, "Hz", 4),
                nanometres(line.coupling_wavelength),
            )
        )


def nanometres(wavelength: float | None) -> str:
    return f"{wavelength * 1e9:.3f} nm" if wavelength else "none: two lasers reach neither state"


def describe_line(line: AtomicLine) -> str:
    lifetimes = " and ".join(quantity(lifetime, "s") for lifetime in line.lifetimes)
    return f"""\
line             {line.element} {line.states[0]} to {line.states[1]}
frequency        {quantity(line.frequency, "Hz", 6)}
dipole moment    {line.dipole_moment / ATOMIC_DIPOLE:.5g} e a0, for mj = 1/2 and pi polarisation
Rabi frequency   {quantity(line.rabi_per_field, "Hz", 4)} at 1 V/m
lifetimes        {lifetimes}, at {line.temperature:g} K
probe laser      {nanometres(line.probe_wavelength)}
coupling laser   {nanometres(line.coupling_wavelength)}"""


def describe_cell(cell: AtomicCell, figures: CellPerformance) -> str:
    atoms = cell.atoms
    splitting = quantity(figures.splitting, "Hz") if figures.splitting else "not resolved"
    return f"""\
probe Rabi       {quantity(atoms["probe_rabi"], "Hz")}, from {quantity(cell.probe_power, "W")}
coupling Rabi    {quantity(atoms["coupling_rabi"], "Hz")}, from {quantity(cell.coupling_power, "W")}
transit rate     {quantity(atoms["transit_rate"], "Hz")}
optical depth    {atoms["optical_depth"]:.3g}
best LO          {figures.best_lo:.3g} V/m, for a signal of {figures.signal_field:.3g} V/m
at an LO of      {figures.lo:.3g} V/m:
  transmission   {figures.transmission:.3g}
  splitting      {splitting}
  bandwidth      {quantity(figures.bandwidth, "Hz")}
  sensitivity    {figures.sensitivity:.3g} V/m/√Hz, limited by shot noise: a best case"""
