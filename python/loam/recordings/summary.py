# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording holds."""

from dataclasses import dataclass
from pathlib import Path

from .channel_names import Choice
from .formats import RECORDING_FORMATS
from .reading import RecordingFile
from .recording import Channels, Recording


@dataclass(frozen=True)
class ChannelSummary:
    """One channel. `channel` is how to ask for it, and `problem` why it or its rate is unread."""

    channel: str
    name: str
    unit: str
    length: int | None = None
    is_complex: bool | None = None
    sample_rate: float | None = None  # Hz
    duration: float | None = None  # s
    problem: str = ""


@dataclass(frozen=True)
class RecordingSummary:
    """What a file holds. `format` is a key of RECORDING_FORMATS, and `title` its value."""

    path: Path
    format: str
    title: str
    channels: tuple[ChannelSummary, ...]


def describe_recording(
    path: str | Path,
    channel: Channels = None,
    sample_rate: float | None = None,
    format: str | None = None,
) -> RecordingSummary:
    """A file's format, and the length and rate of all its channels, or of the chosen ones.

    The arguments are read_capture()'s. It raises ValueError only if no channel can be read.
    """
    file = RecordingFile(path, format)
    channels = tuple(summary for summary, _ in open_each(file, channel, sample_rate))
    return RecordingSummary(file.path, file.format, RECORDING_FORMATS[file.format], channels)


def open_each(
    file: RecordingFile, channel: Channels, sample_rate: float | None
) -> list[tuple[ChannelSummary, Recording | None]]:
    """Each chosen channel by itself, or None for one that cannot be read."""
    chosen = file.channels.choose("all" if channel is None else channel)
    choices = [chosen] if chosen.is_iq else [Choice([i]) for i in chosen.indices]
    opened = [_open(file, choice, sample_rate) for choice in choices]
    if not any(recording for _, recording in opened):
        raise ValueError(opened[0][0].problem)
    return opened


def _open(
    file: RecordingFile, choice: Choice, sample_rate: float | None
) -> tuple[ChannelSummary, Recording | None]:
    i = choice.indices[0]
    label, name = ("iq", "") if choice.is_iq else (file.channels.labels[i], file.contents.names[i])
    unit = file.contents.units[i]
    try:
        recording = file.open(choice, sample_rate)
    except ValueError as error:
        return ChannelSummary(label, name, unit, problem=str(error)), None
    rate, doubt = recording.sample_rate, recording.rate_doubt
    facts = recording.length, recording.is_complex, rate, rate and recording.length / rate
    return ChannelSummary(label, name, unit, *facts, doubt), recording
