"""Drivers for the BH1790GLC heart-rate sensor, the LSM6DSL IMU and INA2xx current monitors, over I2C."""

from ppgdrivers.bh1790glc import BH1790GLC, Contact, PpgCounts, PpgSample, PpgSettings, PpgStream
from ppgdrivers.bus import Bus, scan
from ppgdrivers.clock import Clock
from ppgdrivers.combined import CombinedStream, WristSample
from ppgdrivers.errors import (
    BusError,
    ChipError,
    DriverError,
    NackError,
    NoBusError,
    ReplayError,
    SettingError,
    WrongChipError,
)
from ppgdrivers.host import open_blinka, open_ft232h, open_smbus
from ppgdrivers.ina import INA219, INA226
from ppgdrivers.lsm6dsl.chip import LSM6DSL
from ppgdrivers.lsm6dsl.fifo import Fifo, FifoBatch, FifoSettings, ImuSample
from ppgdrivers.lsm6dsl.register_map import STANDARD_GRAVITY, DataReady, Interrupt
from ppgdrivers.lsm6dsl.self_test import SelfTest
from ppgdrivers.lsm6dsl.settings import ImuSettings
from ppgdrivers.registers import BusCounts
from ppgdrivers.traffic import RecordingBus, ReplayBus

__all__ = [
    "BH1790GLC",
    "INA219",
    "INA226",
    "LSM6DSL",
    "STANDARD_GRAVITY",
    "Bus",
    "BusCounts",
    "BusError",
    "ChipError",
    "Clock",
    "CombinedStream",
    "Contact",
    "DataReady",
    "DriverError",
    "Fifo",
    "FifoBatch",
    "FifoSettings",
    "ImuSample",
    "ImuSettings",
    "Interrupt",
    "NackError",
    "NoBusError",
    "PpgCounts",
    "PpgSample",
    "PpgSettings",
    "PpgStream",
    "RecordingBus",
    "ReplayBus",
    "ReplayError",
    "SelfTest",
    "SettingError",
    "WristSample",
    "WrongChipError",
    "open_blinka",
    "open_ft232h",
    "open_smbus",
    "scan",
]
