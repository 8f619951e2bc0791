# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the closed loop, for the link's benchmarks."""

import random
import tempfile
from contextlib import contextmanager
from pathlib import Path

from gnuradio.loam.emulation.file_run import transfer_file
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.support.messages import read_dict
from gnuradio.loam.support.plotting import save_figure, styled_figure

OUTPUT = Path(__file__).parent.parent / "build" / "figures"


def frames_of(air, seconds, keep_symbols=False, **keywords):
    """What link_rx measured of each data frame, less those whose packet it already had."""
    frames = []
    skip = () if keep_symbols else ("symbols", "levels")
    loop = EmulatedLoop(air, seconds=seconds, packets=Traffic(), **keywords)
    loop.watch(lambda message: frames.append(read_dict(message, skip)), "measurements")
    loop.run()
    return [frame for frame in frames if frame.get("order") and not frame.get("duplicate")]


def goodput(air, seconds, **keywords):
    """Payload bits a second, with the cold start counted in."""
    return (
        8
        * sum(frame["length"] for frame in frames_of(air, seconds, **keywords) if frame["ok"])
        / seconds
    )


@contextmanager
def figure_named(name, width, height):
    with styled_figure(width, height) as figure:
        yield figure
        OUTPUT.mkdir(parents=True, exist_ok=True)
        save_figure(figure, OUTPUT / name, dpi=130)
    print(f"\nwrote {OUTPUT / name}")


def file_goodput(air, size=200_000, **keywords):
    """What `loam link` gets with a file of that size, in bits a symbol. 0 if it gives up."""
    with tempfile.TemporaryDirectory() as folder:
        sent = Path(folder, "sent")
        sent.write_bytes(random.Random(0).randbytes(size))
        try:
            return transfer_file(sent, Path(folder, "received"), air, **keywords).bits_per_symbol
        except RuntimeError:
            return 0.0
