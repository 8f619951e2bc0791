# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback between two hosts. The transmitter listens, and the receiver connects to it.

That way round, ZeroMQ cuts off only the peer that breaks its protocol: a connecting socket
that is sent such bytes never connects again.
"""

import threading
import time
from typing import Any

import pmt
import zmq
from gnuradio import gr

from ..._native import message_of
from ...support.messages import read_dict
from ...support.python_blocks import basic_block
from . import feedback_format
from .sockets import POLL_MS, Socket, endpoint

DEFAULT_PORT = 5556
MAX_MESSAGES_PER_SECOND = 5000
MAX_DISTINCT_STRINGS = 2**16
_PORT = pmt.intern("feedback")


class _feedback_block(basic_block):
    def __init__(self, name: str, socket: Socket) -> None:
        super().__init__(name, None, None)
        self.address = socket.address
        self.dropped = 0
        self._socket = socket

    def _drop(self, reason: Exception) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # ever more rarely, so that a flood fills no log
            gr.logger(self.name()).warn(f"dropped message {self.dropped}: {reason}")


class feedback_sink(_feedback_block):
    """Sends each PMT dict on its port `feedback` to a feedback_source at `address`.

    It never waits. Messages count as `sent`, as `unsent` while nobody listens or keeps up
    (they would be stale later), or as `dropped` if the format cannot carry them.
    """

    def __init__(self, address: str | int = "") -> None:
        options = {"immediate": 1, "sndhwm": 64, "sndbuf": 2**14, "linger": 200}
        socket = Socket(zmq.PUSH, endpoint(address, DEFAULT_PORT), bind=False, **options)
        super().__init__("feedback_sink", socket)
        self.sent = self.unsent = 0
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._send)

    def start(self) -> bool:
        self._socket.get()
        return True

    def stop(self) -> bool:
        self._socket.close()
        return True

    def _send(self, message: Any) -> None:
        try:
            self._socket.get().send(feedback_format.encode(read_dict(message)), zmq.NOBLOCK)
            self.sent += 1
        except zmq.Again:
            self.unsent += 1
        except Exception as error:  # One that escaped would end this block's thread for good.
            self._drop(error)


class feedback_source(_feedback_block):
    """Listens at `address`, and gives valid feedback as PMT dicts on its port `feedback`.

    Messages count as `received` or `dropped`. The block runs until the flowgraph's stop().
    """

    def __init__(self, address: str | int = "") -> None:
        # Past maxmsgsize, ZeroMQ hangs up on the sender and never stores the message.
        options = {"rcvhwm": 16, "rcvbuf": 2**14, "maxmsgsize": 2**20, "rcvtimeo": POLL_MS}
        socket = Socket(zmq.PULL, endpoint(address, DEFAULT_PORT), bind=True, **options)
        super().__init__("feedback_source", socket)
        self.received = 0
        self._strings: set[str] = set()
        self._stopping = threading.Event()
        self.message_port_register_out(_PORT)

    def start(self) -> bool:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        self._socket.close()
        return True

    def _listen(self) -> None:
        socket = self._socket.get()
        while not self._stopping.is_set():
            due = time.monotonic() + 1 / MAX_MESSAGES_PER_SECOND
            try:
                self.message_port_pub(_PORT, self._to_pmt(socket.recv_multipart()))
                self.received += 1
            except zmq.Again:
                pass
            except ValueError as error:
                self._drop(error)
            # The queue of the port that we feed has no bound, so the rate needs one.
            if (early := due - time.monotonic()) > 0:
                time.sleep(early)

    def _to_pmt(self, parts: list[bytes]) -> Any:
        if len(parts) != 1:
            raise ValueError("feedback must come in one part")
        fields = feedback_format.decode(parts[0])
        # A string becomes a PMT symbol, and those are never freed.
        new = {*fields, *[text for text in fields.values() if type(text) is str]} - self._strings
        if len(self._strings) + len(new) > MAX_DISTINCT_STRINGS:
            raise ValueError(f"feedback may use {MAX_DISTINCT_STRINGS} different strings in all")
        self._strings |= new
        return message_of(fields)
