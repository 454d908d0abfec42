"""The chips that a virtual board can carry."""

from functools import partial

from ppgrig.virtual.chip_table import ChipTable, MakePage
from ppgrig.virtual.nrf52.ccm_aar import CcmAar
from ppgrig.virtual.nrf52.clock_power import ClockPower
from ppgrig.virtual.nrf52.crypto import Ecb, Rng, cryptocell_engines, cryptocell_switch
from ppgrig.virtual.nrf52.factory import Thermometer
from ppgrig.virtual.nrf52.gpio import Gpio
from ppgrig.virtual.nrf52.gpiote import Gpiote
from ppgrig.virtual.nrf52.mwu import Mwu
from ppgrig.virtual.nrf52.nvmc import Nvmc
from ppgrig.virtual.nrf52.ppi import Ppi
from ppgrig.virtual.nrf52.pwm import Pwm
from ppgrig.virtual.nrf52.qspi import Qspi
from ppgrig.virtual.nrf52.radio import Radio
from ppgrig.virtual.nrf52.rtc import Rtc
from ppgrig.virtual.nrf52.saadc import Saadc
from ppgrig.virtual.nrf52.serial_block import SerialBlock
from ppgrig.virtual.nrf52.small import Egu, Usbd, unmodelled
from ppgrig.virtual.nrf52.spi import Spi, Spim, Spis
from ppgrig.virtual.nrf52.timer import Timer
from ppgrig.virtual.nrf52.twi import Twi
from ppgrig.virtual.nrf52.twim import Twim
from ppgrig.virtual.nrf52.twis import Twis
from ppgrig.virtual.nrf52.uart import Uart
from ppgrig.virtual.nrf52.watchdog import Watchdog

_SPI_MODES = (Spi, Spim, Spis)
_I2C_OR_SPI = partial(SerialBlock, modes=(Twi, Twim, Twis, *_SPI_MODES))

_IN_BOTH: dict[int, MakePage] = {
    0x4000_0000: ClockPower,
    0x4000_1000: Radio,
    0x4000_2000: Uart,
    0x4000_3000: _I2C_OR_SPI,
    0x4000_4000: _I2C_OR_SPI,
    0x4000_5000: unmodelled,  # NFCT
    0x4000_6000: Gpiote,
    0x4000_7000: Saadc,
    0x4000_8000: partial(Timer, compare_count=4),
    0x4000_9000: partial(Timer, compare_count=4),
    0x4000_A000: partial(Timer, compare_count=4),
    0x4000_B000: partial(Rtc, compare_count=3),
    0x4000_C000: Thermometer,
    0x4000_D000: Rng,
    0x4000_E000: Ecb,
    0x4000_F000: CcmAar,
    0x4001_0000: Watchdog,
    0x4001_1000: partial(Rtc, compare_count=4),
    0x4001_2000: unmodelled,  # QDEC
    0x4001_3000: unmodelled,  # COMP and LPCOMP
    **dict.fromkeys(range(0x4001_4000, 0x4001_A000, 0x1000), Egu),
    0x4001_A000: partial(Timer, compare_count=6),
    0x4001_B000: partial(Timer, compare_count=6),
    0x4001_C000: Pwm,
    0x4001_D000: unmodelled,  # PDM
    0x4001_E000: Nvmc,
    0x4001_F000: Ppi,
    0x4002_0000: Mwu,
    0x4002_1000: Pwm,
    0x4002_2000: Pwm,
    0x4002_3000: partial(SerialBlock, modes=_SPI_MODES),
    0x4002_4000: partial(Rtc, compare_count=4),
    0x4002_5000: unmodelled,  # I2S
}

# An nRF52840-QIAA of build code D0, which needs no unlocking.
NRF52840 = ChipTable(
    name="nRF52840",
    svd_file="nrf52840.svd",
    flash_bytes=0x10_0000,
    ram_bytes=0x4_0000,
    dma_count_bits=16,
    identity={
        0x100: 0x5_2840,
        0x104: int.from_bytes(b"AAD0"),
        0x108: 0x2004,  # package
        0x130: 8,  # the two words by which Nordic's start-up code picks its errata
        0x134: 3,
    },
    peripherals={
        0x5000_0000: partial(Gpio, pin_counts=(32, 16)),
        **_IN_BOTH,
        0x4002_7000: Usbd,
        0x4002_8000: Uart,
        0x4002_9000: Qspi,
        0x4002_D000: Pwm,
        0x4002_F000: partial(SerialBlock, modes=(Spim,)),
        0x5002_A000: cryptocell_switch,
        0x5002_B000: cryptocell_engines,
    },
)

# An nRF52832-QFAA of build code E0, which needs no unlocking.
NRF52832 = ChipTable(
    name="nRF52832",
    svd_file="nrf52.svd",
    flash_bytes=0x8_0000,
    ram_bytes=0x1_0000,
    dma_count_bits=8,
    identity={0x100: 0x5_2832, 0x104: int.from_bytes(b"AAE0"), 0x108: 0x2000, 0x130: 6, 0x134: 6},
    peripherals={0x5000_0000: partial(Gpio, pin_counts=(32,)), **_IN_BOTH},
)


def chip_for(target: str | None) -> ChipTable:
    """By pyOCD's name for it, or a CMSIS pack's. Any other name gets the nRF52840."""
    name = (target or "").lower()
    return NRF52832 if name == "nrf52" or name.startswith(NRF52832.target) else NRF52840
