# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import loam
from scipy import stats
from scipy.special import expit

import array_reference as reference


def trial(cells, users, points, snr_db, length, seed=0, lo_db=12, channel=None):
    """The symbols sent, and the arguments of detect_array()."""
    random = np.random.default_rng(seed)
    points = loam.baseline("qam", points) if isinstance(points, int) else np.array(points)
    h, b = (
        channel(random, cells, users)
        if channel
        else reference.rayleigh(random, cells, users, lo_db)
    )
    sent, noise_power = (
        random.integers(len(points), size=(length, users)),
        users / 10 ** (snr_db / 10),
    )
    return sent, [
        loam.emulate_array(points[sent], h, b, noise_power, seed),
        h,
        b,
        noise_power,
        points,
    ]


def test_each_cell_has_its_field_and_noise_of_its_own():
    sent, (z, h, b, noise_power, points) = trial(5, 3, 16, 0, 4000)
    r = np.abs(points[sent] @ h.T + b)
    assert loam.emulate_array(points[sent], h, b, 0) == pytest.approx(r, abs=1e-5)
    shares = stats.ncx2.cdf(2 * z**2 / noise_power, 2, 2 * r**2 / noise_power)
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(shares.T) - np.eye(5)).max() < 4 / 4000**0.5  # standard errors
    rest = loam.emulate_array(points[sent[333:]], h, b, noise_power, start=333)
    assert np.array_equal(rest, z[333:])


def test_one_cell_is_the_single_cell_chain():
    design = loam.design_array(8, [0.8j], [0.6])
    x = np.resize(design.points, 2000)
    z = loam.emulate_array(x, [0.8j], [0.6], 0.02, 5)
    assert np.array_equal(z[:, 0], loam.emulate(x, 0.8j, 0.6, 0.02, 5))
    single, array = (
        (z[:, 0], design.amplitudes[:, 0], 0.02),
        (z, [0.8j], [0.6], 0.02, design.points),
    )
    assert np.sum(loam.detect_array(*array) != loam.detect(*single)) <= 1
    assert loam.detect_array(*array, soft=True) == pytest.approx(
        loam.soft_detect(*single), abs=0.02
    )


@pytest.mark.parametrize(
    ("cells", "users", "points", "snr_db", "lo_db"),
    [(21, 3, 4, 0, 12), (7, 2, 16, 12, 0), (3, 1, [0, 1, 2j, 3 + 1j], 3, -10), (4, 2, 4, 60, 6)],
)
def test_a_small_search_is_exact(simd, cells, users, points, snr_db, lo_db):
    _, arguments = trial(cells, users, points, snr_db, 101, lo_db=lo_db)
    arguments[0][::3, 1] = np.nan
    combinations, metrics = reference.log_likelihoods(*arguments)
    chosen = (loam.detect_array(*arguments)[:, None] == combinations).all(axis=2)
    assert np.max(metrics.max(axis=1) - metrics[chosen]) < 0.01
    llrs = loam.detect_array(*arguments, soft=True)
    assert llrs == pytest.approx(reference.llrs(*arguments), rel=1e-3, abs=0.02)


@pytest.mark.parametrize(
    ("cells", "users", "points", "snr_db", "lo_db"),
    [
        (36, 3, 4, 0, 12),
        (15, 3, 16, 10, 10),
        (8, 2, 16, 12, 12),
        (20, 2, 16, 10, -6),
        (7, 4, [0, 1j, 2j, 3j], 12, 12),
    ],
)
def test_the_search_finds_what_trying_everything_does(simd, cells, users, points, snr_db, lo_db):
    _, arguments = trial(cells, users, points, snr_db, 300, lo_db=lo_db)
    arguments[0][::3, 1] = np.inf
    same = loam.detect_array(*arguments, "search") == loam.detect_array(*arguments)
    assert same.all(axis=1).mean() > 0.98


def test_the_searchs_llrs_are_max_log():
    _, arguments = trial(24, 2, 16, 6, 200)
    llrs = loam.detect_array(*arguments, "search", soft=True)
    expected = reference.llrs(*arguments, total=np.max)
    assert np.clip(llrs, -8, 8) == pytest.approx(np.clip(expected, -8, 8), abs=0.05)


@pytest.mark.parametrize("method", ["biased-gs", "em-gs"])
@pytest.mark.parametrize("lo_db", [12, 0])
def test_the_baselines_are_as_published(method, lo_db):
    _, arguments = trial(20, 3, 16, 6, 200, lo_db=lo_db)
    start = reference.spectral_start(*arguments[:3])
    expected = reference.gerchberg_saxton(*arguments, em=method == "em-gs", start=start)
    assert np.mean(loam.detect_array(*arguments, method) != expected) < 0.005


