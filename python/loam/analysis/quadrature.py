# SPDX-License-Identifier: GPL-3.0-or-later
"""Averages over the channel, by quadrature.

At high SNR a fixed constellation errs only at the phases of h where two of its amplitudes cross.
At 100 dB these ranges are 1e-5 rad wide, and an even grid misses them. Their places are known in
closed form, so each integral here is a midpoint rule in a variable that stretches them out.

The integrals nest: over |h| under fading, over the size of the transmitter's estimate under a
CSI error, and innermost over the phase, which given those sizes has a von Mises distribution.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import i0e

from . import rice
from .rice import Floats
from .scenario import Scenario
from .schemes import Complexes

# Steps (gap between two amplitudes in noise units, height) that add up to about erfc(gap / 2).
_GAPS = np.array([[1.0], [2.0], [3.2], [5.0], [8.0]])
_GAP_HEIGHTS = np.array([[0.43], [0.225], [0.063], [0.011], [0.001]])
_DISTANCES = 2.0 ** -np.arange(0, 20)[:, np.newaxis]

_MESH = np.linspace(0, 1, 513)
_REACH = 7.0  # of a Rice distribution, in units of its scattered part
_BROADEN = 0.25  # this power of a density is twice as wide, so that its tails get nodes
_GOLDEN = (math.sqrt(5) - 1) / 2
_ROWS_AT_ONCE = 1024

Density = Callable[[Floats], Floats]
Steps = tuple[Floats, Floats, Floats]  # starts, ends, heights
Rule = tuple[Floats, Floats]  # nodes, weights


def average(
    scenario: Scenario, noise_power: float, metric: Callable[[Floats], Floats], effort: float = 1
) -> float:
    """The mean over the channel of `metric`, which maps rows of amplitudes to a value each.

    `effort` scales the number of nodes in the outermost integral.
    """
    rings = list(_rings(scenario, math.sqrt(noise_power), effort))
    amplitudes, weights = (np.concatenate(part) for part in zip(*rings, strict=True))
    starts = range(0, len(weights), _ROWS_AT_ONCE)
    values = np.concatenate([metric(amplitudes[i : i + _ROWS_AT_ONCE]) for i in starts])
    # The weights miss 1 by a little, which belongs where the nodes are sparse.
    sparse = np.sum(weights**2 * values) / np.sum(weights**2)
    return float(np.sum(weights * values) + (1 - weights.sum()) * sparse)


def _rings(scenario: Scenario, sigma: float, effort: float) -> Iterator[tuple[Floats, Floats]]:
    """Rows of amplitudes and their weights, for one size of h and of its estimate at a time."""
    b, error = scenario.lo, scenario.csi_error
    gain_nodes, estimate_nodes, phase_nodes = _node_counts(scenario, effort)
    gains, gain_weights = np.ones(1), np.ones(1)
    if scenario.fades:
        gains, gain_weights = _gain_rule(scenario, sigma, gain_nodes)
    turn = np.exp(1j * math.radians(scenario.phase_deg))
    if not scenario.phase_matters:
        h = gains * turn
        yield np.abs(h[:, np.newaxis] * scenario.points(h) + b), gain_weights
        return

    steady, scattered = scenario.steady_and_scattered
    ring = 0
    for index, (gain, gain_weight) in enumerate(zip(gains, gain_weights, strict=True)):
        if error:
            estimates, weights = _estimate_rule(scenario, gain, estimate_nodes, _offset(index))
            rows, concentrations = scenario.points(estimates + 0j), 2 * gain * estimates / error**2
        else:
            rows, weights = turn * scenario.points(np.ones(1, complex)), np.ones(1)
            concentrations = np.array([2 * gain * steady / scattered**2])
        for points, weight, concentration in zip(gain * rows, weights, concentrations, strict=True):
            phases, shares = _phase_rule(points, b, sigma, concentration, phase_nodes, ring)
            yield np.abs(np.outer(np.exp(1j * phases), points) + b), gain_weight * weight * shares
            ring += 1


def _node_counts(scenario: Scenario, effort: float) -> tuple[int, int, int]:
    """For |h|, the estimate and the phase.

    The last is prime, so that the nodes in a constellation's symmetric sectors interleave.
    """
    if not scenario.phase_matters:
        return round(2048 * effort), 1, 1
    if scenario.fades:
        return (round(96 * effort), 16, 29) if scenario.csi_error else (round(512 * effort), 1, 67)
    if scenario.csi_error:
        return 1, round(768 * effort), 53
    phases = round(4096 * effort)
    while any(phases % factor == 0 for factor in range(2, math.isqrt(phases) + 1)):
        phases += 1
    return 1, 1, phases


def _offset(index: int) -> float:
    """Where the nodes sit in their cells. It varies so that the errors of rules cancel."""
    return (0.25 + index * _GOLDEN) % 1


def _phase_rule(
    points: Complexes, b: float, sigma: float, concentration: float, count: int, ring: int
) -> Rule:
    """Nodes and weights for a von Mises phase that turns `points`."""
    reach = min(np.pi, 12 / math.sqrt(concentration)) if concentration else np.pi

    def density(phase: Floats) -> Floats:
        peak = 2 * np.pi * i0e(concentration)
        return np.exp(-2 * concentration * np.sin(phase / 2) ** 2) / peak

    mesh = reach * (2 * _MESH[:: 4 if concentration else 512] - 1)
    steps = _close_phases(points, b, sigma)
    edges, phase, closeness = _cells(mesh, steps)
    likelihood = density(phase)
    shapes = [(1, likelihood**_BROADEN), (3, closeness * likelihood)]
    return _rule(density, edges, shapes, count, _offset(ring))


def _close_phases(points: Complexes, b: float, sigma: float) -> Steps:
    """The ranges of phase, within +-pi, in which two amplitudes are within each of _GAPS."""
    # r1^2 - r2^2 = offset + swing cos(phase + bearing)
    first, second = _pairs(points)
    offset, swing = np.abs(first) ** 2 - np.abs(second) ** 2, 2 * b * np.abs(first - second)
    bearing = np.angle(first - second)
    closest = np.arccos(np.clip(-offset / swing, -1, 1))
    starts, ends, heights = [], [], []
    for side in (1, -1):
        turn = np.exp(1j * (side * closest - bearing))
        slack = _GAPS * sigma * (np.abs(first * turn + b) + np.abs(second * turn + b) + sigma)
        inner = np.arccos(np.clip((slack - offset) / swing, -1, 1))
        outer = np.arccos(np.clip((-slack - offset) / swing, -1, 1))
        start = ((inner if side > 0 else -outer) - bearing + np.pi) % (2 * np.pi) - np.pi
        end = start + (outer - inner)
        height = np.broadcast_to(_GAP_HEIGHTS, start.shape)
        wraps = end > np.pi
        starts += [start.ravel(), start[wraps] - 2 * np.pi]
        ends += [end.ravel(), end[wraps] - 2 * np.pi]
        heights += [height.ravel(), height[wraps]]
    return np.concatenate(starts), np.concatenate(ends), np.concatenate(heights)


def _gain_rule(scenario: Scenario, sigma: float, count: int) -> Rule:
    """Nodes and weights for |h|. Errors gather in deep fades and where a crossing first shows."""
    steady, scattered = scenario.steady_and_scattered
    top, fade = steady + _REACH * scattered, min(sigma, 1)
    mesh = np.union1d(top * _MESH, fade * np.expm1(_MESH * math.log1p(top / fade)))
    onsets = np.empty(0)
    if scenario.phase_matters:
        first, second = _pairs(scenario.points(np.array([scenario.lo / 2 + 0j]))[0])
        offset = np.abs(np.abs(first) ** 2 - np.abs(second) ** 2)
        onsets = 2 * scenario.lo * np.abs(first - second)[offset > 1e-9] / offset[offset > 1e-9]
    density = _rice(steady, scattered)
    edges, gain, peaks = _cells(mesh, _peaks(onsets, scattered, density))
    shapes = [(2, density(gain) ** _BROADEN), (1, peaks), (1, 1 / (gain + fade))]
    return _rule(density, edges, shapes, count, 0.5)


def _estimate_rule(scenario: Scenario, gain: float, count: int, offset: float) -> Rule:
    """Nodes and weights for |h + e|. Amplitudes first cross when -b/h is midway between points."""
    error = scenario.csi_error
    lowest = max(gain - _REACH * error, 1e-6 * error)
    mesh = lowest + (gain + _REACH * error - lowest) * _MESH[::2]
    line = np.sort(scenario.points(mesh + 0j).real, axis=1)
    middles = np.hstack([line[:, 1:-1], (line[:, 1:] + line[:, :-1]) / 2])
    excess = middles + scenario.lo / gain
    cell, pair = np.nonzero(excess[:-1] * excess[1:] < 0)
    fraction = excess[cell, pair] / (excess[cell, pair] - excess[cell + 1, pair])
    onsets = mesh[cell] + fraction * (mesh[1] - mesh[0])
    density = _rice(gain, error)
    edges, estimate, peaks = _cells(mesh, _peaks(onsets, error, density))
    return _rule(density, edges, [(1, density(estimate) ** _BROADEN), (1, peaks)], count, offset)


def _rice(steady: float, scattered: float) -> Density:
    return lambda size: rice.density(size / scattered, steady / scattered) / scattered


def _pairs(points: Complexes) -> tuple[Complexes, Complexes]:
    first, second = np.triu_indices(len(points), 1)
    return points[first], points[second]


def _peaks(onsets: Floats, width: float, density: Density) -> Steps:
    """Where a crossing first appears, the mean over phase peaks as 1 / sqrt(distance)."""
    reach, heights = width * _DISTANCES, density(onsets) / np.sqrt(_DISTANCES)
    return (onsets - reach).ravel(), (onsets + reach).ravel(), heights.ravel()


def _cells(mesh: Floats, steps: Steps) -> tuple[Floats, Floats, Floats]:
    """Cuts `mesh` at every step. Gives the cells' edges and middles, and the steps' sum in each."""
    starts, ends = np.clip(steps[0], mesh[0], mesh[-1]), np.clip(steps[1], mesh[0], mesh[-1])
    kept = ends > starts
    edges = np.concatenate([mesh, starts[kept], ends[kept]])
    rises = np.concatenate([np.zeros(len(mesh)), steps[2][kept], -steps[2][kept]])
    rising = np.argsort(edges)
    edges, height = edges[rising], np.cumsum(rises[rising])[:-1]
    height[height < 1e-9 * height.max()] = 0  # what rounding leaves between steps
    return edges, (edges[:-1] + edges[1:]) / 2, height


def _rule(
    density: Density, edges: Floats, shapes: list[tuple[int, Floats]], count: int, offset: float
) -> Rule:
    """A rule for a variable of this `density`, whose nodes are shared out among `shapes`.

    Each is (share, height in each cell). They affect only the rule's error, not what it tends to.
    """
    widths = np.diff(edges)
    crowding = np.zeros(len(widths))
    for share, shape in shapes:
        if (area := np.sum(shape * widths)) > 1e-200:
            crowding += share / area * shape
    running = np.concatenate([[0], np.cumsum(crowding * widths)])
    targets = (np.arange(count) + offset) / count * running[-1]
    cell = np.searchsorted(running, targets, side="right") - 1
    nodes = edges[cell] + (targets - running[cell]) / crowding[cell]
    return nodes, density(nodes) * running[-1] / (count * crowding[cell])
