"""A loopback relay between the rig and a served board, which can damage or cut what it carries."""

import select
import socket
import threading
from contextlib import suppress


class Wire:
    """`tamper(data, to_board)` gives the bytes to pass on. It may call `cut`."""

    def __init__(self, far_port, tamper=lambda data, to_board: data):
        self.tamper = tamper
        self._far_port = far_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._ends = []
        self._refusing = self._closing = self._cutting = False
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def cut(self, for_good):
        self._cutting, self._refusing = True, for_good

    def close(self):
        self._closing = True
        self._thread.join(10)
        self._hang_up()
        self._listener.close()

    def _carry(self):
        while not self._closing:
            if self._cutting:
                self._hang_up()
            ready = select.select([*self._ends, self._listener], [], [], 0.05)[0]
            try:
                if ready:
                    self._accept() if ready[0] is self._listener else self._pass_on(ready[0])
            except OSError:
                self._hang_up()

    def _accept(self):
        self._hang_up()
        self._ends = [self._listener.accept()[0]]
        if self._refusing:
            raise ConnectionRefusedError
        self._ends.append(socket.create_connection(("127.0.0.1", self._far_port), 10))
        for end in self._ends:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _pass_on(self, source):
        if not (data := source.recv(65536)):
            raise ConnectionResetError
        to_board = source is self._ends[0]
        data = self.tamper(data, to_board)
        if not self._cutting:
            self._ends[to_board].sendall(data)

    def _hang_up(self):
        for end in self._ends:
            with suppress(OSError):
                end.close()
        self._ends, self._cutting = [], False
