# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback on the wire: {"loam": 1, "fields": {...}} in JSON, with complex as {"re":, "im":}.

JSON and not serialised PMTs, as GNU Radio's deserialiser trusts the lengths that it is sent.
"""

import cmath
import json
import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

VERSION = 1
MAX_BYTES = 8192
MAX_FIELDS = 32
MAX_STRING_LENGTH = 256
MAX_LIST_LENGTH = 512
LOWEST, HIGHEST = -(2**63), 2**64 - 1  # of the integers that a PMT holds
_NAME = re.compile(r"\w{1,64}", re.ASCII).fullmatch

Value = bool | int | float | complex | str | list[int]


_ENCODER = json.JSONEncoder(
    default=lambda value: {"re": value.real, "im": value.imag},
    separators=(",", ":"),
    check_circular=False,
)


def encode(fields: Mapping[str, Any]) -> bytes:
    """Raises ValueError for anything that decode() would refuse."""
    if not isinstance(fields, Mapping):
        raise ValueError("feedback must be a dict")
    plain = {key: value if type(value) is float else _plain(value) for key, value in fields.items()}
    message = _ENCODER.encode({"loam": VERSION, "fields": _checked(plain)}).encode()
    _check_size(message)
    return message


def decode(message: bytes) -> dict[str, Value]:
    """Raises ValueError, and nothing else, for any bytes that are not valid feedback."""
    _check_size(message)
    try:
        content = json.loads(message.decode())
    except (ValueError, RecursionError):
        raise ValueError("feedback must be JSON") from None
    if not isinstance(content, dict) or not isinstance(content.get("fields"), dict):
        raise ValueError("feedback must be an object with fields")
    if type(content.get("loam")) is not int or content["loam"] != VERSION:
        raise ValueError(f"feedback must be of version {VERSION}: run one gr-loam on both hosts")
    fields = content["fields"]
    return _checked(fields | {key: _complex(it) for key, it in fields.items() if type(it) is dict})


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _check_size(message: bytes) -> None:
    if len(message) > MAX_BYTES:
        raise ValueError(f"feedback may have {MAX_BYTES} bytes, not {len(message)}")


def _complex(pair: dict[str, Any]) -> complex | None:
    are_numbers = all(type(part) in (float, int) and _is_value(part) for part in pair.values())
    return complex(pair["re"], pair["im"]) if are_numbers and pair.keys() == {"re", "im"} else None


def _checked(fields: dict[Any, Any]) -> dict[str, Value]:
    _check_names(tuple(fields))
    for key, value in fields.items():
        if not (math.isfinite(value) if type(value) is float else _is_value(value)):
            raise ValueError(
                f"{key} must be a finite number, a bool, up to {MAX_STRING_LENGTH} printable "
                f"characters or up to {MAX_LIST_LENGTH} integers"
            )
    return fields


@lru_cache  # a link sends the same few sets of names, hundreds of times a second
def _check_names(names: tuple[Any, ...]) -> None:
    if not 0 < len(names) <= MAX_FIELDS:
        raise ValueError(f"feedback may have 1 to {MAX_FIELDS} fields, not {len(names)}")
    if not all(isinstance(name, str) and _NAME(name) for name in names):
        raise ValueError("a field's name must be 1 to 64 letters, digits or underscores")


def _is_value(value: Any) -> bool:
    if isinstance(value, int):
        return LOWEST <= value <= HIGHEST
    if isinstance(value, list):
        are_integers = len(value) <= MAX_LIST_LENGTH and set(map(type, value)) <= {int}
        return are_integers and LOWEST <= min(value, default=0) <= max(value, default=0) <= HIGHEST
    if isinstance(value, str):
        return len(value) <= MAX_STRING_LENGTH and value.isprintable()
    return isinstance(value, float | complex) and cmath.isfinite(value)
