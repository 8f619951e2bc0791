# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import loam
from gnuradio.loam.analysis.monte_carlo import highest_snr_db, interval
from scipy.stats import binom, binomtest


def point(**settings):
    (row,) = loam.Sweep(**settings).run()
    return row


@pytest.mark.parametrize(("errors", "trials"), [(0, 50), (1, 1), (3, 10), (10, 10), (20, 3000)])
def test_independent_errors_get_the_clopper_pearson_interval(errors, trials):
    expected = binomtest(errors, trials).proportion_ci()
    assert interval(trials, errors, errors) == pytest.approx(tuple(expected), rel=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "loam", "snr_db": 14},
        {"scheme": "loam", "snr_db": 14, "order": 16, "metric": "ber", "detector": "nearest"},
        {"scheme": "printed", "snr_db": 28},
        {"scheme": "qam", "snr_db": 30},
        {"scheme": "qam", "snr_db": 30, "order": 16, "lo": 0, "metric": "ber"},
        {"scheme": "psk", "snr_db": 20, "order": 8, "channel": "fixed", "metric": "ber"},
        {"scheme": "psk", "snr_db": 20, "order": 5, "channel": "fixed", "phase_deg": 10},
        {"scheme": "unipolar", "snr_db": 20, "lo": 0, "channel": "rayleigh"},
        {"scheme": "loam", "snr_db": 18, "channel": "rayleigh"},
        {"scheme": "pam", "snr_db": 22, "channel": "rician", "k_factor": 4, "phase_deg": 40},
        {"scheme": "loam", "snr_db": 22, "csi_error_db": -8, "channel": "fixed"},
        {"scheme": "loam", "snr_db": 22, "csi_error_db": -12, "channel": "rayleigh"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_measurement_agrees_with_theory(settings):
    """Within twice the 95 % interval, which is about 99.99 %."""
    row = point(min_errors=4000, **settings)
    assert row["high"] - row["low"] < 0.12 * row["measured"]
    assert abs(row["measured"] - row["theory"]) < row["high"] - row["low"]


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "loam", "snr_db": 28, "channel": "rayleigh", "min_errors": 10},
        {"scheme": "qam", "snr_db": 55, "max_symbols": 3000},  # mostly draws no bad phase
    ],
)
def test_intervals_cover_when_errors_come_in_bursts(settings):
    """Coverage of 95 % would fail this once in 10,000 times."""
    truth = point(method="theory", **settings)["theory"]
    rows = [point(method="monte-carlo", seed=seed, **settings) for seed in range(200)]
    assert sum(row["low"] <= truth <= row["high"] for row in rows) >= binom.ppf(1e-4, 200, 0.95)


def test_it_stops_on_errors_or_at_the_limit():
    enough = point(scheme="loam", snr_db=16, min_errors=100)
    assert 100 <= enough["errors"] < 200
    assert enough["measured"] == enough["errors"] / enough["symbols"]
    clean = point(scheme="loam", snr_db=40, max_symbols=12_345)
    assert (clean["errors"], clean["symbols"], clean["low"]) == (0, 12_345, 0)
    assert clean["high"] == pytest.approx(1 - 0.025 ** (1 / 12_345))


def test_floats_are_fine_enough_at_the_highest_snr_allowed():
    settings = {"channel": "fixed", "phase_deg": 89.9996, "lo": 3, "min_errors": 20_000}
    row = point(scheme="pam", order=2, snr_db=highest_snr_db(3), **settings)
    assert 0.01 < row["theory"] < 0.1
    assert abs(row["measured"] - row["theory"]) < row["high"] - row["low"]
