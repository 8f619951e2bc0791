# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's two ends in samples per CPU second, beside a stock receiver, and its memory."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, filter, gr, loam
from gnuradio.loam.link.traffic import Traffic

from measure import mega, peak_memory, print_header, print_row, speeds

COUNT = 3 * 10**7


def transmitter(count, sink):
    tx = loam.link_tx(1e6, 250e3, 4, "none", b=0.6, packets=LongFrames())
    graph = gr.top_block()
    graph.connect(tx, blocks.head(8, count), sink)
    graph.run()
    return count


class LongFrames(Traffic):
    def next_packet(self, room, time, answered):
        return self.PATTERN[:1019]  # 4096 symbols, as in a closed loop


def receive(source, *chain):
    graph = gr.top_block()
    graph.connect(
        source, blocks.head(source.output_signature().sizeof_stream_item(0), COUNT), *chain
    )
    graph.run()
    return COUNT


def our_receiver(samples):
    return receive(blocks.vector_source_f(samples, True), loam.link_rx(1e6, 250e3))


def stock_receiver():
    """QPSK in frames of the same length, with a sync word of the same length."""
    rng = np.random.default_rng(0)
    qpsk = digital.constellation_qpsk()
    taps = filter.firdes.root_raised_cosine(4, 4, 1, 0.35, 45)
    shaped = np.convolve(np.kron(rng.choice(qpsk.points(), 4568), [1, 0, 0, 0]), taps, "same")
    samples = np.tile(shaped, 4) + rng.normal(scale=0.05, size=(4 * len(shaped), 2)) @ [1, 1j]
    return receive(
        blocks.vector_source_c(samples.tolist(), True),
        digital.corr_est_cc(shaped[:256].tolist(), 4, 1, 0.9),
        digital.symbol_sync_cc(digital.TED_MUELLER_AND_MULLER, 4, 0.01, slicer=qpsk.base()),
        digital.constellation_decoder_cb(qpsk.base()),
        blocks.null_sink(1),
    )


def main():
    sink = blocks.vector_sink_c()
    transmitter(500_000, sink)
    samples = loam.emulate(sink.data(), 1 / 0.45, 0.6, 4e-2 / 2).tolist()
    noise = loam.emulate(np.zeros(500_000), 1, 0.6, 1).tolist()
    ours, searching, stock, sending = speeds(
        partial(our_receiver, samples),
        partial(our_receiver, noise),
        stock_receiver,
        lambda: transmitter(COUNT // 4, blocks.null_sink(8)),
        rounds=3,
    )
    print_header("M = 4, uncoded, 4 samples a symbol", "MS per CPU second", "Ratio")
    print_row("stock receiver", mega(stock), "")
    print_row("link_rx", mega(ours), f"{ours / stock:.1f}x")
    print_row("link_rx on noise", mega(searching), f"{searching / stock:.1f}x")
    print_row("link_tx", mega(sending), "")

    print_header("`loam link`", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        sent, received = Path(folder, "sent"), Path(folder, "received")
        for megabytes in (1, 10):
            sent.write_bytes(os.urandom(megabytes * 10**6))
            print_row(
                f"{megabytes} MB",
                f"{peak_memory('link', '--send', sent, '--output', received):.0f}",
            )
