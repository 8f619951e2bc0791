# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of fields in V/m and of physical noise, which several commands share."""

from argparse import ArgumentParser
from collections.abc import Mapping

from ..cell.noise import FIELDS, NOISE
from ..support.flags import flag


def add_settings(
    parser: ArgumentParser, title: str, settings: Mapping[str, tuple[str, str]]
) -> None:
    group = parser.add_argument_group(title)
    for name, (unit, meaning) in settings.items():
        group.add_argument(flag(name), type=float, metavar=unit, help=meaning)


def add_arguments(parser: ArgumentParser) -> None:
    add_settings(parser, "fields at the --cell, which select its physical noise", FIELDS)
    add_settings(parser, "that noise (default: the cell's own, or else shot noise alone)", NOISE)
