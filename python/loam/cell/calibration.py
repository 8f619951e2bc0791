# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration file: a cell's curve and bandwidth as versioned JSON."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..support.files import atomic_path
from .curve import ResponseCurve

FORMAT = "gr-loam calibration"
VERSION = 1
MAX_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class Calibration:
    """A measured cell. `bandwidth` is in Hz, or None if it was too wide to measure."""

    curve: ResponseCurve
    bandwidth: float | None = None
    field_unit: str = ""
    source: str = ""

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth)

    def save(self, path: str | Path) -> None:
        """Writes it as JSON, for load_cell() and every --calibration."""
        entries = {
            "format": FORMAT,
            "version": VERSION,
            "source": self.source,
            "bandwidth": self.bandwidth,
            "field_unit": self.field_unit,
            "fields": self.curve.fields.tolist(),
            "outputs": self.curve.outputs.tolist(),
        }
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        with atomic_path(path) as scratch:
            scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    @classmethod
    def load(cls, path: str | Path) -> "Calibration":
        """Reads what save() wrote. Any other file raises ValueError, with the cure."""
        cure = "run loam calibrate again"
        entries = read_format(path, FORMAT, VERSION, "loam calibrate")
        try:
            return cls(
                ResponseCurve(entries["fields"], entries["outputs"]),
                entries["bandwidth"],
                str(entries.get("field_unit") or ""),
                str(entries.get("source") or ""),
            )
        except KeyError as error:
            raise ValueError(f"{path} has no {error}: {cure}") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{path} is damaged ({error}): {cure}") from None


def read_format(path: str | Path, name: str, version: int, command: str) -> dict[str, Any]:
    """The entries of a file that `command` wrote, in that format and up to that version."""
    cure, kind = f"run {command} again", name.removeprefix("gr-loam ")
    entries = read_entries(path, cure)
    if entries.get("format") != name:
        raise ValueError(f"{path} is not a {kind}: give a file from {command}")
    if entries.get("version") not in range(1, version + 1):
        raise ValueError(
            f"{path} is a {kind} of version {entries.get('version')!r}, and this gr-loam "
            f"reads up to version {version}: update gr-loam, or {cure}"
        )
    return entries


def read_entries(path: str | Path, cure: str) -> dict[str, Any]:
    """The entries of a calibration or a saved cell. Any other JSON value has none."""
    with Path(path).open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} is over 16 MB, too large for a calibration: {cure}")
    try:
        entries = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error}): {cure}") from None
    return entries if isinstance(entries, dict) else {}


def looks_like_calibration(path: Path) -> bool:
    """Whether the file is named or starts as JSON, in any Unicode encoding. No table does."""
    with path.open("rb") as file:
        start = file.read(4096).lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")
    is_list = re.match(rb"\{[\s{]*[-.\d]", start)  # as Mathematica saves a table
    return (start.startswith(b"{") and not is_list) or path.suffix.lower() == ".json"


def check_bandwidth(bandwidth: float | None) -> None:
    if bandwidth is not None and (isinstance(bandwidth, str | bool) or not 0 < bandwidth <= 1e12):
        raise ValueError(f"bandwidth must be above 0 and at most 1e12 Hz; got {bandwidth!r}")
