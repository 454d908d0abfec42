"""An FT232H's MPSSE engine, wired to the chip models. Opcodes are from FTDI's application note AN_108."""

from pyftdi.ftdi import Ftdi

from ppgrig.virtual.i2c import I2cNack

_ROUND_TRIP_S = 0.0005
_SCL, _SDA = 0x01, 0x02
_WRITE_BYTES, _WRITE_BITS, _READ_BYTES, _READ_BITS, _SET_PINS, _FLUSH = 0x11, 0x13, 0x20, 0x22, 0x80, 0x87
_ARGUMENT_BYTES = {_WRITE_BYTES: 3, _WRITE_BITS: 2, _READ_BYTES: 2, _READ_BITS: 1, _SET_PINS: 2, _FLUSH: 0}


class FakeFt232h(Ftdi):
    """Takes the command bytes that pyftdi would send over USB."""

    fifo_sizes = (1024, 1024)
    has_wide_port = True
    is_connected = False

    def __init__(self, wires, clock):
        super().__init__()
        self._wires = wires
        self._clock = clock
        self._latency_ms = 16
        self._pins = _SCL | _SDA
        self._answers = bytearray()
        self._address_byte = None
        self._written = bytearray()
        self._acknowledged = False
        self.opened_with = None
        self.nacks = 0

    def open_mpsse_from_url(self, url, frequency, **pins):
        self.opened_with = (url, frequency * 2 / 3)  # I2C takes three phases for each bit
        self.is_connected = True
        return frequency

    def set_latency_timer(self, latency):
        self._latency_ms = latency

    def enable_3phase_clock(self, enable):
        assert enable

    def enable_drivezero_mode(self, lines):
        assert lines == 0b111

    def close(self, freeze=False):
        self.is_connected = False

    def write_data(self, data):
        stream = iter(data)
        for opcode in stream:
            self._execute(opcode, [next(stream) for _ in range(_ARGUMENT_BYTES[opcode])])
        return len(data)

    def read_data_bytes(self, size, attempt=1, request_gen=None):
        if request_gen:
            self.write_data(request_gen(size))
        answer, self._answers = self._answers[:size], self._answers[size:]
        # With nothing to send, the chip answers only when its latency timer runs out.
        self._clock.sleep(
            _ROUND_TRIP_S + len(answer) * 9 / self.opened_with[1] if answer else self._latency_ms / 1000
        )
        return answer

    def _execute(self, opcode, arguments):
        if opcode == _SET_PINS:
            start_or_stop = self._pins & arguments[0] & _SCL and (self._pins ^ arguments[0]) & _SDA
            self._pins = arguments[0]
            if start_or_stop:
                self._end_message()
        elif opcode == _WRITE_BYTES:
            self._take(arguments[2])
        elif opcode == _READ_BITS:
            self._answers.append(not self._acknowledged)
        elif opcode == _READ_BYTES:
            self._answers += self._wires.read(self._address_byte >> 1, 1)

    def _take(self, byte):
        if self._address_byte is not None:
            self._written.append(byte)
            return
        self._address_byte = byte
        try:
            self._wires.write(byte >> 1, b"")
            self._acknowledged = True
        except I2cNack:
            self._acknowledged = False
            self.nacks += 1

    def _end_message(self):
        if self._written:
            self._wires.write(self._address_byte >> 1, bytes(self._written))
        self._address_byte, self._written = None, bytearray()