def test_the_published_bit_error_rates():
    rates = []
    for seed in range(400):
        sent, arguments = trial(36, 3, 4, 0, 20, seed, channel=reference.published_channel)
        found = [loam.detect_array(*arguments, method) for method in ("biased-gs", "em-gs", "ml")]
        rates.append([loam.count_errors(sent, each)[1] / 120 for each in found])
    # Both sides have a standard error of about 4 %, so this is three of their difference.
    assert np.mean(rates, axis=0) == pytest.approx([3.8e-2, 2.9e-2, 1.9e-2], rel=0.17)


def test_the_llrs_of_a_large_array_are_honest_and_decode():
    data = np.random.default_rng(1).integers(256, size=(5, 150), dtype=np.uint8)
    coded = np.array([loam.ldpc_encode(row, 2400) for row in data])
    sent = (coded.reshape(5, -1, 4) @ [8, 4, 2, 1]).T
    _, (_, h, b, noise_power, points) = trial(60, 5, 16, 3, 1)
    z = loam.emulate_array(points[sent], h, b, noise_power)
    llrs = loam.detect_array(z, h, b, noise_power, points, soft=True).swapaxes(0, 1).reshape(5, -1)
    wrong = np.mean((llrs > 0) != coded)
    assert wrong > 0.04
    assert np.mean(expit(-np.abs(llrs))) == pytest.approx(wrong, rel=0.15)  # five standard errors
    assert [loam.ldpc_decode(row, 150).data for row in llrs] == [row.tobytes() for row in data]


@pytest.mark.parametrize("method", ["exhaustive", "search", "biased-gs", "em-gs"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_no_noise_no_errors_in_any_unit(method, unit):
    sent, (_, h, b, _, points) = trial(24, 2, 16, 0, 50)
    z = loam.emulate_array(points[sent], h * unit, b * unit, 0)
    assert np.array_equal(
        loam.detect_array(z, h * 1e3, b * unit, 0, points * unit / 1e3, method), sent
    )


@pytest.mark.parametrize("method", ["exhaustive", "search", "em-gs"])
def test_dead_cells_and_nans_are_left_out(method):
    _, (z, h, b, *rest) = trial(20, 2, 4, 2, 100)
    without = loam.detect_array(z[:, 1:], h[1:], b[1:], *rest, method)
    z[:, 0] = 0
    with pytest.warns(UserWarning, match=r"cells \[0\] .* dead"):
        assert np.array_equal(loam.detect_array(z, h, b, *rest, method), without)
    z[:, 0] = np.nan
    assert np.mean(loam.detect_array(z, h, b, *rest, method) != without) <= 0.01
    z[:, 0], h[0] = 1e30, 0
    assert np.array_equal(loam.detect_array(z, h, b, *rest, method), without)


@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_wild_samples_touch_only_their_own_symbols(method):
    _, (z, *rest) = trial(20, 2, 4, 2, 40)
    clean = loam.detect_array(z, *rest, method, soft=True)
    z[0], z[1, 2], z[2], z[3] = np.nan, 3e38, -1, 3e38
    llrs = loam.detect_array(z, *rest, method, soft=True)
    assert np.abs(llrs[0]).max() < 1e-3
    assert np.isfinite(llrs).all()
    assert np.array_equal(llrs[4:], clean[4:])
    assert loam.detect_array(z[:0], *rest, method).shape == (0, 2)


def test_users_that_the_cells_cannot_separate():
    with pytest.raises(ValueError, match="too few independent cells to separate 6 user"):
        loam.detect_array(*trial(11, 6, 16, 20, 1)[1])
    _, (z, h, b, *rest) = trial(40, 6, 16, 20, 1)
    for channel in ((h[:, [0, 0, 2, 3, 4, 5]], b), (h, 0), (h * [0, 1, 1, 1, 1, 1], b)):
        with pytest.raises(ValueError, match="too few independent cells"):
            loam.detect_array(z, *channel, *rest)
    with pytest.warns(UserWarning, match="too few independent cells"):  # and yet it is exact
        loam.detect_array(*trial(3, 2, 4, 20, 1)[1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"z": np.ones((5, 7))}, r"z must have the shape \(symbols, 8\)"),
        ({"h": np.ones((2, 8))}, r"b must have the shape \(2,\)"),
        ({"h": np.ones((8, 17))}, "1 to 16 users"),
        ({"h": np.ones((1025, 1)), "b": 1}, "1 to 1024 cells"),
        ({"h": np.zeros((8, 2))}, "no cell hears"),
        ({"b": [1, 1, np.nan, 1, 1, 1, 1, 1]}, "b must be finite.* at cell 2"),
        ({"noise_power": -1}, "noise_power"),
        ({"points": [1, np.nan]}, "points must be finite"),
        ({"points": [1, 1]}, "points must differ"),
        ({"points": [1, 2, 3], "soft": True}, "power of two"),
        ({"method": "gs"}, "'biased-gs' or 'em-gs'"),
        ({"method": "em-gs", "soft": True}, "no LLRs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_are_named(change, words):
    good = dict(
        zip(("z", "h", "b", "noise_power", "points"), trial(8, 2, 4, 10, 5)[1], strict=True)
    )
    with pytest.raises(ValueError, match=words):
        loam.detect_array(**good | change)
