# SPDX-License-Identifier: GPL-3.0-or-later
"""What transmit() and receive() share: defaults, checks of their options, and a quiet start."""

import gc
import math
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ..instruments.waveforms import marker_path
from ..support.flags import check as check
from ..transfer.ends import STANDARD

TIMEOUT = 60.0
PROGRESS_SECONDS = 0.2

Result = TypeVar("Result")
Say = Callable[[str], None]

_holding_output = threading.RLock()


def refuse(situation: str, **options: Any) -> None:
    """Raise ValueError if one of these options was given, as it would do nothing."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise ValueError(f"`{name}` does not apply {situation}: leave it out")


def check_traffic(send: Any, output: Any, duration: float | None) -> None:
    """Of a closed loop, which carries a file or test traffic."""
    if send is None:
        refuse("to test traffic", output=output)
    else:
        refuse("to a file that is sent", duration=duration)
        if output is None:
            raise ValueError("give `output`, the name that the file arrives under")


def check_distinct(inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
    """Of these options, no output may replace an input or another output."""
    for option, name in (*inputs.items(), *outputs.items()):
        if isinstance(name, str) and not name:
            raise ValueError(f"`{option}` is empty: give a name, or leave it out")
    owners = {path: option for option, name in inputs.items() for path in _files_of(option, name)}
    for option, name in outputs.items():
        for path in _files_of(option, name):
            if (owner := owners.setdefault(path, option)) != option:
                raise ValueError(f"`{owner}` and `{option}` are the same file: give another name")


def _files_of(option: str, name: Any) -> list[Path]:
    """A preset is no file, and a SigMF recording is two, as is a waveform with markers."""
    if not isinstance(name, str | os.PathLike) or name in STANDARD:
        return []
    if option in ("cell", "calibration"):
        from ..cell.models import CELL_NAMES  # brings SciPy, which is slow to load

        return [] if name in CELL_NAMES else [Path(name).expanduser().resolve()]
    names = [name]
    if option in ("source", "sink", "record"):
        stem = str(name).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
        names += [f"{stem}.sigmf-meta", f"{stem}.sigmf-data"]
    if option == "sink" and (markers := marker_path(Path(name))):
        names.append(markers)
    return [Path(name).resolve() for name in names]


def address_of(feedback: str | int | bool) -> str | int:
    return "" if feedback is True else feedback


def seconds_of(timeout: float | None, default: float = TIMEOUT) -> float:
    """A time-out of 0 never comes."""
    return default if timeout is None else timeout or math.inf


def now_and_then(
    progress: Callable[[Result], None] | None, result: Callable[[], Result]
) -> Callable[[], None]:
    """A function to poll, which shows `progress` the result so far a few times a second."""
    due = 0.0

    def poll() -> None:
        nonlocal due
        if progress and time.monotonic() >= due:
            due = time.monotonic() + PROGRESS_SECONDS
            progress(result())

    return poll


def to_standard_error(line: str) -> None:
    print(line, file=sys.stderr)


@contextmanager
def short_pauses() -> Iterator[None]:
    """While it streams: a full garbage collection would stop the program for about 30 ms."""
    if gc.get_freeze_count():  # by the program, or by a link on another thread
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextmanager
def quiet_drivers() -> Iterator[None]:
    """Holds back what a driver prints while it opens. If it fails, the last line is enough."""
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    os.environ.setdefault("SOAPY_SDR_LOG_LEVEL", "WARNING")
    with _holding_output, tempfile.TemporaryFile() as held:
        # A standard output of its own may carry the results of other threads.
        streams = (1, 2) if os.path.sameopenfile(1, 2) else (2,)
        saved = {stream: os.dup(stream) for stream in streams}
        try:
            for stream in saved:
                os.dup2(held.fileno(), stream)
            yield
        except RuntimeError as error:
            held.seek(0)
            last = held.read().decode(errors="replace").strip().splitlines()[-1:]
            held.truncate(0)
            raise RuntimeError(". The driver said: ".join([str(error), *last])) from error
        finally:
            for stream, original in saved.items():
                os.dup2(original, stream)
                os.close(original)
            held.seek(0)
            sys.stderr.write(held.read().decode(errors="replace"))
