# SPDX-License-Identifier: GPL-3.0-or-later
"""What every file format's reader gives, and how a channel is chosen."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

Channel = int | str | None
Samples = NDArray[Any]

CHUNK_LENGTH = 2**16
_IQ_NAMES = (["i", "q"], ["re", "im"], ["real", "imag"], ["real", "imaginary"])


@dataclass
class Recording:
    """One channel of a file. chunks() reads it from the start, a piece at a time."""

    chunks: Callable[[], Iterator[Samples]] = field(repr=False)
    length: int
    is_complex: bool
    sample_rate: float | None = None
    full_scale: float | None = None  # where the converter clips, if the format says
    fields: dict[str, Any] = field(default_factory=dict)  # of SigMF's loam extension


def choose_channel(path: Path, names: Sequence[str], channel: Channel) -> list[int]:
    """The index of the chosen channel, or the two of I and Q. A name may be empty."""
    bare = [_without_unit(name) for name in names]
    wanted = str(channel).strip().casefold()
    if len(names) == 2 and (wanted == "iq" or (channel is None and bare in _IQ_NAMES)):
        return [0, 1]
    if channel is None and len(names) == 1:
        return [0]

    # A scope that saved only CH2 and CH4 still calls them 2 and 4.
    numbers = [re.fullmatch(r"(?:ch\w*?|c|kanal|canal|voie)? ?(\d+) ?v?", name) for name in bare]
    labels = [match[1] for match in numbers if match]
    if len(set(labels)) != len(names):
        labels = [str(i + 1) for i in range(len(names))]
    if channel is not None:
        for matches in (
            [wanted == name.casefold() for name in names],
            [wanted == name for name in bare],
            [wanted == label for label in labels],
            [not wanted.isdigit() and wanted in name.split() for name in bare],
        ):
            if matches.count(True) == 1:
                return [matches.index(True)]

    listed = ", ".join(
        label if name in ("", label) else f"{label} ({name})"
        for label, name in zip(labels[:16], names, strict=False)
    )
    problem = f"{len(names)} channels" if channel is None else f"no channel {channel!r}"
    raise ValueError(f"{path} has {problem}: choose a channel by number or name, from {listed}")


def join_channels(columns: Samples) -> Samples:
    """One column as it is, or two as I and Q."""
    return columns[:, 0] if columns.shape[1] == 1 else columns[:, 0] + 1j * columns[:, 1]


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*| in \w+$", "", name).casefold()
