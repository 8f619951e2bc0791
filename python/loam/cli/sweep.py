# SPDX-License-Identifier: GPL-3.0-or-later
"""loam sweep: compare schemes over SNR, order, LO strength and CSI error."""

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..analysis.array_scenario import ARRAY_DETECTORS
from ..analysis.jobs import Interrupted, run_sweep
from ..analysis.points import METHODS, METRICS
from ..analysis.reports import FORMATS
from ..analysis.scenario import CHANNELS
from ..analysis.schemes import LABELS
from ..analysis.sweep import MAX_POINTS, MAX_TOTAL_SYMBOLS, Sweep
from . import values
from .progress import counting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: loam sweep --order 4,16 --lo 0.6,3 --snr 0:70:5 --plot ser.pdf"
    axes = parser.add_argument_group(
        "axes", "Each takes a list. Numbers may be ranges, START:STOP:STEP with STOP included."
    )
    for flags, name, kind, text in (
        (("--scheme", "--schemes"), "scheme", names, f"{', '.join(LABELS)} (the first four)"),
        (("--order", "--orders"), "order", numbers, "points in the constellation (4)"),
        (("--lo",), "lo", numbers, "|b|, where the signal's rms at the receiver is 1 (0.6)"),
        (("--snr", "--snr-db"), "snr_db", numbers, "in dB (0:60:5)"),
        (("--csi-error",), "csi_error_db", csi_errors, "mean |error in h|^2 in dB, or perfect"),
        (("--cells",), "cells", numbers, "in an array (1)"),
        (("--users",), "users", numbers, "who send at once; the SNR counts them all (1)"),
    ):
        axes.add_argument(
            *flags, dest=name, type=kind, nargs="+", action="extend", metavar="LIST", help=text
        )

    add = parser.add_argument_group("model").add_argument
    add("--channel", choices=CHANNELS, help="how h varies (random-phase)")
    add("--k-factor", type=float, metavar="K", help="rician: steady over scattered power (10)")
    add("--phase", dest="phase_deg", type=float, metavar="DEG", help="fixed, rician: of h (0)")
    add(
        "--detector",
        choices=(*ARRAY_DETECTORS, "nearest"),
        help="the paper uses nearest; the others are for arrays (ml)",
    )

    add = parser.add_argument_group("what to find").add_argument
    count = values.whole_number(1, MAX_TOTAL_SYMBOLS)
    add("--metric", choices=METRICS, help="(ser)")
    add("--target-ser", type=float, metavar="SER", help="for required-snr (1e-3)")
    add("--method", choices=METHODS, help="Monte Carlo measures ser and ber (both)")
    add("--min-errors", type=count, metavar="N", help="stop a point at N independent errors (200)")
    add("--max-symbols", type=count, metavar="N", help="or at N symbols (1e7; arrays 1e6)")
    add("--seed", type=values.seed, help="(0)")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, default="table", help="of standard output (table)")
    add("--output", type=Path, metavar="FILE", help="also write a .csv, .json or .txt file")
    add("--plot", type=Path, metavar="FILE", help="draw a .png, .svg or .pdf file")
    add_worker_arguments(parser)


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=values.whole_number(1, 512), metavar="N", help="(one for each core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")


@contextmanager
def running(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keywords for where a sweep runs and how it shows its progress."""

    def say(text: str) -> None:
        print(f"loam {options.command}: {text}", file=sys.stderr)

    # Dask logs a traceback for a lost scheduler, which gets its own line here.
    logging.getLogger("distributed.client").disabled = True
    with counting("point") as progress:
        where = {"workers": options.workers, "scheduler": options.scheduler}
        yield where | {"say": say, "progress": progress}


def run(options: argparse.Namespace) -> None:
    sweep, as_text = _sweep(options), FORMATS[options.format]
    try:
        with running(options) as keywords:
            rows = run_sweep(sweep, options.output, options.plot, **keywords)
    except Interrupted as stop:
        print(as_text(sweep, stop.rows) if stop.rows else "", end="")
        raise
    print(as_text(sweep, rows), end="")
    if notes := [row["note"] for row in rows if row["note"]]:
        keywords["say"](f"no result at {len(notes)} of {len(rows)} points. {notes[0]}")


def _sweep(options: argparse.Namespace) -> Sweep:
    given = {field.name: getattr(options, field.name) for field in fields(Sweep)}
    given = {
        name: [item for part in value for item in part] if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }
    seeks_snr = options.metric == "required-snr"
    for name, applies, complaint in (
        ("k_factor", options.channel == "rician", "--k-factor needs --channel rician"),
        (
            "phase_deg",
            options.channel in ("fixed", "rician"),
            "--phase needs --channel fixed or rician",
        ),
        ("target_ser", seeks_snr, "--target-ser needs --metric required-snr"),
        ("snr_db", not seeks_snr, "--metric required-snr finds the SNR: leave --snr out"),
    ):
        if name in given and not applies:
            raise ValueError(complaint)
    return Sweep(**given)


def names(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def csi_errors(text: str) -> list[float | None]:
    return [
        value for part in names(text) for value in ([None] if part == "perfect" else numbers(part))
    ]


def numbers(text: str) -> list[float]:
    """From a list of numbers and ranges, such as 0,10:30:2.5."""
    return [value for part in names(text) for value in _range(part)]


def _range(text: str) -> list[float]:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(map(math.isfinite, parts)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range like 0:30:5")
    if len(parts) == 1:
        return parts
    # In decimal, 0:1:0.1 has 0.3 in it and ends on 1.
    start, stop, step = (Decimal(repr(part)) for part in [*parts, 1.0][:3])
    if step == 0 or (stop - start) / step < 0:
        raise argparse.ArgumentTypeError(
            f"{text!r} never gets from {parts[0]:g} to {parts[1]:g}: write START:STOP:STEP"
        )
    if abs(step) > abs(stop - start) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} steps past its end: write START:STOP:STEP")
    count = int((stop - start) / step) + 1
    if count > MAX_POINTS:
        size = f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"
        raise argparse.ArgumentTypeError(
            f"{text!r} has {size} values and a sweep at most {MAX_POINTS:,}: take larger steps"
        )
    return [float(start + index * step) for index in range(count)]
