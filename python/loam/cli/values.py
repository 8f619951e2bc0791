# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types: numbers as people type them."""

import cmath
import math
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from ..support.flags import flag

MAX_SNR_DB = 200


def complex_number(text: str) -> complex:
    """1+2j, 1 + 2i, -j, 1+j2, (1+2j), or polar as 0.8@30deg or 0.8@0.5rad."""
    tidy = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    tidy = re.sub(r"\s*([-+@()*ij]|deg|rad|°)\s*", r"\1", tidy)
    try:
        if polar := re.fullmatch(r"(.+)@(.+?)(deg|°|rad)", tidy):
            angle = float(polar[2])
            value = cmath.rect(float(polar[1]), angle if polar[3] == "rad" else math.radians(angle))
        else:
            unit_last = re.sub(r"(?<![\d.])[ij]\*?([\d.]+(?:e[-+]?\d+)?)", r"\1j", tidy)
            value = complex(re.sub(r"\*?[ij]", "j", unit_last))
    except ValueError:
        value = cmath.nan
    if not cmath.isfinite(value):
        raise ArgumentTypeError(
            f"{text!r} is not a finite complex number: write it like 0.8+0.3j or 0.8@30deg"
        )
    return value


def whole_number(lowest: int, highest: int) -> Callable[[str], int]:
    """A type for whole numbers in a range, which may be written like 1e7."""

    def parse(text: str) -> int:
        try:
            value = Decimal(text)
            if lowest <= value <= highest and value == value.to_integral_value():
                return int(value)
        except InvalidOperation:
            pass
        raise ArgumentTypeError(f"{text!r} is not a whole number from {lowest} to {highest:g}")

    return parse


def number(lowest: float, highest: float) -> Callable[[str], float]:
    """A type for real numbers in a range."""

    def parse(text: str) -> float:
        try:
            if lowest <= float(text) <= highest:
                return float(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not a number from {lowest:g} to {highest:g}")

    return parse


rate = number(1, 1e12)
order = whole_number(2, 256)
seed = whole_number(0, 2**64 - 1)
snr_db = number(-MAX_SNR_DB, MAX_SNR_DB)


def add_numbers(add: Callable[..., Any], **options: tuple[str, str]) -> None:
    """Options by their keywords, each with its unit and help. The library checks their ranges."""
    for name, (unit, meaning) in options.items():
        add(flag(name), type=float, metavar=unit, help=meaning)


def keywords(options: Namespace, *but: str) -> dict[str, Any]:
    """The options that have a value, for a function whose keywords have the same names."""
    own = ("command", "run", "json", *but)
    given = vars(options).items()
    return {name: value for name, value in given if name not in own and value is not None}


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """With an SI prefix."""
    value = float(f"{value:.{digits}g}")
    steps = min(max(math.floor(math.log10(abs(value) or 1) / 3), -4), 4)
    return f"{value / 1e3**steps:g} {'pnµm kMGT'[steps + 4].strip()}{unit}"


def format_complex(value: complex) -> str:
    """In a form that complex_number() reads back."""
    return f"{value.real + 0.0:.4g}{value.imag + 0.0:+.4g}j"
