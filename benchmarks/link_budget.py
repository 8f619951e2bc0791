# SPDX-License-Identifier: GPL-3.0-or-later
"""The goodput that link_budget() expects beside the link's own. "fit" also fits its losses.

Each run sends a file that should take SYMBOLS symbols or more, with feedback 1,000 symbols late.
"""

import sys
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from gnuradio import loam
from gnuradio.loam.budget import goodput as model
from gnuradio.loam.budget.physics import Physics
from scipy.optimize import least_squares

from link_runs import file_goodput
from measure import print_header, print_row

SYMBOLS = 250_000
SAVED = Path(__file__).parent.parent / "tests/fixtures/cell_v1.json"  # that of docs/atoms.md
NOISY = {"rin": -140, "rin_corner": 1e6, "nep": 1e-12, "noise_temperature": 300}
CELLS = {"cell.json": SAVED} | {name: name for name in ("cs-slow-warm", "cs-fast-warm")}
# The lowest field in V/m, and the symbol rate, or None for the recommended one.
COMPARED = {"cell.json": (1e-4, 100e3), "cs-slow-warm": (2e-4, 2e3), "cs-fast-warm": (3e-4, None)}
FITTED = 60  # cases drawn at random, so that the comparison does not merely repeat the fit


def carried(cell, field, rate, waveform, expected, oversampling=4, **keywords):
    """Bits a symbol. A fast link starts with long frames, and so gets a longer file."""
    symbols = np.clip(rate / 5, SYMBOLS, 4 * SYMBOLS)
    return file_goodput(
        loam.Air.through(cell, field=field, **keywords),
        round(symbols * max(expected, 0.1) / 8),
        sample_rate=oversampling * rate,
        symbol_rate=rate,
        feedback_delay=1000 / rate,
        waveform=waveform,
    )


def compare():
    print_header("Cell", "Field, V/m", "LO, V/m", "kBd", "Budget, bits a symbol", "Link", "Error")
    for name, (lowest, rate) in COMPARED.items():
        cell = loam.load_cell(CELLS[name])
        for step, field in enumerate(lowest * np.logspace(0, 3, 7)):
            budget = loam.link_budget(cell, field, rate)
            expected, kilobaud = budget.goodput / budget.symbol_rate, budget.symbol_rate / 1e3
            for samples in (4, 20) if step == 3 else (4,):
                found = carried(cell, field, budget.symbol_rate, "auto", expected, samples)
                print_row(
                    name + (f", {samples} samples a symbol" if samples > 4 else ""),
                    *(f"{value:.3g}" for value in (field, budget.lo_field)),
                    f"{kilobaud:g}",
                    *(f"{value:.2f}" for value in (expected, found)),
                    f"{expected / found - 1:+.0%}" if found else "gave up",
                )


def random_cases(waveform):
    """The symbol rate, the model's ratios and the link's bits a symbol, near the best LO."""
    random, shape = np.random.default_rng(0), model.SHAPES[waveform]
    for cell in cycle(map(loam.load_cell, [*CELLS.values(), "cs-fast", "cs-slow-doppler"])):
        field, rate, lo_share = 10 ** random.uniform([-3.7, 3, -0.15], [-0.6, 7.3, 0.15])
        keywords = NOISY if random.random() < 0.25 else {}
        budget = loam.link_budget(cell, field, rate, waveform=waveform, **keywords)
        if budget.goodput:
            physics = Physics.of(cell, {"field": field} | keywords)
            lo = min(lo_share * budget.lo_field, physics.highest)
            survey = model.Survey(replace(physics, lo_field=lo), rate)
            yield (
                rate,
                *survey.ratios(np.array([field]), np.array([rate]), shape).ravel(),
                carried(
                    cell, field, rate, waveform, budget.goodput / rate, lo_field=lo, **keywords
                ),
            )


def fit(waveform):
    shape, cases = model.SHAPES[waveform], islice(random_cases(waveform), FITTED)
    rates, *ratios, found = np.transpose([case for case in cases if case[-1]])

    def errors(losses):
        tried = shape._replace(losses=model.Losses(*losses))
        return np.log(model.goodput_of(np.array(ratios), rates, tried) / rates / found)

    best = least_squares(
        errors,
        shape.losses,
        bounds=([0] * 5 + [-40] * 4, [1, 2000, 2000, 10, 60] + [10] * 4),
        x_scale=[0.05, 100, 100, 1, 3, 3, 3, 3, 3],
        loss="cauchy",
        f_scale=0.1,
    )
    print(f"\n{waveform}: {model.Losses(*best.x.round(2))}")
    print("errors in %:", np.sort(100 * np.expm1(best.fun)).round())
    print(f"the link gave up in {FITTED - len(found)} more")


def main():
    if "fit" in sys.argv:
        for waveform in model.SHAPES:
            fit(waveform)
    else:
        compare()
