# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of cells: the detectors' errors and speed, the design's gain and the estimator's loss."""

import sys
from functools import partial

import numpy as np
from gnuradio import loam

import array_reference as reference
from measure import mega, print_header, print_row, repeated, speeds

TARGETS = ((36, 3, 4, 0), (100, 6, 16, 8))
CROWDED = ((30, 6, 16, 10), (30, 6, 16, 16), (60, 4, 16, 10))


def trials(cells, users, order, snr_db, draws, length, channel=reference.rayleigh):
    """The symbols sent, and the arguments of detect_array(), for each draw of the channel."""
    random, points = np.random.default_rng(0), loam.baseline("qam", order)
    noise_power = users / 10 ** (snr_db / 10)
    for seed in range(draws):
        h, b = channel(random, cells, users)
        sent = random.integers(order, size=(length, users))
        yield (
            sent,
            (loam.emulate_array(points[sent], h, b, noise_power, seed), h, b, noise_power, points),
        )


def error_rates(cases, *methods, bits=False):
    rates = []
    for sent, arguments in cases:
        wrong = np.array([loam.detect_array(*arguments, method) ^ sent for method in methods])
        wrong = reference.to_bits(wrong, len(arguments[-1])) if bits else wrong > 0
        rates.append(wrong.reshape(len(methods), -1).mean(axis=1))
    return np.mean(rates, axis=0)


def name(cells, users, order, snr_db):
    return f"{cells} x {users}, {order}-QAM, {snr_db} dB"


def targets():
    print_header("Array", "SER", "EM-GS", "Ratio", "us a symbol time", "NumPy EM-GS", "Ratio")
    for case in sorted(TARGETS + CROWDED):
        ours, theirs = error_rates(trials(*case, 500, 200), "ml", "em-gs")
        ((_, arguments),) = trials(*case, 1, 500)
        calls = (loam.detect_array, reference.gerchberg_saxton)
        fast, slow = speeds(*(repeated(partial(call, *arguments), 500) for call in calls), rounds=3)
        rates = f"{ours:.2e}", f"{theirs:.2e}", f"{ours / theirs:.2f}"
        print_row(
            name(*case), *rates, f"{1e6 / fast:.2g}", f"{1e6 / slow:.0f}", f"{fast / slow:.0f}x"
        )
    print_header("Array", "emulate_array, million samples a second", "LLRs, us a symbol time")
    for case in TARGETS:
        ((sent, arguments),) = trials(*case, 1, 2000)
        emulate = partial(loam.emulate_array, arguments[-1][sent], *arguments[1:4])
        soft = partial(loam.detect_array, *arguments, soft=True)
        samples, times = speeds(repeated(emulate, arguments[0].size), repeated(soft, len(sent)))
        print_row(name(*case), mega(samples), f"{1e6 / times:.2g}")


def published():
    print_header("Bit error rate", "Biased GS", "EM-GS", "ml")
    for case in ((36, 3, 4, 0), (36, 3, 4, 4), (100, 6, 16, 4), (100, 6, 16, 8)):
        cases = trials(*case, 2000, 100 if case[0] < 100 else 25, reference.published_channel)
        rates = error_rates(cases, "biased-gs", "em-gs", "ml", bits=True)
        print_row(name(*case), *(f"{rate:.2e}" for rate in rates))


def search():
    print_header("Symbol error rate", "LO, dB", "exhaustive", "search", "em-gs")
    for *case, lo_db in (
        (36, 3, 16, 8, 12),
        (20, 4, 16, 13, 10),
        (16, 4, 16, 16, 12),
        (12, 6, 4, 14, 12),
        (6, 3, 16, 25, 12),
        (16, 6, 4, 12, 3),
        (24, 3, 16, 15, -12),
    ):
        cases = trials(*case, 100, 100, partial(reference.rayleigh, lo_db=lo_db))
        rates = error_rates(cases, "exhaustive", "search", "em-gs")
        print_row(name(*case), lo_db, *(f"{rate:.1e}" for rate in rates))


def design():
    print_header("Two cells", "Order", "Over the best cell's LOAM, dB", "Over QAM, dB", "ms")
    for lo, degrees in ((4, 90), (4, 20), (0.6, 90)):
        h, b = np.ones(2), lo * np.exp(1j * np.radians([0, degrees]))
        for order in (4, 16, 64, 256):
            call = partial(loam.design_array, order, h, b)
            rivals = reference.best_single_cell_and_qam(order, h, b, loam.design)
            gains = 20 * np.log10(call().min_distance / np.array(rivals))
            time = f"{1e3 / speeds(repeated(call, 1), rounds=1)[0]:.3g}"
            print_row(f"b = {lo}, {degrees} deg apart", order, *gains.round(1), time)


def estimator():
    print_header("Array", "Pilots a user", "SER", "With exact CSI", "Loss, dB")
    for *array, snr_db in TARGETS:
        users, steps = array[1], np.arange(0, -4.1, -0.5)
        exact = [error_rates(trials(*array, snr_db + s, 20, 2000), "ml")[0] for s in steps]
        for each in (8, 16, 64):
            random, estimated = np.random.default_rng(1), []
            for sent, (z, h, b, noise_power, points) in trials(*array, snr_db, 20, 2000):
                pilots = random.choice(loam.baseline("qam", 16), (each * users, users))
                heard = loam.emulate_array(pilots, h, b, noise_power, int(random.integers(2**60)))
                estimated.append((sent, (z, *loam.estimate_array(heard, pilots), points)))
            (rate,) = error_rates(estimated, "ml")
            loss = np.interp(np.log(rate), np.log(exact), -steps, right=np.inf)
            print_row(name(*array, snr_db), each, f"{rate:.1e}", f"{exact[0]:.1e}", f"{loss:.1f}")


def main():
    for part in (targets, published, search, design, estimator):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
