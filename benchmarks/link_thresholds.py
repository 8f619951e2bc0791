# SPDX-License-Identifier: GPL-3.0-or-later
"""How far from a perfect code the LDPC codes are, which link/codes.py's ldpc_gap_db() is fitted to.

A payload's levels meet Gaussian noise, at the SNR where half of the frames decode.

It also finds the SNR at which half of each preamble's headers are read, for link/waveforms.py.
"""

import numpy as np
from gnuradio import loam
from gnuradio.loam._native import frame
from gnuradio.loam.link import codes
from gnuradio.loam.link.aim import BELL, EVEN, Aim, levels_by_symbol
from gnuradio.loam.link.waveforms import BRIEF, FULL, LONG
from scipy.special import logsumexp

from link_support import receive, through
from measure import print_header, print_row

rng = np.random.default_rng(0)


def decodes(order, spacing, code, size, snr_db):
    bits, noise = order.bit_length() - 1, 10 ** (-snr_db / 10)
    data, levels = rng.bytes(size), levels_by_symbol(order, spacing)
    columns = -(-8 * size // (codes.RATES[code] * bits))
    rows = loam.ldpc_encode(data, coded_bits=int(columns * bits)).reshape(bits, -1)
    weights = 1 << np.arange(bits)[::-1]
    values = levels[weights @ rows] + rng.normal(0, noise**0.5, columns)
    grid = np.linspace(values.min(), values.max(), 4000)
    odds = -((grid[:, None] - levels) ** 2) / (2 * noise)
    ones = [np.arange(order) & weight > 0 for weight in weights]
    tables = [logsumexp(odds[:, one], 1) - logsumexp(odds[:, ~one], 1) for one in ones]
    llrs = np.concatenate([np.interp(values, grid, table) for table in tables])
    return bytes(loam.ldpc_decode(llrs, size).data) == data


def gap_db(order, spacing, code, size):
    """A staircase search, which hovers about the SNR at which half decode."""
    perfect = codes.snr_db_for(order, spacing, float(codes.RATES[code]) * np.log2(order))[0]
    gaps = [0.9]
    for trial in range(14):
        step = (0.6 if size < 200 else 0.3) / (1 + trial / 2)
        gaps.append(
            gaps[-1] + step * (-1 if decodes(order, spacing, code, size, perfect + gaps[-1]) else 1)
        )
    return np.mean(gaps[-6:])


def half_db(preamble):
    """Of two levels under a strong LO: twice the SNR, less the pulse's 1.8 dB."""
    builder, levels = frame.Builder(), Aim(-3).points(2).tolist()
    headers = (frame.Header(i, 2, 90, version=3, waveform=preamble.number) for i in range(200))
    points = np.concatenate([builder.build(one, b"", levels, levels) for one in headers])
    samples = np.convolve(np.kron(points, [1, 0, 0, 0]), frame.pulse(np.arange(-8, 9) / 4), "same")
    snrs_db = preamble.half_db + np.arange(-6, 3)
    read = [sum("frame" in f for f in receive(through(samples, 3, db))[1]) for db in snrs_db]
    return np.interp(100, read, snrs_db) + 3 - 1.8


def main():
    print_header("Preamble", "Half of its headers are read at, dB", "The link assumes")
    for preamble in (FULL, LONG, BRIEF):
        print_row(preamble.number, f"{half_db(preamble):.1f}", preamble.half_db)
    names = ("ldpc-1/5", "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-4/5", "ldpc-8/9")
    print_header("Order", "Bytes", *(f"{name}: dB, and the fit" for name in names))
    for order, size in (
        (2, 4099),
        (4, 4099),
        (16, 4099),
        (128, 4099),
        (2, 400),
        (16, 400),
        (4, 20),
    ):
        cells = []
        for name in names:
            rate = float(codes.RATES[name])
            fit = codes.ldpc_gap_db(order, 8 * size / rate / np.log2(order))
            cells.append(f"{gap_db(order, BELL if order > 4 else EVEN, name, size):.2f}, {fit:.2f}")
        print_row(order, size, *cells)
