# SPDX-License-Identifier: GPL-3.0-or-later
"""Senders and the assembler, through a link that loses and reorders packets."""

import os
import random
import socket
import time
from contextlib import ExitStack, suppress

import pytest
from gnuradio import loam
from gnuradio.loam.transfer import datagrams, outlets, packets, streams

from support import wait_until

CONTENT = random.Random(0).randbytes(60_000)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def fifo(tmp_path, stack):
    def make(name):
        os.mkfifo(tmp_path / name)
        descriptor = os.open(tmp_path / name, os.O_RDWR | os.O_NONBLOCK)
        return tmp_path / name, stack.enter_context(os.fdopen(descriptor, "r+b", buffering=0))

    return make


class Link:
    """Some packets are lost, and some come up to 64 late, as after a repair."""

    def __init__(self, sender, file, loss=0.1, room=(7, 4095)):
        self.sender, self.file, self.loss, self.room = sender, file, loss, room
        self.draw, self.time, self.late = random.Random(1), 0, {}

    def step(self, count=1):
        for self.time in range(self.time + 1, self.time + 1 + count):  # noqa: B020
            room = self.draw.randint(*self.room)
            packet = self.sender.next_packet(room, self.time, True)
            assert len(packet or b"") <= max(room, 18)
            if packet and self.draw.random() >= self.loss:
                delay = self.draw.randrange(65) * (self.draw.random() < 0.2)
                self.late.setdefault(self.time + delay, []).append(packet)
            for packet in self.late.pop(self.time, []):
                self.file.add(packet)
            if self.time % 7 == 0:
                self.sender.on_receipt(tuple(self.file.receipt()), self.time - 30)
        return self.sender.finished


def sent_file(folder, content=CONTENT):
    (folder / "sent").write_bytes(content)
    return folder / "sent"


@pytest.mark.parametrize(("version", "most"), [(1, 1000), (2, 1000), (3, 220)])
def test_the_shortest_frame_carries_a_file(tmp_path, version, most):
    """20 bytes of room leave 3 after a long header, and 14 after a short one."""
    with (
        loam.FileSender(sent_file(tmp_path, CONTENT[:2800]), 1, version) as sender,
        loam.FileAssembler(tmp_path / "got") as file,
    ):
        sent = list(iter(lambda: sender.next_packet(20, 0, False), None))
        for packet in reversed(sent):  # so that short ones come before any long one
            file.add(packet)
    assert (tmp_path / "got").read_bytes() == CONTENT[:2800]
    assert 0.9 * most < len(sent) <= most
    assert {packet[0] for packet in sent} == ({1, 2} if version == 3 else {1})


def test_short_headers_serve_a_restarted_receiver(tmp_path):
    with loam.FileSender(sent_file(tmp_path), None, 3) as sender:
        with loam.FileAssembler(tmp_path / "got") as first:
            link = Link(sender, first, room=(7, 200))
            link.step(300)
            assert 0 < first.received < len(CONTENT)
        with loam.FileAssembler(tmp_path / "got") as link.file:
            link.step(2000)
    assert sender.confirmed
    assert (tmp_path / "got").read_bytes() == CONTENT


@pytest.mark.parametrize("content", [b"", b"x", CONTENT], ids=len)
@pytest.mark.parametrize("is_file", [True, False])
def test_bytes_reach_a_pipe_whole_and_in_order(tmp_path, fifo, monkeypatch, content, is_file):
    monkeypatch.setattr(outlets, "PAGE", 10_000)
    source, (target, reader) = sent_file(tmp_path, content), fifo("out")
    sender = loam.FileSender(source, None, 3) if is_file else streams.StreamSender(source)
    with sender, loam.FileAssembler(target) as file:
        assert Link(sender, file).step(1000)
        got = bytearray()
        wait_until(lambda: got.extend(reader.read() or b"") or len(got) >= len(content))
    assert (file.complete, file.size, got) == (True, len(content), content)


def test_a_stream_passes_the_end_of_its_numbers(tmp_path):
    content = random.Random(2).randbytes(1_000_003) * 17
    assert len(content) > packets.POSITIONS
    with (
        streams.StreamSender(sent_file(tmp_path, content)) as sender,
        loam.FileAssembler(tmp_path / "got") as file,
    ):
        assert Link(sender, file, room=(4095, 4095)).step(6500)
    assert (tmp_path / "got").read_bytes() == content


