# SPDX-License-Identifier: GPL-3.0-or-later
"""loam info"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..recordings.formats import RECORDING_FORMATS
from ..recordings.summary import ChannelSummary, describe_recording
from ..support.results import result_json
from . import values


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a recording")
    add("--channel", help="by name or number, or several as 1,3 (default: all)")
    add("--sample-rate", type=values.rate, metavar="HZ", help="if the file holds none")
    add_format(parser)
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="PICTURE",
        help="draw it whole, in close-up and as a spectrum, as PNG, SVG or PDF "
        "(default: the file's name with .png, in this folder)",
    )
    add("--json", action="store_true", help="print the result as JSON")


def add_format(parser: ArgumentParser) -> None:
    """The option of every command that reads a recording."""
    listed = ", ".join(f"{name} ({title})" for name, title in RECORDING_FORMATS.items())
    parser.add_argument(
        "--format",
        choices=RECORDING_FORMATS,
        metavar="NAME",
        help=f"what a recording holds, if neither its content nor its name says: {listed}",
    )


def run(options: Namespace) -> None:
    choice = options.channel, options.sample_rate, options.format
    summary = describe_recording(options.file, *choice)
    plot = f"{options.file.name}.png" if options.plot == "" else options.plot
    if plot:
        from ..analysis.recording_plot import plot_recording  # Matplotlib is slow to load.

        plot_recording(options.file, plot, *choice)
    if options.json:
        print(result_json(summary, {"plot": plot}))
        return
    print(f"format  {summary.title}")
    rows = [("channel", "name", "unit", "type", "rate", "samples", "duration")]
    rows += map(_row, summary.channels)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    for problem in dict.fromkeys(
        channel.problem for channel in summary.channels if channel.problem
    ):
        print(f"\n{problem}")
    if plot:
        print(f"\nsaved   {plot}")


def _row(channel: ChannelSummary) -> tuple[str, str, str, str, str, str, str]:
    return (
        channel.channel,
        channel.name or "-",
        channel.unit or "-",
        {None: "-", False: "real", True: "complex"}[channel.is_complex],
        f"{channel.sample_rate:,.12g} S/s" if channel.sample_rate else "unknown",
        f"{channel.length:,}" if channel.length else "unreadable",
        f"{channel.duration:.6g} s" if channel.duration else "-",
    )
