"""A probe behind `pyocd server`, made safe for a run that nobody watches."""

import socket
import time

from pyocd.core.exceptions import ProbeDisconnected
from pyocd.probe.tcp_client_probe import TCPClientProbe
from pyocd.utility.sockets import ClientSocket

CONNECT_TIMEOUT_S = 4.0
REPLY_TIMEOUT_S = 10.0


class _BoundedSocket(ClientSocket):  # type: ignore[misc]
    """pyOCD's own waits for ever on a silent server, and spins for ever on a closed one."""

    _deadline_s = 0.0
    _failure: str | None = None
    _answered = _awaits_reply = False

    def connect(self) -> None:
        super().connect()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        if self._awaits_reply:  # after Ctrl-C; the late reply would pass for the next request's
            self._failure = self._failure or "a request was cut short"
        if self._failure:  # so that closing the session does not wait again at every step
            raise ProbeDisconnected(self._failure)
        self._deadline_s = time.monotonic() + (REPLY_TIMEOUT_S if self._answered else CONNECT_TIMEOUT_S)
        self._awaits_reply = True
        super().write(data)

    def readline(self) -> bytes:
        line = bytes(super().readline())
        self._awaits_reply = False
        return line

    def read(self, packet_size: int | None = None) -> bytes:
        if time.monotonic() > self._deadline_s:
            self._failure = "the probe server does not answer"
        elif data := bytes(super().read(packet_size)):
            self._answered = True
            return data
        else:
            self._failure = "the probe server closed the connection"
        raise ProbeDisconnected(self._failure)


class RemoteProbe(TCPClientProbe):  # type: ignore[misc]
    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._socket = _BoundedSocket(*self._extract_address(address), timeout=CONNECT_TIMEOUT_S)

    def _perform_request(self, request: str, *arguments: object) -> object:
        # pyOCD sends the arguments as JSON, which has no bytes, yet its own RTT code passes them.
        plain = (list(each) if isinstance(each, bytes | bytearray) else each for each in arguments)
        return super()._perform_request(request, *plain)

    def close(self) -> None:
        try:
            super().close()
        finally:  # the server frees the probe when the connection ends
            self._socket.close()

    # The server never frees a lock whose holder was killed, and the rig locks the whole board anyway.
    def lock(self) -> None:
        self._lock.acquire()

    def unlock(self) -> None:
        self._lock.release()
