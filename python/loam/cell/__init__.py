# SPDX-License-Identifier: GPL-3.0-or-later
"""Real vapour cells: their response, the bench around them, and LOAM through their curves."""
