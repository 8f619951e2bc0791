# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link in rounds needs of the planner, beyond a stream's needs. Times are in symbols."""

from ...link import planner

OVERHEAD = 700  # of a frame, beyond its payload
SHORTEST_DATA, LONGEST_SEARCH = 1700, 2500


class Planner(planner.Planner):
    def expect_no_reports(self, symbols: int) -> None:
        self._answer_by = max(self._answer_by, self.time + symbols + 1)

    def pause(self, symbols: int) -> None:
        self.time += symbols

    def set_waveform(self, name: str) -> None:
        steering = self.steering
        steering.waveforms.is_free = False
        if steering.waveforms.current != name:
            steering.waveforms.change(name, self.time)
            if steering.forecast.report:
                steering._start_heterodyne(steering.forecast.report)

    def next_bursts(self, within: int = 50_000) -> list[planner.Burst]:
        if within < (SHORTEST_DATA if self.steering.is_confirmed else LONGEST_SEARCH):
            return []
        self._pace.longest = min(within - OVERHEAD, 50_000)
        self._pace.rest_after = lambda symbols: 0  # type: ignore[method-assign]
        return super().next_bursts()
