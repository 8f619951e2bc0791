# SPDX-License-Identifier: GPL-3.0-or-later
"""A software radio for the real gr-uhd and gr-soapy blocks, and a network to open it in.

Looking for a radio broadcasts on every interface. So tests that open one go in files named
isolated_*.py, which radio/test_isolated.py runs in a network namespace with only loopback.
"""

import hashlib
import json
import os
import socket
import subprocess
from pathlib import Path

SOURCE = Path(__file__).with_suffix(".cc")
PLUGINS = SOURCE.parent.parent / "build/soft-radio"


def isolated(*command):
    """The command, wrapped to run with only loopback. Its children share that network."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    script = 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && LOAM_ISOLATED=1 exec "$@"'
    return ["unshare", "--net", *as_root, "sh", "-c", script, "sh", *map(str, command)]


def build_plugin():
    """Compile the radio if it has changed, and show it to this process and its children."""
    folder = PLUGINS / hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]
    if not (folder / "soft.so").exists():
        folder.mkdir(parents=True, exist_ok=True)
        scratch = PLUGINS / f"{os.getpid()}.partial"
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-lSoapySDR"]
        subprocess.run(["c++", SOURCE, *flags, "-o", scratch], check=True)
        scratch.replace(folder / "soft.so")
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(folder)


class SoftRadio:
    """One radio, whose files are in `folder`. Its rates are 100 MHz over a whole number.

    samples    what it sends or receives: complex64, channels interleaved. With os.mkfifo() on
               this path it streams to another process, and waits at the start for that one.
    unplugged  while this file exists, the reference is not locked

    Options of args(): channels=2, mixer=1 (0 leaves out the digital mixer), lowest=0 (Hz), and
    buffer=0.05 (the seconds of delay that it takes to underflow).
    """

    def __init__(self, folder):
        interfaces = [name for _, name in socket.if_nameindex()]
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        assert os.environ.get("LOAM_ISOLATED"), "run this through soft_radio.isolated()"
        assert not routes, f"this network reaches out through {interfaces}"
        build_plugin()
        self.log, self.samples, self.unplugged = (
            Path(folder, name) for name in ("radio.log", "radio.cf32", "unplugged")
        )

    def args(self, **options):
        files = {"log": self.log, "samples": self.samples, "unplugged": self.unplugged}
        everything = {"type": "soapy", "driver": "soft"} | files | options
        return ",".join(f"{key}={value}" for key, value in everything.items())

    def events(self):
        """(name, channel, value) in order. The value of end_of_burst is the count of samples."""
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return [tuple(json.loads(line)) for line in lines]

    def saw(self, name, channel=0):
        """The values of gain, RF, BB, sample_rate, antenna, clock_source, dc_removal, underflow,
        peak or end_of_burst."""
        return [event[2] for event in self.events() if event[:2] == (name, channel)]