def test_a_slow_reader_holds_the_writer_back(fifo, monkeypatch):
    monkeypatch.setattr(streams, "WINDOW", 50_000)
    (source, writer), (target, reader) = fifo("in"), fifo("out")
    with streams.StreamSender(source) as sender, loam.FileAssembler(target) as file:
        link, sent, got = Link(sender, file), bytearray(), bytearray()
        for _ in range(20):
            sent += CONTENT[: writer.write(CONTENT) or 0]
            link.step(100)
        assert 50_000 <= file.received <= 50_000 + 2**16  # and a pipe's own buffer
        before = sender.progress
        link.step(100)
        assert sender.progress > before  # so it will not time out
        while len(got) < len(sent):
            got += reader.read() or b""
            link.step(20)
    assert got == sent


def test_a_cut_stream_keeps_its_start_and_a_new_receiver_is_refused(tmp_path):
    with streams.StreamSender(sent_file(tmp_path)) as sender:
        with loam.FileAssembler(tmp_path / "got") as file:
            link = Link(sender, file, room=(100, 100))
            link.step(300)
            file.end()
        kept = (tmp_path / "got.partial").read_bytes()
        assert kept
        assert CONTENT.startswith(kept)
        assert f"stopped after {len(kept):,} bytes" in str(file.error)
        with (
            loam.FileAssembler(tmp_path / "got") as link.file,
            pytest.raises(RuntimeError, match="has lost the stream"),
        ):
            link.step(500)
    assert not (tmp_path / "got").exists()


def test_a_reader_that_leaves_is_an_error(tmp_path, fifo):
    target, reader = fifo("out")
    with loam.FileAssembler(target) as file:
        file.add(packets.short_header(packets.STREAM, 1, 0) + b"a")
        wait_until(reader.read)
        reader.close()
        file.add(packets.short_header(packets.STREAM, 1, 1) + b"b")
        wait_until(lambda: file.error)
    assert "its reader has left" in str(file.error)


@pytest.fixture
def udp(stack):
    """A sender, its input's address, an assembler, and the socket that hears its output."""
    player, free = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
    for end in (player, free):
        end.bind(("127.0.0.1", 0))
    player.setblocking(False)
    address = free.getsockname()
    free.close()
    sender = stack.enter_context(streams.open_sender(f"udp:{address[1]}", 3))
    file = stack.enter_context(loam.FileAssembler(f"udp:{player.getsockname()[1]}"))
    return sender, address, file, player


def heard(player):
    got = []
    with suppress(BlockingIOError):
        while True:
            got.append(player.recv(2**16))
    return got


@pytest.mark.parametrize("loss", [0, 0.1])
def test_datagrams_arrive_whole_and_in_order_or_are_counted(udp, monkeypatch, loss):
    monkeypatch.setattr(datagrams, "LATE_SECONDS", 60)
    sender, address, file, player = udp
    sent = [CONTENT[:size] for size in (0, 20_000, *range(1, 900, 23))]
    file.add(sender.next_packet(100, 0, True))
    for datagram in sent:
        player.sendto(datagram, address)
    link = Link(sender, file, loss, room=(7, 900))
    wait_until(lambda: link.step(10) or sender.delivered == sum(map(len, sent)))
    link.step(70)
    time.sleep(datagrams.KEEP_ALIVE_SECONDS)
    file.add(sender.next_packet(100, 0, True))
    file.drain()
    got = heard(player)
    assert got == [datagram for datagram in sent if datagram in got]
    assert (len(got) + file.dropped, file.dropped > 0) == (len(sent), loss > 0)


def test_late_datagrams_are_dropped_rather_than_queued(udp):
    sender, address, file, player = udp
    for _ in range(5):
        player.sendto(b"stale", address)
    wait_until(lambda: sender.dropped == 5)
    player.sendto(b"fresh", address)
    wait_until(lambda: file.add(sender.next_packet(99, 0, True) or b"") or file.received)
    assert heard(player) == [b"fresh"]


@pytest.mark.parametrize("name", ["udp:", "udp:0", "udp:70000", "udp:a:b"])
def test_a_bad_port_is_explained(name):
    with pytest.raises(ValueError, match="give udp:PORT"):
        loam.FileAssembler(name)
