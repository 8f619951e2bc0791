# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.loam.station.plots import band_spectrum, name_order
from scipy.signal import welch


@pytest.mark.parametrize(("sample_rate", "top"), [(2e5, 1e5), (1.5e5, 0.75e5), (5e7, 1e5)])
def test_the_spectrum_spans_the_signals_band(sample_rate, top):
    values = np.random.default_rng(0).normal(3, 1, 500_000)
    kilohertz, density = band_spectrum(values, sample_rate, 1e5)
    assert kilohertz[-1] == pytest.approx(top / 1e3)
    size = round(sample_rate / (1e3 * kilohertz[1]))
    expected = welch(values, sample_rate, nperseg=size, noverlap=0)[1][: len(density)]
    assert density[2:-1] == pytest.approx(10 * np.log10(expected[2:-1]), abs=0.1)


def test_heterodyne_is_named_by_its_points():
    assert name_order({"waveform": "heterodyne", "order": 4}) == "heterodyne 16-QAM"
