# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop and the stream blocks under abuse: no crash, hang, wrong payload or leak."""

import argparse
import cmath
import ctypes
import faulthandler
import gc
import math
import os
import random
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, loam
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.support.messages import packet_of
from gnuradio.loam.support.safeguards import innermost_ports

from measure import print_header, print_row

CYCLE = 12  # seconds, so 20 minutes make 100 cycles
PATIENCE = 60  # seconds without progress that count as a hang
MAX_GROWTH = 10  # megabytes, from the second quarter of the cycles to the last
FILLING = 25  # cycles in which new threads fill glibc's pools, so that resident memory must grow
DELAY = 0.02  # seconds of feedback delay
# Each sample removed shortens a paced loop's delay for good, so later gaps are filled with zeros.
REMOVABLE = 8000
NOT_SAMPLES = (math.nan, math.inf, -math.inf, 3e38)

counts = Counter()


def phasor(draw, lowest, highest):
    return cmath.rect(draw.uniform(lowest, highest), draw.uniform(-math.pi, math.pi))


def malformed(draw):
    """A message that no port should act on."""
    key = draw.choice(["h", "b", "noise_power", "clock", "version", "c", "time", "known_at"])
    value = pmt.to_pmt(draw.choice([math.nan, math.inf, complex(math.nan, 1), "text", (1, 2)]))
    pair = pmt.cons(pmt.intern(key), value)
    entries = pmt.dict_add(pmt.make_dict(), pmt.intern(key), value)
    floats = draw.choice([0, 1, 18, 5000])
    shapes = [pmt.PMT_NIL, pmt.PMT_T, value, pair, entries, pmt.cons(pair, value)]
    shapes.append(pmt.cons(entries, pmt.init_f32vector(floats, [math.nan] * floats)))
    shapes.append(pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4096, 0)))
    return draw.choice(shapes)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


