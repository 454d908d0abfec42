"""The chips that a virtual board can carry."""

from functools import partial

from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.nrf52.clock_power import ClockPower
from ppgrig.virtual.nrf52.factory import Thermometer
from ppgrig.virtual.nrf52.gpio import Gpio
from ppgrig.virtual.nrf52.nvmc import Nvmc
from ppgrig.virtual.nrf52.ppi import Ppi
from ppgrig.virtual.nrf52.rtc import Rtc
from ppgrig.virtual.nrf52.timer import Timer
from ppgrig.virtual.nrf52.twim import Twim
from ppgrig.virtual.nrf52.uart import Uart
from ppgrig.virtual.nrf52.watchdog import Watchdog

# An nRF52840-QIAA of build code D0, which needs no unlocking.
NRF52840 = ChipTable(
    name="nRF52840",
    svd_file="nrf52840.svd",
    flash_bytes=0x10_0000,
    ram_bytes=0x4_0000,
    identity={
        0x100: 0x5_2840,
        0x104: int.from_bytes(b"AAD0"),
        0x108: 0x2004,  # package
        0x130: 8,  # the two words by which Nordic's start-up code picks its errata
        0x134: 3,
    },
    peripherals={
        0x4000_0000: ClockPower,
        0x4000_2000: Uart,
        0x4000_3000: Twim,
        0x4000_4000: Twim,
        0x4000_8000: partial(Timer, compare_count=4),
        0x4000_9000: partial(Timer, compare_count=4),
        0x4000_A000: partial(Timer, compare_count=4),
        0x4000_B000: partial(Rtc, compare_count=3),
        0x4000_C000: Thermometer,
        0x4001_0000: Watchdog,
        0x4001_1000: partial(Rtc, compare_count=4),
        0x4001_A000: partial(Timer, compare_count=6),
        0x4001_B000: partial(Timer, compare_count=6),
        0x4001_E000: Nvmc,
        0x4001_F000: Ppi,
        0x4002_4000: partial(Rtc, compare_count=4),
        0x5000_0000: Gpio,
    },
)
