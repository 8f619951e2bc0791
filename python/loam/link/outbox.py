# SPDX-License-Identifier: GPL-3.0-or-later
"""Incremental redundancy: sending parts of each packet's codeword until the receiver has enough."""

import math
from collections.abc import Container
from dataclasses import dataclass, field

from .._native import frame
from .codes import NUMBERS
from .feedback import Report
from .rates import Choice, back_off

WINDOW = frame.PACKET_NUMBERS // 2  # the packets whose LLRs a receiver keeps
WASTE_ERROR = 0.3  # RMS, as a share of what a code is expected to waste
# A frame that brings half of what it should, less so many standard deviations, has false LLRs.
HIT = 3.0
MOST_SURPRISES, MOST_ATTEMPTS = 3, 3  # before a packet starts over, and before it is given up
STRETCH = 1.3  # times its room, that a frame may take to finish a packet


@dataclass(frozen=True)
class Piece:
    """The parts that one frame carries."""

    index: int  # of the frame
    first: int
    parts: int
    information: float  # that they should bring, in bits
    waste: float  # of those
    variance: float


@dataclass
class Packet:
    number: int
    data: bytes
    code: str
    taken_at: int
    attempt: int = 0
    surprises: int = 0  # reports that it held enough, and yet failed
    held: float = 0.0  # by the receiver, as last reported
    waste: float = 0.0  # of that, which the code cannot use
    next_part: int = 0
    is_open: bool = True  # it may need more now
    frames: set[int] = field(default_factory=set)  # the numbers of those in this attempt
    flying: list[Piece] = field(default_factory=list)  # on which no report has come
    holes: list[tuple[int, int]] = field(default_factory=list)  # parts whose header was lost

    @property
    def need(self) -> float:
        return 8 * (len(self.data) + 4) + self.waste

    @property
    def part_bits(self) -> int:
        return math.ceil(8 * (len(self.data) + 4) * 180 / NUMBERS[self.code] / frame.CODEWORD_PARTS)

    def start_over(self) -> None:
        self.attempt += 1
        self.surprises, self.held, self.waste, self.next_part, self.is_open = 0, 0.0, 0.0, 0, True
        self.frames, self.flying, self.holes = set(), [], []

    def cut(self, index: int, choice: Choice, room: int, cost: float) -> Piece | None:
        """The next piece, for a payload of about `room` symbols. A further round has that cost.

        Nothing if it is better to wait for a report on those that are flying.
        """
        per_part = self.part_bits / math.log2(choice.order)  # symbols
        if self.holes:  # the first parts hold the data themselves, and so are worth most
            first, parts = self.holes.pop(0)
            fitting = self._fitting(parts, room / per_part)
            self.holes[:0] = [(first + fitting, parts - fitting)] * (fitting < parts)
            return self._send(index, first, fitting, choice)

        lack = self.need - self.held - sum(piece.information - piece.waste for piece in self.flying)
        doubt = WASTE_ERROR * self.need * (1.01 - choice.efficiency) * 3**self.surprises
        symbols = (lack if self.flying else max(lack, doubt)) / (
            choice.information * choice.efficiency
        )
        variance = sum(piece.variance for piece in self.flying) + (symbols * choice.spread) ** 2
        spread = math.sqrt(variance + doubt**2) / choice.information
        symbols = max(symbols + back_off(cost, spread) * spread, symbols / 2 * (not self.flying))
        if self.flying and symbols < cost and self.next_part >= frame.CODEWORD_PARTS:
            self.is_open = False
            return None
        wanted = max(math.ceil(symbols / per_part), frame.CODEWORD_PARTS - self.next_part, 1)
        return self.extend(index, choice, room, wanted)

    def extend(self, index: int, choice: Choice, room: int, wanted: int) -> Piece:
        """So many further parts. After the last it goes round, and the receiver adds the LLRs."""
        per_part = self.part_bits / math.log2(choice.order)
        last = min(frame.MAX_PARTS, frame.MAX_CODED_BITS // self.part_bits)
        first = self.next_part % last
        fitting = self._fitting(min(wanted, last - first), room / per_part)
        self.next_part += fitting
        self.is_open = fitting < wanted
        return self._send(index, first, fitting, choice)

    def land(self, landed: int, lost: Container[int], held: float | None) -> float:
        """Takes a report that it has not decoded. Returns what it holds over what it needs."""
        least = self.held
        while self.flying and self.flying[0].index <= landed:
            piece = self.flying.pop(0)
            if held is not None and piece.index not in lost:
                self.waste += piece.waste
                least += piece.information / 2 - HIT * math.sqrt(piece.variance)
            elif piece.first < frame.CODEWORD_PARTS:
                self.holes.append((piece.first, piece.parts))
        self.held, self.is_open = held or 0, True
        if self.flying or self.holes or self.next_part < frame.CODEWORD_PARTS:
            surplus = 0.0
        else:
            surplus = self.held / self.need
        self.surprises += surplus > 1
        is_overfull = self.held > 1.12 * self.need + 2 * self.waste  # and so has false LLRs
        is_stuck = self.surprises > (1 if is_overfull and surplus else MOST_SURPRISES)
        was_hit_or_forgotten = self.held < least
        if is_stuck or was_hit_or_forgotten:
            self.start_over()
        return surplus

    def whole(self, index: int, choice: Choice) -> Piece:
        """As the first piece, just the codeword of its code."""
        self.next_part, self.is_open = frame.CODEWORD_PARTS, False
        return self._send(index, 0, frame.CODEWORD_PARTS, choice)

    @staticmethod
    def _fitting(parts: int, room: float) -> int:
        return parts if parts <= STRETCH * room else max(int(room), 1)

    def _send(self, index: int, first: int, parts: int, choice: Choice) -> Piece:
        symbols = parts * self.part_bits / math.log2(choice.order)
        bits = symbols * choice.information
        piece = Piece(
            index,
            first,
            parts,
            bits,
            bits * (1 - choice.efficiency),
            (symbols * choice.spread) ** 2,
        )
        self.frames.add(index % 65536)
        self.flying.append(piece)
        return piece


class Outbox:
    """The packets that the receiver has not confirmed, from the oldest on."""

    def __init__(self) -> None:
        self.packets: list[Packet] = []
        self._count = 0

    def new_number(self) -> int:
        """A packet that the receiver must forget for it is given up."""
        self._count += 1
        self.packets = [packet for packet in self.packets if self._count - packet.number < WINDOW]
        return self._count

    def add(self, data: bytes, code: str, time: int) -> Packet:
        packet = Packet(self.new_number(), data, code, time)
        self.packets.append(packet)
        return packet

    def repair(
        self, index: int, choice: Choice, room: int, cost: float
    ) -> tuple[Packet, Piece] | None:
        """The next piece of the oldest packet that needs one: see Packet.cut()."""
        for packet in self.packets:
            if packet.is_open and (piece := packet.cut(index, choice, room, cost)):
                return packet, piece
        return None

    def on_report(self, report: Report, landed: int, lost: Container[int]) -> list[float]:
        """All frames up to the index `landed` have come, or else are among the `lost`.

        For each packet that should have decoded, it gives 1 if it did, and else its surplus.
        """
        rows = report.packets
        told = {rows[i]: rows[i + 1 : i + 3] for i in range(0, len(rows), 3)}
        kept, surpluses = [], []
        for packet in self.packets:
            if packet.flying and packet.flying[0].index <= landed:
                held, is_decoded = next(
                    (told[n] for n in packet.frames if n in told), (None, False)
                )
                if is_decoded:
                    surpluses.append(1.0)
                    continue
                if (surplus := packet.land(landed, lost, held)) > 1:
                    # A short packet fails by chance too, and says as much less.
                    surpluses.append(surplus ** min(len(packet.data) / 1000, 1))
            kept += [packet] * (packet.attempt < MOST_ATTEMPTS)
        self.packets = kept
        return surpluses
