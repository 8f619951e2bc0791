# SPDX-License-Identifier: GPL-3.0-or-later
"""A base for hierarchical blocks with message ports."""

from typing import Any

from gnuradio import gr

from .._native import connect_within
from . import safeguards


class message_hierarchy(gr.hier_block2):
    """A gr.hier_block2 holds itself through its message connections, so neither it nor its buffers
    are ever freed. This one is, if it is connected through the three methods below."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(name, inputs, outputs)
        self._inner_ports = safeguards.inner_ports.setdefault(self._impl, {})
        safeguards.guard(self)

    def wire(self, source: Any, output: str, target: Any, port: str) -> None:
        """Connects the message ports of two blocks inside this one."""
        connect_within(self._impl, source.to_basic_block(), output, target.to_basic_block(), port)

    def expose_input(self, name: str, target: Any, port: str) -> None:
        """Lead the input `name` to a port inside. One input may go to several blocks."""
        if (name, True) not in self._inner_ports:
            self.message_port_register_hier_in(name)
        self._inner_ports.setdefault((name, True), []).append((target, port))
        self.wire(self, name, target, port)

    def expose_output(self, name: str, source: Any, output: str) -> None:
        """Lead a port inside to the output `name`. One output may come from several blocks."""
        if (name, False) not in self._inner_ports:
            self.message_port_register_hier_out(name)
        self._inner_ports.setdefault((name, False), []).append((source, output))
        self.wire(source, output, self, name)

    def disconnect_all(self) -> None:
        """Take the block apart. It is freed without this too."""
        self._impl.disconnect_all()
