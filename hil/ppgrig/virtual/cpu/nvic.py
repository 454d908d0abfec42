"""The interrupt controller as the peripherals see it. Its logic is in native/nvic.c."""

from ppgrig.virtual.cpu._meter import Meter

HARD_FAULT, MEM_MANAGE, BUS_FAULT, USAGE_FAULT, SYSTICK = 3, 4, 5, 6, 15


class Nvic:
    def __init__(self, meter: Meter) -> None:
        self.set_line, self.pend, self.owe = meter.set_line, meter.pend, meter.owe
