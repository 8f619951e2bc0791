# SPDX-License-Identifier: GPL-3.0-or-later
"""Long sweeps, which take up where an earlier run stopped."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from .journal import Journal
from .points import Point, Row
from .reports import check_report_path, save_report
from .sweep import Sweep
from .workers import evaluate_all


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `rows` are those of the points that were finished."""

    def __init__(self, rows: list[Row]) -> None:
        super().__init__()
        self.rows = rows


@contextmanager
def resumed(
    points: Sequence[Point],
    workers: int | None,
    scheduler: str | None,
    say: Callable[[str], None] | None,
    progress: Callable[[int, int], None] | None,
) -> Iterator[list[Row]]:
    """Evaluates the points that the journal of an earlier run does not hold, and gives every row.

    The journal is deleted once the block, which saves the results, has succeeded.
    """
    journal, say = Journal(points), say or (lambda line: None)
    if finished := journal.read():
        say(f"resuming after {len(finished)} of {len(points)} points")
    left = [index for index in range(len(points)) if index not in finished]
    try:
        with closing(evaluate_all([points[index] for index in left], workers, scheduler)) as work:
            for done, (place, row) in enumerate(work, 1):
                journal.add(left[place], row)
                finished[left[place]] = row
                if progress:
                    progress(done, len(left))
    except KeyboardInterrupt:
        say(f"kept {len(finished)} of {len(points)} points: the same command resumes")
        raise Interrupted([finished[index] for index in sorted(finished)]) from None
    finally:
        if not finished:
            journal.remove()
    yield [finished[index] for index in sorted(finished)]
    journal.remove()


def run_sweep(
    sweep: Sweep,
    output: str | Path | None = None,
    plot: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    say: Callable[[str], None] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """As Sweep.run(), but it resumes after any kind of stop, and saves and draws the rows.

    output    a .csv, .json or .txt file. Ctrl-C leaves the rows so far in NAME.partial.SUFFIX,
              and in the `rows` of its KeyboardInterrupt
    plot      a .png, .svg or .pdf file
    say       gets a line on resuming and on stopping
    progress  gets the count of points done, and of all that this run has to do
    """
    path = Path(output) if output else None
    if path:
        check_report_path(path)
    if plot:
        from . import plots  # Matplotlib is slow to import

        plots.check_plot(sweep, Path(plot))
    try:
        with resumed(sweep.points(), workers, scheduler, say, progress) as rows:
            if path:
                save_report(sweep, rows, path)
                _partial(path).unlink(missing_ok=True)
            if plot:
                plots.plot_sweep(sweep, rows, Path(plot))
    except Interrupted as stop:
        if path and stop.rows:
            save_report(sweep, stop.rows, _partial(path))
        raise
    return rows


def _partial(path: Path) -> Path:
    return path.with_suffix(f".partial{path.suffix}")
