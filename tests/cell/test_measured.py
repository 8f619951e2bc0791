# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables that users measured."""

import numpy as np
import pytest
from gnuradio import loam
from hypothesis import given
from hypothesis import strategies as st


def true_curve(fields):
    return 0.4 + 0.2 / (1 + (fields / 5) ** 3)


@pytest.fixture
def load(tmp_path):
    def write_and_load(rows, heading="field (V/m),output (V)", **options):
        path = tmp_path / "cell.csv"
        path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
        return loam.load_cell(path, **options)

    return write_and_load


def error_of(cell, fields):
    return np.abs(cell.curve(fields / cell.field_scale) - true_curve(fields)).max() / 0.2


@pytest.mark.parametrize("fields", [np.linspace(0, 20, 21), np.geomspace(0.01, 1000, 60)])
def test_a_clean_table_is_kept(load, fields):
    cell = load(zip(fields, true_curve(fields), strict=True), bandwidth=2e5)
    assert (cell.field_unit, cell.bandwidth) == ("V/m", 2e5)
    assert error_of(cell, fields) < 1e-9
    assert error_of(cell, np.linspace(0.1, 20, 300)) < 0.003


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("jitter", [0, 1e-4])
def test_unsorted_repeated_and_noisy_points_give_the_true_design(load, seed, jitter):
    random = np.random.default_rng(seed)
    fields = random.permutation(np.tile(np.linspace(0, 20, 61), 3)) + jitter * random.random(183)
    cell = load(zip(fields, true_curve(fields) + random.normal(0, 0.004, 183), strict=True))
    assert error_of(cell, fields) < 0.025  # The worst point is off by about 6 %.
    design = loam.design_for_curve(4, 1, cell.b, cell.curve)
    gaps = np.diff(np.sort(true_curve(design.amplitudes * cell.field_scale)))
    assert gaps.min() > 0.9 * gaps.max()


def test_a_long_table(load):
    random = np.random.default_rng(0)
    fields = random.uniform(0, 20, 20_000)
    cell = load(zip(fields, true_curve(fields) + random.normal(0, 0.01, 20_000), strict=True))
    assert error_of(cell, fields) < 0.015


def test_levels_in_dbm_become_amplitudes(load):
    levels = np.arange(-20, 27)
    cell = load(zip(levels, true_curve(10 ** (levels / 20)), strict=True), "power (dBm),output")
    assert error_of(cell, np.linspace(0.1, 19, 50)) < 0.002


@pytest.mark.parametrize("unit", ["W", "mW", "µW", "MW", "mw", "watts"])
def test_powers_become_amplitudes(load, unit):
    fields = np.linspace(0, 20, 41)
    cell = load(zip(fields**2, true_curve(fields), strict=True), f"RF power ({unit}),output")
    assert error_of(cell, fields) < 1e-9


def test_a_glitch_is_named_and_the_design_owns_up_to_it(load):
    fields = np.linspace(0, 12, 30)
    outputs = true_curve(fields) + 0.1 * (np.arange(30) == 14)
    with pytest.warns(UserWarning, match="line 16: .* glitch"):
        cell = load(zip(fields, outputs, strict=True))
    design = loam.design_for_curve(16, 1, cell.b, cell.curve)
    assert design.min_distance == np.diff(np.sort(design.outputs)).min()


def test_of_more_columns_the_outer_two_count(load):
    with pytest.warns(UserWarning, match="3 columns"):
        cell = load([(x, -x, true_curve(x)) for x in range(20)], "field,other,output")
    assert error_of(cell, np.arange(20)) < 1e-9


def test_headings_tell_swapped_columns_apart(load):
    cell = load([(true_curve(x), x) for x in range(20)], "transmission,Rabi frequency (MHz)")
    assert cell.field_unit == "MHz"
    assert error_of(cell, np.arange(20)) < 1e-9


NOISE = np.random.default_rng(0).normal(1, 0.01, 50)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(0, 1), (1, 2), (1, 2.1), (2, 3)], "lines 2 to 5: .*too short"),
        ([(0, 1)], "line.* 2.*too short"),
        ([(x, 0.5) for x in range(9)], "lines 2 to 10: .*flat"),
        (list(enumerate(NOISE)), "lines 2 to 51: .*flat within its noise"),
        ([(0, 1), (1, 2), (2, "high"), (3, 4), (4, 5)], "line 4: 'high'"),
        ([(0, 1), (1, 2), (2, "nan"), (3, 4), (4, 5)], "line 4: 'nan'"),
        ([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, "high")], "line 7: 'high'"),
        ([(0, 1), (-1, 2), (2, 3), (3, 4)], "line 3: .*negative"),
        ([(x,) for x in range(9)], "one column"),
    ],
)
def test_a_bad_table_names_its_line(load, rows, words):
    with pytest.raises(ValueError, match=words):
        load(rows)


def test_only_the_fast_model_takes_a_bandwidth():
    assert loam.load_cell("cs-slow-doppler", bandwidth=1e5).bandwidth == 1e5
    for name, bandwidth in (("ideal", 1e5), ("cs-slow", 1e5), ("cs-slow-doppler", -1)):
        with pytest.raises(ValueError, match="bandwidth"):
            loam.load_cell(name, bandwidth=bandwidth)


@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(-50, 50)), min_size=4, max_size=30),
    st.sampled_from([1e-9, 1, 1e7]),
)
def test_any_points_give_a_working_cell_or_a_reason(points, unit):
    try:
        curve = loam.fit_curve(*(unit * np.array(points).T))
    except ValueError as error:
        reason = str(error)
    else:
        cell = loam.Cell.from_curve(curve)
        assert loam.design_for_curve(4, 1, cell.b, cell.curve).min_distance > 0
        return
    assert "too short" in reason or "flat" in reason
