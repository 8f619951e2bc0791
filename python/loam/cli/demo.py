# SPDX-License-Identifier: GPL-3.0-or-later
"""loam demo"""

from argparse import ArgumentParser, Namespace

from .._native import simd_target
from ..emulation.demo import LIVE_AIR, SYMBOLS, demo_error_rates, demo_transfer
from ..link.settings import LinkSettings
from ..station.live import check_display, view_traffic
from .link import print_transfer


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--live", action="store_true", help="a link in a window, with sliders")


def run(options: Namespace) -> None:
    if options.live:
        check_display()
        print_transfer(view_traffic(LIVE_AIR, LinkSettings()), is_test=True)
        return
    print(f"mapper -> emulator -> demapper: 4-LOAM, {SYMBOLS:,} symbols a row, on {simd_target()}")
    print(f"\n{'regime':8} {'|b|':>4} {'SNR':>6} {'SER':>10} {'theory':>10} {'throughput':>11}")
    for b, snr_db, result in demo_error_rates():
        print(
            f"{result.regime:8} {b:4.1f} {snr_db:3} dB {result.ser:10.3e} {result.ser_theory:10.3e}"
            f" {result.symbols_per_second / 1e6:6.0f} MS/s",
            flush=True,
        )

    print("\nlink_tx -> emulator -> link_rx: a file at 250 kBd, 20 dB, with the LO 5 Hz off.")
    print("Neither end is told the channel.\n", flush=True)
    print_transfer(demo_transfer())
