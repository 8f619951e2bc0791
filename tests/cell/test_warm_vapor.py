# SPDX-License-Identifier: GPL-3.0-or-later
"""The Doppler average in time, against a dense grid in NumPy and against Rydiqule 2.1.3."""

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.cell.steady import small_signal_band, small_signal_gain
from gnuradio.loam.support import python_blocks

from dense_vapor import RUBIDIUM, DenseVapor, random_steps, share_of_swing
from support import ROOT, stream, wait_until

SLOW = {"probe_rabi": 5e6, "coupling_rabi": 2e6, "transit_rate": 0.2e6, "temperature": 300}
FAST = SLOW | {"probe_rabi": 10e6, "coupling_rabi": 8e6, "transit_rate": 1e6}
DETUNED = RUBIDIUM | {
    "transit_rate": 0.4e6,
    "probe_detuning": 2e6,
    "coupling_detuning": -3e6,
    "rf_detuning": 1.5e6,
    "upper_decay": 5e4,
    "optical_depth": 2,
}
JUMPS = np.array([0, 3e6j, -6e6, 8e6 - 8e6j])


@pytest.mark.parametrize(
    ("atoms", "sample_rate", "levels", "longest"),
    [
        pytest.param(SLOW, 10e6, JUMPS, 10, id="jumps of phase"),
        pytest.param(SLOW, 20e6, [6e6, 6.12e6], 40, id="small signal"),
        pytest.param(SLOW, 50e3, JUMPS, 1, id="slow sampling"),
        pytest.param(FAST, 200e6, 2 * JUMPS, 1, id="fast changes"),
        pytest.param(DETUNED, 40e6, JUMPS, 20, id="detuned rubidium"),
        pytest.param(SLOW | {"temperature": 0.01}, 20e6, JUMPS, 10, id="nearly at rest"),
    ],
)
def test_matches_a_dense_grid(atoms, sample_rate, levels, longest):
    fields = random_steps(levels, 150, longest)
    expected = DenseVapor(sample_rate, 301, 12, **atoms)(fields)
    assert share_of_swing(loam.vapor_cell(fields, sample_rate, **atoms), expected) < 0.003


def test_a_field_far_beyond_the_first_ones_is_followed():
    fields = np.r_[random_steps([9e6, 12e6j], 60, 8), random_steps([12e6, -60e6, 400e6j], 90, 8)]
    block = loam.vapor_cell_cf(50e6, **FAST)
    assert share_of_swing(stream(fields, block)[0], DenseVapor(50e6, **FAST)(fields)) < 0.003
    assert block.inexact_samples() == block.bad_samples() == 0


def test_matches_rydiqule_on_every_instruction_set(simd):
    table = np.genfromtxt(ROOT / "tests/fixtures/rydiqule_warm.csv", delimiter=",")[1:]
    cells = (loam.load_cell("cs-slow-warm").atoms, loam.load_cell("cs-fast-warm").atoms, RUBIDIUM)
    for atoms, (real, imaginary, rydiqule) in zip(cells, table.T.reshape(3, 3, -1), strict=True):
        found = loam.vapor_cell(1e6 * (real + 1j * imaginary), 20e6, **atoms)
        assert share_of_swing(found, rydiqule) < 0.005


@pytest.mark.parametrize("atoms", [FAST, DETUNED])
def test_cutting_the_stream_changes_no_bit(atoms):
    """The field is real and held at first. Then it spreads, turns, and outgrows the grid."""
    noise = np.random.default_rng(0).normal(size=(400, 2)) @ [1, 1j]
    fields = np.r_[random_steps([9e6, -9.1e6], 200, 9), 9e6 + noise * np.linspace(0, 6e6, 400)]
    whole = loam.vapor_cell(fields, 20e6, **atoms)
    assert np.array_equal(stream(fields, loam.vapor_cell_cf(20e6, **atoms), max_items=3)[0], whole)


