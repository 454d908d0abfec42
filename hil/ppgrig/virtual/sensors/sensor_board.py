"""Both chip models on one bus and one wrist, with any faults that are asked for."""

import math
import random
from collections.abc import Callable, Collection, Sequence
from functools import partial

from ppgdrivers import Clock
from ppgrig.samples import Samples
from ppgrig.sensor_faults import Chips, FaultChange, TimedFault, fault_changes
from ppgrig.sensor_use import Tallier, Tally
from ppgrig.virtual.i2c import I2cBus, I2cNack
from ppgrig.virtual.sensors import bh1790glc
from ppgrig.virtual.sensors.faults import SensorFault
from ppgrig.virtual.sensors.host_bus import HostBus
from ppgrig.virtual.sensors.lsm6dsl import Lsm6dslModel
from ppgrig.virtual.sensors.wrist import Wrist

_Sensor = bh1790glc.Bh1790glcModel | Lsm6dslModel

_FLAKY_SHARE = 0.02
_WIRE_PULLED_AFTER_S = 5.0
_SUNLIGHT_COUNTS = 80_000
_LSM6DSO_IDENTITY = 0x6C
_BH1792GLC_PART_ID = 0x0E


class SensorBoard:
    """Takes the place of any sensors that were on `wires`."""

    def __init__(
        self, wires: I2cBus, clock: Clock, speed_hz: int, imu_address: int, faults: Collection[SensorFault]
    ) -> None:
        self._clock = clock
        self._faults = faults
        self._chance = random.Random(0)
        self._wrist = Wrist()
        self._wrist.on_begin = self._begin
        self._tallier = Tallier()
        self._changes: list[FaultChange] = []
        self._began_s = self._next_change_s = math.inf
        self._silent = Chips.NONE
        self.ppg = bh1790glc.Bh1790glcModel(clock.monotonic, self._wrist, self._tallier)
        self.imu = Lsm6dslModel(clock.monotonic, self._wrist, self._tallier)
        self.host_bus = HostBus(wires, clock, speed_hz)
        for fault in faults:
            self._damage(fault)
        imu_address ^= "other-address" in faults
        for address in (bh1790glc.ADDRESS, imu_address, imu_address ^ 1):
            wires.detach(address)
        if "no-ppg" not in faults:
            drops = partial(self._drops_transfer, Chips.PPG)
            wires.attach(bh1790glc.ADDRESS, _Connector(bh1790glc.ADDRESS, self.ppg, drops))
        if "no-imu" not in faults:
            drops = partial(self._drops_transfer, Chips.IMU)
            wires.attach(imu_address, _Connector(imu_address, self.imu, drops))

    def power_up(self) -> None:
        self.ppg.power_up()
        self.imu.power_up()
        self._chance.seed(0)
        if self.imu.on_write:
            self.imu.on_write()

    def cue(self, samples: Samples, faults: Sequence[TimedFault] = ()) -> None:
        """Signal time 0 is when the BH1790GLC next starts measuring. The wrist rests until then."""
        self._wrist.cue(samples, self._clock.monotonic())
        self._wrist.stick(Chips.NONE, 0)
        self._tallier.clear()
        self._changes, self._next_change_s, self._silent = fault_changes(faults), math.inf, Chips.NONE

    def tally(self) -> Tally:
        """What the device has done since the cue."""
        now_s = self._clock.monotonic()
        self._make_due_changes(now_s)
        self.imu.fifo.catch_up(now_s)
        return self._tallier.total(now_s)

    def _begin(self, now_s: float) -> None:
        self._began_s = now_s
        self._plan_next_change()

    def _plan_next_change(self) -> None:
        self._next_change_s = self._began_s + self._changes[0].at_ms / 1000 if self._changes else math.inf

    def _make_due_changes(self, now_s: float) -> None:
        while (at_s := self._next_change_s) <= now_s:
            change = self._changes.pop(0)
            self._plan_next_change()
            self.ppg.catch_up(at_s)
            self.imu.fifo.catch_up(at_s)
            self._wrist.stick(change.stuck, at_s)
            self._silent = change.silent
            if change.reset & Chips.PPG:
                self.ppg.power_up()
            if change.reset & Chips.IMU:
                self.imu.power_up()
            if change.overruns:
                self.imu.fifo.overrun(at_s)
            if self.imu.on_write:
                self.imu.on_write()

    def _damage(self, fault: SensorFault) -> None:
        match fault:
            case "wrong-ppg-id":
                self.ppg.part_id = _BH1792GLC_PART_ID
            case "wrong-imu-id":
                self.imu.identity = _LSM6DSO_IDENTITY
            case "dead-led":
                self.ppg.led_efficiency = 0.0
            case "saturation":
                self.ppg.stray_light_counts = _SUNLIGHT_COUNTS
            case "stuck-axis":
                self.imu.stuck_accel_axis = 1
            case "failed-self-test":
                self.imu.self_test_g = 0.03
            case "wrong-ppg-rate":
                self.ppg.clock_ratio = 0.5
            case "wrong-imu-rate":
                self.imu.clock_ratio = 0.8

    def _drops_transfer(self, chip: Chips) -> bool:
        if self._changes:
            self._make_due_changes(self._clock.monotonic())
            if chip & self._silent:
                return True
        if not self._faults:
            return False
        if "pulled-wire" in self._faults and self.ppg.started_s is not None:
            return self._clock.monotonic() - self.ppg.started_s > _WIRE_PULLED_AFTER_S
        return "flaky-bus" in self._faults and self._chance.random() < _FLAKY_SHARE


class _Connector:
    def __init__(self, address: int, chip: _Sensor, is_open_circuit: Callable[[], bool]) -> None:
        self._address = address
        self._chip = chip
        self._is_open_circuit = is_open_circuit

    def write(self, data: bytes) -> None:
        if self._is_open_circuit():
            raise I2cNack(self._address)
        self._chip.write(data)

    def read(self, count: int) -> bytes:
        if self._is_open_circuit():
            raise I2cNack(self._address)
        return self._chip.read(count)

    def read_on(self, count: int) -> bytes:
        return self._chip.read_on(count)
