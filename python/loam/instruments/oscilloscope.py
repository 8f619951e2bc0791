# SPDX-License-Identifier: GPL-3.0-or-later
"""An oscilloscope, which gives one record at a time."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from ..recordings.recording import Channel, Recording
from .models import OscilloscopeModel, connect

POLL_SECONDS = 0.01
ARMING_SECONDS = 1.0  # after which a short acquisition must have come and gone unseen
FORCE_SECONDS = 0.5  # without a trigger
ACQUISITION_SECONDS = 30.0
LONGEST_RECORD = 50_000_000


class Oscilloscope:
    """Use it as a context manager. Its time base, range and trigger stay as the user set them."""

    def __init__(self, resource: str, channel: Channel = None) -> None:
        number = "1" if channel is None else str(channel).upper().lstrip("CHANEL ")
        if number not in tuple("12345678"):
            raise ValueError(
                f"an oscilloscope's `channel` is a number from 1 to 8, not {channel!r}"
            )
        self._channel = int(number)
        self._last = b""
        with ExitStack() as stack:
            session, model = connect(resource, OscilloscopeModel, stack)
            session.has_error_queue = model.has_error_queue
            session.write("*CLS")
            self._session, self._model, self._stack = session, model, stack.pop_all()
        self.description = f"{session.name}, channel {number}"

    def __enter__(self) -> "Oscilloscope":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def capture(self) -> tuple[NDArray[np.float32], float]:
        """A whole new record in volts, and its sample rate."""
        session, model = self._session, self._model
        session.send(*(command.format(self._channel) for command in model.setup))
        session.offer(*model.optional)
        self._acquire()
        layout = model.layout(session, self._channel)
        if not (1 <= layout.length <= LONGEST_RECORD and 0 < layout.interval < math.inf):
            raise RuntimeError(
                f"{self.description} holds {layout.length:,.0f} samples, {layout.interval:g} s "
                f"apart: switch the channel on, and set a record of at most {LONGEST_RECORD:,}"
            )
        data = self._read(round(layout.length))
        codes = np.frombuffer(data, model.codes).astype(np.float32)
        if data == self._last and np.ptp(codes):  # noise never repeats
            raise RuntimeError(
                f"{self.description} gave a stale acquisition, the same as its last: check that "
                "it takes a new one when Single is pressed, and that history and roll mode are off"
            )
        self._last = data
        return (codes - layout.zero) * layout.scale + layout.offset, 1 / layout.interval

    def record(self) -> Recording:
        """capture(), as if it came from a file."""
        volts, rate = self.capture()
        return Recording(lambda: iter([volts]), len(volts), False, rate)

    def _acquire(self) -> None:
        session, model = self._session, self._model
        if model.armed:
            session.ask(model.armed[0])  # reading may clear what an earlier run has left
        session.send(model.arm.format(self._channel))
        if model.armed:
            self._wait(*model.armed, ARMING_SECONDS)
        deadline = time.monotonic() + ACQUISITION_SECONDS
        while not self._wait(*model.done, FORCE_SECONDS):
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"{self.description} timed out: it took no record in {ACQUISITION_SECONDS:g} s."
                    " Check its trigger, and that its time base is not in roll mode"
                )
            session.offer(model.force)  # any point of a repeating signal will do

    def _wait(self, query: str, is_met: Callable[[str], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not is_met(self._session.ask(query).upper()):
            if time.monotonic() > deadline:
                return False
            time.sleep(POLL_SECONDS)
        return True

    def _read(self, length: int) -> bytes:
        session, model = self._session, self._model
        query, size = model.data.format(self._channel), np.dtype(model.codes).itemsize
        first, last, most = model.paging or ("", "", length)
        pages = []
        for start in range(0, length, most):
            if model.paging:
                session.send(f"{first} {start + 1}", f"{last} {min(start + most, length)}")
            pages.append(session.ask_block(query))
        session.check(query)
        if len(data := b"".join(pages)) != length * size:
            kind = "a short record" if len(data) < length * size else "too long a record"
            raise RuntimeError(
                f"{self.description} gave {kind}, of {len(data) // size:,} samples in place of "
                f"{length:,}: set it to plain sampling, with no peak detection, zoom or segments"
            )
        return data
