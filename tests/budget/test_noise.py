# SPDX-License-Identifier: GPL-3.0-or-later
"""The bench's physical noise, against closed forms and the steady state's slopes."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.budget.physics import Physics
from scipy import constants, signal

from support import ROOT, stream

SAVED = loam.AtomicCell.load(ROOT / "tests/fixtures/cell_v1.json")
# At rest, because moving atoms take far longer. Off resonance, so that the line has a slope.
DETUNED = replace(SAVED, atoms=SAVED.atoms | {"temperature": 0, "coupling_detuning": 2e6})
PHOTON = constants.h * constants.c / 852.347e-9
LO = 0.3


@pytest.fixture(scope="module")
def cell():
    return loam.load_cell(DETUNED)


def transmission(field=LO, **changes):
    return float(loam.steady_transmission(field * SAVED.rabi_per_field, **DETUNED.atoms | changes))


def slope(name):
    """Of the steady transmission, for 1 V/m or 1 Hz."""
    at, step = (LO, 1e-4) if name == "field" else (DETUNED.atoms[name], 1e3)
    return (transmission(**{name: at + step}) - transmission(**{name: at - step})) / (2 * step)


def shot(efficiency=1.0):
    return 2 * PHOTON * transmission() / (efficiency * SAVED.probe_power)


def black_body(kelvin):
    """By Rayleigh and Jeans, which is within 1e-6 here: one axis, and both sides of the LO."""
    energy_density = 8 * np.pi * SAVED.frequency**2 * constants.k * kelvin / constants.c**3
    return 2 * energy_density / (3 * constants.epsilon_0)


# Each term's name, settings that make it dominate, and its density for slow signals.
TERMS = [
    ("shot", {"efficiency": 0.5}, lambda: shot(0.5)),
    ("detector", {"nep": 1e-10}, lambda: (1e-10 / SAVED.probe_power) ** 2),
    ("intensity", {"rin": -100}, lambda: 1e-10 * transmission() ** 2),
    ("intensity", {"rin": -110, "rin_corner": 1e5}, lambda: 4.01e-9 * transmission() ** 2),
    ("frequency", {"probe_linewidth": 1e4}, lambda: 1e4 / np.pi * slope("probe_detuning") ** 2),
    (
        "frequency",
        {"coupling_linewidth": 1e5},
        lambda: 1e5 / np.pi * slope("coupling_detuning") ** 2,
    ),
    ("thermal", {"noise_temperature": 1e8}, lambda: black_body(1e8) * slope("field") ** 2),
    ("measured", {"sensitivity": 1e-5}, lambda: (1e-5 * slope("field")) ** 2),
]


@pytest.mark.parametrize(("name", "settings", "density"), TERMS)
def test_each_term_has_its_closed_form(cell, name, settings, density):
    budget = loam.link_budget(cell, 1e-3, 1e3, lo_field=LO, waveform="loam", **settings)
    assert budget.dominant == name
    assert budget.noise[name] == pytest.approx(np.sqrt(density()) / abs(slope("field")), rel=0.01)


@pytest.mark.parametrize(("lo", "snr"), [(0.008, 1 / 2.735e-5), (0.7, 1 / 1.232e-4)])
def test_a_thin_cells_shot_noise_is_rydiqules(lo, snr):
    """Its get_snr() for 1 V/m, from `./run bench noise`."""
    thin = replace(SAVED, atoms=SAVED.atoms | {"optical_depth": 0.004966})
    budget = loam.link_budget(thin, 1e-6, 1e3, lo_field=lo, waveform="loam")
    assert budget.sensitivity == pytest.approx(1 / (np.sqrt(2) * snr), rel=0.01)


@pytest.mark.parametrize("sample_rate", [1e6, 2e7])
@pytest.mark.parametrize("settings", [term[1] for term in TERMS], ids=str)
def test_the_stream_has_each_terms_spectrum(cell, settings, sample_rate):
    """Each band has at least 2,000 independent bins, so 0.5 dB is five standard deviations."""
    output = loam.run_bench(np.zeros(2**17), sample_rate, cell, lo_field=LO, **settings)
    hertz, found = signal.welch(output.astype(float), sample_rate, nperseg=1024)
    response = Physics.of(cell, settings).response(sample_rate / 2)
    ratios = found[4:-1] / sum(response.densities(LO, hertz[4:-1]).values())
    bands = [band.mean() for band in np.split(ratios, [16, 48, 128, 256])]
    assert 10 * np.log10(bands) == pytest.approx(0, abs=0.5)


def test_shot_noise_follows_the_transmission(cell):
    levels = np.repeat([0, 1], 30_000)
    output = loam.run_bench(levels, 1e6, cell, field=0.5, lo_field=LO).astype(float).reshape(2, -1)
    expected = 2 * PHOTON * output[:, 100:].mean(axis=1) / SAVED.probe_power * 1e6 / 2
    assert abs(np.log(expected[1] / expected[0])) > 0.12
    assert output[:, 100:].var(axis=1) == pytest.approx(expected, rel=0.04)  # 5 deviations


@pytest.mark.parametrize("direction", [1, -1])
def test_a_small_tone_gets_the_gain_of_its_own_sideband(cell, direction):
    cell, hertz = replace(cell, direction=direction), np.array([2e6])
    tone = np.exp(2j * np.pi * hertz / 1e8 * np.arange(4000))
    output = loam.run_bench(tone, 1e8, cell, field=1e-3, lo_field=LO, sensitivity=1e-12)
    response = Physics.of(cell, {}).response(3e6)
    gain, more = response.gain(LO, hertz), response.phase_gain(LO, hertz)
    assert abs(gain + more) != pytest.approx(abs(gain - more), rel=0.1)
    assert 2 * abs(np.mean((output / tone)[2000:])) == pytest.approx(1e-3 * abs(gain + more), 0.02)


def test_the_noise_depends_on_the_seed_alone(cell):
    def run(seed=0, **options):
        settings = {"lo_field": LO, "rin": -120, "rin_corner": 1e5, "seed": seed}
        return stream(np.zeros(70_001), loam.receiver_bench(1e6, cell, **settings), **options)[0]

    whole = run()
    assert len(whole) == 70_001
    assert np.array_equal(whole, run(max_items=1009))
    assert abs(np.corrcoef(np.diff(whole), np.diff(run(seed=1)))[0, 1]) < 0.03


def test_the_setters_take_fields_and_distances():
    bench = loam.receiver_bench(1e6, h=0.5, field=0.1, lo_field=0.2, sensitivity=1e-12)
    assert stream([1], bench)[0] == pytest.approx(2.5)
    bench.set_field(None, tx_power=0, distance=np.sqrt(60e-3) / 0.4)
    bench.set_lo_field(1)
    assert stream([1], bench)[0] == pytest.approx(12, rel=1e-3)
    with pytest.raises(ValueError, match="build it with a `field`"):
        loam.receiver_bench(1e6).set_field(0.1)
