# SPDX-License-Identifier: GPL-3.0-or-later
"""Options, as Python's keywords and as the command's flags.

A message names an option in backticks, as Python spells it: `pull_range` or `waveform='loam'`.
The command rewrites that with as_flags(), so each check and each message exists once.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

# A keyword means the same in every function and command. None of these may be a 0 that reads as
# "not given", unless 0 has a meaning of its own.
RANGES = {
    **dict.fromkeys(["sample_rate", "symbol_rate", "frequency", "bandwidth"], (1e-3, 1e13)),
    **dict.fromkeys(["duration", "step", "step_duration", "full_scale"], (1e-12, 1e12)),
    **dict.fromkeys(["gain", "lo_gain", "snr_db", "detector_snr_db"], (-200, 200)),
    **dict.fromkeys(["tuning_offset", "lo_offset", "lo_drift", "if_hz"], (-1e12, 1e12)),
    **dict.fromkeys(["timeout", "pull_range"], (0, math.inf)),
    **dict.fromkeys(["peak", "lo_amplitude"], (1e-6, 1)),
    "level": (-200, 50),
    "longest": (1, 2**26),
    **{"passes": (1, 1e9), "symbols": (1, 1e15), "seed": (0, 2**64 - 1)},
    **{"amplitude": (1e-15, 1e15), "doppler": (0, 1e9), "k_factor": (0, 1e15)},
    **{"queue": (1e-3, 10), "feedback_loss": (0, 1)},
    **dict.fromkeys(["field", "sensitivity", "distance"], (1e-12, 1e12)),
    **dict.fromkeys(["lo_linewidth", "feedback_delay", "detector_noise"], (0, 1e15)),
    **dict.fromkeys(["lo_field", "rin_corner", "noise_temperature"], (0, 1e12)),
    **dict.fromkeys(["probe_linewidth", "coupling_linewidth"], (0, 1e8)),
    **dict.fromkeys(["tx_power", "antenna_gain"], (-200, 100)),
    **{"efficiency": (1e-6, 1), "nep": (0, 1e-6), "rin": (-200, -60)},
}
_MENTION = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")
_OWN_FLAGS = {"`feedback=False`": "--no-feedback", "`snr_db`": "--snr", "`send=None`": "--test"}
_OWN_FLAGS |= {"`commands`": "--interactive", "`detector_snr_db`": "--detector-snr"}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(text: str) -> str:
    """A message with the command's flags in place of its keywords."""

    def spell(mention: re.Match[str]) -> str:
        value = (mention[2] or "").strip("'\"")
        return _OWN_FLAGS.get(mention[0], f"{flag(mention[1])} {value}".strip())

    return _MENTION.sub(spell, text)


@contextmanager
def rewording(change: Callable[[str], str]) -> Iterator[None]:
    """Passes the message of an exception through `change`, such as as_flags()."""
    try:
        yield
    except Exception as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (change(error.args[0]),)
        raise


def check(**options: Any) -> None:
    """Raise ValueError unless each of these options that RANGES lists is None or in its range."""
    for name, value in options.items():
        if value is None or name not in RANGES:
            continue
        (low, high), whole = RANGES[name], name in ("passes", "symbols", "seed")
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high and not (whole and value % 1)):
            kind = (
                "a whole number" if whole else "a finite number" if high < math.inf else "a number"
            )
            shown = f"{float(value):g}" if is_number else repr(value)
            raise ValueError(f"`{name}` must be {kind} from {low:g} to {high:g}, not {shown}")
