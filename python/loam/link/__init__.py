# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link: it learns its channel from amplitudes alone, and closes the loop."""
