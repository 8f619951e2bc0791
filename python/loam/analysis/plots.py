# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a sweep: theory as lines, Monte Carlo as markers with their intervals."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWNBASE

from ..support.plotting import COLOURS, MARKERS, check_figure_path, save_figure, styled_figure
from .points import METRICS, Row
from .reports import describe_channel
from .schemes import LABELS
from .sweep import Sweep

MAX_PANELS = 24

# In order of preference for the horizontal axis.
_AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "lo": "LO strength $|b|$",
    "csi_error_db": "CSI error at the transmitter (dB)",
    "order": "Order $M$",
    "cells": "Cells",
    "users": "Users",
}
# Dashes keep curves that coincide, such as 4-QAM and 4-PSK, both in view.
_DASHES = ("-", (0, (5, 1.5)), "-", (0, (2.5, 2.5)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)))
_LOWEST_RATE = 1e-12
_COUNTS = ("order", "cells", "users")
_MOST_TICKS = 9
_LONGEST_LINE = 75  # characters under one panel
_METHODS = {
    "theory": "theory",
    "monte-carlo": "Monte Carlo",
    "both": "lines: theory; markers: Monte Carlo",
}


def check_plot(sweep: Sweep, path: str | Path) -> None:
    """Raise ValueError, before any long work, if plot_sweep() would."""
    check_figure_path(path)
    if (count := len(_layout(sweep)[1])) > MAX_PANELS:
        raise ValueError(
            f"the plot would have {count} panels and the limit is {MAX_PANELS}: "
            "give fewer orders, LO strengths or CSI errors, or leave the plot out"
        )


def plot_sweep(sweep: Sweep, rows: Sequence[Row], path: str | Path) -> None:
    """One curve for each scheme along the longest axis, and panels for the other axes."""
    check_plot(sweep, path)
    across, panels = _layout(sweep)
    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    lines = math.ceil(len(panels) / columns)
    with styled_figure(2.4 + 2.2 * columns, 1.1 + 2.3 * lines) as figure:
        grid = figure.subplots(lines, columns, sharey=True, squeeze=False)
        floor = _floor(rows) if sweep.metric in ("ser", "ber") else -math.inf
        for axes, panel in zip(grid.flat, panels, strict=False):
            draw_curves(axes, select(rows, **panel), across)
            _scale(axes, across, sorted({row[across] for row in rows} - {None}))
            _name_hidden_curves(axes, select(rows, **panel), floor)
            axes.set_title(", ".join(map(_name, panel.items())))
        for axes in grid.flat[len(panels) :]:
            axes.remove()
        for axes in grid[:, 0]:
            target = f" for SER {sweep.target_ser:g}" if sweep.metric == "required-snr" else ""
            axes.set_ylabel(METRICS[sweep.metric] + target)
        if floor > 0:
            grid[0, 0].set(yscale="log", ylim=(floor, 1))
        title = f"{describe_channel(sweep)}; {_key(sweep, rows)}"
        if columns == 1 and len(title) > _LONGEST_LINE:
            title = title.replace("; ", "\n", 1)
        figure.supxlabel(title[0].upper() + title[1:], fontsize=8)
        add_legend(figure, sweep.scheme, min(len(sweep.scheme), 2 + 2 * columns))
        save_figure(figure, path)


def select(rows: Sequence[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def draw_curves(axes: Any, rows: Sequence[Row], across: str = "snr_db") -> None:
    for scheme in LABELS:
        style = _style(scheme)
        own = select(rows, scheme=scheme)
        perfect = [row["theory"] or row["measured"] for row in own if row[across] is None]
        if perfect and perfect[0]:
            axes.axhline(perfect[0], color=style["color"], linewidth=0.6, linestyle=":")
        own = sorted((row for row in own if row[across] is not None), key=lambda row: row[across])
        seen = [row for row in own if row["errors"]]
        if any(row["theory"] is not None for row in own):
            x, y = _columns(own, across, "theory")
            dots = "." if len(x) < 12 and not seen else ""
            axes.plot(x, y, color=style["color"], linestyle=style["linestyle"], marker=dots)
        else:
            axes.plot(*_columns(seen, across, "measured"), **style | {"marker": "", "alpha": 0.4})
            x, high = _columns([row for row in own if row["errors"] == 0], across, "high")
            axes.plot(x, high, color=style["color"], marker=CARETDOWNBASE, linestyle="")
        if seen:
            x, y, low, high = _columns(seen, across, "measured", "low", "high")
            axes.vlines(x, low, high, color=style["color"], linewidth=0.6)
            axes.plot(x, y, **style | {"linestyle": ""})
    axes.set_xlabel(_AXIS_LABELS[across])


def _scale(axes: Any, across: str, values: list[float]) -> None:
    """Gives each panel the same horizontal axis: logarithmic if that spreads `values` better."""
    sizes = np.array([value for value in values if value > 0])
    is_ratio = not across.endswith("_db") and len(sizes) > 2
    if is_ratio and _unevenness(np.log(sizes)) < _unevenness(sizes):
        if values[0]:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes[0])))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    elif across in _COUNTS:
        axes.xaxis.get_major_locator().set_params(integer=True)
    if len(values) <= _MOST_TICKS and (across in _COUNTS or len(values) == 1):
        axes.set_xticks(values)
    axes.update_datalim([(value, 1) for value in values], updatey=False)
    axes.autoscale_view(scaley=False)