class spoiler(gr.basic_block):
    """Passes samples on with bursts of NaN, infinity and silence. `pause` holds the stream back."""

    def __init__(self, kind, seed, pause):
        super().__init__("spoiler", [kind], [kind])
        self.active = True
        self._draw = random.Random(seed)
        self._pause = pause
        self._removable = REMOVABLE

    def general_work(self, inputs, outputs):
        self._pause()
        draw, count = self._draw, min(len(inputs[0]), len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        self.consume_each(count)
        if not self.active or draw.random() > count / 200_000:
            return count
        burst = outputs[0][draw.randrange(count) : count]
        if draw.random() < 0.5:
            burst[: draw.choice([1, 10, 1000])] = draw.choice(NOT_SAMPLES)
            counts["Bursts of NaN, infinite or huge samples"] += 1
            return count
        counts["Gaps"] += 1
        if len(burst) > self._removable:
            burst[:] = 0
            return count
        self._removable -= len(burst)
        return count - len(burst)


class Chain:
    """One flowgraph for the whole soak. A noiseless branch must follow the mapper's tags without
    an error. The other blocks get spoilt samples, and settings of their own."""

    def __init__(self, pause):
        self.graph = gr.top_block()
        self.mapper = loam.mapper_bc(16, 1, 0.6)
        self.counter = loam.error_counter(16)
        self.clean = [loam.rydberg_emulator_cf(1, 0.6, 0), loam.demapper_fb(16, 1, 0.6, 0)]
        self.rough = [
            loam.rydberg_emulator_cf(1, 0.6, 0.01),
            loam.demapper_fb(16, 1, 0.6, 0.01),
            loam.soft_demapper_ff(16, 1, 0.6, 0.01),
            loam.array_emulator_cf([1], [0.6]),
            loam.array_demapper_fb([1], [0.6], 0.1, [0, 1]),
            loam.array_soft_demapper_ff([1], [0.6], 0.1, [0, 1]),
        ]
        self.spoilers = [spoiler(np.complex64, 1, pause), spoiler(np.float32, 2, pause)]
        source = blocks.vector_source_b(random.Random(0).choices(range(16), k=9973), True)
        pace = blocks.throttle(1, 2e5)
        connect = self.graph.connect
        connect(source, pace, self.mapper, *self.clean, (self.counter, 1))
        connect(pace, self.counter)
        connect(self.mapper, self.spoilers[0], self.rough[0], self.spoilers[1])
        connect(self.spoilers[1], self.rough[1], blocks.null_sink(gr.sizeof_char))
        connect(self.spoilers[1], self.rough[2], blocks.null_sink(gr.sizeof_float))
        connect(self.spoilers[0], self.rough[3], self.rough[4], blocks.null_sink(gr.sizeof_char))
        connect(self.spoilers[1], self.rough[5], blocks.null_sink(gr.sizeof_float))
        # The slow blocks get a hundredth of the samples.
        few = blocks.keep_m_in_n(gr.sizeof_gr_complex, 10, 1000, 0)
        warm = loam.vapor_cell_cf(1e7, 5e6, 2e6, 2e5, temperature=300)
        connect(self.spoilers[0], few, warm, blocks.null_sink(gr.sizeof_float))
        codec = loam.ldpc_decoder_fb(20, 400), loam.ldpc_encoder_bb(20, 400)
        connect(self.spoilers[1], blocks.keep_m_in_n(gr.sizeof_float, 10, 1000, 0), *codec)
        connect(codec[1], blocks.null_sink(gr.sizeof_char))
        mixer = loam.heterodyne_fc(2e5, 3e4, 4e4)
        connect(self.spoilers[1], mixer, blocks.null_sink(gr.sizeof_gr_complex))

    def abuse(self, draw):
        h, b, victim = phasor(draw, 0.1, 10), phasor(draw, 0, 10), draw.choice(self.rough[:3])
        post(self.mapper, "csi", pmt.to_pmt({"h": h, "b": b}))
        post(victim, "csi", pmt.to_pmt({"b": h, "noise_power": 10 ** draw.uniform(-12, 3)}))
        counts["CSI messages"] += 2
        self.mapper.set_b(phasor(draw, 0, 10))
        victim.set_h(phasor(draw, 1e-3, 1e3))
        self.rough[1].set_detector(draw.choice(["ml", "nearest"]))
        self.rough[2].set_max_log(draw.random() < 0.5)
        draw.choice(self.rough[3:]).set_h([phasor(draw, 1e-3, 1e3)])
        counts["Setter calls"] += 5
        post(draw.choice([self.mapper, *self.clean, *self.rough]), "csi", malformed(draw))
        counts["Malformed messages"] += 1


class Link(Traffic):
    """One cycle's closed loop, and its packets. They come as PDUs, or cut to fill each frame."""

    def __init__(self, draw, pause, as_pdus):
        self.sent = set()
        self.spoiler = spoiler(np.complex64, draw.random(), pause)
        waveform = draw.choice(loam.LINK_WAVEFORMS)
        h, b = phasor(draw, 0.5, 1), phasor(draw, 2 if waveform == "heterodyne" else 0, 3)
        moves = {"doppler": draw.choice([0, 10, 100]), "k_factor": draw.choice([0, 10])}
        air = Air(h, b, draw.uniform(15, 35), lo_offset=draw.choice([2, -5e3]), **moves)
        counts["Cycles with fading"] += air.doppler > 0
        counts[f"Cycles with the waveform {waveform}"] += 1
        self.loop = EmulatedLoop(
            air,
            waveform=waveform,
            feedback_delay=DELAY,
            feedback_loss=0.1,
            feedback_jitter=0.005,
            disturb=[self.spoiler],
            packets=None if as_pdus else self,
        )
        self.loop.watch(self.check, "pdus")
        tx, rx = self.loop.tx, self.loop.rx
        self.ports = [*innermost_ports(tx, "pdus", True), *innermost_ports(tx, "feedback", True)]
        estimator, _ = next(innermost_ports(rx, "feedback", False))
        self.ports.append((estimator, "pilots"))
        self.ports.append((self.loop.way_back, "in"))

    def next_packet(self, room, time, answered):
        packet = random.Random(time).randbytes(room)
        self.sent.add(hash(packet))
        return packet

    def check(self, pdu):
        counts["Right packets" if hash(packet_of(pdu)) in self.sent else "Wrong packets"] += 1

    def offer(self, draw):
        self.loop.tx.send(self.next_packet(draw.randrange(600), draw.random(), True))

    def abuse(self, draw):
        tx, bench = self.loop.tx, self.loop.bench
        post(*draw.choice(self.ports), malformed(draw))
        counts["Malformed messages"] += 1
        setters = [
            lambda: tx.set_order(draw.choice([None, None, *loam.LINK_ORDERS])),
            lambda: tx.set_code(draw.choice([None, None, *loam.LINK_CODES])),
            lambda: tx.set_csi(phasor(draw, 0.1, 10), phasor(draw, 0, 10)),
            tx.void_csi,
            lambda: bench.set_h(phasor(draw, 1, 4)),
            lambda: bench.set_b(phasor(draw, 0, 3)),
            lambda: self.loop.way_back.set_loss(draw.uniform(0, 0.3)),
        ]
        if draw.random() < 0.1:
            draw.choice(setters)()
            counts["Setter calls"] += 1

    def calm(self):
        self.spoiler.active = False
        self.loop.tx.set_order(None)
        self.loop.tx.set_code(None)
        self.loop.bench.set_h(2)
        self.loop.bench.set_b(3)  # heterodyne needs an LO


def run_cycle(chain, link, draw, end):
    """Abuses both until `end`, and then waits for both to show that they still work."""
    graphs = [chain.graph, link.loop]
    for graph in graphs:
        graph.start()
    while time.monotonic() < end:
        link.offer(draw)
        link.abuse(draw)
        chain.abuse(draw)
        time.sleep(0.02)
    link.calm()
    packets, symbols = counts["Right packets"], chain.counter.symbols()
    while counts["Right packets"] == packets or chain.counter.symbols() == symbols:
        link.offer(draw)
        time.sleep(0.02)
    for graph in graphs:
        graph.stop()
        graph.wait()
    counts["Frames sent"] += link.loop.tx.status().frames
    counts["Start/stop cycles"] += 1
    link.ports.clear()
    del link.loop  # C++ holds link.check, so Python cannot see this cycle


def limiter(share):
    """A function that sleeps while the process has had more than that share of a core."""
    wall, cpu = time.monotonic(), time.process_time()

    def pause():
        ahead = (time.process_time() - cpu) / share - (time.monotonic() - wall)
        if ahead > 0:
            time.sleep(min(ahead, 0.2))

    return pause


class HeapTotals(ctypes.Structure):
    """glibc's struct mallinfo2."""

    NAMES = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost"
    _fields_ = tuple((name, ctypes.c_size_t) for name in NAMES.split())


def megabytes():
    """Those that are resident, and those that malloc has handed out and not had back."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    heap = ctypes.CFUNCTYPE(HeapTotals)(("mallinfo2", ctypes.CDLL(None)))()
    return pages * os.sysconf("SC_PAGESIZE") / 1e6, (heap.uordblks + heap.hblkhd) / 1e6


def main():
    parser = argparse.ArgumentParser(prog="./run bench soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="each holds five cycles")
    parser.add_argument("--share", type=float, default=1 / 3, help="of one core, to use at most")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not (0 < options.minutes < math.inf and options.share > 0):
        parser.error("--minutes and --share must be above 0")
    gr.logging().set_default_level(gr.log_levels.err)  # each malformed message is worth a warning
    faulthandler.enable()
    draw, pause = random.Random(options.seed), limiter(options.share)
    chain, memory, start = Chain(pause), [], time.monotonic()
    cycles = max(round(options.minutes * 60 / CYCLE), 4)
    for cycle in range(1, cycles + 1):
        faulthandler.dump_traceback_later(CYCLE + PATIENCE, exit=True)
        end = start + options.minutes * 60 * cycle / cycles
        run_cycle(chain, Link(draw, pause, as_pdus=cycle % 2), draw, end)
        memory.append(megabytes())
        print(f"cycle {cycle} of {cycles}: {memory[-1][0]:.1f} MB", file=sys.stderr)
    faulthandler.cancel_dump_traceback_later()

    counts["Wrong packets"] += 0
    counts["Symbols through the noiseless chain"] = chain.counter.symbols()
    counts["Wrong symbols"] = chain.counter.symbol_errors()
    quarters = np.array([np.median(part, 0) for part in np.array_split(memory, 4)])
    print_header("What", "Measured")
    for name, count in sorted(counts.items()):
        print_row(name, f"{count:,}")
    for name, medians in zip(("Resident", "Allocated"), quarters.T, strict=True):
        print_row(f"{name} MB, median of each quarter", ", ".join(f"{mb:.1f}" for mb in medians))
    print_row("Share of a core", f"{time.process_time() / (time.monotonic() - start):.2f}")
    if counts["Wrong packets"] or counts["Wrong symbols"]:
        sys.exit("failed: wrong data came through")
    resident, allocated = quarters[3] - quarters[1]
    if allocated > MAX_GROWTH or (resident > MAX_GROWTH and cycles >= 4 * FILLING):
        sys.exit(f"failed: memory grew by more than {MAX_GROWTH} MB")
