# SPDX-License-Identifier: GPL-3.0-or-later
"""loam tx"""

from argparse import ArgumentParser, Namespace

from ..radio.devices import SINKS, is_live_sink
from ..station.transmitter import Transmission, transmit, transmit_staircase
from ..transfer.monitor import describe_bit_rate
from . import station, values
from .modem import KEYWORDS, add_modem_arguments


def add_arguments(parser: ArgumentParser) -> None:
    one_of = parser.add_mutually_exclusive_group(required=True).add_argument
    station.add_send_argument(one_of)
    one_of("--test", action="store_true", help="test traffic, until Ctrl-C or for --duration")
    one_of("--staircase", action="store_true", help="the signal for loam calibrate; LO off")
    add = parser.add_argument
    add("--sink", required=True, help=SINKS)
    values.add_numbers(
        add,
        duration=("S", "of test traffic"),
        passes=("N", "how often to send the staircase, or a file one-way (default 1)"),
        step=("S", "of a stair (default 0.001)"),
    )

    add = station.add_link_arguments(parser, "where to listen for the receiver")
    add_modem_arguments(add)
    add("--h", type=values.complex_number, help="the channel, until feedback comes (default 1)")
    add(
        "--b",
        type=values.complex_number,
        help="the LO, likewise; -b/h is the c that loam rx prints",
    )
    station.add_sending_arguments(station.add_radio_arguments(parser))


def run(options: Namespace) -> None:
    keywords = values.keywords(options, "test", "staircase", "interactive")
    if options.staircase:
        link = (*KEYWORDS, "h", "b", "peak", "calibration", "feedback")
        station.refuse(options, "to the staircase", *link)
        station.refuse(options, "without --test", "duration")
        keywords.pop("feedback", None)  # --no-feedback is true of it
    else:
        station.refuse(options, "without --staircase", "step")
    with station.StatusLine("loam tx", is_live_sink(options.sink)) as status:
        result = (transmit_staircase if options.staircase else transmit)(
            **keywords,
            commands=station.commands_of(options),
            say=status.say,
            progress=lambda so_far: status.show(describe(so_far)),
        )
    station.print_result(options, result, rows_of(result))


def describe(now: Transmission) -> str:
    parts = [f"{now.seconds:.1f} s"]
    if now.reports is not None and now.bytes is not None:
        parts.append(f"{now.delivered:,} of {now.bytes:,} bytes")
    elif now.delivered and now.bytes is None:
        parts.append(f"{now.delivered:,} bytes")
    if now.dropped_datagrams:
        parts.append(f"{now.dropped_datagrams:,} dropped")
    if now.silent_seconds is not None:
        trouble = "nothing sent" if now.reports is None else "no feedback"
        parts.append(f"{trouble} for {now.silent_seconds:.0f} s")
    if now.bit_rate is not None:
        parts.append(describe_bit_rate(now.bit_rate))
    if now.reports is not None and now.silent_seconds is None:
        parts.append("no feedback" if now.snr_db is None else f"SNR {now.snr_db:.1f} dB")
    if now.shift:
        parts.append(f"shift {now.shift:.0f} Hz")
    if now.order:
        parts.append(station.describe_rate(now))
    if now.underflows:
        parts.append(f"{now.underflows:,} underflows")
    return ", ".join(parts)


def rows_of(result: Transmission) -> dict[str, str]:
    rows = {"sent": f"{result.seconds:.4g} s at {result.sample_rate:.9g} S/s to {result.sink}"}
    if result.bytes is not None:
        outcome = "confirmed by the receiver" if result.confirmed else "one-way"
        rows["file"] = f"{result.bytes:,} bytes, {outcome}"
    if result.frames:
        rows["frames"] = f"{result.frames:,} of data, ending at {station.describe_rate(result)}"
    if result.reports is not None:
        rows["feedback"] = f"{result.reports:,} reports, {result.dropped_reports:,} dropped"
    if result.snr_db is not None:
        rows["measured"] = station.describe_signal(result.snr_db, result.frequency_offset)
    if result.shift:
        rows["shift"] = f"{result.shift:.0f} Hz, to meet the LO"
    return rows | station.rows_of_radios(result)
