# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished points of a sweep under way, so that it can resume after any kind of stop."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from .._native import __version__
from .points import Point, Row, digest

FORMAT_VERSION = 1


class Journal:
    """One line of JSON for each point, in a file of the user's cache named after the sweep."""

    def __init__(self, points: Sequence[Point]) -> None:
        name = digest([FORMAT_VERSION, __version__, [asdict(point) for point in points]])
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.path = cache / "gr-loam" / f"sweep-{name}.jsonl"
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
        except OSError as error:
            raise ValueError(
                f"cannot keep finished points in {self.path.parent} ({error.strerror}): "
                "set XDG_CACHE_HOME to a folder that you may write to"
            ) from None

    def read(self) -> dict[int, Row]:
        """Rows by index. A line that a crash cut short is left out, and so computed again."""
        rows = {}
        with self.path.open("a+b") as file:  # a twin job may just have removed it
            file.seek(0)
            lines = file.read().splitlines()
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                rows[entry["index"]] = entry["row"]
        return rows

    def add(self, index: int, row: Row) -> None:
        with self.path.open("a") as file:  # the newline comes first, to end a line cut short
            file.write("\n" + json.dumps({"index": index, "row": row}))

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
