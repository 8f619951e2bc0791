# SPDX-License-Identifier: GPL-3.0-or-later
"""From captures that start anywhere in the loop to one unbroken stream for the link's receiver."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..._native import frame_receiver, message_handler
from ...link.receiver import link_rx
from ...support.flowgraph import run_flowgraph
from ...support.messages import entry
from .planning import QUIET, Round

Trace = NDArray[np.float32]

LEAD = 2  # symbols from a frame's first sample to the centre of its first symbol
TAIL = 2048  # symbols that the receiver reads past a frame
ENOUGH = 16  # samples a symbol. Means of shorter stretches take under 0.1 dB from any waveform


class Listening:
    """One link_rx for all rounds, so that it keeps what it has learnt of the channel."""

    def __init__(self, sample_rate: float, symbol_rate: float, curve: Any) -> None:
        self._graph, self._source = gr.top_block(), blocks.vector_source_f([])
        link = link_rx(sample_rate, symbol_rate, curve=curve, log=False)
        self._graph.connect(self._source, link)
        self._messages = _collect(self._graph, link, "pdus", "feedback", "measurements", "alarms")
        self._ratio = sample_rate / symbol_rate
        self._count = 0

    def hear(self, turn: Trace, ratio: float, sent: Round) -> list[tuple[str, Any]]:
        """link_rx's messages and their ports, for a turn with `ratio` samples a symbol."""
        if abs(ratio / self._ratio - 1) * sent.symbols > QUIET:  # another clock or time base
            from scipy.signal import resample  # which is slow to load

            turn = resample(turn, round(len(turn) * self._ratio / ratio))
        length = round(sent.stop * self._ratio) - self._count
        self._count += length
        self._source.set_data(_padded(turn, length))
        self._messages.clear()
        run_flowgraph(self._graph, lambda: False)
        return self._messages


def _collect(graph: Any, block: Any, *ports: str) -> list[tuple[str, Any]]:
    """A list that fills with the block's messages, in order."""
    messages: list[tuple[str, Any]] = []
    for port in ports:
        handler = message_handler(lambda message, port=port: messages.append((port, message)))
        graph.msg_connect(block, port, handler, "in")
    return messages


def _padded(samples: Trace, length: int) -> Any:
    return np.pad(samples, (0, length - len(samples)), "mean").tolist()


def thinned(samples: Trace, sample_rate: float, symbol_rate: float) -> tuple[Trace, float]:
    """Means of neighbours, and their rate, where an oscilloscope is far faster than is needed."""
    step = max(int(sample_rate / symbol_rate / ENOUGH), 1)
    return samples[len(samples) % step :].reshape(-1, step).mean(axis=1), sample_rate / step


def find_frames(samples: Trace, sample_rate: float, symbol_rate: float) -> list[tuple[int, float]]:
    """The number of each frame whose header shows, and the sample at which it starts."""
    length = len(samples) + round(TAIL * sample_rate / symbol_rate)
    graph, receiver = gr.top_block(), frame_receiver(sample_rate, symbol_rate, filtered=False)
    graph.connect(blocks.vector_source_f(_padded(samples, length)), receiver)
    messages = _collect(graph, receiver, "frames", "previews")
    run_flowgraph(graph, lambda: False)
    found = ((entry(pmt.car(pdu), "frame"), entry(pmt.car(pdu), "time")) for _, pdu in messages)
    return [(number, time * sample_rate) for number, time in found if number is not None]


def one_turn(
    samples: Trace, ratio: float, found: list[tuple[int, float]], sent: Round
) -> tuple[Trace, float]:
    """The burst from its start to its end, and its true samples a symbol, from a capture in which
    those frames of it were `found`. What the capture lacks is left level."""
    places = np.array([place for _, place in found])
    times = np.array([sent.frames[number] + LEAD for number, _ in found], float)
    lags = places / ratio - times
    times += sent.symbols * np.rint((lags - lags[0]) / sent.symbols)
    if np.ptp(times) > sent.symbols / 4:  # far enough apart to compare the two clocks
        ratio = float(np.polyfit(times, places, 1)[0])
    period = round(sent.symbols * ratio)
    start = round(np.median(places - times * ratio) % (sent.symbols * ratio))
    # The rest comes from the turn before. The LO's phase does not come round with the loop, so
    # the two are joined between frames if the capture allows it.
    edges = [round(time * ratio) for time in sent.frames.values()]
    joint = int(np.clip(len(samples) - start, 0, period))
    if joint < period:
        joint = max((edge for edge in edges if period - start <= edge <= joint), default=joint)
    padded = np.pad(samples, period, constant_values=np.nan)
    turn = np.r_[padded[period + start :][:joint], padded[start + joint : start + period]]
    for frame in np.split(turn, edges):
        if np.isnan(frame).any():  # a part of one would mislead the receiver
            frame[:] = samples.mean()
    return turn, ratio
