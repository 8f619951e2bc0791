# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of a sweep's theory, and how far it moves with twice the nodes."""

import time
from functools import partial

from gnuradio.loam.analysis.error_rates import symbol_error_rates
from gnuradio.loam.analysis.quadrature import average
from gnuradio.loam.analysis.scenario import Scenario

from measure import print_header, print_row

SNRS_DB = (20, 50, 100)
SCENARIOS = {
    "4-QAM, random phase": Scenario("qam", 4, 0.6),
    "64-PAM, random phase": Scenario("pam", 64, 3),
    "4-LOAM, Rayleigh": Scenario("loam", 4, 0.6, "rayleigh"),
    "4-PAM, Rayleigh": Scenario("pam", 4, 0.6, "rayleigh"),
    "16-QAM, Rician": Scenario("qam", 16, 1, "rician", 10, 30),
    "16-LOAM, CSI error -25 dB": Scenario("loam", 16, 0.6, csi_error_db=-25),
    "4-LOAM, Rayleigh, CSI error -20 dB": Scenario("loam", 4, 1, "rayleigh", csi_error_db=-20),
}


def main() -> None:
    print_header("Case", "CPU s per point", "Largest change")
    for name, scenario in SCENARIOS.items():
        seconds = change = 0.0
        for snr_db in SNRS_DB:
            noise_power = 10 ** (-snr_db / 10)
            metric = partial(symbol_error_rates, noise_power=noise_power, detector="ml")
            start = time.process_time()
            ser = average(scenario, noise_power, metric)
            seconds += time.process_time() - start
            change = max(change, abs(ser / average(scenario, noise_power, metric, effort=2) - 1))
        print_row(name, f"{seconds / len(SNRS_DB):.2f}", f"{change:.2%}")
