# SPDX-License-Identifier: GPL-3.0-or-later
"""A software radio for the real gr-uhd and gr-soapy blocks, and a network to open it in.

Looking for a radio broadcasts on every interface. So tests that open one go in files named
isolated_*.py, which radio/test_isolated.py runs in a network namespace with only loopback.
"""

import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).with_suffix(".cc")
PLUGINS = SOURCE.parent.parent / "build/soft-radio"
CARRIER = 2.4e9

# What each driver's source says of its radio. The times to lock and the wander are our own guesses.
_USRP = {"read_back": "uhd", "highest": 6e9, "timed": 1, "warm_up": 0}
_OTHER = {"clock": 0, "whole": 1, "drops": 1, "lock_sensor": 0, "channels": 1}
PROFILES = {
    # 16 USB frames and the FPGA's buffer: 12 ms at 4 MS/s
    "b200": _USRP
    | {"transfer": 2044, "depth": 16384, "units": 16, "unit": 2044, "units_key": "num_send_frames"}
    | {"clock": 0, "slowest": 62500, "fastest": 61.44e6, "lowest": 70e6}
    | {"lock_time": 3, "wander": 2, "model": "B210", "master": 61.44e6},
    # 1 MiB of SRAM, at four bytes a sample
    "n210": _USRP
    | {"transfer": 363, "units": 2**20, "unit": 0.25, "units_key": "send_buff_size", "channels": 1}
    | {"slowest": 100e6 / 512, "fastest": 25e6, "lock_time": 0.3, "wander": 0.1},
    "hackrf": _OTHER
    | {"transfer": 2**17, "units": 15, "unit": 2**17, "units_key": "buffers", "units_in_stream": 1}
    | {"on_the_bus": 4, "starts_dry": 1, "slowest": 1e6, "fastest": 20e6, "stepped": 1}
    | {"mixer": 0, "references": 0, "highest": 7.25e9, "maker": "HackRF"},
    "lime": _OTHER
    | {"transfer": 1020, "units": 2**22, "unit": 1, "units_key": "bufferLength"}
    | {"units_in_stream": 1, "fastest": 61.44e6, "lowest": 30e6, "highest": 3.8e9}
    | {"read_back": "rf", "filter": 5e6, "wander": 0.1, "model": "LimeSDR-USB", "warm_up": 0},
    "pluto": _OTHER
    | {"transfer": 4096, "depth": 4 * 4096, "status": 0, "slowest": 65105, "fastest": 61.44e6}
    | {"mixer": 0, "references": 0, "lowest": 70e6, "warm_up": 0, "tells": 0},
}


def isolated(*command):
    """The command, wrapped to run with only loopback. Its children share that network."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    script = 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && LOAM_ISOLATED=1 exec "$@"'
    return ["unshare", "--net", *as_root, "sh", "-c", script, "sh", *map(str, command)]


def continue_isolated(module):
    """For a benchmark's main(): starts it again with only loopback, unless it has that."""
    if not os.environ.get("LOAM_ISOLATED"):
        script = f"import sys; sys.path += {sys.path!r}; import {module}; {module}.main()"
        os.execvp("unshare", isolated(sys.executable, "-c", script, *sys.argv[1:]))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it


def build_plugin():
    """Compile the radio if it has changed, and show it to this process and its children."""
    code = SOURCE.read_bytes() + SOURCE.with_name("soft_radio_queue.h").read_bytes()
    folder = PLUGINS / hashlib.sha256(code).hexdigest()[:12]
    if not (folder / "soft.so").exists():
        folder.mkdir(parents=True, exist_ok=True)
        scratch = PLUGINS / f"{os.getpid()}.partial"
        flags = [
            "-std=c++17",
            "-O3",
            "-ffinite-math-only",
            "-fcx-limited-range",
            "-shared",
            "-fPIC",
            "-lSoapySDR",
        ]
        subprocess.run(["c++", SOURCE, *flags, "-o", scratch], check=True)
        scratch.replace(folder / "soft.so")
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(folder)


