# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in physical units: fields, noise, and the goodput to expect."""
