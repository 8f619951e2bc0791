# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's planner, asked for a whole round at a time. Times are in symbols."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..._native import frame_modulator
from ...instruments.waveforms import LENGTH_STEP, Waveform
from ...link.aim import PEAK
from ...link.feedback import Report
from ...link.loader import PacketSource
from ...link.planner import Planner
from ...link.settings import LinkSettings
from ...link.shift import steps_within
from ...link.waveforms import HETERODYNE, LOAM
from ...support.flowgraph import run_flowgraph

QUIET = 16  # at a burst's end, in which its last pulses die away
# Added between rounds, and never played. It outlasts the longest filler of clock_follower.cc, or
# the receiver would take the step from one round's frames to the next's for an error of its clock.
PAUSE = 17_000


@dataclass(frozen=True)
class Round:
    samples: Waveform
    start: int  # in the planner's time
    symbols: float  # that the samples last
    stop: int  # where the next round starts
    frames: dict[int, int]  # by its number, how far into the samples each one starts
    is_loam: bool = True  # all of them


class Planning:
    def __init__(self, packets: PacketSource, sample_rate: float, link: LinkSettings) -> None:
        self._ratio = sample_rate / link.symbol_rate
        self._peak = link.peak
        self._planner = Planner(
            packets,
            link.curve,
            True,
            symbol_rate=link.symbol_rate,
            frame_version=link.frame_version,
            waveform=link.waveform,
            largest_shift=steps_within(link.pull_range, sample_rate, link.symbol_rate),
        )
        self._planner.set_rate(link.order, link.code)

    def next_round(self, longest: float, longest_frame: float) -> Round:
        """At most so many symbols, which begin and end in silence."""
        planner = self._planner
        length = int(round(longest * self._ratio, 3) // LENGTH_STEP * LENGTH_STEP)
        symbols, start, first = length / self._ratio, planner.time, planner.frames
        stop = start + math.ceil(symbols) + PAUSE
        modulator = frame_modulator(self._ratio, self._peak / PEAK, self._peak, 1)
        planner.expect_no_reports(stop - start)
        while (room := int(start + symbols - QUIET - planner.time)) and (
            bursts := planner.next_bursts(within=int(min(room, longest_frame)))
            or planner.next_bursts(within=room)
        ):
            for burst in bursts:
                modulator.push(*burst)
        modulator.push(np.zeros(stop - planner.time, np.complex64))
        modulator.finish()
        planner.pause(stop - planner.time)

        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(modulator, sink)
        run_flowgraph(graph, lambda: False)
        numbers = (count % 2**16 for count in range(first, planner.frames))
        frames = {number: planner.sent[number].start - start for number in numbers}
        is_loam = all(planner.sent[number].preamble.waveform == LOAM for number in frames)
        samples = np.array(sink.data()[:length], np.complex64)
        return Round(samples, start, symbols, stop, frames, is_loam)

    def on_report(self, entries: dict[str, Any]) -> None:
        self._planner.on_report(Report.parse(entries))

    def start_afresh(self) -> None:
        self._planner.void_csi()

    def use_heterodyne(self) -> None:
        self._planner.set_waveform(HETERODYNE)
