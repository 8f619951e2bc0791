# SPDX-License-Identifier: GPL-3.0-or-later
"""loam link"""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..cell.models import load_cell
from ..cell.noise import PHYSICAL
from ..emulation.air import Air
from ..emulation.file_run import Transfer, transfer_file
from ..link.settings import LinkSettings
from ..link.waveforms import LOAM
from ..radio.devices import LIVE_SINKS, LIVE_SOURCES
from ..radio.settings import SETTINGS
from ..station.bench import OF_THE_SOURCE, device_link
from ..station.live import check_display, view_loop, view_traffic
from ..station.options import check, check_distinct, check_traffic
from ..support.flags import RANGES, as_flags, flag
from ..support.results import result_json
from ..transfer.ends import is_stream
from ..transfer.monitor import describe_bit_rate
from . import physics, station, values
from .modem import KEYWORDS, add_modem_arguments
from .progress import progress_bar

FEEDBACK = ("feedback_delay", "feedback_loss")
ONLY_EMULATED = ("h", "detector_snr_db", "lo_drift", "lo_linewidth", "doppler", "k_factor", "seed")
ONLY_REAL = (
    *(name for name in SETTINGS if name not in ("sample_rate", "format")),
    *OF_THE_SOURCE,
    *("timeout", "peak", "interactive", "record", "plot"),
)


def add_arguments(parser: ArgumentParser) -> None:
    one_of = parser.add_mutually_exclusive_group(required=True).add_argument
    station.add_send_argument(one_of)
    one_of(
        "--test", action="store_true", help="test traffic until Ctrl-C, on a real bench or --live"
    )
    station.add_output_argument(parser.add_argument)
    station.add_live_argument(parser)
    add_modem_arguments(station.add_link_arguments(parser))

    add = parser.add_argument_group(
        "a real bench, in place of the emulated air",
        "IQ samples go through an emulated cell, with --b, --cell, --snr and --lo-offset.",
    ).add_argument
    add("--sink", help=LIVE_SINKS)
    add("--source", help=LIVE_SOURCES)
    add("--duration", type=float, metavar="S", help="of test traffic")
    station.add_receiving_arguments(add)
    for keyword, name in OF_THE_SOURCE.items():
        kind = float if name in RANGES else str
        add(flag(keyword), type=kind, metavar="VALUE", help=f"as {flag(name)} is for the sink")
    station.add_sending_arguments(station.add_radio_arguments(parser))

    add = parser.add_argument_group("the emulated air, which the link is not told").add_argument
    add("--h", type=values.complex_number, help="channel (default 1)")
    add("--b", type=values.complex_number, help="LO (default 0.6, or the best for a --cell)")
    add(
        "--snr",
        dest="snr_db",
        type=values.snr_db,
        metavar="DB",
        help="of the field, in one symbol time (default 20, or no such noise with a --cell)",
    )
    station.add_cell_arguments(add)
    add(
        "--detector-snr",
        dest="detector_snr_db",
        type=values.snr_db,
        metavar="DB",
        help="peak-to-peak swing over RMS detector noise (default 35 with --cell and no --snr)",
    )
    values.add_numbers(
        add,
        lo_offset=("HZ", "LO less carrier frequency"),
        lo_drift=("HZ_PER_S", "of that offset"),
        lo_linewidth=("HZ", "the LO's phase noise"),
        doppler=("HZ", "of Rician fading"),
        k_factor=("K", "of that fading; 0 is Rayleigh (default 10)"),
        feedback_delay=("S", "in stream time (default 0.005)"),
        feedback_loss=("P", "share of reports lost"),
    )
    add("--seed", type=values.seed, help="(default 0)")
    physics.add_arguments(parser)


def air_of(options: Namespace) -> Air:
    cell = load_cell("ideal" if options.cell is None else options.cell, options.bandwidth)
    names = ("b", "snr_db", "lo_offset", *ONLY_EMULATED, *PHYSICAL)
    return Air.through(cell, **{name: getattr(options, name) for name in names})


def run(options: Namespace) -> None:
    if (options.sink is None) != (options.source is None):
        raise ValueError("a real bench needs both --sink and --source")
    result = emulate(options) if options.sink is None else drive(options)
    if result.warning:
        warnings.warn(result.warning, stacklevel=1)
    with station.beside_output(options):
        if options.json:
            print(as_flags(result_json(result)))
        else:
            print_transfer(result, bool(options.lo_linewidth), options.test)


def emulate(options: Namespace) -> Transfer:
    station.refuse(options, "without --sink and --source", *ONLY_REAL)
    if not options.doppler:
        station.refuse(options, "without --doppler", "k_factor")
    if not options.live:
        station.refuse(options, "without --sink and --source, or --live", "test")
    check_traffic(options.send, options.output, options.duration)
    given = values.keywords(options)
    inputs = {name: given.get(name) for name in ("send", "cell", "calibration")}
    check_distinct(inputs, {"output": options.output})
    modem = {name: given.get(name) for name in ("symbol_rate", *KEYWORDS)}
    link, air = LinkSettings.take(modem, options.calibration), air_of(options)
    keywords = {name: given[name] for name in FEEDBACK if name in given}
    keywords["sample_rate"] = given.get("sample_rate", link.usual_sample_rate)
    check(duration=options.duration, sample_rate=options.sample_rate)
    if options.live:
        check_display()
    if options.test:
        return view_traffic(air, link, seconds=options.duration, **keywords)
    size = None if is_stream(options.send) else Path(options.send).stat().st_size
    with progress_bar(size, "B") as bar:
        return transfer_file(
            options.send,
            options.output,
            air,
            progress=lambda done: bar.update(done - bar.n),
            viewer=view_loop if options.live else None,
            **link.keywords(),
            **keywords,
        )


def drive(options: Namespace) -> Transfer:
    station.refuse(options, "to a real bench", *ONLY_EMULATED, *FEEDBACK)
    with station.StatusLine("loam link", is_live=True) as status:
        return device_link(
            **values.keywords(options, "test", "interactive"),
            commands=station.commands_of(options),
            say=status.say,
            progress=lambda so_far: status.show(station.describe_reception(so_far)),
        )


def print_transfer(result: Transfer, has_phase_noise: bool = False, is_test: bool = False) -> None:
    what = "of test traffic" if is_test else "identical"
    what = what if result.dropped_datagrams is None else "of datagrams"
    goodput = describe_bit_rate(result.goodput)
    rows = {
        "delivered": f"{result.bytes:,} bytes, {what}, in {result.seconds:.3g} s of stream",
        "goodput": f"{goodput}, {result.bits_per_symbol:.2f} bit a symbol",
        "last frame": station.describe_rate(result),
        "frame errors": f"{result.frame_errors:,} of {result.frames:,}",
        "measured": station.describe_signal(result.snr_db, result.frequency_offset),
    }
    if result.rounds:
        rows["rounds"] = str(result.rounds)
    if result.shift:
        rows["shift"] = f"{result.shift:.0f} Hz, to meet the LO"
    if result.waveform == LOAM:  # the other needs no c, and measures none
        c = result.c_estimated
        rows["c"] = "not tracked" if c is None else f"{values.format_complex(c)} estimated"
        if result.c_true is not None:
            rest = " but for the LO's phase noise" if has_phase_noise else ""
            rows["c"] += f", {values.format_complex(result.c_true)} true{rest}"
    if result.noise:
        rows["noise"] = as_flags(result.noise)
    station.print_rows(rows | station.rows_of_radios(result))
