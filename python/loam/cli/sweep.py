# SPDX-License-Identifier: GPL-3.0-or-later
"""loam sweep: compare schemes over SNR, order, LO strength and CSI error."""

import argparse
import logging
import math
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import fields
from decimal import Decimal
from pathlib import Path

from ..analysis.journal import Journal
from ..analysis.points import METHODS, METRICS, Point, Row
from ..analysis.reports import FORMATS, check_report_path, save_report
from ..analysis.scenario import CHANNELS
from ..analysis.schemes import LABELS
from ..analysis.sweep import MAX_POINTS, MAX_TOTAL_SYMBOLS, Sweep
from ..analysis.workers import evaluate_all
from . import values
from .progress import progress_bar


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
    ):
        axes.add_argument(
            *flags, dest=name, type=kind, nargs="+", action="extend", metavar="LIST", help=text
        )

    add = parser.add_argument_group("model").add_argument
    add("--channel", choices=CHANNELS, help="how h varies (random-phase)")
    add("--k-factor", type=float, metavar="K", help="rician: steady over scattered power (10)")
    add("--phase", dest="phase_deg", type=float, metavar="DEG", help="fixed, rician: of h (0)")
    add("--detector", choices=("ml", "nearest"), help="the paper uses nearest (ml)")

    add = parser.add_argument_group("what to find").add_argument
    count = values.whole_number(1, MAX_TOTAL_SYMBOLS)
    add("--metric", choices=METRICS, help="(ser)")
    add("--target-ser", type=float, metavar="SER", help="for required-snr (1e-3)")
    add("--method", choices=METHODS, help="Monte Carlo measures ser and ber (both)")
    add("--min-errors", type=count, metavar="N", help="stop a point at N independent errors (200)")
    add("--max-symbols", type=count, metavar="N", help="or at N symbols (1e7)")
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


def run(options: argparse.Namespace) -> None:
    sweep = _sweep(options)
    if options.output:
        check_report_path(options.output)
    if options.plot:
        from ..analysis import plots  # Matplotlib is slow to import

        plots.check_plot(sweep, options.plot)

    job = Job(sweep.points(), options)
    partial = options.output and options.output.with_suffix(f".partial{options.output.suffix}")
    try:
        job.finish()
    except KeyboardInterrupt:
        if job.rows:
            if partial:
                save_report(sweep, job.rows, partial)
            print(FORMATS[options.format](sweep, job.rows), end="")
        raise

    if options.output:
        save_report(sweep, job.rows, options.output)
        partial.unlink(missing_ok=True)
    if options.plot:
        plots.plot_sweep(sweep, job.rows, options.plot)
    job.forget()
    print(FORMATS[options.format](sweep, job.rows), end="")
    if notes := [row["note"] for row in job.rows if row["note"]]:
        job.say(f"no result at {len(notes)} of {len(job.rows)} points. {notes[0]}")


class Job:
    """Evaluates points with a progress bar, and takes up where an earlier run stopped."""

    def __init__(self, points: Sequence[Point], options: argparse.Namespace) -> None:
        self._points = points
        self._options = options
        self._journal = Journal(points)
        self._finished = self._journal.read()

    @property
    def rows(self) -> list[Row]:
        return [self._finished[index] for index in sorted(self._finished)]

    def finish(self) -> None:
        # Dask logs a traceback for a lost scheduler, which gets its own line here.
        logging.getLogger("distributed.client").disabled = True
        total = len(self._points)
        if self._finished:
            self.say(f"resuming after {len(self._finished)} of {total} points")
        left = [index for index in range(total) if index not in self._finished]
        work = evaluate_all(
            [self._points[index] for index in left], self._options.workers, self._options.scheduler
        )
        try:
            with closing(work), progress_bar(len(left), "point") as bar:
                bar.unit_scale = False
                for place, row in work:
                    self._journal.add(left[place], row)
                    self._finished[left[place]] = row
                    bar.update()
        except KeyboardInterrupt:
            self.say(f"kept {len(self._finished)} of {total} points: the same command resumes")
            raise
        finally:
            if not self._finished:
                self.forget()

    def forget(self) -> None:
        """Call this once the results are safe elsewhere."""
        self._journal.remove()

    def say(self, text: str) -> None:
        print(f"loam {self._options.command}: {text}", file=sys.stderr)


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
