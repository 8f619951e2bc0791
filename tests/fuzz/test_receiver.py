# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame receiver and the channel estimator on hostile input, and on good input after it."""

import cmath
import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam._native import frame
from gnuradio.loam.link.aim import Aim, HeterodyneLevels
from gnuradio.loam.link.feedback import Report
from gnuradio.loam.link.rates import ALL_ORDERS, CODES, ORDERS
from gnuradio.loam.support.messages import packet_of, read_dict
from scipy.signal import resample

from support import stream

C = -0.6 + 0.3j
EXTREMES = [math.nan, math.inf, -math.inf, 3e38, -3e38, 1e19, 1e15, 1e9, 1e-20, 1e-44, 0]
BUILDER = frame.Builder()

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the damage overflows


def any_kind(draw):
    """The arguments of samples_of() after the packet."""
    if draw.random() < 0.3:
        return draw.choice(ORDERS), draw.randrange(len(CODES)), 1, 0
    if draw.random() < 0.5:
        return draw.choice(ALL_ORDERS), draw.choice([1, 4, 36, 90, 120, 160]), 2, draw.randrange(3)
    parts = draw.choice([(0, 0), (0, 128), (90, 300), (draw.randrange(511), 1)])
    extra = draw.randrange(8), draw.randrange(128), *parts
    return draw.choice(ALL_ORDERS), draw.choice([90, 160]), 3, draw.randrange(6), *extra


def signal_of(packet, order=4, code=1, version=1, waveform=0, *rest):
    """A frame at four samples a symbol."""
    header = frame.Header(len(packet), order, code, len(packet), 0, version, waveform, 0, 0, *rest)
    aim = HeterodyneLevels(0.03) if waveform == 2 else Aim(C)
    points = BUILDER.build(header, packet, aim.points(2).tolist(), aim.points(order).tolist())
    if waveform == 2:
        return resample(points, 4 * len(points)) * np.exp(
            2j * np.pi * 3 / 32 * np.arange(4 * len(points))
        )
    return np.convolve(np.kron(points, [1, 0, 0, 0]), frame.pulse(np.arange(-8, 9) / 4), "same")


def filtered(signal, clock=0.0):
    """At two samples a symbol, as matched_filter_ff gives it, with a little silence at each end."""
    amplitudes = abs(np.pad(signal, 8) - C)
    fine = np.arange(len(amplitudes))
    sampled = np.interp(fine[: int(len(fine) * (1 + clock))] / (1 + clock), fine, amplitudes)
    return stream(sampled, loam.matched_filter_ff(4))[0]


def samples_of(*arguments):
    return filtered(signal_of(*arguments))


def damaged(samples, draw):
    samples = samples.copy()
    # Most damage spares the header, or the payload's code would never run.
    start = draw.randrange(min(draw.choice([0, 780, 780, 1040]), len(samples) - 40), len(samples))
    part = samples[start : start + draw.choice([1, 3, 40, 300, 10**6])]
    match draw.randrange(6):
        case 0:
            return samples[:start]
        case 1:
            return np.concatenate([samples[:start], samples[draw.randrange(len(samples)) :]])
        case 2:
            part[:] = draw.choice(EXTREMES)
        case 3:
            part *= draw.choice([-1, 1e3, 1e6, 1e12, 1e17, 1e30, 1e-6, 1e-30])
        case 4:
            samples *= draw.choice([-1, 1e10, 1e15, 1e18, 1e19, 1e30, 1e-15, 1e-20, 1e-40])
        case 5:
            part += np.arange(len(part)) * 10 ** draw.uniform(-4, 12)
    return samples


def collect(graph, block, port):
    messages = []
    graph.msg_connect(block, port, loam.message_handler(messages.append), "in")
    return messages


def receive(samples, max_items=10**7):
    """The packets, the frames and the reports."""
    graph = gr.top_block()
    receiver, estimator = loam.frame_receiver(4, 1), loam.channel_estimator()
    graph.connect(blocks.vector_source_f(np.concatenate([samples, np.zeros(999)])), receiver)
    graph.msg_connect(receiver, "frames", estimator, "pilots")
    pdus, frames = collect(graph, receiver, "pdus"), collect(graph, receiver, "frames")
    reports = collect(graph, estimator, "feedback")
    graph.run(max_items)
    return [packet_of(pdu) for pdu in pdus], frames, reports


