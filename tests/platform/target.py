"""A virtual board reached with nothing but stock pyOCD and pyserial."""

import uuid
from contextlib import contextmanager

import serial
from pyocd.core.helpers import ConnectHelper
from pyocd.debug.rtt import RTTControlBlock
from pyocd.flash.file_programmer import FileProgrammer

from ppgrig.images import target_state
from ppgrig.images.elf import read_elf
from ppgrig.link.client import LinkClient
from ppgrig.link.framing import FrameDecoder, encode_frame
from ppgrig.virtual import boards


class Target:
    def __init__(self, board, core, port, elf):
        self.board, self.clock, self.core, self.port, self.elf = board, board.clock, core, port, elf

    def reset(self):
        self.port.reset_input_buffer()
        self.core.reset()
        self.clock.sleep(0.01)

    def write(self, data):
        self.port.write(data)

    def read(self, timeout_s):
        self.port.timeout = timeout_s
        return self.port.read(1) + self.port.read(len(self.board.line.to_host))

    def client(self, stream=None):
        client = LinkClient(stream or self, self.clock)
        client.handshake()
        return client

    def read_memory(self, address, size):
        return bytes(self.core.read_memory_block8(address, size))

    def meter(self):
        return target_state.read_meter(self.elf, self.read_memory)

    def fault(self):
        return target_state.read_fault(self.elf, self.read_memory)


class Rtt:
    """Finds the control block by its ID, as a tool without the ELF would."""

    def __init__(self, target):
        self.clock, self.unsent = target.clock, b""
        self.block = RTTControlBlock.from_target(target.core, target.meter().stack_top, 8192)
        self.block.start()

    def write(self, data):
        self.unsent += data

    def read(self, timeout_s):
        self.unsent = self.unsent[self.block.down_channels[0].write(self.unsent) :] if self.unsent else b""
        self.clock.sleep(min(timeout_s, 0.001))
        return bytes(self.block.up_channels[0].read())


@contextmanager
def flashed(path, baud=1_000_000):
    name = uuid.uuid4().hex
    boards.register_url_handler()
    board = boards.board(name)
    board.clock.sleep(0)
    session = ConnectHelper.session_with_chosen_probe(
        unique_id=f"ppgrig:{name}", target_override="nrf52840", blocking=False, no_config=True
    )
    try:
        with session, serial.serial_for_url(f"ppgrig://{name}", baudrate=baud) as port:
            FileProgrammer(session, progress=lambda share: None).program(str(path))
            yield Target(board, session.target, port, read_elf(path))
    finally:
        boards.discard(name)


class Filtered:
    """A stream with a function on the bytes in each direction."""

    def __init__(self, stream, to_board=bytes, to_host=bytes):
        self.write = lambda data: stream.write(to_board(data))
        self.read = lambda timeout_s: to_host(stream.read(timeout_s))


def without(*message_types, times=1):
    """A filter that loses messages of these types, and passes each other one so many times."""
    decoder, kinds = FrameDecoder(), {message_type.KIND for message_type in message_types}
    return lambda data: b"".join(
        encode_frame(body) * times for body in decoder.feed(data) if body[0] not in kinds
    )
