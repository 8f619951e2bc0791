# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of `loam demo`."""

import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .air import Air
from .file_run import Transfer, transfer_file
from .simulation import Simulation, simulate

SYMBOLS = 30_000_000
CASES = ((0.0, 19), (0.6, 16), (3.0, 14))  # b and the SNR in dB, for each regime
# The detector clips once the LO's slider nears its end.
LIVE_AIR = Air(0.8 + 0.3j, 2, 24, lo_offset=1, bench={"gain": 0.2, "adc_bits": 12})


def demo_error_rates(symbols: int = SYMBOLS) -> Iterator[tuple[float, int, Simulation]]:
    """The LO b, the SNR in dB and a run of 4-LOAM, with no LO, a weak one and a strong one."""
    for seed, (b, snr_db) in enumerate(CASES):
        yield b, snr_db, simulate(4, 1, b, snr_db, symbols, seed=seed)


def demo_transfer(size: int = 100_000) -> Transfer:
    """Move `size` random bytes through the emulated link: 250 kBd, 20 dB, the LO 5 Hz off."""
    with tempfile.TemporaryDirectory() as folder:
        sent = Path(folder, "sent")
        sent.write_bytes(random.Random(0).randbytes(size))
        return transfer_file(sent, Path(folder, "received"), Air(0.8 + 0.3j, 0.6, 20, lo_offset=5))