def assert_recovered(reports):
    last = Report.parse(read_dict(reports[-1]))
    assert cmath.isclose(last.c, C, abs_tol=0.1)
    assert last.snr_db > 15


def test_damaged_frames_give_no_wrong_packet_and_leave_no_trace(draw):
    sent = [draw.randbytes(draw.choice([0, 1, 30, 200])) for _ in range(12)]
    frames = [samples_of(p, *any_kind(draw)) for p in sent]
    hostile = [damaged(draw.choice(frames), draw) for _ in range(300)]
    good = np.tile(samples_of(b"good"), 40)
    packets, found, reports = receive(np.concatenate([*hostile, good]))
    assert set(packets) <= {*sent, b"good"}
    assert len(found) > 200
    assert len(packets) > 40 + 20  # some damage spares a frame, or its code mends it
    assert packets[-30:] == [b"good"] * 30
    assert_recovered(reports)


def test_any_length_at_any_clock_error_reads_only_samples_that_have_come(draw):
    """A read past the newest sample would make the result depend on how the stream is cut."""
    clock = draw.choice([-1, 1]) * draw.choice([1e-4, 5e-4, 1e-3, 3e-3])
    sent = [draw.randbytes(size) for size in (0, 1, frame.MAX_PACKET, *draw.sample(range(999), 5))]
    frames = [signal_of(p, min(kind[0], 16), *kind[1:]) for p in sent for kind in [any_kind(draw)]]
    samples = filtered(np.concatenate([*[signal_of(b"")] * 4, *frames]), clock)
    packets, whole, _ = receive(samples)
    _, pieces, _ = receive(samples, max_items=draw.randrange(3, 20))
    assert set(packets) <= set(sent)
    assert len(whole) >= len(sent)  # past the stated limit of 1e-3, frames are still measured
    assert len(packets) >= 4 + len(sent) // 2 or abs(clock) > 1e-3
    assert list(map(pmt.serialize_str, whole)) == list(map(pmt.serialize_str, pieces))


@pytest.mark.parametrize("noise_is_given", [True, False])
def test_the_estimator_recovers_from_any_pilots(draw, noise_is_given):
    good = receive(np.tile(samples_of(b"good"), 40))[1]
    levels, hostile = np.array(pmt.f32vector_elements(pmt.cdr(good[0]))), []
    numbers = [*EXTREMES, 1e308, -1e308, 5e-324, -1, 0.01, 4]
    keys = ["time", "frame", "samples_per_symbol", "shift", "hold", "centre", "coarse_turn"]
    keys += ["symbol_noise", "level_noise"] * noise_is_given
    for _ in range(300):
        values = levels * draw.choice([1, 1, -1, 1e37, 1e15, 1e-20, 1e-44, 0])
        if draw.random() < 0.3:
            values[draw.randrange(len(values))] = draw.choice(EXTREMES)
        meta = {key: draw.choice(numbers) for key in draw.sample(keys, draw.randrange(4))}
        if draw.random() < 0.3:  # as of a heterodyne frame
            meta |= {key: draw.choice([1, *numbers]) for key in ("gain", "path_step")}
            meta["path"] = np.complex64(values[: draw.randrange(9)] * 1j)
        hostile.append(pmt.cons(pmt.to_pmt(meta), pmt.init_f32vector(len(values), values)))

    graph, estimator = gr.top_block(), loam.channel_estimator()
    messages = iter(hostile + good)
    # One frame of the receiver's carries each message in, so that the flowgraph ends by itself.
    receiver, swap = loam.frame_receiver(4, 1), loam.message_handler(lambda _: next(messages, None))
    graph.connect(blocks.vector_source_f(np.tile(samples_of(b""), 345)), receiver)
    graph.msg_connect(receiver, "frames", swap, "in")
    graph.msg_connect(swap, "out", estimator, "pilots")
    reports, updates = collect(graph, estimator, "feedback"), collect(graph, estimator, "csi")
    graph.run()
    assert next(messages, None) is None
    assert all(cmath.isfinite(value) for csi in updates for value in read_dict(csi).values())
    assert_recovered(reports)
