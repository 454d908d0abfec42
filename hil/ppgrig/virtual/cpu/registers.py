"""The core's registers, as exception handling and a debugger need them."""

from collections.abc import Iterator
from contextlib import contextmanager

from unicorn import arm_const

from ppgrig.virtual.cpu._meter import Meter

SP, LR, PC = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR, arm_const.UC_ARM_REG_PC
MSP, PSP = arm_const.UC_ARM_REG_MSP, arm_const.UC_ARM_REG_PSP
IPSR, EPSR, XPSR = arm_const.UC_ARM_REG_IPSR, arm_const.UC_ARM_REG_EPSR, arm_const.UC_ARM_REG_XPSR
PRIMASK, BASEPRI = arm_const.UC_ARM_REG_PRIMASK, arm_const.UC_ARM_REG_BASEPRI
FAULTMASK, CONTROL = arm_const.UC_ARM_REG_FAULTMASK, arm_const.UC_ARM_REG_CONTROL
FPSCR = arm_const.UC_ARM_REG_FPSCR
R = tuple(range(arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R12 + 1))
S = tuple(range(arm_const.UC_ARM_REG_S0, arm_const.UC_ARM_REG_S31 + 1))

THUMB = 1 << 24
_ANY_HANDLER = 2


def set_pc(meter: Meter, address: int) -> None:
    """Unlike Unicorn's own write, this leaves the Thumb bit as it is."""
    meter.set(PC, address & ~1 | bool(meter.get(EPSR) & THUMB))
    meter.leave_block()


@contextmanager
def privileged(meter: Meter) -> Iterator[None]:
    """Unicorn hides the masks and the other stack pointer while the core is unprivileged."""
    ipsr = meter.get(IPSR)
    meter.set(IPSR, ipsr or _ANY_HANDLER)
    try:
        yield
    finally:
        meter.set(IPSR, ipsr)