def test_returns_to_the_steady_state_after_a_long_rough_stream():
    """It runs long enough after a spike for the grid to shrink again."""
    noise = np.random.default_rng(0).normal(size=(140_000, 2)) @ [5e6, 5e6j]
    found = loam.vapor_cell(np.r_[noise[:9], 60e6, noise, [12e6] * 200], 1e8, **FAST)
    assert np.all((found > 0.2) & (found < 0.8))
    assert found[-1] == pytest.approx(loam.steady_transmission(12e6, **FAST), abs=1e-4)


def test_a_very_high_sample_rate_loses_no_digits():
    """A sample changes the state by less than its last bit."""
    atoms = SLOW | {"temperature": 1e-4, "transit_rate": 1e6}
    coarse = np.repeat([6e6, 6.1e6], [1, 19])
    found = loam.vapor_cell(np.repeat(coarse, 20_000), 1e12, **atoms)[::20_000]
    assert share_of_swing(found, DenseVapor(50e6, 41, **atoms)(coarse)) < 0.005


def test_setters_change_a_cell_that_has_run():
    block = loam.vapor_cell_cf(20e6, **SLOW | {"temperature": 0})
    fields = np.tile(random_steps(JUMPS, 100, 5), 2)
    stream(fields, block)
    block.set_temperature(300)
    assert np.array_equal(stream(fields, block)[0], loam.vapor_cell(fields, 20e6, **SLOW))
    with pytest.raises(ValueError, match=r"mass must be .* kg"):
        block.set_mass(85)

    class detune_halfway(python_blocks.sync_block):
        def work(self, inputs, outputs):
            done = self.nitems_read(0)
            if done == len(fields):
                wait_until(lambda: block.nitems_written(0) == done)
                for name, value in loam._native.atoms(**DETUNED).items():
                    getattr(block, f"set_{name}")(value)
            count = min(len(outputs[0]), len(fields) - done % len(fields))
            outputs[0][:count] = inputs[0][:count]
            return count

    twice, gate = np.tile(fields, 2), detune_halfway("gate", [np.complex64], [np.complex64])
    found, unbroken = stream(twice, gate, block)[0], loam.vapor_cell(twice, 20e6, **DETUNED)
    assert share_of_swing(found[len(fields) :], unbroken[len(fields) :]) < 0.001


def test_bad_samples_are_counted_and_do_no_harm():
    block = loam.vapor_cell_cf(20e6, **FAST)
    found, _ = stream([4e6, 2e6, np.nan, complex(0, np.inf), 9e6, 9e6], block)
    assert block.bad_samples() == 2
    assert np.array_equal(found, loam.vapor_cell([4e6, 2e6, 2e6, 2e6, 9e6, 9e6], 20e6, **FAST))


def test_lines_too_narrow_for_any_grid_are_reported():
    narrow = {"probe_rabi": 1e4, "coupling_rabi": 1e4, "transit_rate": 200, "dephasing_rate": 0}
    narrow["upper_decay"] = 0
    block = loam.vapor_cell_cf(1e6, **SLOW | narrow)
    stream([5e6] * 3, block)
    assert block.inexact_samples() == 3
    with pytest.warns(RuntimeWarning, match="raise transit_rate"):
        loam.vapor_cell([5e6], 1e6, **SLOW | narrow)


@pytest.mark.parametrize("atoms", [SLOW, DETUNED, FAST | {"temperature": 0}])
def test_the_small_signal_gain_is_that_of_the_time_solution(atoms):
    atoms, lo = loam._native.atoms(**atoms), 7e6
    slope, bandwidth = small_signal_band(lo, atoms)
    ends = loam.steady_transmission([0.999 * lo, 1.001 * lo], **atoms)
    assert slope == pytest.approx(np.ptp(ends) / (0.002 * lo), rel=0.005)

    turns = np.exp(2j * np.pi * np.arange(3000) / 100)
    found = loam.vapor_cell(lo * (1 + 0.01 * turns.real), 100 * bandwidth, **atoms)
    held = np.exp(-1j * np.pi / 100)  # holding a sample delays it by half its length
    gain = 2 * np.mean((found * turns.conj())[-1000:]) / (0.01 * lo) / held
    assert gain == pytest.approx(small_signal_gain(lo, atoms)(bandwidth), rel=0.01)
    assert abs(gain) == pytest.approx(slope / np.sqrt(2), rel=0.01)
