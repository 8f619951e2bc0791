# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of the kinds of device, and opening one by its name."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..instruments.waveforms import FORMATS
from ..recordings.blocks import capture_source
from ..recordings.recorder import sigmf_recorder
from . import audio, instruments, soapy, usrp
from .settings import Settings, split_device
from .sinks import Sink
from .sources import Source
from .zeromq import streams


class Kind(NamedTuple):
    """The functions take the text after the colon, and the settings."""

    usage: str
    sink: Callable[[str, Settings], Sink] | None = None
    source: Callable[[str, Settings], Source] | None = None
    has_default_rate: bool = False
    shared: tuple[str, ...] = ()  # the settings that as a source it takes from the link's sink
    streams: bool = True  # or else it takes a whole waveform, or gives one record, as a file does


_IN_TUNE = ("frequency", "clock_source")
KINDS = {
    "usrp": Kind("[:ARGS]", usrp.sink, usrp.photodetector, shared=("clock_source",)),
    "usrp-iq": Kind("[:ARGS]", source=usrp.receiver, shared=_IN_TUNE),
    "soapy": Kind(":ARGS", soapy.sink, soapy.receiver, shared=_IN_TUNE),
    "audio": Kind("[:DEVICE]", source=audio.photodetector, has_default_rate=True),
    "zmq": Kind("[:ADDRESS]", streams.sink, streams.photodetector),
    "zmq-iq": Kind("[:ADDRESS]", source=streams.receiver),
    "visa": Kind(":RESOURCE", instruments.sink, instruments.source, True, streams=False),
}
LIVE_SINKS = ", ".join(name + kind.usage for name, kind in KINDS.items() if kind.sink)
LIVE_SOURCES = ", ".join(name + kind.usage for name, kind in KINDS.items() if kind.source)
SINKS = f"{LIVE_SINKS}, or a file that ends in .sigmf-meta, {', '.join(FORMATS)}"
SOURCES = f"{LIVE_SOURCES} or a recording"


def kind_of(device: str | Path) -> Kind:
    """A file's has no functions."""
    return KINDS.get(split_device(str(device))[0], Kind("", has_default_rate=True))


def is_live_sink(device: str | Path) -> bool:
    return kind_of(device).sink is not None and kind_of(device).streams


def is_live_source(device: str | Path) -> bool:
    return kind_of(device).source is not None and kind_of(device).streams


def open_sink(
    device: str | Path,
    *,
    on_change: Callable[[], None] | None = None,
    fields: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Sink:
    """Open a radio, a generator, a stream or a file with the Settings that docs/devices.md lists.

    `on_change` is called after a radio's frequency or gain changes. `fields` go into a file.
    """
    name, given = str(device), Settings(**settings)
    if opener := kind_of(name).sink:
        sink = opener(split_device(name)[1], given)
    elif name.endswith((".sigmf-meta", ".sigmf-data")):
        sink = _file_sink(name, given, fields)
    elif Path(name).suffix.lower() in FORMATS:
        sink = instruments.file_sink(name, given)
    else:
        raise ValueError(f"{name!r} is not a sink: give {SINKS}")
    if sink.tuner and on_change:
        sink.tuner.on_change = on_change
    return sink


def open_source(
    device: str | Path, *, on_change: Callable[[], None] | None = None, **settings: Any
) -> Source:
    """Open a digitiser, a radio, a stream or a recording with the Settings of docs/devices.md.

    `on_change` is called after a radio's frequency or gain changes.
    """
    name, given = str(device), Settings(**settings)
    if opener := kind_of(name).source:
        source = opener(split_device(name)[1], given)
    elif Path(name).exists() or Path(f"{name}.sigmf-meta").exists():
        source = _file_source(name, given)
    else:
        raise ValueError(f"{name} is neither a file nor a device: give {SOURCES}")
    if source.tuner and on_change:
        source.tuner.on_change = on_change
    return source


def _file_sink(path: str, settings: Settings, fields: Mapping[str, Any] | None) -> Sink:
    settings.allow("a file", "frequency")
    rate = settings.required("sample_rate", "a file")
    block = sigmf_recorder(path, rate, True, settings.frequency, fields, close_on_stop=False)
    return Sink(block, rate, str(block.writer.path), is_live=False, writer=block.writer)


def _file_source(path: str, settings: Settings) -> Source:
    settings.allow("a recording", "channel", "format")
    block = capture_source(
        path, settings.channel, settings.sample_rate, format=settings.format, outputs=1
    )
    recording = block.recording
    rate = recording.sample_rate or settings.required("sample_rate", path)
    return Source(block, rate, path, recording.is_complex, recording.full_scale, None, recording)
