"""Which exceptions are pending and active, and which of them goes first."""

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.registers import masks

NMI, HARD_FAULT, MEM_MANAGE, BUS_FAULT, USAGE_FAULT, SVCALL, PENDSV, SYSTICK = 2, 3, 4, 5, 6, 11, 14, 15
FIRST_IRQ, IRQ_COUNT = 16, 48
PRIORITY_MASK = 0xE0  # the nRF52840 has three priority bits

_THREAD_PRIORITY = 256
_ALWAYS_ENABLED = sum(1 << number for number in (NMI, HARD_FAULT, SVCALL, PENDSV, SYSTICK))


class Nvic:
    """Each set of exceptions is a bit mask by exception number."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.reset()

    def reset(self) -> None:
        self.enabled = _ALWAYS_ENABLED
        self.pending = self.active = self._lines = 0
        self.priorities = [0] * (FIRST_IRQ + IRQ_COUNT)
        self.priorities[NMI], self.priorities[HARD_FAULT] = -2, -1
        self.priority_group = 0
        self.event_on_pend = False

    def set_line(self, irq: int, high: bool) -> None:
        bit = 1 << FIRST_IRQ + irq
        if not high:
            self._lines &= ~bit
        elif not self._lines & bit:
            self._lines |= bit
            self.pend(bit)

    def pend(self, exceptions: int) -> None:
        if self.event_on_pend and exceptions & ~self.pending:
            self._meter.event = True
        self.pending |= exceptions
        self.reconsider()

    def unpend(self, exceptions: int) -> None:
        """An interrupt whose line is still high stays pending."""
        self.pending &= ~exceptions | self._lines & ~self.active

    def reconsider(self) -> None:
        if self.pending & self.enabled:
            self._meter.limit = 0

    def activate(self, exception: int) -> None:
        self.pending &= ~(1 << exception)
        self.active |= 1 << exception

    def deactivate(self, exception: int) -> None:
        self.active &= ~(1 << exception)
        self.pend(self._lines & 1 << exception)

    def most_urgent(self) -> int:
        """The enabled pending exception that would be taken first, or 0."""
        return min(_members(self.pending & self.enabled), key=self.priorities.__getitem__, default=0)

    def can_preempt(self, exception: int, *, heed_primask: bool = True) -> bool:
        primask, basepri, faultmask = masks(self._meter)
        level = -1 if faultmask else 0 if primask and heed_primask else _THREAD_PRIORITY
        if basepri & PRIORITY_MASK:
            level = min(level, self._group(basepri & PRIORITY_MASK))
        for active in _members(self.active):
            level = min(level, self._group(self.priorities[active]))
        return self._group(self.priorities[exception]) < level

    def _group(self, priority: int) -> int:
        return priority if priority < 0 else priority & -(2 << self.priority_group)


def _members(exceptions: int) -> list[int]:
    numbers = []
    while exceptions:
        lowest = exceptions & -exceptions
        numbers.append(lowest.bit_length() - 1)
        exceptions ^= lowest
    return numbers
