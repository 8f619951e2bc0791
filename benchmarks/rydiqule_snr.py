# SPDX-License-Identifier: GPL-3.0-or-later
"""Rydiqule's side of the noise benchmark: get_snr() for 1 V/m. Usage: rydiqule_snr.py JSON"""

import json
import sys

import numpy as np
import rydiqule as rq
from rydiqule.atom_utils import calc_eta, calc_kappa
from scipy import constants

from rydiqule_peer import MRAD, ladder

STEP = 1e-4  # V/m

if __name__ == "__main__":
    case = json.loads(sys.argv[1])
    sensor = ladder(case["atoms"])
    rabi = MRAD * case["rabi_per_field"] * (case["lo"] + np.array([-STEP, STEP]) / 2)
    sensor.add_coupling((2, 3), rabi_frequency=rabi, detuning=0, label="rf")
    omega = 2 * np.pi * constants.c / case["atoms"]["probe_wavelength"]
    area = np.pi * case["probe_waist"] ** 2 / 2  # holds the beam's power at its peak intensity
    # These two come in SI units, but get_snr() takes them to count in microseconds.
    kappa = calc_kappa(omega, case["dipole"], case["density"]) * 1e-6
    eta = calc_eta(omega, case["dipole"], area) * 1e-3
    sensor.set_experiment_values(omega, kappa, eta, case["length"], area)
    sensor.probe_tuple = (0, 1)
    mesh = {"method": "split", "width_coherent": 0.4, "n_coherent": 8001, "n_doppler": 801}
    snr, _ = rq.get_snr(sensor, "rf_rabi_frequency", doppler=True, doppler_mesh_method=mesh)
    print(snr[1] / STEP)
