# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from gnuradio import loam
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfc, erfcinv, i0e, xlogy
from scipy.stats import ncx2

from support import assert_rate

# Order, |b|, SNR in dB, and the SER of the nearest and ML detectors, computed independently.
REFERENCE = [
    (2, 0, 11, 9.895532e-04, 4.985811e-04),
    (2, 0.6, 8, 2.031270e-03, 1.047200e-03),
    (2, 1.2, 7, 1.321564e-03, 1.078712e-03),
    (2, 3, 7, 8.109038e-04, 7.977889e-04),
    (4, 0, 19, 1.313365e-03, 8.603553e-04),
    (4, 0.6, 16, 1.291484e-03, 8.456168e-04),
    (4, 1.2, 14, 2.797837e-03, 1.874664e-03),
    (4, 3, 14, 1.156965e-03, 1.152652e-03),
    (16, 0, 32, 1.626062e-03, 1.430196e-03),
    (16, 0.6, 29, 1.117079e-03, 9.779825e-04),
    (16, 1.2, 27, 1.420344e-03, 1.247155e-03),
    (16, 3, 27, 5.579030e-04, 5.577644e-04),
    (64, 0, 45, 6.020243e-04, 5.798241e-04),
    (64, 0.6, 41, 1.460924e-03, 1.411457e-03),
    (64, 1.2, 39, 1.657352e-03, 1.601969e-03),
    (64, 3, 39, 6.359407e-04, 6.359304e-04),
]


def exactly(value, within=1e-7):
    return pytest.approx(value, rel=within, abs=0)


def density(z, r):
    return 2 * z * np.exp(-((z - r) ** 2)) * i0e(2 * z * r)


def integral(function, start, end):
    return quad(function, start, end, epsabs=0, epsrel=1e-9, limit=200)[0]


@pytest.mark.parametrize(("order", "b", "snr_db", "nearest", "ml"), REFERENCE)
def test_reference_values(order, b, snr_db, nearest, ml):
    points, noise_power = loam.design(order, 1, b).points, 10 ** (-snr_db / 10)
    assert loam.symbol_error_rate(points, 1, b, noise_power) == exactly(ml, 1e-6)
    assert loam.symbol_error_rate(points, 1, b, noise_power, "nearest") == exactly(nearest, 1e-6)
    assert loam.required_snr(points, 1, b, ml) == pytest.approx(snr_db, abs=1e-5)


@pytest.mark.parametrize("lower", [0, 0.3, 2, 4.5, 5.4, 9, 50, 56, 1e3, 3e5])
@pytest.mark.parametrize("gap", [0.01, 1, 5, 10.2, 30])
def test_tails_match_the_integral_of_the_density(lower, gap):
    """A gap of 10.2 noise units gives an SER under 1e-12, and a level of 3e5 is past 100 dB."""
    edge, upper = lower + gap / 2, lower + gap
    up = integral(lambda z: density(z, lower), edge, edge + 9)
    down = integral(lambda z: density(z, upper), max(edge - 9, 0), edge)
    assert loam.symbol_error_rate([lower, upper], 1, 0, 1, "nearest") == exactly((up + down) / 2)


@pytest.mark.parametrize("snr_db", [-10, 0, 10, 20, 27])
@pytest.mark.parametrize("detector", ["ml", "nearest"])
@pytest.mark.parametrize("name", ["qam", "psk", "loam"])
def test_rates_match_the_full_transition_matrix(name, detector, snr_db):
    h, b, noise_power = 0.9 * np.exp(0.3j), 1.1, 10 ** (-snr_db / 10)
    points = loam.design(16, h, b).points if name == "loam" else loam.baseline(name, 16)
    amplitudes = np.abs(h * points + b)
    symbols = np.argsort(amplitudes)
    edges = np.array([0, *loam.thresholds(amplitudes, noise_power, detector), np.inf])
    centres = 2 * amplitudes[symbols, np.newaxis] ** 2 / noise_power
    chance = np.diff(ncx2.cdf(2 * edges**2 / noise_power, 2, centres + 1e-30))
    flips = np.array([[int(i ^ j).bit_count() for j in symbols] for i in symbols])
    arguments = (points, h, b, noise_power, detector)
    assert loam.symbol_error_rate(*arguments) == exactly(1 - np.trace(chance) / 16)
    assert loam.bit_error_rate(*arguments) == exactly(np.sum(chance * flips) / 64)


def test_a_very_strong_lo_gives_coherent_pam_down_to_1e_12():
    points, b = loam.baseline("pam", 4), 1e7
    noise_power = 0.2 / erfcinv(1e-12 / 0.75) ** 2
    assert loam.symbol_error_rate(points, 1, b, noise_power) == exactly(1e-12, 1e-6)
    assert loam.bit_error_rate(points, 1, b, noise_power) == exactly(0.5e-12, 1e-6)
    assert loam.required_snr(points, 1, b, 1e-12) == exactly(-10 * np.log10(noise_power))
    assert loam.symbol_error_rate([-1, 1], 1, b, 10) == exactly(erfc(0.1**0.5) / 2)


