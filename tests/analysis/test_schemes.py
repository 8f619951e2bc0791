# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import loam


def as_set(points):
    return set(np.round(points, 9))


def test_the_textbook_points():
    assert as_set(loam.baseline("pam", 4, 5)) == {-3, -1, 1, 3}
    assert as_set(loam.baseline("pam", 3, 2 / 3)) == {-1, 0, 1}
    assert as_set(loam.baseline("unipolar", 4, 3.5)) == {0, 1, 2, 3}
    assert as_set(loam.baseline("psk", 4)) == {1, 1j, -1, -1j}
    side = (-3, -1, 1, 3)
    assert as_set(loam.baseline("qam", 16, 10)) == {complex(i, q) for i in side for q in side}


@pytest.mark.parametrize("name", ["pam", "qam", "psk", "unipolar"])
@pytest.mark.parametrize("order", [4, 16, 256])
def test_power_and_gray_labels(name, order):
    points = loam.baseline(name, order, power=2.5)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(2.5)
    distances = np.abs(points[:, np.newaxis] - points) + 99 * np.eye(order)
    neighbours = np.argwhere(distances < 1.001 * distances.min())
    assert {int(i ^ j).bit_count() for i, j in neighbours} == {1}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("ask", 4), "choose from pam, qam, psk"),
        (("qam", 8), "qam has no order 8"),
        (("psk", 1), "order must be from 2"),
        (("pam", 4, -1), "power must be above 0"),
    ],
)
def test_bad_baselines(arguments, words):
    with pytest.raises(ValueError, match=words):
        loam.baseline(*arguments)


@pytest.mark.parametrize(
    ("size", "spacing"), [(0, 0.2673), (0.3, 0.196), (0.6, 0.1096), (0.9, 0.003)]
)
def test_the_printed_theorem_steps_outwards_from_c(size, spacing):
    h, b = 2j, 2 * size
    amplitudes = np.sort(np.abs(h * loam.printed_theorem(4, h, b) + b))
    assert amplitudes / 2 == pytest.approx(np.arange(4) * spacing, abs=2e-4)
    assert np.abs(loam.printed_theorem(4, h, b)).min() == pytest.approx(size)


def test_the_printed_theorem_is_right_for_a_strong_lo():
    assert as_set(loam.printed_theorem(4, 1j, 9, power=5)) == {-3j, -1j, 1j, 3j}


@pytest.mark.parametrize(
    ("order", "b", "words"), [(4, 1.1, "-0.0873, not pos"), (64, 1.7, "not real")]
)
def test_the_printed_theorem_says_where_it_fails(order, b, words):
    with pytest.raises(ValueError, match=words):
        loam.printed_theorem(order, 1, b)
