"""The wires between the board's UART and the host's serial port."""

from collections.abc import Callable

from ppgrig.virtual.timeline import TICKS_PER_S

_BAUD_TOLERANCE = 0.04
_HOST_BUFFER_BYTES = 1 << 20


class SerialLine:
    def __init__(self) -> None:
        self.host_baud: int | None = None  # None follows whatever the firmware sets
        self.to_board = bytearray()
        self.next_byte_began = 0  # the tick at which the first byte of to_board went onto the wire
        self.to_host = bytearray()
        # The host's ends of the wires, where a USB bridge may come between.
        self.send_to_board: Callable[[bytes], None] = self.to_board.extend
        self.reach_host: Callable[[bytes], None] = self.to_host.extend

    def agrees_with(self, baud: float) -> bool:
        return self.host_baud is None or abs(baud / self.host_baud - 1) <= _BAUD_TOLERANCE

    def byte_ticks_to_board(self, board_baud: float, frame_bits: int) -> int:
        return round(frame_bits * TICKS_PER_S / (self.host_baud or board_baud))

    def send_to_host(self, data: bytes, baud: float) -> None:
        """At the wrong rate the host sees only framing errors, which a port delivers as zeros."""
        if len(self.to_host) < _HOST_BUFFER_BYTES:
            self.reach_host(data if self.agrees_with(baud) else bytes(len(data)))
