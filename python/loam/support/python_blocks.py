# SPDX-License-Identifier: GPL-3.0-or-later
"""Bases for blocks written in Python.

A flowgraph holds only the C++ half of GNU Radio's own, and crashes if Python has let go of the
other. These stay alive for as long as a flowgraph or a hierarchical block holds them.
"""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .._native import keeper
from .safeguards import announce


class _kept:
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._keeper = keeper(self, vars(self)["gateway"])

    def to_basic_block(self) -> Any:
        """GNU Radio calls this to connect the block."""
        return announce(vars(self)["gateway"])


class sync_block(_kept, gr.sync_block):
    """A gr.sync_block that its flowgraph keeps alive."""


class basic_block(_kept, gr.basic_block):
    """A gr.basic_block that its flowgraph keeps alive."""


class on_start(sync_block):
    """Calls a function before each run of its flowgraph, as a stock block's state may need.

    It is a source of no bytes, since a block with no stream would keep the run from ending.
    """

    def __init__(self, call: Callable[[], object]) -> None:
        super().__init__("on_start", None, ["uint8"])
        self._call = call

    def start(self) -> bool:
        self._call()
        return True

    def work(self, *_: object) -> int:
        return -1  # WORK_DONE
