# SPDX-License-Identifier: GPL-3.0-or-later
"""Filling frames with packets, or with parts of their codewords. Times are in symbols."""

import math
from collections import deque
from typing import NamedTuple, Protocol

from .._native import frame
from . import codes
from .aim import BLIND_DIRECTIONS, Aim, HeterodyneLevels
from .outbox import STRETCH, WINDOW, Outbox, Packet, Piece
from .pace import Pace
from .rates import Choice
from .shift import Shift
from .steering import USUAL_PILOTS, Payload, Steering
from .waveforms import FULL, LOAM, LONG, MIXED, lengths_of

ONE_WAY_LONG_BITS = 0.5  # with no reports, a lower rate than this gets the long preamble
LEAST_ROOM = 256  # that is worth a frame
# A packet in many frames has a code of so much more than the usual rate. It can fall, but not rise.
HOPEFUL = 1.15
SPARE_PARTS = frame.CODEWORD_PARTS // 4  # in a repair that no report has asked for


class PacketSource(Protocol):
    @property
    def finished(self) -> bool:
        """Whether the stream may end."""

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        """A packet, of `room` bytes if it can. `answered` says whether feedback may come."""

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        """The receiver's answer, after all the frames that began before `time`."""


class Cargo(NamedTuple):
    """What a frame carries, as its header says."""

    data: bytes = b""
    code: str = "none"
    repeat: int = 0
    packet: int = 0
    first: int = 0
    parts: int = 0


class Loader:
    """Its methods add to `ready`, if there is a packet. A payload may take `most` symbols."""

    def __init__(self, packets: PacketSource, steering: Steering, pace: Pace, version: int) -> None:
        self.ready: deque[tuple[Cargo, Payload]] = deque()
        self.outbox = Outbox()
        self.repairs_ahead = False  # with time that no new packet needs
        self._packets, self._steering, self._pace, self._version = packets, steering, pace, version

    def load_one_way(self, time: int, most: float, aim: Aim | None, answered: bool) -> None:
        """A whole packet. With no aim, LOAM sends it in each blind direction."""
        steering = self._steering
        usual_code = "1/2" if self._version == 1 else "ldpc-1/2"
        choice = Choice(steering.order or 2, steering.code or usual_code)
        if LOAM in steering.allowed:
            preamble = LONG if choice.bits < ONE_WAY_LONG_BITS else FULL
            payload = Payload(preamble, aim, choice, pilots=USUAL_PILOTS * (self._version > 2))
        else:
            payload = Payload(MIXED, HeterodyneLevels(), choice)
        size = choice.bytes_in(int(min(self._pace.one_way_room(time), most / STRETCH)))
        if self.outbox.packets:  # no report will say what they lack
            self._send_whole(self.outbox.packets.pop(0), payload)
        elif (data := self._packets.next_packet(size, time, answered)) is not None:
            self._send_whole(Packet(self.outbox.new_number(), data, choice.code, time), payload)

    def load_steered(self, time: int, most: float, shift: Shift, index: int) -> None:
        """For the frame of that index: a repair if one is due, or else a new packet."""
        steering, style = self._steering, self._steering.style
        longest = steering.longest(time)
        room = style.period - lengths_of(style.preamble, self._version)[1]
        room = int(
            max(min(room, longest, most / STRETCH / (1 + style.pilots / 28)), LEAST_ROOM / 2)
        )
        is_remembered = steering.delay < WINDOW * style.period / 2
        can_repair = self._version > 2 and not steering.code and is_remembered
        payload = steering.plan(time, shift, room, can_repair)
        choice = payload.choice
        assert choice
        if self.outbox.packets and not choice.information:  # a code has been fixed since
            self._send_whole(self.outbox.packets.pop(0), payload)
            return
        if repair := self.outbox.repair(index, choice, room, payload.cost):
            self._send_piece(*repair, payload)
            return

        # Through a moving channel a packet fills many frames, so that few are its last.
        spans = can_repair and steering.is_moving and longest > 2 * room
        size = choice.bytes_in(room)
        if spans:
            each = room * steering.usual_bits / 8
            size = min(
                int(each * max(min(frame.MAX_PACKET // each, longest // room), 1)), frame.MAX_PACKET
            )
        if (data := self._packets.next_packet(size, time, True)) is None:
            if self.repairs_ahead and self.outbox.packets:
                packet = min(self.outbox.packets, key=lambda packet: len(packet.flying))
                self._send_piece(packet, packet.extend(index, choice, room, SPARE_PARTS), payload)
            return
        symbols = math.ceil(8 * (len(data) + 4) / choice.bits)
        if symbols < room / 2 or (symbols > STRETCH * room and not can_repair):
            payload = steering.plan(time, shift, symbols, can_repair)
            choice = payload.choice or choice
        if not can_repair:
            self._send_whole(Packet(self.outbox.new_number(), data, choice.code, time), payload)
        elif symbols <= STRETCH * room:
            packet = self.outbox.add(data, choice.code, time)
            self._send_piece(packet, packet.whole(index, choice), payload)
        else:
            packet = self.outbox.add(data, codes.ldpc_near(HOPEFUL * steering.usual_rate), time)
            piece = packet.cut(index, choice, room, payload.cost)
            assert piece
            self._send_piece(packet, piece, payload)

    def _send_whole(self, packet: Packet, payload: Payload) -> None:
        """With no parts, so that the receiver expects no repair."""
        assert payload.choice
        for copy in range(1 if payload.aim else BLIND_DIRECTIONS):
            repeat = copy if self._version < 3 else 0
            self.ready.append(
                (Cargo(packet.data, payload.choice.code, repeat, packet.number), payload)
            )

    def _send_piece(self, packet: Packet, piece: Piece, payload: Payload) -> None:
        attempt = packet.attempt % 2
        cargo = Cargo(packet.data, packet.code, attempt, packet.number, piece.first, piece.parts)
        self.ready.append((cargo, payload))
