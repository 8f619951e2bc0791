# SPDX-License-Identifier: GPL-3.0-or-later
"""What `send` and `output` may name besides a file: "-", a FIFO or a device, and "udp:PORT"."""

import re
import socket
from pathlib import Path

STANDARD = ("-", "/dev/stdin", "/dev/stdout")  # as text: Path("-") is a file


def is_udp(name: str | Path | None) -> bool:
    return isinstance(name, str) and name.startswith("udp:")


def is_stream(name: str | Path | None) -> bool:
    """Whether its bytes pass only once."""
    if name is None:
        return False
    return name in STANDARD or is_udp(name) or Path(name).is_fifo() or Path(name).is_char_device()


def udp_socket(name: str, listens: bool) -> tuple[socket.socket, tuple[str, int]]:
    """A socket for udp:PORT or udp:HOST:PORT, and that address."""
    match = re.fullmatch(r"udp:(?://)?(?:([\w.-]+):)?(\d+)", name)
    if not match or not 0 < int(match[2]) < 2**16:
        raise ValueError(f"cannot read {name!r}: give udp:PORT or udp:HOST:PORT, such as udp:5000")
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        address = socket.gethostbyname(match[1] or "127.0.0.1"), int(match[2])
        if listens:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
            udp.bind(address)
    except OSError as error:
        udp.close()
        raise ValueError(f"cannot use {name}: {error.strerror}. Give another address") from error
    return udp, address