def _unevenness(places: Any) -> float:
    return np.diff(places).max() / np.ptp(places)


def add_legend(figure: Any, schemes: Sequence[str], columns: int) -> None:
    """Puts the schemes' legend above the panels."""
    handles = [Line2D([], [], label=LABELS[scheme], **_style(scheme)) for scheme in schemes]
    legend_above(figure, handles, columns, handlelength=2.8)


def legend_above(figure: Any, handles: Sequence[Any], columns: int, **options: Any) -> None:
    # Matplotlib 3.6's layout leaves no room for a figure's legend.
    room = (0.08 + 0.17 * math.ceil(len(handles) / columns)) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - room))
    figure.legend(handles=handles, loc="upper center", ncol=columns, **options)


def _name_hidden_curves(axes: Any, rows: Sequence[Row], floor: float) -> None:
    """Says in the panel's corner why a scheme of the legend has no curve there."""
    hidden = defaultdict(list)
    for scheme, label in LABELS.items():
        own = select(rows, scheme=scheme)
        theory = [row["theory"] for row in own if row["theory"] is not None]
        if not own or any(row["errors"] for row in own):
            continue
        if not theory and all(row["errors"] is None for row in own):
            hidden["Undefined"].append(label)
        elif theory and min(theory) == math.inf:
            hidden["No SNR is enough"].append(label)
        elif theory and max(theory) <= floor:
            hidden["Below the axis"].append(label)
    text = "\n".join(f"{why}: {', '.join(labels)}" for why, labels in hidden.items())
    axes.text(0.03, 0.03, text, transform=axes.transAxes, fontsize=8, in_layout=False)


def _style(scheme: str) -> dict[str, Any]:
    index = list(LABELS).index(scheme)
    return {
        "color": COLOURS[index],
        "marker": MARKERS[index],
        "linestyle": _DASHES[index],
        "markerfacecolor": "none",
    }


def _columns(rows: Sequence[Row], *names: str) -> list[Any]:
    """A missing result becomes NaN, which leaves a gap in a line."""
    return [np.array([row[name] for row in rows], dtype=float) for name in names]


def _layout(sweep: Sweep) -> tuple[str, list[dict[str, Any]]]:
    """The horizontal axis, and the values of the others in each panel."""
    used = [axis for axis in _AXIS_LABELS if axis in sweep.axes]
    counts = {axis: sum(v is not None for v in getattr(sweep, axis)) for axis in used}
    across = max(counts, key=lambda axis: counts[axis])
    others = [axis for axis in reversed(used) if axis != across and counts[axis]]
    combinations = itertools.product(*(getattr(sweep, axis) for axis in others))
    return across, [dict(zip(others, values, strict=True)) for values in combinations]


def _name(setting: tuple[str, Any]) -> str:
    axis, value = setting
    if value is None:
        return "perfect CSI"
    return {
        "order": "$M = {}$",
        "cells": "$N = {}$",
        "users": "$K = {}$",
        "lo": "$|b| = {:.4g}$",
        "csi_error_db": "CSI error ${:g}$ dB",
        "snr_db": "SNR ${:g}$ dB",
    }[axis].format(value)


def _key(sweep: Sweep, rows: Sequence[Row]) -> str:
    parts = [_METHODS[str(sweep.method)]]
    if any(row["errors"] == 0 and row["theory"] is None for row in rows):
        parts.append(r"$\blacktriangledown$: upper bound, no errors")
    if sweep.is_array:
        parts.append("$N$ cells, $K$ users")
    if _layout(sweep)[0] == "csi_error_db" and None in sweep.csi_error_db:
        parts.append("dotted: perfect CSI")
    return "; ".join(parts)


def _floor(rows: Sequence[Row]) -> float:
    """Low enough for a decade under each measurement, and for a part of each theory's curve."""
    measured = [(row["measured"] or row["high"]) / 10 for row in rows if _is_marked(row)]
    theory = [row["theory"] for row in rows if row["theory"] is not None]
    tops = [max((r["theory"] or 0 for r in select(rows, scheme=s)), default=0) for s in LABELS]
    shown = [*(measured or theory), *(top for top in tops if top > _LOWEST_RATE)]
    return 10.0 ** math.floor(math.log10(max(min(shown, default=0.1) * 0.9, _LOWEST_RATE)))


def _is_marked(row: Row) -> bool:
    return bool(row["errors"]) or (row["errors"] == 0 and row["theory"] is None)
