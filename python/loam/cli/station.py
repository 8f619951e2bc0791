# SPDX-License-Identifier: GPL-3.0-or-later
"""What loam tx, rx and link share: a device's options, the status line and the result."""

import shutil
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from ..cell.models import CELL_NAMES
from ..link.settings import LinkSettings
from ..station import options as checks
from ..support.flags import as_flags
from ..support.results import result_json
from ..transfer.ends import STANDARD
from ..transfer.monitor import describe_bit_rate
from . import values

QUEUE = "S", "of samples that wait in a sending radio (default: as few as the host allows)"


def add_radio_arguments(parser: ArgumentParser) -> Any:
    """Returns the group's add_argument."""
    add = parser.add_argument_group("a radio").add_argument
    add("--device-args", "--args", metavar="ARGS", help="for the driver, such as type=b200")
    values.add_numbers(
        add,
        frequency=("HZ", "of the carrier (no default)"),
        gain=("DB", "(default: the lowest)"),
        level=("DBM", "of a visa: generator (default: as it is set)"),
        tuning_offset=("HZ", "of the radio's own carrier leakage (default: outside the signal)"),
    )
    add("--antenna", metavar="PORT", help="such as TX/RX")
    add("--subdevice", metavar="SPEC", help="a USRP's daughterboard: A:A, or B:0 on an X310")
    add("--clock-source", metavar="NAME", help="such as external, which must then lock")
    return add


def add_sending_arguments(add: Callable[..., Any]) -> None:
    values.add_numbers(
        add,
        peak=("PEAK", f"no sample is larger, whatever the feedback (default {LinkSettings.peak})"),
        queue=QUEUE,
        lo_amplitude=("A", "make the LO on a USRP's second channel, at this share of full scale"),
        lo_gain=("DB", "of that (default: the lowest)"),
    )
    add(
        "--interactive",
        action="store_true",
        help="obey lines on standard input while sending: frequency HZ, gain DB, lo-gain DB",
    )


def typed_lines() -> Iterator[str]:
    """Unbuffered: a thread that waits inside sys.stdin would abort the interpreter as it exits."""
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as lines:
        yield from (line.decode(errors="replace") for line in lines)


def add_send_argument(add: Callable[..., Any]) -> None:
    add("--send", metavar="FILE", help="under 4 GiB; or a stream: -, a FIFO or udp:PORT")


def add_output_argument(add: Callable[..., Any]) -> None:
    about = "written only if it arrives whole; or a stream: -, a FIFO or udp:PORT"
    add("-o", "--output", metavar="FILE", help=about)


def commands_of(options: Namespace) -> Iterator[str] | None:
    if options.send in STANDARD:
        refuse(options, "while standard input is sent", "interactive")
    return typed_lines() if options.interactive else None


def beside_output(options: Namespace) -> AbstractContextManager[Any]:
    """Within it, print() leaves standard output to the data, if they go there."""
    return redirect_stdout(sys.stderr if options.output in STANDARD else sys.stdout)


def add_receiving_arguments(add: Callable[..., Any]) -> None:
    add(
        "--channel",
        help="of a recording, an oscilloscope or a sound card, or A or B for a USRP's input",
    )
    add("--record", metavar="NAME.sigmf-meta", help="keep the samples, with each frame marked")
    add("--plot", type=Path, metavar="FILE", help="the eye and the levels, as PNG, SVG or PDF")


def add_live_argument(parser: ArgumentParser) -> None:
    about = "show the link in a window, with sliders for what is emulated"
    parser.add_argument("--live", action="store_true", help=about)


def add_link_arguments(parser: ArgumentParser, feedback_help: str | None = None) -> Any:
    """Returns the group's add_argument."""
    group = parser.add_argument_group("the link")
    add = group.add_argument
    values.add_numbers(
        add,
        symbol_rate=("BD", "the same at both ends (default 250e3)"),
        sample_rate=("HZ", "(default 4 a symbol)"),
        timeout=("S", f"to wait for progress (default {checks.TIMEOUT:g}; 0 waits for ever)"),
    )
    add("--calibration", metavar="CELL", help="a calibration, table or preset of the cell")
    if feedback_help:
        either = group.add_mutually_exclusive_group().add_argument
        either("--feedback", metavar="ADDRESS", help=f"{feedback_help} (default 127.0.0.1:5556)")
        either(
            "--no-feedback",
            dest="feedback",
            action="store_const",
            const=False,
            help="one-way, as it always is with a file",
        )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return add


