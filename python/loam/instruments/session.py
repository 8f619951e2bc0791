# SPDX-License-Identifier: GPL-3.0-or-later
"""Talking SCPI to one instrument, through PyVISA. Nothing here searches for instruments."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

PREFIX = "visa:"
EXAMPLE = "visa:TCPIP::HOST::INSTR, or visa:TCPIP::HOST::5025::SOCKET"
PATIENCE = 10.0  # seconds, for any one answer or piece of a record
NEWLINE_PATIENCE = 0.1  # for the newline after a block, which some instruments leave out
LONGEST_QUEUE = 32  # of errors


def resource_of(device: object) -> str | None:
    """What follows visa:, or None for any other device."""
    name = str(device)
    return name[len(PREFIX) :] if name.lower().startswith(PREFIX) else None


class Session:
    """Every failure is a RuntimeError that names the instrument and the command."""

    def __init__(self, resource: str) -> None:
        self.resource = resource
        self.name = PREFIX + resource
        self.has_error_queue = True  # or else it keeps events, as Tektronix does
        self._is_midway = False  # through an exchange that was cut off
        self._handle = self._open()
        try:
            self.identity = self.ask("*IDN?")
        except BaseException:
            self.close()
            raise
        self.name = f"{' '.join(self.identity.split(',')[:2])} at {self.name}"

    def close(self) -> None:
        with suppress(Exception):  # the connection may be gone
            self._handle.close()

    def recover(self) -> None:
        """After an exchange that was cut off, the instrument may still wait for the rest of it."""
        if self._is_midway:
            self.close()
            self._handle = self._open()
            with suppress(Exception):  # not every transport has a device clear
                self._handle.clear()

    def send(self, *commands: str, block: bytes | None = None) -> None:
        """Each command, with `block` after it, and a look at the error queue."""
        for command in commands:
            self.write(command, block)
            self.check(command)

    def offer(self, *commands: str) -> None:
        """Commands that only some models of a family know."""
        for command in commands:
            self.write(command)
            self._errors()

    def write(self, command: str, block: bytes | None = None) -> None:
        """Send a command, with no look at the error queue."""
        message = command.encode()
        if block is not None:
            size = str(len(block))
            message += f"#{len(size)}{size}".encode() + block
        with self._exchange(command):
            self._handle.write_raw(message + b"\n")

    def ask(self, query: str) -> str:
        self.write(query)
        with self._exchange(query):  # an empty line is the late end of a block
            return str(self._handle.read().strip() or self._handle.read().strip())

    def numbers(self, query: str, count: int) -> list[float]:
        """Ask for a list of numbers, and return the first so many."""
        answer = self.ask(query)
        with suppress(ValueError):
            if len(numbers := [float(part) for part in answer.split(",")[:count]]) == count:
                return numbers
        raise RuntimeError(f"{self.name} answered {query} with {answer[:60]!r}: reset it")

    def number(self, query: str) -> float:
        return self.numbers(query, 1)[0]

    def ask_block(self, query: str) -> bytes:
        """The block is read by its length, since its bytes may be newlines."""
        self.write(query)
        handle = self._handle
        with self._exchange(query):
            handle.read_termination = None
            while (start := handle.read_bytes(1)).isspace():
                pass
            if start != b"#" or (digits := handle.read_bytes(1)) not in b"123456789":
                raise ValueError("its answer is no block of a stated length")
            size = int(handle.read_bytes(int(digits)))
            block = bytes(handle.read_bytes(size)) if size else b""
            handle.read_termination, handle.timeout = "\n", 1e3 * NEWLINE_PATIENCE
            with suppress(Exception):
                handle.read_bytes(1)
            handle.timeout = 1e3 * PATIENCE
        return block

    def check(self, command: str) -> None:
        if errors := self._errors():
            raise RuntimeError(f"{self.name} refused {command.rstrip(',')}: {'; '.join(errors)}")

    def _errors(self) -> list[str]:
        if not self.has_error_queue:  # bits 2 to 5 of the event status are the errors
            return [self.ask("ALLEV?")] if int(self.number("*ESR?")) & 0x3C else []
        errors: list[str] = []
        while len(errors) < LONGEST_QUEUE:
            if not (error := self.ask("SYST:ERR?")).split(",")[0].strip("+0 "):
                break
            errors.append(error)
        return errors

    def _open(self) -> Any:
        try:
            import pyvisa

            manager = pyvisa.ResourceManager()
        except (ImportError, ValueError, OSError) as error:
            raise ImportError(
                "visa: needs PyVISA and a backend: pip install pyvisa pyvisa-py"
            ) from error
        try:
            pyvisa.rname.parse_resource_name(self.resource)
        except (ValueError, IndexError):
            raise ValueError(f"{self.name} is no VISA resource: give {EXAMPLE}") from None
        try:
            handle: Any = manager.open_resource(self.resource, open_timeout=int(1e3 * PATIENCE))
        except Exception as error:  # pyvisa-py raises bare ones
            raise self._unreachable(error) from error
        handle.read_termination, handle.timeout, handle.encoding = "\n", 1e3 * PATIENCE, "latin-1"
        return handle

    @contextmanager
    def _exchange(self, command: str) -> Iterator[None]:
        import pyvisa

        self._is_midway = True
        try:
            yield
        except (pyvisa.Error, OSError, EOFError) as error:
            if getattr(error, "error_code", None) != pyvisa.constants.VI_ERROR_TMO:
                raise self._unreachable(error) from error
            raise RuntimeError(
                f"{self.name} timed out: no whole answer to {command} came in {PATIENCE:g} s. "
                "Check its screen, its cable and that no other program uses it"
            ) from None
        except ValueError as error:
            raise RuntimeError(f"{self.name} failed at {command}: {error}") from error
        self._is_midway = False

    def _unreachable(self, error: Exception) -> RuntimeError:
        cause = getattr(error, "strerror", None) or error
        return RuntimeError(
            f"cannot reach {self.name} ({cause}): check its address and its cable, and that its "
            "remote control is on"
        )
