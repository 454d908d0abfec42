"""pyserial's handler for ppgrig://NAME, a virtual board's serial port. Time-outs count virtual time."""

from typing import TYPE_CHECKING, Any

from serial import PortNotOpenError, SerialBase, SerialException

from ppgrig.virtual import boards
from ppgrig.virtual.board import VirtualBoard

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_POLL_S = 50e-6
# A read without a time-out could otherwise never end, as nothing else can run while it waits.
_LONGEST_WAIT_S = 600.0


class Serial(SerialBase):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._board: VirtualBoard | None = None
        super().__init__(*args, **kwargs)

    def open(self) -> None:
        if self.is_open:
            raise SerialException("the port is open already")
        name = (self.port or "").partition("://")[2]
        if not name:
            raise SerialException(f"{self.port} names no board: write ppgrig://virtual")
        self._board, self.is_open = boards.board(name), True
        self._reconfigure_port()
        self.reset_input_buffer()

    def close(self) -> None:
        self._board, self.is_open = None, False

    @property
    def in_waiting(self) -> int:
        board = self._open_board()
        if not board.line.to_host:
            board.poll(_POLL_S)
        return len(board.line.to_host)

    @property
    def out_waiting(self) -> int:
        return len(self._open_board().line.to_board)

    def read(self, size: int = 1) -> bytes:
        board = self._open_board()
        received = board.line.to_host
        with board.lock:
            if len(received) < size and self.timeout == 0:
                board.poll(_POLL_S)
            elif len(received) < size:
                board.run(self.timeout or _LONGEST_WAIT_S, until=lambda: len(received) >= size)
            if len(received) < size and self.timeout is None:
                raise SerialException(f"the board sent nothing for {_LONGEST_WAIT_S:.0f} s of virtual time")
            data = bytes(received[:size])
            del received[:size]
        return data

    def write(self, data: "ReadableBuffer", /) -> int:
        board, data = self._open_board(), bytes(data)
        with board.lock:
            if board.follows_wall_clock or not board.line.to_board:
                board.poll(0)
            board.line.send_to_board(data)
        return len(data)

    def flush(self) -> None:
        if self._board is not None:
            unsent = self._board.line.to_board
            self._board.run(_LONGEST_WAIT_S, until=lambda: not unsent)

    def reset_input_buffer(self) -> None:
        board = self._open_board()
        with board.lock:
            board.line.to_host.clear()

    def reset_output_buffer(self) -> None:
        board = self._open_board()
        with board.lock:
            board.chip.uart.catch_up()
            board.line.to_board.clear()

    cts = dsr = cd = True
    ri = False

    def _open_board(self) -> VirtualBoard:
        if self._board is None:
            raise PortNotOpenError
        return self._board

    def _reconfigure_port(self) -> None:
        board = self._open_board()
        with board.lock:
            if board.line.host_baud != self.baudrate:
                board.chip.uart.catch_up()
                board.line.host_baud = self.baudrate
                board.chip.uart.plan()

    def _ignore_control_line(self) -> None:
        """As on the nRF52840-DK, no control line reaches the chip."""

    _update_rts_state = _update_dtr_state = _update_break_state = _ignore_control_line