class SoftRadio:
    """One radio, whose files are in `folder`.

    samples    what it plays or receives: complex64, channels interleaved. With os.mkfifo() on
               this path it streams to another process, and waits at the start for that one.
    unplugged  while this file exists, the reference is not locked
    mishap     making this file causes one late packet, or one overflow

    Options of args(), with their defaults:

    channels=2, mixer=1, lowest=0, highest=6e9   mixer=0 leaves out the digital mixer
    reach=20e6             of that mixer. With 0 it is listed, but has no range and does nothing
    maker, model           its driver's name and its own
    exclusive=0            whether it hides from other processes while one has it open
    master=0               the fastest master clock, which it then chooses as a B200 does: from the
                           rate, and again as a stream opens. The mixer wraps at half of it
    timed=0                whether it has a clock, and drops a stamped packet that comes too late
    inputs=AB, lfrx=0      an LFRX's mode, and whether its antennas choose that. UHD's bridge passes
                           no subdevice on. `samples` holds RXA + j RXB
    read_back=sum          the frequency that it reports: `uhd` is RF - BB in a receiver, and `rf`
                           leaves BB out
    filter=0               the narrowest analogue filter. A signal outside the filter, or tuned by
                           the name RF into another band, is 40 dB weaker
    slowest=1e5, fastest=50e6, clock=100e6       a rate is the clock over a whole number, or
    stepped=0                                    any with clock=0, or a multiple of the slowest
    references=1, lock_sensor=1, lock_time=0     whether it offers --clock-source, and checks it
    wander=0               Hz by which an external reference steers it, anew every 100 ms
    transfer=4096, whole=0                       samples in a write; whether it plays only so many
    buffer=0.05            the queue in seconds, or else in samples: depth + units * unit, where
                           the argument named units_key changes units
    on_the_bus=0           transfers that are beyond the queue, and not yet played
    warm_up                seconds until it plays: by default half the queue, and at most 0.025
    drops=0                whether closing the stream drops what is not yet played
    status=1, starts_dry=0                       whether it reports underflows, and one at its start
    tells=1                with 0 it keeps quiet about underflows and overflows
    carrier=0              unless 0, `samples` is the field around this frequency: with a new phase
                           from `seed` at each start and underflow, and silence during an underflow
    """

    def __init__(self, folder):
        interfaces = [name for _, name in socket.if_nameindex()]
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        assert os.environ.get("LOAM_ISOLATED"), "run this through soft_radio.isolated()"
        assert not routes, f"this network reaches out through {interfaces}"
        build_plugin()
        self.log, self.samples, self.unplugged, self.mishap = (
            Path(folder, name) for name in ("radio.log", "radio.cf32", "unplugged", "mishap")
        )

    def args(self, **options):
        files = {name: getattr(self, name) for name in ("log", "samples", "unplugged", "mishap")}
        everything = {"type": "soapy", "driver": "soft"} | files | options
        return ",".join(f"{key}={value}" for key, value in everything.items())

    def device(self, profile, **options):
        """The --sink of one of the PROFILES, through the driver that its users have."""
        kind = "usrp" if profile in ("b200", "n210") else "soapy"
        return f"{kind}:{self.args(**PROFILES[profile] | {'carrier': CARRIER} | options)}"

    def events(self):
        """(name, channel, value) in order. The value of end_of_burst is the samples played."""
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return [tuple(json.loads(line)) for line in lines]

    def saw(self, name, channel=0):
        """The values of gain, RF, BB, sample_rate, bandwidth, antenna, clock_source, dc_removal,
        opened, master, tuned, depth, phase, underflow, dropped, most_queued (in seconds), peak or
        end_of_burst."""
        return [event[2] for event in self.events() if event[:2] == (name, channel)]
