# SPDX-License-Identifier: GPL-3.0-or-later
"""Goodput against SNR for both frame versions, beside the mutual information."""

import cmath

import numpy as np
from gnuradio import loam
from gnuradio.loam._native import frame
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.link.aim import Aim
from scipy.signal import upfirdn

from link_runs import figure_named, file_goodput
from measure import print_header, print_row

SNRS = (0, 3, 6, 10, 15, 20, 25, 30, 40)
LOS = {"strong LO, b = 3": 3, "weak LO, b = 0.6": 0.6, "no LO": 0}
SEEDS = 3
rng = np.random.default_rng(0)


def information(order, b, snr_db, count=20_000):
    """Bit-wise, of the link's own waveform at four samples a symbol, for a receiver with exact
    timing and a long filter. It takes each level's noise as Gaussian."""
    aim = Aim(-b - 1e-9)
    points, symbols = aim.points(order, aim.spacing(order)), rng.integers(order, size=count)
    waveform = upfirdn(frame.pulse(np.arange(-8, 9) / 4), points[symbols], 4)
    samples = loam.emulate(waveform, 1, b, 4 / 10 ** (snr_db / 10)).astype(float)
    windows = np.lib.stride_tricks.sliding_window_view(samples, 33)[::4]
    windows = windows - windows.mean(0)
    symbols = symbols[2 : 2 + len(windows)]
    values = windows @ np.linalg.solve(windows.T @ windows, windows.T @ points.real[symbols])
    counts = np.bincount(symbols)
    levels = np.bincount(symbols, values) / counts
    noises = np.bincount(symbols, (values - levels[symbols]) ** 2) / (counts - 1)
    odds = np.exp(-((values[:, None] - levels) ** 2) / (2 * noises)) / np.sqrt(noises)
    bits = np.arange(order)[:, None] >> np.arange(order.bit_length() - 1) & 1
    right = np.where(bits[symbols], odds @ bits, odds @ (1 - bits))
    return np.sum(1 + np.log2(right / odds.sum(1, keepdims=True)).mean(0))


def best_information(b, snr_db):
    least = max(int(snr_db / 6.5), 1)
    return max(information(2**bits, b, snr_db) for bits in range(least, min(least + 3, 9)))


def warm_cells():
    noises_db = (20, 30, 40, 50, 60, 80)
    print_header("Bits a symbol at a detector's SNR in dB of", *map(str, noises_db))
    for name, rate in (("cs-slow-warm", 250e3), ("cs-fast-warm", 2e6)):
        airs = (Air.through(loam.load_cell(name), detector_snr_db=db) for db in noises_db)
        found = (file_goodput(air, sample_rate=4 * rate, symbol_rate=rate) for air in airs)
        print_row(f"{name} at {rate:g} Bd", *(f"{bits:.2f}" for bits in found))


def main():
    warm_cells()
    print_header("Bits a symbol at an SNR in dB of", *map(str, SNRS))
    with figure_named("link_goodput.png", 7.2, 2.8) as figure:
        panels = figure.subplots(1, len(LOS), sharey=True)
        for panel, (name, b) in zip(panels, LOS.items(), strict=True):
            airs = [
                [Air(cmath.rect(1, 2 * seed), b, snr_db, seed=seed) for seed in range(SEEDS)]
                for snr_db in SNRS
            ]
            rows = {
                "mutual information": [best_information(b, snr_db) for snr_db in SNRS],
                "version 3": [min(map(file_goodput, row)) for row in airs],
                "version 1": [file_goodput(row[0], 50_000, frame_version=1) for row in airs],
            }
            for (label, row), style in zip(rows.items(), ("k:", "C0o-", "C1s-"), strict=True):
                print_row(f"{name}: {label}", *(f"{bits:.2f}" for bits in row))
                panel.plot(SNRS, row, style, label=label)
            panel.set(title=name, xlabel="SNR (dB)", ylim=(0, 7))
        panels[0].set_ylabel("Goodput (bits a symbol)")
        panels[0].legend()
