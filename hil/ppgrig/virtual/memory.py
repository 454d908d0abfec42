"""The chip's flash and RAM."""

import ctypes

FLASH_PAGE_BYTES = 0x1000
UICR_START, UICR_BYTES = 0x1000_1000, 0x1000
RAM_START = 0x2000_0000
RAM_BYTES = 0x4_0000  # the most that any chip has, and what the meter's C may reach
CODE_RAM_START = 0x0080_0000

# Real RAM does not start at zero, and firmware must not come to rely on it.
_POWER_ON_PATTERN = bytes.fromhex("5bd3a19e")


class Memory:
    """Unicorn works on these buffers directly."""

    def __init__(self, flash_bytes: int, ram_bytes: int) -> None:
        self.flash = memoryview(bytearray(b"\xff" * flash_bytes))
        self.uicr = memoryview(bytearray(b"\xff" * UICR_BYTES))
        self.ram = memoryview(bytearray(RAM_BYTES))[:ram_bytes]
        self._regions = (
            (RAM_START, self.ram),
            (0, self.flash),
            (UICR_START, self.uicr),
            (CODE_RAM_START, self.ram),
        )

    def lose_ram(self) -> None:
        self.ram[:] = _POWER_ON_PATTERN * (len(self.ram) // len(_POWER_ON_PATTERN))

    def view(self, address: int, size: int) -> memoryview | None:
        for start, region in self._regions:
            if start <= address <= start + len(region) - size:
                return region[address - start : address - start + size]
        return None

    def data_ram(self, address: int, size: int) -> memoryview | None:
        """The only memory that EasyDMA and the stack can use."""
        offset = address - RAM_START
        return self.ram[offset : offset + size] if 0 <= offset <= len(self.ram) - size else None


def is_ram(address: int) -> bool:
    return 0 <= address - RAM_START < RAM_BYTES or 0 <= address - CODE_RAM_START < RAM_BYTES


def host_address(buffer: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
