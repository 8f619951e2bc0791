# SPDX-License-Identifier: GPL-3.0-or-later
"""A look at the samples that pass a receiver, to say why they do not decode."""

from typing import Any

from .._native import station
from ..radio.sources import Source
from ..transfer.monitor import Monitor
from .diagnosis import MIX_UPS, clipping, diagnose, diagnose_frames, find_staircase

TAP_SYMBOLS = 2**14  # more than wait between the tap and the receiver
SLOW_RATE, SLOW_DEPTH = 50e3, 2**18  # of a longer look, which a whole staircase fits in


class Inspector:
    """Taps the blocks that give the source's own samples and the detector's, which may be one."""

    def __init__(
        self, graph: Any, source: Source, symbol_rate: float, own: Any, detected: Any
    ) -> None:
        self.source = source
        self._symbol_rate = symbol_rate
        self._stride = max(round(source.sample_rate / SLOW_RATE), 1)

        def tap(block: Any, is_complex: bool, depth: int, stride: int = 1) -> Any:
            sink = station.sample_tap(is_complex, depth, source.is_live, stride)
            graph.connect(block, sink)
            return sink

        depth = int(min(max(TAP_SYMBOLS * source.sample_rate / symbol_rate, 2**17), 2**22))
        self.detector = tap(detected, False, depth)
        self.input = self.detector if own is detected else tap(own, True, depth)
        self._slow = tap(own, source.is_complex, SLOW_DEPTH, self._stride)

    def diagnosis(self, monitor: Monitor, heard: bool) -> str:
        """One line with a cure. `heard` says whether headers come through."""
        source = self.source
        if not self.detector.count:
            return self.no_samples()
        seen = self.detector.snapshot(), source.sample_rate, self._symbol_rate
        clipped = self.clipping()
        if heard:
            return clipped or diagnose_frames(monitor, *seen)
        slow = self._slow.snapshot(), source.sample_rate / self._stride
        if staircase := find_staircase(*slow, source.stored("step")):
            # With no noise, its own ends pile up. Only a known limit tells that from clipping.
            is_clipped = clipped and source.full_scale
            return f"{staircase}. It shows {clipped}" if is_clipped else staircase
        return diagnose(*seen, clipped, MIX_UPS[source.is_complex] if source.is_stream else None)

    def no_samples(self) -> str:
        return f"no signal: no samples come from {self.source.description}. Start what sends them"

    def clipping(self) -> str | None:
        return clipping(self.input.snapshot(), self.source.full_scale)
