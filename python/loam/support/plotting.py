# SPDX-License-Identifier: GPL-3.0-or-later
"""One look for every figure. Nothing here touches pyplot or needs a display.

with styled_figure(3.5, 2.6) as figure:
    figure.subplots().plot(x, y)
    save_figure(figure, "curve.pdf")
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import cycler, rc_context
from matplotlib.figure import Figure

from .files import atomic_path, check_writable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "v", "D", "P", "X")

# The width of both columns of an IEEE paper, in inches.
PAGE_WIDTH = 7.16

# Without a date in the file, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}

_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # comes with Matplotlib and matches Times
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "loam",
}
_ONE_THREAD = threading.RLock()


@contextmanager
def styled() -> Iterator[None]:
    """A process has one style and one parser of formulas in Matplotlib, so threads take turns."""
    with _ONE_THREAD, rc_context(_STYLE):
        yield


@contextmanager
def styled_figure(width: float = 5.0, height: float = 3.4) -> Iterator[Figure]:
    """Yield an empty figure, sized in inches. What is drawn inside the block gets the style."""
    with styled():
        yield Figure(figsize=(width, height), layout="constrained")


def check_figure_path(path: str | Path) -> None:
    """Raise ValueError, before any long work, if save_figure() would refuse `path`."""
    if Path(path).suffix.lower() not in _METADATA:
        raise ValueError(f"cannot draw to {path}: end the name with .png, .svg or .pdf")
    check_writable(path)


def save_figure(figure: Figure, path: str | Path, dpi: float = 200) -> None:
    """Write a PNG, SVG or PDF file, by the suffix. It appears whole or not at all."""
    check_figure_path(path)
    with styled(), atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=_METADATA[scratch.suffix.lower()])
