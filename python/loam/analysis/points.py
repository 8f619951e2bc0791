# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a sweep: the unit of work, which depends on nothing but its own fields."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from .error_rates import bit_error_rates, solve_snr, symbol_error_rates
from .information import mutual_informations
from .monte_carlo import measure
from .quadrature import average
from .scenario import Scenario
from .schemes import UndefinedSchemeError

METRICS = {
    "ser": "Symbol error rate",
    "ber": "Bit error rate",
    "information": "Mutual information (bit/symbol)",
    "required-snr": "Required SNR (dB)",
}
METHODS = ("both", "theory", "monte-carlo")
AXES = ("scheme", "order", "lo", "csi_error_db", "snr_db")
ARRAY_AXES = ("cells", "users")
RESULTS = ("theory", "measured", "low", "high", "errors", "symbols", "note")

Row = dict[str, Any]


@dataclass(frozen=True)
class Point:
    scenario: Scenario
    snr_db: float | None  # None when the SNR is what is sought
    metric: str
    method: str
    target_ser: float
    min_errors: int
    max_symbols: int
    seed: int

    def row(self, **results: Any) -> Row:
        scenario = asdict(self.scenario)
        place = {name: scenario[name] for name in (*AXES, *ARRAY_AXES) if name in scenario}
        return place | {"snr_db": self.snr_db} | dict.fromkeys(RESULTS) | results


def digest(value: Any) -> str:
    """A hash that is the same on every machine and in every process, unlike hash()."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def evaluate(point: Point) -> Row:
    try:
        results: Row = {}
        if point.method != "monte-carlo":
            results["theory"] = _theory(point)
        if point.method != "theory":
            results |= _monte_carlo(point)
    except UndefinedSchemeError as error:
        return point.row(note=str(error))
    return point.row(**results)


def _theory(point: Point) -> float:
    scenario = point.scenario

    def at(snr_db: float, effort: float = 1) -> float:
        noise_power = 10 ** (-snr_db / 10)
        if point.metric == "information":  # costly, and narrow ranges barely move it
            metric = partial(mutual_informations, noise_power=noise_power)
            return average(scenario, noise_power, metric, effort / 4)
        rates = bit_error_rates if point.metric == "ber" else symbol_error_rates
        return average(
            scenario, noise_power, lambda rows: rates(rows, noise_power, scenario.detector), effort
        )

    if point.snr_db is not None:
        return at(point.snr_db)
    rough = solve_snr(partial(at, effort=1 / 16), point.target_ser, tolerance_db=0.05)
    if math.isinf(rough):
        return rough
    return solve_snr(at, point.target_ser, tolerance_db=0.005, start=rough, step=0.25)


def _monte_carlo(point: Point) -> Row:
    assert point.snr_db is not None
    # Seeded by what the point is, not by where it comes in a sweep or on which worker.
    identity = int(digest([asdict(point.scenario), point.snr_db]), 16)
    measurement = measure(
        point.scenario,
        10 ** (-point.snr_db / 10),
        np.random.default_rng([identity, point.seed]),
        bits=point.metric == "ber",
        min_errors=point.min_errors,
        max_symbols=point.max_symbols,
    )
    return asdict(measurement)