def add_cell_arguments(add: Callable[..., Any]) -> None:
    kinds = "a table, a calibration or a saved cell"
    add("--cell", help=f"{', '.join(CELL_NAMES)}, {kinds} (default ideal)")
    add_bandwidth_argument(add)


def add_bandwidth_argument(add: Callable[..., Any]) -> None:
    values.add_numbers(add, bandwidth=("HZ", "of the --cell; without it, a table has no memory"))


def refuse(options: Namespace, situation: str, *names: str) -> None:
    """Raise ValueError if one of these options was given, as it would do nothing."""
    checks.refuse(situation, **{name: getattr(options, name) for name in names})


def describe_signal(snr_db: float, frequency_offset: float | None) -> str:
    if frequency_offset is None:
        return f"SNR {snr_db:.1f} dB, LO offset unknown"
    return f"SNR {snr_db:.1f} dB, LO offset {round(frequency_offset, 1) + 0.0} Hz"  # never -0.0


def describe_reception(now: Any) -> str:
    """A receiver's status line. The most urgent is first, as a narrow terminal cuts the end off."""
    if now.snr_db is None:
        return "no frames yet"
    parts = [f"{100 * (now.received or 0) // now.bytes} %"] if now.bytes else []
    if now.received and now.bytes is None:
        parts.append(f"{now.received:,} bytes")
    if now.dropped_datagrams:
        parts.append(f"{now.dropped_datagrams:,} dropped")
    if now.silent_seconds is not None:
        parts.append(f"no frame for {now.silent_seconds:.0f} s")
    else:
        parts += [
            describe_bit_rate(now.bit_rate),
            describe_signal(now.snr_db, now.frequency_offset),
        ]
        if now.c is not None:
            parts.append(f"c {now.c:.2f}")
        parts.append(describe_rate(now) if now.order else "sounding")
    return ", ".join([*parts, f"frame errors {now.frame_errors:,} of {now.frames:,}"])


def describe_rate(result: Any) -> str:
    return f"{result.waveform}, order {result.order}, code {result.code}"


def print_result(options: Namespace, result: Any, rows: Mapping[str, str]) -> None:
    if options.json:
        print(as_flags(result_json(result)))
    else:
        print_rows(rows)
    sys.stdout.flush()


def print_rows(rows: Mapping[str, str]) -> None:
    for name, text in rows.items():
        print(f"{name:14}{text}")


def rows_of_radios(result: Any) -> dict[str, str]:
    """The rows of a Transfer, a Transmission or a Reception that only some links have."""
    rows, known = {}, vars(result)
    if known.get("dropped_datagrams") is not None:
        rows["datagrams"] = f"{result.dropped_datagrams:,} dropped"
    if known.get("delay") is not None:
        rows["loop delay"] = f"{1e3 * result.delay:.0f} ms"
    if known.get("underflows") is not None:
        rows["underflows"] = f"{result.underflows:,}, and {result.late_packets:,} late packets"
    if known.get("overflows"):
        rows["overflows"] = f"{result.overflows:,}: the radio lost samples. Lower the sample rate"
    return rows


class StatusLine:
    """On standard error: one line that a terminal redraws, and that a log gets now and then."""

    def __init__(self, name: str, is_live: bool) -> None:
        self._name = name
        self._redraws = sys.stderr.isatty()
        self._interval = 0.0 if self._redraws else 2.0 if is_live else 30.0
        self._due = time.monotonic() + self._interval

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._write("")

    def show(self, line: str) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._interval
            width = shutil.get_terminal_size().columns - 1
            self._write(line[:width] if self._redraws else line + "\n")

    def say(self, line: str) -> None:
        self._write(f"{self._name}: {as_flags(line)}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has closed must not cost the recording
            print("\r\x1b[K" * self._redraws + text, end="", file=sys.stderr, flush=True)
