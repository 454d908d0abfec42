"""The virtual sensor board, as a fixture describes it."""

from ppgdrivers import Clock
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.sensors.sensor_board import SensorBoard


class VirtualSensors(SensorBoard):
    def __init__(self, wires: I2cBus, clock: Clock, table: SensorsTable) -> None:
        super().__init__(wires, clock, table.speed_hz, table.imu_address, table.faults)

    def play(self, recording: Recording) -> None:
        self.cue(condition(recording, max(round(recording.rate_hz), 1), channels=1))
