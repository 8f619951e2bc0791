# SPDX-License-Identifier: GPL-3.0-or-later
"""Packages that only some features need, and that not every way to install brings."""

from importlib import import_module
from typing import Any


def library(name: str, purpose: str) -> Any:
    """The imported package, or an ImportError that says what needs it and how to add it."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{purpose} needs the package {name}: loam doctor shows how to add it"
        ) from error
