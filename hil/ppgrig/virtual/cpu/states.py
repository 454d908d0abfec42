"""What the core is doing, and why a run of it stopped. Both are mirrored in native/meter.h."""

from enum import Enum, IntEnum


class State(Enum):
    RUNNING = 0
    WAITING_FOR_INTERRUPT = 1
    WAITING_FOR_EVENT = 2
    HALTED = 3
    LOCKED_UP = 4
    IN_RESET = 5


class Stop(IntEnum):
    """Those below LIMIT are QEMU's exception numbers."""

    FETCH_FAILED = 3
    DATA_ABORT = 4
    BKPT = 7
    NO_COPROCESSOR = 17
    UNALIGNED = 22
    LIMIT = 32
    DONE = 33
    HALTED = 34
    AT_ADDRESS = 35
    UNDEFINED = 36
    DIVIDE_BY_ZERO = 37
    ACCESS_DENIED = 38
    UNPRIVILEGED = 39
    WATCHPOINT = 40
