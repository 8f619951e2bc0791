# SPDX-License-Identifier: GPL-3.0-or-later
"""Python's functions are as strict as the command, and their results are easy to handle."""

import inspect
import math
import typing

import numpy as np
import pytest
from gnuradio import loam

SCENE = {"order": 4, "h": 1, "b": 4, "snr_db": 10, "symbols": 100}
RATES = {"sample_rate": 1e6, "symbol_rate": 1e5}


def classes_in(annotation):
    yield annotation
    for part in typing.get_args(annotation):
        yield from classes_in(part)


def test_every_class_that_a_function_returns_is_exported():
    functions = filter(inspect.isfunction, (getattr(loam, name) for name in loam.__all__))
    returned = {kind for f in functions for kind in classes_in(f.__annotations__["return"])}
    ours = {kind.__name__ for kind in returned if loam.__name__ in getattr(kind, "__module__", "")}
    assert len(ours) > 15
    assert ours - {*loam.__all__, "list", "Iterator"} == set()


def test_a_result_with_long_arrays_has_a_short_repr(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(900.0))
    capture = loam.read_capture(tmp_path / "a.npy", sample_rate=1e6)
    assert "shape (900,)>, sample_rate=1e+06" in repr(capture)
    cell = loam.load_cell("cs-slow")
    for result in (
        capture,
        cell,
        loam.design_for_curve(64, 1, 2, cell.curve),
        loam.ArrayChannel(np.ones((60, 4), complex), np.ones(60, complex), 0.1),
        loam.ldpc_decode(8.0 * loam.ldpc_encode(bytes(500), 8000) - 4, 500),
    ):
        assert repr(result).startswith(type(result).__name__)
        assert len(repr(result)) < 320


@pytest.mark.parametrize(
    ("function", "given", "name", "bad"),
    [
        (loam.simulate, SCENE, "symbols", [0, -1, 1.5]),
        (loam.simulate, SCENE, "snr_db", []),
        (loam.simulate, SCENE, "seed", [-1]),
        (loam.simulate_array, SCENE | {"cells": 4}, "symbols", [0]),
        (loam.stand_in_receiver, RATES, "amplitude", [0, -1]),
        (loam.link_monitor, {}, "symbol_rate", [0]),
        (loam.Air, {}, "k_factor", [-1]),
        (loam.Air, {}, "detector_snr_db", []),
    ],
)
def test_a_bad_value_is_refused_by_its_keyword(function, given, name, bad):
    for value in (*bad, math.nan):
        with pytest.raises(ValueError, match=f"`{name}`"):
            function(**given | {name: value})


def test_a_count_may_be_written_as_on_the_command_line():
    assert loam.simulate(**SCENE | {"symbols": 1e3}).symbols == 1000
    assert loam.simulate_array(**SCENE | {"symbols": 1e3}, cells=4).symbols == 1000
