# SPDX-License-Identifier: GPL-3.0-or-later
"""draw_figures(): all that `loam figures` does."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..support.files import atomic_path, check_writable
from . import paper
from .jobs import resumed
from .points import Row
from .reports import csv_text, records

FORMATS = ("pdf", "png", "svg")


class Figures(NamedTuple):
    """The files that draw_figures() wrote, and the rows of its table of gains."""

    paths: list[Path]
    gains: list[Row]


def draw_figures(
    output: str | Path = "figures",
    formats: Sequence[str] = FORMATS[:2],
    seed: int = 0,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    say: Callable[[str], None] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Figures:
    """Redraw the paper's figures in the folder `output`, with their curves and gains as CSV.

    `formats` are among pdf, png and svg, and `seed` is that of the Monte Carlo markers. It resumes
    after a stop, and takes the other keywords, as run_sweep() does.
    """
    if unknown := set(formats) - set(FORMATS):
        raise ValueError(f"cannot draw {unknown.pop()!r}: choose from {', '.join(FORMATS)}")
    folder = Path(output)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: give `output` a folder")
    folder.mkdir(parents=True, exist_ok=True)
    constellations, panels = (
        [folder / f"{name}.{suffix}" for suffix in dict.fromkeys(formats)]
        for name in ("constellations", "ser")
    )
    tables = [folder / "ser.csv", folder / "gains.csv"]
    for path in (paths := [*constellations, *panels, *tables]):
        check_writable(path)

    gain_points = [point for sweep in paper.gain_sweeps() for point in sweep.points()]
    sweeps = paper.ser_sweeps(seed)
    points = gain_points + [point for sweep in sweeps for point in sweep.points()]
    with resumed(points, workers, scheduler, say, progress) as finished:
        rows = iter(finished)
        gains = paper.gains(list(islice(rows, len(gain_points))))
        curves = [
            record
            for sweep in sweeps
            for record in records(sweep, list(islice(rows, len(sweep.points()))))
        ]

        paper.draw_constellations(constellations)
        paper.draw_error_rates(curves, gains, panels)
        for path, text in zip(tables, (csv_text(curves), paper.gains_as_csv(gains)), strict=True):
            with atomic_path(path) as scratch:
                scratch.write_text(text)
    return Figures(paths, gains)
