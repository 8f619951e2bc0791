# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in rounds, for a generator that repeats a burst and an oscilloscope that records it."""
