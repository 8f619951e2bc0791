# SPDX-License-Identifier: GPL-3.0-or-later
"""Signal generators and oscilloscopes: the files that they play, and driving them over VISA."""
