# SPDX-License-Identifier: GPL-3.0-or-later
"""The equaliser and the trackers, against what theory allows. See check_parts.cc for the signals.

Each bound is at least four standard deviations above the mean error.
"""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.loam._native import frame
from scipy.special import logsumexp

from support import ROOT


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    program = tmp_path_factory.mktemp("parts") / "check_parts"
    library = Path(re.search(r"/\S*libgnuradio-loam\S*", Path("/proc/self/maps").read_text())[0])
    command = [os.environ.get("CXX", "c++"), "-std=c++17", f"-I{ROOT}/lib", f"-I{ROOT}/include"]
    command += [Path(__file__).with_name("check_parts.cc"), library, f"-Wl,-rpath,{library.parent}"]
    subprocess.run([*command, "-Wl,--allow-shlib-undefined", "-o", program], check=True)
    return lambda *given: np.array(
        subprocess.check_output([program, *map(str, given)]).split(), float
    )


@pytest.mark.parametrize("taps", [1, 2, 15, 16, 17, 34, 64, 125])
def test_each_simd_target_filters_as_a_plain_sum_does(check, taps):
    assert check("filters", taps).max() < 1e-5


@pytest.mark.parametrize("order", [2, 4, 16, 256])
def test_each_simd_target_gives_the_llrs_of_moving_levels(check, order):
    assert check("llrs", order).max() < 1e-3


@pytest.mark.parametrize(("pole", "droop"), [(0, 0), (0.5, 0), (0, 0.006), (0.3, 0.003)])
def test_the_equaliser_undoes_a_pole_and_a_droop(check, pole, droop):
    error, found = check("equaliser", pole, droop, 0.01)
    inverse_noise = 0.01 * np.hypot(1, pole) / (1 - pole)
    assert error == pytest.approx(inverse_noise, rel=0.25)
    assert found == pytest.approx(droop, abs=4e-4)


@pytest.mark.parametrize("lowest", [1, 0.43])
def test_levels_follow_a_bend_and_each_has_its_own_noise(check, lowest):
    worst, ratio = check("levels", 0.05, lowest)
    assert worst < 0.012
    assert ratio == pytest.approx(lowest, rel=0.3)


@pytest.mark.parametrize(("order", "noise"), [(2, 0.7), (4, 0.05), (16, 0.09), (64, 0.02)])
@pytest.mark.parametrize("sigmas", [0, 2])
def test_a_slow_drift_is_followed_even_where_decisions_are_often_wrong(check, order, noise, sigmas):
    drift = sigmas * min(noise, 0.1)
    assert max(check("drift", order, noise, drift, -drift / 2, 0)) < noise / 5  # it costs 0.17 dB


@pytest.mark.parametrize(("order", "noise"), [(4, 0.05), (16, 0.03)])
def test_the_agile_tracker_follows_a_drift_of_many_levels(check, order, noise):
    assert max(check("drift", order, noise, 1.5, -0.3, 1)) < noise / 4


@pytest.mark.parametrize("distance", [0.6, 3])
@pytest.mark.parametrize(("turn", "rate"), [(0, 0), (2e-3, 0), (-1e-3, 1e-8)])
def test_c_is_tracked_through_a_turn_and_a_drift(check, distance, turn, rate):
    assert np.all(check("channel", distance, turn, rate) < [0.03, 3e-6, 2e-10])


@pytest.mark.parametrize("error", [0, 1e-3, -1e-3])
@pytest.mark.parametrize("lost", [0, 7])
def test_the_clock_is_learned_despite_lost_samples(check, error, lost):
    assert check("clock", error, lost) == pytest.approx(error, abs=2e-5)


def test_the_gain_tracker_is_calm_or_agile_as_the_channel_is(check):
    noise = 0.1  # one pilot gives the gain with this RMS error
    still, fading, wandering = (check("gain", *air, noise) for air in ((0, 0), (0, 0.5), (0.02, 0)))
    assert still[0] < noise / 6
    assert fading[0] < noise / 2
    assert wandering[0] < 0.8 * noise
    assert [still[1], fading[1]] == pytest.approx([noise, noise], rel=0.25)
    assert still[2] < 0.03
    assert wandering[2] == pytest.approx(0.02 * (2 * 48 * 16) ** 0.5, rel=0.5)


@pytest.mark.parametrize(
    ("order", "spacing", "snr_db"), [(2, 0, 0), (4, 0, 9), (16, 1, 20), (256, 1, 43)]
)
def test_the_information_is_that_of_a_direct_integral(order, spacing, snr_db):
    levels, noise = frame.nominal_levels(order, spacing).astype(float), 10 ** (-snr_db / 10)
    values = np.linspace(-2 - 7 * noise**0.5, 2 + 7 * noise**0.5, 3001)
    odds = -((values[:, None] - levels) ** 2) / (2 * noise)
    chances, labels = np.exp(odds).sum(1), np.arange(order) ^ np.arange(order) >> 1
    expected = 0
    for bit in range(order.bit_length() - 1):
        for side in (labels >> bit & 1 == 0, labels >> bit & 1 == 1):
            logs = logsumexp(odds[:, side], 1) - logsumexp(odds, 1)
            expected += 0.5 + np.average(np.exp(logs) * logs, weights=chances) / np.log(2)
    assert frame.information(order, spacing, noise) == pytest.approx(expected, abs=0.005)
