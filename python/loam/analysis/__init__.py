# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates, and the studies built on them."""
