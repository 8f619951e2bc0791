# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings in flowgraphs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from gnuradio import gr

from .._aliases import moved_names
from ..support.python_blocks import sync_block
from .reading import open_capture
from .recording import Channels, Samples

_WORK_DONE = -1


class capture_source(sync_block):
    """Plays a recording as fast as it is taken. Its arguments are read_capture()'s.

    It has one output for each channel. `is_complex` and `outputs`, if given, are the type and
    the number of outputs that the flowgraph expects.
    If the file fails while it plays, the stream ends and `error` says why.
    """

    def __init__(
        self,
        path: str | Path,
        channel: Channels = None,
        sample_rate: float | None = None,
        repeat: bool = False,
        is_complex: bool | None = None,
        format: str | None = None,
        outputs: int | None = None,
    ) -> None:
        recording = open_capture(path, channel, sample_rate, format)
        if is_complex not in (None, recording.is_complex):
            kind = "complex" if recording.is_complex else "real"
            raise ValueError(f"{path} holds {kind} samples: set the block's type to match")
        if outputs not in (None, count := len(recording.channels)):
            raise ValueError(f"{count} channels of {path} are chosen: choose {outputs}")
        dtype = np.complex64 if recording.is_complex else np.float32
        super().__init__("capture_source", None, [dtype] * count)
        self.recording = recording
        self.error: str | None = None
        self._path = path
        self._repeat = repeat
        self._run: object = None

    def start(self) -> bool:
        """Each run plays from the beginning. An unlock() keeps the block's detail, and goes on."""
        if (run := self.gateway.detail()) is not self._run:
            self._run, self._chunks = run, self.recording.chunks()
            self._left: Samples = np.empty(0)
        return True

    def work(self, _: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        try:
            if not len(self._left):
                self._left = next(self._chunks)
        except StopIteration:
            self._chunks = self.recording.chunks()
            return 0 if self._repeat else _WORK_DONE
        except (OSError, ValueError, RuntimeError) as error:
            self.error = f"{self._path} could not be read to its end: {error}"
            gr.logger(self.name()).error(self.error)
            return _WORK_DONE
        count = min(len(self._left), *map(len, outputs))
        now, self._left = self._left[:count].reshape(count, -1), self._left[count:]
        for output, samples in zip(outputs, now.T, strict=True):
            output[:count] = samples
        return count


__getattr__ = moved_names(__name__)
