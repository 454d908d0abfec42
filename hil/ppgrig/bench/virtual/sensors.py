"""The virtual sensor board, as a fixture describes it."""

from ppgdrivers import Clock
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.wiring import require_pin
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.samples import Samples
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.sensors.lsm6dsl_pins import InterruptPins
from ppgrig.virtual.sensors.sensor_board import SensorBoard


class VirtualSensors(SensorBoard):
    def __init__(self, wires: I2cBus, clock: Clock, table: SensorsTable) -> None:
        super().__init__(wires, clock, table.speed_hz, table.imu_address, table.faults)
        self._table = table

    def wire_interrupts(self, board: VirtualBoard) -> InterruptPins:
        table = self._table
        for name, pin in (("int1_pin", table.int1_pin), ("int2_pin", table.int2_pin)):
            if pin is not None:
                require_pin(board, pin, f"{name} in [sensors]")
        return InterruptPins(board, self.imu, table.int1_pin, table.int2_pin)

    def play(self, recording: Recording) -> None:
        self.cue(as_sensed(recording), recording.sensor_faults)


def as_sensed(recording: Recording) -> Samples:
    return condition(recording, max(round(recording.rate_hz), 1), channels=1)