def test_the_kernels_make_the_predicted_errors():
    h, b, noise_power = 0.7j, 0.5, 0.02
    made = loam.design(8, h, b)
    sent = np.random.default_rng(1).integers(8, size=400_000, dtype=np.uint8)
    samples = loam.emulate(made.points[sent], h, b, noise_power)
    wrong, _ = loam.count_errors(sent, loam.detect(samples, made.amplitudes, noise_power))
    assert_rate(wrong, len(sent), loam.symbol_error_rate(made.points, h, b, noise_power))


@pytest.mark.parametrize("noise_power", [0, 1e-10, 1e-4])
@pytest.mark.parametrize("h", [1, 0.8 * np.exp(0.7j)])
@pytest.mark.parametrize(
    ("name", "order", "ser", "ber", "information"),
    [
        ("pam", 4, 0.5, 0.25, 1),
        ("qam", 4, 0.75, 0.5, 0),
        ("psk", 64, 63 / 64, 0.5, 0),
        ("qam", 16, 13 / 16, 0.375, 1.5),
        ("unipolar", 4, 0, 0, 2),
    ],
)
def test_coinciding_amplitudes_are_guesses(name, order, ser, ber, information, h, noise_power):
    arguments = (loam.baseline(name, order), h, 0, noise_power)
    assert loam.symbol_error_rate(*arguments) == pytest.approx(ser)
    assert loam.bit_error_rate(*arguments) == pytest.approx(ber)
    assert loam.mutual_information(*arguments) == pytest.approx(information, abs=1e-9)


def test_required_snr_counts_the_received_power_and_says_when_there_is_none():
    points = loam.design(4, 1, 0.6).points
    assert loam.required_snr(3 * points, 2, 3.6, 1e-3) == exactly(
        loam.required_snr(points, 1, 0.6, 1e-3)
    )
    assert loam.required_snr(loam.baseline("pam", 4), 1, 0, 0.49) == np.inf
    assert loam.required_snr(points, 1, 0.6, 0.8) == -np.inf
    assert loam.required_snr([0, 0], 1, 0, 0.1) == np.inf


@pytest.mark.parametrize("snr_db", [-10, 5, 15, 22])
@pytest.mark.parametrize("b", [0, 0.6, 30])
def test_mutual_information_matches_a_difference_of_entropies(b, snr_db):
    made, sigma = loam.design(4, 1, b), 10 ** (-snr_db / 20)

    def entropy(levels):
        def integrand(z):
            mixture = density(z, levels).mean()
            return -xlogy(mixture, mixture) / np.log(2)

        cuts = [max(levels.min() - 8, 0), *np.sort(levels), levels.max() + 8]
        return sum(integral(integrand, *ends) for ends in pairwise(cuts))

    levels = made.amplitudes / sigma
    expected = entropy(levels) - np.mean([entropy(level) for level in levels[:, np.newaxis]])
    assert loam.mutual_information(made.points, 1, b, sigma**2) == pytest.approx(expected, abs=1e-8)


@given(
    st.lists(st.complex_numbers(max_magnitude=3), min_size=4, max_size=4),
    st.floats(0, 10),
    st.floats(-10, 100),
)
def test_bounds_that_hold_for_any_constellation(points, b, snr_db):
    arguments = (points, 1, b, 10 ** (-snr_db / 10))
    ser = loam.symbol_error_rate(*arguments)
    assert 0 <= ser <= loam.symbol_error_rate(*arguments, "nearest") + 1e-8 <= 0.75 + 2e-8
    assert ser / 2 - 1e-8 <= loam.bit_error_rate(*arguments) <= ser + 1e-8
    fano = 2 + (xlogy(ser, ser / 3) + xlogy(1 - ser, 1 - ser)) / np.log(2)
    assert fano - 1e-7 <= loam.mutual_information(*arguments) <= 2


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("symbol_error_rate", ([1], 1, 0, 1), "2 to 256"),
        ("symbol_error_rate", ([0, np.nan], 1, 0, 1), "points must be finite"),
        ("symbol_error_rate", ([0, 1], np.inf, 0, 1), "h must be finite"),
        ("symbol_error_rate", ([0, 1], 1, 0, -3), "not dB"),
        ("symbol_error_rate", ([0, 1], 1, 0, 1, "best"), "'ml' or 'nearest'"),
        ("bit_error_rate", ([0, 1, 2], 1, 0, 1), "power of two"),
        ("mutual_information", ([0, 1], 1, 0, np.nan), "noise_power"),
        ("required_snr", ([0, 1], 1, 0, 0), "target_ser"),
    ],
)
def test_bad_arguments(function, arguments, words):
    with pytest.raises(ValueError, match=words):
        getattr(loam, function)(*arguments)


def test_the_error_rate_loads_nothing_heavy():
    script = (
        "import sys; from gnuradio import loam; loam.symbol_error_rate([0, 1], 1, 0, 1);"
        "print({'scipy.stats', 'scipy.optimize', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
