# SPDX-License-Identifier: GPL-3.0-or-later
"""Several blocks that connect as one."""

from typing import Any

from gnuradio import gr

from .safeguards import guard


class Chain(gr.hier_block2):
    """Blocks in a row: a sink if `in_size` is given, and a source if `out_size` is, in bytes."""

    def __init__(self, name: str, *row: Any, in_size: int = 0, out_size: int = 0) -> None:
        ports = (gr.io_signature(bool(n), bool(n), n) for n in (in_size, out_size))
        super().__init__(name, *ports)
        guard(self)
        self.row = row
        self.connect(*[self] * bool(in_size), *row, *[self] * bool(out_size))
