# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as JSON, and as a short line for Python's prompt."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np

FORMAT_VERSION = 1


def result_json(*parts: Any, format_version: int = FORMAT_VERSION) -> str:
    """One line of JSON: `format_version`, then the entries of each part, in order.

    A part is a mapping or a dataclass. See plain() for how its values are written.
    """
    entries = {"format_version": format_version}
    for part in parts:
        entries |= plain(part)
    return json.dumps(entries, allow_nan=False)


def short_repr(result: Any) -> str:
    """The __repr__ of a dataclass or a named tuple that holds arrays or long tables."""

    def shown(value: Any) -> str:
        if isinstance(value, np.ndarray):
            return f"<{value.dtype} array of shape {value.shape}>"
        if isinstance(value, Mapping) and len(value) > 3:
            return f"<{len(value)} entries>"
        return f"{value:.6g}" if isinstance(value, float | complex) else repr(value)

    names = getattr(result, "_fields", None) or [field.name for field in fields(result)]
    given = ((name, value) for name in names if (value := getattr(result, name)) is not None)
    return f"{type(result).__name__}({', '.join(f'{n}={shown(value)}' for n, value in given)})"


def plain(value: Any) -> Any:
    """`value` in JSON's own types, at every depth.

    A complex number becomes [real, imaginary], a path its name, and an array a list. JSON has
    no NaN or infinity, so they become None.
    """
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
