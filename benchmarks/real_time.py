# SPDX-License-Identifier: GPL-3.0-or-later
"""loam tx through uhd.usrp_sink, the emulated bench and loam rx, in real time with feedback.

A rate holds if the radio never underflows, the receiver takes every sample, 99 % of the frames
arrive, and neither end's memory grows by 5 % after the first fifth of the run.
"""

import argparse
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

from measure import print_header, print_row

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from soft_radio import SoftRadio, isolated
from stations import Lab

SAMPLES_PER_SYMBOL = 4
# Whole divisions of the software radio's clock.
RATES = [100e6 / divisor for divisor in (25, 20, 16, 12, 10, 8, 6, 5, 4)]


def usage(process):
    """Resident megabytes and CPU seconds."""
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    ticks = int(fields[11]) + int(fields[12])
    return int(fields[21]) * os.sysconf("SC_PAGESIZE") / 2**20, ticks / os.sysconf("SC_CLK_TCK")


def wait_for(process, text):
    while text not in process.output + process.errors:
        if process.popen.poll() is not None:
            raise RuntimeError(process.errors)
        time.sleep(0.05)


def holds(rate, seconds):
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(SoftRadio(folder), rate, rate / SAMPLES_PER_SYMBOL) as lab,
    ):
        air, rx = lab.air(), lab.rx()
        wait_for(air, "ready")
        wait_for(rx, "no frames yet")
        tx = lab.tx("--test")
        wait_for(tx, "sending on")
        time.sleep(0.2 * seconds)
        early = [usage(process) for process in (tx, rx, air)]
        time.sleep(0.8 * seconds)
        late = [usage(process) for process in (tx, rx, air)]
        sent = tx.result(signal.SIGINT)
        air.end(signal.SIGTERM)
        dropped = int(air.output.split()[-1])
        received = rx.result(signal.SIGINT)
        underflows = len(lab.radio.saw("underflow"))
    pairs = list(zip(early, late, strict=True))
    held = (
        not (underflows or dropped)
        and received["frame_errors"] <= 0.01 * received["frames"]
        and all(after[0] < 1.05 * before[0] for before, after in pairs[:2])
    )
    print_row(
        f"{rate / 1e6:.3g}",
        f"{sent['seconds']:.0f}",
        underflows,
        f"{dropped:,}",
        f"{received['frame_errors']:,} of {received['frames']:,}",
        *(f"{before[0]:.0f} to {after[0]:.0f}" for before, after in pairs[:2]),
        ", ".join(f"{(after[1] - before[1]) / (0.8 * seconds):.2f}" for before, after in pairs),
        "yes" if held else "no",
    )
    return held


def main():
    parser = argparse.ArgumentParser(prog="./run bench real_time", description=__doc__)
    add = parser.add_argument
    add("--seconds", type=float, default=300, help="of the first rate (default 300)")
    add("--search-seconds", type=float, help="of each later rate (default 20, or fewer as above)")
    add("--rates", type=float, nargs="+", default=RATES, help="rising; it stops at a failure")
    options = parser.parse_args()
    if not os.environ.get("LOAM_ISOLATED"):  # looking for a radio must reach no network
        script = "import real_time; real_time.main()"
        os.chdir(Path(__file__).parent)
        os.execvp("unshare", isolated(sys.executable, "-c", script, *sys.argv[1:]))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    print_header(
        *("MS/s", "Seconds", "Underflows", "Samples dropped", "Frame errors", "tx MB", "rx MB"),
        *("Cores of tx, rx, bench", "Holds"),
    )
    highest, seconds = None, options.seconds
    for rate in options.rates:
        if not holds(rate, seconds):
            break
        highest, seconds = rate, options.search_seconds or min(options.seconds, 20)
    print(f"\nHighest rate held: {highest / 1e6:.3g} MS/s" if highest else "\nNo rate held")
