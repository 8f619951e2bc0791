# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transmitter remembers of its frames, to make sense of reports. Times are in symbols."""

from collections import OrderedDict
from dataclasses import dataclass

from .rates import Choice
from .shift import Shift
from .waveforms import Preamble

REMEMBERED = 16_100_000  # the longest that a report may take, if under 65,536 frames
MOST_UNREPORTED = 64


@dataclass(frozen=True)
class Sent:
    index: int  # among all frames. Its number is this modulo 65536
    start: int
    stop: int
    aim_point: int
    preamble: Preamble
    shift: Shift
    choice: Choice | None  # None in a sounding frame
    data_frames: int  # so far, with this one
    payload: int  # symbols
    is_whole: bool  # it holds all of a codeword


class Ledger(OrderedDict[int, Sent]):
    """The recent frames by their numbers, from the oldest on."""

    _accounted = -1  # the index of the last frame that account() has given
    _headers: float | None = None  # the receiver's count of them then

    def add(self, number: int, sent: Sent) -> None:
        self.pop(number, None)
        self[number] = sent
        while next(iter(self.values())).start < sent.start - REMEMBERED:
            self.popitem(last=False)

    def at(self, time: float, first: int) -> Sent:
        """The frame that was being sent at that time, which is frame `first` or a later one."""
        sent = self[first]
        while (
            later := self.get(first := (first + 1) % 65536)
        ) and sent.start < later.start <= time:
            sent = later
        return sent

    def account(self, named: Sent, last: Sent, headers: float | None) -> list[tuple[Sent, bool]]:
        """The frames up to `last` on which no report had come, and whether each one's header did.

        That of `named` did, and none after it. Of those before it, the receiver's count of
        `headers` says whether all did, and only their reports were lost.
        """
        first = max(self._accounted + 1, last.index - MOST_UNREPORTED)
        has_count = headers is not None and self._headers is not None
        all_came = (
            not has_count or ((headers or 0) - (self._headers or 0)) % 65536 > named.index - first
        )
        self._accounted, self._headers = last.index, headers
        frames = (self.get(index % 65536) for index in range(first, last.index + 1))
        return [
            (sent, sent is named or (all_came and sent.index < named.index))
            for sent in frames
            if sent
        ]
