"""Linux's i2c-dev ioctls, answered by the chip models. Numbers and layouts are from linux/i2c-dev.h."""

import ctypes
import errno
import io
import struct

from ppgrig.virtual.i2c import I2cNack

I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_SMBUS = 0x0703, 0x0705, 0x0707, 0x0720
PLAIN_I2C, SMBUS_ONLY = 0x0EFF0009, 0x0EFF0008
EREMOTEIO = 121
_SMBUS_BYTE = 1


class FakeKernel:
    def __init__(self, wires, functions=PLAIN_I2C, nack_errno=EREMOTEIO):
        self._wires = wires
        self._functions = functions
        self._nack_errno = nack_errno
        self._address = None
        self.reads = []  # (ioctl, bytes)

    def ioctl(self, descriptor, request, argument):
        if request == I2C_FUNCS:
            argument.value = self._functions
        elif request == I2C_SLAVE:
            self._address = argument
        elif request == I2C_SMBUS:
            self._smbus(bytes(argument))
        elif request == I2C_RDWR and self._functions & 1:
            self._messages(bytes(argument))
        else:
            raise OSError(errno.EOPNOTSUPP, "Operation not supported")

    def open(self, path, mode, buffering):
        """The device file, whose plain reads and writes go to the selected address."""
        assert path == "/dev/i2c-1"
        device = io.RawIOBase()
        device.fileno = lambda: 99
        device.write = lambda data: self._on_wires(self._wires.write, self._address, bytes(data))
        device.read = lambda count: self._on_wires(self._wires.read, self._address, count)
        return device

    def _smbus(self, argument):
        reading, register, size, block = struct.unpack_from("BBIP", argument)
        if size == _SMBUS_BYTE:
            self._read_into(block, self._address, 1, I2C_SMBUS)
            return
        count = ctypes.string_at(block, 1)[0]
        data = b"" if reading else ctypes.string_at(block + 1, count)
        self._on_wires(self._wires.write, self._address, bytes([register]) + data)
        if reading:
            self._read_into(block + 1, self._address, count, I2C_SMBUS)

    def _messages(self, argument):
        first, count = struct.unpack_from("PI", argument)
        messages = ctypes.string_at(first, count * struct.calcsize("HHHP"))
        for address, flags, length, buffer in struct.iter_unpack("HHHP", messages):
            if flags & 1:
                self._read_into(buffer, address, length, I2C_RDWR)
            else:
                self._on_wires(self._wires.write, address, ctypes.string_at(buffer, length))

    def _read_into(self, buffer, address, count, request):
        ctypes.memmove(buffer, self._on_wires(self._wires.read, address, count), count)
        self.reads.append((request, count))

    def _on_wires(self, transfer, address, argument):
        try:
            return transfer(address, argument)
        except I2cNack:
            raise OSError(self._nack_errno, "I/O error") from None
