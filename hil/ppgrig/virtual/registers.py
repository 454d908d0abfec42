"""A 4 kB page of memory-mapped registers."""

from collections.abc import Callable

from ppgrig.virtual.errors import Unsupported

WORD_MASK = 0xFFFF_FFFF


class RegisterPage:
    """An offset is a plain stored word if it has a reset value. A reader or writer overrides that."""

    def __init__(self, reset_values: dict[int, int]) -> None:
        self._reset_values = reset_values
        self.values = dict(reset_values)
        self.readers: dict[int, Callable[[], int]] = {}
        self.writers: dict[int, Callable[[int], None]] = {}
        self.restless: set[int] = set()  # registers that change without an alarm, or by being read
        self.repeatable: set[int] = set()  # writers that do nothing new when given the same value again

    def reset(self) -> None:
        self.values.update(self._reset_values)

    def read(self, offset: int) -> int:
        if offset in self.readers:
            return self.readers[offset]()
        if offset in self.values:
            return self.values[offset]
        if offset in self.writers:
            return 0
        raise Unsupported

    def write(self, offset: int, value: int) -> None:
        if offset in self.writers:
            self.writers[offset](value)
        elif offset in self.values:
            self.values[offset] = value
        elif offset not in self.readers:
            raise Unsupported

    def write_lanes(self, offset: int, value: int, lanes: int) -> None:
        """A byte or halfword write. Nordic's peripheral bus takes it as a whole word."""
        self.write(offset, value)

    def add_constants(self, constants: dict[int, int]) -> None:
        for offset, value in constants.items():
            self.readers[offset] = value.__int__

    def add_set_and_clear(self, offset: int, set_offset: int, clear_offset: int) -> None:
        """Two more views of a register, whose written ones set and clear its bits."""
        self.repeatable |= {set_offset, clear_offset}
        self.readers[set_offset] = self.readers[clear_offset] = lambda: self.values[offset]
        self.writers[set_offset] = lambda bits: self.write(offset, self.values[offset] | bits)
        self.writers[clear_offset] = lambda bits: self.write(offset, self.values[offset] & ~bits)

    def add_write_one_to_clear(self, offset: int) -> None:
        self.writers[offset] = lambda bits: self.values.update({offset: self.values[offset] & ~bits})
