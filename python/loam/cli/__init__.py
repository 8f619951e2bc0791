# SPDX-License-Identifier: GPL-3.0-or-later
"""The `loam` command. Each subcommand is a module here with add_arguments() and run()."""

import argparse
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from gnuradio import gr

from .._native import __version__
from ..support.flags import as_flags, rewording

COMMANDS = {
    "demo": "see it work: measured error rates beside theory",
    "doctor": "check the installation or try a radio, with the cure for each fault",
    "simulate": "stream symbols through mapper, emulator and demapper",
    "link": "move a file through the packet link, on an emulated bench or a real one",
    "tx": "send a file, test traffic or the staircase to a radio, a stream or a file",
    "rx": "receive from a photodetector, a radio, a stream or a recording",
    "calibrate": "measure a cell's curve and bandwidth with an amplitude staircase",
    "info": "say what a recording holds, and draw it",
    "atoms": "look up a caesium or rubidium line, and make a cell from its lasers",
    "budget": "find a cell's noise and goodput at a field in V/m, or at a distance",
    "evm": "measure the EVM of PSK or QAM in a heterodyne recording",
    "sweep": "compare schemes over SNR, order, LO strength and CSI error",
    "figures": "redraw the paper's figures and tabulate its gains",
}


class Parser(argparse.ArgumentParser):
    """Gives one-line errors, and takes values such as -0.5+1j or -10:30:2 for values."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-([\d.]|[ij]$|inf|nan)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(prog="loam", description="LOAM for Rydberg atomic receivers.")
    parser.add_argument("--version", action="version", version=f"gr-loam {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in arguments[:1]:  # importing them all would slow every start
            module = import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=rewording(as_flags)(module.run))
    return parser.parse_args(arguments or ["--help"])


def log_to_standard_error() -> None:
    """GNU Radio and drivers log to standard output, where they would corrupt a result."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = os.fdopen(os.dup(1), "w", errors="surrogateescape")
        os.dup2(2, 1)
    gr.logging().set_default_level(gr.log_levels.warn)


def end_gently_on_signals() -> None:
    """SIGTERM and a closed terminal do as Ctrl-C does, so that a recording is kept."""

    def hang_up(*_: object) -> None:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the shell sends one, and the kernel another
        raise KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
            signal.signal(signal.SIGHUP, hang_up)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand. Every failure is one line; LOAM_DEBUG=1 shows the traceback."""
    arguments = sys.argv[1:] if arguments is None else arguments
    end_gently_on_signals()
    name = " ".join(["loam", *arguments[:1]])
    warnings.formatwarning = lambda message, *_, **__: (
        f"{name}: warning: {as_flags(str(message))}\n"
    )
    try:
        log_to_standard_error()
        options = parse(arguments)
        status: int = options.run(options) or 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("LOAM_DEBUG"):
            raise
        print(f"{name}: {describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    return status


def describe(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return "out of memory: give it a smaller input, or more memory"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | RuntimeError | OSError | ImportError):
        return text
    return f"unexpected {type(error).__name__}: {text} (set LOAM_DEBUG=1 for the traceback)"
