# SPDX-License-Identifier: GPL-3.0-or-later
"""A comparison of schemes over SNR, order, LO strength and CSI error."""

import itertools
import math
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .array_scenario import ARRAY_DETECTORS, MAX_CELLS, MAX_USERS, ArrayScenario
from .error_rates import SEARCH_LIMIT_DB, check_target, symbol_bits
from .monte_carlo import highest_snr_db
from .points import ARRAY_AXES, AXES, METHODS, METRICS, Point, Row
from .scenario import CHANNELS, Scenario
from .schemes import BASELINES, LABELS, UndefinedSchemeError, baseline
from .workers import evaluate_all

MAX_POINTS = 20_000
MAX_TOTAL_SYMBOLS = 10**13
MAX_LO = 1000
MAX_K_FACTOR = 10_000
CSI_ERROR_RANGE_DB = (-100, 20)

_SCHEMES = ("loam", "pam", "qam", "psk")


@dataclass
class Sweep:
    """The first five fields, `cells` and `users` are the axes, each one value or several.

    docs/sweeps.md has the rest. Making one checks every field, and raises ValueError before any
    work starts.
    """

    scheme: Any = _SCHEMES
    order: Any = 4
    lo: Any = 0.6
    csi_error_db: Any = None
    snr_db: Any = tuple(range(0, 61, 5))
    channel: str = "random-phase"
    k_factor: float = 10.0
    phase_deg: float = 0.0
    detector: str = "ml"
    metric: str = "ser"
    target_ser: float = 1e-3
    method: str | None = None  # both where the metric can be measured, else theory
    min_errors: int = 200
    max_symbols: Any = None  # 1e7, or for an array 1e6
    seed: int = 0
    cells: Any = 1
    users: Any = 1

    def __post_init__(self) -> None:
        _check_choice("metric", self.metric, METRICS)
        measurable = self.metric in ("ser", "ber")
        self._tidy_array(measurable)
        self.method = self.method or ("both" if measurable else "theory")
        _check_choice("method", self.method, METHODS)
        if not measurable and self.method != "theory":
            raise ValueError(f"Monte Carlo measures ser and ber: use theory for {self.metric}")
        _check_choice("channel", self.channel, CHANNELS)
        _check_choice(
            "detector", self.detector, ARRAY_DETECTORS if self.is_array else ("ml", "nearest")
        )
        check_target(self.target_ser)
        self.k_factor = _number("k_factor", self.k_factor, 0, MAX_K_FACTOR)
        self.phase_deg = _number("phase_deg", self.phase_deg, -360, 360)
        self.min_errors = _whole("min_errors", self.min_errors, 1, MAX_TOTAL_SYMBOLS)
        if self.max_symbols is None:
            self.max_symbols = 10**6 if self.is_array else 10**7
        self.max_symbols = _whole("max_symbols", self.max_symbols, 1, MAX_TOTAL_SYMBOLS)
        self.seed = _whole("seed", self.seed, 0, 2**64 - 1)
        self._tidy_axes()
        self._check_size()
        self._check_schemes()

    @property
    def is_array(self) -> bool:
        """Whether any point has more than one cell or user."""
        return max(self.cells + self.users) > 1

    @property
    def axes(self) -> tuple[str, ...]:
        """The fields that place a row."""
        return (*AXES[:-1], *ARRAY_AXES, AXES[-1]) if self.is_array else AXES

    def points(self) -> list[Point]:
        """Every point, ordered by cells, users, order, LO, CSI error, scheme and last SNR."""
        assert self.method
        settings = (self.target_ser, self.min_errors, self.max_symbols, self.seed)
        return [
            Point(scenario, snr_db, self.metric, self.method, *settings)
            for scenario in self._scenarios()
            for snr_db in self.snr_db
        ]

    def run(self, workers: int | None = None, scheduler: str | None = None) -> list[Row]:
        """A row for each point, computed on all cores or by the Dask scheduler at an address."""
        rows = dict(evaluate_all(self.points(), workers, scheduler))
        return [rows[index] for index in sorted(rows)]

    def parameters(self) -> dict[str, Any]:
        """What Sweep(**parameters) needs to repeat this sweep."""
        left_out = () if self.is_array else ARRAY_AXES
        return {name: value for name, value in asdict(self).items() if name not in left_out}

    def _scenarios(self) -> list[Scenario]:
        channel = (self.channel, self.k_factor, self.phase_deg)
        single: list[tuple[Any, ...]] = [
            (scheme, order, lo, *channel, csi_error_db, self.detector)
            for order, lo, csi_error_db, scheme in itertools.product(
                self.order, self.lo, self.csi_error_db, self.scheme
            )
        ]
        if not self.is_array:
            return [Scenario(*fields) for fields in single]
        return [
            ArrayScenario(*(*fields, cells, users))
            for cells, users, fields in itertools.product(self.cells, self.users, single)
        ]

    def _tidy_array(self, measurable: bool) -> None:
        self.cells = [_whole("cells", n, 1, MAX_CELLS) for n in _values("cells", self.cells)]
        self.users = [_whole("users", n, 1, MAX_USERS) for n in _values("users", self.users)]
        if not self.is_array:
            return
        self.method = self.method or "monte-carlo"
        if self.method != "monte-carlo" or not measurable:
            raise ValueError(
                "an array has no closed form: measure ser or ber, by the method monte-carlo"
            )
        if self.scheme is _SCHEMES and min(self.users) > 1:
            self.scheme = _SCHEMES[1:]

    def _tidy_axes(self) -> None:
        """Makes each a list of distinct values of one type, so that 4 and 4.0 seed alike."""
        self.scheme = _values("scheme", self.scheme)
        for scheme in self.scheme:
            _check_choice("scheme", scheme, LABELS)
        self.order = [_whole("order", value, 2, 256) for value in _values("order", self.order)]
        self.lo = [_number("lo", value, 0, MAX_LO) for value in _values("lo", self.lo)]
        if any(0 < lo < 1e-6 for lo in self.lo):
            raise ValueError(f"lo must be 0 or at least 1e-6; got {min(filter(None, self.lo)):g}")
        self.csi_error_db = [
            None if value is None else _number("csi_error_db", value, *CSI_ERROR_RANGE_DB)
            for value in _values("csi_error_db", self.csi_error_db)
        ]
        if self.metric == "required-snr":
            self.snr_db = [None]
        else:
            self.snr_db = [
                _number("snr_db", value, -SEARCH_LIMIT_DB, SEARCH_LIMIT_DB)
                for value in _values("snr_db", self.snr_db)
            ]

    def _check_size(self) -> None:
        sizes = {axis: len(getattr(self, axis)) for axis in self.axes}
        count = math.prod(sizes.values())
        if count > MAX_POINTS:
            factors = " x ".join(f"{size} {axis}" for axis, size in sizes.items() if size > 1)
            raise ValueError(
                f"this sweep has {count:,} points ({factors}) and the limit is {MAX_POINTS:,}: "
                "take larger steps or split it"
            )
        if self.method == "theory":
            return
        if count * self.max_symbols > MAX_TOTAL_SYMBOLS:
            raise ValueError(
                f"{count:,} points of up to {self.max_symbols:.3g} symbols make "
                f"{count * self.max_symbols:.3g} and the limit is {MAX_TOTAL_SYMBOLS:.0e}: "
                "allow fewer symbols or split the sweep"
            )
        if max(self.snr_db) > (highest := highest_snr_db(max(self.lo))):
            raise ValueError(
                f"Monte Carlo's 32-bit samples are too coarse above {highest:.1f} dB at an LO of "
                f"{max(self.lo):g}: lower the SNR or use the method theory"
            )

    def _check_schemes(self) -> None:
        for scheme, order in itertools.product(self.scheme, self.order):
            if scheme in BASELINES:
                baseline(scheme, order)
            if self.metric == "ber":
                symbol_bits(order)
        # Undefined points among others get a note. With no others there is nothing to do.
        for scenario in self._scenarios():
            try:
                scenario.check()
                return
            except UndefinedSchemeError as error:
                reason = error
        raise reason


def _values(name: str, axis: Any) -> list[Any]:
    values = list(dict.fromkeys([axis] if isinstance(axis, str) or not np.iterable(axis) else axis))
    if not values:
        raise ValueError(f"{name} is empty: give at least one value")
    return values


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def _number(name: str, value: float, lowest: float, highest: float) -> float:
    if value is None or not lowest <= value <= highest:
        raise ValueError(f"{name} must be from {lowest:g} to {highest:g}; got {value}")
    return float(value) + 0.0  # -0.0 would seed differently


def _whole(name: str, value: float, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest or value != int(value):
        raise ValueError(f"{name} must be a whole number from {lowest} to {highest:g}; got {value}")
    return int(value)
