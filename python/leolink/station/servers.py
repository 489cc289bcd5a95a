"""TCP servers for KISS and for Gpredict. They never block, and work only while polled."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from ..formats.kiss import kiss_frame

_MOST_CLIENTS = 64
_LONGEST_BACKLOG = 1 << 20  # bytes; hours of frames
_READ_BYTES = 4096  # from each client at each poll, so that a flood costs little
_LONGEST_LINE = 256

# What Hamlib's client is told as it connects: a receiver for FM at any frequency, and no more.
_RIG_STATE = [
    *("0", "2", "0"),  # protocol, model, region
    *("1 1000000000000 0x20 -1 -1 0x1 0x0", "0 0 0 0 0 0 0"),  # receiving ranges
    "0 0 0 0 0 0 0",  # transmitting ranges
    *("0x20 1", "0 0"),  # tuning steps
    "0 0",  # filters
    *["0"] * 12,  # offsets, amplifiers, functions, levels and parameters
]
_FIXED_ANSWERS = {
    **{"t": "0", "AOS": "RPRT 0", "LOS": "RPRT 0"},
    **{"v": "VFOA", "s": "0\nVFOA", "\\chk_vfo": "0", "\\dump_state": "\n".join(_RIG_STATE)},
}

log = logging.getLogger(__name__)


@dataclass
class _Client:
    connection: socket.socket
    received: bytes = b""
    unsent: bytearray = field(default_factory=bytearray)
    leaving: bool = False


class _Server:
    def __init__(self, name: str, host: str, port: int) -> None:
        self._name = name
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise ValueError(f"cannot serve {name} on {host} port {port}: {error}") from None
        self._listener.setblocking(False)
        self._clients: list[_Client] = []
        self.port: int = self._listener.getsockname()[1]
        log.info("serving %s on %s port %d", name, host, self.port)

    def poll(self) -> None:
        with suppress(OSError):
            for _ in range(_MOST_CLIENTS):
                connection, _ = self._listener.accept()
                connection.setblocking(False)
                self._clients.append(
                    _Client(connection, leaving=len(self._clients) >= _MOST_CLIENTS)
                )
        for client in self._clients:
            self._exchange(client)
            if client.leaving:
                client.connection.close()
        self._clients = [client for client in self._clients if not client.leaving]

    def close(self) -> None:
        self.poll()
        for client in self._clients:
            client.connection.close()
        self._listener.close()

    def _exchange(self, client: _Client) -> None:
        try:
            with suppress(BlockingIOError):
                data = client.connection.recv(_READ_BYTES)
                client.leaving |= not data
                self._hear(client, data)
            with suppress(BlockingIOError):
                if client.unsent:
                    del client.unsent[: client.connection.send(client.unsent)]
        except OSError:
            client.leaving = True
        if len(client.unsent) > _LONGEST_BACKLOG:
            log.warning("a %s client has stopped reading, and is dropped", self._name)
            client.leaving = True

    def _hear(self, client: _Client, data: bytes) -> None:
        """Nothing is transmitted, so by default what a client sends is dropped."""


class KissServer(_Server):
    def __init__(self, host: str, port: int) -> None:
        super().__init__("KISS", host, port)

    def send(self, frame: bytes) -> None:
        self.poll()
        for client in self._clients:
            client.unsent += kiss_frame(frame)
        self.poll()


class RigServer(_Server):
    """The part of Hamlib's rigctld protocol that Gpredict and Hamlib's own client need.

    `tune` is given each frequency, and says whether it could be followed.
    """

    def __init__(
        self, host: str, port: int, frequency_hz: float, tune: Callable[[float], bool]
    ) -> None:
        super().__init__("rigctl", host, port)
        self._frequency_hz, self._tune = frequency_hz, tune

    def _hear(self, client: _Client, data: bytes) -> None:
        *lines, rest = (client.received + data).split(b"\n")
        client.received = rest[:_LONGEST_LINE]
        for words in filter(None, (line.decode("ascii", "replace").split() for line in lines)):
            if words[0] in ("q", "Q"):
                client.leaving = True
            else:
                client.unsent += f"{self._answer(*words)}\n".encode()

    def _answer(self, command: str, *arguments: str) -> str:
        if command in ("F", "\\set_freq"):
            with suppress(ValueError, IndexError):
                if 1 <= (frequency_hz := float(arguments[0])) <= 1e12 and self._tune(frequency_hz):
                    self._frequency_hz = frequency_hz
                    return "RPRT 0"
            return "RPRT -1"
        if command in ("f", "\\get_freq"):
            return f"{self._frequency_hz:.0f}"
        return _FIXED_ANSWERS.get(command, "RPRT -11")  # Hamlib's "feature not available"
