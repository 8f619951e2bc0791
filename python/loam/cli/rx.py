# SPDX-License-Identifier: GPL-3.0-or-later
"""loam rx"""

from argparse import ArgumentParser, Namespace

from ..cell.models import WEAK_LO
from ..radio.devices import SOURCES, is_live_source
from ..station.receiver import Reception, receive
from ..support.flags import as_flags
from ..transfer.ends import STANDARD
from ..transfer.monitor import describe_bit_rate
from . import physics, station, values
from .info import add_format


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", required=True, help=SOURCES)
    add_format(parser)
    station.add_output_argument(add)
    station.add_live_argument(parser)
    station.add_receiving_arguments(add)
    add("--duration", type=float, metavar="S", help="stop after so much signal")
    station.add_link_arguments(parser, "where the transmitter listens")
    station.add_radio_arguments(parser)

    add = parser.add_argument_group("the emulated cell that IQ samples go through").add_argument
    add(
        "--b",
        type=values.complex_number,
        help=f"the LO, against the signal's RMS (default {WEAK_LO}, or the best for a --cell)",
    )
    station.add_cell_arguments(add)
    add("--snr", dest="snr_db", type=float, metavar="DB", help="add noise to the field")
    add("--lo-offset", type=float, metavar="HZ", help="cancels the radios' own offset")
    physics.add_arguments(parser)


def run(options: Namespace) -> None:
    is_live = is_live_source(options.source)
    with station.StatusLine("loam rx", is_live) as status:
        result = receive(
            **values.keywords(options),
            say=status.say,
            progress=lambda so_far: status.show(station.describe_reception(so_far)),
        )
    with station.beside_output(options):
        station.print_result(options, result, rows_of(result, is_live))
    if result.problem:
        raise RuntimeError(result.problem)


def rows_of(result: Reception, is_live: bool) -> dict[str, str]:
    rows = {}
    if result.complete and not result.problem:
        how = {"file": ", with the right digest,", "stream": ", whole,"}.get(
            result.content or "", ""
        )
        where = "standard output" if result.output in STANDARD else result.output
        rows["received"] = f"{result.bytes:,} bytes{how} in {where}"
    if result.frames:
        count = f"{result.frame_errors:,} of {result.frames:,}"
        rows["frame errors"] = f"{count}, ending at {station.describe_rate(result)}"
    if result.goodput:
        rows["goodput"] = describe_bit_rate(result.goodput)
    rows |= station.rows_of_radios(result)
    if result.snr_db is not None:
        rows["measured"] = station.describe_signal(result.snr_db, result.frequency_offset)
        rows["c"] = "not tracked" if result.c is None else values.format_complex(result.c)
    if result.noise:
        rows["noise"] = as_flags(result.noise)
    if result.shift:
        rows["shift"] = f"{result.shift:.0f} Hz, by the transmitter, to meet the LO"
    # A live transmitter has feedback for this, and is a radio, whose phase is new at each start.
    if result.c is not None and result.c_is_steady and not is_live:
        rows["next run"] = (
            "only from a generator that keeps its phase, as no USRP or other SDR does: "
            f"loam tx --h 1 --b {values.format_complex(-result.c)}"
        )
    return rows
