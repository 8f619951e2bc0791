# SPDX-License-Identifier: GPL-3.0-or-later
"""Results travel between processes, and functions work from any thread."""

import copy
import multiprocessing
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import loam

VARYING = "_", "symbols_per_second", "path"
POINTS = np.array([1, 1j, -1, -1j])


def recording(folder):
    np.save(folder / "ramp.npy", np.arange(100.0))
    return folder / "ramp.npy"


def sweep():
    return loam.Sweep(order=4, snr_db=[5, 10])


def array_channel(_):
    pilots = np.random.default_rng(0).choice(loam.baseline("qam", 16), 64)
    return loam.estimate_array(loam.emulate_array(pilots, [1, 1], [4, 4j], 0.1), pilots)


CALLS = {
    "design": lambda _: loam.design(4, 1, 0.3),
    "design_array": lambda _: loam.design_array(4, [1, 1], [4, 4j]),
    "design_for_curve": lambda _: loam.design_for_curve(4, 1, 1, loam.load_cell("cs-slow").curve),
    "estimate_array": array_channel,
    "ldpc_decode": lambda _: loam.ldpc_decode(8.0 * loam.ldpc_encode(b"loam", 96) - 4, 4),
    "simulate": lambda _: loam.simulate(4, 1, 1, 10, 1000),
    "simulate_array": lambda _: loam.simulate_array(4, 1, 4, 10, 200, cells=6, users=2),
    "read_capture": lambda folder: loam.read_capture(recording(folder)),
    "describe_recording": lambda folder: loam.describe_recording(recording(folder)),
    "run_bench": lambda _: loam.run_bench(POINTS, 1e6, "cs-slow", noise_power=0.1),
    "heterodyne": lambda _: loam.heterodyne(4 + np.cos(np.arange(500)), 8, 1, 1),
    "Sweep": lambda _: sweep(),
    "run_sweep": lambda _: loam.run_sweep(sweep(), workers=2),
}


def contents(thing):
    """All that it shows, in a form that NumPy can compare."""
    if isinstance(thing, list | tuple):
        return [contents(item) for item in thing]
    if not type(thing).__module__.startswith(loam.__name__):
        return thing
    shown = {name: getattr(thing, name) for name in dir(thing) if not name.startswith(VARYING)}
    return {name: contents(value) for name, value in shown.items() if not callable(value)}


@pytest.mark.parametrize("name", CALLS)
def test_threads_get_the_same_result_and_it_pickles_and_copies(name, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    folders = [tmp_path / str(number) for number in range(4)]
    for folder in folders:
        folder.mkdir()
    result, filters = CALLS[name](tmp_path), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        others = list(pool.map(CALLS[name], folders))
    assert warnings.filters == filters
    others += [pickle.loads(pickle.dumps(result)), copy.copy(result), copy.deepcopy(result)]
    for other in others:
        assert type(other) is type(result)
        np.testing.assert_equal(contents(other), contents(result))


def test_a_sweep_runs_in_the_worker_of_a_pool(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(loam.run_sweep, [sweep()], {"workers": 2}) == sweep().run(workers=1)
