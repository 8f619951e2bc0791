# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress on standard error."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: float | None, unit: str) -> Any:
    """A bar that appears after a second. Into a log file it writes only every few seconds."""
    interval = 0.1 if sys.stderr.isatty() else 5.0
    return tqdm(total=total, unit=unit, unit_scale=True, delay=1, mininterval=interval, leave=False)
