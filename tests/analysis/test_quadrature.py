# SPDX-License-Identifier: GPL-3.0-or-later
"""Averages over the channel, against closed forms and plain grids."""

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.analysis.error_rates import symbol_error_rates
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import rice


def theory(*axes, **settings):
    (row,) = loam.Sweep(*axes, method="theory", **settings).run()
    return row["theory"]


def near(value, within):
    return pytest.approx(value, rel=within, abs=0)


@pytest.mark.parametrize(
    ("name", "order", "b"), [("qam", 4, 0.6), ("pam", 4, 3), ("psk", 8, 0.6), ("qam", 64, 3)]
)
def test_the_floor_is_the_sum_over_crossings(name, order, b):
    """A crossing of slope s adds the integral of erfc(|s phase| / 2 sigma) / (2 pi M)."""
    phases, step = np.linspace(0.1, 0.1 + 2 * np.pi, 4001, retstep=True)
    amplitudes = np.abs(np.outer(loam.baseline(name, order), np.exp(1j * phases)) + b)
    total = 0
    for index, own in enumerate(amplitudes):
        gaps = amplitudes[:index] - own
        total += np.sum(step / np.abs(np.diff(gaps)[gaps[:, 1:] * gaps[:, :-1] < 0]))
    floor = 4e-6 / np.sqrt(np.pi) * total / (2 * np.pi * order)
    assert theory(name, order, b, snr_db=120) == near(floor, 0.005)


@pytest.mark.parametrize("snr_db", [-10, 10, 25])
@pytest.mark.parametrize(
    ("metric", "function"),
    [
        ("ser", "symbol_error_rate"),
        ("ber", "bit_error_rate"),
        ("information", "mutual_information"),
    ],
)
def test_random_phase_matches_an_even_grid_where_one_is_enough(metric, function, snr_db):
    points, noise_power = loam.baseline("pam", 4), 10 ** (-snr_db / 10)
    turns = np.exp(0.5j * np.pi * (np.arange(150) + 0.5) / 150)
    expected = np.mean([getattr(loam, function)(points, h, 0.6, noise_power) for h in turns])
    assert theory("pam", 4, 0.6, snr_db=snr_db, metric=metric) == near(expected, 0.002)


@pytest.mark.parametrize("snr_db", [-10, 20, 50])
def test_rayleigh_with_a_very_strong_lo_is_coherent_bpsk(snr_db):
    snr = 10 ** (snr_db / 10)
    expected = (1 - np.sqrt(snr / (1 + snr))) / 2
    assert theory("loam", 2, 1000, snr_db=snr_db, channel="rayleigh") == near(expected, 0.001)


@pytest.mark.parametrize("snr_db", [0, 40, 100])
def test_rayleigh_leaves_fixed_bpsk_only_the_real_part_of_h(snr_db):
    expected = np.arctan(10 ** (-snr_db / 20)) / np.pi
    assert theory("pam", 2, 1000, snr_db=snr_db, channel="rayleigh") == near(expected, 0.005)


@pytest.mark.parametrize(("k", "snr_db"), [(3, 30), (100, 15)])
def test_rician_gain(k, snr_db):
    gain = rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    root_snr = 10 ** (snr_db / 20)
    expected = quad(
        lambda g: gain.pdf(g) * erfc(g * root_snr) / 2, 0, 8 / root_snr, epsabs=0, epsrel=1e-5
    )[0]
    found = theory("loam", 2, 1000, snr_db=snr_db, channel="rician", k_factor=k)
    assert found == near(expected, 0.001)


def test_rician_phase():
    """At high SNR only Re h = 0 matters to fixed BPSK, and Re h is Gaussian."""
    k, phase, sigma = 5, np.radians(50), 1e-4
    at_zero = np.sqrt((k + 1) / np.pi) * np.exp(-k * np.cos(phase) ** 2)
    found = theory("pam", 2, 1000, snr_db=80, channel="rician", k_factor=k, phase_deg=50)
    assert found == near(at_zero * sigma / np.sqrt(np.pi), 0.01)


@pytest.mark.parametrize(("b", "error_db", "snr_db"), [(0.6, -15, 22), (3, -8, 18), (0.6, -60, 16)])
def test_csi_error_matches_a_grid_over_the_error(b, error_db, snr_db):
    axis = np.arange(-4.2, 4.2, 0.06)
    errors = (axis[:, np.newaxis] + 1j * axis[axis > 0] - 0.03j).ravel()
    errors = errors[errors.imag > 0]
    weights = np.exp(-(np.abs(errors) ** 2))
    points = np.array([loam.design(4, 1 + 10 ** (error_db / 20) * e, b).points for e in errors])
    rates = symbol_error_rates(np.abs(points + b), 10 ** (-snr_db / 10), "ml")
    assert theory("loam", 4, b, error_db, snr_db) == near(np.average(rates, weights=weights), 0.01)


def test_a_fixed_channel_is_the_exact_rate():
    expected = loam.symbol_error_rate(loam.baseline("qam", 4), np.exp(0.35j), 2, 0.01)
    found = theory("qam", 4, 2, snr_db=20, channel="fixed", phase_deg=np.degrees(0.35))
    assert found == near(expected, 1e-9)


def test_the_gain_under_rayleigh_fading():
    settings = {"channel": "rayleigh", "detector": "nearest", "metric": "required-snr"}
    needed = theory("loam", 4, 0.6, **settings)
    assert needed == pytest.approx(32.6, abs=0.5)
    assert theory("qam", 4, 0.6, **settings) - needed == pytest.approx(32.2, abs=0.5)
