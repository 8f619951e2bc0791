# SPDX-License-Identifier: GPL-3.0-or-later
"""The headers of the packets that carry files, streams and datagrams. See docs/frames.md."""

import struct
from typing import NamedTuple

FILE, SHORT_FILE, STREAM, STREAM_END, DATAGRAMS = range(1, 6)  # a packet's first byte
CONTENTS = {FILE: "file", STREAM: "stream", DATAGRAMS: "datagrams"}
LONG = struct.Struct(">BQII")  # FILE, identity, size of the file, position of the data
SHORT_SIZE = 6  # any other kind, a tag of 2 bytes, and the position in 3
POSITIONS = 2**24


class Chunk(NamedTuple):
    kind: int
    identity: int  # in a short header, only the tag
    size: int | None  # only in a long one
    position: int
    data: bytes


def short_header(kind: int, tag: int, position: int) -> bytes:
    return (kind << 40 | tag << 24 | position % POSITIONS).to_bytes(SHORT_SIZE, "big")


def tag_of(identity: int) -> int:
    return identity >> 48


def parse(packet: bytes) -> Chunk | None:
    """None for a packet of any other kind, such as test traffic."""
    if len(packet) >= LONG.size and packet[0] == FILE:
        return Chunk._make((*LONG.unpack_from(packet), packet[LONG.size :]))
    if len(packet) >= SHORT_SIZE and SHORT_FILE <= packet[0] <= DATAGRAMS:
        tag, position = divmod(int.from_bytes(packet[1:SHORT_SIZE], "big"), POSITIONS)
        return Chunk(packet[0], tag, None, position, packet[SHORT_SIZE:])
    return None


def unwrap(position: int, near: int) -> int:
    """The whole position, from its last 3 bytes and one that is close to it."""
    return near + (position - near + POSITIONS // 2) % POSITIONS - POSITIONS // 2
