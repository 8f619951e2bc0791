# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's two ends in samples per CPU second, beside stock blocks, and its memory."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, filter, gr, loam
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link import codes
from gnuradio.loam.link.traffic import Traffic

from measure import mega, peak_memory, print_header, print_row, speeds

COUNT = 3 * 10**7


class LongFrames(Traffic):
    def __init__(self, size):
        self.packet = self.PATTERN[:size]

    def next_packet(self, room, time, answered):
        return self.packet


def run(source, *chain, count=COUNT):
    graph = gr.top_block()
    graph.connect(
        source, blocks.head(source.output_signature().sizeof_stream_item(0), count), *chain
    )
    graph.run()
    return count


def transmitter(code, size=4095, **keywords):
    return loam.link_tx(
        1e6, 250e3, 4, code, b=3, packets=LongFrames(size), expect_feedback=False, **keywords
    )


def send(*arguments, **keywords):
    return run(transmitter(*arguments, **keywords), blocks.null_sink(8))


def stock_transmitter():
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_b(np.random.default_rng(0).integers(4, size=4096).tolist(), True),
        digital.chunks_to_symbols_bc([-1, -0.3, 0.3, 1]),
        filter.interp_fir_filter_ccf(4, np.hanning(18)[1:-1]),
        blocks.head(8, COUNT),
        blocks.null_sink(8),
    )
    graph.run()
    return COUNT


def recording(snr_db, *arguments, **keywords):
    sink = blocks.vector_sink_c()
    run(transmitter(*arguments, **keywords), sink, count=1_000_000)
    return loam.emulate(sink.data(), 1 / 0.45, 3, 4 / 10 ** (snr_db / 10)).tolist()


def faded(steered):
    """Through Rayleigh fading at 100 Hz. A link that reports steer sends short frames there."""
    air, sink = Air(1, 3, 20, doppler=100, k_factor=0), blocks.vector_sink_f()
    if steered:
        graph = EmulatedLoop(air, waveform="loam", seconds=2, packets=Traffic())
        graph.connect(graph.bench, sink)
    else:
        graph, tx, head = gr.top_block(), transmitter("ldpc-1/2"), blocks.head(8, 2_000_000)
        graph.connect(tx, head)
        graph.connect(air.connect(graph, head, tx.amplitude, 1e6, 250e3), sink)
    graph.run()
    return sink.data()


def delivered(samples):
    """How many packets decode."""
    found, graph, rx = [], gr.top_block(), loam.link_rx(1e6, 250e3)
    graph.connect(blocks.vector_source_f(samples), rx)
    graph.msg_connect(rx, "pdus", loam.message_handler(found.append), "in")
    graph.run()
    return len(found)


def threshold_db(code, **keywords):
    """The lowest SNR, in steps of 0.1 dB, at which nine tenths of the frames decode."""
    low, high = 0.0, 4 + 6 * float(codes.RATES[code]) * 2
    wanted = 0.9 * delivered(recording(high + 3, code, **keywords))
    while high - low > 0.1:
        middle = (low + high) / 2
        low, high = (
            (low, middle)
            if delivered(recording(middle, code, **keywords)) >= wanted
            else (middle, high)
        )
    return high


def receive(samples):
    return run(blocks.vector_source_f(samples, True), loam.link_rx(1e6, 250e3, log=False))


def stock_receiver():
    """QPSK in frames of the same length, with a sync word of the same length."""
    rng = np.random.default_rng(0)
    qpsk = digital.constellation_qpsk()
    taps = filter.firdes.root_raised_cosine(4, 4, 1, 0.35, 45)
    shaped = np.convolve(np.kron(rng.choice(qpsk.points(), 4568), [1, 0, 0, 0]), taps, "same")
    samples = np.tile(shaped, 4) + rng.normal(scale=0.05, size=(4 * len(shaped), 2)) @ [1, 1j]
    return run(
        blocks.vector_source_c(samples.tolist(), True),
        digital.corr_est_cc(shaped[:256].tolist(), 4, 1, 0.9),
        digital.symbol_sync_cc(digital.TED_MUELLER_AND_MULLER, 4, 0.01, slicer=qpsk.base()),
        digital.constellation_decoder_cb(qpsk.base()),
        blocks.null_sink(1),
    )


def compare(title, peer, jobs):
    stock, *ours = speeds(peer, *jobs.values(), rounds=3)
    print_header(f"{title}: order 4, 4 samples a symbol", "MS per CPU second", "Ratio")
    print_row("Stock blocks", mega(stock), "")
    for name, speed in zip(jobs, ours, strict=True):
        print_row(name, mega(speed), f"{speed / stock:.1f}x")


def main():
    senders = {
        "ldpc-1/2": partial(send, "ldpc-1/2"),
        "ldpc-1/2, 1019 bytes a frame": partial(send, "ldpc-1/2", 1019),
        "1/2": partial(send, "1/2"),
        "ldpc-1/2, heterodyne": partial(send, "ldpc-1/2", waveform="heterodyne"),
    }
    compare("`link_tx`", stock_transmitter, senders)

    inputs = {"Uncoded": recording(25, "none", 1019)}
    for code, waveform in (("ldpc-1/2", "loam"), ("ldpc-5/6", "loam"), ("ldpc-1/2", "heterodyne")):
        snr_db = threshold_db(code, waveform=waveform) + 1
        name = f"{code}, {waveform}, at {snr_db:.1f} dB: 1 dB above its threshold"
        inputs[name] = recording(snr_db, code, waveform=waveform)
    inputs["ldpc-1/2, loam, through fading at 100 Hz"] = faded(steered=False)
    inputs["The same fading, as reports steered the link"] = faded(steered=True)
    inputs["Searching noise"] = loam.emulate(np.zeros(500_000), 1, 0.6, 1).tolist()
    compare("`link_rx`", stock_receiver, {name: partial(receive, inputs[name]) for name in inputs})

    print_header("`loam link`", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        sent, received = Path(folder, "sent"), Path(folder, "received")
        for megabytes in (1, 10):
            sent.write_bytes(os.urandom(megabytes * 10**6))
            print_row(
                f"{megabytes} MB",
                f"{peak_memory('link', '--send', sent, '--output', received):.0f}",
            )
