# SPDX-License-Identifier: GPL-3.0-or-later
"""Rydiqule's side of the cell benchmark. It runs in an environment of its own.

Usage: rydiqule_peer.py TRACE.npz RESULT.npz
"""

import sys
import time

import numpy as np
import rydiqule as rq

MRAD = 2 * np.pi * 1e-6  # Rydiqule counts in Mrad/s and in microseconds


def ladder(trace, coupling_rabi, **rf):
    sensor = rq.Sensor(4)
    sensor.add_coupling((0, 1), rabi_frequency=MRAD * float(trace["probe_rabi"]), detuning=0)
    sensor.add_coupling((1, 2), rabi_frequency=MRAD * coupling_rabi, detuning=0)
    sensor.add_coupling((2, 3), rabi_frequency=MRAD, detuning=0, **rf)
    for levels, rate in {
        (1, 0): 5.22e6,
        (2, 1): 3e3,
        (3, 0): 3e3,
        (2, 2): 1e5,
        (3, 3): 1e5,
    }.items():
        sensor.add_decoherence(levels, MRAD * rate)
    sensor.add_transit_broadening(MRAD * float(trace["transit_rate"]))
    return sensor


if __name__ == "__main__":
    trace = dict(np.load(sys.argv[1]))
    fields, per_microsecond = trace["rf_rabi"], float(trace["sample_rate"]) * 1e-6
    sensor = ladder(
        trace,
        float(trace["coupling_rabi"]),
        time_dependence=lambda t: fields[min(int(t * per_microsecond), len(fields) - 1)],
    )
    start = time.process_time()
    solution = rq.solve_time(sensor, (len(fields) - 1) / per_microsecond, len(fields))
    seconds = time.process_time() - start
    uncoupled = rq.solve_steady_state(ladder(trace, 0)).rho_ij(1, 0).imag
    transmission = np.exp(-solution.rho_ij(1, 0).imag / uncoupled)
    np.savez(sys.argv[2], transmission=transmission, seconds=seconds)
