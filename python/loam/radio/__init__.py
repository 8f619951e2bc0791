# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, sound cards, sample streams, recordings and the feedback between two hosts."""
