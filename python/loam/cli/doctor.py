# SPDX-License-Identifier: GPL-3.0-or-later
"""loam doctor"""

import json
from argparse import ArgumentParser, Namespace

from ..radio.devices import LIVE_SINKS, LIVE_SOURCES
from ..station.installation import Finding, examine, find_radios
from ..station.trials import examine_sink, examine_source
from ..support.flags import as_flags
from ..support.results import plain
from . import station, values


def add_arguments(parser: ArgumentParser) -> None:
    one_of = parser.add_mutually_exclusive_group().add_argument
    one_of(
        "--radios",
        nargs="?",
        const="",
        metavar="ARGS",
        help="also look for radios, on USB and the local network; ARGS narrows it: type=b200",
    )
    one_of("--sink", help=f"stream zeros to this, and say what it does: {LIVE_SINKS}")
    one_of("--source", help=f"listen to this, likewise: {LIVE_SOURCES}")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add = station.add_radio_arguments(parser)
    values.add_numbers(add, queue=station.QUEUE)
    add("--sample-rate", type=float, metavar="HZ", help="(default 1e6)")
    add("--channel", help="of an oscilloscope or a sound card, or A or B for a USRP's input")
    add("--duration", type=float, metavar="S", help="of the trial (default 1)")


def run(options: Namespace) -> None:
    findings = findings_of(options)
    if options.json:
        print(as_flags(json.dumps(plain(findings), indent=2)))
    else:
        for finding in findings:
            mark = "FAULT" if finding.fault else "note" if finding.cure else "ok"
            print(f"{mark:6}{finding.subject:13}{finding.state}")
            if finding.cure:
                print(f"{'':19}cure: {as_flags(finding.cure)}")
        if options.radios is None and not (options.sink or options.source):
            print("\nIt did not look for radios: --radios does, and --sink or --source tries one.")
    if faults := [finding.subject for finding in findings if finding.fault]:
        print(end="", flush=True)
        raise RuntimeError(f"found faults, each with its cure above: {', '.join(faults)}")


def findings_of(options: Namespace) -> list[Finding]:
    settings = values.keywords(options, "radios", "sink", "source")
    if options.sink:
        return examine_sink(options.sink, **settings)
    if options.source:
        return examine_source(options.source, **settings)
    station.refuse(options, "without --sink or --source", *settings)
    return [*examine(), *(() if options.radios is None else find_radios(options.radios))]
