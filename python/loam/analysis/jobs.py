# SPDX-License-Identifier: GPL-3.0-or-later
"""Long sweeps, which take up where an earlier run stopped."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Running:
    """Where points are evaluated, and who hears of it."""

    workers: int | None = None
    scheduler: str | None = None
    say: Callable[[str], None] | None = None
    progress: Callable[[int, int], None] | None = None


class Job:
    """Evaluates the points that the journal of an earlier run does not hold."""

    def __init__(self, points: Sequence[Point], running: Running) -> None:
        self._points = points
        self._running = running
        self._say = running.say or (lambda line: None)
        self._journal = Journal(points)
        self._finished = self._journal.read()

    def finish(self) -> list[Row]:
        total = len(self._points)
        if self._finished:
            self._say(f"resuming after {len(self._finished)} of {total} points")
        try:
            self._evaluate([index for index in range(total) if index not in self._finished])
        except KeyboardInterrupt:
            self._say(f"kept {len(self._finished)} of {total} points: the same command resumes")
            raise Interrupted(self._rows()) from None
        finally:
            if not self._finished:
                self.forget()
        return self._rows()

    def forget(self) -> None:
        """Deletes the journal, once the results are safe elsewhere."""
        self._journal.remove()

    def _evaluate(self, left: list[int]) -> None:
        running = self._running
        points = [self._points[index] for index in left]
        with closing(evaluate_all(points, running.workers, running.scheduler)) as work:
            for done, (place, row) in enumerate(work, 1):
                self._journal.add(left[place], row)
                self._finished[left[place]] = row
                if running.progress:
                    running.progress(done, len(left))

    def _rows(self) -> list[Row]:
        return [self._finished[index] for index in sorted(self._finished)]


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
    job = Job(sweep.points(), Running(workers, scheduler, say, progress))
    try:
        rows = job.finish()
    except Interrupted as stop:
        if path and stop.rows:
            save_report(sweep, stop.rows, _partial(path))
        raise
    if path:
        save_report(sweep, rows, path)
        _partial(path).unlink(missing_ok=True)
    if plot:
        plots.plot_sweep(sweep, rows, Path(plot))
    job.forget()
    return rows


def _partial(path: Path) -> Path:
    return path.with_suffix(f".partial{path.suffix}")
