# SPDX-License-Identifier: GPL-3.0-or-later
"""Check that a C++ folder includes only those above it in docs/architecture.md."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LAYERS = re.findall(r"^\| `lib/(\w+)/`", (ROOT / "docs/architecture.md").read_text(), flags=re.M)
# Released headers, whose paths must stay.
ELSEWHERE = {"link/frame.h": "waveforms", "heterodyne_fc.h": "baseband"}


def layer_of(name: str) -> str:
    """The blocks' public headers are in no folder, or in station/."""
    folder = name.split("/")[0]
    return ELSEWHERE.get(name, "blocks" if folder in (name, "station") else folder)


def faults(path: Path, own: str) -> list[str]:
    if own not in LAYERS:
        return ["its folder is not in the table"]
    text, allowed = path.read_text(), LAYERS[: LAYERS.index(own) + 1]
    names = re.findall(r'^#include (?:"|<gnuradio/loam/)([^">]+)', text, flags=re.M)
    wrong = [name for name in names if layer_of(name) not in allowed]
    if own == "dsp":
        wrong += re.findall(r"^#include <((?:gnuradio/(?!loam/)|pmt/)[^>]+)", text, flags=re.M)
    return [f"{own}/ may not include {name}" for name in wrong]


if __name__ == "__main__":
    found = [
        f"{path.relative_to(ROOT)}: {fault}; see docs/architecture.md"
        for top in (ROOT / "lib", ROOT / "include/gnuradio/loam")
        for path in sorted([*top.rglob("*.h"), *top.rglob("*.cc")])
        for fault in faults(path, layer_of(path.relative_to(top).as_posix()))
    ]
    sys.exit("\n".join(found) or None)
