# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of fields in V/m and of physical noise, which several commands share."""

from argparse import ArgumentParser

from ..cell.noise import FIELDS, NOISE
from .values import add_numbers


def add_arguments(parser: ArgumentParser) -> None:
    fields = parser.add_argument_group("fields at the --cell, which select its physical noise")
    add_numbers(fields.add_argument, **FIELDS)
    noise = parser.add_argument_group("that noise (default: the cell's own, or shot noise alone)")
    add_numbers(noise.add_argument, **NOISE)
